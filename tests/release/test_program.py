"""A program written against the release still runs, and gives what it gave."""

import json
from pathlib import Path

import pytest
from release import program

RELEASED = json.loads(Path(__file__).with_name("results.json").read_text())


def assert_extends(now, then, where):
    """Equal, but that new keys and columns may follow the released ones."""
    if isinstance(then, dict):
        assert list(now)[: len(then)] == list(then), where
        for key in then:
            assert_extends(now[key], then[key], f"{where}[{key!r}]")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for position, pair in enumerate(zip(now, then, strict=True)):
            assert_extends(*pair, f"{where}[{position}]")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-10, abs=1e-12, nan_ok=True), where
    else:
        assert now == then, where


# A later release may find more to warn of.
@pytest.mark.filterwarnings("ignore::pathfolio.DataWarning")
@pytest.mark.parametrize("part", program.PARTS, ids=lambda part: part.__name__)
def test_each_part_gives_the_released_results(part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    program.write_files()
    assert_extends(program.plain(part()), RELEASED[part.__name__], part.__name__)


def test_every_argument_keeps_its_name_place_and_default():
    def by_position(arguments):
        return [each for each in arguments if each[1] == "POSITIONAL_OR_KEYWORD"]

    signatures = program.signatures()
    for name, then in RELEASED["signatures"].items():
        now = signatures[name]
        assert by_position(now)[: len(by_position(then))] == by_position(then), name
        assert all(argument in now for argument in then), name
        assert not [new for new in now if new not in then and "empty" in new[2]], name
