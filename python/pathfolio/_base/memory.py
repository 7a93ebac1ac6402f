"""Outputs, refused before they are allocated where they cannot fit."""

from __future__ import annotations

import contextlib
import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pathfolio._base.errors import PathfolioError

_ALWAYS_FITS = 1 << 28


def zeros(
    shape: tuple[int, ...], way_out: str = "Pass fewer rows or stocks.", dtype: Any = np.float64
) -> NDArray[Any]:
    size = np.dtype(dtype).itemsize * math.prod(shape)
    try:
        # Most systems grant any allocation, and kill the process when it is filled.
        if size <= _ALWAYS_FITS or size <= _available():
            return np.zeros(shape, dtype)
    except (MemoryError, ValueError):
        pass
    raise PathfolioError(
        f"The result, of shape {shape}, needs {size / 1e9:,.2f} GB, "
        f"which is more memory than is available. {way_out}"
    )


def physical() -> float:
    """The machine's memory. Windows does not say, and raises MemoryError in good time."""
    with contextlib.suppress(AttributeError, OSError, ValueError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return math.inf


def _available() -> float:
    limits = [physical()]
    for file, pattern, unit in [
        ("/proc/meminfo", r"MemAvailable:\s*(\d+)", 1024),
        ("/sys/fs/cgroup/memory.max", r"(\d+)", 1),
        ("/sys/fs/cgroup/memory/memory.limit_in_bytes", r"(\d+)", 1),
    ]:
        with contextlib.suppress(OSError):
            limits += [int(found) * unit for found in re.findall(pattern, Path(file).read_text())]
    return min(limits)
