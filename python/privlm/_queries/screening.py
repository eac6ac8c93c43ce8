"""Which of many columns go with a residual."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Floats
from .._privacy.gate import Noisy
from .confidential import Confidential
from .rowwise import Scaling

# Values are clipped at this multiple of their spread. So narrow a clip makes the most of the
# range [−1, 1] that the noise is scaled to, and keeps four fifths of a Gaussian's information.
WIDTH = 0.6


@dataclass(frozen=True)
class Probes:
    """Residuals to screen against, squashed into [−1, 1].

    Column k of `contrasts` combines a row's standard coordinates, response last, into a residual
    of spread about 1. `offsets` estimates the mean of each squashed residual.
    """

    scaling: Scaling
    contrasts: Floats
    offsets: Floats

    def of(self, block: Floats) -> Floats:
        predictors, response = self.scaling.apply(block, impute=True)
        values = predictors @ self.contrasts[:-1] + np.outer(response, self.contrasts[-1])
        squashed = np.clip(np.nan_to_num(values / WIDTH), -1.0, 1.0)
        centred = (squashed - self.offsets) / (1 + np.abs(self.offsets))
        centred[np.isnan(block[:, -1])] = 0.0
        return centred


def centred_probes(data: Confidential, probes: Probes, rho: float) -> Probes:
    """The probes less their means, so that a skewed column cannot score by its mean alone.

    Sensitivity 2√m in L2 for m probes: each term of each sum lies in [−1, 1].
    """
    exact = data.rows.total(lambda block: probes.of(block).sum(axis=0), probes.scaling.reads)
    noisy = data.gate.gaussian("screening offset", exact, 2 * math.sqrt(exact.size), rho)
    beyond_noise = np.sign(noisy.value) * np.sqrt(np.maximum(noisy.value**2 - 4 * noisy.sd**2, 0))
    return replace(probes, offsets=np.clip(beyond_noise / data.n, -1.0, 1.0))


def screening_sensitivity(standardized: bool) -> float:
    """How far a replaced row can move Σ_i u_ij ψ_i, with u and ψ in [−1, 1].

    With u = clip(x / WIDTH) only that row's term changes, by at most 2. With u = ±1 by the
    column's median, take the row out and put the new one in. Each move drops or adds one term of
    size at most 1. It also shifts the median, which moves the other codes all in one direction,
    and by at most 1 in total because the codes sum to zero. That makes 4.
    """
    return 2.0 if standardized else 4.0


def balanced_sums(sides: Floats) -> Floats:
    """Σ u·w for u = ±1 by the median, with ties sharing the value that makes u sum to zero.

    At most half of a column lies on either side of its median, so that value is within ±1.
    """
    signs, ties = sides[:, 0], sides[:, 1]
    return signs[:, :-1] - signs[:, -1:] / np.maximum(ties[:, -1:], 1) * ties[:, :-1]


class Screen:
    """The absolute scores of the columns outside the model. One pass serves many questions."""

    def __init__(self, data: Confidential, probes: Probes, standardized: bool) -> None:
        self._gate = data.gate
        self._sensitivity = screening_sensitivity(standardized)
        self._outside = np.setdiff1d(np.arange(data.p), probes.scaling.columns)
        reads = probes.scaling.reads
        if standardized:
            sums = data.rows.screen(WIDTH, probes.of, reads)
        else:
            sums = balanced_sums(data.rows.sides(probes.of, reads))
        self._scores = np.abs(sums[self._outside])

    def pick(self, scale: float, count: int, stop_at: float) -> list[int]:
        """Columns with a high score on some probe. A maximum keeps the scores' sensitivity."""
        return self._best(self._scores.max(axis=1), scale, count, stop_at)

    def pick_blended(
        self, others: float, scale: float, count: int, stop_at: float | None = None
    ) -> list[int]:
        """Columns with a high blend of the first probe's score and the best of the others'.

        An average of scores, with weights 1 − `others` and `others`, keeps their sensitivity.
        """
        first, rest = self._scores[:, 0], self._scores[:, 1:].max(axis=1, initial=0.0)
        return self._best((1 - others) * first + others * rest, scale, count, stop_at)

    def highest(self, rho: float) -> tuple[float, float, float]:
        """The top score on the first probe, the top score on the others, and their noise sd.

        Each is a maximum of scores, so the pair has √2 times their sensitivity in L2.
        """
        exact = np.array([self._scores[:, 0].max(), self._scores[:, 1:].max(initial=0.0)])
        sensitivity = math.sqrt(2) * self._sensitivity
        noisy = self._gate.gaussian("screening remainder", exact, sensitivity, rho)
        return float(noisy.value[0]), float(noisy.value[1]), noisy.sd

    def crowd(self, count: int, rho: float) -> Noisy:
        """The mean of the `count` top scores, on whichever probe past the first has it highest.

        If no score moves by more than the sensitivity, nor does a top score, a mean or a maximum.
        """
        means = np.sort(self._scores[:, 1:], axis=0)[-count:].mean(axis=0)
        exact = means.max(keepdims=True)
        return self._gate.gaussian("screening remainder", exact, self._sensitivity, rho)

    def _best(self, scores: Floats, scale: float, count: int, stop_at: float | None) -> list[int]:
        picks = list(
            self._gate.picks("screening", scores, self._sensitivity, scale, count, stop_at)
        )
        columns = [int(self._outside[pick]) for pick in picks]
        self._outside = np.delete(self._outside, picks)
        self._scores = np.delete(self._scores, picks, axis=0)
        return columns
