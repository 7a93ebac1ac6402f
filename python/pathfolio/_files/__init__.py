"""Readers for the files that vendors and spreadsheets write.

A file goes `formats` (bytes to a `Table` of cells) → `layouts` (cells to a `Panel`). Those import
Polars, so they are loaded on use.
"""

from __future__ import annotations

from os import PathLike

from pathfolio._base.panel import Panel
from pathfolio._files.forks import start_polars
from pathfolio._files.request import Request

__all__ = ["read_panel"]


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
    from pathfolio._files.formats import detect
    from pathfolio._files.layouts.read import read

    with detect.plain_errors(request):
        return read(detect.open_table(request))
