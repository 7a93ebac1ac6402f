"""Symbolic values: what a formula computes with while it is traced."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from pathfolio._base import checks, storage
from pathfolio._base.errors import PathfolioError
from pathfolio._formulas.operation import INPUT, REDUCTIONS, Operation, Outside
from pathfolio._formulas.trace import Trace
from pathfolio._tables import frames
from pathfolio._tables.clock import in_seconds
from pathfolio._tables.table import per_stock, read_only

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


class _UnknownMethodError(PathfolioError, AttributeError):
    pass


def _refusal(what: str, advice: str = _ALLOWED) -> str:
    return f"A formula cannot use {what}. {advice} {_ANYTHING}"


def _refuses(what: str, advice: str = _ALLOWED) -> Callable[..., NoReturn]:
    def method(*_: Any, **__: Any) -> NoReturn:
        raise PathfolioError(_refusal(what, advice))

    return method


def _operator(name: str, *, reflected: bool = False) -> Callable[[Expression, Any], Expression]:
    def method(self: Expression, other: Any) -> Expression:
        operands = (self, as_expression(other))
        return apply(name, operands[::-1] if reflected else operands)

    return method


class Expression:
    """A scalar, or a vector with one value per stock, on every row.

    The methods below make paths of finite variation, which have no vertical derivative. Before
    row 0, or before a stock enters the universe, its past counts as flat.
    """

    __slots__ = ("_operation",)
    # Makes `series * x` come here.
    __pandas_priority__ = 10_000

    def __init__(self, operation: Operation) -> None:
        self._operation = operation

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
            return apply("moving_average", (self,), checks.count("window", window))
        if checks.is_number(duration):
            return apply("average_over_time", (self,), checks.positive("duration", duration))
        return apply("average_over_dates", (self,), in_seconds(duration))

    def ewma(self, halflife: float) -> Expression:
        """aₖ = aₖ₋₁ + (1 - 2^(-1/halflife))(yₖ - aₖ₋₁), with the half-life in rows."""
        return apply("ewma", (self,), checks.positive("halflife", halflife))

    def running_max(self) -> Expression:
        """The largest value so far."""
        return apply("running_max", (self,))

    def running_min(self) -> Expression:
        """The smallest value so far."""
        return apply("running_min", (self,))

    def quadratic_variation(self, window: int | None = None) -> Expression:
        """Σ (Δy)² over all steps so far, or over the last `window` of them."""
        return self.covariation(self, window)

    def covariation(self, other: Any, window: int | None = None) -> Expression:
        """Σ Δy Δz over all steps so far, or over the last `window` of them."""
        steps = 0 if window is None else checks.count("window", window)
        return apply("covariation", (self, as_expression(other)), steps)

    def integral(self) -> Expression:
        """Σ yⱼ (tⱼ - tⱼ₋₁) so far, in the units of `pf.time`."""
        return apply("integral", (self,))

    def sum(self, axis: int | None = None, *extras: Any, **options: Any) -> Expression:
        return self._reduce("sum", axis, *extras, **options)

    def mean(self, axis: int | None = None, *extras: Any, **options: Any) -> Expression:
        return self._reduce("mean", axis, *extras, **options)

    def prod(self, axis: int | None = None, *extras: Any, **options: Any) -> Expression:
        return self._reduce("prod", axis, *extras, **options)

    def dot(self, other: Any) -> Expression:
        factor = as_expression(other)
        product = apply("multiply", (self, factor))
        return product.sum() if is_vector(self) and is_vector(factor) else product

    def _reduce(self, name: str, axis: Any = None, *extras: Any, **options: Any) -> Expression:
        if extras or options or axis not in (None, 0, -1):
            advice = f"x is one row: write np.{name}(y)."
            raise PathfolioError(_refusal(f"np.{name} with options", advice))
        return apply(name, (self,)) if is_vector(self) else self

    __add__, __radd__ = _operator("add"), _operator("add", reflected=True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", reflected=True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", reflected=True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", reflected=True)
    __pow__, __rpow__ = _operator("power"), _operator("power", reflected=True)
    __matmul__ = __rmatmul__ = dot

    def __neg__(self) -> Expression:
        return apply("negative", (self,))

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
        return operands[0].dot(operands[1]) if name == "matmul" else apply(name, operands)

    def __array_function__(
        self, function: Any, types: Any, arguments: Any, options: Any
    ) -> Expression:
        name = function.__name__
        if name == "dot" and len(arguments) == 2 and not options:
            return as_expression(arguments[0]).dot(arguments[1])
        if name not in REDUCTIONS:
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
        return Trace.of(self._operation).text()

    def __getstate__(self) -> dict[str, Any]:
        return storage.stamp(nodes=Trace.of(self._operation).stored())

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, dict):
            self._operation = Trace.restored(storage.checked(state)["nodes"]).at(INPUT)
        else:  # Version 0.1.0 left an expression to pickle's own rules, by its slots.
            old = state[1]
            self._operation = apply(old["_name"], old["_operands"], old["_parameter"])._operation


def operation_of(expression: Expression) -> Operation:
    return expression._operation


def is_vector(expression: Expression) -> bool:
    return expression._operation.is_vector


def apply(
    name: str, operands: tuple[Expression, ...] = (), parameter: float | Outside = 0.0
) -> Expression:
    return Expression(Operation(name, tuple(map(operation_of, operands)), parameter))


def as_expression(value: Any) -> Expression:
    if isinstance(value, Expression):
        return value
    if isinstance(value, np.ndarray | np.bool_ | bool) and np.ndim(value) == 0:
        value = np.asarray(value).item() * 1
    value = frames.native(value)
    shape = () if checks.is_number(value) else checks.array(value).shape
    if not shape:
        return apply("number", (), checks.number("A constant in a formula", value))
    if len(shape) > 1 or frames.is_dated_series(value):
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
    return apply("constants", (), Outside(table))


X = Expression(INPUT)

time = apply("time")
"""Years since row 0 on dates, else the given times, else the row's number."""
