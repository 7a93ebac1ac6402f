"""Data frames in and out. No library of frames is imported until one of its frames turns up."""

from __future__ import annotations

import re
import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pathfolio._base.errors import PathfolioError
from pathfolio._base.extras import optional
from pathfolio._tables.clock import Clock, clock_from_array, looks_like_date

_TIME_COLUMNS = ("date", "dates", "time", "times", "datetime", "timestamp", "caldt", "datadate")
# Arrow's metadata names the column of times under this key, since its heading may not show it.
_ARROW_TIMES = b"pathfolio.times"
_FIXED_OFFSET = re.compile(r"([+-])(\d\d):?(\d\d)")


def _holds_times(name: Any, is_float: bool) -> bool:
    """Floats under a heading in capitals are a stock: DATE and TIME have both been tickers."""
    return str(name).lower() in _TIME_COLUMNS and not (is_float and str(name).isupper())


class Layout(NamedTuple):
    """What it takes to give a result back as the kind of frame that came in."""

    library: str
    columns: Any
    # The pandas index, or None.
    row_labels: Any = None
    # The library's own series, where the dates were a column.
    date_column: Any = None

    def frame(self, values: NDArray[Any], order: slice | NDArray[np.intp] | None) -> Any:
        rows = slice(None) if order is None else order
        if self.library == "pandas":
            pandas = optional("pandas", extra=None, purpose="A pandas result")
            frame = pandas.DataFrame(values, self.row_labels[rows], self.columns, copy=False)
            if self.date_column is not None:
                frame.insert(0, self.date_column.name, self.date_column.array[rows])
            return frame

        import narwhals as nw

        library: Any = self.library
        frame = nw.from_numpy(values, schema=list(self.columns), backend=library)
        if self.date_column is not None:
            name, series = self.date_column
            dates = nw.from_native(series, series_only=True)[np.arange(len(series))[rows]]
            frame = frame.with_columns(dates.alias(name)).select(name, *self.columns)
            if library == "pyarrow":
                return frame.to_native().replace_schema_metadata({_ARROW_TIMES: name})
        return frame.to_native()

    def dated(self, dates: Any, *, is_sorted: bool) -> Layout:
        """With `dates` in the place of the frame's own, so that a result lines up with its market.

        A frame that has none gets them only if its rows were sorted, which it could not show.
        """
        own, given = self._own_clock(), clock(dates, "dates")
        if (own is None and not is_sorted) or (own is not None and own.agrees_with(given)):
            return self
        labels: Any = given.as_dates()
        if self.library == "pandas":
            pandas = optional("pandas", extra=None, purpose="A pandas result")
            index = dates if isinstance(dates, pandas.DatetimeIndex) else pandas.Index(labels)
            if self.date_column is None:
                return self._replace(row_labels=index)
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
        own = None if self.row_labels is None else _index_clock(self.row_labels, "caps")
        return None if own is None or own.labels is None else own

    def _heading(self, old: Any, when: Clock) -> Any:
        """A heading under which these times are known again, and which no stock has."""
        if old is not None and (when.has_dates or _holds_times(old, is_float=True)):
            return old
        choices = ("date" if when.has_dates else "time", *_TIME_COLUMNS)
        return next(name for name in choices if name not in self.columns)


Parts = tuple[Any, Clock, tuple[Any, ...] | None, Layout | None]


def split(data: Any, argument: str) -> Parts | None:
    """The values, clock, names and layout of a frame or series. None for anything else."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(data, pandas.DataFrame):
        return _split_pandas(data, argument)
    if pandas and isinstance(data, pandas.Series):
        values = _pandas_values(data.to_frame(), argument)[:, 0]
        return values, _index_clock(data.index, argument), None, None

    import narwhals as nw

    if hasattr(data, "to_batches") or not hasattr(data, "num_rows"):
        frame = nw.from_native(data, allow_series=True, pass_through=True)
    else:
        frame = nw.from_arrow(data, backend="pyarrow")  # A record batch.
    if isinstance(frame, nw.LazyFrame):
        raise PathfolioError(f"{argument} is a lazy frame. Collect it first.")
    if isinstance(frame, nw.Series):
        values = _narwhals_values(frame.alias("value").to_frame(), argument)[:, 0]
        return values, Clock(len(values)), None, None
    return _split_narwhals(frame, argument) if isinstance(frame, nw.DataFrame) else None


def clock(dates: Any, argument: str) -> Clock:
    """A clock from any sequence of dates or times."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(dates, pandas.Index | pandas.Series):
        return _pandas_clock(pandas.Index(dates), argument)
    if not isinstance(dates, np.ndarray | list | tuple | range):
        import narwhals as nw

        series = nw.from_native(dates, allow_series=True, pass_through=True)
        if isinstance(series, nw.Series):
            return _narwhals_clock(series, argument)
    is_sequence = isinstance(dates, list | tuple)
    return clock_from_array(np.array(dates, dtype=object if is_sequence else None), argument)


def is_series(data: Any) -> bool:
    """Whether it is a pandas series, the one kind that has labels."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, pandas.Series)


def is_dated_series(data: Any) -> bool:
    return is_series(data) and type(data.index).__name__ in ("DatetimeIndex", "PeriodIndex")


def is_timed_series(data: Any) -> bool:
    """Whether its labels are dates of any kind, or fractions. Whole numbers may be names."""
    if not is_series(data) or data.empty:
        return False
    if data.index.dtype.kind == "f":
        return bool((data.index.to_numpy() % 1 > 0).any())
    return is_dated_series(data) or looks_like_date(data.index[0])


def _not_numbers(argument: str, name: Any, kind: Any) -> PathfolioError:
    return PathfolioError(
        f"{argument} has a column {name!r} of {kind}, not numbers. Drop or convert the text, "
        "pivot a long table to one column per stock, or load the file with read_panel()."
    )


def _split_pandas(frame: Any, argument: str) -> Parts:
    dates = None
    if len(frame) and type(frame.index).__name__ != "DatetimeIndex" and frame.columns.is_unique:
        for name, dtype in frame.dtypes.items():
            is_dated = dtype.kind in "MO" and looks_like_date(frame[name].iloc[0])
            if is_dated or _holds_times(name, dtype.kind == "f"):
                dates, frame = frame[name], frame.drop(columns=[name])
                break
    when = _index_clock(frame.index, argument) if dates is None else clock(dates, argument)
    layout = Layout("pandas", frame.columns, frame.index, dates)
    return _pandas_values(frame, argument), when, tuple(frame.columns.tolist()), layout


def _pandas_values(frame: Any, argument: str) -> Any:
    dtypes = set(frame.dtypes.tolist())
    if len(dtypes) == 1 and all(isinstance(d, np.dtype) and d.kind in "biuf" for d in dtypes):
        return frame.to_numpy()
    for name, dtype in frame.dtypes.items():
        if dtype.kind not in "biuf" and dtype.name != "object":
            raise _not_numbers(argument, name, dtype)
    has_objects = any(dtype.kind == "O" for dtype in dtypes)
    return frame.to_numpy(dtype=object if has_objects else np.float64, na_value=np.nan)


def _index_clock(index: Any, argument: str) -> Clock:
    if type(index).__name__ == "RangeIndex":
        return Clock(len(index), numbering=range(index.start, index.stop, index.step))
    return _pandas_clock(index, argument)


def _pandas_clock(index: Any, argument: str) -> Clock:
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if getattr(index, "tz", None) is not None:
        local, utc = index.tz_localize(None), index.tz_convert(None)
        return Clock(len(index), local.to_numpy(copy=True), utc.to_numpy(copy=True))
    return clock_from_array(index.to_numpy(), argument)


def _split_narwhals(frame: Any, argument: str) -> Parts:
    import narwhals as nw

    when, date_column = Clock(len(frame)), None
    # An Arrow table that was made from a pandas frame has its index among the columns.
    schema = getattr(frame.to_native(), "schema", None)
    metadata = getattr(schema, "pandas_metadata", None)
    stored_index = metadata["index_columns"] if metadata else []
    if marked := (getattr(schema, "metadata", None) or {}).get(_ARROW_TIMES):
        stored_index = [marked.decode()]
    for name, dtype in frame.schema.items():
        is_text = dtype == nw.String and len(frame) > 0
        is_dated = dtype in (nw.Date, nw.Datetime) or (is_text and looks_like_date(frame[name][0]))
        if is_dated or name in stored_index or _holds_times(name, dtype.is_float()):
            when, date_column = (
                _narwhals_clock(frame[name], argument),
                (name, frame[name].to_native()),
            )
            frame = frame.drop(name)
            break
    layout = Layout(str(frame.implementation), tuple(frame.columns), date_column=date_column)
    return _narwhals_values(frame, argument), when, layout.columns, layout


def _narwhals_values(frame: Any, argument: str) -> Any:
    import narwhals as nw

    schema = frame.schema
    for name, dtype in schema.items():
        is_empty = not dtype.is_numeric() and frame[name].null_count() == len(frame)
        if not (dtype.is_numeric() or dtype == nw.Boolean or is_empty):
            raise _not_numbers(argument, name, dtype)
    if not schema:
        return np.empty((len(frame), 0))
    if any(dtype != nw.Float64 for dtype in schema.values()):
        frame = frame.select(nw.all().cast(nw.Float64))
    return frame.to_numpy()


def _narwhals_clock(series: Any, argument: str) -> Clock:
    if getattr(series.dtype, "time_zone", None) is None:
        return clock_from_array(series.to_numpy(), argument)
    utc = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
    # PyArrow before 22 looks a fixed offset up among the named zones, and fails.
    if fixed := _FIXED_OFFSET.fullmatch(series.dtype.time_zone):
        minutes = int(fixed[1] + "1") * (60 * int(fixed[2]) + int(fixed[3]))
        return Clock(len(series), utc + np.timedelta64(minutes, "m"), utc)
    return Clock(len(series), series.dt.replace_time_zone(None).to_numpy(), utc)


def storable(dates: NDArray[Any]) -> NDArray[Any]:
    """Polars has no unit between the millisecond and the day."""
    is_coarse = dates.dtype.kind == "M" and np.datetime_data(dates.dtype)[0] in ("h", "m", "s")
    return dates.astype("M8[ms]") if is_coarse else dates


def from_columns(library: str, columns: dict[str, Any], index: str | None = None) -> Any:
    """A pandas or Polars frame. pandas gets the column `index` as its index."""
    extra = "files" if library == "polars" else None
    frame = optional(library, extra=extra, purpose=f"to_{library}()").DataFrame(columns)
    return frame.set_index(index) if library == "pandas" and index else frame
