"""The sections across the stocks: contributors, groups, weights and the capital curve."""

from __future__ import annotations

from typing import Any

import numpy as np

from pathfolio._report import charts
from pathfolio._report.charts import Series
from pathfolio._report.study import Study
from pathfolio._results.attribution import Attribution, extremes
from pathfolio._results.ranks import slope_of
from pathfolio._results.summary import ROUNDING

_LISTED = 10
_GROUPS_EACH_WAY = 15
# From the first date to the last.
_SHADES = ("#c3cfdc", "#86add1", "#2f7fc1", "#14243b")


def sections(study: Study) -> dict[str, Any]:
    curves = {
        f"{study.clock.label(row)}, slope {slope_of(weights):.2f}".replace(" -", " −"): Series(
            weights, shade, "lead"
        )
        for (row, weights), shade in zip(
            study.curves.items(), _SHADES[-len(study.curves) :], strict=True
        )
    }
    return {
        "contributors": _contributors(study),
        "groups": study.by_group and _groups(study.by_group),
        "holdings": _holdings(study),
        "curve_chart": charts.by_rank(curves),
    }


def _name(study: Study, column: int) -> str:
    names = study.plan.market.table.names
    return f"column {column}" if names is None else str(names[column])


def _line(result: Attribution, name: str, lines: Any) -> dict[str, Any]:
    return {"name": name, **{column: result[column][lines].sum() for column in result}}


def _contributors(study: Study) -> dict[str, Any]:
    result = study.by_stock
    values = result["contribution"][:-1]
    order = np.argsort(-values, kind="stable")
    gains = [at for at in order[:_LISTED] if values[at] > ROUNDING]
    losses = [at for at in order[::-1][:_LISTED] if values[at] < -ROUNDING]
    return {
        "gains": [_line(result, _name(study, at), at) for at in gains],
        "losses": [_line(result, _name(study, at), at) for at in losses],
        "largest": np.abs(values).max(),
        "listed": values[gains + losses].sum(),
        "others": np.delete(values, gains + losses).sum(),
        "cash": result["contribution"][-1],
        "costs": result["costs"].sum(),
    }


def _groups(result: Attribution) -> dict[str, Any]:
    values = result["contribution"][:-1]
    shown = extremes(values, _GROUPS_EACH_WAY)
    lines = [_line(result, str(result.names[at]), at) for at in shown]
    if len(others := np.delete(np.arange(len(values)), shown)):
        lines.insert(_GROUPS_EACH_WAY, _line(result, f"{len(others):,} more groups", others))
    if abs(result["active_weight"][-1]) > ROUNDING:
        lines.append(_line(result, "Cash", -1))
    return {
        "lines": lines,
        "total": _line(result, "Total", slice(None)),
        "largest": max(abs(line["contribution"]) for line in lines),
    }


def _holdings(study: Study) -> dict[str, Any]:
    own, market = study.targets, study.market_weights
    tilts = own - market

    def lines(positions: Any) -> list[dict[str, Any]]:
        return [
            {"name": _name(study, study.columns[at]), "own": own[at], "market": market[at]}
            for at in positions
        ]

    return {
        "largest": lines(np.argsort(-own, kind="stable")[:_LISTED]),
        "tilts": lines(extremes(tilts, _LISTED // 2)),
        "largest_tilt": np.abs(tilts).max(),
        "count": np.count_nonzero(np.abs(own) > ROUNDING),
        "shorts": np.count_nonzero(own < -ROUNDING),
        "universe": len(own),
        "active_share": np.abs(tilts).sum() / 2,
        "effective": 1 / (own @ own),
        "market_effective": 1 / (market @ market),
    }
