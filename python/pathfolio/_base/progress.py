"""A progress bar for long runs, where somebody is watching."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PATIENCE = 1.0


def _is_watched() -> bool:
    is_terminal = getattr(sys.stderr, "isatty", bool)()
    return bool(is_terminal) or "ipykernel" in sys.modules


@contextmanager
def progress_bar(
    total: int, unit: str, show: bool | None = None
) -> Iterator[Callable[..., object]]:
    """Gives the function that counts one unit, or so many. By default it appears after a second."""
    if not (_is_watched() if show is None else show):
        yield lambda count=1: None
        return
    with warnings.catch_warnings():
        # A notebook without widgets gets the text bar, and needs no warning about it.
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm
    with tqdm(total=total, unit=unit, delay=0 if show else _PATIENCE, leave=bool(show)) as progress:
        yield progress.update
