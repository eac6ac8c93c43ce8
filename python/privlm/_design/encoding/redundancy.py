"""The columns that the formula alone makes redundant: those for which R's `lm` gives NA.

A dummy for every level of a factor spans its contrasts and the constant. So a term spans one
*piece* for each subset of its fully coded factors, and different pieces are independent. Where an
earlier term has spanned a piece already, the later term loses as many of its last columns.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import compress, product

import numpy as np
from numpy.typing import NDArray

from ..language.categorical import unwrapped
from ..language.deparse import python_label
from ..language.syntax import Node
from .factors import Factor
from .layout import Layout, Part, Term


def without_redundancy(layout: Layout, absorbed: Sequence[Sequence[int]] = ()) -> Layout:
    """Every function of the factors in one of the `absorbed` terms counts as spanned."""
    spaces = [_space(factor) for factor in layout.factors]
    within = [{spaces[f] for f in term} for term in absorbed]
    seen: set[frozenset[Hashable]] = {frozenset()} if layout.intercept else set()
    dropped = {}
    for index, term in enumerate(layout.terms):
        if layout.starts[index] == layout.starts[index + 1]:
            continue
        if len(term) == 1 and (powers := _powers(layout.factors[term[0].factor])):
            if lost := tuple(j for j, piece in enumerate(powers) if piece in seen):
                dropped[index] = lost
            seen.update(powers, [frozenset([spaces[term[0].factor]])])
            continue
        parts = (Part(f, full or layout.factors[f].spans_constant) for f, full in term)
        slowest_first = tuple(sorted(parts, reverse=True))
        fixed = frozenset(spaces[f] for f, full in slowest_first if not full)
        # A lone level is the constant, and has no contrasts.
        free = [spaces[f] for f, full in slowest_first if full and layout.factors[f].width(False)]
        if len(fixed) < sum(not full for _, full in slowest_first):
            continue  # x:I(x) is a square, which no piece stands for.
        choices = product((False, True), repeat=len(free))
        pieces = [fixed.union(compress(free, chosen)) for chosen in choices]
        spanned = [piece in seen or any(piece <= each for each in within) for piece in pieces]
        seen.update(pieces)
        if any(spanned):
            dropped[index] = _last_columns(layout, slowest_first, np.array(spanned))
    return replace(layout, dropped=dropped) if dropped else layout


def _space(factor: Factor) -> Hashable:
    """The same for `g`, `C(g)` and `relevel(g, "b")`, whose columns span one space."""
    if factor.is_plain_number:
        return factor.label, False
    name = _name(factor.variable.node)
    return (name, frozenset(factor.levels), factor.text_column) if factor.has_levels else name


def _name(node: Node) -> tuple[str, bool]:
    core = unwrapped(node)
    return python_label(core), bool(core.args)


def _powers(factor: Factor) -> list[frozenset[Hashable]]:
    """A piece for each column of `poly(x, k)` or `I(x^k)`, of which the first power is `x`."""
    node = unwrapped(factor.variable.node)
    if (base := factor.polynomial_base) is not None:
        degrees = [str(degree) for degree in range(1, factor.basis_width + 1)]
    elif factor.kind == "number" and node.kind == "binary" and node.text == "^":
        base, degrees = node.args[0], [python_label(node.args[1])]
    else:
        return []
    return [frozenset([_name(base) if each == "1" else (_name(base), each)]) for each in degrees]


def _last_columns(layout: Layout, parts: Term, spanned: NDArray[np.bool_]) -> tuple[int, ...]:
    """The columns of a term that the earlier ones, with the spanned pieces, combine to.

    Along one factor, split the spanned space into A, constant in it, and B, its contrasts. The
    vectors that end at its last level span A + B in the other factors; those that end at a middle
    level, B; and those that end at the first, A ∩ B.
    """
    redundant = spanned.reshape(1, -1)
    for f, full in parts:
        width = layout.factors[f].width(full)
        if full and width > 1:
            a, b = np.split(redundant, 2, axis=1)
            by_level = [a & b, *[b] * (width - 2), a | b]
        else:
            by_level = [redundant] * width
        redundant = np.stack(by_level, axis=1).reshape(len(redundant) * width, -1)
    return tuple(np.flatnonzero(redundant).tolist())
