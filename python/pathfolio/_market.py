"""Validated, aligned, read-only market data."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pathfolio import _align, _checks, _core, _faults, _storage
from pathfolio._clock import Clock
from pathfolio._errors import PathfolioError, warn
from pathfolio._frames import Layout
from pathfolio._table import Table, as_table, read_only

MAX_GAP = 5


class Data(NamedTuple):
    """A market as the core reads it."""

    caps: NDArray[Any]
    returns: NDArray[Any] | None = None
    price_returns: NDArray[Any] | None = None
    members: NDArray[Any] | None = None
    delisting_return: float = 0.0
    audit: _core.Audit | None = None


class Limits(NamedTuple):
    """How a call may use the machine. `poll` raises to stop it."""

    threads: int | None = None
    poll: Callable[[], None] | None = None


NO_LIMITS = Limits()


class Market:
    """Market caps, and optionally returns and index membership, on one set of dates and stocks.

    A float64 panel is kept as a view, so do not change it while the market is in use.

    Args:
        caps: One row per date and one column per stock. NaN, null or 0 means not listed.
        returns: Total returns from the row before. A missing one is the change in cap, or
            `delisting_return` if the stock has left.
        price_returns: Returns without dividends. A missing one is the total return.
        members: True where a stock may be in the universe.
        dates: Dates or numeric times, for a panel that has none.
        delisting_return: The last return of a stock that leaves without one.
        max_gap: The most rows without a cap that count as a halt, with the cap carried.
    """

    __slots__ = ("_data", "_max_gap", "_table")

    def __init__(
        self,
        caps: Any,
        *,
        returns: Any = None,
        price_returns: Any = None,
        members: Any = None,
        dates: Any = None,
        delisting_return: float = 0.0,
        max_gap: int = MAX_GAP,
    ) -> None:
        self._max_gap = _checks.count("max_gap", max_gap, least=0)
        last_return = _checks.number(
            "delisting_return",
            delisting_return,
            "a return of at least -1",
            lambda given: given >= -1,
        )
        self._table = table = _caps_table(caps, dates)

        given = {"returns": returns, "price_returns": price_returns, "members": members}
        panels = _align.beside(
            table, {name: as_table(data, name) for name, data in given.items() if data is not None}
        )
        self._data = Data(
            table.values,
            panels.get("returns"),
            panels.get("price_returns"),
            panels.get("members"),
            last_return,
        )
        self._audit()
        self._warn()

    @property
    def caps(self) -> NDArray[Any]:
        """The caps as given, oldest row first."""
        return self._data.caps

    @property
    def returns(self) -> NDArray[Any] | None:
        return self._data.returns

    @property
    def price_returns(self) -> NDArray[Any] | None:
        return self._data.price_returns

    @property
    def members(self) -> NDArray[Any] | None:
        return self._data.members

    @property
    def dates(self) -> NDArray[Any] | None:
        labels = self._table.clock.labels
        return None if labels is None else read_only(labels)

    @property
    def names(self) -> tuple[Any, ...] | None:
        return self._table.names

    def __repr__(self) -> str:
        (rows, stocks), clock = self.caps.shape, self._table.clock
        span = "" if clock.labels is None else f", {clock.label(0)} to {clock.label(rows - 1)}"
        return f"<Market of {rows} rows and {stocks} stocks{span}>"

    def _audit(self, limits: Limits = NO_LIMITS) -> None:
        with _faults.in_words(self._table):
            self._data = self._data._replace(audit=_core.Audit(self._data, self._max_gap, limits))

    def _warn(self) -> None:
        audit, table = self._data.audit, self._table
        if table.clock.looks_like_yyyymmdd():
            first = table.clock.times()[0]
            warn(
                f"The rows of caps are labelled with numbers such as {first:.0f}, which count as "
                "years. If they are dates, convert them with format='%Y%m%d'."
            )
        if audit and (halts := audit.halts()):
            warn(
                f"caps has {_counted(halts, 'halt', table)}: a gap of at most {self._max_gap} "
                "rows. The last cap is carried through each. "
                "Use max_gap=0 to treat gaps as delistings."
            )
        if audit and (spikes := audit.spikes()):
            warn(
                f"caps has {_counted(spikes, 'one-row spike', table)}: a move by a factor of "
                "4 or more that the next row reverses. A bad tick inflates the drift. Nothing was "
                "changed; set it to NaN if it is one."
            )
        if padded := _core.padded_stocks(self.caps):
            warn(
                f"caps has {_counted(padded, 'flat ending', table)}: a cap that never moves again, "
                "as when a dead stock is padded with its last value. That distorts the drift. "
                "Nothing was changed; set the padding to NaN if the stock has left."
            )

    def __getstate__(self) -> dict[str, Any]:
        table = self._table
        return _storage.stamp(
            data=tuple(self._data[:-1]),
            max_gap=self._max_gap,
            clock=(table.clock.labels, table.clock.instants),
            labels=(table.names, table.order, table.layout and tuple(table.layout), table.is_panel),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        *panels, last_return = _storage.checked(state)["data"]
        caps, returns, prices, members = (
            None if each is None else read_only(each) for each in panels
        )
        assert caps is not None
        self._data = Data(caps, returns, prices, members, last_return)
        self._max_gap = state["max_gap"]
        names, order, layout, is_panel = state["labels"]
        clock = Clock(len(caps), *state["clock"])
        self._table = Table("caps", caps, clock, names, order, layout and Layout(*layout), is_panel)
        self._audit()


def _counted(tally: tuple[int, int, int], noun: str, table: Table) -> str:
    count, row, column = tally
    return f"{count} {noun}{'s, the first' if count > 1 else ''} {table.cell(row, column)}"


def _caps_table(caps: Any, dates: Any) -> Table:
    table = as_table(caps, "caps", dates)
    if table.is_flat and isinstance(caps, np.ndarray | list | tuple):
        raise PathfolioError(
            "caps has one dimension, but it needs one row per date and one column per stock. "
            "Use reshape(-1, 1) for one stock, or reshape(1, -1) for one date."
        )
    if dates is not None and table.layout is not None:
        table.layout = table.layout.dated(dates, is_sorted=table.order is not None)
    return table


def as_market(market: Any) -> Market:
    return market if isinstance(market, Market) else Market(market)


def on_trust(caps: Any) -> Market:
    """A market that has not been scanned. A walk checks each cap, and stops at a gap or fault."""
    market = Market.__new__(Market)
    market._table = _caps_table(caps, None)
    market._data, market._max_gap = Data(market._table.values), MAX_GAP
    return market
