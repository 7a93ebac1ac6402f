"""Axes: where a value lies between 0 and 1, and which values get a label."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pathfolio._base.types import Floats
from pathfolio._tables.clock import Clock

# As many labels as fit along a telephone's screen.
_MOST_TICKS = 6
_CALENDAR_STEPS = {
    "m": (1, 5, 15, 30),
    "h": (1, 3, 6, 12),
    "D": (1, 2, 7, 14),
    "M": (1, 2, 3, 6),
    "Y": (1, 2, 5, 10, 20, 50, 100, 1000),
}
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"


class Scale(NamedTuple):
    place: Callable[[Any], Any]
    # The place and the text of each label.
    ticks: list[tuple[float, str]]


def _between(low: float, high: float) -> Callable[[Any], Any]:
    return lambda values: (np.asarray(values) - low) / (high - low or 1.0)


def _round_step(span: float, most: int = _MOST_TICKS) -> float:
    """1, 2 or 5 times a power of 10."""
    power = 10.0 ** math.floor(math.log10(span / most))
    return next(step * power for step in (1, 2, 5, 10) if span <= step * power * most)


def _number(value: float) -> str:
    return f"{value + 0.0:,.10g}".replace("-", "−")


def linear(values: Any, factor: float = 100, unit: str = "%") -> Scale:
    """With 0 in its range."""
    low, high = factor * np.min(values, initial=0.0), factor * np.max(values, initial=0.0)
    low, high = (1.04 * low, 1.04 * high) if high - low > 1e-9 else (0.0, 1.0)
    step = _round_step(high - low, _MOST_TICKS + 2)
    ticks = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
    place = _between(low / factor, high / factor)
    return Scale(place, [(place(tick / factor), _number(tick) + unit) for tick in ticks])


def logarithmic(values: Any, factor: float = 1, unit: str = "", margin: float = 0.04) -> Scale:
    low, high = np.log10([np.min(values), np.max(values)])
    room = max(margin * (high - low), 1e-4)
    low, high = low - room, high + room
    powers = np.arange(math.floor(low), math.ceil(high) + 1)
    if high - low < 0.4:
        step = _round_step(10**high - 10**low)
        ticks = step * np.arange(1 + 10**low // step, 1 + 10**high // step)
    elif high - low < 2.5:
        digits = (1, 1.5, 2, 3, 5, 7) if high - low < 1.1 else (1, 2, 5)
        ticks = np.outer(10.0**powers, digits).ravel()
    else:
        ticks = 10.0 ** powers[powers % math.ceil((high - low) / _MOST_TICKS) == 0]
    between = _between(low, high)
    labels = [(between(np.log10(tick)), _number(factor * tick) + unit) for tick in ticks]
    return Scale(lambda it: between(np.log10(it)), [it for it in labels if 0 <= it[0] <= 1])


def categories(labels: Sequence[str]) -> Scale:
    """Each label has a band of its own, and `place` takes its position."""
    place = _between(-0.5, len(labels) - 0.5)
    most = _MOST_TICKS if max(map(len, labels)) <= len("2020") else _MOST_TICKS // 2
    every = next(step for step in (1, 2, 5, 10, 20, 50, len(labels)) if len(labels) <= step * most)
    first = -int(labels[0]) % every if labels[0].isdigit() else every // 2
    return Scale(place, [(place(at), labels[at]) for at in range(first, len(labels), every)])


def timeline(clock: Clock) -> tuple[Scale, Floats]:
    """The scale, and each row's value on it."""
    if clock.labels is None or not clock.has_dates:
        times = clock.times()
        place, step = _between(times[0], times[-1]), _round_step(np.ptp(times) or 1.0)
        ticks = step * np.arange(math.ceil(times[0] / step), times[-1] // step + 1)
        return Scale(place, [(place(tick), _number(tick)) for tick in ticks]), times
    moments = clock.labels.astype("M8[ms]")
    times = moments.astype(np.float64)
    place = _between(times.min(), times.max())
    for unit, steps in _CALENDAR_STEPS.items():
        first, last = np.array([moments[0] - 1, moments[-1]]).astype(f"M8[{unit}]").astype(np.int64)
        if every := next((it for it in steps if last - first <= it * _MOST_TICKS), None):
            # NumPy counts years from 1970.
            start = first + 1 + -(first + 1 + 1970 * (unit == "Y")) % every
            marks = np.arange(start, last + 1, every).astype(f"M8[{unit}]")
            places = place(marks.astype("M8[ms]").astype(np.float64))
            labels = [(at, _moment(mark, unit)) for at, mark in zip(places, marks, strict=True)]
            return Scale(place, labels), times
    return Scale(place, []), times


def _moment(mark: np.datetime64, unit: str) -> str:
    day, _, time = str(mark.astype("M8[m]")).partition("T")
    year, month, date = day.rsplit("-", 2)
    name = _MONTHS.split()[int(month) - 1]
    if unit in "mh" and time != "00:00":
        return time
    return year if unit == "Y" else f"{name} {year}" if unit == "M" else f"{int(date)} {name}"
