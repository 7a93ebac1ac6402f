"""A market with all that portfolios have put on its rows, so that many can share the work."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from pathfolio import _core
from pathfolio._base.errors import warn
from pathfolio._base.machine import ALL_RESOURCES, Resources
from pathfolio._base.text import listing
from pathfolio._base.types import Mask
from pathfolio._facts import join, kinds
from pathfolio._facts.copies import sample
from pathfolio._facts.facts import Facts
from pathfolio._facts.reading import read
from pathfolio._facts.weights import weights_on
from pathfolio._formulas.operation import BY_ROW
from pathfolio._formulas.trace import Trace
from pathfolio._markets.data import MarketData
from pathfolio._portfolios.schedule import Rows, Schedule, rows_of
from pathfolio._tables import align
from pathfolio._tables.table import Table

_Made = TypeVar("_Made")


class Stage:
    def __init__(
        self,
        market: MarketData,
        resources: Resources = ALL_RESOURCES,
        whole: tuple[Stage, slice] | None = None,
    ) -> None:
        self.market, self._resources, self._whole = market, resources, whole
        self._made: dict[Hashable, Any] = {}
        self._last_mask: tuple[Mask, bytes | None] = None, None

    def __reduce__(self) -> tuple[Any, ...]:
        return Stage, (self.market,)

    def part(self, rows: slice, resources: Resources) -> Stage:
        """As `market.between` those rows. Tables keep the values that they have on the whole."""
        if rows == slice(0, self.market.table.clock.rows):
            return self
        market = self.market.part(rows, resources, checks_returns=False)
        return Stage(market, resources, (self, rows))

    def once(self, key: Hashable, make: Callable[[], _Made]) -> _Made:
        if key not in self._made:
            self._made[key] = make()
        made: _Made = self._made[key]
        return made

    def key_of(self, mask: Mask) -> bytes | None:
        """Equal for equal masks. The plans of a sweep share one, which is then hashed only once."""
        known, key = self._last_mask
        if mask is not known:
            key = None if mask is None else mask.tobytes()
            self._last_mask = mask, key
        return key

    def rows(self, schedule: Schedule, argument: str) -> Mask:
        """A count of rows or a period's name is applied afresh to a part."""
        if self._whole is None or not isinstance(schedule, Rows):
            return self.once(schedule, lambda: rows_of(schedule, self.market.table, argument))
        mask = self._whole[0].rows(schedule, argument)
        return None if mask is None else mask[self._whole[1]]

    def universes(self, mask: Mask, top: int | None, buffer: int = 0) -> _core.Universes | None:
        key = "universes", self.key_of(mask), top, buffer
        return self.once(key, lambda: self.market.universes(mask, top, buffer, self._resources))

    def listed(self) -> _core.Universes:
        return self.once("listed", lambda: self.market.listed(self._resources))

    def weights(self, facts: Facts, mask: Mask, is_scheduled: bool) -> tuple[Any, Mask]:
        """As `weights_on` the market."""
        key = _sample(facts), facts, self.key_of(mask), is_scheduled
        return self.once(key, lambda: weights_on(facts, self.market.table, mask, is_scheduled))

    def amount(self, amount: float | Facts) -> Any:
        """A number, or a panel in the market's shape."""
        if isinstance(amount, float):
            return amount
        if self._whole is not None:
            return self._whole[0].amount(amount)[self._whole[1]]
        return self.once((_sample(amount), amount), lambda: join.panel(amount, self.market.table))

    def limit(self, limit: float | Facts) -> Any:
        """As `amount`. A missing limit is no error, so a late table gets a warning."""
        panel = self.amount(limit)
        if isinstance(limit, Facts) and self._whole is None and np.isnan(panel[0]).all():
            self.once(("late", limit), lambda: _warn_of_late_limit(limit, panel, self.market.table))
        return panel

    def excluded(self, exclude: tuple[Any, ...] | Facts) -> Any:
        """A panel of flags in the market's shape."""
        if self._whole is not None:
            return self._whole[0].excluded(exclude)[self._whole[1]]
        return self.once(("exclude", exclude), lambda: self._flags(exclude))

    def signals(self, formula: Trace) -> list[Any]:
        """What the core reads for the formula: each of its parameters, and then each signal."""
        if self._whole is None:
            return self.once(formula, lambda: formula.data_on(self.market.table))
        (whole, rows), nodes = self._whole, (*formula.parameters, *formula.signals)
        panels = zip(whole.signals(formula), nodes, strict=True)
        return [panel[rows] if node.name in BY_ROW else panel for panel, node in panels]

    def _flags(self, exclude: tuple[Any, ...] | Facts) -> Any:
        market = self.market.table
        facts = read(exclude, "exclude", kinds.EXCLUSIONS, market)
        if len(strangers := join.match(facts, market)[1]):
            warn(
                f"exclude has {listing(facts.table.stocks(strangers))}, which {market.argument} "
                f"lacks, so that excludes nothing.{align.near_misses(facts.table, market)} Name "
                "the stocks alike, or drop the extra ones."
            )
        flags = join.panel(facts, market)
        if not (facts.is_undated or flags.any()) and _cells(facts).any() and not len(strangers):
            warn(
                f"exclude has no stock on any date of {market.argument}, {market.clock.span()}, so "
                "it excludes nothing. For names that are excluded throughout, leave out the dates."
            )
        return flags


def _warn_of_late_limit(limit: Facts, panel: Any, market: Table) -> None:
    is_given = ~np.isnan(panel).all(axis=1)
    rows = f"before {market.clock.label(int(is_given.argmax()))}" if is_given.any() else "at all"
    warn(
        f"{limit.table.argument} has no value for the rows of {market.argument} {rows}, so nothing "
        "is limited there. Start it earlier. If that is meant, start it with a very wide limit."
    )


def _cells(facts: Facts) -> Any:
    values = facts.table.values
    return values if isinstance(values, np.ndarray) else values.values


def _sample(facts: Facts) -> bytes:
    """Tables of one shape hash alike."""
    return sample(_cells(facts))


def either(first: Mask, second: Mask) -> Mask:
    """The rows of either schedule."""
    return None if first is None or second is None else np.asarray(first | second)
