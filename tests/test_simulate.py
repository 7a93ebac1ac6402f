import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from panels import market_weights

import pathfolio as pf
from pathfolio import simulate


def first_order(rows, stocks, **options):
    growth = np.linspace(-0.1, 0.1, stocks)
    return simulate.first_order(rows, growth, **{"volatility": 0.3, **options})


MODELS = [first_order, *(getattr(simulate, it) for it in simulate.__all__ if it != "first_order")]


def log_steps(caps):
    return np.diff(np.log(caps), axis=0)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (100, 35)])
def test_every_model_is_seeded_and_positive(model, shape):
    caps = model(*shape, seed=4)
    assert caps.shape == shape
    assert caps.min() > 0
    assert_array_equal(caps, model(*shape, seed=4))
    assert shape[0] < 3 or (caps != model(*shape, seed=5)).any()


def test_gbm_has_its_drift_volatility_and_correlation():
    caps = simulate.gbm(40_001, 3, drift=0.2, volatility=0.1, correlation=0.6, dt=0.05)
    assert_allclose(np.mean(caps[1:] / caps[:-1]), np.exp(0.2 * 0.05), atol=3e-4)
    assert_allclose(np.cov(log_steps(caps).T), 0.01 * 0.05 * (0.6 + 0.4 * np.eye(3)), rtol=0.03)


def test_atlas_lifts_the_smallest_stock_alone():
    caps = simulate.atlas(300, 5, growth=0.1, volatility=0, dt=0.1)
    assert_allclose(
        log_steps(caps), 5 * 0.1 * 0.1 * np.eye(5)[caps[:-1].argmin(axis=1)], atol=1e-12
    )


def test_first_order_gives_each_stock_the_growth_and_volatility_of_its_rank():
    growth, volatility = np.array([-0.3, 0, 0.1, 0.2]), np.array([0.1, 0.2, 0.4, 0.8])
    caps = simulate.first_order(500, growth, volatility, dt=0.25, seed=2)
    ranks = np.argsort(np.argsort(-caps[:-1]))
    noise = np.random.default_rng(2).standard_normal((499, 4))
    assert len(np.unique(ranks[:, 0])) == 4
    assert_allclose(log_steps(caps), growth[ranks] / 4 + volatility[ranks] / 2 * noise, atol=1e-12)
    assert_allclose(simulate.first_order(99, [0, 0, 0.15], 0.3), simulate.atlas(99, 3))


@pytest.mark.parametrize(
    ("growth", "volatility", "message"),
    [
        (0.1, 0.3, "growth must be one number for each rank"),
        ([], 0.3, "growth must be one number for each rank"),
        ([0, np.nan], 0.3, "growth must be finite numbers, not nan"),
        ([0, 1], [0.3], "volatility must be one number, or 2 like growth"),
        ([0, 1], [0.3, -0.1], "volatility must be from 0"),
    ],
)
def test_first_order_refuses_what_is_no_model(growth, volatility, message):
    with pytest.raises(pf.PathfolioError, match=message):
        simulate.first_order(9, growth, volatility)


def test_volatility_stabilized_has_its_variance_and_its_constant_excess_growth():
    caps = simulate.volatility_stabilized(50_001, 5, alpha=2, volatility=0.5, dt=0.004)
    mu, c = market_weights(caps), 0.5**2 / 5
    assert_allclose(np.mean(log_steps(caps) ** 2 * mu[:-1], axis=0), c * 0.004, rtol=0.03)
    assert pf.excess_growth(caps, mu)[-1] == pytest.approx(c * (5 - 1) / 2 * 200, rel=0.02)
    assert np.log(caps[-1].sum() / caps[0].sum()) == pytest.approx(
        c * (3 * 5 - 1) / 2 * 200, rel=0.15
    )


@pytest.mark.parametrize("hurst", [0.5, 0.8])
def test_fractional_motion_has_its_covariance(hurst):
    paths = log_steps(simulate.fractional(9, 20_000, hurst=hurst, volatility=1, dt=0.125)).cumsum(
        axis=0
    )
    s = np.arange(1, 9)[:, None] / 8
    expected = (s ** (2 * hurst) + s.T ** (2 * hurst) - np.abs(s - s.T) ** (2 * hurst)) / 2
    assert_allclose(np.cov(paths), expected, atol=0.03)


def test_takagi_paths_have_quadratic_variation_t():
    paths = np.log(simulate.takagi(2**12 + 1, 3, volatility=1, dt=2**-12))
    for level in (3, 8, 12):
        variation = pf.calculus.quadratic_variation(paths[:: 2 ** (12 - level)])
        assert_allclose(variation[-1], 1 - 2.0**-level)
    assert_allclose(variation, np.linspace([0] * 3, [1] * 3, len(paths)), atol=0.005)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate.gbm(0, 3), "rows must"),
        (lambda: simulate.gbm(3, 3, correlation=2), "correlation must"),
        (lambda: simulate.gbm(3, 3, seed=-1), "seed must"),
        (lambda: simulate.gbm(999, 3, drift=9, dt=1), "range of a float"),
        (lambda: simulate.fractional(3, 3, hurst=0.3), "hurst must"),
        (lambda: simulate.atlas(10**9, 10**6), "more memory"),
    ],
)
def test_bad_parameters_are_refused_by_name(call, message):
    with pytest.raises(pf.PathfolioError, match=message):
        call()
