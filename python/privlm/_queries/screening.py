"""Which of many columns go with a residual.

A column's score on a probe ψ is |Σ u·ψ| over the rows, where u is a code of the column. Both lie
in [−1, 1]. Every score has `SENSITIVITY`, and so has any maximum (hard or soft), minimum, order
statistic, weighted average or root mean square of scores, which is all that `Scores` releases.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import logsumexp

from .._base.types import Floats
from .._data.codes import STEPS, weight_steps
from .._data.products import product
from .._privacy.gate import Gate, Noisy
from .confidential import Confidential
from .rowwise import Scaling

# Where a row's code depends on that row alone, a replaced row changes one term, by at most 2.
SENSITIVITY = 2.0
# Values are clipped at this multiple of their spread. So narrow a clip makes the most of the
# range [−1, 1] that the noise is scaled to, and keeps four fifths of a Gaussian's information.
WIDTH = 0.6
# A cut's score varies by chance as a median's does when the first share of rows lies beyond it,
# and nearly twice as much from the second on.
_EVEN_CUTS = (0.06, 0.3)
# The count of responses only scales the probes' means, so it takes a small part of their release.
_COUNT_WEIGHT = 0.25
AGREEMENT_CUT_WEIGHT = 0.5  # the most that the argument in `Screen.agreement` allows
_SOFTNESS = (1.0, 1e6)
_USUAL_MEAN = 0.15  # of a probe, in size; a noisier estimate is shrunk toward 0


@dataclass(frozen=True)
class Probes:
    """Residuals to screen against, squashed into [−1, 1].

    The first is the response's under `coefficients`. Each column of `contrasts` makes another, of
    spread about 1, from a row's standard coordinates.
    """

    scaling: Scaling
    coefficients: Floats
    spread: float  # of the residual over the root of its curvature
    contrasts: Floats
    made_from: tuple[int, ...] = ()  # for each contrast, the column that it stands for

    def of(self, block: Floats) -> Floats:
        """Each probe, rounded as storage would, and then 1. All are 0 without a response."""
        batch, family = self.scaling.batch(block, impute=True), self.scaling.family
        width: float | Floats = WIDTH * self.spread
        if not family.linear:
            # Clipping an event would give the residual a mean that moves with the fit.
            means = batch.means(self.coefficients)
            one_event = (1 + np.abs(family.bend(means))) / 2
            width = np.maximum(one_event, self.spread * np.sqrt(family.curvature(means)))
        values = (
            batch.residuals(self.coefficients) / width,
            product(batch.predictors, self.contrasts) / WIDTH,
        )
        probes = weight_steps(np.column_stack([*values, np.ones(len(block))])) / STEPS
        probes[np.isnan(block[:, len(self.scaling.columns) :]).any(axis=1)] = 0.0
        return probes


@dataclass(frozen=True)
class Cuts:
    """How the scores of `median_scores` that cut at a tie compete with the balanced one."""

    weight: float | Floats = 1.0  # for all probes, or for each; counts as 0 to 1
    handicap: float = 0.0  # for a cut with many rows on each side, which varies more by chance
    bias: float = 0.0  # that the error in a probe's mean may cause


def balanced_sums(sides: Floats) -> Floats:
    """Σ u·w for u = ±1 by the median, with ties sharing the value that makes u sum to zero.

    At most half of a column lies on either side of its median, so that value is within ±1.
    """
    signs, ties = sides[:, 0], sides[:, 1]
    return signs[:, :-1] - signs[:, -1:] / np.maximum(ties[:, -1:], 1) * ties[:, :-1]


def median_scores(sides: Floats, n: int, centring: Floats, cuts: Cuts) -> Floats:
    """For columns of unknown scale, the best of three scores, each with sensitivity 2.

    The first is half the score of the balanced code. Take the old row out and put the new one in.
    Each move drops or adds one term of size at most 1. It also shifts the median, which moves the
    other codes all in one direction, and by at most 1 in total because the codes sum to zero.
    That makes 4, before halving.

    The others cut the column just above or just below its median, with u = ±1, and are capped at
    the slack: ties − |above − below|. For a fixed value, a replaced row moves the slack by at most
    2, and the slack is positive only if that value is the median. So if neighbours share their
    median, each code depends on its own row, and score and cap both move by at most 2. If they
    do not, both slacks are at most 2, and the first score is never below 0.

    A cut loses `bias`, and up to `handicap` as the rows beyond it grow many. One row moves that
    by at most `slope`, which the division makes up for. With a `weight` w on the cuts, their part
    of a score moves by at most 2w.
    """
    few, many = (share * n for share in _EVEN_CUTS)
    # The sensitivity needs these ranges, whatever a method's constants are.
    weight, slope = np.clip(cuts.weight, 0.0, 1.0), max(cuts.handicap, 0.0) / (many - few)
    best = np.abs(balanced_sums(sides) @ centring) / 2
    slack = sides[:, 1, -1:] - np.abs(sides[:, 0, -1:])
    may_win = (slack > best).any(axis=1)  # Elsewhere a cut would change nothing.
    signs, ties = sides[may_win, 0], sides[may_win, 1]
    weight = np.broadcast_to(weight, best.shape)[may_win]
    for side in (1, -1):
        beyond = (n - ties[:, -1:] + side * signs[:, -1:]) / 2  # A missing cell counts half.
        cut = np.abs((signs - side * ties)[:, :-1] @ centring) - cuts.bias
        cut = (cut - slope * (beyond.clip(few, many) - few)) / (1 + slope / SENSITIVITY)
        best[may_win] = np.maximum(best[may_win], weight * np.minimum(cut, slack[may_win]))
    return best


@dataclass(frozen=True)
class Scores:
    """One row for each of `columns`. The first probe is the response's, and the rest are others."""

    _gate: Gate
    _columns: np.ndarray
    # Exact, so a traceback must not print them.
    _values: Floats = field(repr=False)
    _own: Floats = field(repr=False)  # on each other probe, of the column that it was made from

    def __len__(self) -> int:
        return self._columns.size

    def pick(self, scale: float, count: int, stop_at: float) -> list[int]:
        """Columns with a high score on some probe."""
        return self._best(self._values.max(axis=1), scale, count, stop_at)

    def pick_blended(
        self, others: float, scale: float, count: int, stop_at: float | None = None
    ) -> list[int]:
        """Columns with a high average of the first score and, weighted `others`, the best other."""
        others = min(max(others, 0.0), 1.0)
        blend = (1 - others) * self._values[:, 0] + others * self._best_other
        return self._best(blend, scale, count, stop_at)

    def strengths(
        self, on_others: Sequence[int], on_first: Sequence[int], weights: Floats, rho: float
    ) -> Noisy:
        """For each depth k, the root mean square of the k top scores, times its weight.

        Those `on_others` come first, each on the probe that has it highest, and then those
        `on_first`. Each has `SENSITIVITY` before its weight, so together they have |weights|
        times that in L2.
        """
        exact = [_strengths(self._values[:, 1:], depth).max() for depth in on_others]
        exact += [_strengths(self._values[:, :1], depth).max() for depth in on_first]
        sensitivity = float(np.linalg.norm(np.broadcast_to(weights, len(exact)))) * SENSITIVITY
        return self._gate.gaussian("screening crowd", weights * np.array(exact), sensitivity, rho)

    def own_scores(self, rho: float) -> Noisy:
        """On each of the m other probes, the score of the column that it was made from.

        Each has `SENSITIVITY`, so together they have √m times that in L2.
        """
        sensitivity = math.sqrt(self._own.size) * SENSITIVITY
        return self._gate.gaussian("screening rivals", self._own, sensitivity, rho)

    def rival_scores(self, softness: Floats, rivals: int, rho: float) -> Noisy:
        """On each of the m other probes, the score of its best `rivals`.

        They count as one, by t·log Σ exp(score / t) at the probe's `softness` t. That rises with
        each score, and by 2 if all do. So each number has `SENSITIVITY`, and together they have
        √m times that in L2.
        """
        # A wider range would only magnify rounding error.
        t = np.clip(np.nan_to_num(softness), *_SOFTNESS)
        best = np.sort(self._values[:, 1:], axis=0)[-rivals:]
        exact = t * logsumexp(best / t, axis=0)
        sensitivity = math.sqrt(exact.size) * SENSITIVITY
        return self._gate.gaussian("screening rivals", exact, sensitivity, rho)

    def pick_rival(self, other: int, scale: float, stop_at: float) -> list[int]:
        """A column with a high score on one of the other probes, or none."""
        return self._best(self._values[:, 1 + other], scale, 1, stop_at)

    @property
    def _best_other(self) -> Floats:
        return self._values[:, 1:].max(axis=1, initial=0.0)

    def _best(self, scores: Floats, scale: float, count: int, stop_at: float | None) -> list[int]:
        picks = self._gate.picks("screening", scores, SENSITIVITY, scale, count, stop_at)
        return [int(self._columns[pick]) for pick in picks]


def _strengths(scores: Floats, depth: int) -> Floats:
    """By probe. A monotone norm that is 1 for scores of 1 moves no more than the scores do."""
    return np.sqrt((np.sort(scores, axis=0)[-depth:] ** 2).mean(axis=0))


def agreement_sensitivity(standardized: bool) -> float:
    """`Screen.agreement` has the argument."""
    return SENSITIVITY if standardized else 1.5 * SENSITIVITY


class Screen:
    """One pass over the columns, which serves many questions."""

    def __init__(self, data: Confidential, probes: Probes, standardized: bool) -> None:
        self._data, self._probes, self._standardized = data, probes, standardized
        reads, self.size = probes.scaling.reads, 1 + probes.contrasts.shape[1]
        if standardized:
            self._sums = data.rows.screen(WIDTH, probes.of, reads)
        else:
            self._sums = data.rows.sides(probes.of, reads)
        self.centring_rho = 0.0
        self._totals = np.zeros(self.size + 1)

    @property
    def centring_sd(self) -> float:
        """The error in each probe's total, which a column that is mostly one value takes on."""
        precision = 2 * self.centring_rho / self._centring_sensitivity**2
        return ((_USUAL_MEAN * self._data.n) ** -2 + precision) ** -0.5

    def centre(self, rho: float) -> None:
        """Release the probes' totals and the count of responses, pooled with earlier releases.

        A replaced row moves each total by at most 2, and the count by at most 1.
        """
        weights = np.append(np.ones(self.size), _COUNT_WEIGHT)
        exact = self._data.rows.weight_totals(self._probes.of, self._probes.scaling.reads)
        noisy = self._data.gate.gaussian(
            "screening offset", exact * weights, self._centring_sensitivity, rho
        )
        self.centring_rho += rho
        self._totals += rho / self.centring_rho * (noisy.value / weights - self._totals)

    def scores(self, cuts: Cuts, without: Collection[int] = ()) -> Scores:
        """The columns outside the model and `without`."""
        outside, centring = self._outside(without), self._centring()
        own = self._values(np.array(self._probes.made_from, int), centring, cuts)
        values = self._values(outside, centring, cuts)
        return Scores(self._data.gate, outside, values, np.diagonal(own, 1))

    def agreement(self, depth: int, cuts: Cuts, rho: float) -> Noisy:
        """How consistently the top columns go with both the first probe φ and another, ψ.

        It is the strength on (ψ + φ)/2 less that on (ψ − φ)/2, in size, for the ψ that has it
        highest. Chance moves both alike. A row's values on those two probes add up, in size, to
        the larger of |ψ| and |φ|, which is at most 1. So the old row and the new move the two
        strengths by at most 2 together, where a code depends on its own row.

        A balanced score is halved, so there those rows add 1 together, and the median's shifts at
        most 1 to each strength, which makes 3. A score is the best of that and the cuts, whose
        weight is held to ½. So they move it by at most 1, which that bound already allows.
        """
        centring, outside = self._centring(), self._outside(())
        first, others = centring[:, :1], centring[:, 1:]
        cuts = replace(cuts, weight=np.minimum(cuts.weight, AGREEMENT_CUT_WEIGHT))
        alike, opposed = (
            _strengths(self._values(outside, mixed / 2, cuts), depth)
            for mixed in (others + first, others - first)
        )
        exact = np.abs(alike - opposed).max(keepdims=True)
        sensitivity = agreement_sensitivity(self._standardized)
        return self._data.gate.gaussian("screening agreement", exact, sensitivity, rho)

    def squares(self, rho: float) -> Noisy:
        """Σ ψ² over the rows, averaged over the other probes ψ, centred. A row adds from 0 to 1."""
        probes, centring = self._probes, self._centring()[:, 1:]

        def of_block(block: Floats) -> Floats:
            return (product(probes.of(block), centring) ** 2).mean(axis=1).sum(keepdims=True)

        exact = self._data.rows.total(of_block, probes.scaling.reads)
        return self._data.gate.gaussian("screening probe size", exact, 1.0, rho)

    def _outside(self, without: Collection[int]) -> np.ndarray:
        return np.delete(np.arange(self._data.p), [*self._probes.scaling.columns, *without])

    def _values(self, columns: np.ndarray, centring: Floats, cuts: Cuts) -> Floats:
        if self._standardized:
            return np.abs(self._sums[columns] @ centring)
        return median_scores(self._sums[columns], self._data.n, centring, cuts)

    @property
    def _centring_sensitivity(self) -> float:
        return math.sqrt(self.size * SENSITIVITY**2 + _COUNT_WEIGHT**2)

    def _centring(self) -> Floats:
        """The matrix that takes a row of `Probes.of` to (ψ − mean)/(1 + |mean|), within ±1."""
        n, sd = self._data.n, self.centring_sd
        count = self._totals[-1]
        if not self.centring_rho or count > n - 2.5 * sd / _COUNT_WEIGHT:
            count = n
        shrunk = self._totals[:-1] * (1 - (sd / (_USUAL_MEAN * n)) ** 2)
        means = np.clip(shrunk / max(count, sd), -1.0, 1.0)
        return np.vstack([np.eye(self.size), -means]) / (1 + np.abs(means))
