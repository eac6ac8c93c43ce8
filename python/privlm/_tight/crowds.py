"""Which crowds of left-out columns the released readings allow, and the bias that they would cause.

A crowd is some number of independent columns, each with one correlation with a term and another
with the residual. A grid of crowds starts with prior weights, and Bayes' rule brings in each
reading. Scores are in units of correlation, and biases in residual sds for each sd of the term.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from .._base.types import Floats
from . import search_tuning as tuning

# Chosen for time: the crowds that a choice of reading ignores, and the cells of a reading's law.
_NEGLIGIBLE, _CELLS = 2e-5, 40


@dataclass(frozen=True)
class Field:
    """The columns that were left out, as the scores see them."""

    columns: int
    terms: int
    sd: float  # of a null column's score, on a squashed Gaussian
    term_probe: float  # its size, over that of a squashed Gaussian
    response_probe: float


class Reading(NamedTuple):
    """A release about the `depth` top columns, and its noise as a correlation."""

    kind: Literal["term", "response", "agreement"]
    depth: int
    noise: float
    fit_error: float = 0.0  # An error in a term's estimate makes its neighbours agree.


@dataclass(frozen=True)
class Crowds:
    field: Field
    size: Floats
    on_term: Floats
    on_response: Floats
    log_weight: Floats
    # Readings on the term's side share one sample. This is its luck so far, in sds, and the doubt.
    luck: Floats
    doubt: Floats

    @classmethod
    def before_any_reading(cls, field: Field, prior: tuning.CrowdPrior) -> "Crowds":
        """A side's share is the sum of its squared correlations, and is 0 if that side is empty."""
        sizes = 2.0 ** np.arange(int(math.log2(min(field.columns, tuning.LARGEST_CROWD))) + 1)
        shares = np.append(0.0, np.geomspace(*tuning.CROWD_SHARES))
        least_term, least_response = prior.least_shares
        empty, some, clear = (
            each / each.sum() for each in (shares == 0, shares > 0, shares > least_response)
        )
        confounds = np.where(shares > tuning.LARGE_SHARE, tuning.LARGE_CONFOUNDS, prior.confounds)
        confounds[shares < least_term] = 0.0
        pairs = (1 - 2 * prior.present) * np.outer(empty, empty) + prior.present * (
            np.outer(empty, some)
            + np.outer(some * (1 - confounds), empty)
            + np.outer(some * confounds, clear)
        )
        size, term, response = np.meshgrid(sizes, shares, shares, indexing="ij")
        weight = size**-tuning.SIZE_POWER * pairs
        possible = (weight > 0) & (np.maximum(term, response) < size)
        possible &= (term == 0) | (response < tuning.MOST_EXPLAINED)
        size, term, response, weight = (each[possible] for each in (size, term, response, weight))
        correlations = np.sqrt(term / size), np.sqrt(response / size)
        return cls(field, size, *correlations, np.log(weight), 0 * size, np.ones(size.size))

    def given(self, reading: Reading, value: float) -> "Crowds":
        expected, sd, shared = self._law(reading)
        z, gain = (value - expected) / sd, self.doubt * shared / sd
        log_weight = self.log_weight - z**2 / 2 - np.log(sd)
        luck, doubt = self.luck + gain * z, self.doubt - gain**2
        return replace(self, log_weight=log_weight, luck=luck, doubt=doubt)

    def most_telling(self, readings: Iterable[Reading], bias: float) -> Reading:
        """The one whose laws overlap least under the crowds that may cause this bias, and the rest.

        A deep strength sees a large crowd. A shallow one shows that what was taken for a crowd is
        a neighbour or two, and an agreement that the crowd does no harm.
        """
        likely = self._weight > _NEGLIGIBLE
        fields = self.size, self.on_term, self.on_response, self.log_weight, self.luck, self.doubt
        crowds = Crowds(self.field, *(each[likely] for each in fields))
        harm = np.minimum(crowds._gain * crowds.on_response / bias, 1.0)
        weights = np.column_stack([harm, 1 - harm]) * crowds._weight[:, None]

        def overlap(reading: Reading) -> float:
            expected, sd, _ = crowds._law(reading)
            edges = np.linspace((expected - 2 * sd).min(), (expected + 2 * sd).max(), _CELLS)
            below = ndtr((np.r_[-np.inf, edges, np.inf][:, None] - expected) / sd)
            return float(np.sqrt((np.diff(below, axis=0) @ weights).prod(axis=1)).sum())

        return min(readings, key=overlap)

    def bias_exceeded(self, chance: float) -> float:
        """The bias that a term exceeds with this chance.

        Readings are of the worst of m terms. Between one and all of them share its crowd, so the
        chance for any one term is taken as 1/√m of the chance for the worst, within a cap.
        """
        chance = min(chance * math.sqrt(self.field.terms), tuning.MOST_BIAS_CHANCE)
        bias = self._gain * self.on_response
        order = np.argsort(bias)
        return float(bias[order][np.searchsorted(np.cumsum(self._weight[order]), 1 - chance)])

    def suspect(self, bias: float) -> tuple[int, float]:
        """The typical size of the crowds that may cause this bias, and their bias per agreement."""
        harm = self._weight * np.minimum(self._gain * self.on_response, bias)
        harm /= harm.sum()
        depth = round(math.exp(harm @ np.log(self.size)))
        return depth, float(harm @ (self._gain * np.sqrt(np.maximum(depth / self.size, 1.0))))

    @property
    def _weight(self) -> Floats:
        return softmax(self.log_weight)

    @property
    def _gain(self) -> Floats:
        """Bias over `on_response`: E/(1 − E)/`on_term`, where a share E of the term is explained.

        Columns whose shares add up past 1 cannot be independent, so E is capped. A term's close
        neighbours overlap most. For the others a margin grows with E, since the bias explodes
        near 1, and an interval is by then long whether or not it has the margin.
        """
        share, is_close = self.size * self.on_term**2, self.on_term > tuning.CLOSE_NEIGHBOUR
        most = np.where(is_close, tuning.CLOSE_EXPLAINED, tuning.MOST_EXPLAINED)
        explained = np.minimum(tuning.UNDERRATED * share, most)
        margin = 1 + tuning.CROWD_MARGIN * ~is_close * np.minimum(share / tuning.LARGE_SHARE, 1.0)
        return margin * explained / (1 - explained) / np.maximum(self.on_term, 1e-300)

    def _law(self, reading: Reading) -> tuple[Floats, Floats, Floats]:
        """The reading's mean and sd under each crowd, and how far one sd of `luck` moves it."""
        law = self._of_agreement if reading.kind == "agreement" else self._of_strength
        expected, chance = law(reading)
        variance = chance**2 + (tuning.CROWD_MISFIT * expected) ** 2
        shared = np.sqrt(tuning.SHARED_LUCK * (reading.kind == "term") * variance)
        variance += reading.noise**2 - (1 - self.doubt) * shared**2
        return expected + shared * self.luck, np.sqrt(variance), shared

    def _of_strength(self, reading: Reading) -> tuple[Floats, Floats | float]:
        """Of `Scores.strengths`."""
        field, on_term = self.field, reading.kind == "term"
        strengths = self._term_strengths if on_term else self._strengths(self.on_response, field.sd)
        probe = field.term_probe if on_term else field.response_probe
        chance = tuning.STRENGTH_SD * field.sd / math.sqrt(reading.depth)
        best_of_terms = float(ndtri(1 - 0.5 / field.terms)) if on_term else 0.0
        return probe * (strengths(reading.depth) + best_of_terms * chance), probe * chance

    def _of_agreement(self, reading: Reading) -> tuple[Floats, Floats | float]:
        """Of `Screen.agreement`."""
        field, depth = self.field, reading.depth
        alike, opposed = (strengths(depth) for strengths in self._sum_and_difference)
        chance = np.hypot(field.sd / math.sqrt(depth), reading.fit_error * self.on_term)
        chance *= field.response_probe
        # The mean and sd of the largest of so many normals in size, roughly.
        mean, spread = float(ndtri(1 - 0.21 / field.terms)), 0.7
        return np.hypot(alike - opposed, mean * chance), spread * chance

    @cached_property
    def _term_strengths(self) -> Callable[[int], Floats]:
        return self._strengths(self.on_term, self.field.sd)

    @cached_property
    def _sum_and_difference(self) -> list[Callable[[int], Floats]]:
        field = self.field
        term, response = field.term_probe * self.on_term, field.response_probe * self.on_response
        sd = field.sd * math.hypot(field.term_probe, field.response_probe) / 2
        return [self._strengths(np.abs(term + sign * response) / 2, sd) for sign in (1, -1)]

    def _strengths(self, each: Floats, sd: float) -> Callable[[int], Floats]:
        """By depth, the root mean square of the top scores, where a crowd's have the mean `each`.

        The mean of the k highest squares is the least, over t, of t² + Σ (score² − t²)₊ / k.
        """
        pairs, back = np.unique(self.size + 1j * each / sd, return_inverse=True)
        size, mean = pairs.real[:, None], pairs.imag[:, None]
        steps = np.linspace(0, 4, 17)
        t = np.hstack([np.tile(steps, (pairs.size, 1)), np.abs(mean + steps - 1)])
        beyond = size * squares_beyond(t, mean) + (self.field.columns - size) * squares_beyond(t, 0)
        return lambda depth: sd * np.sqrt((t**2 + beyond / depth).min(axis=1))[back]


def squares_beyond(t: Floats, mean: Floats | float) -> Floats:
    """E (z² − t²)₊ for a normal z with this mean and variance 1."""

    def above(m: Floats | float) -> Floats:
        density = np.exp(-((t - m) ** 2) / 2) / math.sqrt(2 * math.pi)
        return (m**2 + 1 - t**2) * ndtr(m - t) + (m + t) * density

    return above(mean) + above(-mean)
