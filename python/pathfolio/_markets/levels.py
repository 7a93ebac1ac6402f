"""Returns from a total return index or from prices, and caps without their padding."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pathfolio import _core
from pathfolio._base import memory
from pathfolio._base.coded import look_up
from pathfolio._base.types import Codes
from pathfolio._tables import align
from pathfolio._tables.faults import in_words
from pathfolio._tables.sparse import Sparse
from pathfolio._tables.table import Table, read_only


def returns_of_levels(levels: Table, rows: Table, stocks: Table, caps: Any, max_gap: int) -> Any:
    """The returns into each date of `rows`, for the names of `stocks`."""
    if align.are_labelled(levels, rows):
        # A fall to 0 between two of the market's dates counts too, so the core gets every row.
        values, clock, own_rows = levels.values, levels.clock, align.exact_rows(levels, rows)
    else:
        values, clock = align.by_position(levels, rows, together=True), rows.clock
        own_rows = np.arange(clock.rows)
    values = align.by_stock(levels, stocks, values)
    out = None if isinstance(caps, Sparse) else memory.zeros(caps.shape)
    with in_words(Table(levels.argument, values, clock, stocks.names)):
        cells = _core.returns_of_levels(values, own_rows.tolist(), caps, max_gap, out)
    return Sparse.of_rows([cells], caps.shape[1], np.nan) if out is None else read_only(out)


def padding_starts(caps: Any) -> Codes | None:
    """Each stock's row after the last move of a flat ending, or the number of rows."""
    rows, columns = _core.padded_stocks(caps).reshape(-1, 2).T
    starts = np.full(caps.shape[1], len(caps), np.int32)
    starts[columns] = rows + 1
    return starts if len(rows) else None


def without_padding(panel: Any, starts: Codes, *, only_zeros: bool = False) -> Any:
    """A copy with NaN from each stock's start on."""
    if isinstance(panel, Sparse):
        values, is_padding = panel.values, panel.rows() >= look_up(starts, panel.columns)
    else:
        values, is_padding = panel, np.arange(len(panel))[:, None] >= starts
    values = np.where(is_padding & (values == 0) if only_zeros else is_padding, np.nan, values)
    return replace(panel, values=values) if isinstance(panel, Sparse) else read_only(values)
