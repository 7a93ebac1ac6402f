"""Readers for the files that vendors and spreadsheets write.

A file goes `unpack` → `formats` (a `Table` of cells) → `layout` → `panel` or `crsp`. Those modules
import Polars, so they are loaded on use.
"""

from __future__ import annotations

from os import PathLike

from pathfolio._files.forks import start_polars
from pathfolio._files.request import Request
from pathfolio._market import MAX_GAP, Market
from pathfolio._panel import Panel

__all__ = ["is_crsp", "read_crsp", "read_panel"]


def read_panel(
    path: str | PathLike[str],
    *,
    value: str | None = None,
    sheet: str | None = None,
    name_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Panel:
    """Read one field of a CSV, TSV, Parquet or xlsx file, which may be packed, as a `Panel`.

    The table may be wide, long, or have its dates across. The result is read-only, with the oldest
    row first and NaN for missing values. An option is needed only where the file is ambiguous, and
    the error then names it.

    Args:
        path: The file. Its content tells the format, not its name.
        value: The field to read where there are several, ignoring case and spaces.
        sheet: The name of the sheet to read where several hold data.
        name_column: The heading of the column that names the stocks.
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/03.
        decimal: "." or ",", for numbers such as 1.234.
        encoding: The code page of text that is not Unicode, such as "cp1251".
    """
    request = Request(path, value, sheet, name_column, date_order, decimal, encoding)
    start_polars(request, "read_panel")
    from pathfolio._files import formats, panel

    with formats.plain_errors(request):
        return panel.read(formats.open_table(request))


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
    from pathfolio._files import crsp, formats

    with formats.plain_errors(request):
        return crsp.read(formats.open_table(request), delisting_return, max_gap)


def is_crsp(path: str | PathLike[str], *, sheet: str | None = None) -> bool:
    """Whether the file has the columns that `read_crsp` needs. False if it cannot be read."""
    request = Request(path, sheet=sheet)
    start_polars(request, "Reading a file")
    from pathfolio._files import crsp

    return crsp.recognises(request)
