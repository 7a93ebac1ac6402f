"""A formula as a flat list of nodes, which compares, prints, pickles and compiles."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pathfolio import _align, _core
from pathfolio._clock import DAY, Clock
from pathfolio._errors import PathfolioError
from pathfolio._expression import MOST_OPERATIONS, Expression, Outside, too_large
from pathfolio._table import Table, read_only

if TYPE_CHECKING:
    from pathfolio._core import _Functional

# How tightly each kind of text binds, as in Python.
_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(5)
_INFIX = {
    "add": ("+", _SUM),
    "subtract": ("-", _SUM),
    "multiply": ("*", _PRODUCT),
    "divide": ("/", _PRODUCT),
    "power": ("**", _POWER),
}
_LEAVES = {"x": "x", "time": "pf.time", "count": "stocks", "alone": "(stocks == 1)"}
_METHODS = {
    "moving_average": "moving_average({number})",
    "average_over_time": "moving_average(duration={number})",
    "average_over_dates": "moving_average(duration='{days}D')",
    "ewma": "ewma(halflife={number})",
    "running_max": "running_max()",
    "running_min": "running_min()",
    "integral": "integral()",
}
_TIMED = ("time", "integral", "average_over_time", "average_over_dates")
# By what the path is called: in a market, in the calculus, and in a call of the functional.
_GIVING_DATES = {
    "caps": "Pass Market(caps, dates=...)",
    "X": "Pass the dates as times=...",
    "x": "Pass a table with dates",
}
# Shared parts would double a formula's text with each level.
_LONGEST_TEXT = 400


class Node(NamedTuple):
    name: str
    operands: tuple[int, ...]
    parameter: float | Outside


class Trace:
    """Nodes with operands before their uses, each distinct node once, and the result last."""

    def __init__(self, nodes: tuple[Node, ...]) -> None:
        self.nodes = nodes
        self._outside = [node for node in nodes if isinstance(node.parameter, Outside)]
        self._names = {node.name for node in nodes}
        self._reads_time = not self._names.isdisjoint(_TIMED)
        self._compiled: dict[bool, _core.Formula] = {}

    @classmethod
    def of(cls, result: Expression) -> Trace:
        positions: dict[Node, int] = {}
        done: dict[int, int] = {}
        stack, operations = [result], 0
        while stack:
            top = stack[-1]
            if waiting := [each for each in top._operands if id(each) not in done]:
                stack += reversed(waiting)
                continue
            node = Node(top._name, tuple(done[id(each)] for each in top._operands), top._parameter)
            operations += bool(node.operands) and node not in positions
            if operations > MOST_OPERATIONS:
                raise too_large()
            done[id(stack.pop())] = positions.setdefault(node, len(positions))
        return cls(tuple(positions))

    def at(self, x: Expression) -> Expression:
        """The formula with `x` in the place of its argument."""
        built: list[Expression] = []
        for name, operands, parameter in self.nodes:
            built.append(
                x
                if name == "x"
                else Expression(name, tuple(built[at] for at in operands), parameter)
            )
        return built[-1]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Trace) and self.nodes == other.nodes

    def __hash__(self) -> int:
        return hash(self.nodes)

    def text(self, position: int | None = None) -> str:
        texts: list[tuple[str, int]] = []
        for node in self.nodes[: None if position is None else position + 1]:
            text, binding = _text(node, [texts[at] for at in node.operands])
            half = _LONGEST_TEXT // 2
            texts.append(
                (text if len(text) <= _LONGEST_TEXT else f"{text[:half]} … {text[-half:]}", binding)
            )
        return texts[-1][0]

    def bound(self, table: Table, is_generator: bool, rows_past_end: int) -> _Functional:
        """The formula with the times and signals of `table`, as the core takes it."""
        clock, times = table.clock, None
        if self._reads_time:
            self._check_durations(table)
            times = clock.ticks(rows_past_end)
        signals = [_signal_values(node, table) for node in self._outside] if self._outside else []
        return self._compile(is_generator), clock.rows + rows_past_end, times, signals

    def _check_durations(self, table: Table) -> None:
        if "average_over_dates" in self._names and not table.clock.has_dates:
            raise PathfolioError(
                f"A duration such as '60D' needs dates, and {table.argument} has none. "
                f"{_GIVING_DATES[table.argument]}, give the duration as a number, or use window."
            )
        if "average_over_time" in self._names and table.clock.has_dates:
            raise PathfolioError(
                f"{table.argument} has dates, so a duration needs a unit. "
                "Give it as text such as '60D' or as a timedelta, or use window."
            )

    def _compile(self, is_generator: bool) -> _core.Formula:
        if is_generator not in self._compiled:
            signals = iter(range(len(self._outside)))
            nodes = [
                (name, operands, next(signals) if isinstance(parameter, Outside) else parameter)
                for name, operands, parameter in self.nodes
            ]
            self._compiled[is_generator] = _core.Formula(nodes, is_generator)
        return self._compiled[is_generator]

    def stored(self) -> list[tuple[str, tuple[int, ...], Any]]:
        """The nodes as plain tuples, numbers and arrays."""
        return [(name, operands, _stored(parameter)) for name, operands, parameter in self.nodes]

    @classmethod
    def restored(cls, nodes: list[tuple[str, tuple[int, ...], Any]]) -> Trace:
        return cls(
            tuple(Node(name, operands, _restored(parameter)) for name, operands, parameter in nodes)
        )


def _stored(parameter: float | Outside) -> Any:
    if not isinstance(parameter, Outside):
        return parameter
    table = parameter.table
    return (
        table.argument,
        table.values,
        (table.clock.labels, table.clock.instants),
        range(table.values.shape[1]) if table.is_numbered else table.names,
        table.order,
    )


def _restored(parameter: Any) -> float | Outside:
    if not isinstance(parameter, tuple):
        return float(parameter)
    argument, values, clock, names, order = parameter
    table = Table(argument, read_only(values), Clock(len(values), *clock), names, order)
    if isinstance(names, range):
        table.names, table.is_numbered = None, True
    return Outside(table)


def _signal_values(node: Node, target: Table) -> NDArray[Any]:
    assert isinstance(node.parameter, Outside)
    table = node.parameter.table
    values = table.values if node.name == "constants" else _align.by_date(table, target)
    return values if node.name == "series" else _align.by_stock(table, target, values)


def number_text(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


def _text(node: Node, operands: list[tuple[str, int]]) -> tuple[str, int]:
    def operand(position: int, binding: int = _SUM) -> str:
        text, own = operands[position]
        return text if own >= binding else f"({text})"

    name, parameter = node.name, node.parameter
    if isinstance(parameter, Outside):
        values = parameter.table.values
        if name == "constants":
            return np.array2string(values[0], separator=", ", threshold=6, edgeitems=2), _ATOM
        return f"pf.signal(<{values.shape[0]} × {values.shape[1]}>)", _ATOM
    if name == "number":
        return number_text(parameter), _SIGN if parameter < 0 else _ATOM
    if name in _LEAVES:
        return _LEAVES[name], _ATOM
    if name == "negative":
        return f"-{operand(0, _POWER)}", _SIGN
    if name in _INFIX:
        symbol, binding = _INFIX[name]
        left = operand(0, binding + 1 if name == "power" else binding)
        return f"{left} {symbol} {operand(1, binding + 1)}", binding
    if name == "covariation":
        is_own = node.operands[0] == node.operands[1]
        arguments = [] if is_own else [operand(1)]
        if parameter:
            arguments.append(f"window={number_text(parameter)}")
        call = f"{'quadratic_variation' if is_own else name}({', '.join(arguments)})"
    elif name in _METHODS:
        call = _METHODS[name].format(
            number=number_text(parameter), days=number_text(parameter / DAY)
        )
    else:
        return f"{name if name in ('largest', 'smallest') else 'np.' + name}({operand(0)})", _ATOM
    return f"{operand(0, _ATOM)}.{call}", _ATOM
