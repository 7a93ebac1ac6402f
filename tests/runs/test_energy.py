"""Pal and Wong's split."""

import matplotlib.pyplot as plt
import naive
import numpy as np
import pytest
from forms import dated_market, sparse_market
from numpy.testing import assert_allclose, assert_array_equal
from panels import assert_same, frame, market_weights, ragged, random_caps

import pathfolio as pf

SERIES = ("energy", "entropy", "control", "relative_return")
CAPS = frame(random_caps(40, 3))


def relative_entropy(pi, mu):
    return pi[pi > 0] @ np.log(pi[pi > 0] / mu[pi > 0])


def naive_split(market, weights):
    mu, steps = market_weights(np.where(market.eligible, market.caps, 0)), [[0, 0, 0, 0]]
    for k, pi in enumerate(weights[:-1]):
        growth = np.where(market.eligible[k], 1 + market.total[k + 1], 1)
        total, later = (
            np.log(pi @ growth / (mu[k] @ growth)),
            relative_entropy(weights[k + 1], mu[k + 1]),
        )
        entropy = relative_entropy(pi, mu[k]) - later
        if growth[pi > 0].all():
            energy = np.log(pi @ growth) - pi[pi > 0] @ np.log(growth[pi > 0])
            control = later - relative_entropy(pi, mu[k] * growth / (mu[k] @ growth))
        else:
            energy, control = 0, total - entropy
        steps.append([energy, entropy, control, total])
    return dict(zip(SERIES, np.cumsum(steps, axis=0).T, strict=True))


@pytest.mark.filterwarnings("ignore::pathfolio.DataWarning")
@pytest.mark.parametrize(("rows", "stocks"), [(60, 3), (60, 12), (1400, 100)])
def test_the_split_matches_its_definitions_on_ragged_markets(rows, stocks, instruction_set):
    data, random = ragged(rows, stocks, rows, churn=5 / rows), np.random.default_rng(0)
    simple = naive.Market(**data)
    weights = random.uniform(-0.3, 1, (rows, stocks)).clip(0) + np.eye(stocks)[0]
    weights = market_weights(weights * simple.eligible)
    market = (sparse_market if stocks == 100 else dated_market)(data)
    assert_same(pf.energy_entropy(market, weights), naive_split(simple, weights), SERIES, 1e-11)


def test_constant_weights_need_no_control_and_earn_their_energy():
    result = pf.energy_entropy([[1, 1], [2, 1], [1, 1]], [0.5, 0.5])
    assert_allclose([result.energy[-1], result.relative_return[-1]], np.log(1.125))
    assert_allclose(result.control, 0, atol=1e-15)
    # For equal weights the entropy is the change in the log of the geometric mean.
    equal, terms = (
        pf.energy_entropy(CAPS, np.full(3, 1 / 3)),
        pf.decompose(CAPS, pf.GeometricMean()),
    )
    assert_allclose(equal.entropy, terms.generator_change, atol=1e-14)
    assert_allclose(equal.energy, terms.drift + terms.residual, atol=1e-14)


def test_the_market_spends_all_its_energy_on_control():
    result = pf.energy_entropy(CAPS, CAPS.div(CAPS.sum(axis=1), axis=0).astype(np.float32))
    assert result.energy[-1] > 0.001
    assert_allclose(result.control, -result.energy, atol=1e-7)


def test_it_prints_plots_and_becomes_a_frame():
    result = pf.energy_entropy(CAPS, [0.2, 0.3, 0.5])
    table = result.to_pandas()
    assert (tuple(table), table.index.tolist()) == (SERIES, CAPS.index.tolist())
    assert_array_equal([line.get_ydata() for line in result.plot().get_lines()], table.T)
    assert str(result).splitlines()[2].split()[:2] == ["energy", f"{result.energy[-1]:.4f}"]
    plt.close("all")


@pytest.mark.parametrize(
    ("market", "weights", "message"),
    [
        (CAPS, [0.6, -0.1, 0.5], "-0.1 for 'S1' on 2020-01-01, but a short"),
        (CAPS, [0.3, 0.3, 0.3], "sums to 0.9 on 2020-01-01"),
        (
            pf.Market(CAPS, members=CAPS.notna() & [True, True, False]),
            [0.5, 0, 0.5],
            "'S2'.*member",
        ),
        (CAPS, 0 * CAPS[::5] + 1 / 3, "no row for 2020-01-02.*reindex"),
        (CAPS, pf.Entropy(), "Pass pf.weights"),
        (pf.Market([[1, 1], [1, 1]], returns=[[0, 0], [-1, 0]]), [1, 0], "zero or below on row 1"),
    ],
)
def test_weights_with_no_split_are_refused(market, weights, message):
    with pytest.raises(pf.PathfolioError, match=message):
        pf.energy_entropy(market, weights)
