"""A replay of the trades gives what the walk over every row does."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from portfolios.funds import market_of, random_rules

import pathfolio as pf
from pathfolio._base.machine import Resources
from pathfolio._fitting.model import Model
from pathfolio._fitting.objective import Goal
from pathfolio._fitting.problem import Problem
from pathfolio._runs.decompose import plan_of

pytestmark = pytest.mark.filterwarnings("ignore::pathfolio.DataWarning")
ROWS, STOCKS = 61, 22


def objective_of(market, fund, risk=0.0):
    plan = plan_of(market, fund)
    problem = Problem(plan.stage, plan.portfolio, Model.of(fund.target), Goal(risk, 0.0))
    return problem.objective(slice(0, ROWS), Resources(None))


def target_of(seed, random):
    p, b = pf.parameter("p", 0.5), pf.parameter("b", random.normal(0, 0.2, STOCKS))
    score = b * pf.signal(random.normal(size=(ROWS, STOCKS)))
    return [
        pf.Diversity(p),
        pf.Generator(lambda x: np.sum(np.exp(score) * x**p) ** 3),
        pf.Rule(lambda x: np.exp(score) * x**p - x),
    ][seed % 3]


@pytest.mark.parametrize("seed", range(48))
def test_it_agrees_with_the_walk_under_random_rules(seed, instruction_set):
    (market, simple), random = market_of(seed, ROWS, STOCKS), np.random.default_rng(seed)
    options = random_rules(random, market, simple)[0]
    options |= {"lag": 0, "threshold": 0, "renew": None, "rebalance": [5, 7, 100, 12, 4][seed % 5]}
    options["costs"] = pf.Costs(options["costs"].rate)
    fund = pf.Portfolio(target_of(seed, random), **options)
    replayed, walked = (objective_of(market, fund, 5.0 * (seed % 2)) for _ in range(2))
    assert replayed._returns.is_recorded
    walked._returns._recording = None
    theta = walked.space.start + 0.03
    # With no risk aversion, the first of these replays only the ends of the periods.
    for own, other in zip(replayed.with_gradient(theta), walked.with_gradient(theta), strict=True):
        assert_allclose(own, other, 1e-10, 1e-12)
    assert_allclose(replayed.relative_returns(theta), walked.relative_returns(theta), atol=1e-14)
    assert_allclose(np.hstack(replayed.figures(theta)), np.hstack(walked.figures(theta)), 1e-10)


P = pf.parameter("p", 0.5)


@pytest.mark.parametrize(
    "changes",
    [
        {"target": pf.Diversity(P).blend(0.5, window=3)},
        {"target": pf.Diversity(P).additive()},
        {"max_weight": lambda x: 0.2 + x.running_max()},
        {"lag": 1},
        {"threshold": 0.01},
        {"rebalance": 2},
        {"costs": pf.Costs(borrow=0.01)},
        {"costs": pf.Costs(impact=0.02, volume=0.05, size=0.1)},
    ],
)
def test_what_needs_the_rows_between_trades_is_walked(changes):
    fund = pf.Portfolio(pf.Diversity(P), rebalance=6).replace(**changes)
    assert not objective_of(market_of(0, ROWS, STOCKS)[0], fund)._returns.is_recorded


def test_ruin_between_trades_names_its_row():
    caps = np.column_stack([[1, 1, 0.4, 1, 1, 1, 1], np.ones(7)])
    rule = pf.Rule(lambda x: pf.parameter("b", [2, -1]) + 0 * x)
    with pytest.raises(pf.PathfolioError, match="zero or below on row 2"):
        pf.fit(caps, rule, rebalance=6)


def test_without_the_memory_to_record_it_walks(monkeypatch):
    market, fund = market_of(0, ROWS, STOCKS)[0], pf.Portfolio(pf.Diversity(P), rebalance=6)
    recorded = pf.fit(market, fund, risk_aversion=20)
    monkeypatch.setattr("pathfolio._fitting.returns._has_room", lambda _: False)
    assert not objective_of(market, fund)._returns.is_recorded
    assert pf.fit(market, fund, risk_aversion=20).objective == pytest.approx(recorded.objective)
