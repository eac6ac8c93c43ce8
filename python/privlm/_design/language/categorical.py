"""The functions of a formula that make factors."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..._base.errors import spelled, suggestion
from ..reading.columns import text_of, type_with_levels
from .calls import Arguments
from .deparse import function_name, python_label
from .syntax import Node
from .values import Value, is_missing

_TREATMENT = ("Treatment", "contr.treatment")
_POLYNOMIAL = ("Poly", "contr.poly")


def _factor(arguments: Arguments) -> Value:
    first = ("contrasts", "levels") if arguments.node.text == "C" else ("levels",)
    bound = arguments.bind("x", *first, "labels", "ordered", "reference")
    factor = _as_factor(arguments, bound["x"])
    if "levels" in bound:
        label = python_label(bound["x"])
        declared = type_with_levels(label, arguments.constants(bound["levels"]))
        texts = arguments.scope.within(factor.data, declared.levels or (), label)
        factor = Value("text", texts, declared.levels, factor.ordered, declared.origin)
    if "labels" in bound:
        factor = _relabelled(arguments, factor, bound["labels"])
    by_default = factor.ordered or arguments.node.text.endswith("ordered")
    factor = replace(factor, ordered=arguments.flag(bound.get("ordered"), by_default))
    if "contrasts" in bound:
        factor = _with_contrasts(arguments, factor, bound["contrasts"])
    if "reference" in bound:
        factor = _with_reference(arguments, factor, text_of(arguments.constant(bound["reference"])))
    return factor


def _as_factor(arguments: Arguments, node: Node) -> Value:
    x = arguments.single(node)
    if x.is_constant:
        raise arguments.error("a factor needs a column of the data.")
    if x.kind == "text":
        return x
    levels = ("False", "True") if x.kind == "logical" else None
    return Value("text", x.texts(), levels, origin=x.origin)


def _as_character(arguments: Arguments) -> Value:
    return Value("text", _as_factor(arguments, arguments.bind("x")["x"]).data, origin="text")


def _relabelled(arguments: Arguments, factor: Value, node: Node) -> Value:
    labels = type_with_levels(python_label(node), arguments.constants(node))
    if factor.levels is None or len(factor.levels) != len(labels.levels or ()):
        raise arguments.error("give the levels too, and one label for each.")
    codes = arguments.scope.codes(factor.data, factor.levels, python_label(node))
    texts = np.array([*(labels.levels or ()), None], dtype=object)[codes]
    return Value("text", texts, labels.levels, factor.ordered, labels.origin)


def _with_contrasts(arguments: Arguments, factor: Value, node: Node) -> Value:
    if node.text in _POLYNOMIAL and not node.args:
        return replace(factor, ordered=True)
    if node.text not in _TREATMENT or len(node.args) > 1:
        raise arguments.error(
            "only treatment and polynomial contrasts are available. Choose a baseline with "
            + spelled("C(g, Treatment('a'))", 'relevel(g, ref = "a")')
            + ", and test other contrasts after fitting."
        )
    if node.args:
        return _with_reference(arguments, factor, text_of(arguments.constant(node.args[0])))
    return replace(factor, ordered=False)


def _relevel(arguments: Arguments) -> Value:
    bound = arguments.bind("x", "ref", required=2)
    factor, reference = _as_factor(arguments, bound["x"]), arguments.constant(bound["ref"])
    if not isinstance(reference, str):
        if factor.levels is None:
            raise arguments.error("the levels are private, so name the baseline in quotes.")
        reference = factor.levels[arguments.whole(bound["ref"], 1, len(factor.levels)) - 1]
    return _with_reference(arguments, factor, reference)


def _with_reference(arguments: Arguments, factor: Value, reference: str | None) -> Value:
    if reference is None:
        raise arguments.error("the baseline cannot be a missing value.")
    if factor.origin == "logical":
        reference = reference.capitalize()
    if factor.levels is None:
        return replace(factor, ordered=False, reference=reference)
    if reference not in factor.levels:
        raise arguments.error(
            f"{reference!r} is not a level. {suggestion(reference, factor.levels)}"
        )
    return replace(factor, ordered=False, levels=tuple(dict.fromkeys((reference, *factor.levels))))


def _cut(arguments: Arguments) -> Value:
    bound = arguments.bind(
        "x", "breaks", "labels", "include.lowest", "right", "ordered_result", required=2
    )
    x, breaks = arguments.numeric(bound["x"]), np.unique(arguments.reals(bound["breaks"]))
    if len(breaks) < 2 or x.is_constant:
        raise arguments.error(
            "a number of intervals would need the range of all rows. Write out the breaks, as in "
            + spelled("cut(x, [0, 18, 65, 120]).", "cut(x, c(0, 18, 65, 120)).")
        )
    right = arguments.flag(bound.get("right"), default=True)
    closed = arguments.flag(bound.get("include.lowest"))
    levels = _interval_names(breaks.tolist(), right, closed)
    codes = np.searchsorted(breaks, x.data, side="left" if right else "right") - 1
    if closed:
        codes[x.data == breaks[0 if right else -1]] = 0 if right else len(levels) - 1
    # Below, above and missing all land on one of the two trailing Nones.
    texts = np.array([*levels, None, None], dtype=object)[codes]
    factor = Value("text", texts, levels, arguments.flag(bound.get("ordered_result")), "text")
    if "labels" not in bound:
        return factor
    if bound["labels"].kind == "name" and arguments.constant(bound["labels"]) is False:
        return Value("number", np.where(is_missing(factor), np.nan, codes + 1.0), origin="integer")
    return _relabelled(arguments, factor, bound["labels"])


def _interval_names(breaks: list[float], right: bool, closed: bool) -> tuple[str, ...]:
    """R's labels, with the fewest digits from three that tell the breaks apart."""
    for digits in range(3, 18):
        ends = [f"{end:.{digits}g}".replace("inf", "Inf") for end in breaks]
        if len(set(ends)) == len(ends):
            break
    ends = [" Inf" if end == "Inf" else end for end in ends]
    names = [f"({a},{b}]" if right else f"[{a},{b})" for a, b in pairwise(ends)]
    if closed and right:
        names[0] = "[" + names[0][1:]
    elif closed:
        names[-1] = names[-1][:-1] + "]"
    return tuple(names)


def _interaction(arguments: Arguments) -> Value:
    """One factor of the combinations. Its levels are found privately, as few may occur."""
    if not arguments.node.args or any(arguments.node.keywords):
        raise arguments.error("give unnamed factors, as in interaction(a, b).")
    factors = [_as_factor(arguments, node) for node in arguments.node.args]
    present = ~np.any([is_missing(factor) for factor in factors], axis=0)
    texts = np.full(len(present), None, dtype=object)
    rows = zip(*(factor.data[present] for factor in factors), strict=True)
    texts[present] = [".".join(map(_escaped, row)) for row in rows]
    return Value("text", texts, origin="text")


def _escaped(level: str) -> str:
    """Keeps ("a.b", "c") apart from ("a", "b.c")."""
    return level.replace("\\", "\\\\").replace(".", "\\.")


def unwrapped(node: Node) -> Node:
    """The `x` of `C(x)` and its like."""
    while node.kind == "group" or (node.kind == "call" and function_name(node.text) in _WRAPPERS):
        keyword = "x" if "x" in node.keywords else ""
        if keyword not in node.keywords:
            break
        node = node.args[node.keywords.index(keyword)]
    return node


def core_label(node: Node) -> str:
    """The same for `g` and `C(g)`."""
    return python_label(unwrapped(node))


# These change how a column's levels are coded, but not which levels it has.
_WRAPPERS = ("factor", "as.factor", "ordered", "as.ordered", "relevel", "as.character", "I")
FUNCTIONS: dict[str, Callable[[Arguments], Value]] = {
    **dict.fromkeys(("factor", "as.factor", "ordered", "as.ordered"), _factor),
    "as.character": _as_character,
    "relevel": _relevel,
    "cut": _cut,
    "interaction": _interaction,
}
