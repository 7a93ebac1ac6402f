"""A result as the kind of frame that came in."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pathfolio._base.extras import optional
from pathfolio._base.to_frames import storable
from pathfolio._tables.clock import Clock
from pathfolio._tables.times import TIME_COLUMNS, clock, holds_times, index_clock

# Arrow's metadata names the column of times under this key, since its heading may not show it.
ARROW_TIMES = b"pathfolio.times"
# These label their rows with a pandas index.
_INDEXED = ("pandas", "xarray")


class Layout(NamedTuple):
    """What it takes to give a result back as the kind of frame that came in."""

    library: str
    columns: Any
    # The pandas index, or None.
    row_labels: Any = None
    # The library's own series, where the dates were a column.
    date_column: Any = None

    def frame(self, values: NDArray[Any], order: slice | NDArray[np.intp] | None) -> Any:
        if order is not None:
            return self.take(order).frame(values, None)
        if self.library in _INDEXED:
            pandas = optional("pandas", extra=None, purpose="A pandas result")
            frame = pandas.DataFrame(values, self.row_labels, self.columns, copy=False)
            if self.date_column is not None:
                frame.insert(0, self.date_column.name, self.date_column.array)
            if self.library == "xarray":
                return optional("xarray", extra=None, purpose="An xarray result").DataArray(frame)
            return frame

        import narwhals as nw

        library: Any = self.library
        frame = nw.from_numpy(values, schema=list(self.columns), backend=library)
        if self.date_column is not None:
            name, series = self.date_column
            dates = nw.from_native(series, series_only=True)
            frame = frame.with_columns(dates.alias(name)).select(name, *self.columns)
            if library == "pyarrow":
                return frame.to_native().replace_schema_metadata({ARROW_TIMES: name})
        return frame.to_native()

    def take(self, rows: slice | NDArray[np.intp]) -> Layout:
        """For some of the rows, counted as they came in."""
        if self.library in _INDEXED:
            dates = None if self.date_column is None else self.date_column.iloc[rows]
            return self._replace(row_labels=self.row_labels[rows], date_column=dates)
        if self.date_column is None:
            return self

        import narwhals as nw

        name, series = self.date_column
        dates = nw.from_native(series, series_only=True)[np.arange(len(series))[rows]]
        return self._replace(date_column=(name, dates.to_native()))

    def dated(self, dates: Any, *, is_sorted: bool) -> Layout:
        """With `dates` in the place of the frame's own, so that a result lines up with its market.

        A frame that has none gets them only if its rows were sorted, which it could not show.
        """
        own, given = self._own_clock(), clock(dates, "dates")
        if (own is None and not is_sorted) or (own is not None and own.agrees_with(given)):
            return self
        labels: Any = given.as_dates()
        if self.library in _INDEXED:
            pandas = optional("pandas", extra=None, purpose="A pandas result")
            index = dates if isinstance(dates, pandas.DatetimeIndex) else pandas.Index(labels)
            if self.date_column is None:
                named = index.rename(self.row_labels.name) if self.library == "xarray" else index
                return self._replace(row_labels=named)
            name = self._heading(self.date_column.name, given)
            return self._replace(date_column=pandas.Series(index, name=name))

        import narwhals as nw

        library: Any = self.library
        name = self._heading(self.date_column and self.date_column[0], given)
        values = labels.tolist() if labels.dtype.kind == "O" else storable(labels)
        series = nw.new_series(name, values, backend=library)
        return self._replace(date_column=(name, series.to_native()))

    def _own_clock(self) -> Clock | None:
        if self.date_column is not None:
            is_pandas = self.library == "pandas"
            return clock(self.date_column if is_pandas else self.date_column[1], "caps")
        own = None if self.row_labels is None else index_clock(self.row_labels, "caps")
        return None if own is None or own.labels is None else own

    def _heading(self, old: Any, when: Clock) -> Any:
        """A heading under which these times are known again, and which no stock has."""
        if old is not None and (when.has_dates or holds_times(old, is_float=True)):
            return old
        choices = ("date" if when.has_dates else "time", *TIME_COLUMNS)
        return next(name for name in choices if name not in self.columns)
