"""The columns of a text file or a sheet, read as `read_panel` reads cells."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import polars as pl

from pathfolio._base.coded import Coded, look_up
from pathfolio._base.types import Codes
from pathfolio._files import dates, numbers
from pathfolio._files.formats import detect
from pathfolio._files.layouts.locate import data_rows
from pathfolio._files.table import Body, Row, Table, distinct
from pathfolio._files.words import key
from pathfolio._tables.clock import Clock
from pathfolio._tables.long.source import Columns, Source, Wanted

# How a table of spells says that one has no end yet, or no known start.
_NO_DATE = re.compile(rf"{numbers.MISSING}|^(nat|present|current|now|open)$|(^|\D)[29]999")
_LETTER_CODES = rf"{numbers.MISSING}|^\.?[A-Z]$"
_COMMON_LETTERS = "ABCPST"


class TextSource(Source):
    def __init__(self, table: Table, must_have: str | None) -> None:
        """`must_have` is a heading that tells the header from titles."""
        self._table, self._request = table, table.request
        if not table.head:
            raise table.request.error("it is empty")
        self._header = _header(table.head, must_have)
        self.headings = list(self._header.cells)
        self._lines = np.empty(0, np.int64)

    def message(self, cause: str, record: int | None) -> str:
        line = None if record is None else int(self._lines[record])
        return str(self._request.error(cause, line))

    def sample(self, heading: Any) -> list[Any]:
        below = [row for row in self._table.head if row.position > self._header.position]
        cells = (row.cell(self.headings.index(heading)) for row in below)
        return [cell for cell in cells if not numbers.is_missing(cell)]

    def read(self, wanted: Wanted) -> Columns:
        place = self.headings.index
        texts = {heading: _Texts() for heading in [*wanted.dates, *wanted.labels]}
        numeric = {place(heading): heading for heading in sorted(wanted.numbers, key=place)}
        missing = _LETTER_CODES if wanted.has_letter_codes else numbers.MISSING
        lines: list[Any] = []
        parts: dict[Any, list[Any]] = {heading: [] for heading in numeric.values()}
        with detect.plain_errors(self._request):
            for table, body in self._bodies(wanted, map(place, texts), numeric):
                lines.append(body.lines)
                for heading, column in texts.items():
                    column.extend(body.label(place(heading)))
                values = numbers.parse(table, body, numeric, missing=missing)
                for column_parts, column_values in zip(parts.values(), values.T, strict=True):
                    column_parts.append(np.array(column_values))
            self._lines = np.concatenate(lines)
            return Columns(
                {heading: self._dates(texts[heading].coded()) for heading in wanted.dates},
                {heading: texts[heading].coded() for heading in wanted.labels},
                {heading: np.concatenate(parts.pop(heading)) for heading in numeric.values()},
            )

    def _bodies(
        self, wanted: Wanted, labels: Iterable[int], values: Iterable[int]
    ) -> Iterator[tuple[Table, Body]]:
        table, header = self._table, self._header
        below = table.rows(range(header.position + 1, len(table.lines)))
        first = next(below, None)
        if first and not any(c.isdigit() for cell in first.cells for c in cell[:1] + cell[-1:]):
            first = next(below, None)  # Units or descriptions.
        if first is None:
            raise self._request.error("there are no rows of data below the header", header.line)
        rows = data_rows(table, first.position, self.headings.index(wanted.dates[0]))
        marks = _COMMON_LETTERS if wanted.has_letter_codes else ()
        yield table, table.body(header, rows, labels, values, marks)

    def _dates(self, cells: Coded) -> Coded:
        given = [at for at, text in enumerate(cells.values) if text and not _NO_DATE.search(text)]
        places = np.full(len(cells.values), -1, np.int32)
        days = np.empty(0, "M8[D]")
        if given:
            lines = np.zeros(len(cells.values), np.int64)
            lines[cells.codes[::-1]] = self._lines[::-1]  # Where each is first met.
            texts = pl.Series([cells.values[at] for at in given])
            days, places[given] = dates.parse(self._request, texts, lines[given])
        return Coded(Clock(len(days), days), look_up(places, cells.codes))


class _Texts:
    """A column of text that comes in pieces."""

    def __init__(self) -> None:
        self._places: dict[str, int] = {}
        self._pieces: list[Codes] = []

    def extend(self, cells: pl.Series) -> None:
        texts, codes = distinct(cells)
        places = [self._places.setdefault(text, len(self._places)) for text in texts]
        self._pieces.append(look_up(np.array(places, np.int32), codes))

    def coded(self) -> Coded:
        codes, self._pieces = np.concatenate(self._pieces), []
        return Coded([text or None for text in self._places], codes)


def _header(head: list[Row], must_have: str | None) -> Row:
    for row in head:
        if must_have is not None and key(must_have) in map(key, row.cells):
            return row
    filled = [sum(map(bool, row.cells)) for row in head]
    return next(row for row, count in zip(head, filled, strict=True) if 2 * count > max(filled))
