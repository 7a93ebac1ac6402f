"""What `sweep` gives."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pathfolio._base import checks, memory, storage, text
from pathfolio._base.errors import PathfolioError
from pathfolio._base.panel import Panel
from pathfolio._base.to_frames import distinct, frame_of
from pathfolio._base.types import Floats
from pathfolio._formulas.functional import Functional, parameters_of
from pathfolio._formulas.rule import Rule, numbers_of
from pathfolio._portfolios.costs import as_costs
from pathfolio._portfolios.portfolio import Portfolio
from pathfolio._results import sweep_plots
from pathfolio._results.bootstrap import Bootstrap
from pathfolio._results.decomposition import TERMS
from pathfolio._results.significance import SweepSignificance
from pathfolio._results.summary import FIGURES, POSITION_FIGURES
from pathfolio._tables.clock import Clock
from pathfolio._tables.table import read_only

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SERIES = (*TERMS, "wealth", "market_wealth")
_NUMBERS = (*_SERIES, *FIGURES, *POSITION_FIGURES)
_LATER_TERMS = TERMS[TERMS.index("limits") :]
# These follow the columns of the first release, which keep their places. A parameter could already
# be called beta, and it keeps its name.
_LATER = (*FIGURES[FIGURES.index("market_return") :], *_LATER_TERMS, *POSITION_FIGURES)
_RESERVED = tuple(name for name in _NUMBERS if name not in _LATER)
# The terms that need no derivative of G.
_OF_THE_BOOKS = ("relative_return", "costs", "fees")
_PRINTED = ("relative_return", "drift", "tracking_error", "yearly_turnover")
_PRINTED_ROWS = 20


class Figures(NamedTuple):
    """What a sweep keeps of a run."""

    # The final value of each series, and the summary.
    numbers: dict[str, float]
    relative_return: Floats


@storage.handed_out
class Sweep(text.Printable):
    """One row per portfolio: its label, its parameters, its final terms, its summary and its error.

    `result["drift"]` is a column. Where a portfolio failed its numbers are NaN and `error` says
    why. Elsewhere `error` is None. As with a pandas frame, `len` counts the rows, and `in` and
    loops go over the columns' names.
    """

    def __init__(
        self,
        generators: list[Any],
        keys: list[Any] | None,
        outcomes: Sequence[Figures | str],
        clock: Clock,
        *,
        terms: bool = True,
    ) -> None:
        """Each of `generators` is a `Portfolio` or a bare target. One that failed has a message."""
        rules = _varying_rules(generators)
        rows = [
            _parameters(generator, rules[at], keys[at] if keys else None)
            for at, generator in enumerate(generators)
        ]
        self._parameters = list(dict.fromkeys(name for row in rows for name in row))
        names = [name for name in _NUMBERS if terms or name not in TERMS or name in _OF_THE_BOOKS]
        table = np.full((len(names), len(outcomes)), np.nan)
        for at, each in enumerate(outcomes):
            if not isinstance(each, str):
                table[:, at] = [each.numbers[name] for name in names]
        # They become one array when that is first wanted.
        series = [np.nan if isinstance(each, str) else each.relative_return for each in outcomes]
        self._history: tuple[Clock, Floats | list[Floats | float]] | None = clock, series
        numbers = dict(zip(names, read_only(table), strict=True))
        labels = map(str, keys) if keys else map(_label, generators, rules)
        self._columns: dict[str, Any] = {
            "generator": list(labels),
            **{name: [row.get(name) for row in rows] for name in self._parameters},
            **{name: numbers[name] for name in names if name not in (*_LATER, "local_time")},
            "error": [each if isinstance(each, str) else None for each in outcomes],
        }
        for name in ("local_time", *_LATER):
            if name in numbers:
                self._columns[distinct([*self._columns, name])[-1]] = numbers[name]

    def __len__(self) -> int:
        return len(self._columns["error"])

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._columns

    def __getitem__(self, name: str) -> NDArray[Any]:
        if not isinstance(name, str):
            wanted = "one name, such as 'drift' (for rows or several columns, use to_pandas())"
            raise checks.refusal("The column", name, wanted)
        if name not in self._columns:
            raise checks.refusal("The column", name, f"one of {', '.join(self._columns)}")
        return np.array(
            self._columns[name], dtype=np.float64 if name in self._numbers() else object
        )

    def to_pandas(self) -> Any:
        """The table as a pandas frame."""
        return frame_of("pandas", self._columns)

    def plot(
        self,
        term: str = "relative_return",
        x: str | None = None,
        y: str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw on `ax` a `term` or a summary figure, over the parameters `x` and `y`.

        By default those are the one or two that vary. Where no parameter tells the portfolios
        apart, each gets a bar.
        """
        if term not in self._numbers():
            raise checks.refusal("term", term, f"one of {', '.join(self._numbers())}")
        for argument, name in [("x", x), ("y", y)]:
            if name is not None and name not in self._parameters:
                raise checks.refusal(argument, name, f"one of the parameters {self._parameters}")
        self._check_any_ran()
        varying = [name for name in self._parameters if len(set(self._columns[name])) > 1]
        spare = iter(name for name in varying if name not in (x, y))
        axes = [name for name in (x or next(spare, None), y or next(spare, None)) if name]
        given = [(name, self._columns[name]) for name in axes]
        if len(set(zip(*(values for _, values in given), strict=True))) == len(self):
            if len(given) == 2:
                return sweep_plots.grid(self[term], term, given[0], given[1], ax)
            return sweep_plots.along(self[term], term, given[0], ax)
        if x or y:
            raise PathfolioError(
                "A plot needs one or two parameters that tell all the generators apart, and here "
                f"these vary: {varying}. Sweep over a grid of two, or pass a dict with pairs as "
                "keys. With no x and no y, each generator gets a bar."
            )
        return sweep_plots.along(self[term], term, ("", _keys(self._columns["generator"])), ax)

    def series(self) -> Panel:
        """The cumulative `relative_return`, with a column for each portfolio, NaN if it failed."""
        clock, series = self._kept()
        dates = None if clock.labels is None else read_only(clock.labels)
        return Panel(series, dates, tuple(distinct(self._columns["generator"])))

    def plot_series(self, ax: Axes | None = None) -> Axes:
        """Draw `series()` on `ax`. Of more than ten, it names the best, median and worst."""
        self._check_any_ran()
        return sweep_plots.through_time(*self._kept(), self._columns["generator"], ax)

    def significance(
        self, *, confidence: float = 0.95, draws: int = 2000, seed: int = 0
    ) -> SweepSignificance:
        """Which portfolios beat the benchmark by more than luck would give among so many.

        `confidence`, `draws` and `seed` are as for `Decomposition.significance`. This needs the
        extra `stats`.
        """
        self._check_any_ran()
        clock, series = self._kept()
        bootstrap = Bootstrap.of(confidence, draws, seed, clock.rows - 1)
        labels = self._columns["generator"]
        return SweepSignificance.of(labels, self["information_ratio"], series, bootstrap)

    def _kept(self) -> tuple[Clock, Floats]:
        if self._history is None:
            raise PathfolioError(
                "This sweep was stored by a release that kept only its final values. Run it again."
            )
        clock, series = self._history
        if isinstance(series, list):
            stacked = memory.zeros(
                (len(series), clock.rows), "Sweep over fewer portfolios at once."
            )
            for row, own in zip(stacked, series, strict=True):
                row[:] = own
            series = read_only(stacked.T)
            self._history = clock, series
        return clock, series

    def _check_any_ran(self) -> None:
        if None not in (errors := self._columns["error"]):
            why = f" All failed, the first with: {errors[0]}" if errors else ""
            raise PathfolioError(f"This sweep has no results.{why}")

    def _numbers(self) -> list[str]:
        return [name for name in self if name not in ("generator", "error", *self._parameters)]

    def _table(self) -> text.Grid:
        columns = self._columns
        names = [name for name in _PRINTED if name in columns]
        if "trading" in self._numbers() and np.nan_to_num(columns["trading"]).any():
            names.insert(2, "trading")
        labels = text.shortened(columns["generator"], text.LABEL)
        rows = [
            [
                labels[at],
                *("failed" if error else text.fixed(columns[name][at], 4) for name in names),
            ]
            for at, error in enumerate(columns["error"][:_PRINTED_ROWS])
        ]
        title = f"Sweep of {len(self)} generators"
        if failed := sum(error is not None for error in columns["error"]):
            title += f", of which {failed} failed (see the column 'error')"
        if len(self) > _PRINTED_ROWS:
            title += f": the first {_PRINTED_ROWS}"
        note = "The best of many is partly luck: significance() tells how much."
        is_choice = len(self) - failed > 1 and self._history is not None
        return text.Grid(title, ["", *names], rows, note if is_choice else "")

    def __getstate__(self) -> dict[str, Any]:
        state = storage.stamp(columns=self._columns, parameters=self._parameters)
        if self._history is not None:
            clock, series = self._kept()
            state |= {"series": series, "clock": (clock.labels, clock.instants)}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._columns, self._parameters = storage.checked(state)["columns"], state["parameters"]
        if (series := state.get("series")) is not None:
            self._history = Clock(len(series), *state["clock"]), read_only(series)
            return
        self._history = None
        if "local_time" in self._parameters:  # Format 1 let a parameter have that name.
            names = {name: name + "_" * name.startswith("local_time") for name in self._columns}
            self._columns = {names[name]: column for name, column in self._columns.items()}
            self._parameters = [names[name] for name in self._parameters]
        # An earlier format lacks the terms that its runs could not have.
        zeros = np.where(np.isnan(self._columns["drift"]), np.nan, 0.0)
        lacking = [name for name in ("local_time", *_LATER_TERMS) if name not in self._columns]
        self._columns = self._columns | dict.fromkeys(lacking, zeros)


def _keys(labels: list[str]) -> list[Any]:
    """As numbers, if they all are."""
    try:
        return [float(label) for label in labels]
    except ValueError:
        return labels


def _varying_rules(generators: list[Any]) -> list[dict[str, Any]]:
    """For each portfolio, its own of the arguments that differ among them, those of costs too."""
    rules = [_rules(each) if isinstance(each, Portfolio) else {} for each in generators]
    first, *others = [each for each in rules if each] or [{}]
    names = [name for name in first if any(each[name] != first[name] for each in others)]
    return [{name: each[name] for name in names if each} for each in rules]


def _rules(portfolio: Portfolio) -> dict[str, Any]:
    rules = {**vars(portfolio), **vars(as_costs(portfolio.costs))}
    return {name: rule for name, rule in rules.items() if name not in ("target", "costs")}


def _label(generator: Any, rules: dict[str, Any]) -> str:
    """What portfolios have in common would hide what tells them apart."""
    return f"{generator.target!r}, {text.keywords(rules)}" if rules else repr(generator)


def _parameters(generator: Any, rules: dict[str, Any], key: Any) -> dict[str, Any]:
    target = generator.target if isinstance(generator, Portfolio) else generator
    pairs = parameters_of(target) if isinstance(target, Functional) else ()
    pairs += numbers_of(target) if isinstance(target, Rule) else ()
    pairs += tuple((name, it) for name, it in rules.items() if isinstance(it, int | float | str))
    if isinstance(key, tuple):
        names = getattr(key, "_fields", [f"parameter_{at + 1}" for at in range(len(key))])
        pairs = tuple(zip(names, key, strict=True))
    parameters: dict[str, Any] = {}
    for name, value in pairs:
        while name in parameters or name in (*_RESERVED, "generator", "error"):
            name += "_"
        parameters[name] = value
    return parameters
