"""What a fit maximises on one window of a market, and its gradient."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pathfolio._base.errors import PathfolioError
from pathfolio._base.machine import Resources
from pathfolio._base.types import Floats
from pathfolio._fitting.model import Model
from pathfolio._fitting.returns import Returns, record_of
from pathfolio._fitting.space import Space
from pathfolio._formulas.definition import Result
from pathfolio._formulas.trace import Trace
from pathfolio._results.summary import Year, volatility
from pathfolio._runs.plan import Plan
from pathfolio._tables.table import Table

if TYPE_CHECKING:
    from pathfolio._core import _Functional

# Steps of central differences, in a parameter's scale. A decision moves the objective in small
# jumps, which a step must span.
_FINE_STEP, _COARSE_STEP = 1e-5, 1e-2


class Figures(NamedTuple):
    objective: float
    # Per year.
    relative_return: float
    tracking_error: float


class Goal(NamedTuple):
    risk_aversion: float
    shrinkage: float
    year: Year = Year()

    def figures(self, relative_return: Floats, years: float, moves: Floats) -> Figures:
        """Of a cumulative relative return, with parameters that are `moves` from their start."""
        gain = float(relative_return[-1] - relative_return[0]) / years
        risk = volatility(relative_return, 1 / years)
        penalty = self.risk_aversion * risk**2 / 2 + self.shrinkage * float(np.sum(moves**2))
        return Figures(gain - penalty, gain, risk)


@dataclass
class _Trial:
    """A formula that reads its parameters from arrays, so that it is compiled once."""

    formula: Trace
    data: list[Any]
    calls_python = False
    has_gradient = True

    def run(
        self,
        job: Callable[[_Functional], Result],
        table: Table,
        *,
        is_generator: bool,
        rows_past_end: int = 0,
    ) -> Result:
        return self.formula.run(job, table, is_generator=is_generator, data=self.data)


class Objective:
    """Its methods raise a `PathfolioError` at a point where G fails or wealth is ruined."""

    def __init__(
        self,
        plan: Plan,
        model: Model,
        signals: list[Any],
        benchmark: Floats | None,
        goal: Goal,
        resources: Resources,
    ) -> None:
        """`plan` has the rules, and `benchmark` is any benchmark's wealth."""
        self._benchmark, self._goal, self._resources = benchmark, goal, resources
        self.space, times = Space(model), goal.year.times(plan.market.table.clock)
        self.years, self.steps = float(times[-1] - times[0]), len(times) - 1
        positions = self.space.positions(plan.market.table)
        self._positions = np.concatenate(positions)
        cells = self.space.start[None, self._positions]
        views = np.split(cells, np.cumsum([len(each) for each in positions[:-1]], dtype=int), 1)
        self._plan = model.planned(plan, _Trial(model.formula, [*views, *signals]))
        # A threshold makes every parameter decide which trades are made.
        self.has_threshold = plan.portfolio.threshold > 0
        self.in_decision = self.space.in_decision | self.has_threshold
        self.is_differenced = self.space.in_path | self.in_decision | (model.kind == "additive")
        # Shrinkage makes a much longer step than this pointless.
        penalty = goal.shrinkage * self.years
        self.reach_of_shrinkage = penalty**-0.5 if penalty else math.inf
        self._model, may_record = model, not (model.kind == "additive" or self.has_threshold)
        self._returns = Returns(self._plan, cells, benchmark, resources, may_record=may_record)

    def figures(self, theta: Floats) -> tuple[Figures, float]:
        """With the largest leverage. It fails wherever `decompose` would."""
        if self._returns.is_recorded and not self._model.may_fail_between_trades(theta):
            total = np.append(0.0, self.relative_returns(theta).cumsum())
            leverage = self._returns.leverage
        else:
            self._returns.move_to(theta[self._positions])
            total, leverages = record_of(self._plan, self._benchmark, self._resources)
            leverage = float(leverages.max())
        return self._goal.figures(total, self.years, theta - self.space.start), leverage

    def value(self, theta: Floats) -> float:
        """The objective of `figures`, with no more work than the goal needs."""
        goal, moves = self._goal, theta - self.space.start
        steps = self._returns.steps(theta[self._positions], by_step=goal.risk_aversion > 0)
        total = float(steps.sum())
        if goal.risk_aversion and self.steps > 1:
            squares = float(np.square(steps - total / self.steps).sum())
            total -= goal.risk_aversion / 2 * squares * self.steps / (self.steps - 1)
        return total / self.years - goal.shrinkage * float(np.square(moves).sum())

    def with_gradient(self, theta: Floats) -> tuple[float, Floats]:
        if self.is_differenced.all():
            value, gradient = self.value(theta), np.zeros(len(theta))
        else:
            value, gradient = self._reverse_pass(theta)
        # The tape has 0 × ∞ for the derivative of 0 ** p.
        for at in np.flatnonzero(self.is_differenced | ~np.isfinite(gradient)):
            gradient[at] = self._difference(theta, value, int(at))
        return value, gradient

    def relative_returns(self, theta: Floats) -> Floats:
        """Those of each step."""
        return self._returns.steps(theta[self._positions])

    def pulled_back(self, theta: Floats, seeds: Floats, *, by_step: bool = True) -> Floats:
        """The gradient of Σ seed × relative return, but for what passes a path or a decision."""
        by_cell = self._returns.pulled_back(theta[self._positions], seeds, by_step=by_step)
        return np.asarray(np.bincount(self._positions, by_cell, len(theta)), np.float64)

    def _reverse_pass(self, theta: Floats) -> tuple[float, Floats]:
        # The objective's derivative in each step's relative return.
        seeds = np.full(self.steps, 1 / self.years)
        if self._goal.risk_aversion and self.steps > 1:
            steps = self.relative_returns(theta)
            aversion = self._goal.risk_aversion * self.steps / (self.steps - 1)
            seeds *= 1 - aversion * (steps - steps.mean())
        gradient = self.pulled_back(theta, seeds, by_step=self._goal.risk_aversion > 0)
        return self.value(theta), gradient - 2 * self._goal.shrinkage * (theta - self.space.start)

    def _difference(self, theta: Floats, value: float, at: int) -> float:
        """Central, but one-sided at a bound and beside a point that fails."""
        space = self.space
        step = space.scale(theta)[at] * (_COARSE_STEP if self.in_decision[at] else _FINE_STEP)
        ends = []
        for side in (-step, step):
            moved = theta.copy()
            moved[at] = np.clip(theta[at] + side, space.low[at], space.high[at])
            try:
                ends.append((moved[at], self.value(moved)))
            except PathfolioError:
                ends.append((theta[at], value))
        (left, below), (right, above) = ends
        return float((above - below) / (right - left)) if right > left else 0.0
