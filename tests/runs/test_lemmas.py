"""The paper's lemmas, each as an exact identity or as an order of convergence."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from panels import market_weights

import pathfolio as pf
from pathfolio.calculus import covariation, follmer_integral, ito_formula, quadratic_variation

TIMES = np.linspace(0, 1, 2**14 + 1)
FINE = [pf.simulate.gbm(len(TIMES), 4, dt=TIMES[1], seed=seed) for seed in range(12)]
S, T = FINE[0][::64], TIMES[::64]


def portfolio(caps):
    """Long and short, and different on every row."""
    return pf.weights(caps, pf.Diversity(0.5)) + np.array([0.9, -0.7, 0.1, -0.3])


def running(steps):
    return np.append(0, np.cumsum(steps))


def order(error):
    """The p for which the largest error along the path falls like meshᵖ, on average."""
    strides = np.array([256, 64, 16, 4, 1])
    errors = [
        np.mean([np.abs(error(caps[::n], TIMES[::n])).max() for caps in FINE]) for n in strides
    ]
    return np.polyfit(np.log(strides), np.log(errors), 1)[0]


def test_polarisation():
    sides = quadratic_variation(np.column_stack([S[:, 0] + S[:, 1], S[:, 0], S[:, 1]]))
    assert_allclose(covariation(S, at=range(len(S)))[:, 0, 1], sides @ [0.5, -0.5, -0.5], atol=1e-9)


def test_the_covariation_of_logarithms():
    def error(S, _):
        rows = range(len(S))
        stieltjes = follmer_integral(
            1 / (S[:, 0] * S[:, 1]), running(np.diff(S[:, 0]) * np.diff(S[:, 1]))
        )
        return covariation(np.log(S), at=rows)[:, 0, 1] - stieltjes

    assert order(error) == pytest.approx(1, abs=0.15)


def test_the_change_from_d_log_s_to_ds():
    def error(S, _):
        pi = portfolio(S)
        correction = follmer_integral(pi / S**2, quadratic_variation(S)) / 2
        return follmer_integral(pi, np.log(S)) - follmer_integral(pi / S, S) + correction

    assert order(error) == pytest.approx(1, abs=0.15)


def test_holdings_with_a_bond_are_self_financing():
    weights, rate = 0.6 * portfolio(S), 0.05 + T / 2
    bond = np.exp(follmer_integral(rate, T))
    market = pf.Market(S, dates=T)
    (xi, eta), wealth = (
        pf.holdings(market, weights, rate=rate),
        pf.wealth(market, weights, rate=rate),
    )
    assert_allclose((xi * S).sum(axis=1) + eta * bond, wealth, rtol=1e-13)
    assert_allclose(1 + follmer_integral(xi, S) + follmer_integral(eta, bond), wealth, rtol=1e-13)


def test_wealth_with_a_bond_tends_to_the_papers_exponential():
    def error(S, times):
        pi = 0.6 * portfolio(S)
        gains = follmer_integral(pi / S, S)
        wealth = pf.wealth(pf.Market(S, dates=times), pi, rate=0.05)
        return np.log(wealth) - (gains - quadratic_variation(gains) / 2 + 0.4 * 0.05 * times)

    assert order(error) == pytest.approx(1, abs=0.15)


def test_the_market_portfolios_value_is_the_total_cap():
    assert_allclose(pf.wealth(S, market_weights(S)), S.sum(axis=1) / S[0].sum(), rtol=1e-13)


def test_log_wealth_is_an_integral_plus_the_excess_growth():
    def error(S, _):
        pi = portfolio(S)
        return np.log(pf.wealth(S, pi)) - follmer_integral(pi, np.log(S)) - pf.excess_growth(S, pi)

    assert order(error) == pytest.approx(1, abs=0.15)


def test_the_markets_relative_covariance_is_the_covariation_of_its_log_weights():
    def error(S, _):
        mu = market_weights(S)
        return pf.relative_covariance(S, mu) - covariation(np.log(mu))

    assert order(error) == pytest.approx(1, abs=0.15)


def test_the_dynamics_of_the_log_weights():
    def error(S, _):
        mu = market_weights(S)
        return (
            np.log(mu[:, 0] / mu[0, 0])
            - follmer_integral(np.eye(4)[0] - mu, np.log(S))
            + pf.excess_growth(S, mu)
        )

    assert order(error) == pytest.approx(1, abs=0.15)


def test_numeraire_invariance():
    pi = np.array([0.9, -0.4, 0.3, 0.2])
    for numeraire in (market_weights(S), portfolio(S), [1, 0, 0, 0]):
        tau = pf.relative_covariance(S, numeraire)
        assert pf.excess_growth(S, pi)[-1] == pytest.approx(
            (pi @ np.diag(tau) - pi @ tau @ pi) / 2, rel=1e-12
        )


def test_the_relative_return_formula():
    def error(S, _):
        pi, mu = np.array([0.9, -0.4, 0.3, 0.2]), market_weights(S)
        relative = np.log(pf.wealth(S, pi) / pf.wealth(S, mu))[-1]
        return (
            relative
            - follmer_integral(pi / mu, mu)[-1]
            + pi @ pf.relative_covariance(S, mu) @ pi / 2
        )

    assert order(error) == pytest.approx(1, abs=0.15)


def test_the_functional_ito_formula():
    F = pf.Functional(
        lambda x: np.sum(np.tanh(x - x.moving_average(duration=0.2)) * np.exp(x.integral() / 9))
    )
    assert order(lambda S, times: ito_formula(F, np.log(S), times).residual) == pytest.approx(
        1, abs=0.15
    )


def refined_terms(caps):
    def terms(caps, times):
        result = pf.decompose(pf.Market(caps, dates=times), pf.GeometricMean())
        return [result.drift[-1], np.abs(result.residual).max()]

    return pf.calculus.refine(terms, caps, TIMES, levels=7).values.T


def test_the_master_formula_converges_on_takagi_paths():
    drift, residual = refined_terms(pf.simulate.takagi(len(TIMES), 10, volatility=0.5, dt=TIMES[1]))
    # Equal weights earn ½σ²(1 - 1/d) on paths with variation σ²t and no covariation.
    assert drift[-1] == pytest.approx(0.5 * 0.5**2 * 0.9, rel=0.01)
    assert residual[-1] < residual[0] / 20


def test_the_drift_vanishes_on_fractional_brownian_motion():
    drift, residual = refined_terms(pf.simulate.fractional(len(TIMES), 10, hurst=0.75, dt=TIMES[1]))
    assert_allclose(drift[1:] / drift[:-1], 2 ** (1 - 2 * 0.75), rtol=0.05)
    assert residual[-1] < residual[0] / 100
