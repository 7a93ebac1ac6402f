"""A panel that stores only the cells that exist."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pathfolio import _core
from pathfolio._base import memory
from pathfolio._base.types import Codes, Floats


@dataclass(frozen=True, eq=False)
class Sparse:
    """Row k has the cells `starts[k]` to `starts[k + 1]`, in order of column.

    The core reads it wherever it reads an array. Panels of one market share `starts` and `columns`.
    """

    starts: NDArray[np.int64]
    columns: Codes
    values: NDArray[Any]
    width: int
    # The value of every other cell.
    absent: float = np.nan

    @classmethod
    def of_rows(cls, blocks: Iterable[tuple[Any, Any, Any]], width: int, absent: float) -> Sparse:
        """From blocks of rows, each the count of cells in every row, their columns and values."""
        counts, columns, values = map(np.concatenate, zip(*blocks, strict=True))
        starts = np.append(0, np.cumsum(counts, dtype=np.int64))
        return cls(starts, columns.astype(np.int32, copy=False), values, width, absent)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.starts) - 1, self.width

    @property
    def values_row(self) -> NDArray[Any]:
        return self.values[None]

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, rows: slice) -> Sparse:
        """A view of some consecutive rows."""
        starts = self.starts[rows.start : rows.stop + 1]
        cells = slice(starts[0], starts[-1])
        return replace(
            self, starts=starts - starts[0], columns=self.columns[cells], values=self.values[cells]
        )

    def rows(self) -> Codes:
        """The row of each cell."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.starts))

    def dense(self, way_out: str) -> NDArray[Any]:
        is_flags = self.values.dtype.kind == "b"
        out = memory.zeros(self.shape, way_out, bool if is_flags else np.float64)
        if not is_flags and self.absent != 0:
            out[:] = self.absent
        out[self.rows(), self.columns] = self.values
        return out


def cells_at(panel: Any, rows: Any, columns: Any) -> Floats:
    """The value at each row and column of an array or a `Sparse`. Past its rows it is NaN."""
    rows, columns = (np.array(each, np.int64) for each in np.broadcast_arrays(rows, columns))
    inside = rows.clip(0, len(panel) - 1)
    return np.where(rows == inside, _core.cells_at(panel, inside, columns), np.nan)


def grouped(keys: Codes, count: int) -> tuple[NDArray[np.int64], NDArray[np.uint32]]:
    """For keys below `count`: where each begins once they are sorted, and the stable order."""
    starts, order = np.zeros(count + 1, np.int64), np.empty(len(keys), np.uint32)
    _core.group(np.ascontiguousarray(keys), starts, order)
    return starts, order
