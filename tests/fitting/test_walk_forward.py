"""Refits see only the past, and the master formula explains the whole run."""

import os
import pickle
import signal as signals
import threading
import time

import numpy as np
import pytest
from distributed import Client
from numpy.testing import assert_allclose, assert_array_equal
from panels import TERMS, assert_same, frame, random_caps

import pathfolio as pf

CAPS = frame(random_caps(260, 6, seed=5))
SIGNAL = np.random.default_rng(0).standard_normal(CAPS.shape)
P, TILT = pf.parameter("p", 0.5, bounds=(0.05, 1)), pf.parameter("tilt", 0.1, bounds=(-1, 1))
TRADING = {"top": 5, "rebalance": 7, "costs": 0.001}
GOAL = {"risk_aversion": 10, "shrinkage": 0.1}


def tilted(p=P, tilt=TILT, signal=SIGNAL):
    return pf.Generator(lambda x: np.sum((x + x.ewma(5)) ** p * np.exp(tilt * pf.signal(signal))))


def walk(caps=CAPS, G=None, **options):
    return pf.fit(caps, G or tilted(), refit="monthly", history=60, **GOAL, **TRADING, **options)


@pytest.fixture(scope="module")
def fitted():
    return walk()


@pytest.mark.parametrize("rebalance", [7, "week-end", list(CAPS.index[::11])])
def test_each_refit_is_a_fit_on_its_own_window(rebalance):
    G, options = tilted(signal=frame(SIGNAL)), {**GOAL, **TRADING, "rebalance": rebalance}
    table = pf.fit(CAPS, G, refit="quarterly", history=70, **options).to_pandas()
    assert table.end.dt.month.tolist() == [7, 10]  # April has only 66 rows.
    for row in table.itertuples():
        alone = pf.fit(CAPS.loc[: row.end][-70:], G, **options)
        assert (row.p, row.tilt, row.objective) == (*alone.parameters.values(), alone.objective)


@pytest.mark.filterwarnings("ignore::pathfolio.DataWarning")
def test_no_weight_moves_when_later_rows_change(fitted):
    row = CAPS.index.get_loc(fitted.to_pandas().end[3])
    caps, signal = CAPS.copy(), SIGNAL.copy()
    caps.iloc[row + 1 :] *= random_caps(len(caps) - row - 1, 6, seed=9)
    signal[row + 1 :] *= -1
    other = walk(caps, tilted(signal=signal))
    before = pf.weights(CAPS, fitted.generator, top=5, rebalance=7).to_numpy()
    after = pf.weights(caps, other.generator, top=5, rebalance=7).to_numpy()
    assert_array_equal(after[: row + 1], before[: row + 1])
    assert list(other.to_pandas().tilt != fitted.to_pandas().tilt) == [False] * 4 + [True] * 5


def test_the_values_take_effect_on_the_row_of_the_refit(fitted):
    table, weights = fitted.to_pandas(), pf.weights(CAPS, fitted.generator)
    assert_allclose(weights[:65], pf.weights(CAPS, tilted(0.5, 0.1))[:65], atol=1e-14)
    for row in table.itertuples():
        wanted = pf.weights(CAPS, tilted(row.p, row.tilt))
        assert_allclose(weights.loc[row.end :][:20], wanted.loc[row.end :][:20], atol=1e-14)


@pytest.mark.parametrize("caps", [CAPS, CAPS.to_numpy()], ids=["dated", "bare"])
def test_the_jump_at_a_refit_is_horizontal_drift(caps):
    b = pf.parameter("b", np.ones(6), bounds=(0.5, 2))
    fitted = pf.fit(caps, pf.Generator(lambda x: np.sum(b * x**P)), refit=100, **GOAL)
    result = pf.decompose(caps, fitted.generator)
    assert np.flatnonzero(abs(np.diff(result.horizontal_drift)) > 1e-12).tolist() == [99, 199]
    assert_allclose(
        sum(getattr(result, name) for name in TERMS), result.relative_return, atol=1e-12
    )
    assert abs(result.residual).max() < 1e-3
    assert len(fitted.plot().lines) == 7


def test_it_sets_what_followed_beside_the_fits(fitted):
    table, result = fitted.to_pandas(), pf.decompose(CAPS, fitted.generator, **TRADING)
    spans = [*zip(table.end, [*table.end[1:], None], strict=True), (table.end[0], None)]
    *each, whole = (result.between(*span).summary() for span in spans)
    assert_allclose(table.next_tracking_error, [it["tracking_error"] for it in each])
    ratios = table.next_relative_return / table.next_tracking_error
    assert_allclose(ratios, [it["information_ratio"] for it in each])
    title, _, _, _, risks, *_ = str(fitted).splitlines()
    assert title == "Walk forward with 9 fits. Out of sample from 2020-04-01 to 2020-12-29."
    wanted = [table.tracking_error.mean(), whole["tracking_error"]]
    assert risks.split() == ["tracking_error", *(f"{it:.4f}" for it in wanted)]


@pytest.mark.filterwarnings("ignore::pathfolio.DataWarning")
@pytest.mark.parametrize("event", [None, "listing", "delisting", "halt", "removal"])
def test_a_diversity_has_the_figures_of_its_own_runs_whatever_happens_in_the_market(event):
    caps, members = CAPS.copy(), CAPS > 0
    gaps = {"listing": slice(100), "delisting": slice(100, None), "halt": slice(100, 102)}
    caps.iloc[gaps.get(event, slice(0)), 2] = np.nan
    members.iloc[100:, 2] = event != "removal"
    market, G = pf.Market(caps, members=members), pf.Diversity(P)
    fitted = pf.fit(market, G, refit="quarterly", history=70, **TRADING)
    table = fitted.to_pandas()
    for row in table.itertuples():
        window = market.between(row.start, row.end)
        summary = pf.decompose(window, pf.Diversity(row.p), **TRADING).summary()
        assert row.tracking_error == pytest.approx(summary["tracking_error"], abs=1e-12)
    later = pf.decompose(market, fitted.generator, **TRADING).between(*table.end).summary()
    assert table.next_tracking_error[0] == pytest.approx(later["tracking_error"], abs=1e-12)


def test_ruin_out_of_sample_is_a_warning_and_the_fits_are_kept():
    caps = np.column_stack([[1, 1.1, 1.2, 0.3], np.ones(4)])
    share = pf.parameter("share", 0.5, bounds=(0, 5))
    G = pf.Generator(lambda x: np.prod(x ** (share * [1, -1] + [0, 1])))
    with pytest.warns(pf.DataWarning) as got:
        fitted = pf.fit(caps, G, refit=2)
    ruin, leverage = (str(each.message) for each in got)
    assert "fails out of sample" in ruin
    assert "zero or below on row 3" in ruin
    assert "9 times its wealth" in leverage
    assert fitted.parameters == {"share": 5}


def test_the_fit_and_its_generator_pickle_and_work_everywhere(fitted, tmp_path):
    again, wanted = pickle.loads(pickle.dumps(fitted)), pf.decompose(CAPS, fitted.generator)
    assert (str(again), again.generator) == (str(fitted), fitted.generator)
    assert_same(pf.decompose(CAPS, again.generator), wanted)
    assert pf.sweep(CAPS, [again.generator])["drift"] == wanted.drift[-1]
    by_stock = pf.attribute(CAPS, again.generator)
    assert by_stock["drift"].sum() == pytest.approx(wanted.drift[-1])
    assert by_stock["contribution"].sum() == pytest.approx(wanted.relative_return[-1])
    page = pf.report(CAPS, again.generator, tmp_path / "report.html", **TRADING)
    assert "pf.signal(" in page.read_text(encoding="utf-8")


def test_the_result_is_the_same_on_one_thread_and_on_dask(fitted, capsys):
    assert walk(threads=1, progress=True).to_pandas().equals(fitted.to_pandas())
    assert "9/9" in capsys.readouterr().err
    with Client(
        processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    ) as client:
        assert walk(client=client).to_pandas().equals(fitted.to_pandas())


@pytest.mark.skipif(os.name == "nt", reason="os.kill ends the process on Windows")
@pytest.mark.parametrize("refit", [None, 50])
def test_ctrl_c_stops_a_long_fit(refit):
    b = pf.parameter("b", np.ones(300), bounds=(0.1, 10))
    G = pf.Generator(lambda x: np.sum(np.sqrt(x + (b * x).ewma(9))))
    market = pf.Market(random_caps(2000, 300))
    # A shell's background job starts with the signal ignored.
    signals.signal(signals.SIGINT, signals.default_int_handler)
    threading.Timer(0.3, os.kill, (os.getpid(), signals.SIGINT)).start()
    began = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        pf.fit(market, G, refit=refit)
    assert time.monotonic() - began < 5
