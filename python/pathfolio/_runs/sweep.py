"""Many portfolios on one market."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pathfolio._base import checks
from pathfolio._base.errors import PathfolioError, announce, silenced
from pathfolio._base.machine import Resources
from pathfolio._base.types import Floats
from pathfolio._formulas.definition import Definition
from pathfolio._formulas.trace import sharing_signals
from pathfolio._markets.market import data_of
from pathfolio._portfolios.portfolio import Portfolio, as_portfolio
from pathfolio._portfolios.targets import checked_target
from pathfolio._results.summary import POSITION_FIGURES, Year, summarise
from pathfolio._results.sweep import Figures, Sweep
from pathfolio._runs import residuals
from pathfolio._runs.benchmark import Benchmark, check_universes
from pathfolio._runs.decompose import OPTIONS, resources_of, shorthand
from pathfolio._runs.jobs import Job, failure
from pathfolio._runs.mixture import plan_for
from pathfolio._runs.parallel import run_all, slots_of
from pathfolio._runs.plan import MARKET, Plan
from pathfolio._runs.stage import Stage
from pathfolio._runs.together import Totals, batches, run_together
from pathfolio._tables.sources.opening import is_frame
from pathfolio._tables.table import Table

if TYPE_CHECKING:
    from pathfolio._core import _Detail

# The market, and the wealth of any benchmark.
_Shared = tuple[Stage, Floats | None]


class _Figures(NamedTuple):
    kept: Figures
    large_steps: dict[int, float]
    warning: str | None


def sweep(
    market: Any,
    generators: Iterable[Any] | Mapping[Any, Any],
    *,
    benchmark: Any = None,
    terms: bool = True,
    periods_per_year: float | None = None,
    client: Any = None,
    progress: bool | None = None,
    **options: Any,
) -> Sweep:
    """Decompose many portfolios at once. One that fails is reported in its row.

    Those with the same universe, schedule and lag share one walk over the market.

    Args:
        market: A `Market` or a panel of caps. It is validated, and each universe chosen, once.
        generators: Portfolios or any targets: a list, or a dict whose keys label the rows.
            A key that is a tuple or a named tuple also gives the parameters to plot over.
        benchmark: As in `decompose`. Portfolios whose universes differ need one.
        terms: With False there are only `relative_return`, `costs`, `fees`, the wealth and the
            summary. A target is then found only where it is traded, which is far quicker.
        periods_per_year: The rows in a year, as for `summary`. Give it for rows within a day.
        client: A Dask `distributed.Client` to run on, in place of this machine's threads.
        progress: Whether to show a bar. By default it shows on a terminal or in a notebook.
        options: `top`, `rebalance`, `costs` and `threads`, as in `decompose`.
    """
    checks.known_options("sweep", options, (*OPTIONS, "benchmark", "terms"))
    if not isinstance(generators, Iterable) or isinstance(generators, str) or is_frame(generators):
        raise checks.refusal("generators", generators, "a list or a dict of generators")
    if not isinstance(terms, bool | np.bool_):
        raise checks.refusal("terms", terms, "True or False")
    keys = list(generators) if isinstance(generators, Mapping) else None
    given = [*(generators.items() if isinstance(generators, Mapping) else enumerate(generators))]
    year, resources = Year.of(periods_per_year), resources_of(options.get("threads"))
    stage = Stage(data_of(market), resources)
    # The options are read, and warned of, once for all.
    common = Portfolio(MARKET, **shorthand(options))
    read = {name: getattr(common, name) for name in shorthand(options)}
    Plan(stage, common)  # An option that does not fit the market is no portfolio's own fault.
    arguments, table = [f"generators[{key!r}]" for key, _ in given], stage.market.table
    each = [_read(it, name, table, read) for name, (_, it) in zip(arguments, given, strict=True)]

    with sharing_signals():
        outcomes: list[Any] = [_planned(stage, portfolio) for portfolio in each]
    rows = [at for at, it in enumerate(outcomes) if isinstance(it, Plan)]
    plans: list[Plan] = [outcomes[at] for at in rows]
    against = Benchmark.of(benchmark, stage, resources)
    if against is None:
        check_universes(plans, [arguments[at] for at in rows])
    detail: _Detail = "terms" if terms else "summary"
    # No batch depends on this machine's threads, and so no bit does.
    places = list(batches(plans, detail, 1 if client is None else slots_of(client)))
    jobs = [_job([plans[at] for at in it], detail, year, client is not None) for it in places]
    shared = stage, against and against.wealth
    found = run_all(
        shared, jobs, client=client, threads=resources.threads, progress=progress, unit="portfolio"
    )
    for batch, results in zip(places, found, strict=True):
        for position, at in enumerate(batch):
            outcomes[rows[at]] = results if isinstance(results, str) else results[position]
    _warn(plans, [outcomes[at] for at in rows])
    shown = [_shown(it, own) for own, (_, it) in zip(each, given, strict=True)]
    kept = [it if isinstance(it, str) else it.kept for it in outcomes]
    return Sweep(shown, keys, kept, table.clock, terms=bool(terms))


def _read(given: Any, argument: str, market: Table, options: dict[str, Any]) -> Portfolio:
    try:
        target = given if isinstance(given, Portfolio) else checked_target(given, argument, market)
    except PathfolioError as error:
        if str(error).startswith(argument):
            raise
        raise type(error)(f"{argument}: {error}") from None
    with silenced():
        return as_portfolio(target, argument, market, **options)


def _planned(stage: Stage, portfolio: Portfolio) -> Plan | str:
    try:
        return plan_for(stage, portfolio)
    except PathfolioError as error:
        return failure(error)


def _shown(given: Any, portfolio: Portfolio) -> Any:
    """What labels its row."""
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    return portfolio if isinstance(given, Portfolio) else portfolio.target


def _job(plans: list[Plan], detail: _Detail, year: Year, travels: bool) -> Job:
    if travels:
        work = partial(_figures_abroad, [_packed(plan) for plan in plans], detail, year)
    else:
        work = partial(_figures, plans, detail, year)
    return Job(work, plans[0].calls_python, len(plans))


def _packed(plan: Plan) -> tuple[Portfolio, Definition | None]:
    """A generator travels as its definition, which needs none of the user's classes."""
    if plan.generator is None:
        return plan.portfolio, None
    with silenced():
        return plan.portfolio.replace(target=MARKET), plan.generator


def _figures_abroad(
    packed: list[tuple[Portfolio, Definition | None]],
    detail: _Detail,
    year: Year,
    shared: _Shared,
    resources: Resources,
) -> list[_Figures | str]:
    with silenced():  # The caller has planned them once already.
        plans = [(plan_for(shared[0], portfolio), generator) for portfolio, generator in packed]
    whole = [plan if it is None else plan.with_generator(it) for plan, it in plans]
    return _figures(whole, detail, year, shared, resources)


def _figures(
    plans: list[Plan], detail: _Detail, year: Year, shared: _Shared, resources: Resources
) -> list[_Figures | str]:
    stored = ["relative_return", "market_wealth", *(["residual"] if detail == "terms" else [])]
    found = list(run_together(plans, detail, stored, resources))
    done, first = [it for it in found if isinstance(it, Totals)], plans[0]
    is_wider = bool(done) and first.given is not None and first.walked != first.universes
    first.forget()
    if not done:
        return [failure(it) for it in found if isinstance(it, Exception)]
    market = done[0].series["market_wealth"]
    if is_wider:
        own = first.of_market().run("wealth", resources).column("market_wealth")
        market = _move(done, "structural", market, own)
    if shared[1] is not None:
        market = _move(done, "universe", market, shared[1])
    returns, turnovers = zip(
        *((it.series["relative_return"], it.finals["turnover"]) for it in done), strict=True
    )
    clock = first.market.table.clock
    summaries = iter(summarise(clock, market, returns, turnovers, year, resources))
    return [
        failure(it) if isinstance(it, Exception) else _kept(it, next(summaries), market)
        for it in found
    ]


def _move(runs: list[Totals], term: str, market: Floats, wealth: Floats) -> Floats:
    """Measures them against that wealth in place of the market's, with the difference in a term."""
    lead = np.log(market / wealth)
    for run in runs:
        run.series["relative_return"] += lead
        run.finals[term] += float(lead[-1])
    return wealth


def _kept(run: Totals, summary: dict[str, float], market: Floats) -> _Figures:
    (finals, series, warning), relative_return = run, run.series["relative_return"]
    numbers = finals | summary
    numbers |= zip(POSITION_FIGURES, (finals["largest_weight"], finals["short"]), strict=True)
    numbers |= {"relative_return": float(relative_return[-1]), "market_wealth": float(market[-1])}
    steps = residuals.large_steps(series["residual"]) if "residual" in series else {}
    # It is a view of its batch's series, and would keep any others of this run alive.
    kept = Figures(numbers, relative_return.copy() if len(series) > 2 else relative_return)
    return _Figures(kept, steps, warning)


def _warn(plans: list[Plan], outcomes: list[_Figures | str]) -> None:
    """Once for each kind, however many portfolios share it."""
    done = [pair for pair in zip(plans, outcomes, strict=True) if not isinstance(pair[1], str)]
    found: list[tuple[Plan, Any]] = done
    if warning := next((it.warning for _, it in found if it.warning), None):
        announce(warning)
    if steps := {row: size for _, it in found for row, size in it.large_steps.items()}:
        for finding in residuals.finding(next(plan for plan, it in found if it.large_steps), steps):
            announce(finding.message)
