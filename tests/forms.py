"""One market in its other forms."""

import numpy as np
import pandas as pd
from panels import frame

import pathfolio as pf


def dated_market(data):
    """From what `ragged` gives, with dates and with names that sort as the columns do."""
    return pf.Market(**_frames(data), max_gap=0)


def sparse_market(data):
    """The same from one row per date and stock."""
    columns = {name: table.stack(future_stack=True) for name, table in _frames(data).items()}
    table = pd.DataFrame(columns).rename_axis(["date", "stock"])
    table = table[table.caps.notna() | table.caps.notna().groupby("stock").shift(fill_value=True)]
    return pf.Market.from_long(table, **{name: name for name in data}, max_gap=0)


def _frames(data):
    names = np.char.mod("S%02d", range(data["caps"].shape[1])).tolist()
    return {name: frame(values).set_axis(names, axis=1) for name, values in data.items()}
