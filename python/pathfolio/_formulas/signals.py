"""The user's own data in a formula."""

from __future__ import annotations

from typing import Any

from pathfolio._base import checks
from pathfolio._formulas.expression import Expression, apply
from pathfolio._formulas.operation import Outside
from pathfolio._tables.table import as_table


def signal(data: Any, *, fill: float | None = None) -> Expression:
    """Your own path of finite variation, for use in a formula.

    Args:
        data: One value per row, or one per row and stock. Its names are matched to the market's,
            and each value holds from its date until the next. It is kept as a view, not copied.
        fill: What stands for each missing value, and for the rows before the data begins.
    """
    table = as_table(data, "signal")
    outside = Outside(table, None if fill is None else checks.number("fill", fill))
    return apply("series" if table.values.shape[1] == 1 else "table", (), outside)
