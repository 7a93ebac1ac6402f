"""Charts as SVG paths in a square.

The page stretches the square to any width and sets the labels as its own text. So one chart reads
well on a desk, on a telephone and on paper, which no picture of a fixed size does.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pathfolio._base.types import Floats
from pathfolio._report import scales
from pathfolio._report.scales import Scale
from pathfolio._results.bar_plots import stack
from pathfolio._tables.clock import Clock

SIDE = 2000
# A line keeps its first, lowest and highest point in each of this many columns.
_COLUMNS = 500


class Series(NamedTuple):
    values: Floats
    colour: str
    # "line", "lead" for a bolder one, "bars" or "dots".
    kind: str = "line"


class Mark(NamedTuple):
    name: str
    colour: str
    kind: str
    path: str


class Chart(NamedTuple):
    x: Scale
    y: Scale
    # The place of the value that the chart is read against, if there is one.
    base: float | None
    marks: list[Mark]


def through_time(clock: Clock, series: Mapping[str, Series], *, is_wealth: bool = False) -> Chart:
    (x, times), values = scales.timeline(clock), [each.values for each in series.values()]
    y = scales.logarithmic(values) if is_wealth else scales.linear(values)
    marks = [
        Mark(name, colour, kind, _line(x.place(times), y.place(values)))
        for name, (values, colour, kind) in series.items()
    ]
    return Chart(x, y, y.place(float(is_wealth)), marks)


def by_rank(series: Mapping[str, Series]) -> Chart:
    curves = [each.values for each in series.values()]
    x = scales.logarithmic([1, max(2, *map(len, curves))], margin=0.0)
    x = x._replace(ticks=[tick for tick in x.ticks if "." not in tick[1]])
    y = scales.logarithmic(np.concatenate(curves), 100, "%")
    marks = [
        Mark(name, colour, kind, _line(x.place(np.arange(len(values)) + 1), y.place(values)))
        for name, (values, colour, kind) in series.items()
    ]
    return Chart(x, y, None, marks)


def by_period(labels: Sequence[str], series: Mapping[str, Series], *unit: Any) -> Chart:
    """Stacked bars, and dots over them. `unit` is as for `scales.linear`."""
    bars = {name: each.values for name, each in series.items() if each.kind == "bars"}
    bottoms = dict(zip(bars, stack([*bars.values()]), strict=True))
    ends = {name: bottoms.get(name, 0) + each.values for name, each in series.items()}
    x, y = scales.categories(labels), scales.linear([*ends.values()], *unit)
    centres, half = x.place(np.arange(len(labels))), min(0.36 / len(labels), 0.06)
    marks = []
    for name, (_, colour, kind) in series.items():
        if kind == "bars":
            sides = (
                centres - half,
                centres + half,
                1 - y.place(bottoms[name]),
                1 - y.place(ends[name]),
            )
            path = _path("M{0} {2}H{1}V{3}H{0}Z", sides)
        else:
            path = _path("M{} {}h.01", (centres, 1 - y.place(ends[name])))
        marks.append(Mark(name, colour, kind, path))
    return Chart(x, y, y.place(0.0), marks)


def _line(x: Floats, y: Floats) -> str:
    """Thinned so that no peak or trough is lost, and the page's size has a bound."""
    starts = np.flatnonzero(np.diff(np.floor(x * _COLUMNS), prepend=-1))
    kept = {len(x) - 1}
    for start, column in zip(starts.tolist(), np.split(y, starts[1:]), strict=True):
        kept |= {start, start + int(column.argmin()), start + int(column.argmax())}
    points = sorted(kept)
    return "M" + _path("{} {} ", (x[points], 1 - y[points])).rstrip()


def _path(pattern: str, coordinates: Sequence[Floats]) -> str:
    whole = np.rint(SIDE * np.column_stack(coordinates)).astype(int)
    return "".join(pattern.format(*each) for each in whole.tolist())
