"""All that the rest of the package may ask of a market."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from pathfolio import _core
from pathfolio._base.errors import Finding, PathfolioError
from pathfolio._base.machine import ALL_RESOURCES, Resources
from pathfolio._base.types import Floats, Indices, Mask
from pathfolio._tables.faults import in_words
from pathfolio._tables.sparse import cells_at
from pathfolio._tables.table import Table

MAX_GAP = 5


class Arrays(NamedTuple):
    """A market as the core reads it. Its panels are all arrays or all `Sparse`, or None."""

    caps: Any
    returns: Any = None
    price_returns: Any = None
    members: Any = None
    delisting_return: float = 0.0
    audit: _core.Audit | None = None


@dataclass(slots=True, eq=False)
class MarketData:
    # The caps, with the market's labels.
    table: Table
    arrays: Arrays
    max_gap: int
    # What was found as the market was made, and cannot be found again from its arrays.
    notes: tuple[Finding, ...] = ()
    # How each table was read, by its argument.
    readings: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_audited(self) -> bool:
        return self.arrays.audit is not None

    def audited(
        self, resources: Resources = ALL_RESOURCES, ways_out: Mapping[str, str] | None = None
    ) -> MarketData:
        with in_words(self.table, ways_out):
            audit = _core.Audit(self.arrays, self.max_gap, resources)
        return replace(self, arrays=self.arrays._replace(audit=audit))

    def events(self, kind: Literal["listings", "delistings", "additions"]) -> Indices:
        """The rows, and the columns. In order of row."""
        assert self.arrays.audit is not None
        return self.arrays.audit.events(kind).reshape(-1, 2).T

    def episodes(self, kind: Literal["halts", "spikes"]) -> Indices:
        """The first rows, the columns, and the lengths. In order of row."""
        assert self.arrays.audit is not None
        return self.arrays.audit.episodes(kind).reshape(-1, 3).T

    def carried_caps(self, row: int, columns: Indices) -> Floats:
        """Some caps of one row, with the last cap of each stock that is halted there."""
        rows = np.full(self.arrays.caps.shape[1], row)
        if self.is_audited:
            starts, halted, lengths = self.episodes("halts")
            now = (starts <= row) & (row < starts + lengths)
            rows[halted[now]] = starts[now] - 1
        return cells_at(self.arrays.caps, rows[columns], columns)

    def part(
        self, rows: slice, resources: Resources = ALL_RESOURCES, *, checks_returns: bool = True
    ) -> MarketData:
        """A view of some consecutive rows, with their audit. Of returns, that keeps nothing."""
        table = self.table.part(rows)
        others = (None if panel is None else panel[rows] for panel in self.arrays[1:4])
        arrays = Arrays._make((table.values, *others, self.arrays.delisting_return, None))
        notes = (_within(note, rows) for note in self.notes)
        part = replace(self, table=table, arrays=arrays, notes=(*filter(None, notes),))
        if checks_returns:
            return part.audited(resources)
        if (audit := self.arrays.audit) is not None and audit.is_uneventful():
            return replace(part, arrays=arrays._replace(audit=audit))
        caps = replace(part, arrays=arrays._replace(returns=None, price_returns=None))
        return replace(part, arrays=arrays._replace(audit=caps.audited(resources).arrays.audit))

    def universes(
        self, mask: Mask, top: int | None, buffer: int = 0, resources: Resources = ALL_RESOURCES
    ) -> _core.Universes | None:
        """None stands for every stock on every row, which is assumed until the audit."""
        if not self.is_audited:
            return None
        if self.arrays.members is not None:
            self._check_first_members()
        with in_words(self.table):
            size = None if top is None else (top, buffer)
            return _core.Universes(self.arrays, mask, size, resources)

    def listed(self, resources: Resources = ALL_RESOURCES) -> _core.Universes:
        """Every listed stock on every row, member or not."""
        with in_words(self.table):
            return _core.Universes(self.arrays._replace(members=None), None, None, resources)

    def _check_first_members(self) -> None:
        rows, _ = self.events("additions")
        if len(rows) and rows[0] > 0:
            first = self.table.clock.as_argument(int(rows[0]))
            raise PathfolioError(
                f"The universe is empty {self.table.cell(0, None)}: members has no stock before "
                f"{self.table.clock.label(int(rows[0]))}. Start there with "
                f"market.between(start={first})."
            )

    def __reduce__(self) -> tuple[Any, ...]:
        """For a worker. It gives no frame back, so it need not have the frame's library."""
        table = replace(self.table, layout=None)
        return _audited, (table, self.arrays._replace(audit=None), self.max_gap)


def _audited(table: Table, arrays: Arrays, max_gap: int) -> MarketData:
    return MarketData(table, arrays, max_gap).audited()


def _within(note: Finding, rows: slice) -> Finding | None:
    """The note with only its cases on those rows. One that names no row is about them all."""
    if not len(note.rows):
        return note
    kept = [at for at, row in enumerate(note.rows) if rows.start <= row < rows.stop]
    stocks, values = ([each[at] for at in kept if len(each)] for each in (note.stocks, note.values))
    own_rows = [note.rows[at] - rows.start for at in kept]
    return note._replace(rows=own_rows, stocks=stocks, values=values) if kept else None
