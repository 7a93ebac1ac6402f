"""Generators combine with numbers and with each other."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from panels import market_weights, random_caps

import pathfolio as pf

CAPS = random_caps(30, 4)
MU = market_weights(CAPS)
D, E = pf.Diversity(0.5), pf.Entropy()


@pytest.mark.parametrize(
    "text",
    [
        "0.5 * D + E",
        "(D + 1) ** 2 / E",
        "2 ** E * D ** (-1)",
        "9 - (D - E)",
        "-E + 3 / D",
        "D ** E",
    ],
)
def test_arithmetic_gives_that_of_the_values_and_prints_as_written(text):
    generator = eval(text)
    assert type(generator) is pf.Generator
    assert_allclose(generator(MU), eval(text, {"D": D(MU), "E": E(MU)}))
    copy = pickle.loads(pickle.dumps(generator))
    assert copy == generator
    assert repr(copy) == text.replace("E", repr(E)).replace("D", repr(D))


def test_a_product_of_powers_mixes_the_weights():
    mixed = pf.weights(CAPS, D**0.3 * E ** np.float64(0.7))
    assert_allclose(mixed, 0.3 * pf.weights(CAPS, D) + 0.7 * pf.weights(CAPS, E))


def test_a_sum_blends_and_keeps_its_parameters():
    assert repr((D + E).blend(0.5, window=3)) == f"({D!r} + {E!r}).blend(0.5, window=3)"
    assert list(pf.sweep(CAPS, [np.float64(2) * D, sum([E, pf.Diversity(0.2)])])["p"]) == [0.5, 0.2]
    assert type(pf.Functional(np.sum) * 2) is pf.Functional


def test_what_cannot_be_combined_is_named():
    with pytest.raises(pf.PathfolioError, match="from_path cannot be used in arithmetic"):
        D + pf.Generator.from_path(lambda path: 1.0)
    with pytest.raises(pf.PathfolioError, match="Call it inside a formula"):
        D * pf.time
    with pytest.raises(pf.PathfolioError, match="finite number"):
        D * np.nan
    with pytest.raises(TypeError):
        D + "1"
