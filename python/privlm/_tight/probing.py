"""Scoring the columns outside a working regression, against its residual and some of its terms."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from .._queries.confidential import Confidential
from .._queries.screening import Cuts, Probes, Scores, Screen
from . import search_tuning as tuning
from .frame import Frame
from .score_law import ScoreLaw, pick_cost


class Probing:
    """One pass over the columns. With `partial`, each term is taken less its fit on the others."""

    def __init__(
        self, data: Confidential, frame: Frame, law: ScoreLaw, terms: Sequence[int], partial: bool
    ) -> None:
        self._data, self._law = data, law
        self._screen = Screen(data, _probes(frame, terms, partial), law.standardized)

    def scores(self, scale: float, without: Collection[int] = (), weight: float = 1.0) -> Scores:
        """To be seen through noise of this scale, with this weight on the cuts at a tie.

        Cuts need centred probes. That is paid for here, until it is about as exact as the noise.
        """
        screen = self._screen
        picks = min(screen.size, tuning.CENTRING_PICKS)
        picks *= tuning.CLIPPED_CENTRING if self._law.standardized else weight**2
        more = picks * pick_cost(scale) - screen.centring_rho
        if more > screen.centring_rho:
            screen.centre(min(more, tuning.MOST_OF_REMAINING * self._data.remaining))
        bias = tuning.CENTRING_SDS * max(screen.centring_sd - scale / max(weight, 1e-9), 0.0)
        return screen.scores(Cuts(weight, self._law.handicap(scale), bias), without)


def _probes(frame: Frame, terms: Sequence[int], partial: bool) -> Probes:
    at, root_mass = frame.coordinates(terms), math.sqrt(frame.mass)
    contrasts = np.eye(frame.size)[:, at]
    if partial:
        rows = frame.whitening[at]
        contrasts = root_mass * frame.whitening @ rows.T / np.linalg.norm(rows, axis=1)
    scaling = frame.scaling
    if not scaling.family.linear:
        return Probes(scaling, frame.coefficients, frame.residual_spread, contrasts)
    if not frame.coefficients.any():
        # Nothing is fitted yet. Without an intercept the response is not even centred.
        scaling = replace(
            scaling,
            centre=np.append(scaling.centre[:-1], frame.response.centre),
            spread=np.append(scaling.spread[:-1], frame.response.spread),
        )
    return Probes(scaling, frame.coefficients, frame.residual_spread * root_mass, contrasts)


def residual_size(frame: Frame, family: str) -> float:
    """The response's probe, over a Gaussian residual's. It is small where events are rare."""
    if family == "gaussian":
        return 1.0
    variance = frame.usual_curvature
    if family == "binomial":  # The residual is divided by the larger of μ and 1 − μ.
        variance /= (0.5 + math.sqrt(max(0.25 - variance, 0.0))) ** 2
        return math.sqrt(variance) / tuning.EVEN_CUT_SD
    return min(math.sqrt(variance) / tuning.EVEN_CUT_SD, 1.0)
