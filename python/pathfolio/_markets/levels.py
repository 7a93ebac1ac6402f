"""Returns from a total return index or from prices."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from pathfolio import _core
from pathfolio._base import memory
from pathfolio._base.errors import Finding, report
from pathfolio._markets.findings import cases
from pathfolio._markets.readings import spread_cells
from pathfolio._tables import align
from pathfolio._tables.faults import in_words
from pathfolio._tables.sparse import Sparse, cells_at
from pathfolio._tables.table import Table, read_only

# The share of the steps that may lack a return in silence, and the fewest that are reported.
_MOST_MISSING, _FEWEST_MISSING = 0.02, 16
# A split of 3 for 2, and one of 1 for 2, with room for the day's own move.
_FALL, _RISE = -0.3, 0.9


def returns_of_levels(levels: Table, rows: Table, stocks: Table, caps: Any, max_gap: int) -> Any:
    """The returns into each date of `rows`, for the names of `stocks`."""
    if align.are_labelled(levels, rows):
        # A fall to 0 between two of the market's dates counts too, so the core gets every row.
        values, clock, own_rows = levels.values, levels.clock, align.exact_rows(levels, rows)
    else:
        values, clock = align.by_position(levels, rows, together=True), rows.clock
        own_rows = np.arange(clock.rows)
    values = align.by_stock(levels, stocks, values)
    out = None if isinstance(caps, Sparse) else memory.zeros(caps.shape)
    with in_words(Table(levels.argument, values, clock, stocks.names)):
        cells = _core.returns_of_levels(values, own_rows.tolist(), caps, max_gap, out)
    returns = Sparse.of_rows([cells], caps.shape[1], np.nan) if out is None else read_only(out)
    market = Table("caps", caps, rows.clock, stocks.names)
    starts_at_zero = bool((cells_at(values, 0, np.arange(caps.shape[1])) == 0).any())
    with np.errstate(all="ignore"):
        found = [
            *_missing(market, returns, levels.argument),
            *_large_moves(market, returns, levels.argument, starts_at_zero),
        ]
    for finding in found:
        report(finding)
    return returns


def _missing(market: Table, returns: Any, argument: str) -> Iterator[Finding]:
    """Levels that a vendor failed to give for whole stocks or years, judged on a sample."""
    rows, columns = spread_cells(market.values)
    before, now = (cells_at(market.values, at, columns) for at in (rows - 1, rows))
    is_listed = (before > 0) & (now > 0)
    is_missing = is_listed & np.isnan(cells_at(returns, rows, columns))
    if is_missing.sum() >= max(_FEWEST_MISSING, _MOST_MISSING * is_listed.sum()):
        row, column = min(zip(rows[is_missing].tolist(), columns[is_missing].tolist(), strict=True))
        share = is_missing.sum() / is_listed.sum()
        message = (
            f"{argument} gives no return on about {share:.0%} of the steps of listed stocks, such "
            f"as {market.cell(row, column)}. They are treated as if {argument} were not given, so "
            "a share issue may count as a gain. Fill in those levels, or drop those stocks."
        )
        yield Finding("missing_levels", message, [row], market.stocks([column]), [share])


def _large_moves(
    market: Table, returns: Any, argument: str, starts_at_zero: bool
) -> Iterator[Finding]:
    """Falls to 0 that may only mark a gap, and jumps in which the cap has no part."""
    values = returns.values if isinstance(returns, Sparse) else returns.ravel()
    cells = np.flatnonzero((values < _FALL) | (values > _RISE))
    moves = values[cells]
    if isinstance(returns, Sparse):
        rows, columns = np.searchsorted(returns.starts, cells, "right") - 1, returns.columns[cells]
    else:
        rows, columns = np.divmod(cells, returns.shape[1])
    if starts_at_zero:
        meaning = (
            "a fall to 0 that counts as a total loss, in a table that also has 0 before a stock "
            f"is listed. If 0 only marks a missing level, pass {argument}.where({argument} > 0)."
        )
        at = moves == -1
        yield from cases(market, "zero_level", argument, meaning, rows[at], columns[at], moves[at])
    growths = cells_at(market.values, rows, columns) / cells_at(market.values, rows - 1, columns)
    # A cap that stands quite still is stale, and shows nothing.
    at = (moves > -1) & (growths != 1) & (np.abs(np.log(growths) / np.log1p(moves)) < 1 / 4)
    meaning = (
        "a large move that the cap does not make, as a split or a bad tick gives. It counts as a "
        "return. Use levels that are adjusted for splits, and set a wrong one to NaN."
    )
    yield from cases(market, "level_jump", argument, meaning, rows[at], columns[at], moves[at])


def with_total_losses(returns: Any, price_returns: Any) -> Any:
    """Total returns with -100% where they have none and the price falls to 0."""
    if isinstance(price_returns, Sparse):
        is_loss = price_returns.values == -1
        rows, columns = price_returns.rows()[is_loss], price_returns.columns[is_loss]
    else:
        rows, columns = np.divmod(np.flatnonzero(price_returns == -1), price_returns.shape[1])
    is_missing = np.isnan(cells_at(returns, rows, columns))
    if not is_missing.any():
        return returns
    rows, columns = rows[is_missing], columns[is_missing]
    if not isinstance(returns, Sparse):
        returns = np.array(returns)
        returns[rows, columns] = -1
        return read_only(returns)
    known = ~np.isnan(returns.values)
    rows, columns = (
        np.append(returns.rows()[known], rows),
        np.append(returns.columns[known], columns),
    )
    values = np.append(returns.values[known], np.full(is_missing.sum(), -1.0))
    order, counts = np.lexsort((columns, rows)), np.bincount(rows, minlength=len(returns))
    return Sparse.of_rows([(counts, columns[order], values[order])], returns.width, np.nan)
