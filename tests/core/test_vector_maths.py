import mpmath
import numpy as np
import pytest

from pathfolio import _core

random = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("exp", np.append(random.uniform(-745, 709, 1000), random.uniform(-1, 1, 1000))),
        ("log", np.append(np.exp(random.uniform(-744, 709, 1000)), random.uniform(0.5, 2, 1000))),
    ],
)
def test_exp_and_log_are_within_two_ulp_of_the_truth(name, points, instruction_set):
    values = points.copy()
    _core.apply(name, 0, values)
    with mpmath.workdps(40):
        for point, value in zip(points, values, strict=True):
            assert abs(getattr(mpmath, name)(point) - value) <= 2 * mpmath.mpf(
                abs(np.spacing(value))
            )


@pytest.mark.parametrize(("p", "ulp"), [(0.5, 1), (0.1, 5), (0.76, 5), (-1, 5), (6.5, 8)])
def test_powers_are_within_a_few_ulp_of_the_truth(p, ulp, instruction_set):
    points = np.exp(np.random.default_rng(1).uniform(-80, 80, 1000))
    values = points.copy()
    _core.apply("power", p, values)
    with mpmath.workdps(40):
        for point, value in zip(points, values, strict=True):
            assert abs(mpmath.power(point, p) - value) <= ulp * mpmath.mpf(np.spacing(value))


def test_the_roots_of_squares_are_exact(instruction_set):
    roots = np.append(np.arange(1000.0), 2.0 ** np.arange(-537, 511))
    values = roots**2
    _core.apply("sqrt", 0, values)
    np.testing.assert_array_equal(values, roots)
