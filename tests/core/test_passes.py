"""A tape runs some instructions in one pass. Which ones share a pass must not matter."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from panels import SERIES, random_caps

import pathfolio as pf

# Each kind of core, with and without a sum before it, a sum after it, and weights in that sum.
PARTS = {
    "root of a sum": lambda x, y: np.sqrt(2 * x + 3 * y),
    "root, weighted": lambda x, y: y * np.sqrt(x),
    "root of a sum, weighted": lambda x, y: y * np.sqrt(2 * x + 3 * y),
    "sum over a part": lambda x, y: (2 * x + 3 * y) / (1 + x),
    "part over a sum": lambda x, y: x / (2 * x + 3 * y),
    "sum over itself": lambda x, y: (x + y) / (x + y) + x,
    "sum over a sum, weighted": lambda x, y: y * ((x + 2 * y) / (3 * x + y)),
    "product of two sums": lambda x, y: np.exp((x + 2 * y) * (3 * x - y)),
    "square of a sum": lambda x, y: np.exp((x + y) * (x + y)),
    "sum with three readers": lambda x, y: np.sqrt(x + y) + (x + y) / x + np.exp(y * (x + y)),
}
each_part = pytest.mark.parametrize("part", PARTS.values(), ids=PARTS)


@each_part
@pytest.mark.parametrize("stocks", [2, 9, 33])
def test_weights_match_complex_step_derivatives(part, stocks, instruction_set):
    caps = random_caps(70, stocks)
    market = caps / caps.sum(axis=1, keepdims=True)
    nudged = market[:, None] + 1e-30j * np.eye(stocks)
    values = part(nudged, np.maximum.accumulate(market)[:, None]).sum(axis=2)
    gradient = values.imag * 1e30 / values.real
    expected = market * (1 + gradient - (market * gradient).sum(axis=1, keepdims=True))

    generator = pf.Generator(lambda x: np.sum(part(x, x.running_max())))
    assert_allclose(pf.weights(caps, generator), expected, rtol=0, atol=1e-13)
    change = pf.decompose(caps, generator).generator_change
    assert_allclose(change, np.log(values.real[:, 0] / values.real[0, 0]), rtol=0, atol=1e-13)


@each_part
def test_a_path_gets_the_same_bits_from_a_thread_that_only_passes_by(part, instruction_set):
    def formula(x):
        total = np.sum(part(x, x.running_max()))
        return total + total.ewma(halflife=500)

    caps, generator = random_caps(1600, 259), pf.Generator(formula)
    alone, shared = (pf.decompose(caps, generator, threads=threads) for threads in (1, 3))
    for name in SERIES:
        assert_array_equal(getattr(shared, name), getattr(alone, name))
