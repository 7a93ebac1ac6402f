import os
import pickle
import threading
import time
from collections import namedtuple
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, get_worker
from numpy.testing import assert_array_equal
from panels import TERMS, frame, ragged
from portfolios import samples

import pathfolio as pf

MARKET = pf.Market(
    **{name: frame(panel) for name, panel in ragged(60, 12, seed=3).items()}, max_gap=0
)
OPTIONS = {"top": 6, "rebalance": "weekly", "costs": 0.002}
GRID = [pf.Diversity(p).blend(weight, window=5) for p in (0.2, 0.5, 0.8) for weight in (0.9, 0.4)]
MIXED = [
    *GRID,
    pf.Generator(lambda x: np.sum(x) - 2),
    pf.Generator.from_path(lambda path: np.sqrt(path.current).sum()),
    pf.Generator.from_path(lambda path: 1 / 0),
]


def test_each_row_is_what_decompose_gives_and_failures_stay_in_their_rows():
    result = pf.sweep(MARKET, iter(MIXED), **OPTIONS)
    table = result.to_pandas()
    assert list(table["generator"]) == [repr(generator) for generator in MIXED]
    for row in (*range(6), 7):
        alone = pf.decompose(MARKET, MIXED[row], **OPTIONS)
        expected = {
            name: getattr(alone, name)[-1] for name in (*TERMS, "relative_return", "wealth")
        }
        expected |= alone.summary()
        got = table.loc[row, list(expected)].to_dict()
        assert got == pytest.approx(expected, rel=1e-12, abs=1e-12)
        assert result["error"][row] is None
    assert "must be positive" in result["error"][6]
    assert "ZeroDivisionError" in result["error"][8]
    assert "2020-01-01" in result["error"][8]
    assert np.isnan(result["drift"][[6, 8]]).all()
    assert "9 generators, of which 2 failed" in str(result)


def test_columns_and_generators_go_by_their_names():
    result = pf.sweep(MARKET, GRID)
    assert list(result) == list(result.to_pandas())
    assert ("drift" in result, "alpha" in result, [] in result) == (True, False, False)
    with pytest.raises(pf.PathfolioError, match=r"one name.*to_pandas"):
        result[["drift", "costs"]]
    with pytest.raises(pf.PathfolioError, match=r"generators\['b'\] must"):
        pf.sweep(MARKET, {"a": GRID[0], "b": 3})


def test_the_market_is_validated_once():
    with pytest.warns(pf.DataWarning, match="halt") as caught:
        pf.sweep([[1, 1], [np.nan, 1], [2, 1]], GRID)
    assert len(caught) == 1


def test_the_plot_is_a_grid_of_the_two_parameters_that_vary():
    result = pf.sweep(MARKET, GRID)
    ax = result.plot("drift")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("p", "weight")
    assert_array_equal(ax.images[0].get_array(), result["drift"].reshape(3, 2).T[::-1])

    key = namedtuple("key", "shift power")
    formulas = {
        key(a, b): pf.Generator(lambda x, a=a, b=b: np.sum((x + a) ** b))
        for a in (0, 1)
        for b in (0.3, 0.6)
    }
    assert pf.sweep(MARKET, formulas).plot(x="power").get_ylabel() == "shift"
    plt.close("all")


def test_progress_is_shown_on_request(capsys):
    pf.sweep(MARKET, GRID)
    assert not capsys.readouterr().err
    pf.sweep(MARKET, GRID, progress=True)
    assert "6/6" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pf.sweep(MARKET, GRID[0]), "generators must"),
        (lambda: pf.sweep(MARKET, [GRID[0], 3]), r"generators\[1\] must"),
        (lambda: pf.sweep(MARKET, GRID, cost=0.1), "no option 'cost'"),
        (lambda: pf.sweep(MARKET, GRID, client="localhost"), "client must"),
        (lambda: pf.sweep(MARKET, MIXED).plot(x="p"), "two parameters"),
        (lambda: pf.sweep(MARKET, []).plot(), "no results"),
        (lambda: pf.sweep(MARKET, GRID).plot("alpha"), "term must"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(pf.PathfolioError, match=message):
        call()


@pytest.fixture(scope="module")
def client():
    settings = {"n_workers": 2, "threads_per_worker": 2, "processes": True, "host": "127.0.0.1"}
    with LocalCluster(**settings, dashboard_address=None) as cluster, Client(cluster) as client:
        yield client


def test_a_cluster_runs_and_fits_funds(client):
    each = [samples.fund(), samples.fund().replace(target=[0.1] * 8, top=None, buffer=0)]
    assert not any(pf.sweep(samples.CAPS, each, benchmark="market")["error"])
    free = samples.fund().replace(target=pf.Diversity(pf.parameter("p", 0.5, bounds=(0.1, 1))))
    for job, given in (pf.sweep, each), (partial(pf.fit, refit=30), free):
        there, here = (
            job(samples.CAPS, given, benchmark="market", client=it) for it in (client, None)
        )
        pd.testing.assert_frame_equal(there.to_pandas(), here.to_pandas(), check_exact=True)


def test_a_cluster_gives_the_local_results(client):
    table = pf.sweep(MARKET, MIXED, client=client, **OPTIONS).to_pandas()
    pd.testing.assert_frame_equal(
        table, pf.sweep(MARKET, MIXED, **OPTIONS).to_pandas(), check_exact=True
    )
    plugins = client.run(lambda dask_worker: list(dask_worker.plugins))
    assert not [name for names in plugins.values() for name in names if "pathfolio" in name]


def test_a_path_function_keeps_to_one_thread_of_each_worker(client, tmp_path):
    def note_thread(path):
        (tmp_path / f"{os.getpid()} {threading.get_ident()}").touch()
        time.sleep(0.001)
        return np.sqrt(path.current).sum()

    result = pf.sweep([[1, 2], [2, 1]], [pf.Generator.from_path(note_thread)] * 12, client=client)
    assert not any(result["error"])
    processes = [file.name.split()[0] for file in tmp_path.iterdir()]
    assert len(processes) == len(set(processes))


def test_nothing_of_pandas_goes_to_the_workers(client, monkeypatch):
    sent, register, submit = [], client.register_plugin, client.submit
    monkeypatch.setattr(
        client, "register_plugin", lambda *a, **k: sent.append(pickle.dumps(a)) or register(*a, **k)
    )
    monkeypatch.setattr(client, "submit", lambda *a, **k: sent.append(a[-1]) or submit(*a, **k))
    tilt = pf.signal(frame(np.ones((60, 12))))
    generator = pf.Generator(lambda x: np.sum(tilt * x**0.5)).blend(
        0.5, duration=pd.Timedelta("9D")
    )
    assert list(pf.sweep(MARKET, [generator], client=client)["error"]) == [None]
    assert [b"pandas" in message for message in sent] == [False, False]


def test_a_generator_that_cannot_be_pickled_fails_in_its_own_row(client):
    class Homebound:
        def __call__(self, path):
            return 1.0

        def __reduce__(self):
            raise RuntimeError("stays here")

    errors = pf.sweep(MARKET, [pf.Generator.from_path(Homebound()), GRID[0]], client=client)[
        "error"
    ]
    assert list(errors) == ["RuntimeError: stays here", None]


def test_each_worker_gets_the_market_once(client):
    def count_arrivals():
        import pathfolio
        from pathfolio._markets.data import MarketData

        def audit(market, original=MarketData.audited):
            pathfolio.arrivals += 1
            return original(market)

        pathfolio.arrivals, MarketData.audited = 0, audit

    client.run(count_arrivals)
    pf.sweep(MARKET, GRID * 5, client=client)
    assert list(client.run(lambda: __import__("pathfolio").arrivals).values()) == [1, 1]


def test_a_worker_that_dies_mid_run_costs_no_result(client, tmp_path):
    def die_once(path, marker=tmp_path / "died", kill=os._exit, pause=time.sleep):
        if not marker.exists():
            marker.write_text(get_worker().address)
            kill(1)
        pause(0.0005)
        return np.sqrt(path.current).sum()

    generators = [*GRID, pf.Generator.from_path(die_once), *GRID]
    table = pf.sweep(MARKET, generators, client=client).to_pandas()
    assert (tmp_path / "died").read_text() not in client.scheduler_info()["workers"]
    pd.testing.assert_frame_equal(table, pf.sweep(MARKET, generators).to_pandas(), check_exact=True)
