"""Caps that a vendor repeats after a stock has left, and the panels without them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pathfolio import _core
from pathfolio._base.coded import look_up
from pathfolio._base.errors import Finding
from pathfolio._base.types import Codes
from pathfolio._markets.findings import cases
from pathfolio._tables.sparse import Sparse, cells_at
from pathfolio._tables.table import Table, read_only

# The steps that the core asks of a flat ending.
_FLAT_ENDING = 10


def padding_starts(caps: Any) -> Codes | None:
    """Each stock's row after the last move of a flat ending, or else after its last cap.

    A vendor may pad the levels or the returns of a dead stock, and not its caps.
    """
    if isinstance(caps, Sparse):
        starts, is_listed = np.zeros(caps.shape[1], np.int32), caps.values > 0
        np.maximum.at(starts, caps.columns[is_listed], caps.rows()[is_listed] + 1)
    else:
        starts = (len(caps) - (caps[::-1] > 0).argmax(axis=0)).astype(np.int32)
    rows, columns = _core.padded_stocks(caps).reshape(-1, 2).T
    starts[columns] = rows + 1
    return starts if starts.min() < len(caps) else None


def short_flat_endings(caps: Table) -> Iterator[Finding]:
    """Stocks that died too near the end for their padding to be dropped."""
    last, columns = caps.clock.rows - 1, np.arange(caps.values.shape[1])
    ending = np.array([cells_at(caps.values, last - k, columns) for k in range(_FLAT_ENDING + 1)])
    # -1 for a cap that has never moved, or that is not listed.
    steps = ((ending == ending[0]) & (ending > 0)).argmin(axis=0) - 1
    columns = np.flatnonzero((steps >= 2) & (last > _FLAT_ENDING))
    if len(columns):
        columns = columns[np.argsort(-steps[columns], kind="stable")]
        rows = last - steps[columns]
        meaning = (
            f"a cap that stands still to the end, but for under {_FLAT_ENDING} steps, so it was "
            "not dropped. If the stock has left, set its later caps to NaN, or stop with "
            f"between(end={caps.clock.as_argument(int(rows[0]))})."
        )
        yield from cases(caps, "short_flat_ending", "caps", meaning, rows, columns, steps[columns])


def without_padding(panel: Any, starts: Codes, *, only_zeros: bool = False) -> Any:
    """A copy with NaN from each stock's start on."""
    if only_zeros:
        # A real last return of 0 is followed by none.
        is_last = np.isnan(cells_at(panel, starts + 1, np.arange(len(starts))))
        starts = (starts + (is_last & (starts + 1 < len(panel)))).astype(np.int32)
    if isinstance(panel, Sparse):
        values, is_padding = panel.values, panel.rows() >= look_up(starts, panel.columns)
    else:
        values, is_padding = panel, np.arange(len(panel))[:, None] >= starts
    # What is negative stays, to be refused.
    values = np.where(is_padding & (values == 0 if only_zeros else values > 0), np.nan, values)
    return replace(panel, values=values) if isinstance(panel, Sparse) else read_only(values)
