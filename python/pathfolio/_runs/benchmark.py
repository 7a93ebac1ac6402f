"""What a portfolio is measured against."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pathfolio._base import checks
from pathfolio._base.errors import PathfolioError, warn
from pathfolio._base.machine import Resources
from pathfolio._base.types import Floats
from pathfolio._facts import kinds
from pathfolio._facts.facts import Facts
from pathfolio._facts.join import join
from pathfolio._formulas.functional import as_functional, stands_for_functional
from pathfolio._formulas.rule import Rule
from pathfolio._markets.market import Market
from pathfolio._portfolios.portfolio import Portfolio
from pathfolio._portfolios.targets import Mix
from pathfolio._results.decomposition import Decomposition
from pathfolio._runs.mixture import plan_for
from pathfolio._runs.plan import MARKET, Plan
from pathfolio._runs.stage import Stage
from pathfolio._tables.paths import is_path
from pathfolio._tables.table import Table, as_table

if TYPE_CHECKING:
    from pathfolio._core import _Against

_WANTED = "None, 'market', a Portfolio, a generator, a Rule, a mix, or a series of index levels"


class Benchmark(NamedTuple):
    # From 1.
    wealth: Floats
    # Where they were asked for, and it has any: its holdings as the core takes them, and the log of
    # what its costs and fees have left.
    holdings: _Against | None = None
    paid: Floats | None = None

    @classmethod
    def of(
        cls, given: Any, stage: Stage, resources: Resources, *, with_holdings: bool = False
    ) -> Benchmark | None:
        """None stands for μ, the market of the portfolio's own universe."""
        if given is None:
            return None
        if isinstance(given, str) and given == "market":
            plan = Plan(stage, Portfolio(MARKET))
            assert plan.universes is not None
            return cls(
                plan.run("wealth", resources).column("market_wealth"), (plan.universes, False)
            )
        if stands_for_functional(given):
            given = Portfolio(as_functional(given, "benchmark"))
        elif isinstance(given, Rule | Mix):
            given = Portfolio(given)
        if not isinstance(given, Portfolio):
            return cls(_levels(given, stage.market.table))
        try:
            run = plan_for(stage, given).run(
                "wealth", resources, held=("apart", "sparse") if with_holdings else None
            )
        except PathfolioError as error:
            raise PathfolioError(f"benchmark: {error}") from None
        return cls(
            run.announced().column("wealth"), run.held, run.column("costs") + run.column("fees")
        )


def is_levels(given: Any) -> bool:
    """Whether a benchmark is a series, and no portfolio."""
    is_market = isinstance(given, str) and given == "market"
    return not (
        is_market or isinstance(given, Portfolio | Rule | Mix) or stands_for_functional(given)
    )


def check_universes(plans: list[Plan], arguments: list[str]) -> None:
    """Portfolios that are compared without a benchmark must share their μ."""
    each = [plan.universes for plan in plans]
    for universes, argument in zip(each, arguments, strict=True):
        if universes is not each[0] and universes != each[0]:
            raise PathfolioError(
                f"{arguments[0]} and {argument} have different universes, so their returns over "
                "the market would not compare. Give them one benchmark, as in benchmark='market', "
                "or the same top, buffer and renew. Without renew, rebalance takes its place."
            )


def _levels(given: Any, market: Table) -> Floats:
    """An index's levels on the market's rows, from 1."""
    is_word = np.isscalar(given) and not (isinstance(given, str) and is_path([given]))
    if is_word or isinstance(given, Market | Decomposition):
        raise checks.refusal("benchmark", given, _WANTED)
    table = None if isinstance(given, dict) else as_table(given, "benchmark")
    if table is None or table.values.shape[1] != 1:
        raise PathfolioError(
            "benchmark must be one series of index levels. Choose a column, or for weights pass "
            "benchmark=pf.Portfolio(weights)."
        )
    joined = join(Facts(table, kinds.SIGNALS._replace(goes_stale=False)), market)
    levels = np.array(joined.dense(np.nan)[:, 0], np.float64)
    # A level that was carried would show the portfolio against a market that stood still.
    if (is_missing := np.isnan(levels) | (np.diff(joined.rows, prepend=-1) == 0)).any():
        raise PathfolioError(
            f"benchmark has no level {market.cell(int(is_missing.argmax()), None)}. Give one for "
            "each row of caps, or cut the run with market.between(). To carry a level over a "
            "holiday, use levels.reindex(market.dates, method='ffill')."
        )
    if (is_wrong := (levels <= 0) | np.isinf(levels)).any():
        row = int(is_wrong.argmax())
        raise PathfolioError(
            f"benchmark has {levels[row]:g} {market.cell(row, None)}, but a level is positive and "
            "finite. If these are returns, compound them, as in (1 + returns).cumprod()."
        )
    # Levels wander much further than one step, and returns do not.
    if len(levels) > 30 and abs(levels.mean() - 1) < 0.1 and np.diff(levels).std() > levels.std():
        warn(
            "benchmark stays near 1 and jumps about, as 1 + returns would, but it is taken as an "
            "index's levels. If these are returns, compound them, as in (1 + returns).cumprod()."
        )
    return np.asarray(levels / levels[0])
