"""Columns that are no stocks, and tables of levels that only make sense together."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from markets.test_vendor_tables import CAPS, G, found, long_market, wide_market
from numpy import nan
from numpy.testing import assert_allclose
from panels import assert_same

import pathfolio as pf


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas])
def test_a_frame_loses_its_year_month_and_total(convert):
    table = CAPS.assign(Year=CAPS.index.year, Month=CAPS.index.month, Total=CAPS.sum(axis=1))
    with pytest.warns(pf.DataWarning, match="left out") as caught:
        weights = pf.weights(convert(table.reset_index()), G)
    assert len(caught) == 3
    assert list(weights.columns) == ["date", *CAPS]
    assert_allclose(weights[list(CAPS)], pf.weights(CAPS, G))


def test_dates_as_numbers_under_any_heading_are_no_stock_but_total_may_be_one():
    table = CAPS.assign(Datum=CAPS.index.strftime("%Y%m%d").astype(int)).reset_index(drop=True)
    with pytest.warns(pf.DataWarning, match="'Datum' that is a part of the date"):
        assert pf.Market(table).names == tuple(CAPS)
    assert len(pf.Market(CAPS.rename(columns={"S0": "Total", "S1": "DAY"})).names) == 8


@pytest.mark.parametrize("market", [wide_market, long_market])
@pytest.mark.parametrize("argument", ["returns", "total_return_index"])
def test_a_price_of_zero_is_a_total_loss_where_the_total_return_is_missing(market, argument):
    caps = CAPS.copy()
    caps.iloc[150:, 1] = nan
    total = caps / caps.shift() - 1 if argument == "returns" else caps
    given = market(caps=caps, prices=caps.fillna(0), **{argument: total})(delisting_return=-0.3)
    assert_same(pf.decompose(given, G), pf.decompose(pf.Market(caps, delisting_return=-1), G))


def test_an_index_and_prices_in_each_others_place_are_reported():
    index = CAPS * 1.01 ** (np.arange(200)[:, None] // 20)
    swapped = wide_market(caps=CAPS, total_return_index=CAPS, prices=index)
    assert len(found(swapped, "negative_dividends")) == 1
    pf.Market(CAPS, total_return_index=index.round(2), prices=CAPS.round(2))


@pytest.mark.parametrize("market", [wide_market, long_market])
def test_padding_too_short_to_drop_is_reported(market):
    caps = CAPS.assign(S7=1.0)
    caps.iloc[-10:, 0] = caps.iloc[-9:, 1] = caps.iloc[-2:, 2] = caps.iloc[-1:, 3] = nan
    cases = found(lambda: market(caps=caps.ffill())(padding="drop"), "short_flat_ending")
    assert cases[["stock", "value"]].to_numpy().tolist() == [["S1", 9], ["S2", 2]]
