"""From a file in the shape of CRSP's daily one to a top-1,000 monthly decomposition with costs.

    python benches/crsp.py [--share 6] [--csv]

`--share 1` is the full size: 100 million rows, 25,000 days and 35,000 stocks. Each job runs in a
process of its own, so that its peak memory can be told. Linux only.
"""

import argparse
import multiprocessing
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl
from harness import extra_memory

import pathfolio as pf

DAYS, STOCKS, ROWS = 25_000, 35_000, 100_000_000


def stocks_of(share: int) -> Iterator[pl.DataFrame]:
    """A thousand stocks at a time, with dividends, halts and a delisting row at each end."""
    random = np.random.default_rng(0)
    calendar = np.busday_offset("1926-01-04", np.arange(DAYS))
    for first in range(0, STOCKS // share, 1000):
        count = min(1000, STOCKS // share - first)
        lives = 20 + random.exponential(1.14 * ROWS / STOCKS, count).astype(int)
        births = random.integers(-lives // 2, DAYS - 20)
        births[0], lives[0] = 0, DAYS + 1
        starts, ends = births.clip(0), np.minimum(births + lives, DAYS)
        lengths = ends - starts
        offsets = np.cumsum(lengths) - lengths
        rows = np.arange(lengths.sum()) + np.repeat(starts - offsets, lengths)
        moves = 0.02 * random.standard_normal(len(rows))
        logs = moves.cumsum()
        logs += np.repeat(random.normal(12, 2, count) - logs[offsets], lengths)
        caps, price = np.exp(logs).round(2), np.expm1(moves).round(6)
        total = price + 0.005 * (random.random(len(rows)) < 1 / 63)
        is_last = rows + 1 == np.repeat(births + lives, lengths)
        is_halted = (random.random(len(rows)) < 1e-4) & (rows > 0) & ~is_last
        caps[is_last | is_halted] = total[is_halted] = price[is_halted] = np.nan
        yield pl.DataFrame(
            {
                "permno": np.repeat(10_000 + first + np.arange(count, dtype=np.int32), lengths),
                "dlycaldt": calendar[rows],
                "dlycap": caps,
                "dlyret": total,
                "dlyretx": price,
            },
            nan_to_null=True,
        )


def write(path: Path, share: int) -> None:
    frame = pl.concat(stocks_of(share), rechunk=False)
    (frame.write_csv if path.suffix == ".csv" else frame.write_parquet)(path)
    print(f"{frame.height:,} rows, {path.stat().st_size / 1e9:.2f} GB on disk")


def polars_alone(path: Path) -> object:
    return (
        pl.read_csv(path, try_parse_dates=True) if path.suffix == ".csv" else pl.read_parquet(path)
    )


def decomposition(path: Path) -> object:
    warnings.simplefilter("ignore", pf.DataWarning)
    market = pf.read_crsp(path)
    return pf.decompose(market, pf.Diversity(0.5), top=1000, rebalance="monthly", costs=0.001)


def measure(job: Callable[[Path], object], path: Path) -> tuple[float, int]:
    start = time.perf_counter()
    peak = extra_memory(lambda: job(path))
    return time.perf_counter() - start, peak


def apart(job: Callable[..., object], *arguments: object) -> object:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=int, default=6)
    parser.add_argument("--csv", action="store_true")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "crsp.csv" if options.csv else "crsp.parquet")
        apart(write, path, options.share)
        jobs = polars_alone, decomposition
        runs = [[apart(measure, job, path) for job in jobs] for _ in range(options.rounds)]
    best = np.min(runs, axis=0)
    for job, (seconds, peak), ratios in zip(jobs, best, best / best[0], strict=True):
        print(
            f"  {job.__name__:<16}{seconds:8.2f} s {ratios[0]:6.2f}x"
            f"{peak / 1e9:10.2f} GB {ratios[1]:6.2f}x"
        )


if __name__ == "__main__":
    main()
