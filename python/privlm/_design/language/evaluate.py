"""Evaluate an expression by walking its tree. Every operation reads one row at a time."""

import numpy as np
import pandas as pd

from ..._base.errors import InputError, spelled, suggestion
from ..._base.types import Floats
from ..reading.columns import SECONDS_PER_DAY, finite, level_codes, text_of
from . import categorical, elementwise, splines
from .calls import Arguments
from .deparse import brief_label, function_name, python_label
from .refusals import refusal
from .syntax import Node
from .values import LOGICALS, NUMBERS, Scope, Value, is_missing, logical

_FUNCTIONS = {**elementwise.FUNCTIONS, **categorical.FUNCTIONS, **splines.FUNCTIONS}
_ARITHMETIC = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "%%": np.mod,
    "%/%": np.floor_divide,
}
_COMPARISONS = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


def evaluate(node: Node, scope: Scope) -> Value:
    with np.errstate(all="ignore"):
        return _value(node, scope)


def _value(node: Node, scope: Scope) -> Value:
    if node.kind == "number":
        origin = "integer" if node.text.removesuffix("L").isdigit() else "float"
        return Value("number", np.array(float(node.text.removesuffix("L"))), origin=origin)
    if node.kind == "string":
        text = text_of(node.text) or ""
        return Value("text", np.array(text, dtype=object), (text,), origin="text")
    if node.kind in ("name", "column"):
        return _named(node, scope)
    arguments = Arguments(node, scope, _value)
    if node.kind == "group":
        return _value(node.args[0], scope)
    if node.kind == "unary":
        return _unary(node.text, arguments)
    if node.kind == "binary" and node.text != ":":
        return _binary(node.text, arguments)
    if node.kind == "call" and function_name(node.text) in _FUNCTIONS:
        return _FUNCTIONS[function_name(node.text)](arguments)
    raise refusal(node, _FUNCTIONS)


def _named(node: Node, scope: Scope) -> Value:
    if node.kind == "name" and node.text not in scope.types:
        if node.text in LOGICALS:
            return logical(LOGICALS[node.text], False)
        if node.text in NUMBERS:
            return Value("number", np.array(NUMBERS[node.text]))
    return scope.column(node.text)


def _unary(symbol: str, arguments: Arguments) -> Value:
    operand = arguments.numeric(arguments.node.args[0])
    if symbol == "!":
        return logical(operand.data == 0, is_missing(operand))
    numbers = np.asarray(-operand.data if symbol == "-" else operand.data)
    return Value("number", numbers, origin=_origin(operand))


def _binary(symbol: str, arguments: Arguments) -> Value:
    left, right = arguments.node.args
    if symbol == "%in%":
        return _membership(arguments)
    if symbol in _COMPARISONS:
        return _compare(symbol, arguments.single(left), arguments.single(right), arguments.node)
    a, b = arguments.numeric(left), arguments.numeric(right)
    missing = is_missing(a) | is_missing(b)
    if symbol in _ARITHMETIC:
        numbers = arguments.numbers(np.where(missing, np.nan, _ARITHMETIC[symbol](a.data, b.data)))
        origin = "float" if symbol == "/" else _origin(a, b)
        return Value("number", numbers, origin=origin)
    # As in R, one side can settle the answer though the other is missing.
    if symbol == "&":
        false = (a.data == 0) | (b.data == 0)
        return logical(~false, missing & ~false)
    true = (np.abs(a.data) > 0) | (np.abs(b.data) > 0)
    return logical(true, missing & ~true)


def _origin(*operands: Value) -> str:
    return "float" if any(operand.origin == "float" for operand in operands) else "integer"


def _membership(arguments: Arguments) -> Value:
    """Never missing, as in R and pandas: a missing value is a member only if NA is listed."""
    left, right = arguments.node.args
    value, members = arguments.single(left), arguments.constants(right)
    present = [member for member in members if member == member]
    if not value.is_numeric:
        wanted = [text for text in map(text_of, present) if text is not None]
        _check_are_levels(wanted, value, arguments.node)
        codes = level_codes(value.data.ravel(), wanted, otherwise=-1)
        found = codes.reshape(value.data.shape) >= 0
    elif any(isinstance(member, str) for member in present):
        raise arguments.error(f"{brief_label(left)} holds numbers. List them without quotes.")
    else:
        found = np.isin(value.data, np.array(present, dtype=np.float64))
    return logical(np.where(is_missing(value), len(present) < len(members), found), False)


def _check_are_levels(texts: list[str], factor: Value, node: Node) -> None:
    """A misspelt level would otherwise spend the budget on a column of zeros."""
    if factor.levels is not None and not factor.is_constant:
        levels = set(factor.levels)
        for text in texts:
            if text not in levels:
                raise InputError(
                    f"In {brief_label(node)}: {text!r} is not a level. "
                    + suggestion(text, factor.levels)
                )


def _compare(symbol: str, a: Value, b: Value, node: Node) -> Value:
    compare = _COMPARISONS[symbol]
    for constant, other in ((a, b), (b, a)):
        if constant.is_constant and (text := constant.texts().item()) is not None:
            _check_are_levels([text], other, node)
    if a.is_numeric and b.is_numeric:
        x, y = a.data, b.data
    elif {a.kind, b.kind} & {"days", "seconds"}:
        x, y = _as_time(a, b.kind, node), _as_time(b, a.kind, node)
    elif symbol in ("==", "!="):
        return logical(compare(a.texts(), b.texts()), is_missing(a) | is_missing(b))
    elif levels := (a.ordered and a.levels) or (b.ordered and b.levels):
        x, y = _rank(a, levels), _rank(b, levels)
    else:
        raise InputError(
            f"{python_label(node)} puts text in order. Compare text with == or !=, "
            "or make the column an ordered factor. If it holds numbers, wrap it in "
            f"{spelled('float', 'as.numeric')}(...)."
        )
    return logical(compare(x, y), np.isnan(x) | np.isnan(y))


def _as_time(value: Value, kind: str, node: Node) -> Floats:
    if value.is_numeric:
        return value.data
    try:
        seconds = pd.Timestamp(value.data.item() if value.is_constant else "").timestamp()
    except (ValueError, OverflowError):
        raise InputError(f"In {python_label(node)}, write the date as '2020-01-31'.") from None
    return finite(seconds / SECONDS_PER_DAY if kind == "days" else seconds)


def _rank(value: Value, levels: tuple[str, ...]) -> Floats:
    texts = value.texts()
    codes = level_codes(texts.ravel(), levels, otherwise=-1).reshape(texts.shape)
    return np.where(codes < 0, np.nan, codes)
