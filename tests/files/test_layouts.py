"""One panel, in every layout and saved in every way."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from pathfolio import DataWarning, PathfolioError, read_panel

NAMES = ("0005", "NA", "ÉCU")
DATES = np.array(["2019-01-30", "2019-01-31", "2019-02-01"], "datetime64[D]")
VALUES = [[1500.5, 20, np.nan], [1510.25, 21.5, 7], [1490, np.nan, 7.75]]
ROWS = "2019-01-30,1500.5,20,\n2019-01-31,1510.25,21.5,7\n2019-02-01,1490,,7.75\n"
WIDE = "date,0005,NA,ÉCU\n" + ROWS
LONG = """ticker,date,cap
ÉCU,2019-02-01,7.75
NA,2019-01-31,21.5
0005,2019-01-30,1500.5
0005,2019-02-01,1490
NA,2019-01-30,20
ÉCU,2019-01-31,7
NA,2019-02-01,NULL
0005,2019-01-31,1510.25
"""
ACROSS = """Name,ISIN,2019-02-01,2019-01-31,2019-01-30
0005,X1,1490,1510.25,1500.5
NA,X2,,21.5,20
ÉCU,X3,7.75,7,
"""
TWO_FIELDS = (
    "2019-01-30,1,1,1,1500.5,20,\n2019-01-31,1,1,1,1510.25,21.5,7\n2019-02-01,1,1,1,1490,,7.75\n"
)
INTERLEAVED = (
    "2019-01-30,1500.5,1,20,1,,1\n2019-01-31,1510.25,1,21.5,1,7,1\n2019-02-01,1490,1,,1,7.75,1\n"
)
TICKERS = "Ticker,0005,NA,ÉCU,0005,NA,ÉCU\nDate,,,,,,\n"
LAYOUTS = {
    "wide": WIDE,
    "long": LONG,
    "across": ACROSS,
    "no heading over the dates": ",0005,NA,ÉCU\n" + ROWS,
    "unknown heading over the dates": "Päivä,0005,NA,ÉCU\nunit,EUR,USD,EUR\n" + ROWS,
    "groups and units": ",Banks,,Other\ndate,0005,NA,ÉCU\n,EUR,EUR,EUR\n" + ROWS,
    "row numbers": ",date,0005,NA,ÉCU\n"
    + "".join(f"{i},{row}\n" for i, row in enumerate(ROWS.split())),
    "yfinance": "Price,Volume,Volume,Volume,Close,Close,Close\n" + TICKERS + TWO_FIELDS,
    "adjusted": "Price,Close,Close,Close,Adj Close,Adj Close,Adj Close\n" + TICKERS + TWO_FIELDS,
    "merged fields": "Price,Open,,,Close,,\n" + TICKERS + TWO_FIELDS,
    "by ticker": "Ticker,0005,0005,NA,NA,ÉCU,ÉCU\nPrice,Close,Low,Close,Low,Close,Low\nDate,,,,,,\n"
    + INTERLEAVED,
    "merged tickers": ",0005,,NA,,ÉCU,\nDate,Close,Low,Close,Low,Close,Low\n" + INTERLEAVED,
    "bloomberg": ",0005,NA,ÉCU\nDates,PX_LAST,PX_LAST,PX_LAST\n" + ROWS,
    "datastream": "Start,2019-01-30\nEnd,2019-02-01\nFrequency,D\n"
    "Name,0005 - MARKET VALUE,NA - MARKET VALUE,ÉCU - MARKET VALUE,#ERROR\n"
    'Code,K:A(MV),B(MV),F:C(MV),"$$ER: E100,INVALID CODE"\nCURRENCY,K$,U$,E,\n'
    + ROWS.replace("\n", ",\n"),
}


def rewritten(text, change=lambda row: row, **dialect):
    out = io.StringIO()
    csv.writer(out, **dialect).writerows(change(row) for row in csv.reader(io.StringIO(text)))
    return out.getvalue()


def zipped(text):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("caps.csv", text)
        archive.writestr("__MACOSX/._caps.csv", "")
    return out.getvalue()


SAVINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: rewritten(text, delimiter="\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "split accents": lambda text: text.replace("É", "E\u0301", 1),
    "old mac": lambda text: text.replace("\n", "\r"),
    "doubled line ends": lambda text: text.replace("\n", "\r\r\n"),
    "no last line end": str.rstrip,
    "blank lines": lambda text: text.replace("\n", "\n  \n,,,,,,,,\n"),
    "decimal commas": lambda text: rewritten(text, delimiter=";").replace(".", ","),
    "bars": lambda text: "sep=|\n" + rewritten(text, delimiter="|"),
    "quoted": lambda text: rewritten(text, quoting=csv.QUOTE_ALL),
    "quoted and spaced": lambda text: rewritten(text, quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "padded": lambda text: text.replace(",", " , "),
    "empty column": lambda text: text.replace("\n", ",\n"),
    "titles": lambda text: f'Caps of "big" firms\nFrom,2019-01-30,to,2019-02-01\n\n{text}',
    "footers": lambda text: f"{text}\n3 rows exported\nSource: a vendor, 2019\n",
    "fenced": lambda text: f"```csv\n{text}```\n",
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zip": zipped,
}


def check(panel):
    assert panel.names == NAMES
    assert_array_equal(panel.dates, DATES, strict=True)
    assert_array_equal(panel.values, np.array(VALUES), strict=True)
    assert not panel.values.flags.writeable
    assert not panel.dates.flags.writeable


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_panel(write, workbook, layout):
    check(read_panel(write(LAYOUTS[layout])))
    check(read_panel(workbook(Data=LAYOUTS[layout])))


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("layout", ["long", "across", "yfinance"])
def test_every_way_of_saving_gives_the_same_panel(write, layout, saving):
    check(read_panel(write(SAVINGS[saving](LAYOUTS[layout]))))


@pytest.mark.parametrize("text", [WIDE, LONG, ACROSS])
def test_dates_may_be_plain_digits(write, text):
    check(read_panel(write(text.replace("-", ""))))


@pytest.mark.parametrize("text", [WIDE, LONG, ACROSS])
def test_parquet_holds_any_layout(tmp_path, text):
    pl.read_csv(text.encode(), try_parse_dates=True).write_parquet(tmp_path / "caps")
    check(read_panel(tmp_path / "caps"))


def test_parquet_from_yfinance_has_two_levels_and_a_time_zone(tmp_path):
    frame = pd.DataFrame(VALUES, pd.DatetimeIndex(DATES, name="Date", tz="Asia/Tokyo"), NAMES)
    pd.concat({"Close": frame, "Open": frame + 1}, axis=1).to_parquet(tmp_path / "caps")
    check(read_panel(tmp_path / "caps"))


def test_a_row_of_totals_is_a_footer(write):
    check(read_panel(write(WIDE + "Total,4500.75,41.5,14.75\n")))


def test_a_total_is_left_out_only_if_it_is_the_sum(write):
    with pytest.warns(DataWarning, match="'Total' is the sum"):
        check(read_panel(write(ACROSS + "Total,,1497.75,1538.75,1520.5\n")))
    assert read_panel(write(ACROSS + "TOTAL,X4,40,41,42\n")).names == (*NAMES, "TOTAL")


def test_a_column_of_text_is_left_out_with_a_warning(write):
    with pytest.warns(DataWarning, match="left out: 'checked'"):
        check(read_panel(write(WIDE.replace("\n", ",checked\n"))))


def test_a_guessed_code_page_is_reported_only_if_a_name_depends_on_it(write):
    path = write(WIDE.encode("cp1252"))
    with pytest.warns(DataWarning, match="'ÉCU'. Pass encoding='cp1252'"):
        check(read_panel(path))
    check(read_panel(path, encoding="cp1252"))
    assert read_panel(write(f"Börse\ndate,A,B,C\n{ROWS}".encode("cp1252"))).names == ("A", "B", "C")
    russian = write(WIDE.replace("ÉCU", "Газ").encode("cp1251"))
    assert read_panel(russian, encoding="cp1251").names[2] == "Газ"


def test_value_picks_a_field_ignoring_case_and_spaces(write):
    path = write("date,id,Market Cap,Close\n2019-01-30,A,5,6\n2019-01-30,B,7,8\n")
    assert read_panel(path, value="marketcap").values.tolist() == [[5, 7]]
    with pytest.raises(PathfolioError, match=r"'Market Cap', 'Close'. Pass .* value='Market Cap'"):
        read_panel(path)
    assert_array_equal(read_panel(write(LAYOUTS["yfinance"]), value="VOLUME"), np.ones((3, 3)))


def test_datastream_prices_have_no_field_in_their_names(write):
    path = write("Name,A - B,A - B - MARKET VALUE\nCode,X(P),X(MV)\n2019-01-30,1,2\n")
    for value, expected in ("price", 1), ("market value", 2):
        panel = read_panel(path, value=value)
        assert (panel.names, panel.values.item()) == (("A - B",), expected)


def test_the_quotes_of_one_stock_are_not_several_stocks(write):
    panel = read_panel(write("Date,Open,Close,Adj Close,Volume\n2019-01-30,1,2,3,4\n", "BRK.B.csv"))
    assert (panel.names, panel.values.item()) == (("BRK.B",), 3)


@pytest.mark.parametrize("names", [("LOW", "OPEN"), ("ID", "RIC"), ("1928", "2018"), ("DAY", "A")])
def test_tickers_that_look_like_headings_are_tickers(write, names):
    panel = read_panel(write(f"Date,{','.join(names)}\n2019-01-30,1.5,2\n2019-01-31,3,4.5\n"))
    assert (panel.names, panel.values.tolist()) == (names, [[1.5, 2], [3, 4.5]])


def test_names_under_an_unknown_heading_are_found_far_down_a_long_file(write):
    days = np.datetime64("2019-01-01") + np.arange(300)
    rows = [f"{day},{name},{k}\n" for name in "AB" for k, day in enumerate(days)]
    panel = read_panel(write("".join(["date,Osake,Wert\n", *rows])))
    assert panel.names == ("A", "B")
    assert_array_equal(panel.values, np.arange(300).repeat(2).reshape(300, 2))


def test_name_column_picks_the_names(write):
    assert read_panel(write(ACROSS), name_column="isin").names == ("X1", "X2", "X3")
    path = write("date,no,cap\n2019-01-30,10,1\n2019-01-30,9,2\n")
    with pytest.raises(PathfolioError, match="name_column='no'"):
        read_panel(path)
    panel = read_panel(path, name_column="no")
    assert (panel.names, panel.values.tolist()) == (("9", "10"), [[2, 1]])


@pytest.mark.parametrize("text", [WIDE, LONG])
def test_an_exact_repeat_is_left_out_with_a_warning(write, text):
    with pytest.warns(DataWarning, match="with the same values"):
        check(read_panel(write(text + text.split()[1])))


def test_names_that_differ_only_in_case_are_reported(write):
    with pytest.warns(DataWarning, match="'NA' and 'na'"):
        read_panel(write(LONG.replace("NA,", "na,", 1)))


def test_the_sheet_with_data_is_found(workbook):
    check(read_panel(workbook(Notes="Exported,2019-03-01\nBy,me", Empty="", Caps=WIDE)))
    path = workbook(Prices=WIDE.replace("20,", "1,"), Caps="\n" + ("," + WIDE).replace("\n", "\n,"))
    check(read_panel(path, sheet="caps"))
    with pytest.raises(PathfolioError, match="Pass sheet='Prices'"):
        read_panel(path)
    with pytest.raises(PathfolioError, match="none of 'Prices', 'Caps'"):
        read_panel(path, sheet="Returns")


def test_a_large_quoted_file_is_read_across_blocks(write):
    values = np.random.default_rng(0).lognormal(size=(3000, 20))
    days = np.datetime64("2000-01-01") + np.arange(3000)
    names = [f"A, {k}\nplc" for k in range(20)]
    text = pd.DataFrame(values, days, names).to_csv(quoting=csv.QUOTE_ALL)
    panel = read_panel(write(text))
    assert panel.names == tuple(names)
    assert_array_equal(panel.values, values)
    with pytest.raises(PathfolioError, match="line 3022: expected 21 fields but found 2,"):
        read_panel(write(text + '"2010-01-01","1,5"\n'))


@pytest.mark.filterwarnings("ignore:.*Windows-1252:pathfolio.DataWarning")
def test_the_vendors_exports_agree(shared):
    folder = shared / "data" / "exports"
    clean = pd.read_csv(folder / "clean.csv", index_col=0)
    for path in folder.iterdir():
        if path.name.startswith("refuse"):
            with pytest.raises(PathfolioError, match=r"line \d"):
                read_panel(path)
        elif not path.name.startswith("crsp"):
            panel = read_panel(path, value="market cap" if path.stem == "long" else None)
            assert panel.names == tuple(clean.columns)
            assert_array_equal(panel.dates.astype(str), clean.index)
            assert_array_equal(panel.values, clean)
