"""Damaged files get one line that names the file, the place and the cause."""

import gzip
import os
import random
import subprocess
import sys
import warnings
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import polars as pl
import pytest

from pathfolio import DataWarning, PathfolioError, read_crsp, read_panel
from pathfolio._files import limits

GOOD = "date,A,B\n2019-01-01,1,2\n2019-01-02,3,4\n"
LONG = "date,ticker,cap\n2019-01-01,A,1\n2019-01-01,B,2\n"
ACROSS = "name,2019-01-01,2019-01-02\nA,1,2\n"
DAMAGED = [
    ("", "it is empty"),
    (" \n,,\n", "it is empty"),
    ("date,A,B\n", "no rows of data"),
    ("2019-01-01,1,2\n2019-01-02,3,4\n", "line 1: there is no header"),
    ("A,B\n1,2\n3,4\n", "no column or row holds dates"),
    ("date A B\n2019-01-01 1 2\n", "no commas, semicolons"),
    ("date,A\n2019-01-01,\n", "every value is missing"),
    ("date,A\n2019-01-01,one\n", "line 2: 'one' under 'A' is not a number"),
    (GOOD + "2019-01-03,5", "line 4: expected 3 fields but found 2"),
    (GOOD + "2019-01-", "line 4: expected 3 fields but found 1"),
    (GOOD + "2019-01-03,5,6,7\n", "line 4: expected 3 fields but found 4"),
    (GOOD + "2019-01-03,1,200,\n", "line 4: expected 3 fields but found 4"),
    (GOOD.replace(",1,2", ",1"), "line 2: expected 3 fields but found 2"),
    (GOOD.replace(",B", ",B,C"), "line 2: expected 4 fields but found 3"),
    (GOOD.replace(",B", ""), "line 2: column 3 holds '2' but has no name"),
    (GOOD.replace("A", ""), "line 2: column 2 holds '1' but has no name"),
    (GOOD.replace("B", " A"), "line 1: the name 'A' is repeated"),
    (GOOD + "*2019-01-03,5,6\n", "line 4: '*2019-01-03' is not a date"),
    (",A,A\nfirst,1,2\n2019-01-02,3,4\n", "line 2: 'first' is not a date"),
    ("name,2019-01-01,2019-01-02,2019-01-03,Jan-4\nA,1,2,3,4\n", "line 1: 'Jan-4' is not a date"),
    (GOOD + GOOD, "line 4: 'date' is not a date"),
    (GOOD + "\n2019-01-01,1,3\n", "line 5: 2019-01-01 is repeated from line 2 with different"),
    (GOOD + '2019-01-03,"5,6\n', "line 4: a quote is never closed"),
    (GOOD + "\0\0\0", "line 4: it has a NUL byte"),
    (LONG.replace(",A", ',A"').replace(",B", ',B"'), "line 2: it has a stray quote"),
    (LONG + "2019-01-01,A,3\n", "line 4: 'A' on 2019-01-01 is repeated from line 2"),
    (LONG + "2019-01-02,,3\n", "line 4: the stock's name is missing"),
    ("date,ticker,cap\n2019-01-01,A,1,5\n", "line 2: column 4 holds '5'"),
    ("ticker,date,cap\nALFA,2019-01-01,1\nALF", "line 3: expected 3 fields but found 1"),
    (ACROSS + "A,3,4\n", "line 3: the name 'A' is repeated"),
    (ACROSS + ",3,4\n", "line 3: the stock's name is missing"),
    (ACROSS + "B,3\n", "line 3: expected 3 fields but found 2"),
    ("name,2019-01-01,2019-01-02,2019-01-03,2O19\nA,1,2,3,4\n", "line 1: '2O19' is not a date"),
    ("Date,A,Date,B\n2019-01-01,1,2019-01-02,2\n", "line 2: columns 1 and 3 hold different dates"),
    ("date,É\n".encode() + b"2019-01-01,1\xe9\n", "line 2: byte 0xe9 is not utf-8"),
    (GOOD.encode("utf-16")[:-1], "line 3: byte 0x0a is not utf-16"),
    (gzip.compress(GOOD.encode())[:-9], "damaged or cut short"),
    (b"PK\x03\x04 and no more", "damaged or cut short"),
    (b"PAR1 and no more", "cut short"),
    (b"PAR1 and no more PAR1", "damaged"),
    (b"\xd0\xcf\x11\xe0\xa1\xb1", "an xls workbook"),
    (b"\x89PNG\r\n\x1a\n\0\0", "not a CSV, Parquet or xlsx file"),
    ("<!DOCTYPE html><title>Sign in</title>", "a web page"),
]


@pytest.mark.parametrize(("content", "message"), DAMAGED, ids=[cause for _, cause in DAMAGED])
def test_a_damaged_file_is_refused(write, content, message):
    path = write(content)
    with pytest.raises(PathfolioError) as caught:
        read_panel(path)
    assert str(caught.value).startswith(str(path))
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


def test_text_at_the_top_does_not_hide_a_column_of_numbers(write):
    days = np.datetime64("2000-01-01") + np.arange(300)
    rows = [f"{day},1,{'halted' if k < 299 else 2}\n" for k, day in enumerate(days)]
    with pytest.raises(PathfolioError, match="line 2: 'halted' under 'B'"):
        read_panel(write("".join(["date,A,B\n", *rows])))


@pytest.mark.parametrize(
    "option",
    ["value", "sheet", "name_column", "date_order", "decimal", "encoding"],
)
@pytest.mark.parametrize("given", ["other", 1])
def test_a_wrong_option_is_named(write, option, given):
    with pytest.raises(PathfolioError, match=option):
        read_panel(write(GOOD), **{option: given})


@pytest.mark.parametrize("read", [read_panel, read_crsp])
def test_the_path_must_be_a_file(tmp_path, read):
    with pytest.raises(PathfolioError, match="no such file"):
        read(tmp_path / "absent.csv")
    with pytest.raises(PathfolioError, match="a folder"):
        read(tmp_path)
    with pytest.raises(PathfolioError, match="must name a file"):
        read(None)
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        with pytest.raises(PathfolioError, match="a pipe"):
            read(tmp_path / "pipe")


def test_an_archive_must_hold_one_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        archive.writestr("a.csv", GOOD)
        archive.writestr("b.csv", GOOD)
    with pytest.raises(PathfolioError, match=r"holds 'a.csv', 'b.csv'"):
        read_panel(tmp_path / "two.zip")


def test_a_file_that_unpacks_out_of_all_proportion_is_refused(write, workbook):
    with pytest.raises(PathfolioError, match="over 200 times its size"):
        read_panel(write(gzip.compress(b"0" * 2**22) * 17))
    path = workbook(S=GOOD)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(limits.FREE_BYTES))
    with pytest.raises(PathfolioError, match="over 200 times its size"):
        read_panel(path)


def test_a_long_file_that_would_be_nearly_all_gaps_is_refused(write):
    days = np.datetime64("1990-01-01") + np.arange(5000)
    path = write("".join(["date,ticker,cap\n", *(f"{day},S{day},1\n" for day in days)]))
    with pytest.raises(PathfolioError, match="5,000 × 5,000 cells, over the limit of 1,000 for"):
        read_panel(path)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_CELLS"])
def test_the_absolute_limits_hold(write, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(PathfolioError, match="the limit of"):
        read_panel(write(LONG))


def test_a_stray_cell_in_the_far_corner_of_a_sheet_is_refused(workbook):
    path = workbook(S=GOOD)
    book = openpyxl.load_workbook(path)
    book.active["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(PathfolioError, match="1,048,576 × 16,384 cells"):
        read_panel(path)


def with_part(path, name, old, new):
    """Change the XML of one part of a workbook."""
    with zipfile.ZipFile(path) as archive:
        parts = {part: archive.read(part) for part in archive.namelist()}
    assert old in parts[name]
    with zipfile.ZipFile(path, "w") as archive:
        for part, content in parts.items():
            archive.writestr(part, content.replace(old, new) if part == name else content)
    return path


@pytest.mark.parametrize(
    "cell", [b'r="tickerB3"', b'r="XFD1048576"', b"r = 'xfd1048576'", b'r="B99999999999"']
)
def test_a_cell_beyond_the_declared_extent_is_refused(workbook, cell):
    path = with_part(workbook(S=GOOD), "xl/worksheets/sheet1.xml", b'r="B3"', cell)
    with pytest.raises(PathfolioError, match=r"outside the sheet|over the limit"):
        read_panel(path)


def test_random_damage_raises_no_other_error(write, workbook, tmp_path):
    pl.read_csv(GOOD.encode()).write_parquet(tmp_path / "good")
    samples = [text.encode() for text in (GOOD, LONG, ACROSS)]
    samples += [(tmp_path / "good").read_bytes(), workbook(S=GOOD).read_bytes()]
    rng = random.Random(0)
    for sample in samples * 30:
        data = bytearray(sample)
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(data))
            data[place : place + rng.randint(0, 2)] = rng.choices(b',;"\n -.0A\xe9', k=1)
        with warnings.catch_warnings(), suppress(PathfolioError):
            warnings.simplefilter("ignore", DataWarning)
            read_panel(write(bytes(data)))


def test_polars_is_loaded_on_use_and_needs_neither_pandas_nor_pyarrow(write, workbook, tmp_path):
    pl.read_csv(GOOD.encode()).write_parquet(tmp_path / "good")
    script = """
import sys
sys.modules["pandas"] = sys.modules["pyarrow"] = None
from pathfolio import read_panel
assert not {"polars", "fastexcel"} & set(sys.modules)
for path in sys.argv[1:]:
    assert read_panel(path).values.tolist() == [[1, 2], [3, 4]]
"""
    paths = write(GOOD), workbook(S=GOOD), tmp_path / "good"
    subprocess.run([sys.executable, "-c", script, *paths], check=True)


@pytest.mark.parametrize("package", ["polars", "fastexcel"])
def test_a_missing_package_names_the_extra(workbook, monkeypatch, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(PathfolioError, match=rf'needs {package}.*\[files\]: pip install "polars'):
        read_panel(workbook(S=GOOD))


@pytest.mark.parametrize(
    ("path", "message"), [("~nobody-at-all/a.csv", "no such file"), ("a\0b", "null character")]
)
def test_a_path_that_leads_nowhere_is_refused(path, message):
    with pytest.raises(PathfolioError, match=message):
        read_panel(path)
