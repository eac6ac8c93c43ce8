"""Lists of constants that a formula writes by rule: `seq`, `rep`, `range` and their like."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .syntax import Node

# Given a call's arguments by parameter, each as its list of constants.
Given = Mapping[str, list[Any]]

MAX_MEMBERS = 200_000


def check_length(length: float) -> int:
    """Like everything here, it raises a ValueError whose text is a clause for the user."""
    if length > MAX_MEMBERS:
        raise ValueError(f"a list may have at most {MAX_MEMBERS:,} values.")
    return math.floor(length)


def _number(given: Given, parameter: str, default: float | None = None) -> Any:
    members = given.get(parameter, [default])
    if len(members) != 1 or isinstance(members[0], str | None) or not math.isfinite(members[0]):
        raise ValueError(f"{parameter!r} must be one finite number.")
    return members[0]


def _count(given: Given, parameter: str, default: int | None = None) -> int:
    count = _number(given, parameter, default)
    if count < 0 or count != int(count):
        raise ValueError(f"{parameter!r} must be a whole number, and not negative.")
    return check_length(count)


def _stepped(start: Any, step: Any, count: int) -> list[Any]:
    return [start + step * i for i in range(count)]


def _steps_to(start: Any, end: Any, step: Any) -> float:
    steps = (float(end) - float(start)) / step if step else -1.0
    if steps < 0:
        raise ValueError("the step does not lead from the start to the end.")
    return float(steps)


def sequence(given: Given) -> list[Any]:
    """R's `seq`."""
    if "length.out" in given:
        count = _count(given, "length.out")
        if "to" not in given:
            return _stepped(_number(given, "from", 1), _number(given, "by", 1), count)
        end = _number(given, "to")
        if "from" not in given:
            return _stepped(end, -_number(given, "by", 1), count)[::-1]
        if "by" in given:
            raise ValueError("give 'by' or 'length.out', but not both.")
        return list(np.linspace(float(_number(given, "from")), float(end), count).tolist())
    if given.keys() == {"from"}:
        given = {"to": given["from"]}
    start, end = _number(given, "from", 1), _number(given, "to")
    step = _number(given, "by", 1 if end >= start else -1)
    # As in R, rounding neither loses the last value nor carries it past the end.
    members = _stepped(start, step, check_length(_steps_to(start, end, step) + 1 + 1e-10))
    return [*members[:-1], (min if step > 0 else max)(members[-1], end)]


def _arange(given: Given) -> list[Any]:
    if "stop" not in given:
        given = {**given, "start": [0], "stop": given["start"]}
    start, step = _number(given, "start"), _number(given, "step", 1)
    steps = _steps_to(start, _number(given, "stop"), step)
    return _stepped(start, step, check_length(np.ceil(steps)))


def _linspace(given: Given) -> list[Any]:
    ends = float(_number(given, "start")), float(_number(given, "stop"))
    return list(np.linspace(*ends, _count(given, "num", 50)).tolist())


def _rep(given: Given) -> list[Any]:
    times, each = _count(given, "times", 1), _count(given, "each", 1)
    check_length(len(given["x"]) * max(times, 1) * each)
    return [member for member in given["x"] for _ in range(each)] * times


def _same(given: Given) -> list[Any]:
    return given["x"]


# Each function's parameters, how many of them are required, and its rule.
Rule = tuple[tuple[str, ...], int, Callable[[Given], list[Any]]]
_RULES: dict[str, Rule] = {
    **dict.fromkeys(("seq", "seq.int"), (("from", "to", "by", "length.out"), 0, sequence)),
    "seq_len": (("length.out",), 1, sequence),
    **dict.fromkeys(("range", "arange"), (("start", "stop", "step"), 1, _arange)),
    "linspace": (("start", "stop", "num"), 2, _linspace),
    "rep": (("x", "times", "each"), 1, _rep),
    "rev": (("x",), 1, lambda given: given["x"][::-1]),
    **dict.fromkeys(("list", "tuple", "array"), (("x",), 1, _same)),
}


def rule_of(name: str, call: Node) -> Rule | None:
    """R's `range` is another function than Python's."""
    return None if name == "range" and call.r_dialect else _RULES.get(name)
