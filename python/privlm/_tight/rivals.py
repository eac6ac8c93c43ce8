"""Chosen columns that may only stand in for a rival: a close correlate that the search missed.

Each is made into a probe, on which its own score is compared with the best of the columns left out.
That measures how close they are as the search saw them, whatever the columns' shapes.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, roots_hermitenorm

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
_NODES, _NODE_WEIGHTS = roots_hermitenorm(7)  # for averaging over a standard normal


@dataclass(frozen=True)
class _Look:
    """One entry for each doubted column."""

    scores: Scores
    rivals: Floats  # the noisy score of its best rivals
    chances: Floats  # that it stands in for one


def without_stand_ins(
    selection: Selection, search: Search, frame: Frame, given: Collection[int], fdr: float
) -> Selection:
    """Take out the likeliest stand-ins, until those expected among the rest are within `fdr`.

    Each makes a group with its rival, if the budget can name that. The columns `given` were not
    searched for, and are not doubted. Spends all that remains.
    """
    if len(frame.columns) == search.data.p:
        return selection
    doubted = [column for column in selection.selected if column not in given]
    groups, stand_ins = [set(group) for group in selection.groups], []
    if doubted:
        look = _look(search, frame, doubted, tuning.RIVAL_LOOK)
        probes = _beyond(look.chances, fdr)
        stand_ins = [doubted[probe] for probe in probes]
        groups += [{doubted[probe], rival} for probe, rival in _named(search, look, probes)]
    notes = [_OPEN_GROUPS] * bool(groups) + [_STAND_INS] * bool(stand_ins)
    selected = tuple(column for column in selection.selected if column not in stand_ins)
    return replace(
        selection, selected=selected, groups=_merged(groups), notes=(*selection.notes, *notes)
    )


def possible_stand_ins(search: Search, frame: Frame, doubted: Sequence[int]) -> list[int]:
    """The `doubted` columns whose intervals must allow for a rival. Spends all that remains."""
    if not doubted or len(frame.columns) == search.data.p:
        return []
    chances = _look(search, frame, doubted, 1.0).chances
    return [doubted[probe] for probe in _beyond(chances, tuning.STAND_INS_TO_FIT)]


def _beyond(chances: Floats, most: float) -> list[int]:
    """The fewest positions without which the mean chance is at most `most`."""
    order = np.argsort(chances)
    return sorted(order[np.cumsum(chances[order] - most) > 0].tolist())


def _look(search: Search, frame: Frame, doubted: Sequence[int], share: float) -> _Look:
    """Takes a `share` of what remains.

    Let a column score s in the search, and a rival c times that. Were the rival the signal, it
    would have scored s/c. The odds that noise b picked the column all the same fall as
    exp(−(1/c − 1)·s/b).
    """
    law, data = search.law, search.data
    at, first = frame.coordinates(doubted), int(frame.scaling.intercept)
    jumps, slopes = frame.jump_sizes()[at], frame.whitening[first:]
    widths, is_cut = np.maximum(jumps, tuning.RIVAL_WIDTH), (jumps > 0) & (not law.standardized)
    effects = np.abs(frame.coefficients[at]) / np.linalg.norm(frame.whitening[at], axis=1)
    # A score on the response, for each unit of score on the column's probe.
    gains = tuning.PROBE_SLOPE * law.probe * effects / frame.residual_spread * widths
    sampling = tuning.RIVAL_SAMPLING * np.where(is_cut, law.largest_sd, law.sd)
    noises = np.hypot(search.finest_scale, sampling) / np.maximum(gains, 1e-9)
    # Scores do not take a rival less its fit on the model, so near the model it looks too close.
    dilution = variance_inflation(slopes @ slopes.T)[np.subtract(at, first)] ** tuning.DILUTION

    keep = (1 - share) * data.remaining
    probing = Probing(data, frame, search.column_law, doubted, True, widths)
    scores = probing.comparable(is_cut, tuning.RIVAL_CENTRING * share * data.remaining)
    own = scores.own_scores((data.remaining - keep) / 2)
    # Softness adds to the rivals' score, and must not make unrelated columns look close.
    softness = np.minimum(tuning.RIVAL_SOFTNESS * noises, tuning.MOST_SOFTNESS * own.value)
    rivals = scores.rival_scores(softness, tuning.RIVALS, data.remaining - keep)
    errors = _NODES[:, None] * own.sd / math.sqrt(2)
    owns, others = np.maximum(own.value - errors, 1.0), np.maximum(rivals.value + errors, 1.0)
    lags = (dilution * np.maximum(owns / others, 1.0) - 1) * owns / noises
    chances = tuning.MOST_STAND_IN * expit(tuning.RIVAL_ODDS - tuning.RIVAL_SLOPE * lags)
    chances = np.nan_to_num(chances, nan=tuning.MOST_STAND_IN)
    return _Look(scores, rivals.value, np.average(chances, axis=0, weights=_NODE_WEIGHTS))


def _named(search: Search, look: _Look, probes: list[int]) -> Iterator[tuple[int, int]]:
    """Probes with their rivals: the plainest ones, and as many as the budget can pick out."""
    law, rho = search.column_law, search.data.remaining
    probes = sorted(probes, key=lambda probe: -look.rivals[probe])
    while len(probes) > 1 and look.rivals[probes[-1]] < law.threshold(
        pick_scale(rho / len(probes))
    ):
        probes.pop()
    for probe in probes:
        scale = pick_scale(rho / len(probes))
        for rival in look.scores.pick_rival(probe, scale, law.threshold(scale)):
            yield probe, rival


def _merged(groups: list[set[int]]) -> tuple[tuple[int, ...], ...]:
    """With those that share a column joined."""
    apart: list[set[int]] = []
    for group in groups:
        joined = group.union(*(other for other in apart if other & group))
        apart = [*(other for other in apart if not other & group), joined]
    return tuple(tuple(sorted(group)) for group in apart)
