"""The usual performance figures of a wealth series."""

from __future__ import annotations

import math

import numpy as np

from pathfolio._base.types import Floats

FIGURES = (
    "annualised_return",
    "volatility",
    "tracking_error",
    "information_ratio",
    "maximum_drawdown",
    "relative_drawdown",
    "yearly_turnover",
)

# A tracking error below this is rounding, and no ratio should be formed with it.
_NOISE = 1e-13


def summarise(
    wealth: Floats, relative_return: Floats, turnover: Floats, years: float
) -> dict[str, float]:
    log_wealth = np.log(wealth)
    per_year = 1 / years if years else 0.0
    tracking_error = volatility(relative_return, per_year)
    with np.errstate(over="ignore"):
        annualised_return = np.expm1(log_wealth[-1] * per_year)
    figures = (
        annualised_return,
        volatility(log_wealth, per_year),
        tracking_error,
        relative_return[-1] * per_year / tracking_error if tracking_error > _NOISE else 0.0,
        drawdown(log_wealth),
        drawdown(relative_return),
        turnover.sum() * per_year,
    )
    return dict(zip(FIGURES, map(float, figures), strict=True))


def volatility(logarithm: Floats, per_year: float) -> float:
    """The sample deviation of the steps, times the root of the steps in a year."""
    steps = np.diff(logarithm)
    return float(steps.std(ddof=1)) * math.sqrt(len(steps) * per_year) if len(steps) > 1 else 0.0


def drawdown(logarithm: Floats) -> float:
    """The largest share lost from an earlier peak, row 0 included."""
    return abs(math.expm1((logarithm - np.maximum.accumulate(logarithm)).min()))
