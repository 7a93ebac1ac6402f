"""Labels decide what goes with what, and a result carries those of its market."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from panels import frame, random_caps

import pathfolio as pf

CAPS = random_caps(6, 3)
FRAME = frame(CAPS)
DAYS = FRAME.index
G = pf.Diversity(0.5)
SQUARE = pf.Functional(lambda x: np.sum(x**2))
STEPS = FRAME.set_axis(pd.Index([0, 1, 5, 7, 8, 11], name="step"))

TABLES = {
    "array": CAPS,
    "panel": pf.Panel(CAPS, DAYS, [("a", 1), ("b", 1), ("c", 1)]),
    "pandas": pd.DataFrame(CAPS),
    "pandas, dated": FRAME,
    "pandas, timed": STEPS,
    "pandas, a column": FRAME[::-1].rename_axis("when").reset_index(),
    "pandas series": FRAME.S0,
    "polars": pl.DataFrame(CAPS),
    "polars, dated": pl.from_pandas(FRAME.rename_axis("when").reset_index()),
    "arrow": pl.DataFrame(CAPS).to_arrow(),
    "arrow, dated": pa.Table.from_pandas(FRAME),
    "arrow, timed": pa.Table.from_pandas(STEPS),
}
CLOCKS_GO_BACK = pd.date_range("2021-11-07", periods=6, freq="30min", tz="America/New_York")
DATES = {
    "its own": None,
    "the same": DAYS,
    "later": DAYS.shift(1),
    "newest first": DAYS[::-1],
    "shuffled": DAYS.to_numpy("M8[D]")[[2, 0, 5, 1, 4, 3]],
    "seconds": DAYS.to_numpy("M8[s]")[::-1],
    "numbers": pd.RangeIndex(6)[::-1],
    "zoned": pl.Series(DAYS.tz_localize("Asia/Tokyo")[::-1]),
    "clocks go back": CLOCKS_GO_BACK[::-1],
    "clocks go back, a list": list(CLOCKS_GO_BACK[::-1]),
}


@pytest.mark.parametrize("dates", DATES)
@pytest.mark.parametrize("table", TABLES)
def test_weights_line_up_with_the_market_that_they_came_from(table, dates):
    market = pf.Market(TABLES[table], dates=DATES[dates])
    for each in market, pickle.loads(pickle.dumps(market)):
        assert_allclose(pf.wealth(each, pf.weights(each, G)), pf.decompose(market, G).wealth)


def test_a_frame_is_relabelled_only_where_its_labels_would_mislead():
    plain, text = pd.DataFrame(CAPS), FRAME.set_axis(DAYS.strftime("%Y-%m-%d"))
    assert pf.weights(pf.Market(plain, dates=DAYS), G).index.equals(plain.index)
    assert pf.weights(pf.Market(pl.DataFrame(CAPS), dates=DAYS), G).shape == CAPS.shape
    assert list(pf.weights(pf.Market(text, dates=DAYS), G).index) == list(text.index)
    assert pf.weights(pf.Market(plain, dates=DAYS[::-1]), G).index.equals(DAYS)
    later = pf.Market(FRAME, dates=DAYS.shift(1))
    assert pf.holdings(later, [1, 0, 0]).stocks.index.equals(DAYS.shift(1))


def test_a_dict_of_columns_is_matched_by_date_and_name():
    once = pd.Series([1, 0, 0, 0, 0, 0], DAYS)
    expected = [1, *[CAPS[1, 0] / CAPS[0, 0]] * 5]
    assert_allclose(pf.wealth(FRAME, {"S2": 0, "S0": once[::-1], "S1": [0] * 6}), expected)
    with pytest.warns(pf.DataWarning, match="order that caps came in") as caught:
        wealth = pf.wealth(FRAME[::-1], {"S0": list(once)[::-1], "S1": [1] + [0] * 5, "S2": [0]})
    assert_allclose(wealth, expected)
    assert len(caught) == 1
    with pytest.raises(pf.PathfolioError, match=r"\[1\] has no row for 2020-01-01.*weights\[0\]"):
        pf.wealth(CAPS, {0: once, 1: once.shift(1, freq="B"), 2: 0})


def test_labels_from_zero_are_names_where_the_stocks_bear_them():
    backwards, first = pd.DataFrame(CAPS, columns=[2, 1, 0]), pd.Series({0: 1.0, 1: 0, 2: 0})
    assert_allclose(pf.wealth(backwards, first), CAPS[:, 2] / CAPS[0, 2])
    assert_allclose(pf.wealth(FRAME, first), CAPS[:, 0] / CAPS[0, 0])

    F = pickle.loads(pickle.dumps(pf.Functional(lambda x: np.dot(first, x))))
    assert_array_equal(F(backwards), CAPS[:, 2])
    assert_array_equal(F(FRAME), CAPS[:, 0])
    assert pf.Functional(lambda x: np.dot([1, 0, 0], x)) != F
    assert pf.Functional(lambda x: np.dot(first[::-1], x))(pd.Series([5, 6, 7])) == 5


@pytest.mark.parametrize("times", [[0, 0.5, 1], DAYS[:3], DAYS[:3].date, DAYS[:3].astype(str)])
def test_a_series_labelled_by_times_is_a_path(times):
    path = pd.Series([1.0, 2, 3], times)
    assert_array_equal(SQUARE(path), [1, 4, 9])
    assert_allclose(pf.wealth(path.to_frame("A"), path * 0 + 1), [1, 2, 3])


def test_a_series_labelled_by_names_is_a_point():
    for names in None, ["a", "b", "c"], [10001, 10002, 10003]:
        assert SQUARE(pd.Series([1, 2, 3], names)) == 14
    with pytest.warns(pf.DataWarning, match="names or times.*to_frame"):
        assert SQUARE(pd.Series([1, 2, 3], [10001.0, 10002.0, 10003.0])) == 14


def test_a_panel_prints_its_size_and_span():
    assert repr(TABLES["panel"]) == "<Panel of 6 rows and 3 stocks, 2020-01-01 to 2020-01-08>"
    assert repr(pf.Panel([1, [2]])) == "<Panel of shape (2,)>"


NAMELESS, UNDATED = pf.Panel(CAPS, DAYS), FRAME.reset_index(drop=True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pf.wealth(FRAME, {"S0": 0.5, "S1": "x", "S2": 0}), "'x' for 'S1', which"),
        (lambda: pf.wealth(FRAME, pd.Series({"S0": "x"})), "'x' for 'S0', which"),
        (lambda: pf.wealth(CAPS, [0.5, "x", 0]), "'x' for column 1, which"),
        (lambda: pf.wealth(FRAME, {}), "weights is empty"),
        (lambda: pf.wealth(FRAME, [[1, 0, 0], [1]]), "different lengths"),
        (lambda: pf.wealth(FRAME, {"S0": [0, 0]}), r"weights\['S0'\] has 2 rows but caps has 6"),
        (lambda: pf.Functional(lambda x: x @ pd.Series({"a": 1, "b": "x"})), "'x' for 'b', which"),
        (lambda: pf.Market(pf.Panel(CAPS, names={"a", "b", "c"})), "names of caps must"),
        (lambda: pf.Market(pf.Panel(CAPS, names=[["a"], ["b"], ["c"]])), "names of caps must"),
        (lambda: pf.Market(pf.Panel(CAPS, names=3)), "names of caps must"),
        (
            lambda: pf.Market(NAMELESS, returns=FRAME, price_returns=FRAME[:-1]),
            "no row for 2020-01-08, which caps has",
        ),
        (
            lambda: pf.Market(UNDATED, returns=FRAME, price_returns=FRAME[["S0"]]),
            "nothing for 'S1' .* which caps has",
        ),
        (
            lambda: pf.Market(CAPS, returns=FRAME, price_returns=FRAME[:-1]),
            "no row for 2020-01-08, which returns has",
        ),
    ],
)
def test_a_refusal_names_the_right_argument_and_stock(call, message):
    with pytest.raises(pf.PathfolioError, match=message):
        call()


def test_a_flat_panel_of_weights_is_matched_by_name():
    weights = pf.Panel(np.array([0.2, 0.3, 0.5]), names=("S2", "S1", "S0"))
    assert_array_equal(pf.wealth(FRAME, weights), pf.wealth(CAPS, [0.5, 0.3, 0.2]))


@pytest.mark.parametrize(
    "kind", [list, np.array, pd.Index, pl.Series, pa.array, lambda names: pa.chunked_array([names])]
)
def test_a_panels_names_may_be_any_kind_of_column(kind):
    assert pf.Market(pf.Panel(CAPS, names=kind(["a", "b", "c"]))).names == ("a", "b", "c")


def test_a_missing_label_does_not_make_a_point_a_path():
    with pytest.warns(pf.DataWarning, match="read as one point"):
        assert SQUARE(pd.Series([1.0, 2, 3], [10001, np.nan, 10003])) == 14
