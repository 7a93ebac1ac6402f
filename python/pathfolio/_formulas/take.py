"""`np.take(constants, position)` in a formula.

NumPy lets the first argument of `take` override it, and never the second. So while a formula is
traced, `np.take` is a wrapper that knows expressions and hands every other call on unchanged.
"""

from __future__ import annotations

import functools
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pathfolio._formulas import refusals
from pathfolio._formulas.constants import listed
from pathfolio._formulas.expression import Expression, apply

_NUMPY_TAKE = np.take
# One token for each formula that is being traced, on any thread.
_TRACING: set[object] = set()
_LOCK = threading.Lock()


@functools.wraps(_NUMPY_TAKE)
def _take(a: Any, indices: Any, *extras: Any, **options: Any) -> Any:
    if isinstance(a, Expression) or not isinstance(indices, Expression):
        return _NUMPY_TAKE(a, indices, *extras, **options)
    if extras or options:
        advice = "To stay within the list, write np.take(constants, np.minimum(position, last))."
        raise refusals.refusal("np.take with options", advice)
    return apply("take", (indices,), listed(a))


@contextmanager
def symbolic_take() -> Iterator[None]:
    token = object()
    with _LOCK:
        _TRACING.add(token)
        if np.take is _NUMPY_TAKE:
            vars(np)["take"] = _take
    try:
        yield
    finally:
        with _LOCK:
            _TRACING.remove(token)
            if not _TRACING and vars(np)["take"] is _take:
                vars(np)["take"] = _NUMPY_TAKE
