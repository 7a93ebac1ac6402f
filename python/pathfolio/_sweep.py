"""Many generators on one market."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pathfolio import _checks, _frames, _plots, _progress, _storage, _text
from pathfolio._decompose import Plan, schedule
from pathfolio._errors import PathfolioError, optional
from pathfolio._from_path import PathFunction
from pathfolio._functional import Functional, as_functional
from pathfolio._market import Limits, as_market
from pathfolio._result import TERMS
from pathfolio._summary import FIGURES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SERIES = (*TERMS, "wealth", "market_wealth")
_NUMBERS = (*_SERIES, *FIGURES)
_OPTIONS = ("top", "rebalance", "costs", "threads")
_PRINTED = ("relative_return", "drift", "tracking_error", "yearly_turnover")
_PRINTED_ROWS = 20

# A generator's numbers, or why it has none.
Outcome = list[float] | str
Record = Callable[[int, Outcome], None]


def sweep(
    market: Any,
    generators: Iterable[Functional] | Mapping[Any, Functional],
    *,
    client: Any = None,
    progress: bool | None = None,
    **options: Any,
) -> Sweep:
    """Decompose many generators in parallel. One that fails is reported in its row.

    Args:
        market: A `Market` or a panel of caps. It is validated, and its universes chosen, once.
        generators: A list, or a dict whose keys label the rows. A key that is a tuple or a
            named tuple also gives the parameters to plot over.
        client: A Dask `distributed.Client` to run on, in place of this machine's threads.
        progress: Whether to show a bar. By default it shows on a terminal or in a notebook.
        options: `top`, `rebalance`, `costs` and `threads`, as in `decompose`.
    """
    if unknown := [name for name in options if name not in _OPTIONS]:
        raise PathfolioError(f"sweep has no option {unknown[0]!r}. It takes {', '.join(_OPTIONS)}.")
    if not isinstance(generators, Iterable):
        raise _checks.refusal("generators", generators, "a list or a dict of generators")
    keys = list(generators) if isinstance(generators, Mapping) else None
    given = generators.items() if isinstance(generators, Mapping) else enumerate(generators)
    each = [as_functional(item, f"generators[{key!r}]") for key, item in given]
    costs, threads = _checks.cost_rates(options.get("costs", 0.0)), options.get("threads")
    threads = None if threads is None else _checks.count("threads", threads)
    market = as_market(market)
    plan = Plan(market, options.get("top"), schedule(options.get("rebalance"), market._table))

    outcomes: list[Outcome] = [""] * len(each)
    with _progress.bar(len(each), "generator", progress) as count:

        def record(position: int, outcome: Outcome) -> None:
            outcomes[position] = outcome
            count()

        if client is None:
            _run_here(plan, each, costs, threads or _cores(), record)
        else:
            optional("distributed", extra="dask", purpose="sweep(client=...)")
            from pathfolio._cluster import run_on

            run_on(client, plan, each, costs, record)
    return Sweep(each, keys, outcomes)


def evaluate(
    plan: Plan, generator: Functional, costs: tuple[float, float], limits: Limits
) -> Outcome:
    try:
        result = plan.decompose(generator, costs, limits, defer=False)
        return [*(float(getattr(result, name)[-1]) for name in _SERIES), *result.summary().values()]
    except Exception as error:
        return failure(error)


def failure(error: BaseException) -> str:
    return " ".join([f"{type(error).__name__}: {error}", *getattr(error, "__notes__", [])])


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run_here(
    plan: Plan,
    generators: list[Functional],
    costs: tuple[float, float],
    threads: int,
    record: Record,
) -> None:
    from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed

    stopped = threading.Event()

    def poll() -> None:
        if stopped.is_set():
            raise CancelledError

    # The user's own functions hold the GIL and need not be thread-safe, so they run on this thread.
    own = {
        at
        for at, generator in enumerate(generators)
        if isinstance(generator._definition, PathFunction)
    }
    formulas = [at for at in range(len(generators)) if at not in own]
    limits = Limits(max(1, threads // max(1, len(formulas))), poll)
    pool = ThreadPoolExecutor(threads)
    try:
        futures = {
            pool.submit(evaluate, plan, generators[at], costs, limits): at for at in formulas
        }
        for at in sorted(own):
            record(at, evaluate(plan, generators[at], costs, limits))
        for future in as_completed(futures):
            record(futures[future], future.result())
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)


class Sweep(_text.Printable):
    """One row per generator: its label, its parameters, its final terms, its summary and its error.

    `result["drift"]` is a column. Where a generator failed its numbers are NaN and `error` says
    why. Elsewhere `error` is None. As with a pandas frame, `len` counts the rows, and `in` and
    loops go over the columns' names.
    """

    def __init__(
        self, generators: list[Functional], keys: list[Any] | None, outcomes: list[Outcome]
    ) -> None:
        rows = [
            _parameters(generator, keys[at] if keys else None)
            for at, generator in enumerate(generators)
        ]
        self._parameters = list(dict.fromkeys(name for row in rows for name in row))
        numbers = [
            [math.nan] * len(_NUMBERS) if isinstance(each, str) else each for each in outcomes
        ]
        table = np.array(numbers).reshape(len(outcomes), len(_NUMBERS))
        table.setflags(write=False)
        labels = map(str, keys) if keys else map(repr, generators)
        self._columns: dict[str, Any] = {
            "generator": list(labels),
            **{name: [row.get(name) for row in rows] for name in self._parameters},
            **dict(zip(_NUMBERS, table.T, strict=True)),
            "error": [each if isinstance(each, str) else None for each in outcomes],
        }

    def __len__(self) -> int:
        return len(self._columns["error"])

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._columns

    def __getitem__(self, name: str) -> NDArray[Any]:
        if not isinstance(name, str):
            wanted = "one name, such as 'drift' (for rows or several columns, use to_pandas())"
            raise _checks.refusal("The column", name, wanted)
        if name not in self._columns:
            raise _checks.refusal("The column", name, f"one of {', '.join(self._columns)}")
        return np.array(self._columns[name], dtype=np.float64 if name in _NUMBERS else object)

    def to_pandas(self) -> Any:
        return _frames.from_columns("pandas", self._columns)

    def plot(
        self,
        term: str = "relative_return",
        x: str | None = None,
        y: str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw a term or a summary figure over two parameters, by default the two that vary."""
        if term not in _NUMBERS:
            raise _checks.refusal("term", term, f"one of {', '.join(_NUMBERS)}")
        for argument, name in [("x", x), ("y", y)]:
            if name is not None and name not in self._parameters:
                raise _checks.refusal(argument, name, f"one of the parameters {self._parameters}")
        varying = [name for name in self._parameters if len(set(self._columns[name])) > 1]
        spare = iter(
            name for name in dict.fromkeys(varying + self._parameters) if name not in (x, y)
        )
        x, y = x or next(spare, None), y or next(spare, None)
        if x is None or y is None or len(set(zip(self[x], self[y], strict=True))) < len(self):
            raise PathfolioError(
                "A plot needs two parameters that tell all the generators apart, and here these "
                f"vary: {varying}. Sweep over a grid of two, or pass a dict with pairs as keys."
            )
        across, up = _levels(self._columns[x]), _levels(self._columns[y])
        values = np.full((len(up), len(across)), np.nan)
        for column, row, value in zip(self[x], self[y], self[term], strict=True):
            values[up.index(row), across.index(column)] = value
        return _plots.grid(values, term, (x, across), (y, up), ax)

    def _table(self) -> _text.Grid:
        columns = self._columns
        rows = [
            [
                columns["generator"][at][:60],
                *("failed" if error else _text.fixed(columns[name][at], 4) for name in _PRINTED),
            ]
            for at, error in enumerate(columns["error"][:_PRINTED_ROWS])
        ]
        title = f"Sweep of {len(self)} generators"
        if failed := sum(error is not None for error in columns["error"]):
            title += f", of which {failed} failed (see the column 'error')"
        if len(self) > _PRINTED_ROWS:
            title += f": the first {_PRINTED_ROWS}"
        return _text.Grid(title, ["", *_PRINTED], rows)

    def __getstate__(self) -> dict[str, Any]:
        return _storage.stamp(columns=self._columns, parameters=self._parameters)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._columns, self._parameters = _storage.checked(state)["columns"], state["parameters"]


def _parameters(generator: Functional, key: Any) -> dict[str, Any]:
    pairs = generator._parameters
    if isinstance(key, tuple):
        names = getattr(key, "_fields", [f"parameter_{at + 1}" for at in range(len(key))])
        pairs = tuple(zip(names, key, strict=True))
    parameters: dict[str, Any] = {}
    for name, value in pairs:
        while name in parameters or name in (*_NUMBERS, "generator", "error"):
            name += "_"
        parameters[name] = value
    return parameters


def _levels(values: list[Any]) -> list[Any]:
    """The distinct values: in order if they are numbers, else as they came."""
    levels = list(dict.fromkeys(values))
    return sorted(levels) if all(map(_checks.is_number, levels)) else levels
