"""Lining one table up with another: by label where both have labels, else by position."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pathfolio._base import checks
from pathfolio._base.errors import PathfolioError, warn
from pathfolio._tables.table import Table, as_table, read_only

# Levels may be picked from a finer calendar. Returns may not, since the skipped ones would be lost.
Kind = Literal["levels", "returns"]


def aligned(table: Table, target: Table, *, together: bool = False) -> NDArray[Any]:
    """`together` says that both were handed over in one call, so surely in one order."""
    return read_only(by_stock(table, target, by_date(table, target, together=together)))


def beside(caps: Table, tables: dict[str, Table]) -> dict[str, NDArray[Any]]:
    """Lines panels up with the caps, and with each other where the caps lack labels."""
    # Whose dates and whose names the next panel is matched to, and a message must name.
    panels, rows, stocks = {}, caps, caps
    for name, table in tables.items():
        values = by_date(table, rows, "levels" if name == "members" else "returns", together=True)
        panels[name] = read_only(by_stock(table, stocks, values))
        rows = _with_rows_of(table, rows)
        if stocks.names is None and table.names is not None:
            stocks = replace(caps, argument=name, names=table.names)
    return panels


def _with_rows_of(table: Table, target: Table) -> Table:
    """The target, with the table's labels for its rows if it has none of its own."""
    if target.clock.labels is None and (table.clock.labels is not None or table.clock.numbering):
        return replace(target, argument=table.argument, clock=table.clock)
    return target


def from_columns(columns: dict[Any, Any], argument: str, target: Table) -> Table:
    """A table on the target's rows, from one number or one value per row for each stock."""
    values, undated = np.empty((target.clock.rows, len(columns))), []
    for place, (name, data) in enumerate(columns.items()):
        is_constant = checks.array(data).ndim == 0
        table = _one_column([data] if is_constant else data, f"{argument}[{name!r}]")
        if table.clock.labels is None and table.clock.rows == 1:
            values[:, place] = table.values[0]
            continue
        values[:, place] = by_date(table, target, together=True)[:, 0]
        if table.clock.labels is None:
            undated.append(place)
        target = _with_rows_of(table, target)
    _warn_if_order_matters(argument, values[:, undated], target)
    return Table(argument, values, target.clock, tuple(columns))


def per_row(data: Any, argument: str, target: Table) -> NDArray[Any]:
    """One value for each of the target's rows."""
    return by_date(_one_column(data, argument), target)[:, 0]


def _one_column(data: Any, argument: str) -> Table:
    table = as_table(data, argument)
    if table.values.shape[1] != 1:
        raise PathfolioError(
            f"{argument} must have one value per row, but it has {table.values.shape[1]} columns."
        )
    return table


def by_date(
    table: Table, target: Table, kind: Kind = "levels", *, together: bool = False
) -> NDArray[Any]:
    own, wanted = table.clock, target.clock
    if own.labels is None or wanted.labels is None:
        return _by_position(table, target, together)
    if own.has_dates != wanted.has_dates:
        dated, other = (table, target) if own.has_dates else (target, table)
        raise PathfolioError(
            f"{dated.argument} has dates but {other.argument} has numeric times. Use one kind."
        )
    have, need = own.labels, wanted.labels
    if own.instants is not None and wanted.instants is not None:
        have, need = own.instants, wanted.instants
    if np.array_equal(have, need):
        return table.values
    rows = np.searchsorted(have, need).clip(max=len(have) - 1)
    if not (found := have[rows] == need).all():
        is_first = kind == "returns" and found[1:].all()
        way_out = (
            "It is not used: keep the NaN that pct_change() leaves there."
            if is_first
            else "Add the row, or cut both to the dates they share."
        )
        raise PathfolioError(
            f"{table.argument} has no row for {wanted.label(int(found.argmin()))}, which "
            f"{target.argument} has. {way_out}"
        )
    if (skips := np.diff(rows) != 1).any():
        if kind == "returns":
            raise PathfolioError(
                f"{table.argument} has a row for {own.label(int(rows[skips.argmax()]) + 1)}, which "
                f"{target.argument} lacks. Compound the returns to the dates of {target.argument}."
            )
        return np.asarray(table.values[rows])
    return table.values[rows[0] : rows[-1] + 1]


def _by_position(table: Table, target: Table, together: bool) -> NDArray[Any]:
    values = table.values
    if len(values) != target.clock.rows:
        raise PathfolioError(
            f"{table.argument} has {len(values)} rows but {target.argument} has "
            f"{target.clock.rows}. Give one for each row, or give both dates."
        )
    own, wanted = table.clock.numbering, target.clock.numbering
    if own is not None and wanted is not None and own != wanted:
        raise PathfolioError(
            f"The index of {table.argument} is {own} and that of {target.argument} is {wanted}. "
            "Give both the same index, or use reset_index(drop=True) to match them by position."
        )
    if table.order is not None:
        raise PathfolioError(
            f"{table.argument} is not in order of date, and {target.argument} has no dates to "
            f"match it by. Give {target.argument} its dates too."
        )
    if not together:
        _warn_if_order_matters(table.argument, values, target)
    return values if target.order is None else values[target.order]


def _warn_if_order_matters(argument: str, values: NDArray[Any], target: Table) -> None:
    order = target.order
    if order is not None and not np.array_equal(values, values[order], equal_nan=True):
        warn(
            f"The rows of {target.argument} were sorted by date. {argument} has no dates, so "
            f"it is taken to be in the order that {target.argument} came in. "
            "Give it dates to be sure."
        )


def by_stock(table: Table, target: Table, values: NDArray[Any]) -> NDArray[Any]:
    """The columns of `values`, which are those of `table`, in the target's order."""
    own, wanted = _names(table, target), _names(target, table)
    if own is None or wanted is None:
        if values.shape[1] != target.values.shape[1]:
            raise PathfolioError(
                f"{table.argument} has length {values.shape[1]} across the stocks, but "
                f"{target.argument} has {target.values.shape[1]} stocks. Give one value per stock."
            )
        return values
    if own == wanted:
        return values
    columns = {name: column for column, name in enumerate(own)}
    if missing := [name for name in wanted if name not in columns]:
        more = f" (and {len(missing) - 1} more)" if len(missing) > 1 else ""
        raise PathfolioError(
            f"{table.argument} has nothing for {missing[0]!r}{more}, which {target.argument} has. "
            f"Add it, or drop it from {target.argument}."
        )
    return values[:, [columns[name] for name in wanted]]


def _names(table: Table, other: Table) -> tuple[Any, ...] | None:
    """A series' labels 0, 1, 2… are names only beside stocks that bear those very numbers."""
    if table.is_numbered and other.names is not None:
        numbers = tuple(range(table.values.shape[1]))
        return numbers if set(numbers) == set(other.names) else None
    return table.names
