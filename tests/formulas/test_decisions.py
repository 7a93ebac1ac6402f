"""Ranks and comparisons in formulas: their values, their words, and their refusals."""

import pickle
from functools import partial

import naive
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from panels import assert_same, frame, market_weights, random_caps

import pathfolio as pf

CAPS = random_caps(30, 4)
FRAME = frame(CAPS)
MU = market_weights(CAPS)


def on_each_stock(vector, path):
    """The values of an expression with no derivative, as the gradient of its product with x."""
    return pf.calculus.vertical_derivative(pf.Functional(lambda x: np.dot(vector(x), x)), path)


@pytest.mark.parametrize("stocks", [1, 2, 9, 64, 79, 300])
def test_ranks_are_right_however_far_they_move_and_ties_go_by_column(stocks, instruction_set):
    random = np.random.default_rng(stocks)
    calm = np.log(random_caps(70, stocks))
    tied = random.integers(-2, 3, (5, stocks)) * random.choice([1.0, -1.0], (5, stocks))
    path = np.vstack([calm, -calm[-1], tied, random.normal(size=(5, stocks))])
    ranks = np.array([naive.rank(row) for row in path])
    assert_array_equal(on_each_stock(lambda x: x.rank(), path), ranks)
    for compare in (np.less, np.less_equal, np.greater, np.greater_equal):
        for edge in (-1, 1, 2.5, stocks // 2, stocks, 1e30):
            for cut in (partial(compare, edge), lambda it, c=compare, e=edge: c(it, e)):
                assert_array_equal(on_each_stock(lambda x, c=cut: c(x.rank()), path), cut(ranks))


def test_ties_go_by_column_when_stocks_have_changed_slots():
    caps = np.ones((4, 4))
    caps[:2, 0] = caps[2:, 3] = np.nan
    for formula, held in [
        (lambda x: np.sum(x * (x.rank() <= 1)), [1, 1, 0, 0]),
        (np.max, [1, 1, 0, 0]),
        (np.min, [3, 3, 2, 2]),
    ]:
        assert_allclose(pf.weights(caps, pf.Generator(formula)), np.eye(4)[held], atol=1e-15)


def test_a_share_of_the_ranks_includes_its_edge():
    path = [np.arange(10.0, 0, -1)]
    for share in (0.3, 0.6, 0.7):
        for count in (lambda x: 10, lambda x: np.max(x.rank())):
            chosen = on_each_stock(lambda x, n=count, s=share: x.rank() / n(x) <= s, path)
            assert chosen.sum() == round(10 * share)


@pytest.mark.parametrize(
    "formula",
    [
        lambda x: np.sum(np.where([True, False, True, False], x, x * x)),
        lambda x: np.sum(x * (np.array([True, False, True, True]) & (x >= 0.2) | (x < 0.1))),
        lambda x: np.sum(np.logical_or(np.less(x, 0.1), np.logical_not(0.3 >= x))),  # noqa: SIM300
        lambda x: np.sum(np.clip(x, None, 0.3) + x.clip(0.2) + np.clip(x, 0.1, np.inf)),
        lambda x: np.sum(np.clip(x, a_min=0.3, a_max=0.2) + np.fabs(x - 0.2)),
        lambda x: np.min(np.where(x > 0.1, x, np.inf)) + np.sum(np.minimum(x, [0.2, np.inf, 1, 0])),
        lambda x: np.amax(x) - x.min() + np.minimum(np.sum(x * x), 0.3),
        lambda x: np.var(x) + np.std(np.log(x)) + x.var(ddof=1) + np.std(x, ddof=2),
        lambda x: (
            np.take([5, 6, 7, 8, 9], np.sum(x > 0.2)) + np.take([1, 2, 3], -1 - (x.max() > 0.4))
        ),
    ],
)
def test_a_formula_has_the_value_that_numpy_gives_it(formula, instruction_set):
    assert_allclose(pf.Functional(formula)(MU), [formula(row) for row in MU], rtol=1e-13)


def test_the_side_that_is_not_chosen_may_fail(instruction_set):
    gappy = np.where([True, True, False, False], CAPS, np.nan)

    def guarded(x):
        own = np.where([1, 1, 0, 0], np.log(x * pf.signal(gappy)), np.sqrt(x * [0, 0, 1, 1]))
        never = np.where(x > 2, np.sum(np.sqrt(x - 2)), 0)
        return 30 + np.sum(own + never + np.maximum(np.sqrt(x - x), 1))

    def plain(x):
        return 34 + np.sum([1, 1, 0, 0] * np.log(x * pf.signal(CAPS)) + [0, 0, 1, 1] * np.sqrt(x))

    assert_same(*(pf.decompose(CAPS, pf.Generator(each)) for each in (guarded, plain)))
    hessians = (
        pf.calculus.vertical_derivative(pf.Functional(f), MU, order=2) for f in (guarded, plain)
    )
    assert_allclose(*hessians)
    with pytest.raises(pf.PathfolioError, match=r"`np.log\(-x\)` is not finite"):
        pf.decompose(CAPS, pf.Generator(lambda x: guarded(x) + np.sum(np.log(-x))))


@pytest.mark.parametrize(
    "decide",
    [
        lambda y: y.rank(),
        lambda y: y.rank() > 1,
        lambda y: y > 1,
        lambda y: np.maximum(y, 1),
        np.max,
        lambda y: np.where(y, 1, 2),
    ],
)
def test_a_gap_in_a_signal_does_not_pass_for_a_decision(decide, instruction_set):
    gappy = FRAME.copy()
    gappy.loc["2020-01-08", "S2"] = np.nan
    with pytest.raises(pf.PathfolioError, match=r"signal.*'S2' on 2020-01-08.*fill=0"):
        pf.weights(FRAME, pf.Generator(lambda x: 1 + np.sum(x * decide(pf.signal(gappy)))))


def test_constants_by_rank_go_by_position_and_leave_numpy_as_it_was():
    take, shares = np.take, pd.Series([0.4, 0.3, 0.2, 0.1], ["S3", "S2", "S1", "S0"])
    generator = pf.Generator(lambda x: np.prod(x ** np.take(shares, x.rank() - np.take([0, 1], 1))))
    wanted = [shares.to_numpy()[naive.rank(row) - 1] for row in MU]
    assert_allclose(pf.weights(FRAME, generator), wanted)
    with pytest.raises(ZeroDivisionError):
        pf.Generator(lambda x: 1 / 0)
    assert np.take is take


def test_a_short_list_by_rank_is_refused_and_the_advice_works():
    def sized(x):
        return x * np.take([2, 1], x.rank() - 1)

    with pytest.raises(pf.PathfolioError, match=r"no such entry for 'S.' on 2020-01-01.*np.where"):
        pf.weights(FRAME, pf.Generator(lambda x: np.sum(sized(x))))
    advised = pf.Generator(lambda x: np.sum(np.where(x.rank() <= 2, sized(x), 0)))
    assert_allclose(advised(MU), np.sort(MU)[:, -2:] @ [1, 2])


def test_a_branch_must_exist_after_the_move_that_leaves_it():
    generator = pf.Generator(lambda x: 1 + np.sum(np.where(x > 0.6, np.sqrt(x - 0.6), 0)))
    with pytest.raises(pf.PathfolioError, match=r"sqrt.*column 0 on row 1 .*before the decisions"):
        pf.decompose([[7, 3], [5, 5]], generator)


@pytest.mark.parametrize(
    "text",
    [
        "np.sum(x * (x.rank() <= 5))",
        "np.sum(np.where(x > 0, np.maximum(x, -np.inf), np.nan))",
        "np.sum(np.where((x > 0.1) & ~(x >= 0.3) | ((x < 0.05) < 1), np.abs(x - 1), 0))",
        "np.max(np.minimum(x, 0.2)) + np.min(np.take([1., 2., 3., 4.], (-x).rank() - 1))",
    ],
)
def test_decisions_print_as_they_were_written_and_pickle(text):
    generator = pf.Generator(eval(f"lambda x: {text}"))
    assert repr(generator) == f"Generator(lambda x: {text})"
    copy = pickle.loads(pickle.dumps(generator))
    assert copy == generator
    assert_array_equal(copy(MU), generator(MU))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (lambda x: np.sum(np.sort(x)), r"np.sort.*rank\(\)"),
        (lambda x: np.sum(x.argsort()), r"argsort.*rank\(\)"),
        (lambda x: max(np.sum(x), 1), "max.*np.maximum"),
        (lambda x: max(x), "np.max"),
        (lambda x: np.max(x, x), r"np.maximum\(a, b\)"),
        (lambda x: np.sum(0.1 < x < 0.2), r"\(0 < y\) & \(y < 1\)"),
        (lambda x: np.sum(x.rank() > 1 & x.rank() < 4), "parentheses"),
        (lambda x: np.sum(x.rank() == 1), "== or !=.*>="),
        (lambda x: np.sum(x).rank(), "one value per stock"),
        (lambda x: np.sum(x.rank(ascending=True)), r"\(-y\).rank\(\)"),
        (lambda x: np.sum(np.where(x > 0)), "both its values"),
        (lambda x: np.sum(np.ones(4)[x.rank() - 1]), "np.take"),
        (lambda x: np.sum([1, 2][x.rank() - 1]), "np.take"),
        (lambda x: np.sum(np.take(x, 0)), "np.take.constants"),
        (lambda x: np.sum(np.take([1, np.nan], x.rank())), "finite numbers"),
        (lambda x: np.sum(np.take([1], x.rank(), mode="clip")), "np.minimum"),
        (lambda x: np.var(x, ddof=-1), "ddof"),
    ],
)
def test_likely_mistakes_are_named_with_the_way_out(formula, message):
    with pytest.raises(pf.PathfolioError, match=message):
        pf.Generator(formula)
