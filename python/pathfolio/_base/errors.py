"""The one error and the one warning that pathfolio raises."""

from __future__ import annotations

import sys
import warnings
from types import FrameType


class PathfolioError(ValueError):
    """Input that pathfolio refuses. The message says what, where, and the way out."""

    __module__ = "pathfolio"


class DataWarning(UserWarning):
    """Data that was repaired, or that looks faulty and was left as it is."""

    __module__ = "pathfolio"


class MissingPackageError(PathfolioError, ImportError):
    """An optional package is needed and not installed."""


def warn(message: str) -> None:
    """Raise a `DataWarning` that points at the user's line, however deep the call is."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "pathfolio":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)
