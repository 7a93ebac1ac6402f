"""A formula as a flat list of nodes, which compares, prints, pickles and compiles."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pathfolio import _core
from pathfolio._base.errors import PathfolioError
from pathfolio._facts.facts import restored, stored
from pathfolio._facts.signals import signal
from pathfolio._formulas import labels, lists
from pathfolio._formulas.definition import Result
from pathfolio._formulas.faults import explain
from pathfolio._formulas.operation import (
    LISTS,
    MOST_OPERATIONS,
    TIMED,
    Expiring,
    Labels,
    Node,
    Operation,
    Outside,
    Parameter,
    comparable,
    too_large,
)
from pathfolio._formulas.printing import formula_text
from pathfolio._tables import align
from pathfolio._tables.table import Table

if TYPE_CHECKING:
    from pathfolio._core import _Functional

# By what the path is called: in a market, in the calculus, and in a call of the functional.
_GIVING_DATES = {
    "caps": "Pass Market(caps, dates=...)",
    "X": "Pass the dates as times=...",
    "x": "Pass a table with dates",
}
_joined: ContextVar[dict[tuple[Outside, Table], Any] | None] = ContextVar("joined", default=None)


@contextmanager
def sharing_signals() -> Iterator[None]:
    """In its block, the formulas that have one signal read one panel of it."""
    token = _joined.set({})
    try:
        yield
    finally:
        _joined.reset(token)


class Trace:
    """Nodes with operands before their uses, each distinct node once, and the result last."""

    calls_python = False
    has_gradient = True

    def __init__(self, nodes: tuple[Node, ...]) -> None:
        self.nodes = nodes
        outside = [node for node in nodes if isinstance(node.parameter, Outside)]
        self.parameters = [node for node in outside if isinstance(node.parameter, Parameter)]
        self.signals = [node for node in outside if not isinstance(node.parameter, Parameter)]
        if self.parameters:
            _check_names(self.parameters)
        self._names = {node.name for node in nodes}
        self._reads_time = not self._names.isdisjoint(TIMED)
        self._compiled: dict[bool, _core.Formula] = {}

    @classmethod
    def of(cls, result: Operation) -> Trace:
        positions: dict[Node, int] = {}
        done: dict[Operation, int] = {}
        stack, operations = [result], 0
        while stack:
            top = stack[-1]
            for each in top.operands:
                if each not in done:
                    stack.append(each)
                    break
            else:
                known = len(positions)
                node = Node(top.name, tuple(map(done.__getitem__, top.operands)), top.parameter)
                done[stack.pop()] = positions.setdefault(node, known)
                operations += bool(top.operands) and len(positions) > known
                if operations > MOST_OPERATIONS:
                    raise too_large()
        return cls(tuple(positions))

    def at(self, x: Operation) -> Operation:
        """The formula with `x` in the place of its argument."""
        built: list[Operation] = []
        for name, operands, parameter in self.nodes:
            built.append(
                x
                if name == "x"
                else Operation(name, tuple(built[at] for at in operands), parameter)
            )
        return built[-1]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Trace) and self.nodes == other.nodes

    def __hash__(self) -> int:
        return hash(self.nodes)

    def text(self, position: int | None = None) -> str:
        return formula_text(self.nodes[: None if position is None else position + 1])

    def __reduce__(self) -> tuple[Any, ...]:
        return Trace.restored, (self.stored(),)

    def run(
        self,
        job: Callable[[_Functional], Result],
        table: Table,
        *,
        is_generator: bool,
        rows_past_end: int = 0,
        data: list[Any] | None = None,
    ) -> Result:
        """`data` takes the place of what `data_on(table)` gives."""
        try:
            return job(self._bound(table, is_generator, rows_past_end, data))
        except _core.Fault as fault:
            raise explain(fault, table, self.text) from None

    def data_on(self, table: Table) -> list[Any]:
        """The panels that the core reads: each of `parameters`, and then each signal."""
        return [_signal_values(node, table) for node in (*self.parameters, *self.signals)]

    def _bound(
        self, table: Table, is_generator: bool, rows_past_end: int, data: list[Any] | None
    ) -> _Functional:
        """The formula with the times and signals of `table`, as the core takes it."""
        clock, times = table.clock, None
        if self._reads_time:
            self._check_durations(table)
            times = clock.ticks(rows_past_end)
        signals = self.data_on(table) if data is None else data
        return self._compile(is_generator), clock.rows + rows_past_end, times, signals

    def tiles(self, *, is_generator: bool) -> int:
        """About how many tiles of working memory it takes among others on one walk."""
        return self._compile(is_generator).tiles()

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
            parameters, signals = itertools.count(), itertools.count(len(self.parameters))

            def numbered(node: Node) -> tuple[str, tuple[int, ...], float]:
                name, operands, given = node
                if isinstance(given, Parameter):
                    return f"fitted_{name}" if name in LISTS else name, operands, next(parameters)
                return name, operands, next(signals) if isinstance(given, Outside) else given

            nodes = [*map(numbered, self.nodes)]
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


def _check_names(parameters: list[Node]) -> None:
    known: dict[str, Node] = {}
    for node in parameters:
        assert isinstance(node.parameter, Parameter)
        name = node.parameter.name
        kind = "parameters" if node.name in LISTS else node.name
        own = Node(kind, (), replace(node.parameter, domain=Parameter.domain))
        if known.setdefault(name, own) != own:
            raise PathfolioError(
                f"Two different parameters are named {name!r}: {formula_text([known[name]])} and "
                f"{formula_text([own])}. Give each its own name, or use one in both places."
            )


def _stored(parameter: float | Outside) -> Any:
    if not isinstance(parameter, Outside):
        return parameter
    return *stored(parameter.table), *parameter.settings()


def _restored(parameter: Any) -> float | Outside:
    if not isinstance(parameter, tuple):
        return comparable(parameter)
    table, settings = restored(*parameter[:5]), parameter[5:]  # Format 1 has no settings.
    kind: type[Outside] = {2: Expiring, 3: Labels, 4: Parameter}.get(len(settings), Outside)
    return kind(table, *settings)


def _signal_values(node: Node, target: Table) -> Any:
    assert isinstance(node.parameter, Outside)
    table = node.parameter.table
    if isinstance(node.parameter, Labels):
        return labels.changes_on(node.parameter, target)
    if node.name in (*LISTS, "piece", "parameter"):
        return table.values
    if node.name.removeprefix("dated_") in LISTS:
        return lists.on_rows(table, target)
    if node.name in ("constants", "parameters"):
        return align.by_stock(table, target, table.values)
    joined, key = _joined.get(), (node.parameter, target)
    values = None if joined is None else joined.get(key)
    if values is None:
        values = signal(table, target, *node.parameter.settings())
        if joined is not None:
            joined[key] = values
    return values
