"""A ragged 25,000 × 3,000 market with top=500, monthly rebalancing and costs, and a check by bt."""

import bt
import numpy as np
import pandas as pd
from harness import extra_memory, race, report
from peers import Floats, read_once

import pathfolio as pf

P, TOP, COST = 0.5, 500, 0.001
NAMES = ("relative_return", "generator_change", "drift", "leakage", "timing", "costs", "residual")


def ragged(rows: int = 25_000, stocks: int = 3000) -> tuple[Floats, np.ndarray]:
    """Each stock lists once and delists once, and a third of the cells are unlisted."""
    caps, random = pf.simulate.gbm(rows, stocks), np.random.default_rng(0)
    for column, (before, after) in enumerate(
        random.uniform(-1 / 6, 0.457, (stocks, 2)).clip(0) * rows
    ):
        caps[: int(before), column] = caps[rows - int(after) :, column] = np.nan
    return caps, np.busday_offset("1926-01-04", np.arange(rows))


def with_numpy(caps: Floats, dates: np.ndarray) -> Floats:
    """The same sums for Diversity(P), one month at a time. It validates but looks for no halts."""
    if np.fmin.reduce(caps, axis=None) < 0 or np.fmax.reduce(caps, axis=None) == np.inf:
        raise ValueError("bad caps")
    months = dates.astype("M8[M]")
    starts = np.flatnonzero(np.append(True, months[1:] != months[:-1]))
    out = np.zeros((len(NAMES), len(caps)))
    relative, value, drift, leakage, timing, costs, residual = out
    held = np.zeros(caps.shape[1])
    for first, last in zip(starts, [*starts[1:], len(caps) - 1], strict=True):
        chosen = np.argpartition(np.nan_to_num(-caps[first]), TOP)[:TOP]
        block = np.take(caps[first : last + 1], chosen, axis=1)
        inside = block > 0
        if not inside.all():  # A stock that has left keeps its last cap.
            block = np.where(inside, block, block[inside.sum(axis=0) - 1, np.arange(TOP)])
        roots = np.sqrt(block)
        now, root = block * inside, roots * inside
        total, root_sum = now.sum(axis=1), root.sum(axis=1)
        log_g = 2 * np.log(root_sum) - np.log(total)
        value[first : last + 1] = log_g

        target = np.zeros(caps.shape[1])
        target[chosen] = root[0] / root_sum[0]
        kept = 1.0
        for _ in range(4 if first else 0):
            kept = 1 - COST * np.abs(kept * target - held).sum()
        costs[first] = np.log(kept)
        leakage[first] -= log_g[0] if first else 0

        growth = block[1:] / block[:-1]
        market = np.einsum("ij,ij->i", now[:-1], growth) / total[:-1]
        mean = np.einsum("ij,ij->i", root[:-1], growth) / root_sum[:-1]
        square = np.einsum("ij,ij,ij->i", root[:-1], growth, growth) / root_sum[:-1]
        carried = 2 * np.log(np.einsum("ij,ij->i", inside[:-1], roots[1:])) - np.log(
            market * total[:-1]
        )
        wealth = block @ (target[chosen] / block[0])
        steps = slice(first + 1, last + 1)
        relative[steps] = np.log(wealth[1:] / wealth[:-1] / market)
        drift[steps] = (1 - P) / 2 * (square - mean**2) / market**2
        timing[steps] = relative[steps] - np.log(mean / market)
        residual[steps] = np.log(mean / market) - (carried - log_g[:-1]) - drift[steps]
        leakage[steps] = carried - log_g[1:] * (
            np.arange(first + 1, last + 1) != last if last in starts else 1
        )
        held[:] = 0
        held[chosen] = target[chosen] * block[-1] / block[0] / wealth[-1]
    relative += costs
    value[:] = np.diff(value, prepend=value[0])
    return out.cumsum(axis=1)


def with_numpy_and_scan(caps: Floats, dates: np.ndarray) -> Floats:
    """Also finds the listings and the steep rises that halts and spikes are made of."""
    for first in range(0, len(caps) - 1, 32):
        block = caps[first : first + 33]
        listed = block > 0
        np.flatnonzero(listed[1:] != listed[:-1])
        np.flatnonzero(block[1:] >= 4 * block[:-1])
    return with_numpy(caps, dates)


def with_pathfolio(caps: Floats, dates: np.ndarray) -> pf.Decomposition:
    market = pf.Market(caps, dates=dates)
    return pf.decompose(market, pf.Diversity(P), top=TOP, rebalance="monthly", costs=COST)


def against_numpy() -> None:
    caps, dates = ragged()
    result, market = with_pathfolio(caps, dates), pf.Market(caps, dates=dates)
    for name, series in zip(NAMES, with_numpy(caps, dates), strict=True):
        np.testing.assert_allclose(getattr(result, name), series, atol=1e-9, err_msg=name)
    rivals = {
        "NumPy": lambda: with_numpy_and_scan(caps, dates),
        "NumPy without the scan": lambda: with_numpy(caps, dates),
        "pathfolio": lambda: with_pathfolio(caps, dates),
        "  of which Market()": lambda: pf.Market(caps, dates=dates),
        "  of which decompose()": lambda: pf.decompose(
            market, pf.Diversity(P), top=TOP, rebalance="monthly", costs=COST
        ),
        "floor: one read": lambda: read_once(caps),
    }
    report(
        f"25,000 × 3,000 with {np.isnan(caps).mean():.0%} unlisted", race(rivals, rounds=5), "NumPy"
    )
    print(f"  extra memory: {extra_memory(rivals['pathfolio']) / caps.nbytes:.1%} of the input")


def against_bt() -> None:
    prices = pd.DataFrame(
        pf.simulate.gbm(2520, 50), pd.bdate_range("2010-01-04", periods=2520)
    ).rename(columns=str)

    def with_bt() -> Floats:
        steps = [
            bt.algos.RunMonthly(),
            bt.algos.SelectAll(),
            bt.algos.WeighEqually(),
            bt.algos.Rebalance(),
        ]
        test = bt.Backtest(
            bt.Strategy("equal", steps), prices, integer_positions=False, progress_bar=False
        )
        test.run()
        return test.strategy.prices.to_numpy()[1:] / 100

    def ours() -> Floats:
        return pf.decompose(prices, pf.GeometricMean(), rebalance="monthly").wealth

    gap = np.abs(ours() / with_bt() - 1).max()
    np.testing.assert_array_less(gap, 1e-10)
    seconds = race({"bt": with_bt, "pathfolio": ours}, rounds=2)
    report(f"Equal weights on 2,520 × 50, monthly: wealth agrees to {gap:.0e}", seconds, "bt")


if __name__ == "__main__":
    against_numpy()
    against_bt()
