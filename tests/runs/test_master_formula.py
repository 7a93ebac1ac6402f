"""The paper's three generators on complete panels."""

import mpmath
import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from panels import SERIES, TERMS, assert_same, frame, market_weights, random_caps

import pathfolio as pf

P = 0.1
PLAIN = [pf.GeometricMean(), pf.Diversity(P), pf.Entropy()]


def geometric(z):
    """φ, ∇φ/φ and -∇²φ/(2φ), as the paper gives them once its misprints are mended."""
    d = len(z)
    return (
        np.prod(z ** (1 / d)),
        1 / (d * z),
        (np.diag(z**-2) - np.outer(1 / z, 1 / z) / d) / (2 * d),
    )


def diversity(z):
    total, slopes = np.sum(z**P), z ** (P - 1)
    bend = np.diag(z ** (P - 2)) / total - np.outer(slopes, slopes) / total**2
    return total ** (1 / P), slopes / total, (1 - P) / 2 * bend


def entropy(z):
    value = -z @ np.log(z)
    return value, -(1 + np.log(z)) / value, np.diag(1 / z) / (2 * value)


CLOSED_FORMS = list(zip(PLAIN, [geometric, diversity, entropy], strict=True))

panels = st.builds(random_caps, st.integers(2, 90), st.integers(2, 40), st.integers(0, 999))
plain = st.sampled_from(
    [*PLAIN, pf.Diversity(-0.5), pf.Diversity(0.5), pf.Diversity(2), pf.Diversity(-2)]
)
kin = st.sampled_from(
    [
        pf.Generator(lambda x: np.sum(np.sqrt(x + 0.5 * x.running_max()))),
        pf.Generator(lambda x: np.sum((2 * x + x.ewma(4)) ** 1.5) ** -0.2),
    ]
)
generators = (
    plain
    | kin
    | st.builds(
        lambda generator, weight, window: generator.blend(weight, window=window),
        plain,
        st.floats(0, 1),
        st.integers(1, 100),
    )
)


@pytest.mark.parametrize(("generator", "closed_form"), CLOSED_FORMS)
@pytest.mark.parametrize("weight", [1.0, 0.6])
def test_weights_and_drift_have_the_papers_closed_forms(
    generator, closed_form, weight, instruction_set
):
    caps = random_caps(40, 11)
    mu = market_weights(caps)
    generator = generator if weight == 1 else generator.blend(weight, window=7)
    result, weights = pf.decompose(caps, generator), pf.weights(caps, generator)
    for k in range(len(mu) - 1):
        _, slopes, bend = closed_form(
            weight * mu[k] + (1 - weight) * naive.moving_average(mu[: k + 1], 7)
        )
        step = mu[k + 1] - mu[k]
        assert_allclose(weights[k], mu[k] * (1 + weight * (slopes - mu[k] @ slopes)), rtol=1e-12)
        assert result.drift[k + 1] - result.drift[k] == pytest.approx(
            weight**2 * step @ bend @ step, rel=1e-10
        )


@pytest.mark.parametrize(("generator", "closed_form"), CLOSED_FORMS)
def test_horizontal_drift_is_the_papers_integral_along_the_approximating_path(
    generator, closed_form
):
    caps, times = random_caps(30, 4), np.cumsum(np.random.default_rng(1).uniform(0.1, 2, 30))
    mu, (nodes, masses) = market_weights(caps), np.polynomial.legendre.leggauss(8)
    averages = [naive.average_over(mu[: k + 1], times, 1.7) for k in range(30)]
    expected = [0.0]
    for k in range(1, 30):
        rise = averages[k] - averages[k - 1]
        points = [0.6 * mu[k] + 0.4 * (averages[k - 1] + rise * (node + 1) / 2) for node in nodes]
        expected.append(-0.4 * masses @ [closed_form(z)[1] @ rise for z in points] / 2)
    result = pf.decompose(pf.Market(caps, dates=times), generator.blend(0.6, duration=1.7))
    assert_allclose(result.horizontal_drift, np.cumsum(expected), atol=1e-13)


def test_rebalancing_harvests_a_round_trip():
    result = pf.decompose([[1, 1], [2, 1], [1, 1]], pf.GeometricMean())
    assert result.wealth[-1] == pytest.approx(1.125)


@pytest.mark.parametrize("generator", PLAIN)
def test_the_residual_falls_as_the_partition_refines(generator):
    times = np.linspace(0, 1, 2**13 + 1)
    caps, blended = (
        pf.simulate.gbm(len(times), 10, dt=times[1]),
        generator.blend(0.7, duration=0.125),
    )
    largest = [
        np.abs(pf.decompose(pf.Market(caps[::n], dates=times[::n]), blended).residual).max()
        for n in (256, 16, 1)
    ]
    assert largest[0] > 5 * largest[1] > 25 * largest[2] > 0


def test_the_residual_of_one_step_is_third_order():
    def residual(size):
        return pf.decompose([[1, 2, 5], [1 + size, 2, 5 - size]], pf.Entropy()).residual[-1]

    assert residual(2e-3) / residual(1e-3) == pytest.approx(8, rel=0.01)


@given(panels, generators)
def test_weights_sum_to_one_and_reproduce_the_wealth(caps, generator):
    result, weights = pf.decompose(caps, generator), pf.weights(caps, generator)
    assert_allclose(weights.sum(axis=1), 1, rtol=1e-12)
    assert_allclose(
        result.wealth[1:], np.cumprod((weights[:-1] * caps[1:] / caps[:-1]).sum(axis=1)), rtol=1e-11
    )
    assert_allclose(result.market_wealth, caps.sum(axis=1) / caps[0].sum(), rtol=1e-12)
    assert_allclose(
        result.relative_return, np.log(result.wealth / result.market_wealth), atol=1e-11
    )
    assert_allclose(
        sum(getattr(result, term) for term in TERMS), result.relative_return, atol=1e-12
    )


@pytest.mark.filterwarnings("ignore:.*spike")
@given(panels, generators, st.integers(0, 99))
def test_scaling_rows_or_permuting_stocks_changes_nothing(caps, generator, seed):
    random = np.random.default_rng(seed)
    changed = caps[:, random.permutation(caps.shape[1])] * 10 ** random.uniform(
        -99, 99, (len(caps), 1)
    )
    assert_same(
        pf.decompose(changed, generator),
        pf.decompose(caps, generator),
        [*TERMS, "relative_return", "turnover"],
        1e-11,
    )


@given(panels, generators, st.integers(1, 90))
def test_later_rows_never_change_earlier_results(caps, generator, rows):
    whole, start = pf.decompose(caps, generator), pf.decompose(caps[:rows], generator)
    for name in SERIES:
        assert_array_equal(getattr(start, name), getattr(whole, name)[:rows])
    assert_array_equal(pf.weights(caps[:rows], generator), pf.weights(caps, generator)[:rows])


@given(panels, generators)
def test_the_fused_kernel_agrees_with_the_tape(caps, generator):
    on_tape = pf.Generator(lambda x: 2 * generator(x))
    assert_same(pf.decompose(caps, generator), pf.decompose(caps, on_tape), tolerance=1e-11)


@pytest.mark.parametrize("length", [{"window": 5}, {"duration": "5D"}])
@pytest.mark.parametrize("fall", [1e-15, 1e-60])
def test_a_collapsing_weight_stays_accurate(length, fall, instruction_set):
    caps = random_caps(400, 3)
    caps[333:, 0] *= fall
    mu = market_weights(caps)
    z = 0.5 * mu + 0.5 * np.array([naive.moving_average(mu[: k + 1], 5) for k in range(len(mu))])
    panel = frame(caps, freq="D")
    result = pf.decompose(panel, pf.GeometricMean().blend(0.5, **length))
    assert_allclose(result.generator_change, np.log(z / z[0]).mean(axis=1), atol=1e-12)
    g = 0.5 * z**-0.9 / np.sum(z**0.1, axis=1, keepdims=True)
    weights = pf.weights(panel, pf.Diversity(0.1).blend(0.5, **length))
    assert_allclose(weights, mu * (1 + g - (mu * g).sum(axis=1, keepdims=True)), rtol=1e-12)


@pytest.mark.parametrize("p", [-900, -30, -4, -1, -1e-9, 1e-14, 1e-4, 0.002, 1, 3, 7.5, 30, 900])
def test_diversity_is_accurate_for_any_exponent(p):
    caps = random_caps(4, 300)
    with mpmath.workdps(50):
        powers = np.array(
            [[mpmath.mpf(weight) ** p for weight in row] for row in market_weights(caps)]
        )
        sums = powers.sum(axis=1)
        change = [float(mpmath.log(total / sums[0]) / p) for total in sums]
        weights = (powers / sums[:, None]).astype(float)
    assert_allclose(pf.decompose(caps, pf.Diversity(p)).generator_change, change, atol=1e-11)
    assert_allclose(pf.weights(caps, pf.Diversity(p)), weights, atol=1e-12)


def test_a_blend_of_weight_zero_holds_the_market():
    caps = random_caps()
    assert_allclose(pf.weights(caps, pf.Entropy().blend(0, window=5)), market_weights(caps))


@pytest.mark.parametrize("generator", [*PLAIN, *(each.blend(0.3, window=3) for each in PLAIN)])
def test_one_stock_and_one_row_work(generator):
    alone = pf.decompose([[1.0], [2.0], [3.0], [2.0], [2.5]], generator)
    assert_allclose(alone.wealth, [1, 2, 3, 2, 2.5])
    assert_allclose([getattr(alone, term) for term in TERMS], 0, atol=1e-14)
    first = pf.decompose([[1.0, 2.0]], generator)
    assert (first.wealth.tolist(), first.drift.tolist()) == ([1], [0])
    assert pf.weights([[1.0, 2.0]], generator).sum() == pytest.approx(1)


@pytest.mark.parametrize("window", [100, 10**30])
def test_a_window_longer_than_the_panel_leans_on_row_zero(window):
    mu = market_weights(random_caps(10))
    z = 0.5 * mu + 0.5 * (mu[0] + np.cumsum(mu - mu[0], axis=0) / float(window))
    result = pf.decompose(mu, pf.GeometricMean().blend(0.5, window=window))
    assert_allclose(result.generator_change, np.log(z / z[0]).mean(axis=1), atol=1e-13)


@pytest.mark.parametrize(
    "generator",
    [
        pf.Diversity(0.1).blend(0.6, window=60),
        pf.Entropy().blend(0.6, window=700),
        pf.GeometricMean().blend(0.6, duration="45D"),
        pf.Generator(lambda x: np.sum((x + x.running_max() + x.ewma(9)) ** 0.3)),
        pf.Generator(lambda x: np.sum((x + x.running_max()) ** 0.3)),
        pf.Generator(lambda x: np.sum(np.sqrt(x + x.moving_average(9).quadratic_variation(30)))),
    ],
)
def test_results_are_the_same_to_the_bit_for_any_number_of_threads(generator, instruction_set):
    caps = frame(random_caps(2300, 251, volatility=0.01))
    one = pf.decompose(caps, generator, threads=1)
    for threads in (2, 3, 64):
        assert_same(pf.decompose(caps, generator, threads=threads), one, tolerance=0)
