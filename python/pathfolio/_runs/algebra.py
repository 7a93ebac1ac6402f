"""Portfolio algebra for any weights, long or short, with the rest in the bond."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pathfolio import _core
from pathfolio._base import checks, memory
from pathfolio._base.errors import PathfolioError
from pathfolio._base.limits import NO_LIMITS
from pathfolio._base.types import Floats, Mask
from pathfolio._formulas.functional import Functional
from pathfolio._markets.data import MarketData
from pathfolio._markets.market import data_of
from pathfolio._runs.schedule import schedule
from pathfolio._tables import align, frames
from pathfolio._tables.faults import in_words
from pathfolio._tables.table import Table, as_table, is_flat, per_stock


class Holdings(NamedTuple):
    """A self-financing strategy, in shares."""

    stocks: Any
    """ξ = πV/S, as the same kind of table as the caps. Each stock has one share outstanding."""
    bond: Floats
    """η = (1 - Σπ)V/B."""


def wealth(
    market: Any,
    weights: Any,
    *,
    rate: Any = 0.0,
    rebalance: Any = None,
    costs: float | tuple[float, float] = 0.0,
) -> Floats:
    """The wealth V on each row, from 1, of trading to `weights` with the rest in the bond.

    Args:
        market: A `Market`, or a panel of caps. Any listed stock may be held, member or not.
        weights: One row per date, or one weight per stock for all dates. A dict gives each
            stock, by name, a number or one value per row.
        rate: The bond's continuously compounded rate per unit of `pf.time`: a number, or one
            value per row, which is earned on the way to the next row.
        rebalance: The rows on which to trade, as in `decompose`.
        costs: The cost of each unit bought or sold, or a pair (buy, sell).
    """
    market = data_of(market)
    table, rates = market.table, checks.cost_rates(costs)
    return _wealth(
        market, _given(weights, table), _bond(rate, table), schedule(rebalance, table), rates
    )


def holdings(market: Any, weights: Any, *, rate: Any = 0.0) -> Holdings:
    """The shares (ξ, η) of the stocks and the bond after trading on each row, so V = ξ·S + ηB."""
    market = data_of(market)
    table = market.table
    given, bond = _given(weights, table), _bond(rate, table)
    value = _wealth(market, given, bond, None, (0.0, 0.0))
    stocks, in_bond = memory.zeros(given.shape), np.zeros(len(given))
    with in_words(table):
        _core.shares(market.arrays, given, value, stocks, in_bond)
    return Holdings(table.like(stocks), in_bond / bond)


def excess_growth(market: Any, weights: Any) -> Floats:
    """γ*([0, t]) = ½ Σ (Σᵢ πᵢLᵢ² - (π·L)²) on each row, where L is each step's log returns."""
    market = data_of(market)
    out = np.zeros(len(market.arrays.caps))
    with in_words(market.table):
        _core.excess_growth(market.arrays, _given(weights, market.table), out)
    return out


def relative_covariance(market: Any, weights: Any) -> Floats:
    """The matrix τᵢⱼ([0, T]) = Σ (π·L - Lᵢ)(π·L - Lⱼ), over the steps where both are listed."""
    market = data_of(market)
    out = memory.zeros((market.arrays.caps.shape[1],) * 2, "Pass fewer stocks.")
    with in_words(market.table):
        _core.relative_covariance(market.arrays, _given(weights, market.table), out)
    return out


def _wealth(
    market: MarketData, weights: NDArray[Any], bond: Floats, mask: Mask, costs: tuple[float, float]
) -> Floats:
    data, out = market.arrays._replace(members=None), np.zeros(len(weights))
    with in_words(market.table):
        listed = _core.Universes(data, None, None, NO_LIMITS)
        _core.wealth(data, listed, weights, bond, mask, costs, out)
    return out


def _given(weights: Any, target: Table) -> NDArray[Any]:
    if isinstance(weights, Functional):
        raise PathfolioError("weights is a generator. Pass pf.weights(market, G).")
    if isinstance(weights, dict) and any(checks.array(each).ndim for each in weights.values()):
        table = align.from_columns(weights, "weights", target)
        values = align.by_stock(table, target, table.values)
    elif _is_one_per_stock(weights, target):
        table = per_stock(weights, "weights")
        values = np.broadcast_to(align.by_stock(table, target, table.values), target.values.shape)
    else:
        table = as_table(weights, "weights")
        values = align.aligned(table, target)
    if table.names and target.names and (strangers := set(table.names) - set(target.names)):
        name = next(name for name in table.names if name in strangers)
        raise PathfolioError(f"weights has {name!r}, which caps lacks. Add it to caps, or drop it.")
    return values


def _is_one_per_stock(weights: Any, target: Table) -> bool:
    if frames.is_timed_series(weights) and len(weights) > 1 and target.values.shape[1] == 1:
        return False  # The one stock's weight through time.
    return isinstance(weights, dict) or is_flat(weights)


def _bond(rate: Any, table: Table) -> Floats:
    """B = exp ∫ r dt."""
    if (given := checks.array(rate)).ndim == 0:
        rates = np.full(
            table.clock.rows,
            checks.number("rate", given.item(), "a finite number, or one per row"),
        )
    else:
        rates = align.per_row(rate, "rate", table)
    with np.errstate(all="ignore"):
        bond: Floats = np.exp(np.cumsum(np.append(0.0, rates[:-1] * np.diff(table.clock.times()))))
    if not (usable := np.isfinite(bond) & (bond > 0)).all():
        row = int(usable.argmin()) - 1
        raise PathfolioError(
            f"rate is {rates[row]:g} {table.cell(row, None)}, after which the bond has no finite "
            "price. Give a fraction per unit of pf.time (a year on dates, else a row), "
            "with no gaps."
        )
    return bond
