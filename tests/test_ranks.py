import matplotlib.pyplot as plt
import naive
import numpy as np
import pytest
from forms import dated_market, sparse_market
from numpy.testing import assert_allclose, assert_array_equal
from panels import frame, market_weights, ragged, random_caps

import pathfolio as pf
from pathfolio import ranks

pytestmark = pytest.mark.filterwarnings("ignore::pathfolio.DataWarning")
CAPS = frame(random_caps(600, 7))
STATISTICS = ("weight", "variance", "local_time", "growth")


def ranked(caps, chosen):
    return sorted(np.flatnonzero(chosen), key=lambda column: (-caps[column], column))


def naive_statistics(market):
    steps = []
    for k, caps in enumerate(market.caps[:-1]):
        survives = market.listed[k + 1] & (market.price[k + 1] > -1)
        order = ranked(caps, market.eligible[k] & survives)
        before = np.log(caps[order])
        after = before + np.log1p(market.price[k + 1, order])
        gaps = 2 * np.cumsum(np.sort(after)[::-1] - after)
        steps.append([caps[order] / caps[market.eligible[k]].sum(), (after - before) ** 2, gaps])
    top = min(len(step[0]) for step in steps)
    weight, variance, local_time = np.mean([np.array(step)[:, :top] for step in steps], axis=0)
    return weight, variance, local_time, -np.diff(local_time, prepend=0) / 2


def naive_transitions(market, top, steps):
    orders = [ranked(*row)[:top] for row in zip(market.caps, market.eligible, strict=True)]
    counts = np.zeros((top, top + 1))
    for earlier, later in zip(orders, orders[steps:], strict=False):
        for rank, column in enumerate(earlier):
            counts[rank, later.index(column) if column in later else top] += 1
    return counts / counts.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("seed", range(6))
def test_everything_matches_a_naive_version_on_ragged_markets(seed, instruction_set):
    data = ragged(70, 30, seed, churn=0.03)
    if seed % 2:
        data = {"caps": np.ceil(4 * data["caps"])}  # Many ties, and steps without returns.
    market, simple = pf.Market(**data, max_gap=0), naive.Market(**data)
    result = ranks.statistics(market)
    for name, wanted in zip(STATISTICS, naive_statistics(simple), strict=True):
        assert_allclose(getattr(result, name), wanted, atol=1e-13, err_msg=name)
    assert_array_equal(ranks.statistics(market, top=2).growth, result.growth[:2])

    fewest = simple.eligible.sum(axis=1).min()
    assert_allclose(ranks.transitions(market).matrix, naive_transitions(simple, fewest, 1))
    matrix = ranks.transitions(market, top=3, steps=7).matrix
    assert_allclose(matrix, naive_transitions(simple, 3, 7))

    rows = [40, 0, -1]
    weights = -np.sort(-market_weights(np.where(simple.eligible, simple.caps, 0)[rows]))
    weights, curve = (
        weights[:, : simple.eligible[rows].sum(axis=1).min()],
        ranks.curve(market, rows),
    )
    assert_allclose(curve.weights, weights)
    log_ranks = np.log(1 + np.arange(weights.shape[1]))
    assert_allclose(curve.slope, np.polyfit(log_ranks, np.log(weights).T, 1)[0])


def test_a_sparse_market_of_several_blocks_gives_what_a_naive_version_does():
    data = ragged(4000, 70, 1, churn=0.001)
    market = sparse_market(data)
    years = (market.dates[-1] - market.dates[0]) / np.timedelta64(1, "D") / 365.25
    local_time = naive_statistics(naive.Market(**data))[2] * 3999 / years
    assert_allclose(ranks.statistics(market).local_time, local_time, atol=1e-10)
    assert_array_equal(*(ranks.transitions(it).matrix for it in (market, dated_market(data))))


def test_an_atlas_market_gives_back_its_local_times_and_its_volatility():
    growth, dt = 0.1, 0.01
    caps = pf.simulate.atlas(400_000, 6, growth=growth, volatility=0.2, dt=dt)
    result = ranks.statistics(pf.Market(caps, dates=dt * np.arange(len(caps))))
    # Over 4,000 years a rank's growth has a standard error of 0.2/√4000, which is 0.003.
    assert_allclose(result.local_time[:-1], 2 * growth * np.arange(1, 6), rtol=0.06)
    assert result.local_time[-1] == pytest.approx(0, abs=1e-12)
    assert_allclose(result.growth, [-growth] * 5 + [5 * growth], atol=0.01)
    # A step's square holds the square of its drift too.
    assert_allclose(result.variance, 0.2**2 + dt * (6 * growth) ** 2 * np.eye(6)[5], rtol=0.01)


def test_a_first_order_model_is_found_again_from_its_market():
    growth, volatility = [-0.1, -0.05, 0.03, 0.12], [0.1, 0.15, 0.2, 0.3]
    caps = pf.simulate.first_order(400_000, growth, volatility, dt=0.01)
    result = ranks.statistics(pf.Market(caps, dates=0.01 * np.arange(len(caps))))
    assert_allclose(result.growth, growth, atol=0.015)
    assert_allclose(np.sqrt(result.variance), volatility, rtol=0.01)


def test_zipf_has_a_slope_of_minus_one_and_top_leaves_the_weights_alone():
    caps = [1 / np.arange(50, 0, -1)]
    assert ranks.curve(caps).slope == pytest.approx([-1])
    assert_array_equal(ranks.curve(caps, top=5).weights, ranks.curve(caps).weights[:, :5])
    assert ranks.curve([[3.0]]).slope == [0]


@pytest.mark.parametrize(
    ("at", "dates"),
    [
        (None, ["2022-04-19"]),
        ("2020", ["2020-12-31"]),
        (["2021-03", np.datetime64("2020-02-02")], ["2021-03-31", "2020-01-31"]),
        (CAPS.index[[3, 4]], ["2020-01-06", "2020-01-07"]),
        ("year-end", ["2020-12-31", "2021-12-31"]),
    ],
)
def test_a_date_stands_for_the_last_row_up_to_it(at, dates):
    table = ranks.curve(CAPS, at).to_pandas()
    assert table.index.strftime("%F").tolist() == dates
    assert_allclose(table[1], CAPS.loc[dates].max(axis=1) / CAPS.loc[dates].sum(axis=1))


def test_each_result_prints_plots_and_becomes_a_frame():
    curve = ranks.curve(CAPS, ["2020", "2021"])
    ax = curve.plot()
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert_array_equal([line.get_ydata() for line in ax.get_lines()], curve.weights)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["2020-12-31", "2021-12-31"]
    assert str(curve).split()[-1] == f"{curve.slope[-1]:.3f}"

    statistics = ranks.statistics(CAPS)
    assert statistics.to_pandas().loc[2].tolist() == [
        getattr(statistics, it)[1] for it in STATISTICS
    ]
    assert_array_equal(statistics.plot().get_lines()[1].get_ydata(), statistics.growth)
    assert_array_equal(statistics.plot(column="weight").lines[0].get_ydata(), statistics.weight)
    assert "per year" in str(statistics)
    wide = ranks.statistics(random_caps(9, 200))
    assert wide.plot(column="growth").lines[1].get_xydata()[0] == pytest.approx(
        [5.5, wide.growth[:10].mean()]
    )

    moves = ranks.transitions(CAPS, top=4, steps=20)
    assert_array_equal(moves.to_pandas()["other"], moves.matrix[:, -1])
    assert_array_equal(moves.plot().images[0].get_array(), moves.matrix[:, :-1])
    assert sum(map(float, str(moves).split()[-4:])) == pytest.approx(1, abs=2e-4)
    assert not moves.matrix.flags.writeable
    plt.close("all")


GAPPED = frame(np.array([[1, 2, 3], [1, 2, 3], [2, np.nan, 1]]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ranks.curve(GAPPED, top=3), "no rank 3 on 2020-01-03.*has 2 stocks. Pass top=2"),
        (lambda: ranks.statistics(GAPPED, top=3), "no rank 3 on 2020-01-02.*on the next row"),
        (lambda: ranks.transitions(GAPPED, top=3), "no rank 3 on 2020-01-03"),
        (lambda: ranks.statistics([[1, np.nan], [np.nan, 1]]), "no rank 1 on row 0"),
        (lambda: ranks.statistics(GAPPED[:1]), "one row"),
        (lambda: ranks.statistics(GAPPED, top=0), "top must be"),
        (lambda: ranks.transitions(GAPPED, steps=3), "less than the 3 rows"),
        (lambda: ranks.curve(GAPPED, 2020), "at must be dates such as '2020'"),
        (lambda: ranks.curve(GAPPED, "2019"), "from 2020-01-01 on, not '2019'"),
        (lambda: ranks.curve(GAPPED, [None]), "at must be dates"),
        (lambda: ranks.curve(GAPPED, "year-end"), "at least one date"),
        (lambda: ranks.curve([[1, 2]], 1), "row numbers from -1 to 0"),
        (lambda: ranks.statistics(GAPPED).plot(column="drift"), "one of weight"),
    ],
)
def test_what_cannot_be_ranked_is_refused(call, message):
    with pytest.raises(pf.PathfolioError, match=message):
        call()
