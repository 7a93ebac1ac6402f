"""The usual performance figures of a run."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pathfolio import _core
from pathfolio._base import checks, text
from pathfolio._base.machine import ALL_RESOURCES, Resources
from pathfolio._base.types import Floats
from pathfolio._tables.clock import Clock

FIGURES = (
    "annualised_return",
    "volatility",
    "tracking_error",
    "information_ratio",
    "maximum_drawdown",
    "relative_drawdown",
    "yearly_turnover",
    "market_return",
    "market_volatility",
    "beta",
    "worst_year",
    "best_year",
)
# After any trade. A result that was stored without its positions lacks them.
POSITION_FIGURES = ("largest_weight", "largest_short")

# A deviation of the steps below this is rounding, and no ratio should be formed with it.
NOISE = 1e-13
# The terms that are shown after those of the target, in their order.
_LATE = ("limits", "timing", "costs", "fees", "universe", "residual")
# A term that never exceeds this is zero but for rounding.
ROUNDING = 1e-12


class Year(NamedTuple):
    """What a rate is measured over: that many steps, or else the unit of the clock."""

    steps: float | None = None

    @classmethod
    def of(cls, periods_per_year: Any) -> Year:
        if periods_per_year is None:
            return cls()
        return cls(checks.positive("periods_per_year", periods_per_year))

    def times(self, clock: Clock) -> Floats:
        return clock.times() if self.steps is None else np.arange(clock.rows) / self.steps

    def unit(self, clock: Clock) -> str:
        return clock.unit if self.steps is None else "year"


def summarise(
    clock: Clock,
    market_wealth: Floats,
    relative_returns: Sequence[Floats],
    turnovers: Sequence[float],
    year: Year,
    resources: Resources = ALL_RESOURCES,
) -> list[dict[str, float]]:
    """For each of some portfolios over one market. Each turnover is that of the whole run."""
    log_market = np.log(market_wealth)
    times = year.times(clock)
    per_year = 1 / float(times[-1] - times[0]) if clock.rows > 1 else 0.0
    found = _variations(relative_returns, log_market, _year_ends(clock, times), resources)
    of_relative, of_wealth, years = found[:2], found[2:4], found[4:]
    own, market, tracking_error = (
        _deviation(it[0], clock.rows - 1, per_year)
        for it in (of_wealth, _variations([log_market]), of_relative)
    )
    lead = np.array([series[-1] for series in relative_returns])
    noise = NOISE * math.sqrt((clock.rows - 1) * per_year)
    with np.errstate(all="ignore"):
        figures = (
            np.expm1(per_year * (log_market[-1] + lead)),
            own,
            tracking_error,
            np.where(tracking_error > noise, lead * per_year / tracking_error, 0.0),
            np.abs(np.expm1(-of_wealth[1])),
            np.abs(np.expm1(-of_relative[1])),
            np.multiply(turnovers, per_year),
            np.expm1(per_year * log_market[-1]),
            market,
            # The covariance, from the variances of the two and of their difference.
            np.where(market > noise, (own**2 + market**2 - tracking_error**2) / (2 * market**2), 0),
            *years,
        )
    rows = np.array(np.broadcast_arrays(*figures)).T.tolist()
    return [dict(zip(FIGURES, row, strict=True)) for row in rows]


def _variations(
    series: Sequence[Floats],
    base: Floats | None = None,
    ends: Sequence[int] = (),
    resources: Resources = ALL_RESOURCES,
) -> Floats:
    """Six rows, with a column for each series: its steps' squared deviations and its deepest fall,
    those with `base` added, and its least and greatest rise from one of `ends` to the next."""
    out, series = np.zeros((len(series), 6)), [np.ascontiguousarray(it, float) for it in series]
    _core.variations(series, base, ends, out, resources)
    return out.T


def _deviation(squares: Floats, steps: int, per_year: float) -> Floats:
    return np.sqrt(squares * (steps * per_year / (steps - 1) if steps > 1 else 0.0))


def _year_ends(clock: Clock, times: Floats) -> list[int]:
    """Row 0 and the last row of each year: of the calendar, or else counted from row 0."""
    if clock.labels is not None and clock.has_dates:
        first, last = clock.labels[[0, -1]].astype("M8[Y]")
        ends = np.searchsorted(clock.labels, np.arange(first, last) + 1) - 1
    else:
        # A time that misses a whole year by rounding still ends that year.
        ends = np.flatnonzero(np.diff(np.ceil(times - times[0] - 1e-9)))
    return [0, *ends[np.diff(ends.clip(0), prepend=0) > 0].tolist(), clock.rows - 1]


def volatility(logarithm: Floats, per_year: float) -> float:
    """The sample deviation of the steps, times the root of the steps in a year."""
    return float(_deviation(_variations([logarithm])[0], len(logarithm) - 1, per_year)[0])


def drawdown(logarithm: Floats) -> float:
    """The largest share lost from an earlier peak, row 0 included."""
    return abs(math.expm1(-_variations([logarithm])[1, 0]))


def shown(terms: Mapping[str, Floats]) -> dict[str, Floats]:
    """The terms that are not always zero, from the target's to the fund's, and then their total."""
    names = sorted(terms, key=lambda name: _LATE.index(name) if name in _LATE else -1)
    parts = {name: terms[name] for name in names if name != "relative_return"}
    parts = {name: term for name, term in parts.items() if np.abs(term).max() > ROUNDING}
    return {**parts, "relative_return": terms["relative_return"]}


def totals(clock: Clock, terms: Mapping[str, Floats], over: str = "market") -> text.Grid:
    """The last value of each cumulative term, and on dates that per year."""
    years = float(np.ptp(clock.times()))
    divisors = {"total": 1.0, **({"per year": years} if clock.has_dates and years else {})}
    rows = [
        [name, *(text.fixed(term[-1] / divisor, 4) for divisor in divisors.values())]
        for name, term in terms.items()
    ]
    return text.Grid(f"Log return over the {over}, {clock.span()}", ["", *divisors], rows)
