"""The same sums as `decompose`, written by hand in NumPy and in Numba.

Each gives the cumulative relative return, generator change, drift, horizontal drift and residual,
then wealth and turnover, for φ(λμ + (1 - λ)α) on a complete panel. Each validates the caps.
"""

import math
from collections.abc import Callable

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
NAMES = (
    "relative_return",
    "generator_change",
    "drift",
    "horizontal_drift",
    "residual",
    "wealth",
    "turnover",
)


def totals(
    slope: Floats, value: Floats, jumped: Floats, drift: Floats, total: Floats, traded: Floats
) -> Floats:
    """From g·Δ, log G, log G after each vertical leg, 𝔤, the total cap and the turnover."""
    relative = np.log1p(slope)
    steps = [
        relative,
        np.diff(value),
        drift,
        jumped - value[1:],
        relative - (jumped - value[:-1]) - drift,
    ]
    out = np.zeros((len(NAMES), len(value)))
    np.cumsum(steps, axis=1, out=out[:5, 1:])
    out[5], out[6, 1:] = np.exp(out[0]) * total / total[0], traded
    return out


def numpy_diversity(caps: Floats, p: float, weight: float, window: int) -> Floats:
    total = caps.sum(axis=1)
    if not (caps.min() > 0 and np.isfinite(total).all()):
        raise ValueError("bad caps")
    mu = caps / total[:, None]
    # The window's sum moves by the newest row less the oldest.
    slow = mu.copy()
    slow[:window] -= mu[0]
    slow[window:] -= mu[:-window]
    slow[0] = window * mu[0]
    np.cumsum(slow, axis=0, out=slow)
    slow *= (1 - weight) / window

    z = weight * mu
    z += slow
    move = np.diff(mu, axis=0)
    jumped = np.add(z[:-1], weight * move, out=slow[:-1])
    jumped_sum = np.power(jumped, p, out=jumped).sum(axis=1)
    gradient = np.power(z, p, out=slow)
    power_sum = gradient.sum(axis=1)
    gradient /= z
    gradient *= (weight / power_sum)[:, None]

    slope = np.einsum("ij,ij->i", gradient[:-1], move)
    scaled = np.divide(move, z[:-1], out=z[:-1])
    drift = (
        (1 - p) / 2 * (weight * np.einsum("ij,ij,ij->i", gradient[:-1], move, scaled) - slope**2)
    )
    gradient += 1 - np.einsum("ij,ij->i", gradient, mu)[:, None]
    trade = np.divide(gradient[:-1], (1 + slope)[:, None], out=move)
    trade -= gradient[1:]
    traded = np.einsum("ij,ij->i", np.abs(trade, out=trade), mu[1:])
    return totals(slope, np.log(power_sum) / p, np.log(jumped_sum) / p, drift, total, traded)


DIVERSITY, OWN_POWER, ENTROPY, GEOMETRIC_MEAN, RUNNING_MAX = range(5)
EXP_SERIES = tuple(1 / math.factorial(n) for n in range(12, -1, -1))
BLOCK = 630

jit = numba.njit(fastmath=True, error_model="numpy", inline="always")


@jit
def terms_of(kind: int, z: Floats, p: float, out: Floats) -> None:
    """The costly part of each stock's share of G, in loops short enough for the CPU to overlap."""
    for i in range(len(z)):
        if kind == DIVERSITY:
            out[i] = np.log(z[i])
        else:
            out[i] = np.sqrt(z[i]) if kind == RUNNING_MAX else own_log(z[i])
    if kind in (DIVERSITY, OWN_POWER):
        for i in range(len(z)):
            out[i] = own_exp(p * out[i]) if kind == OWN_POWER else np.exp(p * out[i])


@jit
def own_log(x: float) -> float:
    """For normal, positive x only. Unlike the C library's, LLVM can vectorise it."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    s, series = (mantissa - 1) / (mantissa + 1), 0.0
    for n in range(19, 0, -2):
        series = series * (s * s) + 2 / n
    return exponent * np.log(2.0) + s * series


@jit
def own_exp(x: float) -> float:
    """For x of moderate size only."""
    k = np.rint(x / np.log(2.0))
    r, series = x - k * np.log(2.0), 0.0
    for coefficient in EXP_SERIES:
        series = series * r + coefficient
    return series * np.int64((np.int64(k) + 1023) << 52).view(np.float64)


def numba_loop(kind: int, with_weights: bool = False) -> Callable[..., Floats]:
    """One fused pass, parallel over blocks of time, compiled for one kind of generator.

    `RUNNING_MAX` is Σ √(μ + ½ max μ). The others are blended, unless the weight is 1.
    `DIVERSITY` alone calls the C library's exp and ln. `OWN_POWER` is the same with hand-made ones.
    """

    @numba.njit(parallel=True, fastmath=True, error_model="numpy")
    def loop(caps: Floats, p: float, weight: float, window: int, weights: Floats) -> Floats:
        rows, d = caps.shape
        out = np.zeros((7, rows))
        slope, value, jumped, drift, total, traded, least = out
        blocks = (rows + BLOCK - 1) // BLOCK
        peaks = np.zeros((blocks, d))
        for block in numba.prange(blocks):
            for k in range(block * BLOCK, min(rows, (block + 1) * BLOCK)):
                row_total, row_least = 0.0, 1.0
                for i in range(d):
                    row_total += caps[k, i]
                    row_least = min(row_least, caps[k, i])
                total[k], least[k] = row_total, row_least
                if kind == RUNNING_MAX:
                    for i in range(d):
                        peaks[block, i] = max(peaks[block, i], caps[k, i] / row_total)

        slow = 0.5 if kind == RUNNING_MAX else (1 - weight) / window
        has_path = slow != 0
        for block in numba.prange(blocks):
            first = block * BLOCK
            path, z, terms = np.zeros(d), np.empty(d), np.empty(d)
            tilt, held = np.empty(d), np.empty(d)
            if kind == RUNNING_MAX:
                for earlier in range(block):
                    path = np.maximum(path, peaks[earlier])
            else:
                for j in range(first - window, first):
                    for i in range(d):
                        path[i] += caps[max(j, 0), i] / total[max(j, 0)]

            for k in range(first, min(rows, first + BLOCK + 1)):
                old, ahead = max(k - window, 0), min(k + 1, rows - 1)
                now, before, after = 1 / total[k], 1 / total[old], 1 / total[ahead]
                for i in range(d):
                    mu = caps[k, i] * now
                    if kind == RUNNING_MAX:
                        path[i] = max(path[i], mu)
                    elif has_path:
                        path[i] += mu - caps[old, i] * before
                    z[i] = weight * mu + slow * path[i]
                terms_of(kind, z, p, terms)

                # G = F(Σ f(z)), so the gradient is a scale times f'(z).
                inner = mean = rise = bend = 0.0
                for i in range(d):
                    mu, inverse = caps[k, i] * now, 1 / z[i]
                    move = caps[ahead, i] * after - mu
                    if kind == ENTROPY:
                        inner -= z[i] * terms[i]
                        tilt[i], second = -terms[i] - 1, inverse
                    else:
                        inner += terms[i]
                        tilt[i] = inverse if kind == GEOMETRIC_MEAN else terms[i] * inverse
                        second = tilt[i] * inverse
                    mean += tilt[i] * mu
                    rise += tilt[i] * move
                    bend += second * move * move
                    z[i] += weight * move
                scale = weight / (
                    d if kind == GEOMETRIC_MEAN else inner * (2 if kind == RUNNING_MAX else 1)
                )
                base, rise, bend = 1 - scale * mean, scale * rise, scale * weight * bend
                if with_weights:
                    for i in range(d):
                        weights[k, i] = (base + scale * tilt[i]) * caps[k, i] * now
                    continue

                turnover, carry = 0.0, after / (1 + rise)
                for i in range(d):
                    share = base + scale * tilt[i]
                    turnover += abs(share * caps[k, i] * now - held[i])
                    held[i] = share * caps[ahead, i] * carry
                if k > first:
                    traded[k] = turnover
                if k == first + BLOCK:
                    break

                later = 0.0
                if has_path:
                    terms_of(kind, z, p, terms)
                    for i in range(d):
                        later += terms[i] * (-z[i] if kind == ENTROPY else 1.0)
                if kind == GEOMETRIC_MEAN:
                    value[k], jumped[k], drift[k] = inner / d, later / d, (bend - rise * rise) / 2
                elif kind in (DIVERSITY, OWN_POWER):
                    value[k], jumped[k] = np.log(inner) / p, np.log(later) / p
                    drift[k] = (1 - p) / 2 * (bend - rise * rise)
                else:
                    value[k], jumped[k] = np.log(inner), np.log(later)
                    drift[k] = bend / (4 if kind == RUNNING_MAX else 2)
                slope[k] = rise
        return out

    def run(caps: Floats, p: float = 0.0, weight: float = 1.0, window: int = 1) -> Floats:
        weights = np.empty(caps.shape if with_weights else (0, 0))
        slope, value, jumped, drift, total, traded, least = loop(caps, p, weight, window, weights)
        if not (least.min() > 0 and np.isfinite(total).all()):
            raise ValueError("bad caps")
        if with_weights:
            return weights
        jumped = jumped[:-1] if weight != 1 or kind == RUNNING_MAX else value[1:]
        return totals(slope[:-1], value, jumped, drift[:-1], total, traded[1:])

    return run


@numba.njit(parallel=True, fastmath=True)
def read_once(panel: Floats) -> float:
    """The least that any method must do: one pass over the panel, on every core."""
    cells, total = panel.ravel(), 0.0
    for i in numba.prange(len(cells)):
        total += cells[i]
    return total


def check(result: object, peer: Floats) -> None:
    for name, series in zip(NAMES, peer, strict=True):
        np.testing.assert_allclose(
            getattr(result, name), series, rtol=1e-9, atol=1e-9, err_msg=name
        )
