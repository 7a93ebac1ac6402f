"""The user's own data in a formula."""

from __future__ import annotations

from typing import Any

from pathfolio._formulas.expression import Expression, apply
from pathfolio._formulas.operation import Outside
from pathfolio._tables.table import as_table


def signal(data: Any) -> Expression:
    """Your own path of finite variation, for use in a formula.

    `data` has one value per row, or one per row and stock. Its dates and names are matched to the
    market's. It is kept as a view, not copied.
    """
    table = as_table(data, "signal")
    return apply("series" if table.values.shape[1] == 1 else "table", (), Outside(table))
