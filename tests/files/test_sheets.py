"""The choice among the sheets of a workbook, or the tables of a text file."""

import re

import numpy as np
import openpyxl
import pytest
from files import samples

from pathfolio import PathfolioError, read_panel

TABLES = [
    [[1.25, -2.5], [0.5, 3]],
    [[11, 12], [-3, -4]],
    [[20.5, 940.25], [22.5, 932.75]],
    [[0.75, 0.25]],
    [[0.1, 0.3]],
]
SAVINGS = {
    "as it is": lambda text: text,
    "windows": lambda text: text.replace("\n", "\r\n"),
    "doubled line ends": lambda text: text.replace("\n", "\r\r\n"),
    "no blank lines": lambda text: re.sub("\n+", "\n", text),
    "padded": lambda text: re.sub(r"(?m)^([^,\n]*)$", r"\1,,", text),
    "semicolons": lambda text: text.replace(",", ";"),
    "quoted": lambda text: re.sub(r"(?m)^,Lo 30,Hi 30", '"","Lo 30","Hi 30"', text),
}


def one(value):
    return f"Date,A\n2019-01-30,{value}\n2019-01-31,{value}\n"


@pytest.mark.parametrize("saving", SAVINGS)
def test_each_table_is_listed_and_read_by_position_or_by_its_listed_title(write, saving):
    path = write(SAVINGS[saving](samples.FRENCH))
    with pytest.raises(PathfolioError, match=r"it holds the tables .* as in sheet=") as caught:
        read_panel(path)
    listed = re.findall(r"(\d) \('(.*?)'\)", str(caught.value))
    for position, ((digit, title), values) in enumerate(zip(listed, TABLES, strict=True)):
        for sheet in position, position - len(TABLES), digit, title:
            panel = read_panel(path, sheet=sheet)
            assert (panel.names, panel.values.tolist()) == (("Lo 30", "Hi 30"), values)


def test_a_part_of_a_title_will_do_if_only_one_has_it(write):
    path = write(samples.FRENCH)
    assert read_panel(path, sheet="firm size").values.tolist() == TABLES[2]
    assert read_panel(path, sheet="annual").dates.astype(str).tolist() == [
        "2017-12-31",
        "2018-12-31",
    ]
    hint = "Average Value Weighted Returns -- Monthly"
    with pytest.raises(PathfolioError, match=rf"several of the tables 0 .*, 1 .*sheet='{hint}'"):
        read_panel(path, sheet="returns")
    assert read_panel(path, sheet=hint).values.tolist() == TABLES[0]
    with pytest.raises(PathfolioError, match="none of the tables 0"):
        read_panel(path, sheet="caps")
    with pytest.raises(PathfolioError, match="it has 5 tables, and the first is 0"):
        read_panel(path, sheet=5)


def test_a_table_may_have_no_title(write):
    path = write(samples.FACTORS)
    with pytest.raises(PathfolioError, match=r"0 \(no title\), 1 \('Annual.* sheet=0"):
        read_panel(path)
    assert read_panel(path, sheet=0).values.tolist() == [[1.25], [0.5]]
    assert read_panel(path, sheet="Annual").values.tolist() == [[11]]


def test_a_file_of_one_table_needs_no_sheet(write):
    path = write(samples.FRENCH.partition("  Average Value Weighted Returns -- A")[0] + "Copyright")
    for sheet in None, 0, -1, "monthly":
        assert read_panel(path, sheet=sheet).values.tolist() == TABLES[0]


@pytest.mark.parametrize("row", ["2019O2,", ",", "\n,"])
def test_a_faulty_row_is_neither_a_title_nor_a_header(write, row):
    text = samples.FRENCH.replace("201902,    0.50,    3.00", f"{row}0.5,3\n201903,1,1")
    with pytest.raises(PathfolioError, match=r"line 1[01]: .*date"):
        read_panel(write(text), sheet=0)
    with pytest.raises(PathfolioError, match="date"):
        read_panel(write(text.replace("\n201903,1,1", "")), sheet=0)


def test_a_sheet_has_a_position_unless_a_name_is_that_number(workbook):
    path = workbook(**{"Caps": one(10), "0": one(11), "2019": one(12)})
    book = openpyxl.load_workbook(path)
    book["Caps"].sheet_state, book.active = "hidden", 1  # pandas counts it too
    book.save(path)
    for sheet, value in (0, 10), ("0", 11), (np.int64(1), 11), ("2", 12), (-1, 12), ("-3", 10):
        assert read_panel(path, sheet=sheet).values[0, 0] == value
    for sheet in 3, -4, 2019, "7":
        with pytest.raises(PathfolioError, match="it has 3 sheets"):
            read_panel(path, sheet=sheet)
    for sheet in True, 1.0:
        with pytest.raises(PathfolioError, match="a name or a position"):
            read_panel(path, sheet=sheet)
