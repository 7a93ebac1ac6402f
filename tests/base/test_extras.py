import re
from pathlib import Path

import polars as pl
import pytest

import pathfolio as pf
from pathfolio._base.extras import EXTRAS


def test_the_messages_name_what_pyproject_asks_for():
    text = (Path(__file__).parents[2] / "pyproject.toml").read_text()
    section = text.split("[project.optional-dependencies]")[1].split("\nall = ")[0]
    declared = {
        extra: dict(re.findall(r'"([\w-]+)>=([\d.]+)"', packages))
        for extra, packages in re.findall(r"(\w+) = \[(.*)\]", section)
    }
    assert declared == EXTRAS


def test_a_polars_that_misreads_periods_reads_no_file(monkeypatch):
    monkeypatch.setattr(pl, "__version__", "1.30.0")
    with pytest.raises(ImportError, match=r'newer polars than 1.30.0.*pip install "polars>=2.2"'):
        pf.read_panel("caps.parquet")
    assert pf.decompose([[1, 2]], pf.Entropy()).to_polars().height == 1
