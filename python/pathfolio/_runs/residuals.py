"""Steps on which the master formula is far from closing, which usually means a wrong cap."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pathfolio._base.errors import Finding
from pathfolio._base.types import Floats
from pathfolio._runs.plan import Plan
from pathfolio._tables.sparse import cells_at

LARGEST = 0.05
# The steps that are looked at together, so that a long run needs no more memory.
_PIECE = 1 << 14


def large_steps(residual: Floats) -> dict[int, float]:
    """The residual of each step that exceeds the limit, by the row that it leads to."""
    found = {}
    for start in range(0, len(residual), _PIECE):
        piece = residual[start : start + _PIECE + 1]
        steps = piece[1:] - piece[:-1]
        for at in np.flatnonzero(np.abs(steps) > LARGEST).tolist():
            found[start + at + 1] = float(steps[at])
    return found


def finding(plan: Plan, steps: dict[int, float]) -> Iterator[Finding]:
    """One finding for these steps, if there are any, with the stock that moves most on each."""
    if not steps:
        return
    table, rows = plan.market.table, sorted(steps)
    columns, growths = zip(*(_largest_move(plan, row) for row in rows), strict=True)
    worst = max(range(len(rows)), key=lambda at: abs(steps[rows[at]]))
    date = table.clock.label(rows[worst])
    others = f" {len(rows) - 1} more of the steps exceed {LARGEST}." if len(rows) > 1 else ""
    message = (
        f"The residual is {steps[rows[worst]]:.3g} on the step to {date}, "
        f"where {table.stock(columns[worst])} moves by a factor of {growths[worst]:.3g}.{others} "
        "If that is a bad tick, set it to NaN; if it is a split or a share issue, give returns. If "
        "it is real, the wealth is right, and drift + residual is the exact drift."
    )
    yield Finding(
        "large_residual", message, rows, table.stocks(list(columns)), [steps[r] for r in rows]
    )


def _largest_move(plan: Plan, row: int) -> tuple[int, float]:
    """The column of the universe whose price moves most on the way to that row, and its growth."""
    arrays, width = plan.market.arrays, plan.market.arrays.caps.shape[1]
    columns = np.array(
        range(width) if plan.universes is None else plan.universes.on(row - 1, width)
    )
    now, before = (plan.market.carried_caps(at, columns) for at in (row, row - 1))
    with np.errstate(all="ignore"):
        growths = np.where(now > 0, now / before, 1 + arrays.delisting_return)
        for returns in (arrays.returns, arrays.price_returns):
            if returns is not None:
                given = 1 + cells_at(returns, row, columns)
                growths = np.where(np.isnan(given), growths, given)
        largest = int(np.nan_to_num(np.abs(np.log(growths))).argmax())
    return int(columns[largest]), float(growths[largest])
