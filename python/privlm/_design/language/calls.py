"""Match and check the arguments of one call or operator in a formula."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.errors import InputError, spelled, suggestion
from ..._base.types import Floats
from ..reading.columns import finite
from .deparse import function_name, keyword_name, python_label
from .syntax import Node
from .values import Scope, Value

_MAX_RANGE = 10_000


@dataclass(frozen=True)
class Arguments:
    node: Node
    scope: Scope
    _evaluate: Callable[[Node, Scope], Value]

    def error(self, problem: str) -> InputError:
        return InputError(f"In {python_label(self.node)}: {problem}")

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
        """The members of `[a, b]`, `c(a, b)` or `1:5`."""
        if node.kind in ("list", "group") or (
            node.kind == "call" and function_name(node.text) == "c"
        ):
            return [member for arg in node.args for member in self.constants(arg)]
        if node.kind == "binary" and node.text == ":":
            first, last = (self.whole(arg, -_MAX_RANGE, _MAX_RANGE) for arg in node.args)
            step = 1 if last >= first else -1
            return list(range(first, last + step, step))
        return [self.constant(node)]

    def reals(self, node: Node) -> Floats:
        members = self.constants(node)
        if any(isinstance(member, str) or member != member for member in members):
            raise self.error(f"{python_label(node)} must hold numbers.")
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


def _is_null(node: Node) -> bool:
    return node.kind == "name" and node.text in ("NULL", "None")
