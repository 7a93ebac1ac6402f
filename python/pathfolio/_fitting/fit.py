"""Fitting a generator or a rule to a market, once or walking forward."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from pathfolio._base import checks
from pathfolio._base.errors import PathfolioError, announce, silenced
from pathfolio._base.machine import Resources
from pathfolio._base.types import Floats, Indices
from pathfolio._fitting.blas import one_blas_thread
from pathfolio._fitting.model import Model, fitted_target
from pathfolio._fitting.objective import Figures, Goal
from pathfolio._fitting.problem import Problem, fit_window
from pathfolio._fitting.result import Fit, OutOfSample
from pathfolio._fitting.returns import record_of
from pathfolio._fitting.search import Found
from pathfolio._fitting.space import Space
from pathfolio._portfolios.costs import as_costs
from pathfolio._portfolios.schedule import checked_schedule, rows_of
from pathfolio._results.summary import Year
from pathfolio._runs.benchmark import Benchmark
from pathfolio._runs.decompose import OPTIONS, plan_of, resources_of, shorthand
from pathfolio._runs.jobs import Job
from pathfolio._runs.parallel import run_all
from pathfolio._runs.plan import MARKET, Plan
from pathfolio._tables.clock import Clock
from pathfolio._tables.table import Table

# Long and short positions of five times the wealth are 300/200, more than a broker will carry.
_MOST_LEVERAGE = 5


def fit(
    market: Any,
    G: Any,
    *,
    risk_aversion: float = 0.0,
    shrinkage: float = 0.0,
    refit: Any = None,
    history: int | None = None,
    periods_per_year: float | None = None,
    benchmark: Any = None,
    client: Any = None,
    progress: bool | None = None,
    **options: Any,
) -> Fit:
    """Choose the parameters of G from data, once or walking forward.

    With the figures of `decompose`, and the relative return per year, it maximises

        relative_return - ½ risk_aversion × tracking_error² - shrinkage × Σ (θ - start)²

    It finds a local maximum, whatever the units of the signals. It warns of a fit that does not
    converge, and of one whose long and short positions come to over five times its wealth. This
    needs the extra `fit`.

    Args:
        market: A `Market` or a panel of caps.
        G: A generator or a `Rule` with at least one `parameter`, or a `Portfolio` of one.
        risk_aversion: The penalty on tracking error.
        shrinkage: The pull of the parameters θ towards their start values, in their own units.
        refit: None for one fit on the whole market, which is in sample. Else a schedule, as for
            `rebalance`: on each of its rows the parameters are fitted to the rows so far.
        history: How many rows each refit sees, its own included. None for all.
        periods_per_year: The rows in a year, as for `summary`. Give it for rows within a day.
        benchmark: As in `decompose`. Its wealth is found once, on the whole market.
        client: A Dask `distributed.Client` to run on, in place of this machine's threads.
        progress: Whether to show a bar. By default it shows on a terminal or in a notebook.
        options: `top`, `rebalance`, `costs` and `threads`, as in `decompose`.
    """
    checks.known_options("fit", options, (*OPTIONS, "benchmark"))
    resources = resources_of(options.get("threads"))
    plan = plan_of(market, G, **shorthand(options), resources=resources)
    model = Model.of(G := plan.portfolio.target)
    goal = Goal(
        _penalty("risk_aversion", risk_aversion),
        _penalty("shrinkage", shrinkage),
        Year.of(periods_per_year),
    )
    against = Benchmark.of(benchmark, plan.stage, resources)
    with silenced():
        rules = plan.portfolio.replace(target=MARKET)
    problem = Problem(plan.stage, rules, model, goal, against and against.wealth)
    clock, windows = plan.market.table.clock, _windows(plan.market.table, refit, history)
    # What does not match the market is refused here, and not by each window.
    plan.stage.signals(model.formula)
    space = Space(model)
    if as_costs(rules.costs).impact != 0:
        with suppress(PathfolioError):  # The fit will say what is wrong.
            plan.run("wealth", resources).announced()

    jobs = [Job(partial(fit_window, slice(first, last + 1))) for first, last in windows.tolist()]
    with one_blas_thread():
        outcomes = run_all(
            problem, jobs, client=client, threads=resources.threads, progress=progress, unit="fit"
        )
    found = _checked(outcomes, windows, clock)
    thetas, later = np.array([each.theta for each in found]), None
    latest = space.by_name(thetas[-1])
    if refit is None:
        numbers = {name: value for name, value in latest.items() if isinstance(value, float)}
        generator = fitted_target(G, space.with_constants(thetas[0]), numbers)
    else:
        formula = space.with_signals(thetas, windows[:, 1], clock)
        generator, fitted = fitted_target(G, formula, {}), model.planned(plan, formula)
        later = _out_of_sample(problem, fitted, windows[:, 1], thetas, space.start, resources)
    if rules.min_weight is None:
        _warn_of_leverage(found, later, windows, clock)
    return Fit(generator, latest, space.labels(), clock, goal.year, windows, found, later)


def _penalty(name: str, value: Any) -> float:
    return checks.number(name, value, "a finite number of at least 0", lambda given: given >= 0)


def _windows(table: Table, refit: Any, history: Any) -> Indices:
    """The first and the last row of each fit."""
    rows = table.clock.rows
    if rows < 2:
        raise PathfolioError("caps has one row, and so no return to fit to. Give at least two.")
    if refit is None:
        if history is not None:
            raise PathfolioError(
                "history is the length of each refit's window, so it needs refit, as in "
                "refit='yearly'. For one fit on some of the rows, use market.between(start, end)."
            )
        return np.array([[0, rows - 1]])
    length = 2 if history is None else checks.count("history", history, least=2)
    mask = rows_of(checked_schedule("refit", refit), table, "refit")
    lasts = np.arange(rows) if mask is None else np.flatnonzero(mask)
    if not len(lasts := lasts[lasts + 1 >= length]):
        raise PathfolioError(
            f"No row of refit has {length} rows of history: caps has {rows}, "
            f"{table.clock.span()}. Refit more often, or give a shorter history."
        )
    return np.column_stack([0 * lasts if history is None else lasts + 1 - length, lasts])


def _checked(outcomes: list[Found | str], windows: Indices, clock: Clock) -> list[Found]:
    """Refuses a fit that could not begin, and warns once of those that did not converge."""
    found, troubles = [], []
    for outcome, (first, last) in zip(outcomes, windows, strict=True):
        span = f"{clock.label(first)} to {clock.label(last)}"
        if isinstance(outcome, str):
            counted = " Rows count from the first of that window." * (clock.labels is None)
            raise PathfolioError(
                f"The fit on {span} failed, and G must run there at its start values. "
                f"{outcome}{counted if first else ''}"
            )
        found.append(outcome)
        troubles += [f"On {span} {outcome.trouble}"] if outcome.trouble else []
    if troubles:
        announce(
            f"{len(troubles)} of {len(found)} fits did not converge, and keep the best values "
            f"that they found. {troubles[0]}. Give the parameters bounds, or add shrinkage or "
            "risk_aversion. The column 'converged' of to_pandas() marks each."
        )
    return found


def _warn_of_leverage(
    found: list[Found], later: OutOfSample | None, windows: Indices, clock: Clock
) -> None:
    own = np.array([each.leverage for each in found])
    leverages = np.fmax(own, later.leverages) if later else own
    if (count := int((leverages > _MOST_LEVERAGE).sum())) == 0:
        return
    first, last = map(clock.label, windows[worst := int(leverages.argmax())])
    announce(
        f"{count} of {len(found)} fits are highly leveraged. That on {first} to {last} has long "
        f"and short positions of {leverages[worst]:.3g} times its wealth"
        f"{'' if leverages[worst] == own[worst] else ' out of sample'}. A fit can get that by "
        "driving G, or a Rule's sum, towards 0. To stay long only, fit "
        "pf.Portfolio(G, min_weight=0). A min_weight such as -0.02 allows small short positions. "
        "The column 'leverage' of to_pandas() has each fit's."
    )


def _out_of_sample(
    problem: Problem, plan: Plan, rows: Indices, thetas: Floats, start: Floats, resources: Resources
) -> OutOfSample:
    """The figures from each refit to the next, and from the first to the end."""
    goal, none = problem.goal, Figures(math.nan, math.nan, math.nan)
    moves, may_fail = thetas - start, any(map(problem.model.may_fail_between_trades, thetas))
    try:
        total, leverage = record_of(plan, problem.benchmark, resources, may_fail=may_fail)
    except PathfolioError as error:
        announce(f"The fitted generator fails out of sample, so it has no figures there. {error}")
        return OutOfSample([none] * len(rows), none, np.full(len(rows), np.nan))
    times = goal.year.times(plan.market.table.clock)
    ends = np.append(rows[1:], len(times) - 1)

    def figures(first: int, last: int, move: Floats) -> Figures:
        part, years = total[first : last + 1], float(times[last] - times[first])
        return goal.figures(part, years, move) if years else none

    # The whole pays the mean of the fits' shrinkage, by the time that each was in force.
    spans = times[ends] - times[rows]
    typical = np.sqrt(spans @ moves**2 / (spans.sum() or 1.0))
    each, whole = list(map(figures, rows, ends, moves)), figures(rows[0], ends[-1], typical)
    return OutOfSample(each, whole, np.maximum.reduceat(leverage, rows))
