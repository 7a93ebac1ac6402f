"""Narrow panels go many rows at a time. Where a row falls among them must not matter."""

import naive
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from panels import SERIES, assert_same, random_caps

import pathfolio as pf

ROWS = 150
# On both sides of the edges of vectors, tiles and batches of terms.
EDGES = [1, 7, 8, 9, 31, 32, 33, 63, 64, 65, 66, 128, 129, ROWS - 2]
# Long runs of trading and of holding, and then short ones.
MASK = np.repeat(np.arange(9) % 2 == 0, [20, 50, 40, 1, 1, 2, 3, 1, 32])


def blended(window, on_tape=False):
    generator = pf.Generator(lambda x: np.sum(np.sqrt(x + x.moving_average(window))))
    return pf.Generator(lambda x: 2 * generator(x)) if on_tape else generator


@pytest.mark.parametrize("on_tape", [False, True])
@pytest.mark.parametrize(
    ("stocks", "window", "mask", "costs"),
    [
        (2, 1, None, 0.0),
        (5, 2, MASK, 0.0),
        (8, 64, None, 0.01),
        (13, 200, MASK, 0.0),
        (30, 60, None, 0.0),
        (33, 7, MASK, 0.01),
    ],
)
def test_every_term_equals_its_definition(stocks, window, mask, costs, on_tape, instruction_set):
    caps = random_caps(ROWS, stocks)
    if stocks > 10:
        caps[:100, -1] = caps[120:, 1] = np.nan
    expected = naive.decompose(
        naive.Market(caps),
        lambda past, _: naive.moving_average(past, window),
        None,
        mask,
        (costs, costs),
    )
    result = pf.decompose(caps, blended(window, on_tape), rebalance=mask, costs=costs)
    assert_same(result, expected, tolerance=1e-11)


@pytest.mark.parametrize("on_tape", [False, True])
@pytest.mark.parametrize("stocks", [3, 30, 100])
def test_a_shorter_panel_gives_the_same_bits(stocks, on_tape, instruction_set):
    caps, generator = random_caps(ROWS, stocks), blended(20, on_tape)
    whole = pf.decompose(caps, generator, rebalance=MASK)
    for rows in EDGES:
        start = pf.decompose(caps[:rows], generator, rebalance=MASK[:rows])
        for name in SERIES:
            assert_array_equal(getattr(start, name), getattr(whole, name)[:rows])


@pytest.mark.parametrize("row", EDGES)
def test_a_bad_cap_or_a_spike_is_found_on_any_row(row, instruction_set):
    caps = random_caps(ROWS, 30)
    # Small enough to leave the row's sum positive.
    caps[row, 29] *= -1e-3
    with pytest.raises(pf.PathfolioError, match=f"negative.*column 29 on row {row}\\b"):
        pf.decompose(caps, pf.Diversity(2))
    caps[row, 29] *= -5e3
    with pytest.warns(pf.DataWarning, match=f"spike for column 29 on row {row}\\b"):
        pf.decompose(caps, pf.Diversity(2))


@pytest.mark.parametrize(("ruin", "gap"), [(10, 11), (10, 10), (11, 10), (64, 70), (70, 64)])
def test_the_earlier_of_two_faults_is_named(ruin, gap):
    caps, signal = np.ones((ROWS, 2)), np.ones(ROWS)
    caps[ruin:, 0], signal[gap:] = 0.5, np.nan
    leveraged = pf.Generator(lambda x: np.exp(np.dot(x, [20, 0]) * pf.signal(signal)))
    fault = f"falls to zero or below on row {ruin}" if ruin <= gap else f"finite.*on row {gap}"
    with pytest.raises(pf.PathfolioError, match=fault + r"\b"):
        pf.decompose(caps, leveraged)


@pytest.mark.parametrize("unit", [1e-292, 1e288])
def test_caps_may_drift_out_of_the_range_that_can_be_summed(unit):
    caps = random_caps(ROWS, 5) * np.exp(6 * np.sin(np.arange(ROWS) / 9))[:, None]
    assert_same(pf.decompose(caps * unit, blended(5)), pf.decompose(caps, blended(5)))
