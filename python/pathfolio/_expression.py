"""Symbolic values: what a formula computes with while it is traced."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from pathfolio import _checks, _clock, _frames
from pathfolio._errors import PathfolioError
from pathfolio._table import Table, as_table, per_stock, read_only

MOST_OPERATIONS = 10_000

_ALLOWED = (
    "A formula may use + - * / **, constants, the path operators, and NumPy's sqrt, exp, log, "
    "log1p, expm1, tanh, square, power, sum, mean, prod and dot."
)
_ANYTHING = "For any other function of the path, use from_path()."
_SMOOTH_ABS = "G must be twice differentiable: use np.sqrt(y**2 + 1e-12)."
_SMOOTH_BRANCH = (
    "The formula is traced once, without values, and G must be twice differentiable: use a "
    "smooth switch such as np.tanh(y / scale)."
)
_SMOOTH_MAX = (
    "Over time, use y.running_max() or y.running_min(). Over the stocks, use a smooth "
    "stand-in such as np.sum(y**20) ** (1 / 20)."
)
_ADVICE = {
    **dict.fromkeys(["absolute", "fabs"], _SMOOTH_ABS),
    **dict.fromkeys(
        ["where", "sign", "clip", "greater", "less", "maximum", "minimum"], _SMOOTH_BRANCH
    ),
    **dict.fromkeys(["max", "min", "amax", "amin"], _SMOOTH_MAX),
    **dict.fromkeys(["size", "shape"], "To divide by the number of stocks, use np.mean."),
}
_UFUNCS = {
    *("add", "subtract", "multiply", "divide", "power", "negative"),
    *("sqrt", "exp", "log", "log1p", "expm1", "tanh"),
}
_REDUCTIONS = ("sum", "mean", "prod")


class _UnknownMethodError(PathfolioError, AttributeError):
    pass


@dataclass(frozen=True, eq=False)
class Outside:
    """The user's own data in a formula, compared by value."""

    table: Table

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Outside):
            return NotImplemented
        own, theirs = self.table, other.table
        return own is theirs or (
            (own.names, own.is_numbered) == (theirs.names, theirs.is_numbered)
            and np.array_equal(np.asarray(own.clock.moments()), np.asarray(theirs.clock.moments()))
            and np.array_equal(own.values, theirs.values, equal_nan=True)
        )

    def __hash__(self) -> int:
        values = self.table.values
        return hash((values.shape, (np.nan_to_num(values[-1].astype(np.float64)) + 0.0).tobytes()))


def too_large() -> PathfolioError:
    return PathfolioError(
        f"The formula is too large: the limit is {MOST_OPERATIONS:,} operations (nodes). "
        "Work on all stocks at once with np.sum or np.dot, "
        "and replace long loops by the path operators."
    )


def _refusal(what: str, advice: str = _ALLOWED) -> str:
    return f"A formula cannot use {what}. {advice} {_ANYTHING}"


def _refuses(what: str, advice: str = _ALLOWED) -> Callable[..., NoReturn]:
    def method(*_: Any, **__: Any) -> NoReturn:
        raise PathfolioError(_refusal(what, advice))

    return method


def _operator(name: str, *, reflected: bool = False) -> Callable[[Expression, Any], Expression]:
    def method(self: Expression, other: Any) -> Expression:
        operands = (self, as_expression(other))
        return Expression(name, operands[::-1] if reflected else operands)

    return method


class Expression:
    """A scalar, or a vector with one value per stock, on every row.

    The methods below make paths of finite variation, which have no vertical derivative. Before
    row 0, or before a stock enters the universe, its past counts as flat.
    """

    __slots__ = ("_depth", "_is_vector", "_name", "_operands", "_parameter")
    # Makes `series * x` come here.
    __pandas_priority__ = 10_000

    def __init__(
        self, name: str, operands: tuple[Expression, ...] = (), parameter: float | Outside = 0.0
    ) -> None:
        self._name, self._operands, self._parameter = name, operands, parameter
        self._is_vector: bool = name in ("x", "table", "constants") or (
            name not in (*_REDUCTIONS, "largest", "smallest")
            and any(each._is_vector for each in operands)
        )
        self._depth: int = max((each._depth + 1 for each in operands), default=0)
        # Stops a runaway loop at once. The whole count comes when the trace is made.
        if self._depth > MOST_OPERATIONS:
            raise too_large()

    def moving_average(self, window: int | None = None, *, duration: Any = None) -> Expression:
        """The mean over the last `window` rows, or over the last `duration` of time.

        A duration is a timedelta or text such as "60D" on dates, and a number on numeric times.
        """
        if (window is None) == (duration is None):
            raise PathfolioError(
                "A moving average needs exactly one of window (a count of rows) and duration "
                "(such as '60D')."
            )
        if isinstance(window, str | dt.timedelta | np.timedelta64):
            raise PathfolioError(
                f"window counts rows. For a length of time, use duration={window!r}."
            )
        if window is not None:
            return Expression("moving_average", (self,), _checks.count("window", window))
        if _checks.is_number(duration):
            return Expression("average_over_time", (self,), _checks.positive("duration", duration))
        return Expression("average_over_dates", (self,), _clock.seconds(duration))

    def ewma(self, halflife: float) -> Expression:
        """aₖ = aₖ₋₁ + (1 - 2^(-1/halflife))(yₖ - aₖ₋₁), with the half-life in rows."""
        return Expression("ewma", (self,), _checks.positive("halflife", halflife))

    def running_max(self) -> Expression:
        """The largest value so far."""
        return Expression("running_max", (self,))

    def running_min(self) -> Expression:
        """The smallest value so far."""
        return Expression("running_min", (self,))

    def quadratic_variation(self, window: int | None = None) -> Expression:
        """Σ (Δy)² over all steps so far, or over the last `window` of them."""
        return self.covariation(self, window)

    def covariation(self, other: Any, window: int | None = None) -> Expression:
        """Σ Δy Δz over all steps so far, or over the last `window` of them."""
        steps = 0 if window is None else _checks.count("window", window)
        return Expression("covariation", (self, as_expression(other)), steps)

    def integral(self) -> Expression:
        """Σ yⱼ (tⱼ - tⱼ₋₁) so far, in the units of `pf.time`."""
        return Expression("integral", (self,))

    def sum(self, axis: int | None = None, *extras: Any, **options: Any) -> Expression:
        return self._reduce("sum", axis, *extras, **options)

    def mean(self, axis: int | None = None, *extras: Any, **options: Any) -> Expression:
        return self._reduce("mean", axis, *extras, **options)

    def prod(self, axis: int | None = None, *extras: Any, **options: Any) -> Expression:
        return self._reduce("prod", axis, *extras, **options)

    def dot(self, other: Any) -> Expression:
        factor = as_expression(other)
        product = Expression("multiply", (self, factor))
        return product.sum() if self._is_vector and factor._is_vector else product

    def _reduce(self, name: str, axis: Any = None, *extras: Any, **options: Any) -> Expression:
        if extras or options or axis not in (None, 0, -1):
            advice = f"x is one row: write np.{name}(y)."
            raise PathfolioError(_refusal(f"np.{name} with options", advice))
        return Expression(name, (self,)) if self._is_vector else self

    __add__, __radd__ = _operator("add"), _operator("add", reflected=True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", reflected=True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", reflected=True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", reflected=True)
    __pow__, __rpow__ = _operator("power"), _operator("power", reflected=True)
    __matmul__ = __rmatmul__ = dot

    def __neg__(self) -> Expression:
        return Expression("negative", (self,))

    def __pos__(self) -> Expression:
        return self

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any
    ) -> Expression:
        name = ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}"
        if options:
            raise PathfolioError(
                _refusal(
                    f"np.{name} with {', '.join(options)}=, as in `array += x`",
                    "Write `array = array + x`.",
                )
            )
        if name not in (*_UFUNCS, "square", "matmul"):
            shown = "abs (np.absolute)" if name == "absolute" else f"np.{name}"
            raise PathfolioError(_refusal(shown, _ADVICE.get(name, _ALLOWED)))
        operands = tuple(as_expression(each) for each in inputs)
        if name == "square":
            return operands[0] ** 2
        return operands[0].dot(operands[1]) if name == "matmul" else Expression(name, operands)

    def __array_function__(
        self, function: Any, types: Any, arguments: Any, options: Any
    ) -> Expression:
        name = function.__name__
        if name == "dot" and len(arguments) == 2 and not options:
            return as_expression(arguments[0]).dot(arguments[1])
        if name not in _REDUCTIONS:
            raise PathfolioError(_refusal(f"np.{name}", _ADVICE.get(name, _ALLOWED)))
        return self._reduce(name, *arguments[1:], **options)

    def __getattr__(self, name: str) -> NoReturn:
        raise _UnknownMethodError(_refusal(f".{name}", _ADVICE.get(name, _ALLOWED)))

    __bool__ = _refuses("a branch (if, and, or, not) on x", _SMOOTH_BRANCH)
    __lt__ = __le__ = __gt__ = __ge__ = _refuses(
        "a comparison or a branch on x, as in `if x > 0` or max(y, 0)", _SMOOTH_BRANCH
    )
    __eq__ = __ne__ = __lt__
    __hash__ = object.__hash__
    __abs__ = _refuses("abs", _SMOOTH_ABS)
    __float__ = __int__ = _refuses(
        "float() or the math module (math.log, math.exp, math.sqrt)",
        "Use NumPy's np.log, np.exp and np.sqrt.",
    )
    __iter__ = _refuses(
        "a loop over x, or Python's own sum, max or min", "Use np.sum, np.mean or np.prod."
    )
    __len__ = _refuses("len(x), since the number of stocks can change", _ADVICE["size"])
    __getitem__ = _refuses("indexing, as in x[0]", "Pick stocks with np.dot(constants, x).")
    __array__ = _refuses(
        "x inside a list or an array", "Use + and *, and np.dot(c, x) for c.dot(x)."
    )
    __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = __round__ = _refuses("//, % or round")

    def __repr__(self) -> str:
        from pathfolio._trace import Trace

        return Trace.of(self).text()


def as_expression(value: Any) -> Expression:
    if isinstance(value, Expression):
        return value
    if isinstance(value, np.ndarray | np.bool_ | bool) and np.ndim(value) == 0:
        value = np.asarray(value).item() * 1
    shape = () if _checks.is_number(value) else _checks.array(value).shape
    if not shape:
        return Expression("number", (), _checks.number("A constant in a formula", value))
    if len(shape) > 1 or _frames.is_dated_series(value):
        raise PathfolioError(
            "A constant in a formula is a number or one value per stock, not a table or a dated "
            f"series (here of shape {shape}). For values that change by row, use pf.signal(data)."
        )
    table = per_stock(value, "A constant vector in the formula")
    if not (finite := np.isfinite(table.values[0])).all():
        raise PathfolioError(
            f"{table.argument} is not finite for {table.stock(int(finite.argmin()))}. "
            "Give it a number."
        )
    # A copy, so that the generator stays what it was when the user's array changes.
    table.values = read_only(table.values.astype(np.float64))
    return Expression("constants", (), Outside(table))


def signal(data: Any) -> Expression:
    """Your own path of finite variation, for use in a formula.

    `data` has one value per row, or one per row and stock. Its dates and names are matched to the
    market's. It is kept as a view, not copied.
    """
    table = as_table(data, "signal")
    return Expression("series" if table.values.shape[1] == 1 else "table", (), Outside(table))


X = Expression("x")

time = Expression("time")
"""Years since row 0 on dates, else the given times, else the row's number."""
