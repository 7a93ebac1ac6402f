"""The rows of a long table, on their way to sparse panels."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pathfolio._base.coded import Coded, look_up, occurring
from pathfolio._base.limits import cores
from pathfolio._base.types import Codes, Flags, Indices
from pathfolio._files.request import quote
from pathfolio._tables.clock import Clock
from pathfolio._tables.long.source import Source
from pathfolio._tables.sparse import Sparse, grouped


@dataclass
class Records:
    """Record k is of `names[stocks[k]]` on the clock's row `rows[k]`.

    The methods work in place, one field at a time, so that a large table is never there twice.
    """

    source: Source
    clock: Clock
    names: tuple[Any, ...]
    rows: Codes
    stocks: Codes
    fields: dict[str, NDArray[Any]]
    # Where each record stands in the source, once that is not its own position.
    origins: Indices | None = None

    @classmethod
    def of(cls, source: Source, dates: Coded, stocks: Coded, fields: dict[str, Any]) -> Records:
        """In order of stock and then of date, with the stocks sorted by name."""
        if not len(dates.codes):
            raise source.error("it has no rows of data")
        if dates.codes.min() < 0:
            raise source.error("a date is missing", int(dates.codes.argmin()))
        names, columns = sorted_names(source, stocks)
        records = cls(source, dates.values, names, dates.codes, columns, fields)
        records.sort()
        return records

    def origin(self, record: Any) -> int:
        return int(record if self.origins is None else self.origins[record])

    def continues(self) -> Flags:
        """For each record but the first, whether the one before is of the same stock."""
        return np.asarray(self.stocks[1:] == self.stocks[:-1])

    def sort(self) -> None:
        goes_back = (self.stocks[1:] < self.stocks[:-1]).any()
        if goes_back or (self.continues() & (self.rows[1:] < self.rows[:-1])).any():
            order = grouped(self.rows, self.clock.rows)[1]
            self.keep(order[grouped(self.stocks[order], len(self.names))[1]])

    def keep(self, records: Indices) -> None:
        """Only these, in this order. One may come twice."""
        self.rows, self.stocks = _taken(self.rows, records), _taken(self.stocks, records)
        for name in self.fields:
            self.fields[name] = _taken(self.fields[name], records)
        self.origins = records if self.origins is None else _taken(self.origins, records)

    def drop_repeats(self) -> None:
        """Leaves out exact repeats with a warning, and refuses any other."""
        repeats = np.flatnonzero(self.continues() & (self.rows[1:] == self.rows[:-1])) + 1
        if not len(repeats):
            return
        differs = np.zeros(len(repeats), bool)
        for field in self.fields.values():
            old, new = field[repeats - 1], field[repeats]
            differs |= (old != new) & ((old == old) | (new == new))
        worst = repeats[differs.argmax()]
        name, date = quote(self.names[self.stocks[worst]]), self.clock.label(self.rows[worst])
        again = f"{name} on {date} is repeated"
        if differs.any():
            cause = f"{again} with different values. Remove the wrong one"
            raise self.source.error(cause, self.origin(worst))
        cause = f"{again} with the same values. Repeats left out: {len(repeats)}"
        self.source.warn(cause, self.origin(worst))
        self.keep(np.delete(np.arange(len(self.rows)), repeats))

    def extend(self, records: Indices, counts: Any, carried: tuple[str, ...] = ()) -> None:
        """Adds so many records after each of these, on the next rows.

        They have the `carried` fields of the record that they follow, and NaN in the others.
        """
        if not len(records):
            return
        sources = np.repeat(records, counts)
        steps = np.arange(len(sources)) - np.searchsorted(sources, sources) + 1

        def extended(field: Any, new: Any) -> Any:
            return np.insert(field, sources + 1, new)

        self.rows = extended(self.rows, self.rows[sources] + steps)
        origins = np.arange(len(self.stocks)) if self.origins is None else self.origins
        self.origins = extended(origins, origins[sources])
        self.stocks = extended(self.stocks, self.stocks[sources])
        for name, field in self.fields.items():
            self.fields[name] = extended(field, field[sources] if name in carried else np.nan)

    def fill_gaps(self, longest: int, carried: tuple[str, ...]) -> None:
        """Gives each stock a record on every row of its gaps of at most that many rows."""
        gaps = np.diff(self.rows) - 1
        before = np.flatnonzero(self.continues() & (gaps > 0) & (gaps <= min(longest, 2**30)))
        self.extend(before, gaps[before], carried)

    def into_panels(self, absent: float = np.nan) -> dict[str, Sparse]:
        """A panel for each field, which it gives up."""
        starts, order = grouped(self.rows, self.clock.rows)
        columns = _taken(self.stocks, order)
        return {
            name: Sparse(
                starts, columns, _taken(self.fields.pop(name), order), len(self.names), absent
            )
            for name in list(self.fields)
        }


def sorted_names(source: Source, stocks: Coded) -> tuple[tuple[Any, ...], Codes]:
    """The different names in order, and which one each record has."""
    used = np.flatnonzero(occurring(stocks.codes, len(stocks.values))).tolist()
    if blank := [at for at in used if stocks.values[at] is None]:
        raise source.error("the stock's name is missing", int((stocks.codes == blank[0]).argmax()))
    names = list(dict.fromkeys(stocks.values[at] for at in used))
    with suppress(TypeError):  # Names of mixed types stay as they came.
        names = sorted(names)
    if source.library is None and all(isinstance(name, str) and name.isdigit() for name in names):
        names.sort(key=len)
    places = {name: place for place, name in enumerate(names)}
    table = np.array([places.get(name, -1) for name in stocks.values], np.int32)
    is_in_order = (table[used] == used).all()
    return tuple(names), stocks.codes if is_in_order else look_up(table, stocks.codes)


def _taken(values: NDArray[Any], order: Indices) -> NDArray[Any]:
    """`values[order]`, on every core."""
    out = np.empty(len(order), values.dtype)
    parts = min(cores(), len(order) // 2**20 + 1)

    def take(part: int) -> None:
        cells = slice(len(order) * part // parts, len(order) * (part + 1) // parts)
        values.take(order[cells], out=out[cells], mode="clip")

    with ThreadPoolExecutor(parts) as pool:
        list(pool.map(take, range(parts)))
    return out
