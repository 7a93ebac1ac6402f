"""Ranks and additive generation on 12,600 × 504."""

from functools import partial

import numba
import numpy as np
import peers
from harness import race, report

import pathfolio as pf

CAPS = pf.simulate.gbm(12_600, 504)
RANKED = pf.Generator(lambda x: np.sum(np.sqrt(x) / (10 + x.rank())))
BLOCK = 512


@numba.njit(fastmath=True, error_model="numpy")
def reorder(order: np.ndarray, caps: peers.Floats, factors: peers.Floats) -> None:
    """Insertion from the last order, and then each stock's 1 / (10 + rank)."""
    for start in range(1, len(order)):
        stock, at = order[start], start
        while at > 0 and caps[order[at - 1]] < caps[stock]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = stock
    for at in range(len(order)):
        factors[order[at]] = 1 / (11 + at)


@numba.njit(parallel=True, fastmath=True, error_model="numpy")
def ranked_steps(caps: peers.Floats) -> peers.Floats:
    """The arguments of `peers.totals` on each row, with G after a step on the old ranks."""
    rows, d = caps.shape
    out = np.zeros((6, rows))
    for block in numba.prange((rows - 2) // BLOCK + 1):
        first = block * BLOCK
        order = np.argsort(-caps[first]).astype(np.uint32)
        factors, old_factors, mu, roots = np.zeros(d), np.zeros(d), np.ones(d), np.ones(d)
        tilts, value = np.zeros(d), 1.0
        for row in range(first, min(first + BLOCK + 1, rows)):
            factors, old_factors = old_factors, factors
            reorder(order, caps[row], factors)
            total, old_value = caps[row].sum(), value
            value = frozen = slope = curvature = 0.0
            for i in range(d):
                weight = caps[row, i] / total
                root, move = np.sqrt(weight), weight / mu[i] - 1
                share = old_factors[i] * roots[i]
                value += factors[i] * root
                frozen += old_factors[i] * root
                slope += share * move
                curvature += share * move * move
                mu[i], roots[i] = weight, root
            slope, traded = slope / (2 * old_value), 0.0
            for i in range(d):
                tilt = 0.5 + factors[i] * roots[i] / (2 * value * mu[i])
                traded += mu[i] * abs(tilt - tilts[i] / (1 + slope))
                tilts[i] = tilt
            if row > first or row == 0:
                out[0, row], out[1, row], out[2, row] = slope, value, frozen
                out[3, row], out[4, row], out[5, row] = curvature / (8 * old_value), total, traded
    return out


def with_numba() -> peers.Floats:
    slope, value, frozen, drift, total, traded = ranked_steps(CAPS)
    return peers.totals(slope[1:], np.log(value), np.log(frozen[1:]), drift[1:], total, traded[1:])


if __name__ == "__main__":
    result = pf.decompose(CAPS, RANKED)
    # This G has no paths, so the leg that the peer calls horizontal is the local time.
    names = [name.replace("horizontal_drift", "local_time") for name in peers.NAMES]
    ours = [getattr(result, name) for name in names]
    np.testing.assert_allclose(ours, with_numba(), rtol=1e-9, atol=1e-9)
    rivals = {
        "argsort": partial(np.argsort, CAPS, axis=1),
        "Numba": with_numba,
        "pathfolio": partial(pf.decompose, CAPS, RANKED),
    }
    largest = pf.Generator(lambda x: np.sum(x * (x.rank() <= 100)))
    rivals["pathfolio, on the 100 largest"] = partial(pf.decompose, CAPS, largest)
    report("Σ √x / (10 + rank), beside sorting the rows alone", race(rivals), "argsort", "Numba")

    for title, G in {
        "entropy": pf.Entropy(),
        "blended diversity": pf.Diversity(0.5).blend(0.6, window=60),
        "Σ √(x + ½ running max)": pf.Generator(
            lambda x: np.sum(np.sqrt(x + 0.5 * x.running_max()))
        ),
        "Σ √x / (10 + rank)": RANKED,
    }.items():
        generators = {"plain": G, "additive": G.additive()}
        rivals = {name: partial(pf.decompose, CAPS, each) for name, each in generators.items()}
        report(f"Additive generation of {title}", race(rivals), "additive")
