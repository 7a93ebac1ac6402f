"""The habits of single vendors."""

import warnings

import numpy as np
import polars as pl
import pytest
from files import samples
from numpy.testing import assert_array_equal

from pathfolio import DataWarning, PathfolioError, read_panel

DAYS = ["2019-01-30", "2019-01-31"]
TIMES = ["2019-01-30T09:35:00", "2019-01-30T15:40:00"]


def check(panel, names, values=((1, 2), (3, 4)), dates=DAYS):
    assert panel.names == tuple(names.split())
    assert panel.dates.astype(str).tolist() == dates
    assert_array_equal(panel.values, values)


def test_stooq_gives_its_closes(write):
    check(read_panel(write(samples.STOOQ)), "ALFA.US", [[20.5], [22.5]])
    for value in "vol", "<VOL>":
        check(read_panel(write(samples.STOOQ), value=value), "ALFA.US", [[800], [1500]])


def test_stooq_has_a_column_for_the_time(write, tmp_path):
    text = samples.STOOQ_INTRADAY
    pl.read_csv(text.encode()).write_parquet(tmp_path / "bars")  # which loses the leading zero
    for path in write(text), write(text.replace("00,20", ",20"), "hhmm"), tmp_path / "bars":
        check(read_panel(path), "ALFA.US", [[20.5], [22.5]], TIMES)
    with pytest.raises(PathfolioError, match=r"line 3: .* no valid time"):
        read_panel(write(text.replace("154000", "156100")))
    with pytest.raises(PathfolioError, match="line 3: the time of day is missing"):
        read_panel(write(text.replace("154000", "")))


def test_times_count_only_where_a_day_has_several_rows(write):
    path = write("Datum;Uhrzeit;A;B\n30.01.2019;9:35;1;2\n30.01.2019;15:40;3;4\n")
    check(read_panel(path), "A B", dates=TIMES)
    path = write("date,time,ticker,close\n2019-01-30,15:59,A,1\n2019-01-30,16:00,B,2\n")
    check(read_panel(path), "A B", [[1, 2]], DAYS[:1])
    check(read_panel(write("Date,TIME,B\n2019-01-30,1,2\n2019-01-31,3,4\n")), "TIME B")


@pytest.mark.parametrize(
    "names", ["0005.HK 7203.T", "000002 600000", "130A 7203", "1COV 3M", "0005.HK ALFA"]
)
@pytest.mark.parametrize("sector", [False, True])
def test_names_under_an_unknown_heading_may_start_with_digits(write, names, sector):
    first, second = names.split()
    text = samples.UNKNOWN_HEADINGS.replace("0005.HK", first).replace("7203.T", second)
    if sector:
        text = text.replace("Close", "Toimiala").replace(";9", ";Banks")
    check(read_panel(write(text), value="Market Cap"), names)


@pytest.mark.parametrize("heading", ["Kürzel", "Mnémo", "Código", "Titolo", "Naam"])
def test_a_foreign_heading_names_the_stocks(write, heading):
    check(
        read_panel(write(f"Datum,{heading},x\n2019-01-30,A,1\n2019-01-31,A,3\n")), "A", [[1], [3]]
    )


def test_failed_rows_of_datastream_are_left_out(write, workbook):
    for path in write(samples.DATASTREAM), workbook(S=samples.DATASTREAM):
        with pytest.warns(DataWarning, match="2: Datastream failed .* left out: 3"):
            check(read_panel(path), "A B")
    with pytest.raises(PathfolioError, match="line 3: the stock's name is missing"):
        read_panel(write("Name,2019-01-30,2019-01-31\nA,1,2\n,$$ER: 1,5\n"))
    with pytest.raises(PathfolioError, match="failed to fetch every row"):
        read_panel(write("Name,2019-01-30,2019-01-31\n#ERROR,$$ER: 1,\n"))


@pytest.mark.parametrize("value", ["Dsmvtll", "日个股总市值"])
def test_csmar_has_rows_of_codes_descriptions_and_units(write, workbook, value):
    for path in write(samples.CSMAR), workbook(S=samples.CSMAR):
        check(read_panel(path, value=value), "000002 200012")
        with pytest.raises(PathfolioError, match="value='Dsmvtll'"):
            read_panel(path)


def test_crsp_says_why_a_return_is_missing(write):
    expected = [[np.nan, np.nan], [0.1, -0.05]]
    check(read_panel(write(samples.CRSP), value="ret"), "10001 10002", expected)
    percent = samples.CRSP.replace("-0.05", "-5")
    assert read_panel(write(percent), value="ret").values[0, 1] == -66


@pytest.mark.parametrize(
    ("old", "new", "value"),
    [
        (",C\n", ",O\n", "RET"),
        (",C\n", ",c\n", "RET"),
        (",11,", ",B,", "PRC"),
        ("PERMNO", "ID", "RET"),
    ],
)
def test_other_letters_are_slips(write, old, new, value):
    with pytest.raises(PathfolioError, match="is not a number"):
        read_panel(write(samples.CRSP.replace(old, new)), value=value)


def volumes(write, cells):
    rows = [f"2019-01-{day:02};{cell}\n" for day, cell in enumerate(cells.split("|"), 1)]
    return read_panel(write("".join(["Date;A\n", *rows]))).values[:, 0].tolist()


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        ("1.10K|8.2M|4.35B|1.07T", [1100, 8_200_000, 4_350_000_000, 1_070_000_000_000]),
        ("10,36M|1.200,5K", [10_360_000, 1_200_500]),
        ("$1.5B|(2.5 M)|-3k", [1.5e9, -2.5e6, -3000]),
        ("950|1K|2K", [950, 1000, 2000]),
        ("0|0|0|1.5M", [0, 0, 0, 1.5e6]),
    ],
)
def test_a_suffix_is_a_power_of_ten(write, cells, numbers):
    assert volumes(write, cells) == numbers


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("100|10K|102", "line 3: '10K' .* too few"),
        ("1.2M|1.3|1.4M", "line 3: '1.3' .* lacks"),
        ("12M|13|14M", "line 3: '13' .* lacks"),
        *(
            (f"1.2M|{c}|1.4M", "line 3: .* not a number")
            for c in ["1.3m", "1.3MM", "M", "1e3K", "1.3N"]
        ),
    ],
)
def test_a_stray_or_lost_suffix_is_refused(write, cells, message):
    with pytest.raises(PathfolioError, match=message):
        volumes(write, cells)


def test_the_advice_on_suffixes_leads_to_the_numbers(write):
    assert volumes(write, "100|10000|102") == [100, 10000, 102]
    assert volumes(write, "1.2M|1.3M|1.4M") == [1.2e6, 1.3e6, 1.4e6]


def test_suffixes_are_read_in_every_layout(write, workbook):
    check(read_panel(write(samples.INVESTING), value="Vol."), "caps", [[801_300], [1_100_000]])
    text = "Name,2019-01-30,2019-01-31\n3M,1B,3B\nA,2B,4B\n"
    check(read_panel(workbook(S=text)), "3M A", [[1e9, 2e9], [3e9, 4e9]])
    with pytest.raises(PathfolioError, match="too few"):
        read_panel(workbook(S="Date,A\n2019-01-29,10\n2019-01-30,1K\n2019-01-31,12\n"))


def test_the_shared_exports_give_their_stated_results(shared):
    folder, closes = shared / "data" / "exports-2", [[10.5], [11.5]]
    three_years = [[10.5, 20.5], [11.5, 19.5], [12.5, 21.5]]
    sizes, caps = [[120.5, 340.25], [122.3, 332.6]], [[1.1e6, 2.25e6], [1.2e6, 2.3e6]]
    cases = [
        ("one_stock_german.csv", {"value": "Schlusskurs"}, "one_stock_german", closes, 0),
        ("one_stock_bloomberg.csv", {"value": "PX_LAST"}, "one_stock_bloomberg", closes, 1),
        ("long_unknown_heading.csv", {"value": "Market Cap"}, "0001.HK 0002.HK", caps, 0),
        ("stooq.txt", {}, "AAA.US", closes, 0),
        ("investing_suffix.csv", {"value": "Vol."}, "investing_suffix", [[95e4], [12e5]], 0),
        ("datastream_error_row.csv", {}, "ALFA BETA", three_years, 1),
        ("french_two_tables.csv", {"sheet": "Average Firm Size"}, "Agric Food", sizes, 0),
        ("csmar.csv", {}, "000001 600001", [[100.5, 200.5], [110.5, 190.5]], 0),
        (
            "crsp_letter_code.csv",
            {"value": "RET"},
            "10001 10002",
            [[np.nan, 0.02], [0.1, -0.05]],
            0,
        ),
    ]
    for name, options, names, values, count in cases:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            panel = read_panel(folder / name, **options)
        assert (panel.names, len(caught)) == (tuple(names.split()), count)
        assert_array_equal(panel.values, values)
    with pytest.raises(PathfolioError, match=r"the fields 'Erster', .* value='Schlusskurs'"):
        read_panel(folder / "one_stock_german.csv")
    with pytest.raises(PathfolioError, match=r"Returns -- Monthly.*Average Firm Size"):
        read_panel(folder / "french_two_tables.csv")
