"""A row for each date and a column for each stock."""

from __future__ import annotations

from pathfolio._base.panel import Panel
from pathfolio._files import dates, numbers
from pathfolio._files.layouts import checks, grid, headings
from pathfolio._files.layouts.locate import Down
from pathfolio._files.request import Request, listing, quote
from pathfolio._files.table import Body, Row, Table


def read(table: Table, layout: Down, header: Row) -> Panel:
    request = table.request
    columns = [column for column in range(layout.width) if column != layout.date_column]
    calendars = [column for column in columns if layout.holds(column, dates.is_spelled)]
    columns = [c for c in columns if c not in calendars and not layout.numbers_rows(header, c)]
    notes = [column for column in columns if layout.holds(column, numbers.is_prose)]
    if not any(numbers.is_number(row.cell(c)) for c in columns for row in layout.sample):
        notes = [column for column in notes if not layout.holds(column, numbers.is_flag)]
    columns = sorted({*columns} - {*notes})
    above = layout.above[-headings.HEADER_ROWS :]
    headed = [column for column in columns if any(row.cell(column) for row in [header, *above])]
    found = headings.of_columns(request, layout, header, headed)
    nameless = [column for column in columns if not found.names.get(column)]
    names = found.select(request, header.line)
    checks.unique_names(request, names, dict.fromkeys(names, header.line))

    labels = [layout.date_column, *calendars, *notes, *nameless]
    marks = {cell for row in layout.sample for cell in row.cells} & numbers.COMMON_MARKS
    body = table.body(header, layout.rows, labels, names, marks)
    days, rows = dates.parse(request, body.label(layout.date_column), body.lines)
    checks.nameless_are_empty(request, body, nameless)
    _check_calendars(request, body, layout.date_column, calendars)
    _check_notes(request, body, {column: header.cell(column) for column in notes}, bool(names))
    if not names:
        raise request.error("no column holds numbers", layout.sample[0].line)
    values = numbers.parse(table, body, names)
    may_be_long = columns and 2 * len(days) <= len(rows)
    fix = f"name_column={header.cell(columns[0])!r} if that names the stocks" if may_be_long else ""
    values = grid.by_date(request, days, rows, values, body.lines, fix)
    return Panel(values, days, tuple(names.values()))


def _check_calendars(request: Request, body: Body, date_column: int, others: list[int]) -> None:
    """Bloomberg gives each stock its own column of dates, and they need not line up."""
    for column in others:
        if (differs := body.text(column) != body.text(date_column)).any():
            raise request.error(
                f"columns {date_column + 1} and {column + 1} hold different dates. "
                "Export the stocks on one calendar",
                body.lines[differs.arg_true()[0]],
            )


def _check_notes(request: Request, body: Body, notes: dict[int, str], others_remain: bool) -> None:
    """A column is left out as text only if it has no number further down."""
    for column, name in notes.items():
        text = body.text(column)
        if not others_remain or text.str.contains(f"^{numbers.NUMBER_LIKE.pattern}$").any():
            row = (~text.str.contains(numbers.MISSING)).arg_true()[0]
            cause = f"{quote(text[row])} under {quote(name)} is not a number"
            raise request.error(cause, body.lines[row])
    if notes:
        names = (name or f"column {column + 1}" for column, name in notes.items())
        request.warn(f"columns of text were left out: {listing(names)}")
