import io
import sys
import traceback

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from panels import assert_same, frame, market_weights, ragged, random_caps

import pathfolio as pf
from pathfolio._base import progress

CAPS = random_caps(20, 6)
FORMULA = pf.Generator(lambda x: np.sum(np.sqrt(x + x.running_max())))


def roots(path):
    return np.sqrt(path.current + path.values.max(axis=0))


def value(path):
    return roots(path).sum()


DERIVATIVES = {
    "gradient": lambda path: 0.5 / roots(path),
    "curvature": lambda path, v: -0.25 * np.sum(v**2 / roots(path) ** 3),
}


@pytest.mark.parametrize("options", [{}, {"top": 4}, {"top": 4, "rebalance": 3, "costs": 0.01}])
@pytest.mark.parametrize(("derivatives", "tolerance"), [({}, 1e-9), (DERIVATIVES, 1e-13)])
def test_it_agrees_with_the_formula_on_a_ragged_market(options, derivatives, tolerance):
    market = pf.Market(**ragged(40, 8, seed=1), max_gap=0)
    result = pf.decompose(market, pf.Generator.from_path(value, **derivatives), **options)
    assert_same(result, pf.decompose(market, FORMULA, **options), tolerance=tolerance)


def test_steps_are_scaled_to_a_tiny_weight():
    caps = CAPS * [1e-13, 1, 1, 1, 1, 1e3]
    geometric = pf.Generator.from_path(lambda path: np.exp(np.log(path.current).mean()))
    assert_same(
        pf.decompose(caps, geometric), pf.decompose(caps, pf.GeometricMean()), tolerance=1e-8
    )


def test_decompose_needs_only_directional_derivatives():
    calls = []
    result = pf.decompose(
        random_caps(20, 300), pf.Generator.from_path(lambda path: calls.append(1) or value(path))
    )
    str(result)
    assert len(calls) <= 6 * 20


def test_it_sees_the_past_alone_and_cannot_change_it():
    mu = market_weights(CAPS)

    def inspect(path):
        row = len(path.times) - 1
        assert_allclose(path.values, mu[: row + 1], rtol=1e-14)
        assert_array_equal(path.times, np.arange(row + 1))
        assert path.t == row
        assert not np.asarray(path.values.base.obj.base)[row + 1 :].any()
        for array in (path.times, path.values, path.current):
            with pytest.raises(ValueError, match="WRITEABLE"):
                array.setflags(write=True)
        return value(path)

    assert_same(
        pf.decompose(CAPS, pf.Generator.from_path(inspect)),
        pf.decompose(CAPS, FORMULA),
        tolerance=1e-9,
    )


def test_it_is_told_which_stocks_are_present():
    shares = np.array([1.0, 2.0, 5.0])
    generator = pf.Generator.from_path(lambda path: shares[path.columns] @ path.current)
    assert_allclose(pf.weights([[1, 1, 1], [np.nan, 1, 1]], generator)[1], [0, 2 / 7, 5 / 7])


def test_the_users_exception_comes_back_with_its_traceback_and_the_date():
    def fragile(path):
        return value(path) + 1 // (len(path.times) - 4) ** 2

    with pytest.raises(ZeroDivisionError, match="2020-01-06") as caught:
        pf.decompose(frame(CAPS), pf.Generator.from_path(fragile))
    assert traceback.extract_tb(caught.tb)[-1].name == "fragile"


@pytest.mark.parametrize(
    ("function", "derivatives", "message"),
    [
        (lambda path: -1, {}, "gave -1 on 2020-01-01.*positive"),
        (lambda path: np.nan, {}, "gave nan on 2020-01-01"),
        (lambda path: None, {}, "on 2020-01-01 must be a finite number"),
        (roots, {}, r"shape \(6,\) on 2020-01-01.*np.sum"),
        (value, {"gradient": value}, "gradient on 2020-01-01 must be 6 finite numbers"),
        (value, {"gradient": 3}, "gradient must be a function"),
    ],
)
def test_a_bad_result_names_the_date(function, derivatives, message):
    with pytest.raises(pf.PathfolioError, match=message):
        pf.decompose(frame(CAPS), pf.Generator.from_path(function, **derivatives))


def test_it_cannot_be_blended():
    with pytest.raises(pf.PathfolioError, match="Write it as a formula"):
        pf.Generator.from_path(value).blend(0.5, window=3)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_long_run_shows_progress_on_a_terminal_only(is_terminal, monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    pf.weights(CAPS, pf.Generator.from_path(value))
    assert ("/20" in screen.getvalue()) == is_terminal


def test_turnover_is_never_taken_from_a_function_that_has_changed():
    power = 0.2
    result = pf.decompose(CAPS, pf.Generator.from_path(lambda path: np.sum(path.current**power)))
    power = 0.9
    with pytest.raises(pf.PathfolioError, match="have changed since"):
        result.summary()


@pytest.mark.parametrize(
    ("function", "path"),
    [
        (lambda x: np.sum(np.exp(x)), [[1e-9, 1e-16], [0.1, -3], [0.2, 0]]),
        (lambda x: np.sum(np.log(x)) + np.prod(x), [[1e-9, 1], [2e-9, 7]]),
        (lambda x: np.sum(np.log1p(np.exp(x - 5000))), [[5000.0], [5001.0]]),
        (lambda x: np.sum(np.tanh(x) + np.log1p(x)), [[0.0], [1.0], [-0.999]]),
        (lambda x: np.sum(x**3 + x**6), [[0.0], [1.0]]),
    ],
)
def test_steps_find_the_scale_of_any_path(function, path):
    both = pf.Functional.from_path(lambda path: function(path.current)), pf.Functional(function)
    for order in (1, 2):
        got, exact = (pf.calculus.vertical_derivative(F, path, order=order) for F in both)
        assert_allclose(got, exact, rtol=1e-6, atol=1e-9 * max(1, np.abs(exact).max()))
    assert_allclose(
        *(pf.calculus.ito_formula(F, path).second_order for F in both), rtol=1e-6, atol=1e-9
    )


@pytest.mark.parametrize(
    "function", [lambda x: abs(x - 1), lambda x: max(x, 1), lambda x: np.sqrt(x - 1)]
)
def test_a_kink_or_an_edge_has_no_derivative(function):
    F = pf.Functional.from_path(lambda path: function(path.current[0]))
    with pytest.raises(pf.PathfolioError, match="no finite derivative on row 1"):
        pf.calculus.ito_formula(F, [2.0, 1.0, 3.0])
