"""One operation of a formula, linked to its operands."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pathfolio._base.errors import PathfolioError
from pathfolio._facts.facts import are_equal
from pathfolio._tables.table import Table

MOST_OPERATIONS = 10_000
COMPARISONS = ("less", "less_equal", "greater", "greater_equal")
LOGIC = ("and", "or", "not")
KINKS = ("abs", "maximum", "minimum", "max", "min", "piece")
PATHS = (
    *("moving_average", "average_over_time", "average_over_dates", "ewma"),
    *("running_max", "running_min", "covariation", "integral", "integral_against"),
    *("lag", "running_sum"),
)
TIMED = ("time", "integral", "average_over_time", "average_over_dates")
# These read a list, which may be a parameter. After a walk forward they are "dated_".
LISTS = ("take", "interp")
# Their data has a row for each of the market's.
BY_ROW = ("series", "table", "dated_labels", "dated_take", "dated_interp")
_VECTORS = ("x", "table", "constants", "parameters", "labels", "dated_labels")
_REDUCTIONS = ("sum", "mean", "prod", "max", "min", "largest", "smallest")


@dataclass(frozen=True, eq=False)
class Outside:
    """The user's own data in a formula, compared by value."""

    table: Table
    # What stands for a missing value.
    fill: float | None = None

    def settings(self) -> tuple[Any, ...]:
        """Its fields after the table."""
        return (self.fill,)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Outside):
            return NotImplemented
        return self.settings() == other.settings() and are_equal(self.table, other.table)

    def __hash__(self) -> int:
        values = self.table.values
        last = values[-1] if isinstance(values, np.ndarray) else values.values[-64:]
        last = np.nan_to_num(last.astype(np.float64)) + 0.0
        return hash((values.shape, last.tobytes(), self.settings()))


@dataclass(frozen=True, eq=False)
class Expiring(Outside):
    """A signal whose values hold for a count of rows, or for a duration."""

    max_age: int | np.timedelta64 = 0

    def settings(self) -> tuple[Any, ...]:
        return self.fill, self.max_age


@dataclass(frozen=True, eq=False)
class Labels(Outside):
    """Each stock's group. The table has positions in `labels`."""

    is_undated: bool = False
    labels: tuple[Any, ...] = ()

    def settings(self) -> tuple[Any, ...]:
        return self.fill, self.is_undated, self.labels


@dataclass(frozen=True, eq=False)
class Parameter(Outside):
    """A number that can be fitted, or a vector of them. Its table is one row of start values."""

    name: str = ""
    bounds: tuple[float, float] = (-math.inf, math.inf)
    # What this one use of it allows, as a blend's weight does.
    domain: tuple[float, float] = (-math.inf, math.inf)

    def settings(self) -> tuple[Any, ...]:
        return self.fill, self.name, self.bounds, self.domain


def comparable(number: Any) -> float:
    """As a float. Every NaN becomes the same object, so that nodes that hold one can be equal."""
    return math.nan if math.isnan(number) else float(number)


def too_large() -> PathfolioError:
    return PathfolioError(
        f"The formula is too large: the limit is {MOST_OPERATIONS:,} operations (nodes). "
        "Work on all stocks at once with np.sum or np.dot, "
        "and replace long loops by the path operators."
    )


class Operation:
    __slots__ = ("depth", "is_vector", "name", "operands", "parameter")

    def __init__(
        self, name: str, operands: tuple[Operation, ...] = (), parameter: float | Outside = 0.0
    ) -> None:
        self.name, self.operands, self.parameter = name, operands, parameter
        has_vector, depth = False, 0
        for each in operands:
            has_vector, depth = has_vector or each.is_vector, max(depth, each.depth + 1)
        self.is_vector: bool = name in _VECTORS or (has_vector and name not in _REDUCTIONS)
        self.depth: int = depth
        # Stops a runaway loop at once. The whole count comes when the trace is made.
        if self.depth > MOST_OPERATIONS:
            raise too_large()


class Node(NamedTuple):
    """An operation in a flat list, with its operands by position."""

    name: str
    operands: tuple[int, ...]
    parameter: float | Outside


INPUT = Operation("x")
