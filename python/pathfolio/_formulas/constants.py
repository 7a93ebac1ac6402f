"""The user's numbers in a formula."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pathfolio._base import checks
from pathfolio._base.errors import PathfolioError
from pathfolio._formulas.operation import COMPARISONS, LOGIC, Operation, Outside, comparable
from pathfolio._tables import frames
from pathfolio._tables.table import per_stock, read_only


def constant(value: Any, *, must_be_finite: bool = True) -> Operation:
    """A number, or one for each stock."""
    if type(value) is float and math.isfinite(value):  # Most are, and the rest is slow.
        return Operation("number", (), value)
    if callable(value):
        raise PathfolioError(
            f"{value!r} is a function, and not a value. Call it inside a formula, as in "
            "Generator(lambda x: G(x) * np.exp(-pf.time))."
        )
    if isinstance(value, np.ndarray | np.bool_ | bool) and np.ndim(value) == 0:
        value = np.asarray(value).item() * 1
    value = frames.native(value)
    shape = () if checks.is_number(value) else checks.array(value).shape
    if not must_be_finite and isinstance(value, float | np.floating) and not np.isfinite(value):
        return Operation("number", (), comparable(value))
    if not shape:
        return Operation("number", (), checks.number("A constant in a formula", value))
    if len(shape) > 1 or frames.is_dated_series(value):
        raise PathfolioError(
            "A constant in a formula is a number or one value per stock, not a table or a dated "
            f"series (here of shape {shape}). For values that change by row, use pf.signal(data)."
        )
    table = per_stock(value, "A constant vector in the formula")
    if must_be_finite and not (finite := np.isfinite(table.values[0])).all():
        raise PathfolioError(
            f"{table.argument} is not finite for {table.stock(int(finite.argmin()))}. "
            "Give it a number."
        )
    # A copy, so that the generator stays what it was when the user's array changes.
    table.values = read_only(table.values.astype(np.float64))
    return Operation("constants", (), Outside(table))


def is_condition(operation: Operation) -> bool:
    return operation.name in (*COMPARISONS, *LOGIC, "series", "table") or _is_flag(operation)


def _is_flag(operation: Operation) -> bool:
    """Whether it is a constant that is nothing but 0 and 1."""
    given = operation.parameter
    values = given.table.values if isinstance(given, Outside) else given
    return operation.name in ("number", "constants") and bool(np.isin(values, (0, 1)).all())
