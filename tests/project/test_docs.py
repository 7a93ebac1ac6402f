"""Every snippet in the docs runs, and prints what the page says it does."""

import inspect
import operator
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from panels import frame

import pathfolio as pf
from pathfolio._command.main import main

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def write_vendor_files():
    """The three files that the README takes as given."""
    caps = frame(pf.simulate.gbm(500, 120))
    caps.to_csv("caps.csv")
    (100 * caps / caps.iloc[0]).to_csv("tri.csv")
    spells = "".join(f"{name},2019-01-02,\n" for name in caps)
    Path("members.csv").write_text(f"ticker,from,to\n{spells}")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets_run_and_links_lead_somewhere(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    if page.name == "README.md":
        write_vendor_files()
    text, names, printed = page.read_text(encoding="utf-8"), {"__name__": "__main__"}, ""
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "text" and printed:
            assert printed == code
        for arguments in re.findall(
            r"^pathfolio (.*)", code if language == "sh" else "", re.MULTILINE
        ):
            assert main(arguments.split()) == 0
        printed = capsys.readouterr().out
    plt.close("all")
    for target in re.findall(r"\]\((?!https?:)([\w./-]+)", text):
        assert (page.parent / target).exists()


def test_the_api_page_has_every_public_name_with_its_signature():
    text = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    names = {*pf.__all__} - {"calculus", "ranks", "simulate"}
    names |= {
        f"{module}.{name}"
        for module in ("calculus", "ranks", "simulate")
        for name in getattr(pf, module).__all__
    }
    assert names <= set(re.findall(r"`([\w.]+)[`(]", text))
    for name, written in re.findall(r"^\| `([\w.]+)(\([^…`]*\))`", text, re.MULTILINE):
        parameters = inspect.signature(operator.attrgetter(name)(pf)).parameters.values()
        plain = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
        assert str(inspect.Signature(plain)) == written
