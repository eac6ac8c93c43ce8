"""Factors that are controlled for and not reported, and the written ones that could join them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from .._base.errors import InputError, spelled
from .encoding.factors import Factor, describe
from .encoding.layout import Layout, Part
from .language.categorical import core_label, unwrapped
from .language.formula import Formula, Variable
from .language.syntax import Node, branch
from .reading.columns import ColumnType
from .structure import Structure


@dataclass(frozen=True)
class Control:
    """A factor after `|`, or one that is a term of its own and part of no other."""

    # What `Design.level_counts` knows it by.
    name: str
    # Empty if they are private.
    levels: tuple[str, ...]
    written: bool
    absorbed: bool


def name_of(factor: Factor) -> str:
    return factor.text_column or factor.label


def as_factor(variable: Variable, types: Mapping[str, ColumnType], r_dialect: bool) -> Factor:
    """A variable of any type as an unordered factor, under its own label."""
    factor = describe(variable, types, r_dialect)
    if factor.kind == "basis":
        raise InputError(f"{factor.label} is not a factor. Write it before the |.")
    if factor.kind != "text":
        wrapped = Variable(branch("call", "C", (variable.node,)), f"C({factor.label})")
        levelled = describe(wrapped, types, r_dialect)
        factor = replace(levelled, label=factor.label, r_label=factor.r_label)
    return replace(factor, ordered=False)


def lone_terms(formula: Formula, factors: Mapping[int, Factor]) -> list[int]:
    """The terms that are one factor with levels, which no other term holds."""
    cores = {
        at: core_label(each.variable.node) for at, each in factors.items() if each.kind == "text"
    }
    uses = Counter(cores.get(position) for term in formula.terms for position in term)
    return [
        index
        for index, term in enumerate(formula.terms)
        if len(term) == 1 and term[0] in cores and uses[cores[term[0]]] == 1
    ]


def absorbing_term(formula: Formula, index: int) -> Formula:
    """The formula with a term of one factor moved after `|`."""
    term = formula.terms[index]
    return replace(
        _without_terms(formula, {index}),
        absorbed=(*formula.absorbed, formula.variables[term[0]]),
        absorbed_terms=(*formula.absorbed_terms, term),
    )


def beside_columns(
    formula: Formula, types: Mapping[str, ColumnType], structure: Structure, r_dialect: bool
) -> Formula:
    """`.` reaches neither the unit nor the weights, and the unit as a factor is absorbed."""
    own = {Node("column", name) for name in (structure.unit, structure.weights) if name}
    if not own:
        return formula
    reached = {
        index
        for index, term in enumerate(formula.terms)
        if index not in formula.written and any(formula.variables[v].node in own for v in term)
    }
    formula = _without_terms(formula, reached)
    for index, term in reversed(list(enumerate(formula.terms))):
        variable = formula.variables[term[0]]
        is_unit = len(term) == 1 and is_column(variable, structure.unit)
        if is_unit and describe(variable, types, r_dialect).kind == "text":
            formula = absorbing_term(formula, index)
    if structure.family != "gaussian" and any(
        is_column(v, structure.unit) for v in formula.absorbed
    ):
        raise InputError(
            f"A {structure.family} model cannot have an effect for each unit, since it would have "
            f"to release them. Leave {structure.unit} out of the formula, or fit a linear model."
        )
    return formula


def control_of(factor: Factor, written: bool, absorbed: bool) -> Control:
    levels = factor.levels if factor.text_column is None else ()
    return Control(name_of(factor), levels, written, absorbed)


def with_levels_kept(
    factor: Factor, found: Mapping[str, Sequence[str]], pooled: frozenset[str]
) -> Factor:
    name = name_of(factor)
    if name not in found:
        return factor
    return replace(factor, levels=tuple(found[name]), pooled=name in pooled)


def with_dummies(layout: Layout, factors: Sequence[Factor]) -> Layout:
    """The layout, and after it the dummies of absorbed factors."""
    if not factors:
        return layout
    terms = ((Part(len(layout.factors) + k, full=False),) for k in range(len(factors)))
    return replace(layout, factors=(*layout.factors, *factors), terms=(*layout.terms, *terms))


def is_column(variable: Variable, name: str | None) -> bool:
    core = unwrapped(variable.node)
    return core.kind in ("name", "column") and core.text == name


def identifier_in_model(unit: str) -> InputError:
    argument = spelled(f"unit={unit!r}", f"unit = {unit}")
    return InputError(
        f"{unit!r} identifies the units, whose identifiers must not affect or appear in a result. "
        f"For an effect of each unit, write y ~ x | {unit} with {argument}."
    )


def _without_terms(formula: Formula, indexes: set[int]) -> Formula:
    kept = [index for index in range(len(formula.terms)) if index not in indexes]
    return replace(
        formula,
        terms=[formula.terms[index] for index in kept],
        written=frozenset(new for new, old in enumerate(kept) if old in formula.written),
    )
