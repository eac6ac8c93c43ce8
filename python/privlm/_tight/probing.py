"""Scoring the columns outside a working regression, against its residual and some of its terms."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from .._base.types import Floats
from .._privacy.gate import Noisy
from .._queries.confidential import Confidential
from .._queries.screening import (
    AGREEMENT_CUT_WEIGHT,
    WIDTH,
    Cuts,
    Probes,
    Scores,
    Screen,
    agreement_sensitivity,
)
from . import search_tuning as tuning
from .frame import Frame
from .score_law import ScoreLaw, pick_cost, pick_scale


class Probing:
    """One pass over the columns. With `partial`, each term is taken less its fit on the others.

    A term's probe is clipped at `widths` of its sds.
    """

    def __init__(
        self,
        data: Confidential,
        frame: Frame,
        law: ScoreLaw,
        terms: Sequence[int],
        partial: bool,
        widths: Floats | float = WIDTH,
    ) -> None:
        self._data, self._law = data, law
        self._screen = Screen(data, _probes(frame, terms, partial, widths), law.standardized)

    def scores(self, scale: float, without: Collection[int] = (), weight: float = 1.0) -> Scores:
        """To be seen through noise of this scale, with this weight on the cuts at a tie."""
        return self._screen.scores(self._cuts(scale, weight), without)

    def agreement(self, depth: int, rho: float) -> Noisy:
        """`Screen.agreement`, for `rho` or what centring leaves of the budget."""
        sensitivity = agreement_sensitivity(self._law.standardized)
        cuts = self._cuts(sensitivity / math.sqrt(2 * rho), AGREEMENT_CUT_WEIGHT)
        return self._screen.agreement(depth, cuts, min(rho, self._data.remaining))

    def strength(self, depth: int, rho: float) -> Noisy:
        """`Scores.strengths` on the terms' probes, likewise."""
        scores = self.scores(pick_scale(rho), weight=tuning.LOOK_CUT_WEIGHT)
        return scores.strengths([depth], [], np.ones(1), min(rho, self._data.remaining))

    def size(self, most: float) -> float:
        """Of the terms' probes, over that of a squashed Gaussian, for at most this ρ."""
        n, usual = self._data.n, tuning.EVEN_CUT_SD**2
        noisy = self._screen.squares(min(1 / (2 * (tuning.PROBE_SIZE_NOISE * n) ** 2), most))
        seen, sd = float(noisy.value[0]) / n, noisy.sd / n
        shrunk = usual + (seen - usual) / (1 + (sd / tuning.PROBE_SIZE_SPREAD) ** 2)
        return math.sqrt(min(max(shrunk, tuning.PROBE_SIZE_NOISE), 1.0) / usual)

    def comparable(self, is_cut: np.ndarray, centring_rho: float) -> Scores:
        """Scores whose ratios mean something: with no handicap, and cuts where `is_cut` alone."""
        if is_cut.any() or self._law.standardized:
            self._screen.centre(centring_rho)
        return self._screen.scores(Cuts(np.append(0.0, is_cut)))

    def _cuts(self, scale: float, weight: float) -> Cuts:
        """Cuts need centred probes. That is paid for here, to about the exactness of the noise."""
        screen = self._screen
        need = tuning.CLIPPED_CENTRING if self._law.standardized else weight**2
        more = need * tuning.CENTRING_PICKS * pick_cost(scale) - screen.centring_rho
        if more > screen.centring_rho:
            screen.centre(min(more, tuning.MOST_OF_REMAINING * self._data.remaining))
        bias = tuning.CENTRING_SDS * max(screen.centring_sd - scale / max(weight, 1e-9), 0.0)
        return Cuts(weight, self._law.handicap(scale), bias)


def _probes(frame: Frame, terms: Sequence[int], partial: bool, widths: Floats | float) -> Probes:
    at, root_mass = frame.coordinates(terms), math.sqrt(frame.mass)
    contrasts = np.eye(frame.size)[:, at]
    if partial:
        rows = frame.whitening[at]
        contrasts = root_mass * frame.whitening @ rows.T / np.linalg.norm(rows, axis=1)
    scaling, spread = frame.scaling, frame.residual_spread
    if scaling.family.linear:
        spread *= root_mass
    if scaling.family.linear and not frame.coefficients.any():
        # Nothing is fitted yet. Without an intercept the response is not even centred.
        scaling = replace(
            scaling,
            centre=np.append(scaling.centre[:-1], frame.response.centre),
            spread=np.append(scaling.spread[:-1], frame.response.spread),
        )
    return Probes(scaling, frame.coefficients, spread, contrasts * (WIDTH / widths), tuple(terms))


def residual_size(frame: Frame, family: str) -> float:
    """The response's probe, over a Gaussian residual's. It is small where events are rare."""
    if family == "gaussian":
        return 1.0
    variance = frame.usual_curvature
    if family == "binomial":  # The residual is divided by the larger of μ and 1 − μ.
        variance /= (0.5 + math.sqrt(max(0.25 - variance, 0.0))) ** 2
        return math.sqrt(variance) / tuning.EVEN_CUT_SD
    return min(math.sqrt(variance) / tuning.EVEN_CUT_SD, 1.0)
