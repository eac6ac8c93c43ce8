"""Chosen columns that may only stand in for a rival: a close correlate that the search missed."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from .._base.outcomes import Selection
from .._base.types import Floats
from .._queries.screening import Scores
from . import search_tuning as tuning
from .discoveries import variance_inflation
from .frame import Frame
from .probing import Probing
from .score_law import pick_scale
from .search import Search

_OPEN_GROUPS = "A group's signal may also lie in a correlated column that screening left out."
_STAND_INS = (
    "A candidate above the cutoff is not selected if a close correlate, which screening left out, "
    "could be the signal instead."
)


def without_stand_ins(
    selection: Selection, search: Search, frame: Frame, given: Collection[int]
) -> Selection:
    """Take out each discovery for which a column left out could be the signal instead.

    The two make a group, if the budget can name that rival. The columns `given` were not searched
    for, and are not doubted. Spends all that remains.
    """
    law, data = search.column_law, search.data
    if len(frame.columns) == data.p:
        return selection
    doubted = [column for column in selection.selected if column not in given]
    groups, stand_ins = [set(group) for group in selection.groups], []
    if doubted:
        scores, probes = _rivalled(search, frame, doubted, tuning.RIVAL_LOOK, tuning.LEAST_RIVAL)
        stand_ins = [doubted[probe] for probe in probes]
        scale = pick_scale(data.remaining / max(len(probes), 1))
        for probe in probes:
            if rival := scores.pick_rival(probe, scale, law.threshold(scale)):
                groups.append({doubted[probe], *rival})
    notes = [_OPEN_GROUPS] * bool(groups) + [_STAND_INS] * bool(stand_ins)
    selected = tuple(column for column in selection.selected if column not in stand_ins)
    return replace(
        selection, selected=selected, groups=_merged(groups), notes=(*selection.notes, *notes)
    )


def possible_stand_ins(search: Search, frame: Frame, doubted: Sequence[int]) -> list[int]:
    """Those of the `doubted` columns that have a rival. Spends all that remains."""
    if not doubted or len(frame.columns) == search.data.p:
        return []
    probes = _rivalled(search, frame, doubted, 1.0, tuning.LEAST_RIVAL_TO_FIT)[1]
    return [doubted[probe] for probe in probes]


def _rivalled(
    search: Search, frame: Frame, doubted: Sequence[int], share: float, least: float
) -> tuple[Scores, list[int]]:
    """The scores on the doubted columns, and the positions of those that have a rival.

    This takes a `share` of what remains. A rival's partial correlation is at least `least`.
    """
    law, data = search.column_law, search.data
    scale = pick_scale(data.remaining / len(doubted))
    scores = Probing(data, frame, law, doubted, partial=True).scores(scale, weight=0.0)
    closest = scores.highest_of_each(share * data.remaining)
    chance = law.by_chance(0.5 / law.tests) + closest.sd
    bars = np.maximum(law.at_correlation(_closeness(search, frame, doubted, least)), chance)
    return scores, np.flatnonzero(closest.value > bars).tolist()


def _closeness(search: Search, frame: Frame, columns: Sequence[int], least: float) -> Floats:
    """The correlation with each discovery from which the search could have missed a true rival.

    A signal with partial correlation c would have left (1 − c²)/c times the discovery's own
    correlation in the residual. Scores do not take a rival less its fit on the model, which
    dilutes both correlations by about as much as the discovery's variance is inflated.
    """
    at, first, law = frame.coordinates(columns), int(frame.scaling.intercept), search.law
    slopes = frame.whitening[first:]
    dilution = variance_inflation(slopes @ slopes.T)[np.subtract(at, first)] ** tuning.DILUTION
    own = np.abs(frame.coefficients[at]) / np.linalg.norm(frame.whitening[at], axis=1)
    scales = np.interp(search.finest_scale, (0.0, law.sd), tuning.MISSABLE)
    missable = scales * search.finest_scale / law.per_correlation * frame.residual_spread
    ratio = dilution * missable / np.maximum(own, 1e-150)
    return np.maximum(2 / (np.hypot(ratio, 2) + ratio), least / dilution)


def _merged(groups: list[set[int]]) -> tuple[tuple[int, ...], ...]:
    """With those that share a column joined."""
    apart: list[set[int]] = []
    for group in groups:
        joined = group.union(*(other for other in apart if other & group))
        apart = [*(other for other in apart if not other & group), joined]
    return tuple(tuple(sorted(group)) for group in apart)
