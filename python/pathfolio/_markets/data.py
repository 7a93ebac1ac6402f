"""All that the rest of the package may ask of a market."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from numpy.typing import NDArray

from pathfolio import _core
from pathfolio._base.errors import warn
from pathfolio._base.limits import NO_LIMITS, Limits
from pathfolio._base.types import Mask
from pathfolio._tables.faults import in_words
from pathfolio._tables.table import Table

MAX_GAP = 5


class Arrays(NamedTuple):
    """A market as the core reads it."""

    caps: NDArray[Any]
    returns: NDArray[Any] | None = None
    price_returns: NDArray[Any] | None = None
    members: NDArray[Any] | None = None
    delisting_return: float = 0.0
    audit: _core.Audit | None = None


@dataclass(slots=True, eq=False)
class MarketData:
    # The caps, with the market's labels.
    table: Table
    arrays: Arrays
    max_gap: int

    @property
    def is_audited(self) -> bool:
        return self.arrays.audit is not None

    def audited(self, limits: Limits = NO_LIMITS) -> MarketData:
        with in_words(self.table):
            audit = _core.Audit(self.arrays, self.max_gap, limits)
        return replace(self, arrays=self.arrays._replace(audit=audit))

    def universes(
        self, mask: Mask, top: int | None, limits: Limits = NO_LIMITS
    ) -> _core.Universes | None:
        """None stands for every stock on every row, which is assumed until the audit."""
        if not self.is_audited:
            return None
        with in_words(self.table):
            return _core.Universes(self.arrays, mask, top, limits)

    def __reduce__(self) -> tuple[Any, ...]:
        """For a worker. It gives no frame back, so it need not have the frame's library."""
        table = replace(self.table, layout=None)
        return _audited, (table, self.arrays._replace(audit=None), self.max_gap)

    def warn(self) -> None:
        audit, table = self.arrays.audit, self.table
        if table.clock.looks_like_yyyymmdd():
            first = table.clock.times()[0]
            warn(
                f"The rows of caps are labelled with numbers such as {first:.0f}, which count as "
                "years. If they are dates, convert them with format='%Y%m%d'."
            )
        if audit and (halts := audit.halts()):
            warn(
                f"caps has {_counted(halts, 'halt', table)}: a gap of at most {self.max_gap} "
                "rows. The last cap is carried through each. "
                "Use max_gap=0 to treat gaps as delistings."
            )
        if audit and (spikes := audit.spikes()):
            warn(
                f"caps has {_counted(spikes, 'one-row spike', table)}: a move by a factor of "
                "4 or more that the next row reverses. A bad tick inflates the drift. Nothing was "
                "changed; set it to NaN if it is one."
            )
        if padded := _core.padded_stocks(self.arrays.caps):
            warn(
                f"caps has {_counted(padded, 'flat ending', table)}: a cap that never moves again, "
                "as when a dead stock is padded with its last value. That distorts the drift. "
                "Nothing was changed; set the padding to NaN if the stock has left."
            )


def _audited(table: Table, arrays: Arrays, max_gap: int) -> MarketData:
    return MarketData(table, arrays, max_gap).audited()


def _counted(tally: tuple[int, int, int], noun: str, table: Table) -> str:
    count, row, column = tally
    return f"{count} {noun}{'s, the first' if count > 1 else ''} {table.cell(row, column)}"
