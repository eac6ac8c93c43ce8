"""The numeric and logical functions that a formula may call."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from ..reading.columns import SECONDS_PER_DAY, level_codes
from ..reading.objects import spelled_numbers
from .calls import Arguments
from .refusals import TIME_UNITS, refusal
from .values import Value, is_missing, logical

_OF_ONE_NUMBER: dict[str, Callable[[Any], Any]] = {
    **{name: getattr(np, name) for name in ("log2", "log10", "log1p", "exp", "expm1", "sqrt")},
    **{name: getattr(np, name) for name in ("abs", "sign", "floor", "trunc", "square")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(np, name) for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh")},
    "ceiling": np.ceil,
}


def _of_one_number(function: Callable[[Any], Any], arguments: Arguments) -> Value:
    x = arguments.numeric(arguments.bind("x")["x"])
    return Value("number", arguments.numbers(function(x.data)))


def _identity(arguments: Arguments) -> Value:
    return arguments.value(arguments.bind("x")["x"])


def _log(arguments: Arguments) -> Value:
    bound = arguments.bind("x", "base")
    logs = np.log(arguments.numeric(bound["x"]).data)
    if "base" in bound:
        logs = logs / arguments.numbers(np.log(arguments.numeric(bound["base"]).data))
    return Value("number", arguments.numbers(logs))


def _power(arguments: Arguments) -> Value:
    bound = arguments.bind("x", "exponent", required=2)
    x, exponent = arguments.numeric(bound["x"]), arguments.numeric(bound["exponent"])
    missing = is_missing(x) | is_missing(exponent)
    return Value("number", arguments.numbers(np.where(missing, np.nan, x.data**exponent.data)))


def _round(arguments: Arguments) -> Value:
    bound = arguments.bind("x", "digits")
    digits = arguments.whole(bound["digits"], -15, 15) if "digits" in bound else 0
    return Value("number", arguments.numbers(np.round(arguments.numeric(bound["x"]).data, digits)))


def _scale(arguments: Arguments) -> Value:
    """With constants only. TRUE, the default of both, would read every row."""
    bound = arguments.bind("x", "center", "scale")
    x, amounts = arguments.numeric(bound["x"]), []
    for parameter, neutral in (("center", 0.0), ("scale", 1.0)):
        given = arguments.constants(bound[parameter]) if parameter in bound else [True]
        if len(given) == 1 and given[0] is True:
            raise refusal(arguments.node, ())
        if len(given) != 1 or isinstance(given[0], str) or not math.isfinite(given[0]):
            raise arguments.error(f"{parameter!r} must be one finite number.")
        amounts.append(neutral if given[0] is False else float(given[0]))
    center, scale = amounts
    if scale == 0:
        raise arguments.error("'scale' cannot be 0.")
    return Value("number", arguments.numbers((x.data - center) / scale))


def _extreme(function: np.ufunc, arguments: Arguments) -> Value:
    if len(arguments.node.args) < 2 or any(arguments.node.keywords):
        raise arguments.error("give two or more unnamed arguments, as in pmin(x, 10).")
    operands = [arguments.numeric(arg).data for arg in arguments.node.args]
    return Value("number", arguments.numbers(reduce(function, operands)))


def _clip(arguments: Arguments) -> Value:
    bound = arguments.bind("x", "a_min", "a_max")
    numbers = arguments.numeric(bound["x"]).data
    for end, limit in (("a_min", np.maximum), ("a_max", np.minimum)):
        if end in bound:
            numbers = limit(numbers, arguments.numeric(bound[end]).data)
    return Value("number", arguments.numbers(numbers))


def _ifelse(arguments: Arguments) -> Value:
    bound = arguments.bind("test", "yes", "no", required=3)
    test = arguments.numeric(bound["test"])
    yes, no = arguments.single(bound["yes"]), arguments.single(bound["no"])
    if yes.is_numeric and no.is_numeric:
        chosen = np.where(is_missing(test), np.nan, np.where(test.data != 0, yes.data, no.data))
        if yes.kind == no.kind == "logical":
            return logical(chosen, False)
        return Value("number", arguments.numbers(chosen))
    texts = np.where(test.data != 0, yes.texts(), no.texts())
    texts[is_missing(test) & np.ones(texts.shape, bool)] = None
    first, second = _possible_texts(yes), _possible_texts(no)
    levels = None if first is None or second is None else tuple(sorted({*first, *second}))
    return Value("text", texts, levels, origin="text")


def _possible_texts(value: Value) -> tuple[str, ...] | None:
    if not value.is_constant:
        return value.levels
    text = value.texts().item()
    return () if text is None else (text,)


def _is_na(arguments: Arguments) -> Value:
    return logical(is_missing(arguments.single(arguments.bind("x")["x"])), False)


def _as_numeric(arguments: Arguments) -> Value:
    """As in R, a factor gives its codes from 1, and text the number that it spells."""
    if "units" in arguments.node.keywords:
        raise arguments.error(f"units cannot be chosen here. {TIME_UNITS}")
    x = arguments.single(arguments.bind("x")["x"])
    if x.is_numeric:
        return Value("number", x.data)
    if x.levels is None or x.is_constant or arguments.node.text == "float":
        return Value("number", arguments.numbers(spelled_numbers(x.data)))
    codes = level_codes(x.data, x.levels, otherwise=-1)
    return Value("number", np.where(codes < 0, np.nan, codes + 1.0), origin="integer")


def _as_integer(arguments: Arguments) -> Value:
    return Value("number", np.asarray(np.trunc(_as_numeric(arguments).data)), origin="integer")


def _as_date(arguments: Arguments) -> Value:
    node = arguments.bind("x")["x"]
    x = arguments.single(node)
    if x.is_numeric:
        days = x.data / SECONDS_PER_DAY if x.kind == "seconds" else x.data
        return Value("days", arguments.numbers(np.floor(days)), origin="integer")
    try:
        day = np.datetime64(x.data.item() if x.is_constant else "text", "D")
    except ValueError:
        raise arguments.error("give a column of dates, or a date such as '2020-01-31'.") from None
    return Value("days", np.array(day.astype(np.int64), dtype=np.float64), origin="integer")


FUNCTIONS: dict[str, Callable[[Arguments], Value]] = {
    **{name: partial(_of_one_number, function) for name, function in _OF_ONE_NUMBER.items()},
    "I": _identity,
    "log": _log,
    "power": _power,
    "round": _round,
    "scale": _scale,
    "pmin": partial(_extreme, np.minimum),
    "pmax": partial(_extreme, np.maximum),
    "clip": _clip,
    "ifelse": _ifelse,
    "is.na": _is_na,
    "as.numeric": _as_numeric,
    "as.double": _as_numeric,
    "as.integer": _as_integer,
    "as.Date": _as_date,
}
