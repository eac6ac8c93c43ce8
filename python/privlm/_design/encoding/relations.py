"""How a model's columns are related by the formula alone. No row is read."""

from collections.abc import Hashable

from ..language.categorical import core_label, unwrapped
from ..language.deparse import python_label
from .factors import Factor
from .layout import Layout

_WHOLE_POWERS = {str(power): power for power in range(2, 7)}


def exclusive_dummies(layout: Layout) -> tuple[tuple[int, ...], ...]:
    """The dummies of each term that has several. No row has more than one of them."""
    indicators = layout.indicators()
    return tuple(block for block in layout.blocks() if block[0] in indicators)


def products(layout: Layout) -> dict[int, tuple[int, ...]]:
    """For each column that is a product or a power of others: those, with repeats."""
    spans = list(layout.spans())
    if all(len(term) == 1 and layout.factors[term[0].factor].is_plain_number for term, _ in spans):
        return {}
    parts = {
        column: [
            atom
            for (f, full), offset in layout.recipe(column)
            for atom in _atoms(layout.factors[f], offset, full)
        ]
        for column in range(layout.p)
    }
    alone = {atoms[0]: column for column, atoms in parts.items() if len(atoms) == 1}
    return {
        column: tuple(alone[atom] for atom in atoms)
        for column, atoms in parts.items()
        if len(atoms) > 1 and all(atom in alone for atom in atoms)
    }


def _atoms(factor: Factor, offset: int, full: bool) -> list[Hashable]:
    """Names for what one of a factor's columns is the product of."""
    if factor.is_plain_number:
        return [factor.label]
    if factor.has_levels and factor.is_indicator(full):
        return [(factor.label, offset + (not full))]
    node = unwrapped(factor.variable.node)
    if (base := factor.polynomial_base) is not None:
        return [core_label(base)] * (offset + 1)
    if factor.kind != "number":
        return [(factor.label, offset, full)]
    if node.kind == "binary" and node.text in ("*", "^"):
        left, right = map(core_label, node.args)
        if node.text == "*":
            return [left, right]
        if right in _WHOLE_POWERS:
            return [left] * _WHOLE_POWERS[right]
    return [python_label(node)]
