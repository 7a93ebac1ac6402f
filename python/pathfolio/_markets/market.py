"""Validated, aligned, read-only market data."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pathfolio._base import checks, storage
from pathfolio._base.errors import PathfolioError
from pathfolio._markets.data import MAX_GAP, Arrays, MarketData
from pathfolio._tables import align
from pathfolio._tables.clock import Clock
from pathfolio._tables.frames import Layout
from pathfolio._tables.table import Table, as_table, read_only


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

    __slots__ = ("_data",)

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
        max_gap = checks.count("max_gap", max_gap, least=0)
        last_return = checks.number(
            "delisting_return",
            delisting_return,
            "a return of at least -1",
            lambda given: given >= -1,
        )
        table = _caps_table(caps, dates)

        given = {"returns": returns, "price_returns": price_returns, "members": members}
        panels = align.beside(
            table, {name: as_table(data, name) for name, data in given.items() if data is not None}
        )
        arrays = Arrays(
            table.values,
            panels.get("returns"),
            panels.get("price_returns"),
            panels.get("members"),
            last_return,
        )
        self._data = MarketData(table, arrays, max_gap).audited()
        self._data.warn()

    @property
    def caps(self) -> NDArray[Any]:
        """The caps as given, oldest row first."""
        return self._data.arrays.caps

    @property
    def returns(self) -> NDArray[Any] | None:
        return self._data.arrays.returns

    @property
    def price_returns(self) -> NDArray[Any] | None:
        return self._data.arrays.price_returns

    @property
    def members(self) -> NDArray[Any] | None:
        return self._data.arrays.members

    @property
    def dates(self) -> NDArray[Any] | None:
        labels = self._data.table.clock.labels
        return None if labels is None else read_only(labels)

    @property
    def names(self) -> tuple[Any, ...] | None:
        return self._data.table.names

    def __repr__(self) -> str:
        (rows, stocks), clock = self.caps.shape, self._data.table.clock
        span = "" if clock.labels is None else f", {clock.label(0)} to {clock.label(rows - 1)}"
        return f"<Market of {rows} rows and {stocks} stocks{span}>"

    def __getstate__(self) -> dict[str, Any]:
        table = self._data.table
        return storage.stamp(
            data=tuple(self._data.arrays[:-1]),
            max_gap=self._data.max_gap,
            clock=(table.clock.labels, table.clock.instants),
            labels=(table.names, table.order, table.layout and tuple(table.layout), table.is_panel),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        *panels, last_return = storage.checked(state)["data"]
        caps, returns, prices, members = (
            None if each is None else read_only(each) for each in panels
        )
        assert caps is not None
        names, order, layout, is_panel = state["labels"]
        clock = Clock(len(caps), *state["clock"])
        table = Table("caps", caps, clock, names, order, layout and Layout(*layout), is_panel)
        arrays = Arrays(caps, returns, prices, members, last_return)
        self._data = MarketData(table, arrays, state["max_gap"]).audited()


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


def data_of(market: Any) -> MarketData:
    """The audited data of a market or of a bare panel."""
    return (market if isinstance(market, Market) else Market(market))._data


def unaudited_data_of(market: Any) -> MarketData:
    """The same, but that a bare panel is not scanned: a walk will say whether it needs to be."""
    if isinstance(market, Market):
        return market._data
    table = _caps_table(market, None)
    return MarketData(table, Arrays(table.values), MAX_GAP)
