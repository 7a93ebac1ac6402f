import csv
import datetime
import io
import os
import re
from pathlib import Path

import openpyxl
import pytest
from hypothesis import HealthCheck, settings

from pathfolio import _core

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("PATHFOLIO_EXAMPLES", "100")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(scope="session")
def shared():
    """The folder of real panels and expected values, which are not ours to redistribute."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "expected.json").exists():
        stop = pytest.fail if os.environ.get("PATHFOLIO_REQUIRE_DATA") else pytest.skip
        stop("the real panels are not in a folder named shared beside the checkout")
    return folder


@pytest.fixture(params=_core.instruction_sets())
def instruction_set(request):
    """Runs the test on each vector path that this CPU has."""
    assert _core.choose_instruction_set(request.param)
    yield request.param
    _core.choose_instruction_set(_core.instruction_sets()[0])


@pytest.fixture
def write(tmp_path):
    """Save text or bytes as a file."""

    def write(content, name="caps.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def typed(cell):
    """What a spreadsheet makes of a cell that is typed in. An apostrophe keeps it text."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d( \d\d:\d\d)?", cell):
        return datetime.datetime.fromisoformat(cell)
    if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?(e-?\d+)?", cell):
        return float(cell)
    return cell.removeprefix("'") or None


@pytest.fixture
def workbook(tmp_path):
    """Save each piece of CSV as a sheet of one workbook."""

    def workbook(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, text in sheets.items():
            sheet = book.create_sheet(name)
            for row in csv.reader(io.StringIO(text)):
                sheet.append([typed(cell) for cell in row])
        book.save(tmp_path / "caps.xlsx")
        return tmp_path / "caps.xlsx"

    return workbook
