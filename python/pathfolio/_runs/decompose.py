"""The main job: a generator on a market."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pathfolio._base import checks
from pathfolio._base.limits import NO_LIMITS, Limits
from pathfolio._formulas.definition import Definition
from pathfolio._formulas.functional import Functional, definition_of
from pathfolio._markets.market import data_of, unaudited_data_of
from pathfolio._results import plots
from pathfolio._results.decomposition import Decomposition
from pathfolio._runs.plan import Plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def decompose(
    market: Any,
    G: Functional,
    *,
    top: int | None = None,
    rebalance: Any = None,
    costs: float | tuple[float, float] = 0.0,
    threads: int | None = None,
) -> Decomposition:
    """The wealth of the portfolio that G generates, and its return over the market term by term.

    On a complete panel this is the master formula

        log(V/V^μ) = log(G_T/G_0) + 𝔤 + 𝔥

    with its remainder on a finite partition as `residual`. Real markets add four more terms.

    Args:
        market: A `Market`, or a panel of caps with one row per date and one column per stock.
        G: The generator.
        top: Keep only this many of the largest stocks, chosen on each rebalancing row.
        rebalance: None for every row, a count of rows, "weekly", "monthly", "quarterly",
            "yearly", or a boolean mask.
        costs: The cost of each unit bought or sold, or a pair (buy, sell).
        threads: The most threads to use. The result is the same to the bit for any number.
    """
    rates = checks.cost_rates(costs)
    limits = NO_LIMITS if threads is None else Limits(checks.count("threads", threads))
    generator = definition_of(G, "G")
    return _plan(market, generator, top, rebalance, limits).decompose(generator, rates, limits)


def weights(market: Any, G: Functional, *, top: int | None = None, rebalance: Any = None) -> Any:
    """The target weights π = μ(1 + g - μ·g), as the same kind of table that came in.

    Row k is chosen at the close of row k and earns the return to row k + 1. Stocks outside the
    universe have weight 0. The arguments are those of `decompose`.
    """
    generator = definition_of(G, "G")
    plan = _plan(market, generator, top, rebalance, NO_LIMITS)
    return plan.market.table.like(plan.weights(generator))


def plot_weights(
    market: Any,
    G: Functional,
    *,
    top: int | None = None,
    rebalance: Any = None,
    count: int = 4,
    ax: Axes | None = None,
) -> Axes:
    """Draw π - μ through time for the `count` largest over- and underweights, on average."""
    plan, count = Plan.of(data_of(market), top, rebalance), checks.count("count", count)
    active = plan.weights(definition_of(G, "G"))
    active -= plan.market_weights()
    table = plan.market.table
    names = table.names or [table.stock(column) for column in range(active.shape[1])]
    return plots.active_weights(table.clock, active, names, count, ax)


def _plan(market: Any, generator: Definition, top: Any, rebalance: Any, limits: Limits) -> Plan:
    # Most bare panels are complete, and then the walk's own checks are their only scan. But `top`
    # needs the listings first, and the user's own function must not run twice.
    can_wait = top is None and not generator.calls_python
    return Plan.of((unaudited_data_of if can_wait else data_of)(market), top, rebalance, limits)
