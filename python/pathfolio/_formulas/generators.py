"""The classical generating functions. Each is a formula like any other."""

from __future__ import annotations

from typing import Any

import numpy as np

from pathfolio._base import checks, storage
from pathfolio._formulas.expression import Expression, apply
from pathfolio._formulas.functional import Generator
from pathfolio._formulas.operation import Node
from pathfolio._formulas.parameters import start_of
from pathfolio._formulas.printing import number_text
from pathfolio._formulas.trace import Trace


@storage.public
class GeometricMean(Generator):
    """The generator of equal weights.

        φ(x) = (x₁ x₂ ⋯ xₙ)^(1/n)

    Here n is the number of stocks in the universe.
    """

    _label = "GeometricMean()"

    def __init__(self) -> None:
        super().__init__(lambda x: np.exp(np.mean(np.log(x))))


@storage.public
class Diversity(Generator):
    """The generator of weights in proportion to μᵖ, a power of the market's weights.

        φ(x) = (Σ xᵢᵖ)^(1/p)

    Args:
        p: Any finite number but 0, or a `parameter`. 1 gives the market, less favours the smaller
            stocks, and the limit at 0 is `GeometricMean`.
    """

    def __init__(self, p: float | Expression) -> None:
        wanted = "a finite number other than 0 (the limit at 0 is GeometricMean())"
        start = checks.number("p", start_of(p, "p"), wanted, lambda given: abs(given) > 1e-300)
        if isinstance(p, Expression):
            super().__init__(lambda x: np.sum(x**p) ** (1 / p))
        elif 1e-3 <= start < 1:
            self._definition = _usual_diversity(start)
        else:
            super().__init__(lambda x: _diversity(x, start))
        shown = repr(p) if isinstance(p, Expression) else number_text(start)
        self._label, self._parameters = f"Diversity(p={shown})", (("p", start),)

    @property
    def p(self) -> float:
        """The power."""
        return float(self._parameters[0][1])


def _usual_diversity(p: float) -> Trace:
    """What tracing gives, in a quarter of the time. A sweep makes these by the hundred."""
    powers = Node("x", (), 0.0), Node("number", (), p), Node("power", (0, 1), 0.0)
    root = Node("sum", (2,), 0.0), Node("number", (), 1 / p), Node("power", (3, 4), 0.0)
    return Trace(powers + root)


def _diversity(x: Any, p: float) -> Any:
    if abs(p) < 1e-3:
        # Every xᵖ is nearly 1, so only its distance from 1 carries digits.
        power_mean = np.exp(np.log1p(np.mean(np.expm1(p * np.log(x)))) / p)
        return apply("count") ** (1 / p) * power_mean
    if not -4 <= p <= 8:
        # xᵖ could leave a float's range. φ is homogeneous, so any constant can be taken out.
        unit = apply("largest" if p > 0 else "smallest", (x,))
        return unit * np.sum((x / unit) ** p) ** (1 / p)
    return np.sum(x**p) ** (1 / p)


@storage.public
class Entropy(Generator):
    """The generator of weights in proportion to -μ log μ, a mild tilt to the smaller stocks.

        φ(x) = -Σ xᵢ log xᵢ

    A single stock has no entropy, and 0 has no logarithm, so φ is taken to be 1 there.
    """

    _label = "Entropy()"

    def __init__(self) -> None:
        super().__init__(lambda x: apply("alone") - np.sum(x * np.log(x)))
