"""The main job: a generator on a market."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Number
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from pathfolio import _align, _checks, _core, _faults, _memory
from pathfolio._clock import PERIODS, looks_like_date
from pathfolio._errors import PathfolioError
from pathfolio._from_path import PathFunction
from pathfolio._functional import Functional, as_functional
from pathfolio._market import NO_LIMITS, Limits, Market, as_market, on_trust
from pathfolio._result import Decomposition
from pathfolio._table import Table

_Result = TypeVar("_Result")
Mask = NDArray[np.bool_] | None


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
    rates = _checks.cost_rates(costs)
    limits = NO_LIMITS if threads is None else Limits(_checks.count("threads", threads))
    return _run(market, G, top, rebalance, limits, lambda plan: plan.decompose(G, rates, limits))


def weights(market: Any, G: Functional, *, top: int | None = None, rebalance: Any = None) -> Any:
    """The target weights π = μ(1 + g - μ·g), as the same kind of table that came in.

    Row k is chosen at the close of row k and earns the return to row k + 1. Stocks outside the
    universe have weight 0. The arguments are those of `decompose`.
    """
    return _run(
        market, G, top, rebalance, NO_LIMITS, lambda plan: plan.market._table.like(plan.weights(G))
    )


def _run(
    market: Any,
    generator: Any,
    top: Any,
    rebalance: Any,
    limits: Limits,
    job: Callable[[Plan], _Result],
) -> _Result:
    is_formula = not isinstance(as_functional(generator, "G")._definition, PathFunction)
    if isinstance(market, Market) or top is not None or not is_formula:
        market = as_market(market)
        return job(Plan(market, top, schedule(rebalance, market._table), limits))

    # Most bare panels are complete, and then the walk's own checks are the only scan.
    market = on_trust(market)
    mask = schedule(rebalance, market._table)
    plan = Plan(market, None, mask, limits)
    try:
        result = job(plan)
    except PathfolioError:
        pass  # A gap, or a fault that the second run will put into the right words.
    else:
        if plan.saw_jump:
            market._audit(limits)
        market._warn()
        return result
    market._audit(limits)
    market._warn()
    return job(Plan(market, None, mask, limits))


def schedule(rebalance: Any, table: Table) -> Mask:
    """Which rows rebalance, or None for all of them."""
    if rebalance is None:
        return None
    if isinstance(rebalance, str) and rebalance in PERIODS:
        return table.clock.period_starts(rebalance)
    if _checks.is_number(rebalance):
        every = _checks.count("rebalance", rebalance)
        return None if every == 1 else np.arange(table.clock.rows) % every == 0
    wanted = f"None, a count of rows, {', '.join(map(repr, PERIODS))}, or a boolean mask"
    given = _checks.array(rebalance)
    objects = given if given.ndim == 1 and given.dtype.kind in "MOU" else ()
    if any(map(looks_like_date, objects)):
        raise PathfolioError(
            "rebalance holds dates, but it takes a boolean mask with one value per row. "
            "Make one from the dates, as in caps.index.isin(dates) or np.isin(market.dates, dates)."
        )
    has_others = not all(isinstance(each, Number | np.bool_) for each in objects)
    if given.ndim == 0 or given.dtype.kind in "MUS" or has_others:
        raise _checks.refusal("rebalance", rebalance, wanted)
    mask = _align.per_row(rebalance, "rebalance", table)
    if not ((mask == 0) | (mask == 1)).all():
        raise _checks.refusal("rebalance", rebalance, wanted)
    return np.asarray(mask == 1)


class Plan:
    """A market with its schedule and universes, ready for any number of generators."""

    def __init__(
        self, market: Market, top: int | None, mask: Mask, limits: Limits = NO_LIMITS
    ) -> None:
        self.market, self.mask = market, mask
        self.top = None if top is None else _checks.count("top", top)
        # Whether a walk met a move steep enough to be part of a spike.
        self.saw_jump = False
        # A market on trust has every stock on every row.
        self.universes = None
        if market._data.audit is not None:
            with _faults.in_words(market._table):
                self.universes = _core.Universes(market._data, mask, self.top, limits)

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan, (self.market, self.top, self.mask)

    def decompose(
        self,
        generator: Functional,
        costs: tuple[float, float],
        limits: Limits,
        *,
        defer: bool = True,
    ) -> Decomposition:
        definition, clock = generator._definition, self.market._table.clock
        # Turnover alone needs every weight, which costs a path function two calls per stock.
        is_costly = isinstance(definition, PathFunction) and definition.gradient is None
        if defer and is_costly and self.mask is None and costs == (0, 0):
            series = self._series(generator, costs, limits, with_turnover=False)
            return Decomposition(series, clock, lambda: self._turnover(generator, series, limits))
        return Decomposition(self._series(generator, costs, limits), clock)

    def _turnover(
        self, generator: Functional, first_run: NDArray[np.float64], limits: Limits
    ) -> NDArray[np.float64]:
        series = self._series(generator, (0.0, 0.0), limits)
        exact = [_core.COLUMNS.index(name) for name in ("generator_change", "market_wealth")]
        if not np.allclose(series[exact], first_run[exact], rtol=1e-10, atol=1e-10):
            raise PathfolioError(
                "The turnover of a from_path generator is computed when it is first needed, and "
                "the function or the caps have changed since decompose(). Read result.turnover "
                "at once, or bind a loop's variable as a default, as in lambda path, p=p: ..."
            )
        return np.asarray(series[-1])

    def _series(
        self,
        generator: Functional,
        costs: tuple[float, float],
        limits: Limits,
        with_turnover: bool = True,
    ) -> NDArray[np.float64]:
        table, data = self.market._table, self.market._data
        out = _memory.zeros((len(_core.COLUMNS), table.clock.rows))
        arguments = (data, self.universes, self.mask, costs, with_turnover, out, limits)
        self.saw_jump = generator._run(
            lambda bound: _core.decompose(bound, *arguments), table, is_generator=True
        )
        return out

    def weights(self, generator: Functional) -> NDArray[np.float64]:
        out = _memory.zeros(self.market.caps.shape)
        arguments = (self.market._data, self.universes, out)
        self.saw_jump = generator._run(
            lambda bound: _core.weights(bound, *arguments), self.market._table, is_generator=True
        )
        return out
