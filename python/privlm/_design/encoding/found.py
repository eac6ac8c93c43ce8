"""A layout with the levels that were found privately in place of their placeholders."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace

from .factors import Factor
from .layout import Layout

# Interactions of levels found privately may add this many columns, or this share of the most that
# there is room for. Nobody could foresee their number, so it must stay well within memory.
_FOUND_INTERACTIONS, _FOUND_INTERACTIONS_SHARE = 1000, 0.1


def widest_layout(
    whole: Layout, limit: int, found: Mapping[str, Sequence[str]], pooled: frozenset[str]
) -> tuple[Layout, list[str]]:
    """Keep as many levels of each text column as the limits allow, and pool the rest."""

    def settled(factor: Factor, keep: int) -> Factor:
        if factor.text_column is None:
            return factor
        levels = list(found.get(factor.text_column, ()))
        return factor.with_found(levels[:keep], factor.text_column in pooled or len(levels) > keep)

    def keeping(keep: int) -> Layout:
        factors = tuple(settled(factor, keep) for factor in whole.factors)
        return replace(whole, factors=factors)

    def is_too_wide(keep: int) -> bool:
        layout = keeping(keep)
        added = _interaction_columns(layout) - _interaction_columns(whole)
        room = max(_FOUND_INTERACTIONS, _FOUND_INTERACTIONS_SHARE * limit)
        return layout.p > limit or added > room

    names = list(dict.fromkeys(f.text_column for f in whole.factors if f.text_column is not None))
    most = max(len(found.get(name, ())) for name in names)
    if not is_too_wide(most):
        return keeping(most), []
    # Keeping none leaves a baseline and a pool at most, which was checked at the start.
    keep = bisect_right(range(1, most), False, key=is_too_wide)
    cut = ", ".join(name for name in names if len(found.get(name, ())) > keep)
    return keeping(keep), [
        f"The levels found would make too many columns, so only the {keep} most common of "
        f"{cut} are kept apart, and the rest are pooled."
    ]


def found_baselines(layout: Layout) -> dict[str, str]:
    contrasted = (layout.factors[f] for term in layout.terms for f, full in term if not full)
    return {
        factor.text_column: factor.levels[0]
        for factor in contrasted
        if factor.text_column is not None and factor.levels and not factor.ordered
    }


def _interaction_columns(layout: Layout) -> int:
    return sum(layout.width(index) for index, term in enumerate(layout.terms) if len(term) > 1)
