"""The rows on which a portfolio trades."""

from __future__ import annotations

from numbers import Number
from typing import Any

import numpy as np

from pathfolio._base import checks
from pathfolio._base.errors import PathfolioError
from pathfolio._base.types import Mask
from pathfolio._tables import align
from pathfolio._tables.clock import PERIODS, looks_like_date
from pathfolio._tables.table import Table


def schedule(rebalance: Any, table: Table) -> Mask:
    """Which rows rebalance, or None for all of them."""
    if rebalance is None:
        return None
    if isinstance(rebalance, str) and rebalance in PERIODS:
        return table.clock.period_starts(rebalance)
    if checks.is_number(rebalance):
        every = checks.count("rebalance", rebalance)
        return None if every == 1 else np.arange(table.clock.rows) % every == 0
    wanted = f"None, a count of rows, {', '.join(map(repr, PERIODS))}, or a boolean mask"
    given = checks.array(rebalance)
    objects = given if given.ndim == 1 and given.dtype.kind in "MOU" else ()
    if any(map(looks_like_date, objects)):
        raise PathfolioError(
            "rebalance holds dates, but it takes a boolean mask with one value per row. "
            "Make one from the dates, as in caps.index.isin(dates) or np.isin(market.dates, dates)."
        )
    has_others = not all(isinstance(each, Number | np.bool_) for each in objects)
    if given.ndim == 0 or given.dtype.kind in "MUS" or has_others:
        raise checks.refusal("rebalance", rebalance, wanted)
    mask = align.per_row(rebalance, "rebalance", table)
    if not ((mask == 0) | (mask == 1)).all():
        raise checks.refusal("rebalance", rebalance, wanted)
    return np.asarray(mask == 1)
