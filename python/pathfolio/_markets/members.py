"""Index membership as it comes: a panel of flags, spells, or a list of names for each date."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pathfolio._base import memory
from pathfolio._base.coded import Coded, look_up
from pathfolio._base.errors import PathfolioError
from pathfolio._base.types import Indices
from pathfolio._files import words
from pathfolio._files.request import listing
from pathfolio._markets.spells import FLAGS, Spells, find_spells, spells_of_tuples
from pathfolio._tables import align, facts, frames, times
from pathfolio._tables.clock import Clock, date_order
from pathfolio._tables.long.opening import is_frame, open_source
from pathfolio._tables.long.source import Source, Wanted
from pathfolio._tables.paths import is_path
from pathfolio._tables.sparse import Sparse
from pathfolio._tables.table import Table, as_table, read_only

# A wider table is a panel of flags.
_MOST_COLUMNS = 40
_FLAG = re.compile(r"(?i)true|false|[-+]?[\d.,]+")


class Members(NamedTuple):
    # Flags for the market's rows and stocks.
    flags: Any
    # The first row and the name of each member that the market lacks.
    strangers: list[tuple[int, Any]]


NO_MEMBERS = Members(None, [])


def read_members(data: Any) -> Table | Spells:
    data = frames.native(data)
    if isinstance(data, Table | Spells):
        return data
    if isinstance(data, Mapping):
        return _of_lists(times.clock(list(data), "members"), data.values())
    if frames.is_series(data) and not frames.is_stacked(data) and _holds_names(data.dropna()[:9]):
        return _of_lists(times.index_clock(data.index, "members"), data)
    if isinstance(data, list | tuple) and data and not is_path(data):
        if spells := spells_of_tuples(data):
            return spells
        if all(isinstance(row, list | tuple | set) for row in data) and _holds_names(data[-1]):
            return _of_lists(Clock(len(data)), data)
    if is_frame(data) or (is_path(data) and not isinstance(data, list | tuple)):
        source = open_source(data, "members")
        if len(source.headings) <= _MOST_COLUMNS and (
            found := find_spells(source) or _find_lists(source)
        ):
            return found
    return as_table(data, "members")


def _holds_names(cells: Iterable[Any]) -> bool:
    def is_names(cell: Any) -> bool:
        if isinstance(cell, str):
            return not _FLAG.fullmatch(cell) or len(cell) > len("false")
        return isinstance(cell, Iterable)

    return any(map(is_names, cells))


def _find_lists(source: Source) -> Table | None:
    """Dates beside names, one or many in a cell, and no column of flags."""
    samples = {heading: source.sample(heading) for heading in source.headings}
    date = source.find(words.DATES)
    if date is None:
        date = next(iter(samples))
    others = {heading: cells for heading, cells in samples.items() if heading != date and cells}
    stock = source.find(word for word in words.IDENTIFIERS if word not in words.TICKER_LIKE)
    if stock is None:
        stock = next((each for each, cells in others.items() if _holds_names(cells)), None)
    rest = (cells for heading, cells in others.items() if heading != stock)
    if stock in (None, date) or any(_are_flags(cells) for cells in rest):
        return None
    if not isinstance(others.get(stock, [""])[0], str | int | float | np.number):
        clock = source.read(Wanted([date], [])).dates[date]
        return _of_lists(_clock_of(source, clock), source.cells(stock))
    columns = source.read(Wanted([date], [stock]))
    dates, cells = columns.dates[date], columns.labels[stock]
    _clock_of(source, dates)
    is_one_each = len(dates.codes) > dates.values.rows
    names_in = [
        [] if cell is None else [cell] if is_one_each else _split(cell) for cell in cells.values
    ]
    pairs = zip(dates.codes.tolist(), cells.codes.tolist(), strict=True)
    return _flags(dates.values, ((row, names_in[code]) for row, code in pairs))


def _are_flags(cells: list[Any]) -> bool:
    return all(str(cell).lower() in FLAGS for cell in cells)


def _clock_of(source: Source, dates: Coded) -> Clock:
    """The date of each row of the source."""
    if not len(dates.codes) or dates.codes.min() < 0:
        raise source.error(
            "a date is missing", int(dates.codes.argmin()) if len(dates.codes) else None
        )
    clock: Clock = dates.values.take(dates.codes)
    return clock


def _split(cell: Any) -> list[Any]:
    """The names in a cell: a collection, or text such as "A,B" or "['A', 'B']"."""
    if isinstance(cell, str):
        parts = (part.strip(" \t'\"") for part in re.split(r"[,;|\n]", cell.strip("[]{} ")))
        return [part for part in parts if part]
    if isinstance(cell, Iterable):
        return list(cell.tolist() if isinstance(cell, np.ndarray) else cell)
    return [] if cell is None or cell != cell else [cell]


def _of_lists(clock: Clock, cells: Iterable[Any]) -> Table:
    lists = list(map(_split, cells))
    if clock.labels is None:
        return _flags(clock, enumerate(lists))
    _, first, rows = np.unique(np.asarray(clock.moments()), return_index=True, return_inverse=True)
    date_order(clock := clock.take(first), "members")  # Refuses a missing date.
    return _flags(clock, zip(rows.tolist(), lists, strict=True))


def _flags(clock: Clock, lists: Iterable[tuple[int, list[Any]]]) -> Table:
    columns: dict[Any, int] = {}
    try:
        cells = [
            (row, columns.setdefault(it, len(columns))) for row, names in lists for it in names
        ]
    except TypeError:
        raise PathfolioError(
            "members has a list within a list. Give a flat list of names for each date."
        ) from None
    if not cells:
        raise PathfolioError("members names no stock. Give at least one.")
    flags = memory.zeros((clock.rows, len(columns)), dtype=bool)
    flags[tuple(np.transpose(cells))] = True
    return Table("members", flags, clock, tuple(columns))


def on_market(members: Table | Spells, rows: Table, stocks: Table) -> Members:
    """Lines the members up with the dates of `rows` and the names of `stocks`."""
    if isinstance(members, Spells):
        table = members.table(replace(rows, names=stocks.names))
        values, own_rows = table.values, np.arange(rows.clock.rows)
    else:
        table, (values, own_rows) = members, facts.in_force(members, rows, together=True)
    if isinstance(values, Sparse):
        return Members(values, [])
    columns = _columns(table, stocks)
    strangers = []
    if table.names is not None and columns is not None:
        for column in np.setdiff1d(np.arange(len(table.names)), columns):
            if (is_member := (values[own_rows, column] == 1) & (own_rows >= 0)).any():
                strangers.append((int(is_member.argmax()), table.names[column]))
    return Members(_spread(values, own_rows, columns, stocks.values), strangers)


def _columns(table: Table, stocks: Table) -> Indices | None:
    if table.names is None or stocks.names is None:
        if table.names is not None and len(table.names) != stocks.values.shape[1]:
            raise PathfolioError(
                f"members has {len(table.names)} names, but {stocks.argument} has none for its "
                f"{stocks.values.shape[1]} stocks. Name them, as in pf.Panel(caps, dates, names)."
            )
        return align.columns_of(table, stocks)
    if set(table.names).isdisjoint(stocks.names):
        # A file gives every name as text, and a frame may give the same code as a number.
        table, stocks = (
            replace(each, names=tuple(map(_code, each.names or ()))) for each in (table, stocks)
        )
    columns = align.columns_of(table, stocks)
    if columns is not None and (columns < 0).all():
        raise PathfolioError(
            f"members and {stocks.argument} have no stock in common: one has "
            f"{listing((table.names or ())[:3])} and the other "
            f"{listing((stocks.names or ())[:3])}. Name the stocks alike."
        )
    return columns


def _code(name: Any) -> str:
    return str(name).removesuffix(".0") if isinstance(name, float) else str(name)


def _spread(values: Any, rows: Indices, columns: Indices | None, caps: Any) -> Any:
    """`values` on those rows and columns, and False where either is -1."""
    if columns is None:
        if rows[0] >= 0 and not isinstance(caps, Sparse):
            return read_only(align.rows_of(values, rows))
        columns = np.arange(values.shape[1])
    if isinstance(caps, Sparse):
        own_rows, own_columns = (
            look_up(own.astype(np.int32), at)
            for own, at in [(rows, caps.rows()), (columns, caps.columns)]
        )
        flags = np.where((own_rows >= 0) & (own_columns >= 0), values[own_rows, own_columns], False)
        return replace(caps, values=flags)
    flags = align.rows_of(values[:, columns], rows.clip(0)).copy(order="C")
    flags[rows < 0] = flags[:, columns < 0] = False
    return read_only(flags)
