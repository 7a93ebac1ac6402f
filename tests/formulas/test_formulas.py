"""Writing generators: composition, signals, printing, and errors that teach."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from panels import assert_same, frame, market_weights, random_caps

import pathfolio as pf

CAPS = random_caps(30, 4)
FRAME = frame(CAPS)
MU = market_weights(CAPS)


def test_built_in_generators_compose_and_blend():
    shifted = pf.Generator(lambda x: pf.Entropy()(x) + 1)
    weights = MU * (1 - np.log(MU)) / (1 - (MU * np.log(MU)).sum(axis=1, keepdims=True))
    assert_allclose(pf.weights(CAPS, shifted), weights)

    def by_hand(x):
        z = 0.6 * x + 0.4 * x.moving_average(5)
        return 1 - np.dot(z, np.log(z))

    assert_same(
        pf.decompose(CAPS, shifted.blend(0.6, window=5)), pf.decompose(CAPS, pf.Generator(by_hand))
    )


def test_a_blend_is_the_same_as_a_state_a_signal_and_a_path_function():
    def phi(z):
        return np.sum(z**0.3) ** (1 / 0.3)

    averages = pd.DataFrame(np.vstack([[MU[0]] * 4, MU])).rolling(5).mean().to_numpy()[4:]
    state = pf.Diversity(0.3).blend(0.6, window=5)
    signal = pf.Generator(lambda x: phi(0.6 * x + 0.4 * pf.signal(averages)))
    path = pf.Generator.from_path(
        lambda path: phi(
            0.6 * path.current
            + 0.4
            * path.values[np.arange(len(path.values) - 5, len(path.values)).clip(0)].mean(axis=0)
        )
    )
    for other in (signal, path):
        assert_same(pf.decompose(CAPS, other), pf.decompose(CAPS, state), tolerance=1e-9)
        assert_allclose(pf.weights(CAPS, other), pf.weights(CAPS, state), atol=1e-9)


def test_the_product_of_many_weights_does_not_underflow():
    for factor in (1, np.ones(600), -np.ones(600)):
        generator = pf.Generator(lambda x, factor=factor: np.prod(factor * x) ** (1 / 600))
        assert_allclose(pf.weights(random_caps(3, 600), generator), 1 / 600)


def test_constants_generate_their_own_weights_and_are_aligned_by_name():
    shares = pd.Series([0.4, 0.3, 0.2, 0.1], ["S3", "S2", "S1", "S0"])
    for formula in [lambda x: np.prod(x**shares), lambda x: np.exp(np.sum(shares * np.log(x)))]:
        assert_allclose(pf.weights(FRAME, pf.Generator(formula)), [[0.1, 0.2, 0.3, 0.4]] * 30)


def test_a_generator_keeps_its_constants_when_the_array_changes():
    shares = np.array([0.1, 0.2, 0.3, 0.4])
    generator = pf.Generator(lambda x: np.prod(x**shares))
    shares[:] = 0
    assert_allclose(pf.weights(CAPS, generator)[0], [0.1, 0.2, 0.3, 0.4])


def test_signals_are_aligned_by_date_and_name():
    scores = frame(random_caps(40, 6, seed=3), "2019-12-25")
    level = scores["S5"]

    def tilted(table, series):
        return pf.Generator(lambda x: np.sum(pf.signal(table) * np.sqrt(x)) + pf.signal(series))

    plain = tilted(scores.loc[FRAME.index, FRAME.columns].to_numpy(), level[FRAME.index].to_numpy())
    shuffled = tilted(scores.iloc[::-1, ::-1], level.sample(frac=1, random_state=0))
    assert_same(pf.decompose(FRAME, shuffled), pf.decompose(FRAME, plain), tolerance=0)
    with pytest.raises(pf.PathfolioError, match="signal has no row for 2020-01-01"):
        pf.decompose(FRAME, tilted(scores, level["2020-01-02":]))
    with pytest.raises(pf.PathfolioError, match="signal has nothing for 'S1'"):
        pf.decompose(FRAME, tilted(scores.drop(columns="S1"), level))


def test_a_signal_may_end_with_its_stock():
    caps = CAPS.copy()
    caps[20:, 1] = np.nan
    generator = pf.Generator(lambda x: np.sum(pf.signal(0 * caps + 1) * np.sqrt(x)) ** 2)
    assert_same(pf.decompose(caps, generator), pf.decompose(caps, pf.Diversity(0.5)))


def test_time_counts_years_or_the_given_times_or_rows():
    clock = pf.Generator(lambda x: np.exp(pf.time))
    days = (FRAME.index - FRAME.index[0]).days
    assert_allclose(pf.decompose(FRAME, clock).generator_change, days / 365.25)
    assert_allclose(
        pf.decompose(pf.Market(CAPS, dates=days * 2.0), clock).generator_change, 2 * days
    )
    assert_allclose(pf.decompose(CAPS, clock).horizontal_drift, -np.arange(30))
    elapsed = pf.Generator(lambda x: np.exp(np.sum(x).integral()))
    assert_allclose(pf.decompose(FRAME, elapsed).generator_change, days / 365.25)


def test_a_variance_starts_at_exactly_zero():
    def bands(x):
        return np.sum(np.sqrt(x + np.sqrt((x * x).moving_average(7) - x.moving_average(7) ** 2)))

    assert_allclose(
        pf.weights(CAPS, pf.Generator(bands))[0],
        np.sqrt(MU[0]) / np.sqrt(MU[0]).sum() / 2 + MU[0] / 2,
    )


def test_a_functional_can_be_called_on_numbers():
    assert pf.Diversity(0.5)([0.25, 0.25, 1]) == pytest.approx(4)
    assert_allclose(
        pf.Functional(lambda x: np.sum(x.running_max()))(CAPS),
        np.maximum.accumulate(CAPS).sum(axis=1),
    )


def test_generators_compare_by_value_print_their_formula_and_pickle():
    def make(level):
        return pf.Generator(
            lambda x: (
                np.sum([1, 2, 3, 4] * np.sqrt(x + x.running_max())) + pf.signal(np.full(30, level))
            )
        )

    assert make(1.0) == make(1.0) != make(2.0)
    assert (
        len({make(1.0), make(1.0), pf.Entropy(), pf.Entropy(), pf.Diversity(1), pf.Diversity(1.0)})
        == 3
    )
    assert pf.Functional(np.sum) != pf.Generator(np.sum)
    formula = pf.Generator(lambda x: np.sum((x - (1 - x)) ** -2 / (2 * x.ewma(3))))
    assert (
        repr(formula)
        == "Generator(lambda x: np.sum((x - (1 - x)) ** (-2) / (2 * x.ewma(halflife=3))))"
    )
    assert str(pf.Diversity(0.5)) == "Diversity(p=0.5): np.sum(x ** 0.5) ** 2"
    for generator in [make(1.0), pf.Diversity(0.5).blend(0.5, duration="9D")]:
        copy = pickle.loads(pickle.dumps(generator))
        assert (copy, repr(copy)) == (generator, repr(generator))
        assert_same(pf.decompose(FRAME, copy), pf.decompose(FRAME, generator), tolerance=0)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (lambda x: np.sum(x) if np.sum(x) > 0 else 1, "branch on x.*np.where"),
        (lambda x: np.sum(x) or 1, "branch"),
        (lambda x: math.log(np.sum(x)), "math.log.*np.log"),
        (lambda x: np.sum(np.sin(x)), "np.sin.*from_path"),
        (lambda x: sum(x), "np.sum"),
        (lambda x: x[0], "indexing.*np.dot"),
        (lambda x: np.sum(x) / len(x), "len.*np.mean"),
        (lambda x: np.sum([x, x]), "list"),
        (lambda x: np.sum(x, axis=1), "options"),
        (lambda x: np.sqrt(x), "gives a vector.*np.sum"),
        (lambda x: np.sqrt(np.prod(x * [1, 1, 1, -1])), "not finite"),
        (lambda x: np.sum(x) * FRAME["S0"], "pf.signal"),
        (lambda x: np.sum(x * [[1], [1, 2]]), "different lengths"),
        (lambda x: np.ones(4).dot(x), r"np.dot\(c, x\)"),
        (lambda x: np.sum(x.moving_average("60D")), "duration='60D'"),
        (lambda x: None, "result must be"),
        (lambda x: np.sum(x * np.eye(4)), "pf.signal"),
        (lambda x: np.sum(x * np.nan), "constant"),
        (lambda x: np.sum(x * "2"), "constant"),
        (lambda x: np.sum(x * [1, np.inf, 1, 1]), "not finite for column 1"),
        (lambda x: np.sum(x * [1, 2, 3]), "constant vector.*length 3.*4 stocks"),
        (lambda x: np.sum(x.ewma(0)), "halflife"),
        (lambda x: np.sum(x.quadratic_variation(0)), "window"),
        (lambda x: 1 + pf.signal([1, 2]), "signal has 2 rows"),
        ("x", "function of x"),
    ],
)
def test_what_a_formula_cannot_do_is_named_with_the_way_out(formula, message):
    with pytest.raises(pf.PathfolioError, match=message):
        pf.decompose(CAPS, pf.Generator(formula))


GAP = FRAME.mask((FRAME.index == "2020-01-08")[:, None] & (FRAME.columns == "S2"))


@pytest.mark.parametrize("job", [pf.decompose, pf.weights])
@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (
            lambda x: np.sum(x) - 2,
            r"`np.sum\(x\) - 2` is -1 on 2020-01-01, but it must be positive",
        ),
        (lambda x: 0, "is 0 on 2020-01-01"),
        (lambda x: 0.01 - pf.time, "on 2020-01-06, but it must be positive"),
        (
            lambda x: 9 + np.sum(np.log(x - [0, 0, 1, 0])),
            r"`np.log\(x - .*\)` is not finite \(nan\) for 'S2' on 2020-01-01",
        ),
        (
            lambda x: 1 + np.sum(np.sqrt(x.running_max() - x)),
            r"`np.sqrt\(x.running_max\(\) - x\)` has no finite derivative for 'S0'",
        ),
        (
            lambda x: np.sum(x * pf.signal(GAP).running_max()),
            r"`pf.signal.*` is not finite \(nan\) for 'S2' on 2020-01-08",
        ),
    ],
)
def test_a_failing_formula_names_its_part_and_the_date(job, formula, message):
    with pytest.raises(pf.PathfolioError, match=message):
        job(FRAME, pf.Generator(formula))


def test_a_failure_between_two_rows_names_the_step():
    generator = pf.Generator(
        lambda x: (
            0.01
            + np.sum(x.running_max() - x) * np.sum([1, 0] * (x.running_max() - x))
            + np.dot([1, 0], x.running_max() - x)
        )
    )
    with pytest.raises(pf.PathfolioError, match=r"on row 2 \(on the step into it"):
        pf.decompose([[1, 1], [1, 1], [2, 1]], generator)


def chain(x, length):
    total = np.sum(np.sqrt(x))
    for term in range(length):
        total = total + (term + 1) * 1e-9
    return total


def test_a_long_chain_runs_and_a_longer_one_is_refused():
    long = pickle.loads(pickle.dumps(pf.Generator(lambda x: chain(x, 9990))))
    short = pf.Generator(lambda x: np.sum(np.sqrt(x)) + 9990 * 9991 / 2 * 1e-9)
    assert_same(pf.decompose(CAPS, long), pf.decompose(CAPS, short), tolerance=1e-11)
    for formula in [lambda x: chain(x, 10**9), lambda x: chain(x, 6000) * chain(2 * x, 6000)]:
        with pytest.raises(pf.PathfolioError, match="limit is 10,000"):
            pf.Generator(formula)


def test_shared_parts_are_traced_and_printed_once():
    def doubling(x):
        for _ in range(200):
            x = (x + x) / 2
        return np.sum(np.sqrt(x)) ** 2

    assert len(repr(pf.Generator(doubling))) < 500
    assert_same(pf.decompose(CAPS, pf.Generator(doubling)), pf.decompose(CAPS, pf.Diversity(0.5)))


@pytest.mark.parametrize("p", [0.001, 0.25, 0.5, 1 - 1e-16, 1.0, -1.0, 2.0])
def test_a_diversity_is_the_formula_that_defines_it(p):
    assert pf.Diversity(p) == pf.Generator(lambda x: np.sum(x**p) ** (1 / p))
