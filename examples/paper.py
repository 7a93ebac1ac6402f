"""The three examples of Schied, Speiser and Voloshchenko (2018), with the paper's parameters."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

import pathfolio as pf

EXAMPLES = [
    ("geometric", "daily", pf.GeometricMean().blend(0.7, window=60), "λ = 0.7, θ = 60 days"),
    (
        "diversity",
        "monthly",
        pf.Diversity(0.1).blend(0.6, window=12),
        "p = 0.1, λ = 0.6, θ = 12 months",
    ),
    ("entropy", "monthly", pf.Entropy().blend(0.9, window=6), "λ = 0.9, θ = 6 months"),
]


def simulated(frequency: str) -> pf.Market:
    """A market with the dates and the size of the paper's own."""
    if frequency == "daily":
        days = np.arange("2005-01-31", "2015-05-16", dtype="datetime64[D]")
        dates = days[np.is_busday(days)]
        return pf.Market(pf.simulate.gbm(len(dates), 30), dates=dates)
    dates = np.arange("1973-02", "2015-05", dtype="datetime64[M]")
    caps = pf.simulate.volatility_stabilized(len(dates), 207, volatility=0.1, dt=1 / 12, seed=1)
    return pf.Market(caps, dates=dates)


def plot_sides(result: pf.Decomposition, ax: Axes) -> None:
    right = result.generator_change + result.drift + result.horizontal_drift
    ax.plot(result.dates, result.relative_return, color="black", label=r"left: $\log(V^\pi/V^\mu)$")
    ax.plot(
        result.dates,
        right,
        "--",
        color="#D55E00",
        linewidth=1,
        label=r"right: $\Delta\log G+\mathfrak{g}+\mathfrak{h}$",
    )
    ax.set_ylabel("cumulative log return over the market")
    ax.yaxis.set_major_formatter("{x:.0%}")
    ax.spines[["top", "right"]].set_visible(False)
    ax.margins(x=0)
    ax.grid(alpha=0.25)
    ax.legend(frameon=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--daily", type=Path, metavar="FILE", help="daily caps or prices")
    parser.add_argument("--monthly", type=Path, metavar="FILE", help="monthly caps or prices")
    parser.add_argument("--figures", type=Path, default=Path("figures"), metavar="FOLDER")
    options = parser.parse_args()
    options.figures.mkdir(parents=True, exist_ok=True)

    for name, frequency, generator, parameters in EXAMPLES:
        file = getattr(options, frequency)
        try:
            market = pf.Market(pf.read_panel(file)) if file else simulated(frequency)
            result = pf.decompose(market, generator)
        except pf.PathfolioError as error:
            parser.exit(1, f"{error}\n")
        print(f"{generator!r} on {file.name if file else f'a seeded simulated {frequency} market'}")
        print(result, end="\n\n")

        for kind, draw in [("sides", plot_sides), ("components", pf.Decomposition.plot)]:
            figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
            draw(result, ax)
            ax.set_title(
                f"{name.capitalize()} weighting, {parameters}{'' if file else ' (simulated)'}"
            )
            figure.savefig(options.figures / f"{name}_{kind}.png", dpi=200)
            plt.close(figure)
    print(f"The figures are in {options.figures}/")


if __name__ == "__main__":
    main()
