"""What the columns that a search left out may do to the terms that were asked for.

A column biases a term by about the product of its partial correlations with the term and with the
response. Releasing how large those get is far cheaper than finding whose they are. Allowances are
in residual sds for each sd of the term.
"""

import math

import numpy as np

from .._privacy.gate import Noisy
from .._queries.screening import SENSITIVITY, Scores
from . import search_tuning as tuning
from .score_law import ScoreLaw, pick_scale
from .search import Search

UNCHECKED_SPARSITY = (
    "The intervals assume that few of the columns left out by screening matter, and this budget "
    "cannot check that sparsity: many weak confounders could bias them unseen. Fit fewer columns, "
    "or use more rows or a larger epsilon."
)


def can_check_sparsity(n: int, rho: float, standardized: bool) -> bool:
    """Whether a crowd of weak confounders would be seen nineteen times in twenty. Public."""
    noise = SENSITIVITY / math.sqrt(2 * tuning.CROWD_CHECK[1] * rho)
    per_correlation = ScoreLaw(n, 1, standardized).per_correlation
    return (tuning.CROWD_SDS + 1.645) * noise <= tuning.VISIBLE_CROWD * per_correlation


def confounding_allowance(search: Search, total: float) -> float:
    """For the worst single column and for a crowd. `total` is the budget of the whole call."""
    data, law = search.data, search.law
    if len(search.frame.columns) == data.p or not search.terms:
        return 0.0

    def rho(share: float) -> float:
        return min(share * total, tuning.MOST_FOR_CHECK * data.remaining)

    scores = search.remainder(pick_scale(tuning.REMAINDER_CHECK[0] * total / 2))
    highest = scores.highest(rho(_remainder_share(law, total)))
    frame = search.frame
    # The largest of so many normal errors, in residual sds.
    fit_error = math.sqrt(2 * math.log(2 * len(search.terms)) * frame.error) / frame.residual_spread
    single = _single(highest, law, fit_error)
    crowd = 0.0
    if len(scores) >= 2 * tuning.CROWD_RANKS.stop and _leaves_room_for_crowd(highest, law):
        look = rho(_share_for(tuning.CROWD_NOISE, tuning.CROWD_CHECK, law, total))
        if each := _crowd_correlation(scores, law, float(highest.value[0]), look):
            crowd = _crowd(scores, law, each, rho(tuning.JOINT_CROWD_CHECK))
    crowd = max(crowd, _rest_of_crowd(search, highest))
    return min(math.hypot(single, crowd) / min(search.residual_size, 1.0), tuning.MOST_ALLOWANCE)


def expected_allowance(law: ScoreLaw, total: float, missed: float) -> float:
    """The allowance when a column with correlation `missed` predicts only the response."""
    sd = SENSITIVITY / math.sqrt(_remainder_share(law, total) * total)
    return _single(Noisy(np.array([missed * law.per_correlation, 0.0]), sd), law, 0.0)


def _remainder_share(law: ScoreLaw, total: float) -> float:
    """What measuring the two top scores gets."""
    return _share_for(tuning.REMAINDER_NOISE / math.sqrt(2), tuning.REMAINDER_CHECK, law, total)


def _share_for(noise: float, shares: tuple[float, float], law: ScoreLaw, total: float) -> float:
    """The share of `total` that measures a correlation with this noise, kept within `shares`."""
    return float(np.clip((SENSITIVITY / (noise * law.per_correlation)) ** 2 / (2 * total), *shares))


def _single(noisy: Noisy, law: ScoreLaw, fit_error: float) -> float:
    """No column's product exceeds the top score times the most that one scores on both probes.

    An error in a term's rough coefficient makes its neighbours score on the residual too. At a
    very small budget that error is so large that it can as well cancel their true scores.
    """
    rarest = 0.5 / law.tests
    chance = np.array([law.by_chance(rarest), law.by_chance(math.sqrt(rarest))])
    seen = np.where(noisy.value > chance + noisy.sd, noisy.value, chance)
    top, both = np.sqrt(seen**2 - chance**2) / law.per_correlation
    sd = noisy.sd / law.per_correlation
    if sd > tuning.HOPELESS_NOISE:
        both = max(both, tuning.MASKED_SHARE * top)
    else:
        both = math.sqrt(max(both**2 - min(top * fit_error, tuning.MOST_EXCUSED) ** 2, 0.0))
    top, both = math.hypot(max(top, both), sd), math.hypot(both, _unseen(sd))
    explained = min(tuning.LIKE_CONFOUNDERS * both**2, tuning.MOST_EXPLAINED)
    return both * min(top / (1 - explained), tuning.MOST_BIAS_RATIO)


def _rest_of_crowd(search: Search, highest: Noisy) -> float:
    """A search that found many confounders and ran out of budget may have left as many.

    They are then too few to show as a crowd, and too many for the allowance for one.
    """
    frame, law = search.frame, search.law
    top, chance = float(highest.value[0]), law.by_chance(0.5 / law.tests)
    if top < chance + tuning.DECISIVE_SDS * highest.sd:
        return 0.0
    sizes = np.linalg.norm(frame.whitening, axis=1)
    directions = frame.whitening / sizes[:, None]
    others = frame.coordinates([each for each in frame.columns if each not in search.terms])
    with_terms = np.abs(directions[others] @ directions[frame.coordinates(search.terms)].T)
    with_response = np.abs(frame.coefficients / sizes)[others] / frame.residual_spread
    confounds = np.minimum(with_terms, with_response[:, None]) > tuning.FOUND_CORRELATION
    if (found := int(confounds.sum(axis=0).max())) < tuning.MANY_FOUND:
        return 0.0
    return found * top * max(float(highest.value[1]), chance) / law.per_correlation**2


def _unseen(sd: float) -> float:
    """The correlation that may hide in a reading with this noise.

    A noisier check comes with a weaker search, which leaves stronger columns out.
    """
    return sd * (1 + (sd / tuning.REMAINDER_NOISE) ** 2)


def _leaves_room_for_crowd(highest: Noisy, law: ScoreLaw) -> bool:
    """Whether a crowd could be seen, and the top score neither is chance nor rules one out."""
    if highest.sd > tuning.HOPELESS_NOISE * law.per_correlation:
        return False
    strong = tuning.STRONG_CROWD * law.per_correlation - highest.sd
    return bool(highest.value[0] > min(law.by_chance(0.5 / law.tests) + highest.sd, strong))


def _crowd_correlation(scores: Scores, law: ScoreLaw, top: float, rho: float) -> float:
    """How well each of many columns predicts a term, or 0 if no crowd stands out from chance.

    A second look is taken only if the first can neither confirm a crowd nor rule out a strong one.
    """
    chance = tuning.CHANCE_MARGIN * law.by_chance(_crowd_rarity(scores))
    # A close neighbour that was left out brings its own neighbours, who are no crowd.
    chance += tuning.NEIGHBOURS_SHARE * max(top - tuning.CLOSE_NEIGHBOUR * law.per_correlation, 0.0)
    noisy = scores.crowd(tuning.CROWD_RANKS, rho)
    score, sd = float(noisy.value[0]), noisy.sd
    strong = tuning.STRONG_CROWD * law.per_correlation
    if strong - tuning.DECISIVE_SDS * sd < score < chance + 2 * tuning.DECISIVE_SDS * sd:
        score = (score + float(scores.crowd(tuning.CROWD_RANKS, rho).value[0])) / 2
        sd /= math.sqrt(2)
    return score / law.per_correlation if score > chance + tuning.CROWD_SDS * sd else 0.0


def _crowd(scores: Scores, law: ScoreLaw, each: float, rho: float) -> float:
    """The bias from a crowd that predicts a term, if it goes with the residual too."""
    noisy = scores.joint_crowd(tuning.CROWD_RANKS, rho)
    joint, sd = float(noisy.value[0]) / law.per_correlation, noisy.sd / law.per_correlation
    # Were the crowd idle, its members' scores on the residual would be those of null columns.
    rank = float(np.mean(tuning.CROWD_RANKS)) + 1
    share = min(math.sqrt(_crowd_rarity(scores)), rank / tuning.CROWD_SIZE)
    chance = tuning.CHANCE_MARGIN * law.by_chance(share) / law.per_correlation
    if joint < chance + tuning.CROWD_SDS * sd and each + max(joint, chance) < tuning.STRONG_PAIR:
        return 0.0
    response = math.sqrt(max(joint, chance) ** 2 - chance**2 + (tuning.DECISIVE_SDS * sd) ** 2)
    explained = min(tuning.CROWD_SIZE * each**2, tuning.MOST_EXPLAINED)
    return tuning.CROWD_SIZE * each * response / (1 - explained)


def _crowd_rarity(scores: Scores) -> float:
    """Of the columns, the share that lies above the middle of a crowd's ranks."""
    return (float(np.mean(tuning.CROWD_RANKS)) + 0.5) / len(scores)
