"""Time per cell and memory from small panels to large ones, and the simulators' speed."""

import timeit
from functools import partial

import numpy as np
from harness import extra_memory, race

import pathfolio as pf

G = pf.Diversity(0.1).blend(0.6, window=60)
SHAPES = [(2520, 504), (12_600, 504), (25_000, 3000), (1_000_000, 30)]


def result_bytes(caps: np.ndarray) -> int:
    """A series of zeros is never written, and takes no memory."""
    return sum(series.nbytes for series in pf.decompose(caps, G)._series if series.any())


if __name__ == "__main__":
    panels = {
        "{:,} × {:,}".format(*shape): pf.simulate.gbm(*shape, dt=10 / shape[0]) for shape in SHAPES
    }
    seconds = race({name: partial(pf.decompose, caps, G) for name, caps in panels.items()})
    per_cell = {name: seconds[name] / caps.size for name, caps in panels.items()}
    print(f"\n{G!r}. The memory of the result, then the rest in C and in Fortran order")
    for name, caps in panels.items():
        result = result_bytes(caps)
        rest = [
            extra_memory(partial(pf.decompose, np.asarray(caps, order=order), G)) - result
            for order in "CF"
        ]
        print(
            f"  {name:<16}{seconds[name] * 1e3:8.1f} ms{per_cell[name] * 1e9:6.2f} ns a cell"
            f"{per_cell[name] / per_cell['2,520 × 504']:6.2f}x the first",
            *(f"{size / caps.nbytes:7.1%}" for size in (result, *rest)),
        )

    print("\nOne call on 250 × 30, in µs: the best and the median of 2,000 rounds of 50 calls")
    for generator in (G, pf.Diversity(0.1)):
        job = partial(pf.decompose, pf.simulate.gbm(250, 30), generator)
        rounds = np.array(timeit.repeat(job, number=50, repeat=2000)) / 50 * 1e6
        print(f"  {generator!r:<44}{rounds.min():8.0f}{np.median(rounds):8.0f}")

    print("\nSimulating 12,600 × 504")
    models = {
        name: partial(getattr(pf.simulate, name), 12_600, 504) for name in pf.simulate.__all__
    }
    models["first_order"] = partial(pf.simulate.first_order, 12_600, np.zeros(504), 0.3)
    for name, taken in race(models, rounds=2).items():
        print(f"  {name:<44}{taken:8.2f} s")
