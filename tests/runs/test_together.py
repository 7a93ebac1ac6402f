"""Portfolios on one walk, against the run of each alone."""

import math

import numpy as np
import pandas as pd
import pytest
from panels import ALL_TERMS, frame, ragged

import pathfolio as pf
from pathfolio import _core

ROWS, STOCKS = 1200, 270
BOOKS = ("relative_return", "costs", "fees", "wealth", "market_wealth")
TILT = pf.Rule(lambda x: 1 / np.sqrt(1e-4 + np.log(x).quadratic_variation(20)))
GENERATORS = [
    *(pf.Diversity(p) for p in (0.1, 0.5, 0.8)),
    *(pf.Diversity(p).blend(w, window=n) for p, w, n in [(0.3, 0.6, 9), (0.7, 0.6, 9)]),
    *(pf.Diversity(p).blend(w, window=n) for p, w, n in [(0.5, 0.2, 9), (0.3, 0.6, 40)]),
    pf.Entropy(),
    pf.Entropy().blend(0.5, window=9),
    pf.GeometricMean(),
    pf.Entropy().additive(),
    pf.Generator(lambda x: np.sum(x ** pf.parameter("p", 0.4))),
]


def churning(rows, stocks):
    """Stocks list, leave, return and pay dividends. Wide, it has several blocks of time."""
    random = np.random.default_rng(5)
    prices = pf.simulate.gbm(rows, stocks, seed=2)
    price_returns = np.vstack([np.zeros(stocks), prices[1:] / prices[:-1] - 1])
    pays, issues = random.random((2, rows, stocks)) < 0.03
    caps = prices * np.cumprod(1 + issues * random.normal(0, 0.01, prices.shape), axis=0)
    for column in range(4, stocks, 3):
        start = random.integers(rows)
        caps[start : start + random.integers(2, rows // 2), column] = np.nan
    panels = {"caps": caps, "returns": price_returns + 0.01 * pays, "price_returns": price_returns}
    dates = pd.bdate_range("2001", periods=rows)
    return pf.Market(**{name: pd.DataFrame(it, dates) for name, it in panels.items()}, max_gap=0)


@pytest.fixture(scope="module")
def market():
    return churning(ROWS, STOCKS)


def check(market, portfolios, terms, **options):
    table = pf.sweep(market, portfolios, terms=terms, **options)
    assert not any(table["error"])
    series = table.series().values
    for at, portfolio in enumerate(portfolios):
        alone = pf.decompose(market, portfolio, **options)
        names = (*BOOKS, *ALL_TERMS) if terms else BOOKS
        wanted = {name: getattr(alone, name)[-1] for name in names} | alone.summary()
        got = {name: table[name][at] for name in wanted}
        assert got == pytest.approx(wanted, rel=1e-12, abs=1e-12), portfolio
        np.testing.assert_allclose(series[:, at], alone.relative_return, rtol=0, atol=1e-12)


@pytest.mark.parametrize("terms", [True, False])
@pytest.mark.parametrize(
    "options",
    [{}, {"top": 260, "rebalance": 21, "costs": 0.002}, {"top": 31, "rebalance": 150}],
    ids=["daily", "monthly", "rarely"],
)
def test_each_agrees_with_its_own_run(market, terms, options):
    check(market, [*GENERATORS, TILT], terms, **options)


@pytest.mark.parametrize("terms", [True, False])
@pytest.mark.parametrize("rebalance", [None, 7, [0]])
def test_so_it_does_on_a_complete_panel(instruction_set, terms, rebalance):
    rebalance = np.arange(90) == 0 if rebalance == [0] else rebalance
    check(pf.simulate.gbm(90, 13), GENERATORS, terms, rebalance=rebalance, costs=(0.001, 0.003))


@pytest.mark.parametrize("terms", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_so_it_does_in_a_ragged_market(instruction_set, terms, seed):
    panels = {name: frame(panel) for name, panel in ragged(80, 12, seed=seed).items()}
    check(pf.Market(**panels, max_gap=0), [*GENERATORS, TILT], terms, rebalance=9, costs=0.01)


POWERS = [pf.Diversity(p) for p in (-0.7, 0.05, 0.3, 0.9, 2.0)]
KIN = [*POWERS, *(G.blend(0.6, window=4) for G in POWERS)]
PEAKS = pf.Generator(lambda x: np.sum(np.sqrt(x + x.running_max())))
SHORT = pf.Generator(lambda x: np.exp(-40 * np.sum(x * x)))


@pytest.mark.parametrize("terms", [True, False])
@pytest.mark.parametrize("share", [0.01, 0.3, 0.95])
@pytest.mark.parametrize("costs", [0.0, (0.0, 0.02), (0.01, 0.002)])
def test_so_it_does_on_any_schedule_with_short_positions(market, terms, share, costs):
    rebalance = np.random.default_rng(3).random(ROWS) < share
    options = {"top": 19, "rebalance": rebalance, "costs": costs}
    assert pf.decompose(market, SHORT, **options).summary()["largest_short"] > 0
    check(market, [*KIN, SHORT], terms, **options)


@pytest.mark.parametrize("terms", [True, False])
def test_so_it_does_where_weights_leave_the_tables_of_the_powers(instruction_set, terms):
    caps = pf.simulate.gbm(400, 5)
    caps[:, 2] *= np.logspace(-30, -45, 400)
    check(caps, POWERS[1:4], terms, rebalance=6, costs=0.001)


@pytest.mark.parametrize("terms", [True, False])
def test_so_it_does_where_a_stock_loses_everything(instruction_set, terms):
    caps = pf.simulate.gbm(40, 6)
    caps[11:, 1] = caps[14:, 4] = np.nan  # The first on the step from a trade.
    market = pf.Market(caps, delisting_return=-1)
    check(market, KIN, terms, rebalance=5, costs=0.001)


def test_rounding_does_not_pile_up_with_a_trade_on_each_of_many_rows(instruction_set):
    caps = pf.simulate.gbm(200_000, 9) ** 0.1
    alone = [pf.decompose(caps, G).relative_return[-1] for G in POWERS[1:4]]
    together = pf.sweep(caps, POWERS[1:4], terms=False)["relative_return"]
    np.testing.assert_allclose(together, alone, rtol=0, atol=1e-12)


@pytest.mark.parametrize("terms", [True, False])
@pytest.mark.parametrize("rebalance", [None, 2, 5])
def test_nor_with_equal_weights_on_many_stocks(terms, rebalance):
    caps, G = pf.simulate.gbm(1500, 3000, seed=1), pf.GeometricMean()
    targets = [(G, None), (G, 0.5), (np.full(3000, 1 / 3000), None)]
    funds = [pf.Portfolio(it, rebalance=rebalance or 1, max_weight=most) for it, most in targets]
    check(caps, funds, terms)
    trades = caps[[*range(0, 1499, rebalance or 1), 1499]]
    wealth = np.prod([math.fsum(growths) / 3000 for growths in trades[1:] / trades[:-1]])
    np.testing.assert_allclose(pf.sweep(caps, funds, terms=terms)["wealth"], wealth, rtol=1e-12)


def test_without_dividends_their_term_is_exactly_zero():
    caps = pf.simulate.gbm(50, 9)
    returns = np.vstack([np.zeros(9), caps[1:] / caps[:-1] - 1])
    market = pf.Market(caps, returns=returns, price_returns=returns.copy())
    assert not pf.sweep(market, KIN, rebalance=8)["dividends"].any()


@pytest.mark.parametrize("terms", [True, False])
def test_any_portfolios_go_in_one_sweep(market, terms):
    plain = pf.Portfolio(pf.Diversity(0.4), top=40, rebalance=10, costs=0.001)
    some_cash = np.append([0.3, 0.5, -0.2], np.zeros(STOCKS - 3))
    impact = {"impact": 0.02, "volume": 0.01}
    size = 1e-4 * np.nansum(market.caps[0])
    changes = [
        {},
        {"max_weight": 0.04},
        {"max_weight": lambda x: 2 * x, "exclude": [1]},
        {"lag": 3},
        {"lag": 3, "target": TILT},
        {"lag": 14, "target": GENERATORS[3]},
        {"fee": 0.01},
        {"threshold": 0.03},
        {"top": 60, "buffer": 10, "renew": "yearly"},
        {"rebalance": "quarter-end"},
        {"costs": pf.Costs(np.linspace(0, 0.004, STOCKS))},
        {"costs": pf.Costs(0.001, size=size, **impact)},
        {"costs": pf.Costs(0.001, size=2 * size, **impact), "fee": 0.01},
        {"target": pf.Diversity(-0.5).blend(0.9, window=3)},
        {"target": pf.Generator(lambda x: np.sum(np.sqrt(x / x.running_max())))},
        {"target": some_cash},
        {"target": some_cash / 2},
        {"target": some_cash, "costs": pf.Costs(borrow=0.02)},
        {"target": some_cash, "max_weight": lambda x: 0.45 + x},
        {"target": pf.mix([GENERATORS[0], TILT])},
        {"target": pf.mix([GENERATORS[0], some_cash])},
    ]
    check(market, [plain.replace(**it) for it in changes], terms, benchmark="market")


def test_given_weights_are_measured_against_the_universe(market):
    weights = np.append([0.3, 0.5, 0.2], np.zeros(STOCKS - 3))
    check(market, [weights, GENERATORS[0], weights / 2], False, top=20, rebalance=10)


@pytest.mark.parametrize("terms", [True, False])
@pytest.mark.parametrize("long", [False, True], ids=["short memory", "long memory"])
def test_no_bit_depends_on_the_threads(market, terms, long):
    options = {"top": 260, "rebalance": 5, "costs": 0.002, "terms": terms}
    each = [*GENERATORS, PEAKS] if long else GENERATORS
    first, *others = (pf.sweep(market, each, threads=it, **options) for it in (1, 2, 3))
    for other in others:
        pd.testing.assert_frame_equal(other.to_pandas(), first.to_pandas(), check_exact=True)
        np.testing.assert_array_equal(other.series().values, first.series().values)


def test_nor_where_all_need_their_short_positions_on_every_row(market):
    each = [pf.Generator(lambda x, p=p: np.sum((x + x.running_max()) ** p)) for p in (0.2, 0.7)]
    options = {"rebalance": 4, "costs": pf.Costs(0.002, borrow=0.01)}
    first, *others = (pf.sweep(market, each, threads=it, **options) for it in (1, 2, 3))
    for other in others:
        pd.testing.assert_frame_equal(other.to_pandas(), first.to_pandas(), check_exact=True)


@pytest.mark.parametrize("terms", [True, False])
def test_those_that_fail_on_the_way_leave_the_others_whole(market, terms):
    late = pf.signal(np.where(np.arange(ROWS) < 700, 1.0, -1.0))
    failing = [
        pf.Generator(lambda x: late * np.sum(x**0.5)),
        pf.Generator(lambda x: np.exp(3e6 * np.sum(x * x))),
        pf.Generator(lambda x: np.sum(pf.signal(np.ones((3, 2))) * x)),
    ]
    options = {"top": 260, "rebalance": 5, "terms": terms}
    run = pf.decompose if terms else pf.wealth
    table = pf.sweep(market, [*failing, *GENERATORS], **options)
    for generator, error in zip(failing, table["error"], strict=False):
        with pytest.raises(pf.PathfolioError) as caught:
            run(market, pf.Portfolio(generator, top=260, rebalance=5))
        assert error == f"PathfolioError: {caught.value}"
    whole = pf.sweep(market, GENERATORS, **options)
    for name in ("relative_return", "wealth", "volatility", "market_wealth"):
        assert np.isnan(table[name][:3]).all()
        np.testing.assert_allclose(table[name][3:], whole[name], rtol=1e-12, atol=1e-12)


def test_those_that_are_alike_share_a_walk(market, monkeypatch):
    sizes, run_many = [], _core.run_many
    monkeypatch.setattr(_core, "run", None)
    monkeypatch.setattr(_core, "run_many", lambda *it: sizes.append(len(it[0])) or run_many(*it))
    funds = [pf.Portfolio(G, lag=rows, rebalance=9) for G in GENERATORS[:3] for rows in (0, 2)]
    assert not any(pf.sweep(market, funds, terms=False)["error"])
    assert sizes == [3, 3]


def test_without_terms_there_are_only_the_books_and_the_summary():
    caps, calls = pf.simulate.gbm(41, 3), []

    def root(path):
        calls.append(len(path.times))
        return np.sqrt(path.current).sum() ** 2

    portfolios = [pf.Generator.from_path(root), pf.Diversity(0.5)]
    table = pf.sweep(caps, portfolios, rebalance=20, terms=False)
    assert set(table) & {*ALL_TERMS, *BOOKS} == set(BOOKS)
    assert table["wealth"][0] == pytest.approx(table["wealth"][1], rel=1e-8)
    assert set(calls) == {1, 21, 41}
    with pytest.raises(pf.PathfolioError, match="terms must be True or False"):
        pf.sweep(caps, portfolios, terms=["drift"])


def test_one_that_does_not_fit_the_market_fails_in_its_own_row():
    caps = frame(pf.simulate.gbm(30, 3))
    unfit = [
        {"nowhere": 1.0},
        pf.mix([pf.Entropy(), {"nowhere": 1.0}]),
        pf.Portfolio(pf.Entropy(), rebalance=[True, False]),
    ]
    table = pf.sweep(caps, [*unfit, pf.Entropy()])
    assert [error is None for error in table["error"]] == [False, False, False, True]
    assert "'nowhere'" in table["error"][0]
    assert table["wealth"][3] == pytest.approx(pf.wealth(caps, pf.Entropy())[-1], rel=1e-12)
    with pytest.raises(pf.PathfolioError, match="rebalance has 2 rows"):
        pf.sweep(caps, [pf.Entropy()], rebalance=[True, False])


def test_a_file_of_weights_is_named_and_warned_of_as_in_its_own_run(tmp_path):
    caps, path = frame(pf.simulate.gbm(30, 3)), tmp_path / "funds.csv"
    rows = {"fund": ["a", "b"], "ticker": caps.columns[:2], "weight": 0.5}
    pd.DataFrame(rows).to_csv(path, index=False)
    with pytest.warns(pf.DataWarning, match="the rows of all were read together"):
        table = pf.sweep(caps, [path, pf.Entropy()])
    assert "funds.csv" in table["generator"][0]
    assert "trading" in str(table)
    with pytest.raises(pf.PathfolioError, match=r"generators\['b'\]: .*no such file"):
        pf.sweep(caps, {"a": pf.Entropy(), "b": tmp_path / "lost.csv"})


def test_long_labels_keep_what_tells_them_apart():
    def G(halflife):
        return pf.Generator(lambda x: np.sum(np.sqrt(x + x.running_max()) / (1 + x.ewma(halflife))))

    funds = [pf.Portfolio(G(halflife), lag=lag) for halflife in (3, 7) for lag in (0, 1)]
    table = pf.sweep(pf.simulate.gbm(40, 3), funds)
    legend = [it.get_text() for it in table.plot_series().get_legend().get_texts()]
    for labels in (legend, str(table).splitlines()[2:6]):
        for label, (halflife, lag) in zip(labels, ["30", "31", "70", "71"], strict=True):
            assert f"halflife={halflife}" in label
            assert f"lag={lag}" in label


@pytest.mark.parametrize(
    ("option", "advice"), [("lag", r"Portfolio\(G, lag="), ("borrow", r"Costs\(borrow=")]
)
def test_a_funds_rule_as_an_option_is_sent_to_its_place(option, advice):
    with pytest.raises(pf.PathfolioError, match=advice):
        pf.sweep(pf.simulate.gbm(5, 3), [pf.Entropy()], **{option: 1})
