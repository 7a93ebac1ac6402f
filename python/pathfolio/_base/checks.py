"""Checks of single parameters."""

from __future__ import annotations

import math
import numbers
import reprlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pathfolio._base.errors import PathfolioError

# Counts go to the core as floats or machine integers. No panel comes near this.
_LARGEST_COUNT = 2**53

RATE = "a rate from 0 to below 1 (0.001 is 10 basis points)"
# The arguments of `Portfolio` and of `Costs` that no function has as options.
_RULES = ("buffer", "renew", "exclude", "min_weight", "max_weight", "lag", "threshold", "fee")
_COSTS = ("impact", "volume", "size", "borrow")


def refusal(name: str, value: Any, wanted: str) -> PathfolioError:
    shown = reprlib.repr(value.item() if isinstance(value, np.generic) else value)
    return PathfolioError(f"{name} must be {wanted}, not {' '.join(shown.split())}.")


def is_number(value: Any) -> bool:
    if type(value) in (float, int):  # Abstract classes are slow to check.
        return True
    return isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64)


def number(
    name: str,
    value: Any,
    wanted: str = "a finite number",
    accepts: Callable[[float], bool] = math.isfinite,
) -> float:
    try:
        if is_number(value) and math.isfinite(value) and accepts(float(value)):
            return float(value)
    except OverflowError:
        pass
    raise refusal(name, value, wanted)


def positive(name: str, value: Any) -> float:
    return number(name, value, "a positive number", lambda given: given > 0)


def count(name: str, value: Any, least: int = 1) -> int:
    is_whole = type(value) is int or (is_number(value) and isinstance(value, numbers.Integral))
    if is_whole and int(value) >= least:
        return min(int(value), _LARGEST_COUNT)
    raise refusal(name, value, f"a whole number of at least {least}")


def known_options(function: str, options: Iterable[str], known: Sequence[str]) -> None:
    if unknown := [name for name in options if name not in known]:
        name, way_out = unknown[0], f"It takes {', '.join(known)}."
        if name in _RULES and "top" in known:
            way_out = f"It is a rule of the fund: pass pf.Portfolio(G, {name}=...)."
        elif name in _COSTS and "costs" in known:
            way_out = f"It is a cost: pass costs=pf.Costs({name}=...)."
        raise PathfolioError(f"{function} has no option {name!r}. {way_out}")


def array(value: Any) -> NDArray[Any]:
    """An array of whatever it is, even of lists of different lengths."""
    try:
        return np.asarray(value)
    except PathfolioError:
        raise
    except ValueError:
        return np.fromiter(value, dtype=object)


def simple_return(name: str, value: Any) -> float:
    return number(name, value, "a return of at least -1", lambda it: it >= -1)


def cost_rates(costs: Any) -> tuple[float, float]:
    """The cost of each unit bought, and of each unit sold."""
    if type(costs) is float and is_rate(costs):
        return costs, costs
    wanted = f"{RATE}, or a pair (buy, sell)"
    is_pair = isinstance(costs, tuple | list | np.ndarray) and getattr(costs, "ndim", 1) == 1
    if is_pair and len(costs) != 2:
        raise refusal("costs", costs, wanted)
    buy, sell = costs if is_pair else (costs, costs)
    return number("costs", buy, wanted, is_rate), number("costs", sell, wanted, is_rate)


def is_rate(rate: float) -> bool:
    return 0 <= rate < 1
