"""A path in the place of a panel."""

from __future__ import annotations

import os
import re
from typing import Any

from pathfolio._base.errors import MissingPackageError, PathfolioError
from pathfolio._base.panel import Panel
from pathfolio._files import read_panel
from pathfolio._files.request import Request

_OPTIONS = ("value", "sheet", "name_column", "date_order", "decimal", "encoding")


def is_path(data: Any) -> bool:
    """A `Request` is a path with the options that the command was given."""
    return isinstance(data, str | os.PathLike | Request)


def read_path(path: Any, argument: str) -> Panel:
    if isinstance(path, Request):
        return read_panel(path.path, **{option: getattr(path, option) for option in _OPTIONS})
    try:
        return read_panel(path)
    except MissingPackageError:
        raise
    except PathfolioError as error:
        advice = ""
        if re.search(rf"\b({'|'.join(_OPTIONS)})=", str(error)):
            advice = f" Give that to pf.read_panel(path, ...), and its result as {argument}."
        raise PathfolioError(f"{argument}: {error}{advice}") from error
