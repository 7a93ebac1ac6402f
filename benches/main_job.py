"""The whole call on 12,600 × 504, validation included, beside NumPy and Numba."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import peers
from harness import race, report

import pathfolio as pf
from pathfolio import _core

POOL = ThreadPoolExecutor(2)
CAPS = pf.simulate.gbm(12_600, 504)
P, WEIGHT, WINDOW = 0.1, 0.6, 60
BLENDED = pf.Diversity(P).blend(WEIGHT, window=WINDOW)
# The factor changes no result. It keeps the fused kernel from recognising the formula.
ON_TAPE = pf.Generator(
    lambda x: 2 * np.sum((WEIGHT * x + (1 - WEIGHT) * x.moving_average(WINDOW)) ** P) ** (1 / P)
)


def on(instruction_set: str, job: Callable[[], object]) -> object:
    _core.choose_instruction_set(instruction_set)
    result = job()
    _core.choose_instruction_set(_core.instruction_sets()[0])
    return result


def floors(function: str, per_cell: int) -> dict[str, Callable[[], object]]:
    """One read of the panel, and the elementary functions alone in cache, on two threads."""
    # Long enough that building a power's tables on each call does not count.
    halves = np.ones((2, CAPS.size // 14))

    def compute(values: np.ndarray) -> None:
        for _ in range(per_cell * CAPS.size // halves.size):
            # 1 is a fixed point of the powers, but the logarithm would go on to its slow path.
            if function == "log":
                values.fill(1)
            _core.apply(function, P, values)

    return {
        "floor: one read": lambda: peers.read_once(CAPS),
        f"floor: {per_cell} × {function} per cell": lambda: list(POOL.map(compute, halves)),
    }


def blended_diversity() -> None:
    frame = pd.DataFrame(
        np.asfortranarray(CAPS), pd.bdate_range("1975", periods=len(CAPS)), copy=False
    )
    numba = partial(peers.numba_loop(peers.DIVERSITY), CAPS, P, WEIGHT, WINDOW)
    expert = partial(peers.numba_loop(peers.OWN_POWER), CAPS, P, WEIGHT, WINDOW)
    numpy = partial(peers.numpy_diversity, CAPS, P, WEIGHT, WINDOW)
    built_in = partial(pf.decompose, CAPS, BLENDED)
    ours = {f"built in, {name}": partial(on, name, built_in) for name in _core.instruction_sets()}
    ours["Fortran-ordered pandas frame"] = partial(pf.decompose, frame, BLENDED)
    ours["a formula on the general tape"] = partial(pf.decompose, CAPS, ON_TAPE)
    peers.check(built_in(), numpy())
    peers.check(built_in(), expert())
    for run in ours.values():
        peers.check(run(), numba())
    seconds = race(
        {
            "NumPy": numpy,
            "Numba with the C library's exp and ln": numba,
            "Numba": expert,
            **ours,
            **floors("power", 2),
        }
    )
    report("Diversity(0.1).blend(0.6, window=60)", seconds, "Numba")


def other_generators() -> None:
    running_max = pf.Generator(lambda x: np.sum(np.sqrt(x + 0.5 * x.running_max())))
    for generator, kind, blend, floor in [
        (pf.Entropy(), peers.ENTROPY, (), ("log", 1)),
        (pf.Entropy().blend(WEIGHT, window=WINDOW), peers.ENTROPY, (WEIGHT, WINDOW), ("log", 2)),
        (pf.GeometricMean(), peers.GEOMETRIC_MEAN, (), ("log", 1)),
        (running_max, peers.RUNNING_MAX, (), ("sqrt", 2)),
        (pf.Generator(lambda x: 2 * running_max(x)), peers.RUNNING_MAX, (), ("sqrt", 2)),
    ]:
        numba, ours = (
            partial(peers.numba_loop(kind), CAPS, 0.0, *blend),
            partial(pf.decompose, CAPS, generator),
        )
        peers.check(ours(), numba())
        rivals = {
            "Numba": numba,
            "pathfolio": ours,
            "pathfolio, one thread": partial(ours, threads=1),
        }
        report(repr(generator), race({**rivals, **floors(*floor)}), "Numba")


def weights() -> None:
    numba = partial(peers.numba_loop(peers.OWN_POWER, with_weights=True), CAPS, P, WEIGHT, WINDOW)
    ours = partial(pf.weights, CAPS, BLENDED)
    np.testing.assert_allclose(ours(), numba(), atol=1e-12)
    rivals = {"Numba": numba, "pathfolio": ours, **floors("power", 1)}
    report("weights of the blended diversity", race(rivals), "Numba")


if __name__ == "__main__":
    blended_diversity()
    other_generators()
    weights()
