"""A program written against version 0.1.0, which uses each of its names, arguments and flags.

`results.json` is what it printed there. Neither file is ever rewritten.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import os
import pickle
import runpy
import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np
import openpyxl
import pandas as pd
from distributed import Client

import pathfolio as pf

DATES = pd.bdate_range("2020-12-21", periods=14, name="date")
WAVES = np.sin(np.arange(14)[:, None] * [0.7, 1.1, 1.9, 2.3])
CAPS = pd.DataFrame([40, 30, 20, 19] * np.exp(0.05 * WAVES), DATES, list("abcd"))
BLENDED = pf.Diversity(p=0.5).blend(weight=0.6, window=3)
OPTIONS = {"top": 3, "rebalance": "weekly"}


def signatures():
    """The arguments of every public function and method, as [name, kind, default]."""
    objects = {name: getattr(pf, name) for name in pf.__all__}
    for module in ("calculus", "simulate"):
        source = objects.pop(module)
        objects |= {f"{module}.{name}": getattr(source, name) for name in source.__all__}
    objects |= {"Sweep": type(pf.sweep(CAPS, [])), "Expression": type(pf.time)}
    for name, owner in list(objects.items()):
        members = vars(owner) if inspect.isclass(owner) else ()
        objects |= {f"{name}.{each}": getattr(owner, each) for each in members if each[0] != "_"}
    never_called = ("Decomposition", "Sweep", "Expression", "PathfolioError", "DataWarning")
    return {
        name: [
            [each.name, each.kind.name, repr(each.default)]
            for each in inspect.signature(function).parameters.values()
        ]
        for name, function in objects.items()
        if callable(function) and name not in never_called
    }


def ragged_market():
    caps = CAPS.copy()
    caps.iloc[:3, 2] = caps.iloc[9:, 1] = np.nan
    return pf.Market(
        caps=caps.to_numpy(),
        returns=(caps / caps.shift() - 0.999).to_numpy(),
        price_returns=(caps / caps.shift() - 1).to_numpy(),
        members=(caps != caps.iloc[6, 3]).to_numpy(),
        dates=DATES,
        delisting_return=-0.3,
        max_gap=0,
    )


def markets():
    market, panel = ragged_market(), pf.Panel(values=[[1.0, 2]], dates=DATES[:1], names=("a", "b"))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        halted = pf.decompose([[1, 1], [np.nan, 1], [1.1, 1]], pf.Entropy())
    try:
        pf.Market([[1, -1]])
    except ValueError as error:
        refusal = type(error) is pf.PathfolioError
    names = ("caps", "returns", "price_returns", "members", "dates", "names")
    return {
        **{name: getattr(market, name) for name in names},
        "repr": [repr(market), repr(panel)],
        "panel": [np.asarray(panel), panel.values, panel.dates, panel.names],
        "halt": [halted.wealth, caught[0].category is pf.DataWarning],
        "refusal": refusal,
    }


def generators():
    def paths(x):
        y = x.moving_average(window=3) + x.moving_average(duration="4D") + x.ewma(halflife=2)
        y += x.running_max() + x.running_min() + x.integral() + pf.time * pf.signal(data=CAPS)
        return np.sum(np.sqrt(x + y + x.quadratic_variation(window=2) + x.covariation(x**2, 4)))

    def functions(x):
        y = np.exp(-x) + np.log1p(x) * np.expm1(x) / np.tanh(x) - np.square(x) + np.power(x, 3)
        return np.mean(y) + np.prod(+x) + np.dot([1, 2, 3, 4], x) + x.dot(x) + (x @ x) + x.mean()

    def roots(path):
        weights = 1 + path.t + path.times[0] + path.columns + path.values[0]
        return weights * np.sqrt(path.current)

    each = [
        pf.GeometricMean(),
        pf.Entropy().blend(0.5, duration="3D"),
        BLENDED,
        pf.Generator(formula=paths),
        pf.Generator(lambda x: functions(x) + pf.Entropy()(x) + x.sum() * x.prod()),
        pf.Generator.from_path(
            fn=lambda path: roots(path).sum(),
            gradient=lambda path: roots(path) / path.current / 2,
            curvature=lambda path, v: -(roots(path) * (v / path.current) ** 2).sum() / 4,
        ),
    ]
    square = pf.Functional(formula=lambda x: np.sum(x**2) - 9)
    return {
        "runs": [pf.decompose(CAPS, generator).to_pandas().iloc[-1] for generator in each],
        "text": [*map(str, each[:3]), repr(square), pf.Diversity(0.25).p],
        "values": [square([1, 2]), square(CAPS), pf.Functional.from_path(lambda path: 2)([1])],
        "equal": [pickle.loads(pickle.dumps(BLENDED)) == BLENDED, len({BLENDED, BLENDED})],
    }


def drawn(ax):
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    plt.close("all")
    return lines


def runs():
    market = ragged_market()
    result = pf.decompose(market=market, G=BLENDED, **OPTIONS, costs=(0.01, 0.02), threads=1)
    schedules = [None, 3, "monthly", "quarterly", "yearly", np.arange(14) % 5 == 1]
    picture = pf.plot_weights(market=CAPS, G=BLENDED, **OPTIONS, count=1, ax=plt.subplots()[1])
    return {
        "series": {name: getattr(result, name) for name in [*result.to_pandas().iloc[:, :12]]},
        "frames": [result.dates, result.to_pandas(), result.to_polars().to_dict(as_series=False)],
        "text": [str(result), result._repr_html_()],
        "summary": result.summary(),
        "plots": [drawn(result.plot(ax=None)), drawn(result.plot_wealth(ax=None)), drawn(picture)],
        "schedules": [pf.decompose(CAPS, BLENDED, rebalance=each).wealth for each in schedules],
        "weights": [pf.weights(market=each, G=BLENDED, **OPTIONS) for each in (market, CAPS)],
    }


def sweeps():
    grid = [pf.Diversity(p).blend(weight, window=2) for p in (0.3, 0.6) for weight in (0.5, 1)]
    result = pf.sweep(
        market=CAPS, generators=grid, progress=False, **OPTIONS, costs=0.01, threads=1
    )
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with Client(processes=False, n_workers=1, **local) as client:
        remote = pf.sweep(CAPS, {"only": BLENDED}, client=client)
    image = result.plot(term="drift", x="weight", y="p", ax=None).images[0]
    return {
        "table": result.to_pandas(),
        "columns": [len(result), "drift" in result, result["drift"], dict.fromkeys(result)],
        "plot": np.asarray(image.get_array()),
        "remote": remote.to_pandas(),
        "text": str(result),
    }


def algebra():
    given = {"market": CAPS, "weights": {"a": 0.5, "b": -0.2, "c": 0.3, "d": 0.1}}
    held = pf.holdings(**given, rate=0.03)
    return {
        "wealth": pf.wealth(**given, rate=np.linspace(0, 0.05, 14), rebalance=2, costs=0.01),
        "holdings": [held.stocks, held.bond, len(held)],
        "excess_growth": pf.excess_growth(**given),
        "relative_covariance": pf.relative_covariance(CAPS, pf.weights(CAPS, BLENDED)),
    }


def calculus():
    c, F = pf.calculus, pf.Functional(lambda x: np.sum(x**3 * x.ewma(2)) + pf.time)
    given = {"F": F, "X": WAVES, "times": np.arange(14) / 4}
    refined = c.refine(fn=lambda X, times: (X**2).mean(), X=WAVES, times=given["times"], levels=3)
    return {
        "variations": [c.quadratic_variation(X=WAVES), c.covariation(X=WAVES, at=[3, 13])],
        "integrals": [c.follmer_integral(integrand=WAVES, X=WAVES), c.functional_integral(**given)],
        "vertical": [c.vertical_derivative(**given, order=order)[-1] for order in (1, 2)],
        "horizontal": c.horizontal_derivative(**given),
        "results": [dataclasses.asdict(each) for each in (c.ito_formula(**given), refined)],
    }


def simulate():
    s, shared = pf.simulate, {"rows": 5, "stocks": 2, "volatility": 0.2, "dt": 0.1, "seed": 7}
    return [
        s.gbm(**shared, drift=0.1, correlation=0.5),
        s.atlas(**shared, growth=0.1),
        s.volatility_stabilized(**shared, alpha=0.5),
        s.fractional(**shared, hurst=0.6),
        s.takagi(**shared),
    ]


LONG = "Date;Kürzel;Land;Cap;Ret\n" + "".join(
    f"01/02/202{day};{name};x;{day**2 + size},5;0,0{day * size}\n"
    for day in (1, 2, 3)
    for name, size in (("é", 20), ("b", 30))
)
READING = {"name_column": "Kürzel", "date_order": "dmy", "decimal": ",", "encoding": "cp1252"}
CRSP = "PERMNO,date,PRC,SHROUT,RET\n1,01/02/21,5,9,C\n1,01/02/22,-6,9,0.2\n2,01/02/21,4,9,C\n"


def write_files():
    Path("long.csv").write_text(LONG, encoding="cp1252")
    Path("crsp.csv").write_text(CRSP)
    CAPS.to_csv("caps.csv")
    book = openpyxl.Workbook()
    for name, frame in [("Caps", CAPS), ("Returns", CAPS.pct_change().fillna(0) + 0.001)]:
        sheet = book.create_sheet(name)
        for row in [["date", *frame], *frame.itertuples()]:
            sheet.append(list(row))
    book.save("book.xlsx")


def files():
    panels = [
        pf.read_panel(path="long.csv", value="cap", **READING),
        pf.read_panel(Path("book.xlsx"), sheet="Caps"),
    ]
    market = pf.read_crsp(path="crsp.csv", date_order="dmy", delisting_return=-0.5, max_gap=1)
    return {
        "panels": [[each.values, each.dates, each.names] for each in panels],
        "crsp": [market.caps, market.returns, market.dates, market.names],
        "wealth": pf.decompose(market, pf.GeometricMean()).wealth,
    }


def command():
    def run(line):
        with (
            mock.patch.object(sys, "argv", ["pathfolio", *line.split()]),
            contextlib.redirect_stdout(io.StringIO()) as out,
            contextlib.redirect_stderr(io.StringIO()),
        ):
            try:
                runpy.run_module("pathfolio", run_name="__main__")
            except SystemExit as stop:
                # Words, since the columns of a table move when it gains a row.
                return {"status": stop.code, "words": dict(enumerate(out.getvalue().split()))}

    reading = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in READING.items())
    lines = [
        "demo",
        "run caps.csv --generator diversity --p 0.5 --blend 0.6 --window 3 --top 3 --costs 0.01 "
        "--rebalance weekly --max-gap 0 --out out.csv --weights weights.csv --plot plot.png",
        "run caps.csv --generator geometric --blend 0.5 --duration 3D --rebalance 2",
        "run book.xlsx --sheet Caps --returns book.xlsx --returns-sheet Returns "
        "--generator entropy",
        f"run long.csv --value cap --returns long.csv --returns-value ret {reading} "
        "--generator geometric-mean",
        "run crsp.csv --date-order dmy --generator entropy",
        "run caps.csv --generator diversity",
        "run absent.csv --generator entropy",
    ]
    return {
        "runs": [run(line) for line in lines],
        "version": run("--version")["words"][1] == pf.__version__,
        "files": [pd.read_csv("out.csv"), pd.read_csv("weights.csv"), Path("plot.png").exists()],
    }


def plain(value):
    """As JSON has it."""
    if isinstance(value, pd.DataFrame | pd.Series):
        value = dict(value.items()) if value.ndim == 1 else dict(value.reset_index().items())
        return plain({k: v.to_numpy() if np.ndim(v) else v for k, v in value.items()})
    if isinstance(value, dict):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | pd.Index):
        is_dates = value.dtype.kind == "M"
        return plain(np.asarray(value, "M8[D]" if is_dates else None).tolist())
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return value.isoformat()[:10] if hasattr(value, "isoformat") else value


PARTS = [markets, generators, runs, sweeps, algebra, calculus, simulate, files, command]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_files()
        results = {part.__name__: plain(part()) for part in [signatures, *PARTS]}
    print("{", ",\n".join(f'"{k}": {json.dumps(v)}' for k, v in results.items()), "}", sep="\n")
