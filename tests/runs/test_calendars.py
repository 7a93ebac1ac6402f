"""Schedules, and weights, signals and rates on dates of their own."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from panels import assert_same, frame, ragged, random_caps

import pathfolio as pf

CAPS, EQUAL = frame(random_caps(300, 3)), pf.GeometricMean()


def trading_days(rebalance, caps=CAPS):
    return list(caps.index[np.flatnonzero(pf.decompose(caps, EQUAL, rebalance=rebalance).turnover)])


@pytest.mark.parametrize(
    ("name", "offset"),
    [("week-end", "W-FRI"), ("month-end", "BME"), ("quarter-end", "BQE"), ("year-end", "BYE")],
)
def test_a_period_ends_on_its_last_row(name, offset):
    assert trading_days(name) == list(pd.date_range(CAPS.index[0], CAPS.index[-2], freq=offset))


def test_daily_is_the_first_row_of_each_day():
    bars = frame(random_caps(9, 3), freq="8h")
    assert trading_days("daily", bars) == list(bars.index[[3, 6]])


@pytest.mark.parametrize("kind", [list, set, np.array, pd.to_datetime, pl.Series])
def test_a_date_on_a_weekend_rebalances_on_the_next_row(kind):
    dates = ["2020-02-29", "2019-01-01", "2020-03-31", "2030-01-01"]
    assert trading_days(kind(dates)) == list(pd.to_datetime(["2020-03-02", "2020-03-31"]))


def test_a_dated_mask_loses_no_weekend():
    days = pd.date_range("2020-01-01", "2021-12-31")
    assert trading_days(pd.Series(days.is_month_end, days)) == trading_days(days[days.is_month_end])
    with pytest.warns(pf.DataWarning, match="No date of rebalance"):
        assert trading_days(["1999-01-01"]) == []


def test_weights_on_few_dates_drift_in_between_and_start_in_the_bond():
    caps = frame(np.array([[1.0, 1, 5], [1, 1, 5], [2, 1, 5], [4, 1, 5], [2, 1, 5]]), "2021-03-03")
    weights = pd.DataFrame(
        {"S1": [0.5, 0], "S0": [0.5, 0.5]}, pd.to_datetime(["2021-03-04", "2021-03-06"])
    )
    assert_allclose(pf.wealth(caps, weights), [1, 1, 1.5, 2.5, 1.875])
    assert_allclose(pf.wealth(caps, dict(weights.items())), [1, 1, 1.5, 2.5, 1.875])
    assert_allclose(pf.wealth(caps, weights, rebalance=1), [1, 1, 1.5, 2.25, 1.6875])
    assert pf.wealth(caps, weights, costs=0.01)[1] == pytest.approx(1 / 1.01)
    stocks, bond = pf.holdings(caps, weights)
    assert_allclose(stocks["S0"], [0, 0.5, 0.5, 0.3125, 0.3125])
    assert_allclose(bond, [1, 0, 0, 1.25, 1.25], atol=1e-15)
    drifted = stocks * caps / pf.wealth(caps, weights)[:, None]
    assert_allclose(pf.excess_growth(caps, weights), pf.excess_growth(caps, drifted))


def test_monthly_weights_are_a_monthly_schedule_across_blocks():
    market = pf.Market(frame(ragged(1100, 260, seed=1, churn=0.0002)["caps"]), max_gap=0)
    weights = pf.weights(market, EQUAL, rebalance="monthly")
    firsts = weights[~weights.index.to_period("M").duplicated()]
    wealth = pf.decompose(market, EQUAL, rebalance="monthly").wealth
    assert_allclose(pf.wealth(market, firsts), wealth)
    stocks, bond = pf.holdings(market, firsts)
    assert_allclose(np.nansum(stocks * market.caps, axis=1) + bond, wealth)


def test_a_signal_and_a_rate_hold_until_the_next():
    monthly = pd.Series(
        np.linspace(0.01, 0.05, 16), pd.date_range("2019-12", periods=16, freq="ME")
    )
    daily = monthly.reindex(CAPS.index, method="ffill")
    assert_allclose(*(pf.wealth(CAPS, {"S0": 0.5}, rate=rate) for rate in (monthly, daily)))
    results = [
        pf.decompose(CAPS, pf.Generator(lambda x, it=it: np.sum(x ** pf.signal(it))))
        for it in (monthly, daily)
    ]
    assert_same(*results, tolerance=0)
    with pytest.warns(pf.DataWarning, match="rate stops on 2020-03-31, long before caps"):
        pf.wealth(CAPS, {"S0": 0.5}, rate=monthly[:4])


@pytest.mark.parametrize(
    ("form", "kind"),
    [
        (lambda caps: caps, pd.DataFrame),
        (lambda caps: pl.from_pandas(caps.reset_index()), pl.DataFrame),
        (pa.Table.from_pandas, pa.Table),
        (lambda caps: pf.Panel(caps.to_numpy(), caps.index, caps.columns), object),
    ],
)
def test_long_weights_are_the_rows_held(form, kind):
    caps = frame(ragged(40, 9, seed=4)["caps"])
    market = pf.Market(form(caps), max_gap=0)
    long = pf.weights(market, EQUAL, top=4, rebalance=5, long=True)
    assert isinstance(long, kind)
    table = long if kind is pd.DataFrame else long.to_pandas()
    wide = pf.weights(pf.Market(caps, max_gap=0), EQUAL, top=4, rebalance=5).stack()
    assert list(table.itertuples(index=False)) == [(*at, w) for at, w in wide[wide != 0].items()]
    expected = pf.decompose(market, EQUAL, top=4, rebalance=5).wealth
    assert_allclose(pf.wealth(market, long, rebalance=5), expected)
    assert_allclose(pf.wealth(market, wide[wide != 0], rebalance=5), expected)
