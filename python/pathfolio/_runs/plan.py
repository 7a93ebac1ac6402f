"""A portfolio on a market, and the core's jobs on it."""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable
from functools import reduce
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar

import numpy as np

from pathfolio import _core
from pathfolio._base import memory
from pathfolio._base.errors import announce, silenced
from pathfolio._base.machine import ALL_RESOURCES, Resources
from pathfolio._base.types import Floats, Mask
from pathfolio._facts.facts import Facts
from pathfolio._formulas.definition import Definition
from pathfolio._formulas.functional import Generator, definition_of
from pathfolio._formulas.rule import Rule, trace_of
from pathfolio._markets.assembly import warn_of_caps
from pathfolio._markets.data import MarketData
from pathfolio._portfolios.limits import LimitFormula
from pathfolio._portfolios.portfolio import Portfolio
from pathfolio._runs.rules import Description, describe, warning_of_volume
from pathfolio._runs.stage import Stage, either
from pathfolio._tables.faults import in_words
from pathfolio._tables.sparse import Sparse, cells_at

if TYPE_CHECKING:
    from pathfolio._core import _Breakdown, _Dead, _Detail, _Verdict

_Result = TypeVar("_Result")
_LONG = "Pass long=True, or fewer rows or stocks."

# It generates the market's own weights.
MARKET = Generator(lambda x: 1)


class Run(NamedTuple):
    # One row for each of `_core.COLUMNS`, over the market of the stocks that were walked.
    series: Floats
    trades: Mask
    # An array or a `Sparse`, if it was asked for.
    held: Any
    warning: str | None

    def column(self, name: str) -> Floats:
        return np.asarray(self.series[_core.COLUMNS.index(name)])

    def announced(self) -> Run:
        if self.warning:
            announce(self.warning)
        return self


class Plan:
    """For any target but a mix. `plan_for` takes them all.

    `trades_last` takes the last row as one that renews the universe and rebalances.
    """

    def __init__(
        self,
        stage: Stage,
        portfolio: Portfolio,
        *,
        bond: Floats | None = None,
        trades_last: bool = False,
    ) -> None:
        self.stage, self.portfolio = stage, portfolio
        # The rows that rebalance, and those that renew the universe.
        self.mask = self.renewals = stage.rows(portfolio.rebalance, "rebalance")
        # Schedules whose rows rebalance too.
        forced: list[Mask] = []
        if portfolio.renew is not None:
            self.renewals = stage.rows(portfolio.renew, "renew")
            forced.append(self.renewals)
        if trades_last:
            rows = stage.market.table.clock.rows
            forced.append(np.arange(rows) == rows - 1)
            self.renewals = either(self.renewals, forced[-1])

        self.generator: Definition | None = None
        self.rule: Definition | None = None
        # Given weights. If only some rows have any, the others keep the last of those.
        self.panel: Any = None
        self.dates: Mask = None
        self._read_target(forced, bond)
        self._rules = describe(portfolio, stage, self.mask)._replace(bond=bond)

    def _read_target(self, forced: list[Mask], bond: Floats | None) -> None:
        """The rows of `forced` rebalance, whatever the portfolio's schedule."""
        target = self.portfolio.target
        if isinstance(target, Facts):
            self._read_weights(target, forced)
        elif isinstance(target, Rule):
            self.rule, self.mask = trace_of(target), reduce(either, forced, self.mask)
        else:
            self.generator = definition_of(target, "target")
            self.mask = reduce(either, forced, self.mask)

    def _read_weights(self, facts: Facts, forced: list[Mask]) -> None:
        """Without a schedule they rebalance on their own dates."""
        is_scheduled = self.portfolio.rebalance is not None
        self.panel, self.mask = self.stage.weights(facts, self.mask, is_scheduled)
        if forced:
            with silenced():
                self.panel, self.mask = self.stage.weights(
                    facts, reduce(either, forced, self.mask), True
                )

    @property
    def market(self) -> MarketData:
        return self.stage.market

    @property
    def given(self) -> Any:
        """Weights as an array or a `Sparse`, of which only the rows of `mask` are read, or None."""
        return self.panel

    @property
    def calls_python(self) -> bool:
        return self.generator is not None and self.generator.calls_python

    @property
    def universes(self) -> _core.Universes | None:
        """None stands for every stock on every row, which is assumed until the audit."""
        return self.stage.universes(self.renewals, self.portfolio.top, self.portfolio.buffer)

    @property
    def walked(self) -> _core.Universes | None:
        """The stocks that the core follows. Given weights may hold any that is listed."""
        if self.given is None:
            return self.universes
        if not self._walks_holdings:
            return self.stage.listed()
        # A formula is to see no stocks but those that it binds.
        assert self.universes is not None
        return self.universes.with_holdings(self.market.arrays, self.given, self.mask)

    @property
    def _walks_holdings(self) -> bool:
        limits = self.portfolio.min_weight, self.portfolio.max_weight
        return self.given is not None and any(isinstance(it, LimitFormula) for it in limits)

    def walk_key(self) -> Hashable:
        """The same for plans on one stage that can share a walk and its μ. None can share none.

        A threshold gives each its own trades, and the user's own function must not run twice.
        """
        if self.portfolio.threshold or self.calls_python or self._walks_holdings:
            return None
        trades = self.stage.key_of(self._rules.trades)
        return id(self.universes), self.panel is None, trades, self._rules.lag

    def with_weights(self, panel: Any, dates: Mask) -> Plan:
        plan = copy.copy(self)
        plan.generator, plan.rule, plan.panel, plan.dates = None, None, panel, dates
        return plan

    def with_generator(self, generator: Definition) -> Plan:
        plan = copy.copy(self)
        plan.generator = generator
        return plan

    def with_rule(self, rule: Definition) -> Plan:
        plan = copy.copy(self)
        plan.generator, plan.rule = None, rule
        return plan

    def of_market(self, mask: Mask = None, bond: Floats | None = None) -> Plan:
        """The universe's own portfolio μ, traded on those rows."""
        top, buffer = self.portfolio.top, self.portfolio.buffer
        plan = Plan(self.stage, Portfolio(MARKET, top=top, buffer=buffer), bond=bond)
        plan.renewals = self.renewals
        plan.trade_on(mask)
        return plan

    def trade_on(self, mask: Mask) -> None:
        """For a plan with no lag."""
        self.mask, self._rules = mask, self._rules._replace(trades=mask)

    def prepare(self, resources: Resources) -> None:
        """Finds what the target needs before a walk. Only a mix needs anything."""

    def forget(self) -> None:
        """Frees what `prepare` has found."""

    def run(
        self,
        detail: _Detail,
        resources: Resources = ALL_RESOURCES,
        *,
        held: tuple[_Dead, Literal["dense", "sparse"]] | None = None,
        attribution: tuple[_Breakdown, Floats] | None = None,
    ) -> Run:
        table = self.market.table
        self.prepare(resources)

        def job(portfolio: Description) -> tuple[_Verdict, Run]:
            series = memory.zeros((len(_core.COLUMNS), table.clock.rows))
            dense = memory.zeros(table.values.shape, _LONG) if held and held[1] == "dense" else None
            wanted = None if held is None else (held[0], dense)
            verdict, blocks, largest = _core.run(
                portfolio, detail, series, wanted, attribution, resources
            )
            panel = self.sparse(blocks, 1 + (held[0] == "apart")) if held and blocks else dense
            warning = warning_of_volume(largest, self.portfolio, table)
            return verdict, Run(series, portfolio.trades, panel, warning)

        return self._audited(lambda: self.call(self._trading(job, resources)), resources)

    def weights(self, *, long: bool = False) -> Any:
        """ρ, as an array or a `Sparse`. Given weights have it on their rebalancing rows alone."""
        rows = None if self.given is None else self.mask

        def job(portfolio: Description) -> tuple[_Verdict, Any]:
            dense = None if long else memory.zeros(self.market.table.values.shape, _LONG)
            verdict, blocks = _core.weights(portfolio, rows, dense)
            return verdict, self.sparse(blocks) if long else dense

        return self._audited(lambda: self.call(job), ALL_RESOURCES)

    def last_weights(self) -> Floats:
        """ρ on the last row. Given weights must rebalance there."""
        out = np.zeros(self.market.table.values.shape[1])
        self.call(lambda portfolio: _core.last_weights(portfolio, out))
        return out

    def last_holdings(self, resources: Resources) -> Floats:
        """The shares of wealth that are held on the last row, after any trade."""
        if self._rules.trades is None and not self.portfolio.threshold:
            return self.last_weights()
        held = self.run("wealth", resources, held=("shown", "sparse")).held
        return cells_at(held, len(held) - 1, np.arange(held.width))

    def price_trade(self, wanted: Floats, held: Floats, worth: float) -> tuple[float, Floats]:
        """V′ after a trade on the last row, and what each stock's part of it costs.

        `wanted` is ρ, and `held` the amount in each stock, of a fund that is worth `worth` in the
        currency of the volumes.
        """
        costs, charges = (*self._rules.costs[:4], float(worth)), np.zeros(len(wanted))
        shares = np.ascontiguousarray(wanted, np.float64), np.asarray(held, np.float64) / worth
        with in_words(self.market.table):
            kept, largest = _core.price_trade(self.market.arrays, costs, *shares, charges)
        if warning := warning_of_volume(largest, self.portfolio, self.market.table):
            announce(warning)
        return kept * worth, charges * worth

    def relative_growth(
        self, resources: Resources, reverse: tuple[Floats, Floats] | None = None
    ) -> Floats:
        """Wealth's growth over μ's on each step. `reverse` has seeds, and gets their gradient."""
        out = np.zeros(self.market.table.clock.rows - 1)
        self.call(
            self._trading(lambda it: _core.relative_growth(it, out, reverse, resources), resources)
        )
        return out

    def call(self, job: Callable[[Description], _Result]) -> _Result:
        """Calls `job` with the portfolio as the core takes it, and puts any fault into words."""
        return self._with_target(
            job, self._rules._replace(market=self.market.arrays, universes=self.walked)
        )

    def _with_target(self, job: Callable[[Description], _Result], rules: Description) -> _Result:
        if self.generator is not None:
            return self.generator.run(
                lambda bound: job(rules._replace(generator=bound)),
                self.market.table,
                is_generator=True,
            )
        if self.rule is not None:
            return self.rule.run(
                lambda bound: job(rules._replace(rule=bound)), self.market.table, is_generator=False
            )
        is_limited = any(it is not None for it in (rules.min_weight, rules.max_weight))
        with in_words(self.market.table):
            universe = self.universes if is_limited else None
            return job(rules._replace(weights=(self.given, self.dates, universe)))

    def _trading(
        self, job: Callable[[Description], _Result], resources: Resources
    ) -> Callable[[Description], _Result]:
        """The same job with only those trades that pass the threshold."""

        def on_trades_made(portfolio: Description) -> _Result:
            made = np.zeros(self.market.table.clock.rows, bool)
            _core.pass_over(portfolio, self.portfolio.threshold, made, resources)
            return job(portfolio._replace(trades=made))

        return on_trades_made if self.portfolio.threshold else job

    def _audited(
        self, attempt: Callable[[], tuple[_Verdict, _Result]], resources: Resources
    ) -> _Result:
        """The result of a walk. The market is audited if the core says that it must be."""
        verdict, result = attempt()
        if self.market.is_audited:
            return result
        if verdict != "clean":
            self.stage = Stage(self.market.audited(resources), resources)
        warn_of_caps(self.market)
        return attempt()[1] if verdict == "incomplete" else result

    def sparse(self, blocks: Any, copies: int = 1) -> Sparse:
        return Sparse.of_rows(blocks, copies * self.market.table.values.shape[1], 0.0)
