import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from panels import frame

import pathfolio as pf
from pathfolio import calculus

random = np.random.default_rng(0)
TIMES = np.cumsum(random.uniform(0.01, 0.1, 50))
X = np.vstack([np.zeros(3), 0.2 * random.standard_normal((49, 3)).cumsum(axis=0)])
STEPS = np.diff(X, axis=0)

AREA = np.vstack([np.zeros(3), np.cumsum(X[1:] * np.diff(TIMES)[:, None], axis=0)])
# F = t·Σx³ + x·∫x, as a formula and as a function of the path.
BOTH = pytest.mark.parametrize(
    ("F", "tolerance"),
    [
        (pf.Functional(lambda x: pf.time * np.sum(x**3) + np.dot(x, x.integral())), 1e-12),
        (
            pf.Functional.from_path(
                lambda path: (
                    path.t * np.sum(path.current**3)
                    + np.diff(path.times) @ path.values[1:] @ path.current
                )
            ),
            1e-7,
        ),
    ],
)


def running(steps):
    return np.concatenate([0 * steps[:1], np.cumsum(steps, axis=0)])


def test_quadratic_variation_keeps_the_shape_of_the_path():
    assert_allclose(calculus.quadratic_variation(X), running(STEPS**2))
    assert_array_equal(calculus.quadratic_variation([1, 3, 2]), [0, 4, 5])


@pytest.mark.parametrize("shape", [(1, 3), (2, 1), (700, 5), (1500, 130), (300, 801), (400, 1100)])
@pytest.mark.parametrize("order", "CF")
def test_covariation_is_the_sum_of_outer_products(shape, order, instruction_set):
    path = np.asarray(np.random.default_rng(1).standard_normal(shape), order=order)
    steps, result = np.diff(path, axis=0), calculus.covariation(path)
    assert np.abs(result - steps.T @ steps).max() < 1e-10
    assert_array_equal(result, result.T)


def test_covariation_at_rows_in_any_order():
    rows = [30, 0, 7, 30, -1]
    assert_allclose(
        calculus.covariation(X, at=rows), running(np.einsum("ki,kj->kij", STEPS, STEPS))[rows]
    )
    assert_allclose(calculus.covariation(X, at=7), STEPS[:7].T @ STEPS[:7])


def test_an_output_too_large_for_memory_is_refused():
    wide = np.broadcast_to(1.0, (3, 2_000_000))
    for job in [
        calculus.covariation,
        lambda X: calculus.vertical_derivative(pf.Entropy(), X, order=2),
    ]:
        with pytest.raises(pf.PathfolioError, match=r"GB.*fewer"):
            job(wide)


def test_the_follmer_integral_integrates_by_parts():
    by_parts = 2 * calculus.follmer_integral(X, X) + calculus.quadratic_variation(X).sum(axis=1)
    assert_allclose(by_parts, np.sum(X**2, axis=1), atol=1e-13)
    assert_allclose(
        calculus.follmer_integral(frame(X).iloc[::-1, ::-1], frame(X)),
        calculus.follmer_integral(X, X),
    )


@BOTH
def test_dupires_derivatives_have_their_closed_forms(F, tolerance):
    gradient = 3 * TIMES[:, None] * X**2 + AREA
    hessian = 6 * (TIMES[:, None] * X)[:, None] * np.eye(3)
    assert_allclose(calculus.vertical_derivative(F, X, TIMES), gradient, atol=tolerance)
    assert_allclose(calculus.vertical_derivative(F, X, TIMES, order=2), hessian, atol=tolerance)
    assert_allclose(
        calculus.horizontal_derivative(F, X, TIMES), np.sum(X**3 + X**2, axis=1), atol=tolerance
    )
    assert_allclose(
        calculus.functional_integral(F, X, TIMES),
        calculus.follmer_integral(gradient, X),
        atol=tolerance,
    )


@BOTH
def test_the_residual_of_itos_formula_is_the_third_order_term(F, tolerance):
    terms = calculus.ito_formula(F, X, TIMES)
    assert_allclose(
        terms.change, TIMES * np.sum(X**3, axis=1) + np.sum(X * AREA, axis=1), atol=tolerance
    )
    assert_allclose(
        terms.horizontal, running(np.diff(TIMES) * np.sum(X**3 + X**2, axis=1)[1:]), atol=tolerance
    )
    assert_allclose(
        terms.second_order,
        running(3 * TIMES[:-1] * np.sum(X[:-1] * STEPS**2, axis=1)),
        atol=tolerance,
    )
    assert_allclose(terms.residual, running(TIMES[:-1] * np.sum(STEPS**3, axis=1)), atol=tolerance)


def test_a_stopped_path_gains_no_maximum_and_no_variation():
    F = pf.Functional(
        lambda x: np.sum(x.running_max() + x.quadratic_variation()) + pf.signal(TIMES)
    )
    assert not calculus.horizontal_derivative(F, X, TIMES).any()
    assert not calculus.vertical_derivative(F, X[:, 0], TIMES).any()


def test_refine_finds_the_order_of_a_riemann_sum():
    times = np.linspace(0, 1, 1025)
    refined = calculus.refine(
        lambda X, t: calculus.follmer_integral(t, X), times**2, times, levels=5
    )
    assert_allclose(refined.mesh, 2.0 ** np.arange(-6, -11, -1))
    assert_allclose(refined.values, 2 / 3 - refined.mesh / 2 - refined.mesh**2 / 6)
    assert refined.order == pytest.approx(1, abs=0.01)
    assert calculus.refine(lambda X, t: X[-1], X, TIMES).order == np.inf


GAP = frame(X).mask(np.arange(150).reshape(50, 3) == 13)
SQUARE = pf.Functional(lambda x: np.sum(x**2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: calculus.quadratic_variation(GAP), "X has nan for 'S1' on 2020-01-07"),
        (lambda: calculus.covariation(GAP), "X has nan for 'S1' on 2020-01-07"),
        (lambda: calculus.ito_formula(SQUARE, GAP), "X has nan for 'S1' on 2020-01-07"),
        (
            lambda: calculus.follmer_integral(GAP, frame(X)),
            "integrand has nan for 'S1' on 2020-01-07",
        ),
        (lambda: calculus.follmer_integral(X[:, :2], X), "integrand has length 2"),
        (lambda: calculus.covariation(X * 1e200), "range of a float"),
        (lambda: calculus.covariation(X, at=[50]), "at must be row numbers"),
        (lambda: calculus.covariation(X, at=[[1], [1, 2]]), "at must be row numbers"),
        (lambda: calculus.covariation(X, at=[X[:2, :2], X[:2]]), "at must be row numbers"),
        (
            lambda: calculus.refine(lambda X, t: 1 if len(X) < 50 else np.nan, X),
            "result of fn on 50 rows .* not nan",
        ),
        (lambda: calculus.vertical_derivative(SQUARE, X, order=3), "order must"),
        (lambda: calculus.vertical_derivative(pf.Entropy(), X), r"np.log\(x\)"),
        (lambda: calculus.ito_formula(SQUARE, X, TIMES[::-1]), "times must increase"),
        (lambda: calculus.ito_formula(SQUARE, X, TIMES[1:]), "50 rows but 49 times"),
        (lambda: calculus.refine(lambda X, t: 1, X, levels=9), "too few"),
        (
            lambda: calculus.refine(lambda X, t: calculus.ito_formula(SQUARE, X, t), X),
            "result of fn",
        ),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(pf.PathfolioError, match=message):
        call()


def test_refine_keeps_the_labels_of_a_frame():
    F = pf.Functional(lambda x: np.dot(pd.Series({"S2": 1, "S1": 0, "S0": 0}), x))
    refined = calculus.refine(lambda X, t: calculus.functional_integral(F, X, t), frame(X)[::-1])
    assert_allclose(refined.values, X[-1, 2])
    assert refined.order == np.inf
