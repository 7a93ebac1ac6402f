"""The records of a CRSP stock file, in the legacy format or in the newer one, CIZ."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pathfolio._base.types import Floats, Indices
from pathfolio._files import dates, numbers
from pathfolio._files.layouts import grid, locate
from pathfolio._files.request import quote
from pathfolio._files.table import Body, Row, Table
from pathfolio._files.words import key

# The headings of each item, the preferred one first.
ITEMS = {
    "permno": ("permno",),
    "date": ("dlycaldt", "mthcaldt", "date", "caldt", "yyyymmdd", "yyyymm"),
    "delisted": ("dlydelflg",),
    "cap": ("dlycap", "mthcap"),
    "prc": ("dlyprc", "mthprc", "prc"),
    "shrout": ("shrout",),
    "ret": ("dlyret", "mthret", "ret"),
    "retx": ("dlyretx", "mthretx", "retx"),
    "dlret": ("dlret",),
    "dlretx": ("dlretx",),
}
LABELS = ("permno", "date", "delisted")

# Why a return is missing is given as one of these numbers or, by way of SAS, as a letter.
MISSING_CODES = (-44, -55, -66, -77, -88, -99)
COMMON_LETTERS = "ABCPST"
MISSING = rf"{numbers.MISSING}|^\.?[A-Z]$"


@dataclass(frozen=True)
class Extract:
    """One entry for each row of the file: its date is `days[dated]`, its PERMNO `names[stocks]`."""

    lines: Indices
    days: dates.Dates
    dated: Indices
    names: tuple[str, ...]
    stocks: Indices
    caps: Floats
    returns: dict[str, Floats]  # those of ret, retx, dlret and dlretx that the file has


def find_columns(table: Table) -> tuple[Row, dict[str, int]]:
    """The header, and the column of each item to read."""
    request = table.request
    header = next((row for row in table.head if "permno" in map(key, row.cells)), None)
    if header is None:
        cause = "it has no PERMNO column, so it is no CRSP extract. Use read_panel"
        raise request.error(cause if table.head else "it is empty")
    headings, columns = [key(cell) for cell in header.cells], {}
    for item, spellings in ITEMS.items():
        if heading := next((word for word in spellings if word in headings), None):
            columns[item] = headings.index(heading)
            if headings.count(heading) > 1:
                raise request.error(f"two columns have the heading {heading.upper()}", header.line)
    if "date" not in columns:
        raise request.error("it needs the column date, DlyCalDt or MthCalDt", header.line)
    if "cap" in columns:
        columns = {item: c for item, c in columns.items() if item not in ("prc", "shrout")}
    elif not {"prc", "shrout"} <= columns.keys():
        raise request.error("caps need the columns PRC and SHROUT, DlyCap or MthCap", header.line)
    return header, columns


def read(table: Table) -> Extract:
    request = table.request
    header, columns = find_columns(table)
    below = table.rows(range(header.position + 1, len(table.lines)))
    first = next(below, None)
    if first and not any(map(numbers.is_number, first.cells)):  # units or descriptions
        first = next(below, None)
    if first is None:
        raise request.error("there are no rows of data below the header", header.line)
    rows = locate.data_rows(table, first.position, columns["date"])
    numeric = {
        c: item for item, c in sorted(columns.items(), key=lambda e: e[1]) if item not in LABELS
    }
    labels = [columns[item] for item in LABELS if item in columns]
    body = table.body(header, rows, labels, numeric, marks=COMMON_LETTERS)

    days, dated = dates.parse(request, body.label(columns["date"]), body.lines)
    names, stocks = _permnos(table, body, columns["permno"])
    values = numbers.parse(table, body, {c: header.cells[c] for c in numeric}, missing=MISSING)
    items = dict(zip(numeric.values(), values.T, strict=True))
    for column, item in numeric.items():
        if "ret" in item:
            items[item][np.isin(items[item], MISSING_CODES)] = np.nan
        # A negative price is the midpoint of bid and ask.
        floor = -1 if "ret" in item else -np.inf if item == "prc" else 0
        if (low := items[item] < floor).any():
            cause = f"{header.cells[column]} is {items[item][low][0]:g}, which is below {floor}"
            raise request.error(cause, body.lines[low.argmax()])

    caps = items["cap"] if "cap" in items else np.abs(items["prc"]) * items["shrout"]
    caps[caps == 0] = np.nan
    if "delisted" in columns:  # such a row values what the holders got: it cannot be bought
        caps[(body.text(columns["delisted"]) == "Y").to_numpy()] = np.nan
    if np.isnan(caps).all():
        raise request.error("every cap is missing")
    returns = {item: column for item, column in items.items() if "ret" in item}
    return Extract(body.lines, days, dated, names, stocks, caps, returns)


def _permnos(table: Table, body: Body, column: int) -> tuple[tuple[str, ...], Indices]:
    # A column with a gap goes through pandas as floats.
    spellings, stocks = grid.stocks(table.request, body.label(column), body.lines)
    digits = [spelling.removesuffix(".0") for spelling in spellings]
    for place, permno in enumerate(digits):
        if not (permno.isascii() and permno.isdigit() and len(permno) < 10):
            line = body.lines[(stocks == place).argmax()]
            raise table.request.error(f"{quote(permno)} is not a PERMNO", line)
    permnos, places = np.unique(np.array(digits, np.int64), return_inverse=True)
    return tuple(map(str, permnos)), places[stocks]
