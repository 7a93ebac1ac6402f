"""Many plans on one walk."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Iterator, Sequence
from functools import cache
from itertools import accumulate, compress, pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pathfolio import _core
from pathfolio._base.machine import Resources
from pathfolio._base.types import Floats
from pathfolio._formulas.additive import Additive
from pathfolio._formulas.operation import Node
from pathfolio._formulas.trace import Trace, sharing_signals
from pathfolio._portfolios.costs import Costs
from pathfolio._runs.rules import warning_of_volume

if TYPE_CHECKING:
    from pathfolio._core import _Detail
    from pathfolio._runs.plan import Plan, Run

# Beyond these, the walk is a small share of a batch's time, and its books no longer stay in cache.
_LARGEST_BATCH = {"wealth": 256, "summary": 256, "terms": 50}
# A market with fewer rows or cells is one block of time, so threads can share only its batches.
_SHORT_ROWS, _SHORT_CELLS = 1024, 1 << 18
# For the series and the windows of one batch.
_MOST_CELLS = 1 << 25
# For its tapes, which hold a tile for each node. More leave the cache, and keep Ctrl-C waiting.
_MOST_TAPE_CELLS, _TILE_CELLS = 1 << 21, 2048
# An impact is paid once the books are closed, and entered in these.
_SETTLED = ("relative_return", "costs", "wealth", "turnover")
_WINDOWS = ("moving_average", "covariation", "lag")
_DURATIONS = ("average_over_time", "average_over_dates")


class Totals(NamedTuple):
    """What is left of a run."""

    # For each of `_core.COLUMNS`: its last value, all the turnover, or the largest after any trade.
    finals: dict[str, float]
    series: dict[str, Floats]
    warning: str | None


def batches(plans: Sequence[Plan], detail: _Detail, least: int = 1) -> Iterator[list[int]]:
    """The positions of plans that can share a walk. Each kind has `least` batches, if it can."""
    kinds: dict[Hashable, list[int]] = {}
    for at, plan in enumerate(plans):
        kinds.setdefault(plan.walk_key() or at, []).append(at)
    for kind in kinds.values():
        cells = max(_cells(plans[at]) for at in kind)
        tape = max(_tape_cells(plans[at]) for at in kind)
        rows, stocks = plans[0].market.table.values.shape
        is_short = rows < _SHORT_ROWS or rows * stocks < _SHORT_CELLS
        largest = _LARGEST_BATCH[detail] // (2 if is_short else 1)
        size = max(1, min(largest, _MOST_CELLS // cells, _MOST_TAPE_CELLS // tape))
        count = min(len(kind), max(least, math.ceil(len(kind) / size)))
        for batch in np.array_split(kind, count):
            yield from _by_signals(plans, batch.tolist())


def _by_signals(plans: Sequence[Plan], batch: list[int]) -> Iterator[list[int]]:
    """Cut where it has too many different signals, since each may become a panel."""
    most = _MOST_CELLS // math.prod(plans[0].market.table.values.shape)
    part: list[int] = []
    signals: set[Hashable] = set()
    for at in batch:
        own = {node.parameter for node in _nodes(plans[at]) if node.name == "table"}
        if signals and own - signals and len(own | signals) > most:
            yield part
            part, signals = [], set()
        part.append(at)
        signals |= own
    yield part


def _trace(plan: Plan) -> Trace | None:
    formula = plan.generator or plan.rule
    formula = formula.plain if isinstance(formula, Additive) else formula
    return formula if isinstance(formula, Trace) else None


def _nodes(plan: Plan) -> tuple[Node, ...]:
    return trace.nodes if (trace := _trace(plan)) else ()


def _tape_cells(plan: Plan) -> int:
    width = plan.portfolio.top or plan.market.table.values.shape[1]
    tiles = trace.tiles(is_generator=plan.rule is None) if (trace := _trace(plan)) else 1
    return tiles * max(width, _TILE_CELLS)


def _cells(plan: Plan) -> int:
    """About what one thread needs for its series and its windows."""
    table, window = plan.market.table, 0.0
    for name, _, length in _nodes(plan):
        if name in _WINDOWS and isinstance(length, float):
            window += min(length, table.clock.rows)
        elif name in _DURATIONS and isinstance(length, float):
            span = float(np.ptp(table.clock.ticks(0)[0]))
            window += table.clock.rows * length / max(span, length)
    return int(4 * table.clock.rows + window * (plan.portfolio.top or table.values.shape[1]))


def run_together(
    plans: Sequence[Plan], detail: _Detail, stored: Collection[str], resources: Resources
) -> Iterator[Totals | Exception]:
    """Runs one batch, and keeps those series. Each has the same one of "market_wealth".

    One that fails runs again alone, which says why.
    """
    own = [name for name in stored if name != "market_wealth"]
    with sharing_signals():
        found = _on_one_walk(plans, detail, [stored] + [own] * (len(plans) - 1), resources)
    market = None
    for plan, totals in zip(plans, found, strict=True):
        try:
            totals = totals or _totals_of(plan.run(detail, resources), stored)
            if "market_wealth" in stored:
                market = totals.series.get("market_wealth", market)
                if market is None:
                    market = plan.run("wealth", resources).column("market_wealth").copy()
                totals.series["market_wealth"] = market
        except Exception as error:
            yield error
        else:
            yield totals


def _on_one_walk(
    plans: Sequence[Plan], detail: _Detail, stored: list[Collection[str]], resources: Resources
) -> list[Totals | None]:
    results: list[Totals | None] = [None] * len(plans)
    if plans[0].walk_key() is None:
        return results
    table, described, places = plans[0].market.table, [], []
    for at, (plan, names) in enumerate(zip(plans, stored, strict=True)):
        try:
            description = plan.call(lambda it: it)
        except Exception:  # Such as a signal that does not fit the market.
            continue
        costs = plan.portfolio.costs
        wanted = (*names, *(_SETTLED if isinstance(costs, Costs) and costs.impact != 0 else ()))
        described.append((description, _flags(wanted)))
        places.append(at)
    try:
        # One large array gets its memory far sooner than many small ones.
        starts = [0, *accumulate(sum(flags) for _, flags in described)]
        block = np.zeros((starts[-1], table.clock.rows))
        runs = [(*it, block[a:b]) for it, (a, b) in zip(described, pairwise(starts), strict=True)]
        reports = _core.run_many(runs, detail, resources)
    except (_core.Fault, MemoryError):  # The market's own, or too many at once.
        return results
    for at, (_, flags, values), report in zip(places, runs, reports, strict=True):
        if report is not None:
            finals = dict(zip(_core.COLUMNS, report[0], strict=True))
            series = {name: values[row] for row, name in enumerate(compress(_core.COLUMNS, flags))}
            warning = warning_of_volume(report[1], plans[at].portfolio, table)
            results[at] = Totals(finals | _finals(series), series, warning)
    return results


@cache
def _flags(stored: tuple[str, ...]) -> tuple[bool, ...]:
    return tuple(name in stored for name in _core.COLUMNS)


def _finals(series: dict[str, Floats]) -> dict[str, float]:
    return {name: float(it.sum() if name == "turnover" else it[-1]) for name, it in series.items()}


def _totals_of(run: Run, stored: Collection[str]) -> Totals:
    finals = _finals(dict(zip(_core.COLUMNS, run.series, strict=True)))
    trades = slice(None) if run.trades is None else np.append(True, run.trades[1:])
    finals |= {name: float(run.column(name)[trades].max()) for name in ("largest_weight", "short")}
    return Totals(finals, {name: run.column(name).copy() for name in stored}, run.warning)
