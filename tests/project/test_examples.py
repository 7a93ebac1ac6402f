import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.fixture
def example(tmp_path, monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        plt.close("all")
        return capsys.readouterr().out, len(list(tmp_path.glob("figures/*.png")))

    return run


def test_the_paper_runs_on_a_simulated_market_and_says_so(example):
    out, figures = example("paper.py")
    assert (out.count("seeded simulated"), figures) == (3, 6)


def test_the_paper_finds_its_drift_on_the_dax(example, shared):
    daily, monthly = shared / "data/dax_daily.csv.gz", shared / "data/sp500_monthly.csv.gz"
    out, _ = example("paper.py", "--daily", daily, "--monthly", monthly)
    assert "simulated" not in out
    assert out.split("drift")[1].split()[0] == "0.1466"


def test_the_report_example_writes_its_page(example, tmp_path):
    out, _ = example("report.py")
    assert {"seeded", "allocation", "Utilities"} <= set(out.split())
    assert "Utilities" in (tmp_path / "figures/report.html").read_text(encoding="utf-8")


def test_the_convergence_example_draws_its_plot(example):
    out, figures = example("convergence.py")
    assert (out.count("residual"), figures) == (3, 1)


def test_the_industries_example_shows_leakage_and_costs(example, shared):
    out, figures = example(
        "industries.py",
        *(shared / f"data/industries_{name}.csv.gz" for name in ("caps", "returns")),
    )
    assert {"leakage", "costs", "tracking_error"} <= set(out.split())
    assert figures == 1
