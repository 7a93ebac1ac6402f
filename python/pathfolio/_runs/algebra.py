"""Portfolio algebra for any weights, long or short, with the rest in the bond."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pathfolio import _core
from pathfolio._base import checks, memory
from pathfolio._base.types import Floats
from pathfolio._markets.market import data_of
from pathfolio._runs.strategy import Strategy
from pathfolio._tables.faults import in_words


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
            stock, by name, a number or one value per row. On fewer dates than the market's, the
            portfolio trades on those alone. A stock that is left out has weight 0.
        rate: The bond's continuously compounded rate per unit of `pf.time`: a number, or one
            value per row, which is earned on the way to the next row.
        rebalance: The rows on which to trade, as in `decompose`, to the latest weights.
        costs: The cost of each unit bought or sold, or a pair (buy, sell).
    """
    market, rates = data_of(market), checks.cost_rates(costs)
    strategy = Strategy.of(weights, market, rate, rebalance)
    return strategy.wealth(rates)


def holdings(market: Any, weights: Any, *, rate: Any = 0.0) -> Holdings:
    """The shares (ξ, η) of the stocks and the bond after trading on each row, so V = ξ·S + ηB."""
    market = data_of(market)
    strategy = Strategy.of(weights, market, rate)
    held, value = strategy.held(), strategy.wealth()
    stocks, in_bond = memory.zeros(held.shape), np.zeros(len(value))
    with in_words(market.table):
        _core.shares(market.arrays, held, value, stocks, in_bond)
    return Holdings(market.table.like(stocks), in_bond / strategy.bond)


def excess_growth(market: Any, weights: Any) -> Floats:
    """γ*([0, t]) = ½ Σ (Σᵢ πᵢLᵢ² - (π·L)²) on each row, where L is each step's log returns."""
    market = data_of(market)
    out = np.zeros(len(market.arrays.caps))
    with in_words(market.table):
        _core.excess_growth(market.arrays, Strategy.of(weights, market).held(), out)
    return out


def relative_covariance(market: Any, weights: Any) -> Floats:
    """The matrix τᵢⱼ([0, T]) = Σ (π·L - Lᵢ)(π·L - Lⱼ), over the steps where both are listed."""
    market = data_of(market)
    out = memory.zeros((market.arrays.caps.shape[1],) * 2, "Pass fewer stocks.")
    with in_words(market.table):
        _core.relative_covariance(market.arrays, Strategy.of(weights, market).held(), out)
    return out
