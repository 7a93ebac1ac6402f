"""One market gives one result, however it is laid out."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from panels import assert_same, frame, ragged

import pathfolio as pf

G = pf.Diversity(0.5)


def as_long(panels):
    long = pd.concat(
        {name: panel.stack(future_stack=True) for name, panel in panels.items()}, axis=1
    )
    return long.rename_axis(["date", "ticker"]).reset_index()


@given(
    st.integers(0, 10**6), st.integers(2, 30), st.integers(1, 9), st.sampled_from([0, 2]), st.data()
)
def test_wide_long_levels_and_sparse_forms_agree(seed, rows, stocks, max_gap, data):
    panels = {name: frame(each) for name, each in ragged(rows, stocks, seed, losses=False).items()}
    caps = panels["caps"]
    caps["S0"] *= 100  # The stock that always stays is always in the top.
    # A halted stock stays a member, since a table without its rows could not say otherwise.
    members = panels["members"].where(caps.notna()).astype(float).ffill().fillna(0)
    index = (1 + panels["returns"].fillna(0)).cumprod().where(caps.notna())
    returns = index / (index.ffill(limit=max_gap) if max_gap else index).shift() - 1
    rules = {"max_gap": max_gap, "delisting_return": -0.2}
    long = as_long({"caps": caps, "returns": returns, "index": index, "flag": members})
    sparse = long.dropna(subset="caps").sample(frac=1, random_state=seed)
    library = data.draw(st.sampled_from([pd.DataFrame, pl.from_pandas, pa.Table.from_pandas]))
    options = {"top": data.draw(st.none() | st.integers(1, 9)), "rebalance": 3, "costs": 0.01}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pf.DataWarning)
        wide, *others = [
            pf.Market(caps, returns=returns, members=members, **rules),
            pf.Market(caps, total_return_index=index, members=members, **rules),
            pf.Market.from_long(long, caps="caps", returns="returns", members="flag", **rules),
            pf.Market.from_long(
                library(sparse), caps="caps", returns="returns", members="flag", **rules
            ),
            pf.Market.from_long(
                sparse, caps="caps", total_return_index="index", members=members, **rules
            ),
        ]
        generator = G.blend(0.5, window=3)
        expected = pf.decompose(wide, generator, **options)
        for market in [*others, pickle.loads(pickle.dumps(others[-1]))]:
            assert_same(pf.decompose(market, generator, **options), expected)
        first = caps.index[rows // 2]
        expected = pf.decompose(wide.between(first), generator, **options)
        assert_same(pf.decompose(others[-1].between(first), generator, **options), expected)


@pytest.mark.filterwarnings("ignore::pathfolio.DataWarning")
@pytest.mark.parametrize("seed", range(3))
def test_the_audit_finds_the_same_in_any_layout(seed):
    data, random = ragged(1100, 300, seed, churn=0.002), np.random.default_rng(seed)
    caps, returns = data["caps"], data["returns"]
    caps[random.random(caps.shape) < 0.001] *= 9

    dates, names = frame(caps).index.to_numpy(), range(300)

    def audits():
        long = as_long({"caps": frame(caps), "returns": frame(returns)}).dropna(subset="caps")
        long["ticker"] = long["ticker"].str[1:].astype(int)
        yield lambda: pf.Market.from_long(long, caps="caps", returns="returns")
        for order in "CF":
            panels = [np.array(each, order=order) for each in (caps, returns)]
            yield lambda it=panels: pf.Market(pf.Panel(it[0], dates, names), returns=it[1])

    first, *others = (audit().findings().to_pandas() for audit in audits())
    assert (first.kind == "spike").sum() > 100
    for other in others:
        pd.testing.assert_frame_equal(other, first, check_dtype=False)
    caps[[700, 600, 600], [1, 299, 2]] = -1
    for audit in audits():
        with pytest.raises(pf.PathfolioError, match=f"for 2 on {frame(caps).index[600].date()}"):
            audit()
