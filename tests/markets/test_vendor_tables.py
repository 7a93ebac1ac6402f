"""Members, levels and frames in the shapes that vendors give them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal
from panels import assert_same, frame, random_caps

import pathfolio as pf

G = pf.Diversity(0.5)
CAPS = frame(random_caps(200, 8, volatility=0.01) * 100)
RETURNS = CAPS.pct_change()
DAYS = ["2021-01-29", "2021-02-26", "2021-03-31"]
SMALL = pd.DataFrame(random_caps(3, 3), pd.to_datetime(DAYS), ["A", "B", "NA"])
FLAGS = pd.DataFrame([[1, 1, 0], [1, 1, 1], [1, 0, 1]], pd.Index(DAYS, name="date"), SMALL.columns)
LONG = FLAGS.rename_axis(columns="ticker").stack().rename("member").reset_index()
DOWN = pd.DataFrame(zip(["A", "B", None], ["A", "B", "NA"], ["NA", "A", None], strict=True))
DOWN = DOWN.set_axis(DAYS, axis=1)
MEMBERS = {
    "numbers": LONG,
    "booleans": LONG.astype({"member": bool}),
    "letters": LONG.assign(member=LONG["member"].map({1: "Y", 0: "N"})),
    "dates last": LONG.query("member == 1")[["ticker", "date"]].rename(columns={"date": "as of"}),
    "down": DOWN,
    "across": DOWN.T.add_prefix("member ").rename_axis("date").reset_index(),
}


def found(make, kind):
    with pytest.warns(pf.DataWarning):
        findings = make().findings().to_pandas()
    return findings[findings["kind"] == kind]


def long_market(**tables):
    table = pd.concat({name: each.stack() for name, each in tables.items()}, axis=1)
    table = table.rename_axis(["date", "ticker"])
    return lambda **options: pf.Market.from_long(table, **{n: n for n in tables}, **options)


def wide_market(**tables):
    return lambda **options: pf.Market(**tables, **options)


@pytest.mark.parametrize("shape", MEMBERS)
@pytest.mark.parametrize("kind", ["pandas", "polars", "file"])
def test_members_in_any_shape(shape, kind, write):
    table = MEMBERS[shape]
    if kind != "pandas":
        text = table.to_csv(index=False)
        table = write(text) if kind == "file" else pl.read_csv(text.encode())
    assert_array_equal(pf.Market(SMALL, members=table).members, FLAGS)


@pytest.mark.parametrize("label", ["", "Ticker"])
@pytest.mark.parametrize("names", ["A,B,NA", "S1,S2,S3"])
def test_one_unknown_field_under_every_name(label, names, write):
    text = f"{label},{names}\nDates,MEMBER,MEMBER,MEMBER\n{FLAGS.to_csv(header=False)}"
    caps = SMALL.set_axis(names.split(","), axis=1)
    assert_array_equal(pf.Market(caps, members=write(text)).members, FLAGS)


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ("date,ticker,action\n2021-01-04,A,add\n2021-02-01,A,Removed\n", "lists changes"),
        ("Date added,Symbol\n2020-01-06,A\n2021-02-01,B\n", "none leaves"),
        ("A,2020-01-06,2021-03-01\nB,2020-01-06,2022-01-03\n", "Put a header"),
        ("2021-01-04,A,B\n2021-02-01,A,NA\n", "Put a header"),
        ("date,ticker,in\n" + "2021-01-04,A,Y\n" * 300 + "2021-01-04,B,?\n", r"line 302: '\?'"),
        ("date,ticker,SPX,NDX\n2021-01-04,A,Y,N\n", "each of 'SPX', 'NDX'"),
        ("ticker,from,to\nA,01/02/2019,\n", "Write the dates as YYYY-MM-DD"),
        (["A", "B"], "one list of names"),
        ({"2022-01-03": ["A"]}, "after the last row"),
        ([(["A", "B"], "2021-01-04", None)], "several stocks"),
    ],
    ids=range(10),
)
def test_members_that_mean_something_else_are_refused(members, cause, write):
    with pytest.raises(pf.PathfolioError, match=cause):
        pf.Market(SMALL, members=write(members) if isinstance(members, str) else members)


@pytest.mark.parametrize("form", ["folder", "pattern", "list", "texts"])
def test_many_files_stand_for_a_panel(form, tmp_path):
    def saved(table, name):
        (folder := tmp_path / name).mkdir()
        for stock in table:
            table[[stock]].rename_axis("date").to_csv(folder / f"{stock}.csv")
        files = sorted(folder.iterdir())
        forms = {"folder": folder, "pattern": f"{folder}/*.csv", "list": files}
        return forms.get(form, (*map(str, files),))

    caps, weights = saved(SMALL, "caps"), saved(FLAGS / 4, "weights")
    market = pf.Market(caps, prices=caps, members=saved(FLAGS, "members"))
    assert_same(pf.decompose(market, G), pf.decompose(pf.Market(SMALL, members=FLAGS), G))
    assert_allclose(pf.wealth(caps, weights), pf.wealth(SMALL, FLAGS / 4))
    shares = SMALL.div(SMALL.sum(axis=1), axis=0)
    assert_allclose(G(saved(shares, "shares")), G(shares))


@pytest.mark.parametrize(
    "given",
    [
        {"returns": RETURNS.to_numpy()[::-1]},
        {"returns": RETURNS.to_numpy()[:, ::-1]},
        {"returns": RETURNS.shift(2)},
        {"returns": RETURNS / 100},
        {"returns": CAPS / CAPS.iloc[0] - 1},
        {"total_return_index": 1 + RETURNS},
    ],
)
def test_returns_that_fit_no_reading_are_reported(given):
    assert len(found(lambda: pf.Market(CAPS, **given), "unrelated_returns")) == 1


def test_returns_in_another_currency_stay_quiet():
    rate = random_caps(200, 1, seed=1, volatility=0.005)
    assert not len(pf.Market(CAPS * rate, returns=RETURNS).findings().to_pandas())


@pytest.mark.parametrize("market", [wide_market, long_market])
def test_faulty_levels_are_reported(market):
    empty, split, caps = CAPS.assign(S3=nan), CAPS.copy(), CAPS.copy()
    (case,) = found(market(caps=CAPS, prices=empty), "missing_levels").itertuples()
    assert (case.stock, case.value) == ("S3", 1 / 8)

    split.iloc[100:, 2] /= 2
    (case,) = found(market(caps=CAPS, prices=split), "level_jump").itertuples()
    assert (case.stock, case.date) == ("S2", CAPS.index[100])
    market(caps=split, prices=split)()  # A real fall is quiet, and so is a buyback.
    market(caps=split, prices=CAPS)()

    caps.iloc[:20, 0] = caps.iloc[150:, 1] = nan
    (case,) = found(market(caps=caps, prices=caps.fillna(0)), "zero_level").itertuples()
    assert (case.stock, case.date) == ("S1", CAPS.index[150])


@pytest.mark.parametrize("market", [wide_market, long_market])
def test_dropping_padding_mends_levels_beside_caps_that_have_none(market):
    caps = CAPS.copy()
    caps.iloc[150:, 1] = caps.iloc[-3:, 2] = nan
    mended = market(caps=caps, total_return_index=caps.ffill())(
        delisting_return=-0.3, padding="drop"
    )
    assert_same(pf.decompose(mended, G), pf.decompose(pf.Market(caps, delisting_return=-0.3), G))


def test_dropping_padding_keeps_a_real_last_return_of_zero():
    caps, returns = [[1, 1], [1, nan], [1, nan]], [[0, 0], [0, 0], [0, nan]]
    market = pf.Market(caps, returns=returns, delisting_return=-0.3, padding="drop")
    assert pf.decompose(market, G).market_wealth[-1] == 1


def test_a_signal_by_month_on_a_daily_market_does_not_look_ahead_in_silence():
    ends = CAPS.resample("ME").last()
    months = ends.to_period("M")

    def run(caps, data):
        return pf.decompose(caps, pf.Generator(lambda x: np.sum(x**0.5 * pf.signal(data, fill=1))))

    with pytest.warns(pf.DataWarning, match=r"looks ahead.*frame.index.end_time.normalize\(\)"):
        run(CAPS, months)
    assert_same(run(CAPS, months.set_axis(months.index.end_time.normalize())), run(CAPS, ends))
    run(CAPS, months.to_timestamp())
    assert_same(run(ends, months), run(ends, ends))


def test_daily_levels_beside_calendar_month_ends_point_to_each_last_row():
    ends = CAPS.resample("ME").last()
    with pytest.raises(pf.PathfolioError, match=r'prices.resample\("ME"\).last\(\)'):
        pf.Market(ends, prices=CAPS)


@pytest.mark.parametrize("form", ["{stock}.{field}", "{field}_{stock}"])
def test_fields_joined_to_names_do_not_become_stocks(form):
    table = pd.concat({"Volume": 9 * CAPS, "Close": CAPS}, axis=1)
    table.columns = [form.format(field=field, stock=stock) for field, stock in table]
    with pytest.raises(pf.PathfolioError, match="'Volume', 'Close'") as caught:
        pf.Market(table)
    mended = eval(str(caught.value).split("such as ")[1][:-1], {"frame": table})
    assert_array_equal(pf.Market(mended).caps, CAPS)


def test_what_is_no_panel_is_refused():
    with pytest.raises(pf.PathfolioError, match=r"'permno'.*from_long"):
        pf.Market(CAPS[["S0"]].assign(permno=10001))
    with pytest.raises(pf.PathfolioError, match="caps must be one table"):
        pf.Market(xr.Dataset({"cap": xr.DataArray(CAPS)}))
