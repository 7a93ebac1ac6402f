"""The manual's recipes give, on the industries, the figures that it reports."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

PAGE = Path(__file__).resolve().parents[2] / "docs/fitting.md"


def test_the_reported_result_is_the_real_one(shared):
    text, names = PAGE.read_text(encoding="utf-8"), {}
    simulated, *recipes = re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    exec(simulated, names)
    for name in ("caps", "returns"):
        table = pd.read_csv(
            shared / f"data/industries_{name}.csv.gz", index_col=0, parse_dates=True
        )
        names[name] = table.rename(columns={"Fins": "Fin"})
    exec("".join(recipes), names)
    plt.close("all")
    for name in ("diversity", "tilt", "concave"):
        assert names[name].converged
        gains, risks = (line.split()[-2:] for line in str(names[name]).splitlines()[3:5])
        cells = " | ".join(f"{float(it):.2%}".replace("-", "−") for it in (*gains, risks[1]))
        assert f"| `{name}` | {cells} |" in text
