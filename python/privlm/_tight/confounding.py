"""What the columns that a search left out may do to the terms that were asked for.

Together they bias a term by about the sum of the products of their partial correlations with it
and with the response. Releasing how large those get is far cheaper than finding whose they are.
This file takes the readings, and `crowds` says what they allow.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._privacy.gate import Noisy
from .._queries.screening import SENSITIVITY, Scores, agreement_sensitivity
from . import search_tuning as tuning
from .crowds import Crowds, Field, Reading
from .infer import Solution
from .probing import Probing
from .score_law import ScoreLaw, pick_scale
from .search import Search
from .tuning import CLEAR_SDS, NORMAL_95

UNCHECKED_SPARSITY = (
    "The intervals assume that few of the columns left out by screening matter, and this budget "
    "cannot check that sparsity: many weak confounders could bias them unseen. Fit fewer columns, "
    "or use more rows or a larger epsilon."
)
_CHECKED_SPARSITY = (
    "The intervals assume that few of the columns left out matter. A check widens them for those "
    "that it sees, but it can miss many confounders that each have a correlation under {:.2f} with "
    "a term."
)


@dataclass(frozen=True)
class Look:
    """What was seen before the fit, and what is still to be asked after it."""

    crowds: Crowds
    note: str
    alarm: float = tuning.BIAS_CHANCE  # Nothing is allowed for unless some bias is this likely.
    allowances: tuple[float, float] = tuning.ALLOWANCES  # the least and the most
    share: float = 0.0  # The fit keeps this share of what is left for a last reading.


def can_check_sparsity(n: int, rho: float, standardized: bool, terms: int) -> bool:
    """Whether noise leaves crowds about as visible as sampling error does. Public."""
    law = ScoreLaw(n, 1, standardized)
    return _is_sharp(law, _look_noise(law, rho, terms))


def expected_allowance(law: ScoreLaw, total: float, terms: int) -> float:
    """The usual allowance when no column confounds."""
    is_hopeless = _look_noise(law, total, terms) > tuning.HOPELESS_NOISE
    return tuning.PLANNED_ALLOWANCE * is_hopeless


def look_for_crowd(search: Search, total: float) -> Look:
    """Is there a crowd, and of what size? `total` is the budget of the whole call."""
    data, law, terms = search.data, search.law, len(search.terms)

    def rho(share: float) -> float:
        return min(share * total, tuning.MOST_FOR_CHECK * data.remaining)

    share = _look_share(law, total, terms)
    probing = search.remainder()
    scores = probing.scores(pick_scale(rho(share)), weight=tuning.LOOK_CUT_WEIGHT)
    probe = probing.size(rho(tuning.MOST_FOR_PROBE_SIZE))
    sd = tuning.CHANCE_MARGIN * law.sd / law.per_correlation
    field = Field(len(scores), terms, sd, probe, search.residual_size)
    noise = _noise(law, rho(share))
    # A rare dummy makes a small probe, and a blunter look than the call could foresee.
    is_sharp = _is_sharp(law, noise * max(tuning.SMALL_PROBE / probe, 1.0))
    is_hopeless = noise > tuning.HOPELESS_NOISE
    prior = tuning.SHARP_PRIOR if is_sharp else tuning.BLUNT_PRIOR
    crowds = Crowds.before_any_reading(field, tuning.HOPELESS_PRIOR if is_hopeless else prior)
    crowds = _first_look(scores, crowds, law, rho(share))
    # A doubt that another look ends leaves the fit its budget.
    bias = _worth_measuring(crowds, data.n)
    if is_hopeless and data.remaining < tuning.LEAST_LEFT * total:
        bias = 0.0
    rough_error = math.sqrt(search.frame.error) / search.frame.residual_spread
    if bias and (not is_sharp or crowds.bias_exceeded(tuning.BIAS_CHANCE)):
        again = rho(share + tuning.SECOND_LOOK * (not is_sharp))
        crowds = _read(probing, crowds, law, bias, again, rough_error)
        bias = _worth_measuring(crowds, data.n)
    if is_hopeless:  # More readings would be all noise.
        allowances = tuning.ALLOWANCES_AFTER_PICK if search.picked else tuning.HOPELESS_ALLOWANCES
        return Look(crowds, UNCHECKED_SPARSITY, allowances=allowances)
    if bias and is_sharp:  # Otherwise so rough a fit would blur all but a strong agreement.
        crowds = _read(probing, crowds, law, bias, rho(share + tuning.SECOND_LOOK), rough_error)
        bias = _worth_measuring(crowds, data.n)

    note = UNCHECKED_SPARSITY
    if is_sharp and can_check_sparsity(data.n, total, law.standardized, terms):
        by_chance = law.by_chance(0.5 / len(scores)) / law.per_correlation
        note = _CHECKED_SPARSITY.format(np.clip(by_chance + CLEAR_SDS * noise / probe, 0.01, 1))
    alarm = tuning.SHARP_ALARM_CHANCE if is_sharp else tuning.BIAS_CHANCE
    if not bias:
        return Look(crowds, note, alarm)
    return Look(crowds, note, alarm, share=_agreement_share(search, bias, crowds.suspect(bias)[1]))


def confounding_allowance(search: Search, solution: Solution, look: Look) -> float:
    """In residual sds for each sd of a term. 0 if the fit identified nothing."""
    if not solution.variance > 0:
        return 0.0
    data, law, fit, crowds = search.data, search.law, solution.frame, look.crowds
    frame = search.frame
    if look.share:
        # The search reads one row of each unit, so a whitening of whole units does not suit it.
        frame = replace(frame, coefficients=fit.coefficients) if search.is_of_units else fit
        probing = Probing(data, frame, law, search.terms, partial=True)
        bias, error = _worth_measuring(crowds, data.n), _fit_error(search, solution)
        crowds = _read(probing, crowds, law, bias, data.remaining, error)
    is_alarming = crowds.bias_exceeded(look.alarm) > 0
    allowance = crowds.bias_exceeded(tuning.BIAS_CHANCE) / NORMAL_95 * is_alarming
    # Correlations were with a residual of the probe's own spread, if that was the larger.
    spread = max(frame.residual_spread / math.sqrt(solution.variance), 1.0)
    return float(np.clip(allowance, *look.allowances)) * spread


def _first_look(scores: Scores, crowds: Crowds, law: ScoreLaw, rho: float) -> Crowds:
    """A few columns on each side, and as many on the term's as the noise lets a crowd have."""
    noise, few = _noise(law, rho), min(tuning.FEW, len(scores))
    deep = int(min(tuning.DEPTH_BY_NOISE / noise**2, tuning.MOST_DEPTH, len(scores) / 3))
    depths, weights = ([few, deep], tuning.LOOK_WEIGHTS) if deep >= 2 * few else ([few], (1, 1))
    noisy = scores.strengths(depths, [few], np.array(weights), rho)
    for at, depth in enumerate([*depths, few]):
        value, sd = np.array([noisy.value[at], noisy.sd]) / weights[at] / law.per_correlation
        crowds = crowds.given(Reading("term" if at < len(depths) else "response", depth, sd), value)
    return crowds


def _read(
    probing: Probing, crowds: Crowds, law: ScoreLaw, bias: float, rho: float, fit_error: float
) -> Crowds:
    """After the one reading for `rho` that says most about this `bias`."""
    noise, most = _noise(law, rho), crowds.field.columns / 3
    dearer = agreement_sensitivity(law.standardized) / SENSITIVITY
    depths = [depth for depth in tuning.DEPTHS if depth <= max(most, 1)]
    readings = [Reading("term", depth, noise) for depth in depths]
    readings += [Reading("agreement", depth, dearer * noise, fit_error) for depth in depths]
    reading = crowds.most_telling(readings, bias)
    ask = probing.agreement if reading.kind == "agreement" else probing.strength
    value, noise = _as_correlations(ask(reading.depth, rho), law)
    return crowds.given(reading._replace(noise=noise), value)


def _as_correlations(reading: Noisy, law: ScoreLaw) -> tuple[float, float]:
    """One released score, and its noise."""
    return float(reading.value[0]) / law.per_correlation, reading.sd / law.per_correlation


def _worth_measuring(crowds: Crowds, n: int) -> float:
    """The bias that is still possible, or 0 if it is less than a standard error."""
    bias = crowds.bias_exceeded(tuning.CHANCE_TO_MEASURE)
    return bias if bias * math.sqrt(n) > 1 else 0.0


def _agreement_share(search: Search, bias: float, gain: float) -> float:
    """The share that makes the least of the fit's noise and the expected allowance together."""
    data, law = search.data, search.law
    shares = np.linspace(0.0, tuning.MOST_FOR_AGREEMENT, 13)
    fit = tuning.FIT_NOISE * len(search.terms) / data.n**2 / (data.remaining * (1 - shares))
    per_bias = law.per_correlation * search.residual_size / gain
    precision = (
        2 * shares * data.remaining * (per_bias / agreement_sensitivity(law.standardized)) ** 2
    )
    allowance = 1 / (precision / tuning.DOUBT_AFTER_AGREEMENT + (NORMAL_95 / bias) ** 2)
    return float(shares[np.argmin(fit + allowance)])


def _fit_error(search: Search, solution: Solution) -> float:
    """What noise leaves in a typical term's estimate, in the allowance's units."""
    frame = solution.frame
    loadings = frame.to_units()[frame.coordinates(search.terms)] @ frame.whitening
    variances = np.diag(solution.privacy_cov)[-len(loadings) :] / (loadings**2).sum(axis=1)
    return math.sqrt(float(np.median(variances)) / solution.variance)


def _look_share(law: ScoreLaw, total: float, terms: int) -> float:
    wanted = (_noise(law, total) / (tuning.LOOK_NOISE * _floor(law))) ** 2
    least, most = tuning.LOOK
    return min(max(wanted, least), most / terms**tuning.LOOK_TERMS_POWER)


def _look_noise(law: ScoreLaw, total: float, terms: int) -> float:
    return _noise(law, _look_share(law, total, terms) * total)


def _is_sharp(law: ScoreLaw, noise: float) -> bool:
    return noise <= min(tuning.SHARP_NOISE * _floor(law), tuning.MOST_SHARP_NOISE)


def _floor(law: ScoreLaw) -> float:
    """A score's sampling error, as a correlation."""
    return max(law.sd / law.per_correlation, tuning.LEAST_FLOOR)


def _noise(law: ScoreLaw, rho: float) -> float:
    """Of one score that is released for `rho`, as a correlation."""
    return SENSITIVITY / math.sqrt(2 * rho) / law.per_correlation
