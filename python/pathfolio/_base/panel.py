"""A table of numbers with its dates and names."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pathfolio._base import checks


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """One row of `values` per date and one column per stock. NaN marks a missing value."""

    values: NDArray[np.float64]
    dates: NDArray[Any] | None = None
    names: tuple[Any, ...] | None = None

    def __repr__(self) -> str:
        # Nothing has checked the fields yet, so this must work whatever they hold.
        shape, dates = checks.array(self.values).shape, checks.array(self.dates)
        size = f"{shape[0]} rows and {shape[1]} stocks" if len(shape) == 2 else f"shape {shape}"
        if dates.ndim != 1 or not dates.size:
            return f"<Panel of {size}>"
        ends = dates[[0, -1]]
        first, last = np.datetime_as_string(ends, unit="auto") if ends.dtype.kind == "M" else ends
        return f"<Panel of {size}, {first} to {last}>"

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)
