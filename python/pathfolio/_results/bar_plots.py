"""The figures that split a return by period, by stock or by group."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pathfolio._base.types import Floats
from pathfolio._results.plots import COLOURS, MOST_TICKS, axes_or_new, literal, matplotlib_part

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GAIN, LOSS = "#0072B2", "#D55E00"


def stack(parts: Sequence[Floats]) -> Floats:
    """Where each part's bar begins, with the gains piled up from 0 and the losses down."""
    values = np.array(parts)
    gains, losses = values.clip(min=0).cumsum(axis=0), values.clip(max=0).cumsum(axis=0)
    return np.asarray(np.where(values >= 0, gains, losses) - values)


def stacked(periods: NDArray[Any], terms: Mapping[str, Floats], ax: Axes | None) -> Axes:
    """The last of the terms is the sum of the others."""
    ax, places = axes_or_new(ax), np.arange(len(periods))
    *parts, total = terms
    for name, bottoms in zip(parts, stack([terms[name] for name in parts]), strict=True):
        label = name.replace("_", " ")
        ax.bar(places, terms[name], 0.8, bottoms, color=COLOURS[name], label=label)
    size = np.clip(200 / len(periods), 1, 5)
    ax.plot(places, terms[total], "o", color="black", ms=size, label=total.replace("_", " "))
    ax.axhline(0, color="black", linewidth=0.6)
    most = MOST_TICKS if len(periods[0]) <= len("2020") else MOST_TICKS // 2
    ticks = places[:: -(-len(periods) // most)]
    ax.set_xticks(ticks, periods[ticks].tolist())
    ax.set_ylabel("log return over the market")
    ax.use_sticky_edges = False
    ax.margins(x=0.01)
    _finish(ax, ax.yaxis)
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


def contributions(names: Sequence[Any], values: Floats, ax: Axes | None) -> Axes:
    """One bar for each name, the first at the top."""
    ax, places = axes_or_new(ax), np.arange(len(names))
    ax.barh(places, values, 0.7, color=np.where(values < 0, LOSS, GAIN).tolist())
    ax.axvline(0, color="black", linewidth=0.6)
    ax.set_yticks(places, [literal(name) for name in names])
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.set_xlabel("contribution to the log return over the market")
    ax.spines["left"].set_visible(False)
    _finish(ax, ax.xaxis)
    return ax


def _finish(ax: Axes, value_axis: Any) -> None:
    value_axis.set_major_formatter(matplotlib_part("ticker").PercentFormatter(1))
    value_axis.grid(alpha=0.25)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
