"""Columns as a pandas or a Polars frame."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pathfolio._base.extras import optional


def storable(dates: NDArray[Any]) -> NDArray[Any]:
    """Polars has no unit between the millisecond and the day."""
    is_coarse = dates.dtype.kind == "M" and np.datetime_data(dates.dtype)[0] in ("h", "m", "s")
    return dates.astype("M8[ms]") if is_coarse else dates


def frame_of(library: str, columns: dict[str, Any], index: str | None = None) -> Any:
    """A pandas or Polars frame. pandas gets the column `index` as its index."""
    extra = "files" if library == "polars" else None
    frame = optional(library, extra=extra, purpose=f"to_{library}()").DataFrame(columns)
    return frame.set_index(index) if library == "pandas" and index else frame


def distinct(names: list[str]) -> list[str]:
    """With an underscore after each name that an earlier one has taken."""
    seen: dict[str, None] = {}
    for name in names:
        while name in seen:
            name += "_"
        seen[name] = None
    return list(seen)
