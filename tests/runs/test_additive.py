"""Additive generation, against Karatzas and Ruf's and Karatzas and Kim's formulas."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from panels import assert_same, frame, market_weights, ragged, random_caps

import pathfolio as pf

CAPS = random_caps(300, 6)
MU = market_weights(CAPS)
QUADRATIC = pf.Generator(lambda x: 1 - np.sum(x**2))


def test_the_value_is_g_plus_gamma(instruction_set):
    # For this G, Γ is the quadratic variation of μ, on any partition.
    value = QUADRATIC(MU) + pf.calculus.quadratic_variation(MU).sum(axis=1)
    result = pf.decompose(CAPS, QUADRATIC.additive())
    assert_allclose(result.wealth / result.market_wealth, value / value[0], rtol=1e-13)
    assert_allclose(result.residual, 0, atol=1e-14)
    g = -2 * MU / value[:, None]
    assert_allclose(
        pf.weights(CAPS, QUADRATIC.additive()), MU * (1 + g - (MU * g).sum(axis=1, keepdims=True))
    )


def test_the_entropy_of_the_running_maximum_has_its_gamma_in_the_limit():
    generator = pf.Generator(lambda x: -np.sum(x * np.log(x.running_max())))
    caps, errors = pf.simulate.gbm(2**16 + 1, 5, dt=2**-16), []
    for every in (256, 16, 1):
        mu, result = (
            market_weights(caps[::every]),
            pf.decompose(caps[::every], generator.additive()),
        )
        values = generator(mu)
        gamma = values[0] * np.exp(result.relative_return) - values
        closed_form = (np.maximum.accumulate(mu) - mu[0]).sum(axis=1)
        errors.append(np.abs(gamma - closed_form).max() / closed_form[-1])
    assert errors[2] < errors[1] / 2 < errors[0] / 4
    assert errors[2] < 2e-3


def test_the_size_of_g_does_not_matter():
    # This G is about 6¹⁰⁰⁰.
    assert_same(
        *(
            pf.decompose(CAPS, G.additive())
            for G in (pf.Diversity(0.001), pf.Diversity(0.001) / 1e200)
        )
    )
    flat = pf.decompose(np.ones((3, 2)), pf.Generator(lambda x: 1 + pf.time).additive())
    assert_allclose([flat.generator_change, -flat.horizontal_drift], [[0, 1, 2]] * 2)


@pytest.mark.filterwarnings("ignore::pathfolio.DataWarning")
def test_a_path_function_is_traded_as_its_formula_and_sees_no_later_row():
    def roots(path):
        held = path.values.base.obj.base
        assert not held[len(path.values) + 1 :].any()
        return np.sum(np.sqrt(path.current + path.values.max(axis=0)))

    market = pf.Market(**ragged(30, 6, 3), max_gap=0)
    formula = pf.Generator(lambda x: np.sum(np.sqrt(x + x.running_max()))).additive()
    function = pf.Generator.from_path(roots).additive()
    assert str(function) == "Generator.from_path(roots).additive()"
    assert_same(pf.decompose(market, function), pf.decompose(market, formula), tolerance=1e-8)
    assert_allclose(pf.weights(market, function), pf.weights(market, formula), atol=1e-8)


def test_it_runs_on_gaps_in_long_weights_in_sweeps_and_from_a_pickle():
    caps, generator = frame(CAPS.copy()), pf.Diversity(0.5).additive()
    caps.iloc[200:, 2] = np.nan
    result, weights = pf.decompose(caps, generator), pf.weights(caps, generator)
    assert_same(result, pf.decompose(pf.Market(caps), generator), tolerance=0)
    assert_allclose(pf.wealth(caps, weights), result.wealth)
    assert_allclose(
        pf.weights(caps, generator, long=True)["weight"], weights.to_numpy()[weights != 0]
    )
    copy = pickle.loads(pickle.dumps(generator))
    assert copy == generator == generator.additive() != pf.Diversity(0.5)
    table = pf.sweep(caps, [copy, pf.Diversity(0.5)])
    assert table["generator"][0] == "Diversity(p=0.5).additive()"
    assert table["drift"][0] == result.drift[-1] != table["drift"][1]
    assert_allclose(generator(MU), pf.Diversity(0.5)(MU))


@pytest.mark.parametrize(
    "misuse",
    [lambda G: G.blend(0.5, window=2), lambda G: G + 1, lambda G: pf.Generator(lambda x: G(x))],
)
def test_additive_comes_last(misuse):
    with pytest.raises(pf.PathfolioError, match=r"Call .additive\(\) last"):
        misuse(pf.Entropy().additive())


@pytest.mark.parametrize("job", [pf.decompose, pf.weights])
def test_failures_name_their_row(job):
    leveraged = pf.Generator(lambda x: np.exp(np.dot(x, [20, 0]))).additive()
    with pytest.raises(pf.PathfolioError, match="falls to zero or below on row 2"):
        job([[1, 1], [1, 1], [1, 2], [1, 1]], leveraged)
    with pytest.raises(pf.PathfolioError, match=r"is -0\.5 on row 2, but it must be positive"):
        job(CAPS, pf.Generator(lambda x: 1.5 - pf.time).additive())
