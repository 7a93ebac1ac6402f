"""From a CRSP extract to a `Market` in which each delisting return is earned once.

CRSP measures a delisting return from the stock's last price. A legacy file has it as DLRET, on the
row of that price or on a later one. A CIZ file has it as the return of the stock's last row. In a
market it belongs on the row after the last cap, because a stock that is not listed earns nothing.
"""

from __future__ import annotations

import numpy as np
import polars as pl

from pathfolio._base.errors import MissingPackageError, PathfolioError
from pathfolio._base.panel import Panel
from pathfolio._base.types import Flags, Floats, Indices
from pathfolio._files.dates import Dates
from pathfolio._files.formats import detect
from pathfolio._files.layouts.grid import Grid
from pathfolio._files.request import Request
from pathfolio._files.table import Table
from pathfolio._markets.crsp import extract
from pathfolio._markets.crsp.extract import Extract
from pathfolio._markets.market import Market


def recognises(request: Request) -> bool:
    try:
        with detect.plain_errors(request):
            extract.find_columns(detect.open_table(request, peek=True))
    except MissingPackageError:
        raise
    except PathfolioError:
        return False
    return True


def read(table: Table, delisting_return: float, max_gap: int) -> Market:
    records = extract.read(table)
    panels = _panels(table.request, records)
    try:
        market = Market(
            panels["caps"],
            returns=panels.get("ret"),
            price_returns=panels.get("retx"),
            delisting_return=delisting_return,
            max_gap=max_gap,
        )
    except PathfolioError as error:
        raise table.request.error(str(error).rstrip(".")) from error
    if max_gap:  # 0 asks for every gap to be a delisting
        _check_gaps(table.request, records, panels["caps"], max_gap)
    return market


def _check_gaps(request: Request, records: Extract, caps: Panel, max_gap: int) -> None:
    """After a gap that is too long for a halt the stock is new, so nobody earns the move."""
    listed = ~np.isnan(caps.values)
    resumes = (listed[1:] & ~listed[:-1]).sum(axis=0) + listed[0] > 1
    gaps: list[tuple[int, int, int]] = []
    for stock in np.flatnonzero(resumes).tolist():
        rows = np.flatnonzero(listed[:, stock])
        lengths = np.diff(rows) - 1
        gaps += [(lengths[k], stock, rows[k]) for k in np.flatnonzero(lengths > max_gap)]
    if gaps:
        length, stock, last = max(gaps)
        priced = np.flatnonzero((records.stocks == stock) & ~np.isnan(records.caps))
        later = priced[records.days[records.dated[priced]] > np.asarray(caps.dates)[last]]
        request.warn(
            f"PERMNO {records.names[stock]} resumes after {length} rows without a cap, so it "
            f"counts as delisted and its return across the gap is lost. Such gaps: {len(gaps)}",
            records.lines[later[records.dated[later].argmin()]],
            fix=f"max_gap={length} to treat them as halts",
        )


def _panels(request: Request, records: Extract) -> dict[str, Panel]:
    returns = _complete_returns(request, records)
    dlret = returns.get("dlret", np.full(len(records.lines), np.nan))
    # A record that only reports a delisting may be dated off the calendar, so it makes no row.
    regular = ~np.isnan(records.caps) | np.isnan(dlret)
    days, row_of_day = _calendar(records, regular)
    rows = row_of_day[records.dated]
    fields = {"caps": records.caps} | {k: returns[k] for k in ("ret", "retx") if k in returns}
    grid = Grid(
        request, days, records.names, rows[regular], records.stocks[regular], records.lines[regular]
    )
    values = np.column_stack([field[regular] for field in fields.values()])
    panels = dict(zip(fields, grid.spread(values), strict=True))

    last = np.full(len(records.names), -1)
    priced = ~np.isnan(records.caps)
    np.maximum.at(last, records.stocks[priced], rows[priced])
    delistings = _delistings(request, records, dlret, rows, last)
    for kind in panels.keys() - {"caps"}:
        if "dlret" not in returns:
            _pull_back_final_returns(panels[kind], last)
            continue
        stocks, final = records.stocks[delistings], returns[f"dl{kind}"][delistings]
        # With no price there is no RET, unless the user has filled it in.
        own = np.where(regular[delistings], np.nan, returns[kind][delistings])
        final = np.where(own == final, final, _compound(own, final))
        _book(panels[kind], panels["caps"], last[stocks], stocks, final)
    return {kind: Panel(panel, days, records.names) for kind, panel in panels.items()}


def _complete_returns(request: Request, records: Extract) -> dict[str, Floats]:
    """The file's returns, with a total and a delisting return wherever another implies them."""
    returns = dict(records.returns)
    for total, price in ("ret", "retx"), ("dlret", "dlretx"):
        if price in returns and total not in returns:
            request.warn(
                f"it has {price.upper()} but not {total.upper()}, so dividends are left out"
            )
            returns[total] = returns.pop(price)
    if "dlret" in returns:
        returns.setdefault("ret", np.full(len(records.lines), np.nan))
        dlretx = returns.get("dlretx", returns["dlret"])
        returns["dlretx"] = np.where(np.isnan(dlretx), returns["dlret"], dlretx)
    return returns


def _calendar(records: Extract, regular: Flags) -> tuple[Dates, Indices]:
    """The market's dates, and the row on or after each date of the file.

    A monthly file gets one row a month, though a stock's last record may be dated within it.
    """
    stocks, dated = records.stocks[regular], records.dated[regular]
    used = np.flatnonzero(np.bincount(dated))
    days = records.days[used]
    months = records.days.astype("datetime64[M]").astype(np.int64)
    ends_month = np.append(np.diff(months[used]) > 0, True)

    def once_a_month(count: int) -> bool:
        """Whether no stock has two dates in one month, among the first `count` records."""
        stock, day = stocks[:count], dated[:count]
        by_month, by_day = (pl.Series(p * len(records.names) + stock) for p in (months[day], day))
        return by_month.n_unique() == by_day.n_unique()

    # A daily file shows what it is early on, which saves a pass over all of it.
    if 1 < ends_month.sum() < len(used) and once_a_month(50_000) and once_a_month(len(dated)):
        return days[ends_month], np.searchsorted(months[used][ends_month], months)
    return days, np.searchsorted(days, records.days)


def _delistings(
    request: Request, records: Extract, dlret: Floats, rows: Indices, last: Indices
) -> Indices:
    """The one record with a DLRET of each stock that has one and was ever listed."""
    found = np.flatnonzero(~np.isnan(dlret))
    stocks = records.stocks[found]
    _, first, which = np.unique(stocks, return_index=True, return_inverse=True)
    original = found[first[which]]
    differs = (dlret[found] != dlret[original]) | (rows[found] != rows[original])
    if differs.any():
        raise request.error(
            f"PERMNO {records.names[stocks[differs.argmax()]]} has a second DLRET, "
            "but a stock is delisted once. Keep DLRET on its last row only",
            records.lines[found[differs.argmax()]],
        )
    found, stocks = found[first], stocks[first]
    early = rows[found] < last[stocks]
    if early.any():
        request.warn(
            f"PERMNO {records.names[stocks[early.argmax()]]} has prices after its DLRET. "
            f"Such delisting returns left out: {early.sum()}",
            records.lines[found[early.argmax()]],
        )
    return found[~early & (last[stocks] >= 0)]


def _book(returns: Floats, caps: Floats, last: Indices, stocks: Indices, final: Floats) -> None:
    """Compound each final return into the row after the last cap, or else the last row."""
    rows = np.minimum(last + 1, len(returns) - 1)
    change = caps[rows, stocks] / caps[np.maximum(rows - 1, 0), stocks] - 1
    earned = returns[rows, stocks]
    returns[rows, stocks] = _compound(np.where(np.isnan(earned), change, earned), final)


def _pull_back_final_returns(returns: Floats, last: Indices) -> None:
    """Where a halt ends in a delisting, move its return to the row after the last cap."""
    known = ~np.isnan(returns)
    final = len(returns) - 1 - known[::-1].argmax(axis=0)
    stocks = np.flatnonzero(known.any(axis=0) & (last >= 0) & (final > last + 1))
    stocks = stocks[~known[final[stocks] - 1, stocks]]
    source, target = (final[stocks], stocks), (last[stocks] + 1, stocks)
    returns[target] = _compound(returns[target], returns[source])
    returns[source] = np.nan


def _compound(first: Floats, second: Floats) -> Floats:
    """One return after the other, or the second alone where the first is missing."""
    return np.where(np.isnan(first), second, (1 + first) * (1 + second) - 1)
