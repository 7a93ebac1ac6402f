"""A report on a simulated market with sectors, dividends, listings and delistings."""

import argparse
from pathlib import Path

import numpy as np

import pathfolio as pf

SECTORS = (
    "Consumer",
    "Energy",
    "Financials",
    "Health care",
    "Industrials",
    "Technology",
    "Utilities",
)
STOCKS = 400


def simulated() -> tuple[pf.Market, dict[str, str]]:
    """Twenty years in which small stocks grow faster and move more, and sectors have their luck."""
    days = np.arange("2004-12-31", "2025-01-01", dtype="datetime64[D]")
    dates, random = days[np.is_busday(days)], np.random.default_rng(1)
    rows, smallness = len(dates), np.linspace(0, 1, STOCKS)
    caps = pf.simulate.first_order(rows, 0.04 + 0.06 * smallness**2, 0.17 + 0.2 * smallness, seed=3)

    sectors = random.integers(len(SECTORS), size=STOCKS)
    moves = 0.009 * random.standard_normal((rows, 1))
    moves = moves + 0.005 * random.standard_normal((rows, len(SECTORS)))
    caps *= np.exp(moves.cumsum(axis=0))[:, sectors]
    price_returns = np.diff(caps, axis=0, prepend=np.nan) / np.roll(caps, 1, axis=0)
    returns = price_returns + random.uniform(0, 0.04, STOCKS) / 252

    row = np.arange(rows)[:, None]
    listing, delisting = (
        random.integers(-4 * rows, rows, STOCKS),
        random.integers(0, 6 * rows, STOCKS),
    )
    is_out = (row < listing) | (row > np.maximum(listing, 0) + delisting)
    caps[is_out & (smallness > 0.1)] = np.nan

    names = [f"{SECTORS[sector][:3].upper()}-{at:03}" for at, sector in enumerate(sectors)]
    market = pf.Market(pf.Panel(caps, dates, names), returns=returns, price_returns=price_returns)
    return market, {name: SECTORS[sector] for name, sector in zip(names, sectors, strict=True)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figures", type=Path, default=Path("figures"), metavar="FOLDER")
    folder = parser.parse_args().figures
    folder.mkdir(parents=True, exist_ok=True)

    market, sectors = simulated()
    G = pf.Diversity(0.5).blend(0.6, window=60)
    options = {"top": 250, "rebalance": "month-end", "costs": 0.001}
    print(f"{G!r} on a seeded simulated market of {STOCKS} stocks")
    print(pf.attribute(market, G, groups=sectors, **options), end="\n\n")
    print(
        f"The report is {pf.report(market, G, folder / 'report.html', groups=sectors, **options)}"
    )


if __name__ == "__main__":
    main()
