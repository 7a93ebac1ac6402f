"""Stored results by rank, by stock and by period still open. Their file is never rewritten."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd

import pathfolio as pf


def objects():
    dates = np.arange("2020-11", "2021-03", dtype="M8[M]")
    caps = pf.Panel(np.array([[1.0, 2, 4], [3, 2, 5], [3, 1, 2], [2, 3, 4]]), dates, tuple("abc"))
    return [
        pf.ranks.curve(caps, ["2020", "2021"]),
        pf.ranks.statistics(caps),
        pf.ranks.transitions(caps, top=2),
        pf.attribute(caps, pf.Entropy(), costs=0.01),
        pf.attribute(caps, [0.2, 0.3, 0.4], groups=list("xxy"), period="yearly"),
        pf.energy_entropy(caps, [0.2, 0.3, 0.5]),
        pf.decompose(caps, pf.Entropy()).by_period("yearly"),
    ]


def test_each_opens_whole():
    stored = (Path(__file__).with_name("stored") / "format_2_views.pickle").read_bytes()
    assert b"_results" not in stored + pickle.dumps(objects())
    for old, new in zip(pickle.loads(stored), objects(), strict=True):
        assert (type(old), str(old)) == (type(new), str(new))
        pd.testing.assert_frame_equal(old.to_pandas(), new.to_pandas()[[*old.to_pandas()]])
