"""A portfolio's relative returns on one window, again and again as its parameters change."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pathfolio import _core
from pathfolio._base import machine, memory
from pathfolio._base.machine import Resources
from pathfolio._base.types import Floats
from pathfolio._runs.outcome import measured
from pathfolio._runs.plan import Plan

# So few bytes that asking the system would take longer than filling them.
_SMALL = 1 << 23


class Record(NamedTuple):
    # Cumulative.
    relative_return: Floats
    # Long and short positions as a multiple of wealth, on each row that trades. Elsewhere 1.
    leverage: Floats


def record_of(
    plan: Plan, benchmark: Floats | None, resources: Resources, *, may_fail: bool = True
) -> Record:
    """If G `may_fail` on a row without a trade, from the run of `decompose`, which asks there."""
    run = measured(
        plan, plan.run("terms" if may_fail else "wealth", resources), benchmark, resources
    )
    trades = True if run.trades is None else np.append(True, run.trades[1:])
    return Record(run.column("relative_return"), 1 + 2 * run.column("short") * trades)


def _has_room(size: int) -> bool:
    """Each core may be at a window of its own, and half of the memory is left alone."""
    return size <= _SMALL or memory.fits(2 * machine.cores() * size)


class Returns:
    """Where it can, it walks the rows once and then replays only the trades."""

    def __init__(
        self,
        plan: Plan,
        cells: Floats,
        benchmark: Floats | None,
        resources: Resources,
        *,
        may_record: bool,
    ) -> None:
        """The plan's formula reads its parameters from the one row of `cells`."""
        self._plan, self._resources, self._recording = plan, resources, None
        self._cells = cells
        # The latest run's cells and steps, and whether it went by step.
        self._latest: tuple[Floats, Floats, bool] | None = None
        # If it was a replay, its largest leverage.
        self.leverage = math.nan
        # Each step's return of μ over the benchmark, which no parameter moves.
        self._universe: Floats | float = 0.0
        if benchmark is not None:
            market = plan.of_market().run("wealth", resources).column("market_wealth")
            self._universe = np.diff(np.log(market / benchmark))
        self._rows, stocks = plan.market.table.values.shape
        size = 8 * self._rows * min(stocks, plan.portfolio.top or stocks)
        if may_record and plan.mask is not None and _has_room(size):
            self._recording = plan.call(lambda portfolio: _core.record(portfolio, resources))

    @property
    def is_recorded(self) -> bool:
        return self._recording is not None

    def steps(self, cells: Floats, *, by_step: bool = True) -> Floats:
        """Those of each step, with these numbers in the place of the parameters.

        Unless they are wanted `by_step`, only their sum is right.
        """
        latest = self._latest
        if latest is None or by_step > latest[2] or not np.array_equal(cells, latest[0]):
            return self._run(cells, by_step=by_step)
        self.move_to(cells)
        return latest[1]

    def pulled_back(self, cells: Floats, seeds: Floats, *, by_step: bool = True) -> Floats:
        """The gradient of Σ seed × step in each cell. Unless `by_step`, the seeds are all alike."""
        reverse = seeds, np.zeros(len(cells))
        if (recording := self._recording) is None:
            self._run(cells, reverse)
        else:
            self.steps(cells, by_step=by_step)
            self._plan.call(lambda it: _core.retrace(it, recording, reverse, self._resources))
        return reverse[1]

    def move_to(self, cells: Floats) -> None:
        # A walk can be too short for the core to ask whether it should stop.
        if self._resources.poll:
            self._resources.poll()
        self._cells[0] = cells

    def _run(
        self, cells: Floats, reverse: tuple[Floats, Floats] | None = None, *, by_step: bool = True
    ) -> Floats:
        self._latest = None
        self.move_to(cells)
        if (recording := self._recording) is None:
            growth = self._plan.relative_growth(self._resources, reverse)
        else:
            growth = np.empty(self._rows - 1)
            short = self._plan.call(
                lambda it: _core.replay(it, recording, growth, by_step, self._resources)
            )
            self.leverage = 1 + 2 * short
        self._latest = cells, np.log(growth) + self._universe, by_step or recording is None
        return self._latest[1]
