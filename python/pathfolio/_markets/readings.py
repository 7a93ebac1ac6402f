"""Whether returns are what they are said to be, judged by a sample of the changes in cap.

Dividends and share issues part the two, but not by much on most cells. So medians are compared, and
another reading counts only where it fits far better than the one given.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pathfolio._base.errors import Finding, PathfolioError
from pathfolio._base.types import Floats, Indices
from pathfolio._tables.sparse import Sparse, cells_at
from pathfolio._tables.table import Table

_SAMPLE = 4096
# A sample of this size shows the usual dividend, and has enough large moves to judge by.
_ENOUGH = 64
_FEWEST = 4
_GOLDEN = (5**0.5 - 1) / 2

_LEVELS_ARGUMENT = {"returns": "total_return_index", "price_returns": "prices"}
_ADVICE = {
    "late": "fits the caps one row earlier, so it is one row late. Row k must hold what was earned "
    "from row k - 1: move it up, as in {0}.shift(-1).",
    "early": "fits the caps one row later, so it is one row early. Row k must hold what was earned "
    "from row k - 1: move it down, as in {0}.shift(1).",
    "log": "fits the caps as log returns. Convert it with np.expm1({0}).",
    "percent": "fits the caps as percentages. Divide it by 100.",
}


class _Sample(NamedTuple):
    rows: Indices
    columns: Indices
    # The change in cap into each cell.
    changes: Floats


def misreading(caps: Table, returns: Any, argument: str) -> Finding | None:
    """The reading of the returns that fits the caps, if it is not the one given.

    Levels and gross returns are refused, since nothing could be computed from them.
    """
    with np.errstate(all="ignore"):
        sample = _sample(caps.values, returns)
        if not len(sample.rows):
            return None
        before, given, after = (
            cells_at(returns, sample.rows + k, sample.columns) for k in (-1, 0, 1)
        )
        readings = {"late": after, "early": before}
        if argument in _LEVELS_ARGUMENT:
            _refuse_levels(caps, argument, sample, before, given)
            readings |= {"log": np.expm1(given), "percent": given / 100}
        moved = sample.changes != 0
        shares = {
            name: _share_of_error(reading[moved], given[moved], sample.changes[moved])
            for name, reading in readings.items()
        }
    if shares[best := min(shares, key=shares.__getitem__)] >= 0.5:
        return None
    worst = int(np.abs(sample.changes).argmax())
    row, column = int(sample.rows[worst]), int(sample.columns[worst])
    message = (
        f"{argument} {_ADVICE[best].format(argument)} It gives {given[worst]:.4g} "
        f"{caps.cell(row, column)}, where the cap changes by {sample.changes[worst]:.4g}."
    )
    return Finding(f"{best}_returns", message)


def _sample(caps: Any, returns: Any) -> _Sample:
    """Cells with a return and both their caps, spread evenly and the same on every call."""
    count = len(caps.columns) if isinstance(caps, Sparse) else caps.size
    cells = np.arange(min(count, _SAMPLE))
    if count > _SAMPLE:
        cells = (cells * _GOLDEN % 1 * count).astype(np.int64)
    if isinstance(caps, Sparse):
        rows, columns = np.searchsorted(caps.starts, cells, "right") - 1, caps.columns[cells]
    else:
        rows, columns = np.divmod(cells, caps.shape[1])
    before, now = cells_at(caps, rows - 1, columns), cells_at(caps, rows, columns)
    changes = now / before - 1
    known = (before > 0) & (now > 0) & np.isfinite(changes + cells_at(returns, rows, columns))
    return _Sample(rows[known], columns[known].astype(np.intp), changes[known])


def _refuse_levels(
    caps: Table, argument: str, sample: _Sample, before: Floats, given: Floats
) -> None:
    seen = np.append(given, before[~np.isnan(before)])
    if seen.min() < 0 or np.mean(seen > 0) < 0.9:
        return
    errors = [
        _median(np.abs(each - sample.changes)) for each in (given, given - 1, given / before - 1)
    ]
    as_given, as_gross, as_levels = errors
    is_clear = (
        len(given) >= _FEWEST
        and as_given > 1e-3
        and as_levels < _median(np.abs(sample.changes)) / 4
    )
    if not (as_given > 0.75 or is_clear):
        return
    example = f"such as {given[0]:.6g} {caps.cell(int(sample.rows[0]), int(sample.columns[0]))}"
    levels = f"{_LEVELS_ARGUMENT[argument]}="
    if as_gross < min(as_levels, 0.25):
        raise PathfolioError(
            f"{argument} holds 1 + R, {example}, where 0.01 should stand for 1%. Subtract 1. "
            f"If it is an index that starts at 1, pass it as {levels}."
        )
    raise PathfolioError(
        f"{argument} holds levels, {example}, where 0.01 should stand for 1%. "
        f"Pass an index or prices as {levels} in its place."
    )


def _share_of_error(reading: Floats, given: Floats, changes: Floats) -> float:
    """The error of a reading as a share of the given one's, or 1 if it does not fit either."""
    known = np.isfinite(reading)
    reading, given, changes = reading[known], given[known], changes[known]
    if len(changes) < _FEWEST:
        return 1.0
    # Log returns differ from simple ones only on large moves. A share issue is no such move.
    sizes = np.minimum(np.abs(changes), np.maximum(np.abs(given), np.abs(reading)))
    order = np.argsort(sizes)
    large, small = order[-max(len(order) // 10, _ENOUGH // 2) :], order[: len(order) // 2]

    def error(returns: Floats) -> float:
        excess = returns - changes
        dividend = np.clip(_median(excess[small]), -0.02, 0.02) if len(order) >= _ENOUGH else 0
        return _median(np.abs(excess[large] - dividend))

    ours, theirs = error(reading), error(given)
    fits = ours < _median(np.abs(changes[large])) / 4
    return ours / theirs if fits and theirs > 1e-9 else 1.0


def _median(values: Floats) -> float:
    """Of the values that are finite, and infinite if none is."""
    values = np.sort(values[np.isfinite(values)])
    return float(values[len(values) // 2]) if len(values) else np.inf
