"""The declared levels on which a layout's other columns rest, and how to do without empty ones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from .layout import Layout

# Each costs a pass over the rows, and more would spread the budget too thin to tell.
_MOST_BASELINES = 12


@dataclass(frozen=True)
class Baseline:
    """A level that has no column. If it has no rows, the columns that remain are collinear."""

    # The factor's label, under which its levels are counted.
    name: str
    # The baseline, and then the levels that could stand in for it, in order of preference.
    levels: tuple[str, ...]
    # Polynomial contrasts rest on every level, and give way to dummies if any is empty.
    polynomial: bool = False
    # Whether it is the last level, left out of a dummy for every level as redundant.
    last: bool = False


def baselines_of(layout: Layout, written: frozenset[int]) -> tuple[Baseline, ...]:
    """Those of factors with over two declared levels, the `written` terms' first."""
    baselines: dict[tuple[int, bool], Baseline] = {}
    for index in sorted(range(len(layout.terms)), key=lambda index: index not in written):
        for f, full in layout.terms[index]:
            factor = layout.factors[f]
            if factor.text_column is not None or factor.level_count < 3 or (f, full) in baselines:
                continue
            if not full:
                baselines[f, full] = Baseline(factor.label, factor.levels, factor.ordered)
            elif index in layout.dropped:
                baselines[f, full] = Baseline(factor.label, factor.levels[::-1], last=True)
        if len(baselines) >= _MOST_BASELINES:
            break
    return tuple(baselines.values())[:_MOST_BASELINES]


def with_baselines(layout: Layout, moved: Mapping[Baseline, str]) -> Layout:
    """Each stand-in trades places with its baseline, so that other columns keep theirs."""
    factors = list(layout.factors)
    places = {factor.label: f for f, factor in enumerate(factors) if factor.has_levels}
    for baseline, stand_in in sorted(moved.items(), key=lambda pair: not pair[0].last):
        factor = factors[places[baseline.name]]
        levels, end = list(factor.levels), -1 if baseline.last else 0
        levels[factor.levels.index(stand_in)], levels[end] = levels[end], stand_in
        factors[places[baseline.name]] = replace(factor, levels=tuple(levels), ordered=False)
    return replace(layout, factors=tuple(factors))
