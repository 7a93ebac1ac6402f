"""Folders, patterns, lists of files and tables by position, on the command."""

from pathlib import Path

import pytest
from panels import frame, random_caps

from pathfolio._command.main import main

CAPS = frame(random_caps(40, 3))
FILES = "px/S0.csv px/S1.csv px/S2.csv"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    CAPS.to_csv("caps.csv")
    Path("px").mkdir()
    for stock in CAPS:
        CAPS[stock].rename("Close").to_csv(f"px/{stock}.csv")
    Path("two.csv").write_text(f"Other\n{(CAPS + 1).to_csv()}\nCaps\n{CAPS.to_csv()}")
    return lambda line: (main(f"run {line} --generator entropy".split()), *capsys.readouterr())


@pytest.mark.parametrize(
    "line",
    [
        "px --prices px/*.csv",
        f"{FILES} --prices {FILES}",
        "--prices px caps.csv",
        f"--prices {FILES} --max-gap 5 caps.csv",
        "two.csv --sheet 1 --prices two.csv --prices-sheet -1",
    ],
)
def test_every_way_to_name_the_files_gives_one_result(run, line):
    expected = run("caps.csv --prices caps.csv")
    assert expected[0] == 0
    assert run(line) == expected


@pytest.mark.parametrize("caps", ["px", "px/*.csv", FILES])
def test_a_file_among_the_inputs_is_not_overwritten(run, caps):
    before = Path("px/S1.csv").read_bytes()
    status, _, error = run(f"{caps} --out px/S1.csv")
    assert (status, Path("px/S1.csv").read_bytes()) == (2, before)
    assert "overwrite an input" in error


def test_padding_is_judged_on_the_whole_history(run):
    dead = CAPS.copy()
    dead.iloc[20:, 1] = float("nan")
    dead.to_csv("dead.csv")
    dead.ffill().to_csv("padded.csv")
    rest = f"--end {CAPS.index[25].date()} --delisting-return -0.3"
    assert run(f"padded.csv --padding drop {rest}") == run(f"dead.csv {rest}")
