"""The words for what a formula cannot do, each with its way out."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NoReturn

from pathfolio._base.errors import PathfolioError

_ALLOWED = (
    "A formula may use + - * / **, constants, the path operators, y.rank(), comparisons, and "
    "NumPy's sqrt, exp, log, log1p, expm1, tanh, square, power, sum, mean, var, std, prod, dot, "
    "where, abs, maximum, minimum, clip, max, min and take."
)
BRANCH = (
    "The formula is traced once, without values. Choose with np.where(condition, a, b), "
    "np.maximum or np.minimum, and join conditions with &, | and ~, as in (0 < y) & (y < 1)."
)
BY_RANK = "For a constant for each rank, write np.take(constants, y.rank() - 1)."
EQUALITY = "Use <, <=, > or >=, as in (y >= 3) & (y <= 3)."
COUNT = "To divide by the number of stocks, use np.mean."
_ORDER = (
    "Use y.rank(), which is 1 for the largest: the sum of the five largest is "
    f"np.sum(y * (y.rank() <= 5)). {BY_RANK}"
)
_ADVICE = {
    **dict.fromkeys(["sort", "argsort", "partition", "argpartition", "argmax", "argmin"], _ORDER),
    **dict.fromkeys(["median", "quantile", "percentile", "cumsum", "nlargest"], _ORDER),
    **dict.fromkeys(["sign", "heaviside", "select", "piecewise", "fmax", "fmin"], BRANCH),
    **dict.fromkeys(["any", "all", "count_nonzero"], "Count with np.sum(condition)."),
    **dict.fromkeys(["equal", "not_equal"], EQUALITY),
    **dict.fromkeys(["size", "shape"], COUNT),
    "take": BY_RANK,
    "astype": "A comparison is already 1 or 0.",
    "isnan": "Say what stands for a missing value, as in pf.signal(data, fill=0).",
    "maximum.accumulate": "Over time, use y.running_max().",
    "minimum.accumulate": "Over time, use y.running_min().",
}


class UnknownMethodError(PathfolioError, AttributeError):
    pass


def advice_on(name: str) -> str:
    """For a function or a method of NumPy's."""
    return _ADVICE.get(name, _ALLOWED)


def refusal(
    what: str, advice: str = _ALLOWED, kind: type[PathfolioError] = PathfolioError
) -> PathfolioError:
    return kind(
        f"A formula cannot use {what}. {advice} "
        "For any other function of the path, use from_path()."
    )


def refuses(what: str, advice: str = _ALLOWED) -> Callable[..., NoReturn]:
    def method(*_: Any, **__: Any) -> NoReturn:
        raise refusal(what, advice)

    return method
