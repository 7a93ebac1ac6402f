"""1,000 blended generators on 2,520 × 504, beside a loop over the Numba kernel."""

import itertools

import numpy as np
import peers
from harness import race, report

import pathfolio as pf

CAPS = pf.simulate.gbm(2520, 504)
GRID = list(
    itertools.product(np.linspace(0.05, 0.95, 10), np.linspace(0.05, 0.95, 10), range(10, 110, 10))
)
KERNEL = peers.numba_loop(peers.OWN_POWER)
RESULTS = {}


def with_numba() -> None:
    RESULTS["Numba"] = [KERNEL(CAPS, *parameters)[:-1, -1] for parameters in GRID]


def with_pathfolio() -> None:
    result = pf.sweep(
        CAPS,
        [pf.Diversity(p).blend(weight, window=window) for p, weight, window in GRID],
        progress=False,
    )
    RESULTS["pathfolio"] = np.column_stack([result[name] for name in peers.NAMES[:-1]])


if __name__ == "__main__":
    seconds = race({"Numba": with_numba, "pathfolio": with_pathfolio}, rounds=1)
    np.testing.assert_allclose(RESULTS["pathfolio"], RESULTS["Numba"], rtol=1e-9, atol=1e-9)
    report("1,000 generators, their tracing included", seconds, "Numba")
