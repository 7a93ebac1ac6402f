"""The figures of the market by rank."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pathfolio._base.types import Floats
from pathfolio._results.plots import axes_or_new, legend, matplotlib_part

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_IN_LEGEND = 8
_WHOLE = {"nbins": "auto", "steps": [1, 2, 5, 10], "integer": True}
# With this many ranks, the noise of single ones would hide the shape.
_NOISY, _SMOOTHED_FROM = ("variance", "growth"), 100
_COLOURS = {"weight": "black", "variance": "#0072B2", "local_time": "#009E73", "growth": "#D55E00"}


def _rank_axes(ax: Axes | None, label: str) -> Axes:
    ax = axes_or_new(ax)
    ax.set(xlabel="rank", ylabel=label)
    ax.margins(x=0.01)
    ax.grid(alpha=0.25)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def curves(weights: Floats, dates: Sequence[str], ax: Axes | None) -> Axes:
    ax, ticker = _rank_axes(ax, "market weight"), matplotlib_part("ticker")
    ranks = np.arange(weights.shape[1]) + 1
    # Later dates are darker.
    colours = matplotlib_part("cm").viridis(np.linspace(0, 0.85, len(dates))[::-1])
    marker = "." if len(ranks) <= 30 else ""
    lines = [
        ax.loglog(ranks, row, color=colour, linewidth=1.2, marker=marker)[0]
        for row, colour in zip(weights, colours, strict=True)
    ]
    for axis, ratio in [(ax.xaxis, len(ranks)), (ax.yaxis, weights.max() / weights.min())]:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if ratio <= 1000 else (1,)))
        axis.set_minor_formatter(ticker.NullFormatter())
    ax.xaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_major_formatter(lambda weight, _: f"{100 * weight:g}%")
    named = np.unique(np.linspace(0, len(dates) - 1, _MOST_IN_LEGEND).round().astype(int))
    legend(ax, [lines[at] for at in named], [dates[at] for at in named], loc="lower left")
    return ax


def by_rank(series: Mapping[str, Floats], label: str, ax: Axes | None) -> Axes:
    ax = _rank_axes(ax, label)
    for name, values in series.items():
        ranks, colour, label = (
            np.arange(1.0, len(values) + 1),
            _COLOURS[name],
            name.replace("_", " "),
        )
        if name in _NOISY and len(values) >= _SMOOTHED_FROM:
            ax.plot(ranks, values, color=colour, linewidth=0.6, alpha=0.3)
            width = len(values) // 20
            window = np.full(width, 1 / width)
            ranks, values = (np.convolve(each, window, "valid") for each in (ranks, values))
            label += f", mean of {width} ranks"
        ax.plot(ranks, values, ".-" if len(values) <= 50 else "-", c=colour, lw=1.2, label=label)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.xaxis.set_major_locator(matplotlib_part("ticker").MaxNLocator(**_WHOLE))
    ax.legend(frameon=False)
    return ax


def transitions(matrix: Floats, lag: str, ax: Axes | None) -> Axes:
    ax, edge = axes_or_new(ax), len(matrix) + 0.5
    scale = matplotlib_part("colors").LogNorm(matrix[matrix > 0].min(initial=0.1) / 2, 1)
    image = ax.imshow(matrix, cmap="Blues", norm=scale, extent=(0.5, edge, edge, 0.5))
    ax.set(xlabel=f"rank {lag}", ylabel="rank")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(matplotlib_part("ticker").MaxNLocator(**_WHOLE))
    ax.figure.colorbar(image, ax=ax, label="share of the moves from that rank")
    return ax
