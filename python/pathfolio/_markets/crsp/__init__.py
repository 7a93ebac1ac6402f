"""CRSP's stock files. The modules here import Polars, so they are loaded on use."""

from __future__ import annotations

from os import PathLike

from pathfolio._files.forks import start_polars
from pathfolio._files.request import Request
from pathfolio._markets.data import MAX_GAP
from pathfolio._markets.market import Market


def read_crsp(
    path: str | PathLike[str],
    *,
    date_order: str | None = None,
    delisting_return: float = 0.0,
    max_gap: int = MAX_GAP,
) -> Market:
    """Read a daily or monthly CRSP stock extract, legacy or CIZ, as a `Market`.

    Stocks are named by PERMNO and caps are in thousands of dollars. A delisting return is earned
    once, on the row after the stock's last cap.

    Args:
        path: The file. Its content tells the format, not its name.
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/03.
        delisting_return: The last return of a stock that leaves without one.
        max_gap: The most rows without a cap that count as a halt, with the cap carried.
    """
    request = Request(path, date_order=date_order, offers=("date_order", "max_gap"))
    start_polars(request, "read_crsp")
    from pathfolio._files.formats import detect
    from pathfolio._markets.crsp import rules

    with detect.plain_errors(request):
        return rules.read(detect.open_table(request), delisting_return, max_gap)


def is_crsp(path: str | PathLike[str], *, sheet: str | None = None) -> bool:
    """Whether the file has the columns that `read_crsp` needs. False if it cannot be read."""
    request = Request(path, sheet=sheet)
    start_polars(request, "Reading a file")
    from pathfolio._markets.crsp import rules

    return rules.recognises(request)
