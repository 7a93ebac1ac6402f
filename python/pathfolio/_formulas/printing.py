"""A formula as the Python that would make it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pathfolio._formulas.operation import Node, Outside
from pathfolio._tables.clock import DAY

# How tightly each kind of text binds, as in Python.
_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(5)
_INFIX = {
    "add": ("+", _SUM),
    "subtract": ("-", _SUM),
    "multiply": ("*", _PRODUCT),
    "divide": ("/", _PRODUCT),
    "power": ("**", _POWER),
}
_LEAVES = {"x": "x", "time": "pf.time", "count": "stocks", "alone": "(stocks == 1)"}
_METHODS = {
    "moving_average": "moving_average({number})",
    "average_over_time": "moving_average(duration={number})",
    "average_over_dates": "moving_average(duration='{days}D')",
    "ewma": "ewma(halflife={number})",
    "running_max": "running_max()",
    "running_min": "running_min()",
    "integral": "integral()",
}
# Shared parts would double a formula's text with each level.
_LONGEST_TEXT = 400


def formula_text(nodes: Sequence[Node]) -> str:
    """The text of the last node."""
    texts: list[tuple[str, int]] = []
    half = _LONGEST_TEXT // 2
    for node in nodes:
        text, binding = _text(node, [texts[at] for at in node.operands])
        texts.append(
            (text if len(text) <= _LONGEST_TEXT else f"{text[:half]} … {text[-half:]}", binding)
        )
    return texts[-1][0]


def number_text(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


def _text(node: Node, operands: list[tuple[str, int]]) -> tuple[str, int]:
    def operand(position: int, binding: int = _SUM) -> str:
        text, own = operands[position]
        return text if own >= binding else f"({text})"

    name, parameter = node.name, node.parameter
    if isinstance(parameter, Outside):
        values = parameter.table.values
        if name == "constants":
            return np.array2string(values[0], separator=", ", threshold=6, edgeitems=2), _ATOM
        fill = "" if parameter.fill is None else f", fill={number_text(parameter.fill)}"
        return f"pf.signal(<{values.shape[0]} × {values.shape[1]}>{fill})", _ATOM
    if name == "number":
        return number_text(parameter), _SIGN if parameter < 0 else _ATOM
    if name in _LEAVES:
        return _LEAVES[name], _ATOM
    if name == "negative":
        return f"-{operand(0, _POWER)}", _SIGN
    if name in _INFIX:
        symbol, binding = _INFIX[name]
        left = operand(0, binding + 1 if name == "power" else binding)
        return f"{left} {symbol} {operand(1, binding + 1)}", binding
    if name == "covariation":
        is_own = node.operands[0] == node.operands[1]
        arguments = [] if is_own else [operand(1)]
        if parameter:
            arguments.append(f"window={number_text(parameter)}")
        call = f"{'quadratic_variation' if is_own else name}({', '.join(arguments)})"
    elif name in _METHODS:
        call = _METHODS[name].format(
            number=number_text(parameter), days=number_text(parameter / DAY)
        )
    else:
        return f"{name if name in ('largest', 'smallest') else 'np.' + name}({operand(0)})", _ATOM
    return f"{operand(0, _ATOM)}.{call}", _ATOM
