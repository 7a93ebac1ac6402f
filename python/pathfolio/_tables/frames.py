"""Data frames, taken apart. No library of frames is imported until one of its frames turns up."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from pathfolio._base.errors import PathfolioError
from pathfolio._tables.clock import Clock, looks_like_date
from pathfolio._tables.headings import row_numbers
from pathfolio._tables.layout import ARROW_TIMES, Layout
from pathfolio._tables.times import clock, holds_times, index_clock, labels_times, period_starts_of

Parts = tuple[Any, Clock, tuple[Any, ...] | None, Layout | None]


def native(data: Any) -> Any:
    """What is inside a narwhals wrapper, and an xarray of one dimension as a series or an array."""
    narwhals, xarray = sys.modules.get("narwhals"), sys.modules.get("xarray")
    if narwhals and isinstance(data, narwhals.DataFrame | narwhals.LazyFrame | narwhals.Series):
        return data.to_native()
    if xarray and isinstance(data, xarray.DataArray) and data.ndim == 1:
        return data.to_series() if data.dims[0] in data.indexes else data.to_numpy()
    return data


def split(data: Any, argument: str) -> Parts | None:
    """The values, clock, names and layout of a frame or series. None for anything else."""
    pandas, xarray = sys.modules.get("pandas"), sys.modules.get("xarray")
    if pandas and isinstance(data, pandas.DataFrame):
        return _split_pandas(data, argument)
    if pandas and isinstance(data, pandas.Series):
        values = _pandas_values(data.to_frame(), argument)[:, 0]
        return values, index_clock(data.index, argument), None, None
    if xarray and isinstance(data, xarray.DataArray):
        return _split_xarray(data, argument) if data.ndim == 2 else None

    import narwhals as nw

    frame = wrapped(data)
    if isinstance(frame, nw.LazyFrame):
        return split(frame.collect().to_native(), argument)
    if isinstance(frame, nw.Series):
        values = _narwhals_values(frame.alias("value").to_frame(), argument)[:, 0]
        return values, Clock(len(values)), None, None
    return _split_narwhals(frame, argument) if isinstance(frame, nw.DataFrame) else None


def wrapped(data: Any) -> Any:
    """A frame or series of any library in narwhals' wrapper, and anything else as it is."""
    import narwhals as nw

    if hasattr(data, "to_batches") or not hasattr(data, "num_rows"):
        return nw.from_native(data, allow_series=True, pass_through=True)
    return nw.from_arrow(data, backend="pyarrow")  # A record batch.


def is_stacked(data: Any) -> bool:
    """Whether it is a pandas series indexed by date and stock, in either order."""
    if not is_series(data) or data.index.nlevels != 2 or data.empty:
        return False
    return any(map(labels_times, data.index.levels))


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
        "or use Market.from_long() for a table with one row per date and stock."
    )


def _split_pandas(frame: Any, argument: str) -> Parts:
    dates = None
    if len(frame) and type(frame.index).__name__ != "DatetimeIndex" and frame.columns.is_unique:
        for name, dtype in frame.dtypes.items():
            is_dated = dtype.kind in "MO" and (
                looks_like_date(frame[name].iloc[0]) or str(dtype).startswith("period")
            )
            if is_dated or holds_times(name, dtype.kind == "f"):
                dates, frame = frame[name], frame.drop(columns=[name])
                break
    if numbering := row_numbers(
        frame.columns.tolist(), lambda name: frame[name].to_numpy(), argument
    ):
        frame = frame.drop(columns=numbering)
    when = index_clock(frame.index, argument) if dates is None else clock(dates, argument)
    layout = Layout("pandas", frame.columns, frame.index, dates)
    return _pandas_values(frame, argument), when, tuple(frame.columns.tolist()), layout


def _split_xarray(array: Any, argument: str) -> Parts:
    def is_time(dimension: Any) -> int:
        """2 for times, 0 for names, and 1 where the labels do not tell."""
        index = array.indexes.get(dimension)
        if holds_times(dimension, is_float=False) or (index is not None and labels_times(index)):
            return 2
        return 0 if index is not None and index.dtype.kind == "O" else 1

    array = array.transpose(*sorted(array.dims, key=is_time, reverse=True))
    frame, (rows, stocks) = array.to_pandas(), array.dims
    when = index_clock(frame.index, argument) if rows in array.indexes else Clock(len(frame))
    names = tuple(frame.columns.tolist()) if stocks in array.indexes else None
    layout = Layout("xarray", frame.columns, frame.index) if array.indexes else None
    return array.to_numpy(), when, names, layout


def _pandas_values(frame: Any, argument: str) -> Any:
    dtypes = set(frame.dtypes.tolist())
    if len(dtypes) == 1 and all(isinstance(d, np.dtype) and d.kind in "biuf" for d in dtypes):
        return frame.to_numpy()
    for name, dtype in frame.dtypes.items():
        if dtype.kind not in "biuf" and dtype.name != "object":
            raise _not_numbers(argument, name, dtype)
    has_objects = any(dtype.kind == "O" for dtype in dtypes)
    return frame.to_numpy(dtype=object if has_objects else np.float64, na_value=np.nan)


def _split_narwhals(frame: Any, argument: str) -> Parts:
    import narwhals as nw

    when, date_column = Clock(len(frame)), None
    # An Arrow table that was made from a pandas frame has its index among the columns.
    schema = getattr(frame.to_native(), "schema", None)
    metadata = getattr(schema, "pandas_metadata", None)
    stored_index = metadata["index_columns"] if metadata else []
    if marked := (getattr(schema, "metadata", None) or {}).get(ARROW_TIMES):
        stored_index = [marked.decode()]
    for name, dtype in frame.schema.items():
        is_text = dtype == nw.String and len(frame) > 0
        is_dated = dtype in (nw.Date, nw.Datetime) or (is_text and looks_like_date(frame[name][0]))
        starts = None if dtype.is_float() else period_starts_of(frame, name)
        if starts is not None:
            frame, is_dated = frame.with_columns(starts), True
        if is_dated or name in stored_index or holds_times(name, dtype.is_float()):
            when, date_column = clock(frame[name], argument), (name, frame[name].to_native())
            frame = frame.drop(name)
            break
    numbering = row_numbers(frame.columns, lambda name: frame[name].to_numpy(), argument)
    numbering += [n for n in stored_index if n in frame.columns and frame[n].dtype.is_numeric()]
    frame = frame.drop({*numbering}) if numbering else frame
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
