"""What a single fit finds, and what it refuses."""

import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from panels import assert_same, frame, ragged, random_caps
from scipy.optimize import minimize, minimize_scalar

import pathfolio as pf
from pathfolio import _core

CAPS = frame(random_caps(200, 6, seed=3))
P = pf.parameter("p", 0.5, bounds=(0.05, 1))


def objective(market, G, risk_aversion=0.0, **options):
    summary = pf.decompose(market, G, **options).summary()
    risk = summary["tracking_error"]
    return summary["information_ratio"] * risk - risk_aversion / 2 * risk**2


def constant_weights(b):
    return pf.Generator(lambda x: np.prod(x ** (b / np.sum(b))))


@pytest.mark.filterwarnings("ignore::pathfolio.DataWarning")
@pytest.mark.parametrize("years", [("2005", "2015"), ("2009", "2010"), ("2012", "2013")])
def test_one_parameter_a_stock_finds_the_best_constant_weights(shared, years):
    caps = pd.read_csv(shared / "data/dax_daily.csv.gz", index_col=0, parse_dates=True)
    caps = caps.loc[slice(*years)]
    fitted = pf.fit(caps, constant_weights(pf.parameter("b", np.ones(22), bounds=(0, None))))
    weights = fitted.parameters["b"] / fitted.parameters["b"].sum()
    growth = caps.to_numpy()[1:] / caps.to_numpy()[:-1]
    convex = minimize(
        lambda w: (-np.log(growth @ w).sum(), -(1 / (growth @ w)) @ growth),
        np.full(22, 1 / 22),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * 22,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        options={"ftol": 1e-13},
    )
    assert fitted.converged
    assert_allclose(weights, convex.x, atol=1e-5)
    assert np.log(pf.decompose(caps, fitted.generator).wealth[-1]) == pytest.approx(-convex.fun)
    # By concavity, no weights gain more than this over the whole run.
    assert ((1 / (growth @ weights)) @ growth).max() - len(growth) < 1e-4


@pytest.mark.filterwarnings("ignore::pathfolio.DataWarning")
@pytest.mark.parametrize("is_additive", [False, True])
@pytest.mark.parametrize("options", [{}, {"top": 5, "rebalance": "monthly", "costs": (0.002, 0)}])
def test_it_maximises_the_figures_of_decompose(options, is_additive):
    market = pf.Market(**{name: frame(it) for name, it in ragged(150, 8, 1, churn=0.01).items()})

    def make(p):
        return pf.Diversity(p).additive() if is_additive else pf.Diversity(p)

    def loss(p):
        return 2 * (p - 0.5) ** 2 - objective(market, make(p), 4, **options)

    fitted = pf.fit(market, make(P), risk_aversion=4, shrinkage=2, **options)
    best = minimize_scalar(loss, bounds=(0.05, 1), options={"xatol": 1e-9})
    assert fitted.converged
    assert fitted.parameters["p"] == pytest.approx(best.x, abs=1e-5)
    assert fitted.objective == pytest.approx(-loss(fitted.parameters["p"]), abs=1e-12)
    wanted = pf.decompose(market, make(fitted.parameters["p"]), **options)
    assert_same(pf.decompose(market, fitted.generator, **options), wanted)


def test_a_sparse_market_fits_as_a_dense_one_does():
    caps = frame(ragged(80, 7, 2, losses=False)["caps"])
    long = caps.rename_axis(columns="stock").stack().dropna().rename("cap").reset_index()
    G = constant_weights(pf.parameter("b", np.ones(7), bounds=(0.1, 2)))
    markets = pf.Market(caps, max_gap=0), pf.Market.from_long(long, caps="cap", max_gap=0)
    dense, sparse = (pf.fit(it, G, refit=30, rebalance=3, costs=0.001) for it in markets)
    assert dense.to_pandas().equals(sparse.to_pandas())


def test_a_generator_that_is_not_fitted_runs_on_its_start_values():
    weight, b = pf.parameter("w", 0.7), np.arange(1.0, 7)
    pairs = [
        (pf.Diversity(P).blend(weight, window=5), pf.Diversity(0.5).blend(0.7, window=5)),
        (constant_weights(pf.parameter("b", b)), constant_weights(b)),
    ]
    for G, plain in pairs:
        assert_same(pf.decompose(CAPS, G), pf.decompose(CAPS, plain))
        assert G(CAPS.iloc[0]) == pytest.approx(plain(CAPS.iloc[0]))
        assert pickle.loads(pickle.dumps(G)) == G != plain
    assert eval(repr(pairs[0][0]), {"pf": pf, "Diversity": pf.Diversity}) == pairs[0][0]


def test_starts_with_names_are_matched_by_name():
    start = pd.Series(np.arange(1.0, 8), ["unlisted", *CAPS.columns[::-1]])
    named, plain = (
        pf.fit(CAPS, constant_weights(pf.parameter("b", it)), shrinkage=0.1)
        for it in (start, start[CAPS.columns].to_numpy())
    )
    assert_allclose(named.parameters["b"], [1, *plain.parameters["b"][::-1]], atol=1e-6)
    assert named.to_pandas()["b[S5]"][0] == named.parameters["b"][1]


def test_a_formula_is_compiled_once(monkeypatch):
    compiled, compile_ = [], _core.Formula
    monkeypatch.setattr(_core, "Formula", lambda *it: compiled.append(it) or compile_(*it))
    assert pf.fit(CAPS, pf.Diversity(P), risk_aversion=20).to_pandas().evaluations[0] > 2
    assert len(compiled) == 1


def test_the_weight_of_a_blend_stays_within_0_and_1():
    fitted = pf.fit(CAPS, pf.Diversity(0.5).blend(pf.parameter("w", 0.5), window=20))
    best = max((0, 1), key=lambda w: objective(CAPS, pf.Diversity(0.5).blend(w, window=20)))
    assert fitted.parameters == {"w": best}


def test_a_threshold_moves_though_it_has_no_derivative():
    caps = np.exp(np.outer(np.linspace(0, 1, 30), [-0.2, -0.2, -0.2, 0.2, 0.2])) * [9, 8, 7, 2, 1]
    skipped = pf.parameter("n", 1.5, bounds=(0, 3.9))
    G = pf.Generator(lambda x: np.sum(x * (x.rank() > skipped)))
    assert 3 <= pf.fit(caps, G).parameters["n"] < 4


def test_ruin_is_only_a_step_too_far():
    # Kelly's bet on a stock that doubles or loses 40%, beside one that stands still.
    caps = np.column_stack([np.cumprod([1, 2, 0.6, 2, 0.6]), np.ones(5)])
    share = 100 * pf.parameter("share", 0)
    fitted = pf.fit(caps, pf.Generator(lambda x: np.prod(x ** (share * [1, -1] + [0, 1]))))
    assert fitted.converged
    assert 100 * fitted.parameters["share"] == pytest.approx(0.75, abs=1e-6)


def test_a_fit_that_ends_at_an_edge_says_so_and_its_generator_runs():
    # G fails first on the middle row, where nothing is traded.
    caps, c = np.array([[1, 4], [1, 12], [2, 4]]), pf.parameter("c", 0)
    G = pf.Generator(lambda x: np.sum(np.sqrt(x)) - c)
    with pytest.warns(
        pf.DataWarning, match="1 of 1 fits did not converge.*values that fail"
    ) as got:
        fitted = pf.fit(caps, G, rebalance=2)
    assert (len(got), fitted.converged, *fitted.to_pandas().converged) == (1, False, False)
    assert "did NOT converge" in str(fitted)
    assert fitted.parameters["c"] == pytest.approx((1 + 12**0.5) / 13**0.5, abs=1e-3)
    assert np.isfinite(pf.weights(caps, fitted.generator)).all()


def test_one_fit_says_that_it_is_in_sample():
    fitted = pf.fit(CAPS, pf.Diversity(P), risk_aversion=20)
    assert "IN SAMPLE" in str(fitted)
    assert [bar.get_height() for bar in fitted.plot().patches] == [fitted.parameters["p"]]
    assert pf.sweep(CAPS, [fitted.generator])["p"] == [fitted.parameters["p"]]


def twins(x):
    return np.sum(x**P) + pf.parameter("p", 0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pf.parameter("p", 2, bounds=(0, 1)), r"'p' is 2, outside its bounds \(0, 1\)"),
        (lambda: pf.parameter("b", {"A": 1, "B": -1}, bounds=(0, None)), "is -1 for 'B'"),
        (lambda: pf.parameter("p", np.nan), "a finite number"),
        (lambda: pf.parameter("p", np.ones((2, 2))), "or one for each stock"),
        (lambda: pf.parameter("p", 0, bounds=(1, 0)), "low below high"),
        (lambda: pf.parameter("p", 0, bounds=1), "a pair"),
        (lambda: pf.parameter(0.5, "p"), "name must be text"),
        (lambda: pf.Generator(twins), "Two different parameters are named 'p'"),
        (lambda: pf.Diversity(pf.parameter("p", 0)), "other than 0"),
        (lambda: pf.Diversity(2 * P), "one pf.parameter as it stands"),
        (lambda: pf.Entropy().blend(pf.parameter("w", 2), window=3), "from 0 to 1"),
        (lambda: pf.Entropy().blend(0.5, window=P), "whole number"),
        (lambda: pf.fit(CAPS, pf.Diversity(0.5)), "no parameter to fit"),
        (lambda: pf.fit(CAPS, pf.Generator.from_path(lambda path: 1)), "no parameter to fit"),
        (lambda: pf.fit(CAPS, constant_weights(pf.parameter("b", [1, 2]))), "has length 2"),
        (lambda: pf.fit(CAPS, pf.Diversity(P) - 99), "start values.*must be positive"),
        (lambda: pf.weights(CAPS, pf.fit(CAPS, pf.Diversity(P))), "Pass its .generator"),
        (lambda: pf.fit(CAPS[:1], pf.Diversity(P)), "one row"),
        (lambda: pf.fit(CAPS, pf.Diversity(P), shrinkage=-1), "at least 0"),
        (lambda: pf.fit(CAPS, pf.Diversity(P), cost=0.1), "no option 'cost'"),
        (lambda: pf.fit(CAPS, pf.Diversity(P), history=50), "needs refit"),
        (lambda: pf.fit(CAPS, pf.Diversity(P), refit="annual"), "refit must be"),
        (lambda: pf.fit(CAPS, pf.Diversity(P), refit=20, history=999), "No row of refit has 999"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(pf.PathfolioError, match=message):
        call()


def test_without_scipy_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.optimize", None)
    with pytest.raises(ImportError, match=r"extra \[fit\]"):
        pf.fit(CAPS, pf.Diversity(P))
