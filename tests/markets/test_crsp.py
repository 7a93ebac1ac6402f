"""CRSP's fields, and above all that a delisting return is earned exactly once."""

import gzip

import numpy as np
import polars as pl
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

import pathfolio as pf
from pathfolio import DataWarning, PathfolioError, read_crsp
from pathfolio._markets.crsp import is_crsp

DAYS = ["20200106", "20200107", "20200108", "20200109"]
MONTHS = ["20200131", "20200228", "20200331", "20200430"]
LEGACY = "PERMNO,date,PRC,SHROUT,RET,DLRET"


@pytest.fixture
def extract(write):
    """A file in which stock 1 stays flat, and stock 2 has the given rows."""

    def extract(*rows, header=LEGACY, flat="1,1,0,", calendar=DAYS):
        lines = [header, *(f"1,{day},{flat}" for day in calendar), *(f"2,{row}" for row in rows)]
        return write("\n".join(lines))

    return extract


def test_a_cap_is_the_absolute_price_times_the_shares(extract):
    market = read_crsp(extract("20200106,-2.5,10,C,", "20200107,3,20,0.25,", "20200108,0,20,-99,"))
    assert market.names == ("1", "2")
    assert_array_equal(market.dates[[0, 3]], np.array(["2020-01-06", "2020-01-09"], "M8[D]"))
    assert_array_equal(market.caps[:, 1], [25, 60, nan, nan])
    assert_array_equal(market.returns[1:, 1], [0.25, nan, nan])
    assert market.price_returns is None


@pytest.mark.parametrize("code", ["B", "C", ".T", "", "-66", "-77.0", "-88", "-99.000000"])
def test_a_missing_code_is_no_return(extract, code):
    market = read_crsp(extract("20200106,1,1,0,", f"20200107,2,1,{code},{code}"))
    assert_array_equal(market.returns[1:, 1], [nan, nan, nan])


CIZ_DAILY = {"header": "PERMNO,DlyCalDt,DlyCap,DlyRet,DlyDelFlg", "flat": "1,0,N"}
CIZ_MONTHLY = {"header": "permno,mthcaldt,mthcap,mthret", "flat": "1,0", "calendar": MONTHS}
MONTHLY = {"calendar": MONTHS}
DELISTINGS = {
    "with the last price": (["20200106,1,1,C,", "20200107,2,1,1,-0.25"], {}),
    "on the next row": (["20200106,1,1,C,", "20200107,2,1,1,", "20200108,,1,,-0.25"], {}),
    "filled into RET": (["20200106,1,1,C,", "20200107,2,1,1,", "20200108,,1,-0.25,-0.25"], {}),
    "after a halt": (
        ["20200106,1,1,C,", "20200107,2,1,1,", "20200108,,1,-99,", "20200109,,1,-99,-0.25"],
        {},
    ),
    "past the calendar": (["20200106,1,1,C,", "20200107,2,1,1,", "20200111,,,,-0.25"], {}),
    "at the month's end": (["20200131,1,1,C,", "20200228,2,1,1,", "20200331,,1,,-0.25"], MONTHLY),
    "within the month": (["20200131,1,1,C,", "20200228,2,1,1,", "20200312,,1,,-0.25"], MONTHLY),
    "on the same date": (["20200131,1,1,C,", "20200228,2,1,1,", "20200228,,,,-0.25"], MONTHLY),
    "priced within the month": (["20200131,1,1,C,", "20200214,2,1,1,-0.25"], MONTHLY),
    "ciz": (["20200106,1,,N", "20200107,2,1,N", "20200108,,-0.25,Y"], CIZ_DAILY),
    "ciz with a value": (["20200106,1,,N", "20200107,2,1,N", "20200108,1.5,-0.25,Y"], CIZ_DAILY),
    "ciz after a halt": (
        ["20200106,1,,N", "20200107,2,1,N", "20200108,,,N", "20200109,,-0.25,Y"],
        CIZ_DAILY,
    ),
    "ciz monthly": (["20200131,1,", "20200228,2,1", "20200312,,-0.25"], CIZ_MONTHLY),
}


@pytest.mark.parametrize("case", DELISTINGS)
def test_a_delisting_return_is_earned_once_on_the_row_after_the_last_cap(extract, case):
    rows, options = DELISTINGS[case]
    market = read_crsp(extract(*rows, **options))
    assert [str(day).replace("-", "") for day in market.dates] == options.get("calendar", DAYS)
    assert_array_equal(market.caps[:, 1], [1, 2, nan, nan])
    assert_array_equal(market.returns[1:, 1], [1, -0.25, nan])
    # Holding the market turns 1 + 1 into 1 + 2, and then into 1 + 1.5.
    wealth = pf.decompose(market, pf.GeometricMean()).market_wealth
    assert wealth == pytest.approx([1, 1.5, 1.25, 1.25], rel=1e-14)


@pytest.mark.parametrize("ret", ["1", "C"])
def test_a_delisting_on_the_last_row_is_compounded_in(extract, ret):
    market = read_crsp(extract("20200108,1,1,C,", f"20200109,2,1,{ret},-0.25"))
    assert market.returns[3, 1] == 0.5


@pytest.mark.parametrize(("dlretx", "expected"), [("-0.5", -0.5), ("", -0.25)])
def test_price_returns_get_their_own_delisting_return(extract, dlretx, expected):
    rows = "20200106,1,1,C,,C,", f"20200107,2,1,1.5,-0.25,1,{dlretx}"
    market = read_crsp(extract(*rows, header=LEGACY + ",RETX,DLRETX", flat="1,1,0,,0,"))
    assert_array_equal(market.returns[1:3, 1], [1.5, -0.25])
    assert_array_equal(market.price_returns[1:3, 1], [1, expected])


def test_returns_are_optional(extract):
    market = read_crsp(extract("20200106,2,3", header="PERMNO,date,PRC,SHROUT", flat="1,1"))
    assert market.returns is None
    path = extract("20200106,2,3,-1", header="PERMNO,date,PRC,SHROUT,DLRET", flat="1,1,")
    assert_array_equal(read_crsp(path).returns[1], [nan, -1])


def test_a_delisting_before_later_prices_is_left_out_with_a_warning(extract):
    with pytest.warns(DataWarning, match="line 6: PERMNO 2 has prices after its DLRET"):
        market = read_crsp(extract("20200106,1,1,C,-0.25", "20200107,2,1,1,"))
    assert_array_equal(market.returns[1:, 1], [1, nan, nan])


def test_a_row_repeated_for_a_second_distribution_counts_once(extract):
    with pytest.warns(DataWarning, match="with the same values"):
        market = read_crsp(extract("20200106,1,1,C,", *["20200107,2,1,1,-0.25"] * 2))
    assert_array_equal(market.returns[1:, 1], [1, -0.25, nan])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["20200106,1,1,-1.5,"], "line 6: RET is -1.5, which is below -1"),
        (["20200106,1,-1,0,"], "line 6: SHROUT is -1"),
        (["20200106,1,1,oops,"], "line 6: 'oops' under 'RET'"),
        (["20200106,1,1"], "line 6: expected 6 fields"),
        (["20200106,1,1,0,", "20200106,2,1,0,"], "line 7: '2' on 2020-01-06 is repeated"),
        (["20200106,1,1,0,-0.5", "20200107,1,1,0,-0.5"], "line 7: PERMNO 2 has a second DLRET"),
    ],
)
def test_a_damaged_extract_is_refused(extract, rows, message):
    with pytest.raises(PathfolioError, match=message):
        read_crsp(extract(*rows))


def test_date_order_settles_ambiguous_dates(extract):
    path = extract(calendar=["01/02/2020", "01/03/2020"])
    with pytest.raises(PathfolioError, match=r"line 2: .* date_order='mdy'"):
        read_crsp(path)
    assert str(read_crsp(path, date_order="mdy").dates[1]) == "2020-01-03"


def test_a_message_offers_no_option_that_read_crsp_lacks(extract):
    with pytest.raises(PathfolioError, match=r"could have [^=]*$"):
        read_crsp(extract('20200106,"1,234",1,0,'))


def test_delisting_return_applies_where_the_file_has_none(extract):
    market = read_crsp(extract("20200106,1,1,C,"), delisting_return=-0.3)
    assert pf.decompose(market, pf.GeometricMean()).market_wealth[-1] == pytest.approx(0.85)


def test_an_extract_is_recognised_and_read_in_every_format(extract, write, workbook, tmp_path):
    path = extract("20200106,-2,3,0,-0.25")
    pl.read_csv(path).cast({"PERMNO": pl.Float64}).write_parquet(tmp_path / "crsp")
    packed = write(gzip.compress(path.read_bytes()), "crsp.gz")
    for file in path, packed, tmp_path / "crsp", workbook(S=path.read_text()):
        assert is_crsp(file)
        market = read_crsp(file)
        assert (market.names, market.caps[0, 1], market.returns[1, 1]) == (("1", "2"), 6, -0.25)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_large_extract_is_recognised_by_its_start(write, encoding):
    text = LEGACY + ",COMNAM\n" + f'1,20200106,1,1,0,,"{"É" * 999}"\n' * 2200 + '"'
    assert is_crsp(write(text.encode(encoding)))


@pytest.mark.parametrize(
    ("text", "message"),
    [("date,A\n2020-01-06,1", "no PERMNO"), ("PERMNO,date,RET\n1,20200106,0", "PRC and SHROUT")],
)
def test_other_files_are_not_extracts(write, text, message):
    assert not is_crsp(write(text))
    with pytest.raises(PathfolioError, match=message):
        read_crsp(write(text))


@pytest.mark.parametrize("name", ["crsp_legacy.csv", "crsp_ciz.txt"])
def test_the_shared_extracts_give_the_clean_caps(shared, name):
    folder = shared / "data" / "exports"
    market = read_crsp(folder / name)
    assert_array_equal(market.caps, pl.read_csv(folder / "clean.csv").drop("date"))
    assert_array_equal(market.returns[3:, 2], [-0.046575, -0.3, nan])


def test_the_return_across_a_halt_is_earned_once(extract):
    path = extract("20200106,1,1,C,", "20200107,,1,-99,", "20200108,2,1,1,", "20200109,3,1,0.5,")
    with pytest.warns(DataWarning, match="1 halt"):
        market = read_crsp(path)
    wealth = pf.decompose(market, pf.GeometricMean()).market_wealth
    assert wealth == pytest.approx([1, 1, 1.5, 2], rel=1e-14)
