"""read_panel against polars.read_csv, and how its time grows with the size of the file."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from harness import race, report

from pathfolio import read_panel

ROWS, STOCKS = 12_600, 504


def caps(rows: int) -> pl.DataFrame:
    steps = np.random.default_rng(0).normal(0, 0.01, (rows, STOCKS))
    values = np.round(1000 * np.exp(steps.cumsum(axis=0)), 2)
    frame = pl.DataFrame(values, [f"S{stock:03}" for stock in range(STOCKS)])
    return frame.insert_column(0, pl.Series("date", np.datetime64("1970-01-01") + np.arange(rows)))


def saved(path: Path, wide: pl.DataFrame, layout: str) -> Path:
    """Write the panel, and check that it comes back."""
    frame = wide.unpivot(index="date", variable_name="ticker") if layout == "long" else wide
    frame.write_csv(path)
    panel = read_panel(path)
    assert panel.names == tuple(wide.columns[1:])
    assert np.array_equal(panel.dates, wide["date"])
    assert np.array_equal(panel.values, wide.drop("date"))
    return path


def against_polars(folder: Path) -> None:
    path = saved(folder / "caps.csv", caps(ROWS), "wide")
    assert np.array_equal(read_panel(path).values, pl.read_csv(path).drop("date"))
    seconds = race(
        {"read_panel": partial(read_panel, path), "polars.read_csv": partial(pl.read_csv, path)}
    )
    report(f"A wide CSV of {ROWS:,} × {STOCKS}", seconds, "polars.read_csv")
    ratio = seconds["read_panel"] / seconds["polars.read_csv"]
    print(f"  read_panel takes {ratio:.2f} times as long.")


def growth(folder: Path, layout: str) -> None:
    sizes = ROWS // 4, ROWS // 2, ROWS
    paths = {f"{rows:,}": saved(folder / f"{rows}.csv", caps(rows), layout) for rows in sizes}
    seconds = race({rows: partial(read_panel, path) for rows, path in paths.items()}, rounds=3)
    print(f"\nGrowth of a {layout} CSV of {STOCKS} stocks")
    for rows, taken in zip(sizes, seconds.values(), strict=True):
        print(
            f"  {rows:>6,} dates{taken * 1e3:10.0f} ms{taken / rows / STOCKS * 1e9:8.0f} ns a value"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        against_polars(Path(folder))
        growth(Path(folder), "wide")
        growth(Path(folder), "long")
