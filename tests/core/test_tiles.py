"""Narrow panels go many rows at a time. Where a row falls among them must not matter."""

import warnings

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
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


def paying(stocks, given):
    """The panels of a market whose caps also move by share issues. Some rows pay nothing."""
    random, caps = np.random.default_rng(1), random_caps(ROWS, stocks)
    prices = caps / np.roll(caps, 1, axis=0) - 1 + random.normal(0, 1e-3, caps.shape)
    totals = prices + 0.01 * (random.random(caps.shape) < 0.05)
    totals[random.random(caps.shape) < 0.01] = np.nan
    # One is lost outright, and one leaves with the portfolio still holding it.
    caps[40:, 0] = caps[101:, 1] = np.nan
    totals[40, 0] = prices[40, 0] = -1
    panels = {"caps": caps, "returns": totals, "price_returns": prices}
    return {name: panels[name] for name in ("caps", *given)}


GIVEN = [["returns"], ["price_returns"], ["returns", "price_returns"]]
PATHLESS = pf.Generator(lambda x: 2 * np.sum(np.sqrt(x)))


@pytest.mark.parametrize("given", GIVEN)
@pytest.mark.parametrize("generator", [blended(7), blended(7, on_tape=True), PATHLESS])
@pytest.mark.parametrize("costs", [0.0, 0.01])
def test_steps_with_returns_equal_their_definitions(given, generator, costs, instruction_set):
    panels = paying(9, given)
    expected = naive.decompose(
        naive.Market(**panels),
        lambda past, _: 0 * past[-1] if generator is PATHLESS else naive.moving_average(past, 7),
        None,
        MASK,
        (costs, costs),
    )
    result = pf.decompose(pf.Market(**panels), generator, rebalance=MASK, costs=costs)
    assert_same(result, expected, tolerance=1e-11)


@pytest.mark.parametrize("given", GIVEN)
@pytest.mark.parametrize("generator", [blended(20), PATHLESS])
@pytest.mark.parametrize("stocks", [5, 100])
def test_a_shorter_market_with_returns_gives_the_same_bits(given, generator, stocks):
    panels = paying(stocks, given)
    whole = pf.decompose(pf.Market(**panels), generator, rebalance=MASK)
    for rows in EDGES:
        market = pf.Market(**{name: panel[:rows] for name, panel in panels.items()})
        start = pf.decompose(market, generator, rebalance=MASK[:rows])
        for name in SERIES:
            assert_array_equal(getattr(start, name), getattr(whole, name)[:rows])


@pytest.mark.parametrize("generator", [blended(7), PATHLESS])
def test_a_step_that_pays_nothing_adds_exactly_nothing_to_dividends(generator):
    panels = paying(9, GIVEN[-1])
    result = pf.decompose(pf.Market(**panels), generator, rebalance=MASK)
    pays = (panels["returns"] != panels["price_returns"])[1:].any(axis=1)
    steps = np.diff(result.dividends)
    assert 20 < pays.sum() < ROWS - 20
    assert not steps[~pays].any()
    assert np.count_nonzero(steps) > 20


@pytest.mark.parametrize("unit", [1e-292, 1e288])
def test_caps_beside_returns_may_drift_out_of_that_range_too(unit):
    panels = paying(5, GIVEN[-1])
    level = np.exp(6 * np.sin(np.arange(ROWS) / 9))[:, None]
    caps = panels.pop("caps") * level
    panels = {name: (1 + each) * level / np.roll(level, 1) - 1 for name, each in panels.items()}
    scaled, plain = (pf.Market(each, **panels) for each in (caps * unit, caps))
    assert_same(pf.decompose(scaled, blended(5)), pf.decompose(plain, blended(5)))


@pytest.mark.parametrize("row", EDGES)
def test_a_cap_that_is_spoiled_after_the_audit_is_found_beside_returns(row):
    caps = random_caps(ROWS, 30)
    market = pf.Market(caps, returns=caps / np.roll(caps, 1, axis=0) - 1)
    caps[row, 29] *= -1e-3
    with pytest.raises(pf.PathfolioError, match=f"column 29 on row {row}\\b"):
        pf.decompose(market, pf.Diversity(2))


@pytest.mark.parametrize(("top", "every"), [(5, 1), (12, 21), (40, 21)])
@pytest.mark.parametrize("given", [[], GIVEN[-1]])
def test_a_few_columns_of_a_fortran_panel_give_the_bits_of_its_rows(top, every, given):
    random, caps = np.random.default_rng(2), random_caps(700, 60)
    prices = caps / np.roll(caps, 1, axis=0) - 1
    panels = {
        "returns": prices + 0.01 * (random.random(caps.shape) < 0.05),
        "price_returns": prices,
    }
    # Halts, and members that drop out while they are held and still earn.
    caps[random.random(caps.shape) < 0.003] = np.nan
    panels = {name: panels[name] for name in given}
    panels |= {"caps": caps, "members": np.repeat(random.random((70, 60)) < 0.9, 10, axis=0)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pf.DataWarning)
        markets = [
            pf.Market(**{name: order(panel) for name, panel in panels.items()})
            for order in (np.ascontiguousarray, np.asfortranarray)
        ]
    by_row, by_column = (
        pf.decompose(market, blended(9), top=top, rebalance=every, costs=0.001)
        for market in markets
    )
    for name in SERIES:
        assert_array_equal(getattr(by_column, name), getattr(by_row, name))


@pytest.mark.filterwarnings("ignore::pathfolio.DataWarning")
@pytest.mark.parametrize("row", [1, 8, 64, 65])
def test_wealth_keeps_its_digits_through_a_collapse(row):
    caps = np.tile([1.0, 2.0, 3.0], (ROWS, 1))
    caps[row:, 0] *= 1e-10
    result = pf.decompose(caps, pf.Generator(lambda x: np.dot(x, [1, 0, 0])))
    assert_allclose(result.wealth[: row + 1], caps[: row + 1, 0] / caps[0, 0], rtol=1e-12)


@pytest.mark.filterwarnings("ignore::pathfolio.DataWarning")
@pytest.mark.parametrize("rebalance", [1, 5])
@pytest.mark.parametrize("dwarf", [1e-20, 3e-25, 7e-33])
def test_a_giant_that_is_paid_out_whole_keeps_its_value(rebalance, dwarf):
    caps, prices = np.tile([dwarf, 1.0], (5, 1)), np.zeros((5, 2))
    caps[3:, 1], prices[3, 1] = np.nan, -1
    market = pf.Market(caps, returns=np.zeros((5, 2)), price_returns=prices)
    result = pf.decompose(market, PATHLESS, rebalance=rebalance)
    assert_allclose(result.wealth, 1, rtol=1e-12)
    assert_allclose(result.relative_return, 0, atol=1e-12)
