"""Each way to install gives a working package in a clean environment, outside the checkout."""

import os
import platform
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
MAIN_JOB = """
import pathfolio as pf
caps = pf.simulate.gbm(700, 300)
print(pf.decompose(caps, pf.Diversity(0.1).blend(0.6, window=60)).drift[-1])
print(pf.calculus.covariation(caps[:, :9] / 1000).sum())
"""

from_source = pytest.mark.skipif(
    not os.environ.get("PATHFOLIO_SOURCE_INSTALLS"), reason="compiles afresh: run make test-install"
)


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def install(requirement, folder):
    run(sys.executable, "-m", "venv", "--without-pip", folder / "env", cwd=folder)
    python = folder / "env" / ("Scripts" if os.name == "nt" else "bin") / "python"
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-compile",
        requirement,
        cwd=folder,
    )
    return python


def assert_runs_the_main_job(*python, cwd):
    here, there = (
        run(*each, "-c", MAIN_JOB, cwd=cwd).split() for each in ([sys.executable], python)
    )
    assert list(map(float, there)) == pytest.approx(list(map(float, here)), rel=1e-11)


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    wheels = list(ROOT.glob("dist/*abi3*.whl"))
    if not wheels:
        pytest.skip("there is no wheel in dist: run make test")
    return install(wheels[0], tmp_path_factory.mktemp("bare"))


@pytest.fixture(scope="module")
def sdist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sdist")
    run(Path(sys.executable).with_name("maturin"), "sdist", "--out", folder, cwd=ROOT)
    return next(folder.glob("*.tar.gz"))


def test_the_bare_wheel_needs_no_extra_and_names_the_missing_one(bare, tmp_path):
    assert_runs_the_main_job(bare, cwd=tmp_path)
    assert "relative_return" in run(bare.with_name("pathfolio"), "demo", cwd=tmp_path)
    script = """
import importlib.resources, pathfolio as pf
files = "py.typed", "_core.pyi", "_report/templates/page.html", "_report/templates/style.css"
assert all((importlib.resources.files(pf) / name).is_file() for name in files)
result = pf.decompose([[1, 2]], pf.Entropy())
sweep = lambda: pf.sweep([[1]], [], client=1)
for job in (result.plot, lambda: pf.read_panel("caps.csv"), sweep, result.to_pandas):
    try:
        job()
    except ImportError as error:
        print(error)
"""
    messages = run(bare, "-c", script, cwd=tmp_path).splitlines()
    for message, way_out in zip(
        messages, ["[plot]", "[files]", "[dask]", "Install pandas"], strict=True
    ):
        assert way_out in message


@pytest.mark.skipif(
    platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"),
    reason="needs qemu-user on x86-64",
)
def test_the_wheel_runs_on_a_cpu_without_avx(bare, tmp_path):
    old_cpu = ("qemu-x86_64", "-cpu", "Nehalem", bare)
    sets = run(
        *old_cpu,
        "-c",
        "from pathfolio import _core; print(*_core.instruction_sets())",
        cwd=tmp_path,
    )
    assert sets.split() == ["portable"]
    assert_runs_the_main_job(*old_cpu, cwd=tmp_path)


def test_the_sdist_holds_every_source_file(sdist):
    with tarfile.open(sdist) as archive:
        packed = {name.partition("/")[2] for name in archive.getnames()}
    sources = [*ROOT.glob("rust/**/*.rs"), *ROOT.glob("python/**/*.py"), ROOT / "Cargo.lock"]
    assert {path.relative_to(ROOT).as_posix() for path in sources} <= packed


@from_source
def test_the_sdist_installs(sdist, tmp_path):
    assert_runs_the_main_job(install(sdist, tmp_path), cwd=tmp_path)


@from_source
def test_every_extra_installs_from_git(tmp_path):
    python = install(f"pathfolio[all] @ git+{ROOT.as_uri()}", tmp_path)
    assert_runs_the_main_job(python, cwd=tmp_path)
    run(python, "-c", "import distributed, fastexcel, matplotlib, polars", cwd=tmp_path)
