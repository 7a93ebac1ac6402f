"""Tables of facts: members, signals, rates and weights.

A fact takes effect on the first row on or after its date, and holds until the next.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pathfolio._base import memory
from pathfolio._base.errors import Finding, PathfolioError, report, warn
from pathfolio._base.types import Indices
from pathfolio._tables import align
from pathfolio._tables.calendar import comparable
from pathfolio._tables.clock import Clock
from pathfolio._tables.table import Table


def in_force(table: Table, target: Table, *, together: bool = False) -> tuple[Any, Indices]:
    """The table's values, and their row for each of the target's: -1 before the table begins."""
    if not align.are_labelled(table, target):
        return align.by_position(table, target, together), np.arange(target.clock.rows)
    rows = latest_rows(table.clock, target, table.argument)
    _warn_if_periods_look_ahead(table, target, rows)
    return table.values, rows


def _warn_if_periods_look_ahead(table: Table, target: Table, rows: Indices) -> None:
    """A period stands for its first day, but a month's value is usually known only on its last."""
    if table.period_ends is None:
        return
    is_inside = (rows >= 0) & (np.asarray(target.clock.labels) <= table.period_ends[rows])
    if (is_early := is_inside[1:] & (rows[1:] == rows[:-1])).any():
        warn(
            f"{table.argument} is labelled by period, and each row takes effect as its period "
            f"begins, such as on {target.clock.label(int(is_early.argmax()))}. If it is known only "
            "at the end, that looks ahead: use frame.set_axis(frame.index.end_time.normalize()). "
            "If not, say so with frame.to_timestamp()."
        )


def latest_rows(clock: Clock, target: Table, argument: str) -> Indices:
    """The last row of `clock` up to each of the target's. Warns if it stops long before that."""
    have, need = comparable(clock, target.clock)
    rows = np.searchsorted(have, need, side="right") - 1
    if len(have) > 1:
        patience = 2 * np.diff(have).max()
    else:
        patience = np.timedelta64(366, "D") if clock.has_dates else np.inf
    if need[-1] - have[-1] > patience:
        last, first_late = (
            clock.label(clock.rows - 1),
            int(np.searchsorted(need, have[-1], "right")),
        )
        message = (
            f"{argument} stops on {last}, long before {target.argument}, which runs to "
            f"{target.clock.label(len(need) - 1)}. Its last row holds from there on. Extend it, "
            f"or end the run there with market.between(end=...)."
        )
        report(Finding("stale_table", message, [first_late], values=[len(need) - first_late]))
    return rows


def first_rows(clock: Clock, target: Clock) -> Indices:
    """The target's first row on or after each date of `clock`, or else its number of rows."""
    have, need = comparable(clock, target)
    return np.searchsorted(need, have)


def per_row(data: Any, argument: str, target: Table) -> Any:
    """One value for each of the target's rows."""
    table = align.one_column(data, argument)
    values, rows = in_force(table, target)
    _check_start(table, target, rows, "Give it a value for that date")
    return values[rows, 0]


def signal(table: Table, target: Table, fill: float | None) -> Any:
    """A signal on the target's rows, and on its stocks unless it has a single column."""
    values, rows = in_force(table, target)
    is_series = values.shape[1] == 1
    if fill is None:
        _check_start(table, target, rows, "Say what stands in until then, as in fill=0")
        values = align.rows_of(values, rows)
        return values if is_series else align.by_stock(table, target, values)
    columns = None if is_series else align.columns_of(table, target)
    if columns is None:
        columns = np.arange(values.shape[1])
    elif (columns < 0).all():
        align.by_stock(table, target, values)  # With no name in common, this refuses it.
    out = memory.zeros((len(rows), len(columns)))
    out[:] = values[np.ix_(rows, columns)]
    out[rows < 0] = out[:, columns < 0] = fill
    return np.nan_to_num(out, copy=False, nan=fill, posinf=np.inf, neginf=-np.inf)


def _check_start(table: Table, target: Table, rows: Indices, way_out: str) -> None:
    if rows[0] < 0:
        raise PathfolioError(
            f"{table.argument} has no row for {target.clock.label(0)}, which {target.argument} "
            f"has: it begins on {table.clock.label(0)}. {way_out}, or start the run there with "
            "market.between(start=...)."
        )
