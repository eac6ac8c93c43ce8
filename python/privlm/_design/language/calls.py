"""Match and check the arguments of one call or operator in a formula."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base.errors import InputError, spelled, suggestion
from ..._base.types import Floats
from ..reading.columns import NUMBER, finite
from . import vectors
from .deparse import brief_label, function_name, keyword_name, python_label
from .syntax import Node
from .values import LOGICALS, NUMBERS, Scope, Value, written_out

_ARITHMETIC = ("+", "-", "*", "/", "^", "%%", "%/%")
_OF_EACH_MEMBER = ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "round", "as.Date")


@dataclass(frozen=True)
class Arguments:
    node: Node
    scope: Scope
    _evaluate: Callable[[Node, Scope], Value]

    def error(self, problem: str) -> InputError:
        return InputError(f"In {brief_label(self.node)}: {problem}")

    def bind(self, *parameters: str, required: int = 1) -> dict[str, Node]:
        """Arguments by parameter. Unnamed ones fill the parameters left over, in order."""
        bound: dict[str, Node] = {}
        pairs = list(zip(map(keyword_name, self.node.keywords), self.node.args, strict=True))
        for keyword, arg in sorted(pairs, key=lambda pair: not pair[0]):
            free = [parameter for parameter in parameters if parameter not in bound]
            if not free:
                raise self.error(f"too many arguments. It takes {', '.join(parameters)}.")
            if keyword and keyword not in free:
                raise self.error(f"cannot use {keyword!r} here. {suggestion(keyword, free)}")
            bound[keyword or free[0]] = arg
        for parameter in parameters[:required]:
            if parameter not in bound:
                raise self.error(f"the argument {parameter!r} is missing.")
        return {
            key: arg
            for key, arg in bound.items()
            if not _is_null(arg) or key in parameters[:required]
        }

    def value(self, node: Node) -> Value:
        return self._evaluate(node, self.scope)

    def single(self, node: Node) -> Value:
        value = self.value(node)
        if value.kind == "basis":
            raise self.error(f"{python_label(node)} has several columns. Make it a term by itself.")
        return value

    def numeric(self, node: Node) -> Value:
        value = self.single(node)
        if not value.is_numeric:
            raise self.error(not_numeric(python_label(node)))
        return value

    def numbers(self, result: Any) -> Floats:
        """A result, missing where it is not finite. That is an error only for a constant."""
        numbers = finite(result)
        if numbers.ndim == 0 and np.isnan(numbers):
            raise self.error("the result is not a finite number. Check its constants.")
        return numbers

    def constant(self, node: Node) -> Any:
        known = (self.scope.types, LOGICALS, NUMBERS)
        if node.kind == "name" and not any(node.text in names for names in known):
            raise self.error(written_out(node.text))
        value = self.single(node)
        if not value.is_constant:
            raise self.error(f"{python_label(node)} must be written out, not read from the data.")
        item = value.data.item()
        if value.kind == "text" or not np.isfinite(item):
            return item
        if value.kind == "logical":
            return bool(item)
        return int(item) if value.origin == "integer" and item.is_integer() else item

    def constants(self, node: Node) -> list[Any]:
        """The members of `[a, b]`, `c(a, b)`, `1:5`, `seq(...)`, or of arithmetic on such."""
        if not _is_list(node):
            return [self.constant(node)]
        if _is_written_list(node):
            members: list[Any] = []
            for arg in node.args:
                members += self.constants(arg)
                self._by_rule(vectors.check_length, len(members))
            return members
        if node.kind == "binary" and node.text == ":":
            first, last = ([self.constant(arg)] for arg in node.args)
            return list(self._by_rule(vectors.sequence, {"from": first, "to": last}))
        if rule := _rule_of(node):
            parameters, required, make = rule
            bound = replace(self, node=node).bind(*parameters, required=required)
            given = {parameter: self.constants(arg) for parameter, arg in bound.items()}
            return list(self._by_rule(make, given))
        return self._of_each_member(node)

    def _by_rule(self, rule: Callable[[Any], Any], given: Any) -> Any:
        try:
            return rule(given)
        except (ValueError, OverflowError) as problem:
            raise self.error(str(problem)) from None

    def _of_each_member(self, node: Node) -> list[Any]:
        """An operation on lists, evaluated as if they were columns."""
        if function_name(node.text) == "as.Date":
            dates = self.constants(replace(self, node=node).bind("x")["x"])
            return [self.constant(replace(node, args=(Node("string", f"{d}"),))) for d in dates]
        lists = {python_label(arg): self.reals(arg) for arg in node.args if _is_list(arg)}
        length = max(map(len, lists.values()))
        if any(len(members) not in (1, length) for members in lists.values()):
            raise self.error(f"the lists in {brief_label(node)} differ in length.")
        args = tuple(
            Node("column", python_label(arg))
            if _is_list(arg)
            else Node("number", str(float(self.reals(arg)[0])))
            for arg in node.args
        )
        scope = Scope(dict.fromkeys(lists, NUMBER), lambda name, _: lists[name])
        numbers = self._evaluate(replace(node, args=args), scope).data.tolist()
        return [int(number) if number.is_integer() else number for number in numbers]

    def reals(self, node: Node) -> Floats:
        members = self.constants(node)
        if any(isinstance(member, str) or member != member for member in members):
            raise self.error(f"{brief_label(node)} must hold numbers.")
        return np.array(members, dtype=np.float64)

    def whole(self, node: Node, low: int, high: int) -> int:
        number = self.constant(node)
        if isinstance(number, str) or not low <= number <= high or number != int(number):
            raise self.error(f"{python_label(node)} must be a whole number from {low} to {high}.")
        return int(number)

    def flag(self, node: Node | None, default: bool = False) -> bool:
        return default if node is None else bool(self.whole(node, 0, 1))


def not_numeric(label: str) -> str:
    conversion = spelled("float(...)", "as.numeric(...)")
    return (
        f"{label!r} is text or a factor, where a number is needed. Give the column a numeric "
        f"type, wrap it in {conversion}, or compare it with a level, as in I(g == 'a')."
    )


def _is_written_list(node: Node) -> bool:
    return node.kind in ("list", "group") or (
        node.kind == "call" and function_name(node.text) == "c"
    )


def _rule_of(node: Node) -> vectors.Rule | None:
    return vectors.rule_of(function_name(node.text), node) if node.kind == "call" else None


def _is_list(node: Node) -> bool:
    if node.kind == "call":
        passes_on = function_name(node.text) in _OF_EACH_MEMBER
    else:
        passes_on = node.kind == "group" or node.text in _ARITHMETIC
    if passes_on:
        return any(map(_is_list, node.args))
    is_range = node.kind == "binary" and node.text == ":"
    return is_range or _is_written_list(node) or _rule_of(node) is not None


def _is_null(node: Node) -> bool:
    return node.kind == "name" and node.text in ("NULL", "None")
