"""Real panels, against a literal implementation with dense automatic Hessians."""

import json

import numpy as np
import pandas as pd
import pytest

import pathfolio as pf


def market(folder, name):
    def read(name):
        file = folder / f"{name}.csv.gz"
        if not file.exists():
            return None
        # The two industries files spell one name differently.
        return pd.read_csv(file, index_col="date", parse_dates=True).rename(columns={"Fins": "Fin"})

    if (caps := read(name)) is not None:
        return pf.Market(caps)
    returns = {kind: read(f"{name}_{kind}") for kind in ("returns", "price_returns")}
    return pf.Market(read(f"{name}_caps"), **returns, max_gap=0)


@pytest.mark.parametrize("group", ["paper", "formulas", "markets", "ranks", "additive"])
def test_every_term_matches(shared, group, instruction_set):
    files = [
        json.loads((shared / name).read_text()) for name in ("expected.json", "expected-2.json")
    ]
    cases = [case for cases in files for case in cases if case["group"] == group]
    assert len(cases) >= 4
    for case in cases:
        data, options = market(shared / "data", case["data"]), case["options"]
        generator = eval(case["generator"], {"pf": pf, "np": np})
        result = pf.decompose(data, generator, **options)
        weights = pf.weights(
            data, generator, top=options.get("top"), rebalance=options.get("rebalance")
        )
        for row, expected in case["rows"].items():
            for name, value in expected.items():
                is_weights = name == "first_weights"
                got = (
                    weights.to_numpy()[int(row), :3]
                    if is_weights
                    else getattr(result, name)[int(row)]
                )
                assert got == pytest.approx(value, rel=0, abs=1e-9), (case["generator"], row, name)
