"""The `pathfolio` command."""

from __future__ import annotations

import argparse
import contextlib
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

import pathfolio as pf
from pathfolio._base import checks, text
from pathfolio._base.errors import PathfolioError
from pathfolio._command import exports
from pathfolio._files.request import Request
from pathfolio._markets.crsp import is_crsp
from pathfolio._markets.data import MAX_GAP
from pathfolio._tables.clock import PERIODS

_GENERATORS = ("diversity", "entropy", "geometric-mean")
_ALIASES = dict.fromkeys(["geometric", "geometric_mean", "geometricmean"], "geometric-mean")
_READER_OPTIONS = {
    "value": "the field to read where the file has several",
    "sheet": "the sheet to read",
    "name_column": "the column that names the stocks",
    "date_order": "dmy, mdy or ymd",
    "decimal": "the decimal mark, . or ,",
    "encoding": "the code page, such as cp1251",
}
_RETURNS_OPTIONS = ("returns_value", "returns_sheet")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"pathfolio: error: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="pathfolio", description=pf.__doc__, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"pathfolio {pf.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("demo", help="decompose a portfolio on a simulated market")
    run = commands.add_parser(
        "run", help="decompose a portfolio on your own file", allow_abbrev=False
    )
    run.add_argument("caps", type=Path, metavar="CAPS", help="market caps, or a CRSP extract")
    run.add_argument("--returns", type=Path, metavar="FILE", help="total returns")
    run.add_argument(
        "--max-gap", type=int, default=MAX_GAP, metavar="ROWS", help="the longest halt"
    )

    add = run.add_argument_group("the portfolio").add_argument
    add(
        "--generator",
        required=True,
        choices=_GENERATORS,
        type=lambda name: _ALIASES.get(name.lower(), name.lower()),
    )
    add("--p", type=float, help="the exponent of diversity")
    add(
        "--blend",
        type=float,
        metavar="WEIGHT",
        help="the share of today's weights against their average",
    )
    add("--window", type=int, metavar="ROWS", help="the length of that average in rows")
    add("--duration", help="or in time, such as 60D")
    add("--top", type=int, metavar="N", help="keep the N largest stocks")
    add("--rebalance", metavar="WHEN", help=f"a count of rows, or {', '.join(PERIODS)}")
    add("--costs", type=float, default=0.0, metavar="RATE", help="0.001 is 10 basis points")

    add = run.add_argument_group("what to write").add_argument
    add("--out", type=Path, metavar="FILE", help="every series, as CSV or Parquet")
    add("--weights", type=Path, metavar="FILE", help="the target weights, as CSV or Parquet")
    add("--plot", type=Path, metavar="FILE", help="the terms through time, as PNG, PDF or SVG")

    add = run.add_argument_group("where a file is ambiguous").add_argument
    for option, meaning in _READER_OPTIONS.items():
        add(_flag(option), help=meaning)
    add("--returns-value", help="--value for the file of returns")
    add("--returns-sheet", help="--sheet for the file of returns")
    return parser


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


class _WrongCommandError(PathfolioError):
    """A refusal that comes before any file is read."""


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", pf.DataWarning)
            report = _demo() if options.command == "demo" else _run(options)
        for warning in caught:
            _say("warning", _with_flags(str(warning.message)))
        print(report, flush=True)
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return 130
    except BrokenPipeError:
        with contextlib.suppress(OSError):
            sys.stdout.close()  # Or Python reports the pipe again on its way out.
        return 1
    except Exception as error:
        known = isinstance(error, PathfolioError | OSError | MemoryError)
        _say("error", _with_flags(str(error)) if known else f"{type(error).__name__}: {error}")
        return 2 if isinstance(error, _WrongCommandError) else 1
    return 0


def _say(kind: str, message: str) -> None:
    print(f"pathfolio: {kind}: {' '.join(message.split())}", file=sys.stderr)


def _with_flags(message: str, prefix: str = "") -> str:
    """The readers name their options as Python spells them."""
    options = ("value", "sheet") if prefix else (*_READER_OPTIONS, "max_gap")
    message = message.replace("raise max_gap ", "raise --max-gap ")
    return re.sub(
        rf"(?<![\w-])({'|'.join(options)})=", lambda match: _flag(prefix + match[1]) + "=", message
    )


def _demo() -> str:
    dates = np.busday_offset(np.datetime64("2015-01-02"), np.arange(2520))
    market = pf.Market(pf.simulate.gbm(len(dates), 100), dates=dates)
    generator = pf.Diversity(0.5).blend(0.6, window=60)
    result = pf.decompose(market, generator, rebalance="monthly", costs=0.001)
    return (
        f"{generator!r}, rebalanced monthly at 10 basis points,\n"
        f"on a simulated market of 100 stocks\n\n{_report(result)}"
    )


def _run(options: argparse.Namespace) -> str:
    targets = {
        name: path for name in ("out", "weights", "plot") if (path := getattr(options, name))
    }
    try:
        generator, rebalance = _generator(options), _rebalance(options.rebalance)
        _check_options(options)
        exports.check_targets(targets, [path for path in (options.caps, options.returns) if path])
    except PathfolioError as error:
        raise _WrongCommandError(str(error)) from None

    market = _market(options)
    result = pf.decompose(
        market, generator, top=options.top, rebalance=rebalance, costs=options.costs
    )
    with exports.all_or_none(targets) as drafts:
        if "out" in drafts:
            exports.write_table(result.to_polars(), drafts["out"])
        if "weights" in drafts:
            weights = pf.weights(market, generator, top=options.top, rebalance=rebalance)
            exports.write_panel(weights, drafts["weights"])
        if "plot" in drafts:
            exports.write_plot(result, f"{generator!r} on {options.caps.name}", drafts["plot"])
    return _report(result)


def _generator(options: argparse.Namespace) -> pf.Generator:
    if (options.generator == "diversity") != (options.p is not None):
        raise PathfolioError(
            "--generator diversity needs --p, such as --p 0.5, and the others take none."
        )
    lengths = [length for length in (options.window, options.duration) if length is not None]
    if len(lengths) != (0 if options.blend is None else 1):
        raise PathfolioError(
            "--blend goes with one of --window and --duration, such as --blend 0.6 --window 12."
        )
    generator: pf.Generator
    if options.p is not None:
        try:
            generator = pf.Diversity(options.p)
        except PathfolioError:
            wanted = "a finite number other than 0 (the limit at 0 is --generator geometric-mean)"
            raise checks.refusal("--p", options.p, wanted) from None
    else:
        generator = pf.Entropy() if options.generator == "entropy" else pf.GeometricMean()
    if options.blend is None:
        return generator
    if not 0 <= options.blend <= 1:
        raise PathfolioError(f"--blend must be from 0 to 1, not {options.blend:g}.")
    if options.window is not None:
        return generator.blend(options.blend, window=checks.count("--window", options.window))
    try:
        return generator.blend(options.blend, duration=options.duration)
    except PathfolioError:
        wanted = "a positive length in W, D, h, min or s, such as 60D (--window counts rows)"
        raise checks.refusal("--duration", options.duration, wanted) from None


def _rebalance(text: str | None) -> int | str | None:
    if text is None or text in PERIODS:
        return text
    if re.fullmatch(r"\+?[0-9]{1,18}", text) and int(text) > 0:
        return int(text)
    wanted = f"a count of rows (1 for every row) or one of {', '.join(PERIODS)}"
    raise checks.refusal("--rebalance", text, wanted)


def _check_options(options: argparse.Namespace) -> None:
    """The library checks these too, but only after the files are read, and in Python's words."""
    checks.count("--max-gap", options.max_gap, least=0)
    if options.top is not None:
        checks.count("--top", options.top)
    checks.number("--costs", options.costs, checks.RATE, checks.is_rate)
    Request(options.caps, **_reading(options))
    if options.returns is None:
        _refuse(options, _RETURNS_OPTIONS, "without --returns")


def _reading(options: argparse.Namespace) -> dict[str, Any]:
    return {option: getattr(options, option) for option in _READER_OPTIONS}


def _market(options: argparse.Namespace) -> pf.Market:
    reading = _reading(options)
    if options.value is None and is_crsp(options.caps, sheet=options.sheet):
        others = ["sheet", "name_column", "decimal", "encoding", "returns"]
        _refuse(options, others, "to a CRSP extract, unless --value picks one column as the caps")
        return pf.read_crsp(options.caps, date_order=options.date_order, max_gap=options.max_gap)
    if options.returns is None:
        return pf.Market(pf.read_panel(options.caps, **reading), max_gap=options.max_gap)
    caps = pf.read_panel(options.caps, **reading)
    reading.update(value=options.returns_value, sheet=options.returns_sheet)
    try:
        returns = pf.read_panel(options.returns, **reading)
    except PathfolioError as error:
        raise PathfolioError(_with_flags(str(error), "returns_")) from None
    return pf.Market(caps, returns=returns, max_gap=options.max_gap)


def _refuse(options: argparse.Namespace, unused: Sequence[str], where: str) -> None:
    for option in unused:
        if getattr(options, option) is not None:
            raise PathfolioError(f"{_flag(option)} does not apply {where}.")


def _report(result: pf.Decomposition) -> str:
    figures = [[name, text.fixed(figure, 4)] for name, figure in result.summary().items()]
    return f"{result}\n\n{text.Grid('Summary', ['', ''], figures).text()}"
