"""One variable of a formula: its labels, its levels, and the columns that code it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.errors import InputError, spelled
from ..._base.types import Floats
from ..language.categorical import unwrapped
from ..language.deparse import function_name, python_label, r_label
from ..language.evaluate import evaluate
from ..language.formula import Variable, parse_condition
from ..language.spelling import r_name, r_number
from ..language.syntax import Node
from ..language.values import Scope, type_of
from ..reading.columns import ColumnType, level_codes, number_of
from .times import unit_of

# R's limit for polynomial contrasts.
MAX_ORDERED_LEVELS = 95


@dataclass(frozen=True)
class Factor:
    variable: Variable
    label: str
    r_label: str
    # The columns of the data that it reads.
    inputs: tuple[str, ...]
    # As `Value.kind`.
    kind: str
    origin: str
    basis_width: int = 1
    levels: tuple[str, ...] = ()
    ordered: bool = False
    # For levels that are found privately: the name that they are counted under.
    text_column: str | None = None
    reference: str | None = None
    # Whether one more level, the last, takes every cell outside `levels`.
    pooled: bool = False
    # As `Value.spans_constant`.
    spans_constant: bool = False

    @property
    def has_levels(self) -> bool:
        return self.kind in ("text", "logical")

    @property
    def is_plain_number(self) -> bool:
        return self.kind == "number" and self.variable.source is None

    @property
    def polynomial_base(self) -> Node | None:
        """The `x` of `poly(x, k)`."""
        node = unwrapped(self.variable.node)
        if self.kind != "basis" or function_name(node.text) != "poly":
            return None
        return node.args[node.keywords.index("x" if "x" in node.keywords else "")]

    @property
    def level_count(self) -> int:
        return len(self.levels) + self.pooled

    def is_indicator(self, full: bool) -> bool:
        if self.has_levels:
            return full or not self.ordered
        return self.is_plain_number and self.origin == "logical"

    def width(self, full: bool) -> int:
        """The number of columns, with a dummy for every level if `full`, else by contrasts."""
        return max(self.level_count - (not full), 0) if self.has_levels else self.basis_width

    def with_declared(self, declared: ColumnType) -> "Factor":
        levels = declared.levels or ()
        if self.reference is not None:
            if self.reference not in levels:
                raise InputError(
                    f"The baseline of {self.label} is not in its levels. Add it there."
                )
            levels = tuple(dict.fromkeys((self.reference, *levels)))
        return replace(self, levels=levels, text_column=None)

    def with_found(self, found: Sequence[str], pooled: bool) -> "Factor":
        """Levels in alphabetical or numerical order, after the baseline if one was named."""
        if self.ordered and len(found) >= MAX_ORDERED_LEVELS:
            found, pooled = found[: MAX_ORDERED_LEVELS - 1], True
        levels = sorted(found, key=None if self.origin == "text" else _numerical_order)
        if self.reference is not None:
            levels.insert(0, self.reference)
        return replace(self, levels=tuple(dict.fromkeys(levels)), pooled=pooled)

    def names(self, full: bool) -> list[tuple[str, str]]:
        """The name of each column in Python and in R."""
        label, r = self.label, self.r_label
        if self.kind == "basis":
            numbers = range(1, self.basis_width + 1)
            return [(f"{label}[{i}]", f"{r}{i}" if len(numbers) > 1 else r) for i in numbers]
        if not self.has_levels:
            return [(label, r)]
        if self.ordered and not full:
            degrees = [".L", ".Q", ".C", *(f"^{i}" for i in range(4, self.level_count))]
            return [(f"{label}[{each}]", r + each) for each in degrees[: self.width(full)]]
        shown = [_shown(level, self.origin) for level in self.levels]
        if self.pooled:
            shown.append((_pool_name(self.levels),) * 2)
        mark = "" if full else "T."
        return [(f"{label}[{mark}{python}]", r + in_r) for python, in_r in shown[not full :]]

    def cells(self, scope: Scope) -> NDArray[Any]:
        """Numbers, or for a factor the position of each row's level, -1 if it is missing."""
        data = evaluate(self.variable.node, scope).data
        if self.kind == "logical":
            return np.nan_to_num(data, nan=-1).astype(np.intp)
        if self.kind != "text":
            return data
        if self.pooled:
            return level_codes(data, self.levels, otherwise=len(self.levels))
        return scope.codes(data, self.levels, self.label)

    def column(self, cells: NDArray[Any], offset: int, full: bool) -> Floats:
        if not self.has_levels:
            return cells[:, offset] if self.kind == "basis" else cells
        return np.append(self.coding(offset, full), np.nan)[cells]

    def coding(self, offset: int, full: bool) -> Floats:
        """What one column holds for each level."""
        if self.ordered and not full:
            return _polynomial_contrasts(self.level_count)[:, offset]
        return (np.arange(self.level_count) == offset + (not full)).astype(np.float64)


def describe(variable: Variable, types: Mapping[str, ColumnType], r_dialect: bool) -> Factor:
    """Check a variable against the types of the columns, reading no rows."""
    node = variable.node
    if variable.source is None and type_of(node.text, types).kind == "number":
        name = node.text
        return Factor(variable, name, r_name(name), (name,), "number", types[name].origin)
    inputs: list[str] = []

    def no_rows(name: str, type_: ColumnType) -> NDArray[Any]:
        inputs.append(name)
        return np.empty(0, object if type_.kind == "text" else np.float64)

    # No check depends on the rows, so this raises every error that the expression can.
    value, label = evaluate(node, Scope(types, no_rows)), python_label(node)
    unit_of(node, types)
    if value.is_constant:
        raise InputError(f"{label} is a constant. A term must read a column of the data.")
    is_private = value.kind == "text" and value.levels is None
    return Factor(
        variable,
        label,
        r_label(node, r_dialect),
        tuple(dict.fromkeys(inputs)),
        value.kind,
        value.origin,
        basis_width=value.data.shape[1] if value.kind == "basis" else 1,
        levels=("False", "True") if value.kind == "logical" else value.levels or (),
        ordered=value.ordered,
        text_column=_text_column(node, types) if is_private else None,
        reference=value.reference,
        spans_constant=value.spans_constant,
    )


def describe_condition(text: str, types: Mapping[str, ColumnType], r_dialect: bool) -> Factor:
    """Check a condition on one row. Its `cells` are 1 where it holds."""
    condition = describe(parse_condition(text, r_dialect), types, r_dialect)
    if condition.kind == "text" or condition.origin != "logical":
        raise InputError(
            f"subset must be true or false for each row, and {condition.label} is not. "
            "Write a comparison, such as age >= 18."
        )
    return condition


def check_levels(factor: Factor) -> None:
    if factor.has_levels and factor.level_count < 2:
        raise InputError(
            f"{factor.label!r} has fewer than two levels. Declare more, or leave it out."
        )
    if factor.ordered and factor.level_count > MAX_ORDERED_LEVELS:
        raise InputError(
            f"{factor.label!r} is ordered and has more than {MAX_ORDERED_LEVELS} levels. Make it "
            + spelled("unordered, as C(x, Treatment),", "unordered")
            + " or numeric."
        )


def _text_column(node: Node, types: Mapping[str, ColumnType]) -> str:
    core = unwrapped(node)
    name = python_label(core)
    while core.args and name in types:
        name = f"I({name})"
    return name


def _numerical_order(level: str) -> tuple[float, str]:
    number = number_of(level)
    return math.inf if math.isnan(number) else number, level


def _shown(level: str, origin: str) -> tuple[str, str]:
    if origin == "logical":
        return level, level.upper()
    number = number_of(level)
    if origin == "text" or not abs(number) < 1e15:
        return level, level
    return (repr(number), r_number(number)) if origin == "float" else (level, level)


def _pool_name(levels: Sequence[str]) -> str:
    name = "(other)"
    while name in levels:
        name = f"({name})"
    return name


@lru_cache(maxsize=MAX_ORDERED_LEVELS)
def _polynomial_contrasts(count: int) -> Floats:
    """Orthonormal polynomials on equally spaced levels, as R's `contr.poly`."""
    scores = np.arange(count) - (count - 1) / 2
    basis = np.full((count, count), count**-0.5)
    for degree in range(1, count):
        column, lower = scores * basis[:, degree - 1], basis[:, :degree]
        for _ in range(2):  # The second pass removes what rounding left.
            column -= lower @ (lower.T @ column)
        basis[:, degree] = column / np.linalg.norm(column)
    return basis[:, 1:]
