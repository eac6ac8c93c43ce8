"""How screening scores behave on Gaussian data. It sets thresholds, never noise."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, ndtri

from .._base.types import Floats
from .._queries.screening import SENSITIVITY
from . import search_tuning as tuning


def pick_cost(scale: float) -> float:
    """ρ for one pick with this Gumbel noise, with a margin for rounding."""
    return 1.01 * (SENSITIVITY / scale) ** 2 / 2


def pick_scale(rho: float) -> float:
    """The Gumbel noise of a pick that costs `rho`."""
    return math.sqrt(pick_cost(1.0) / rho)


@dataclass(frozen=True)
class ScoreLaw:
    n: int
    tests: int  # columns times probes
    standardized: bool
    chained: bool = False  # whether the rows are differences
    probe: float = 1.0  # its size, over that of a squashed Gaussian

    @property
    def per_correlation(self) -> float:
        return self.probe * self.n * self._codes.per_correlation

    @property
    def sd(self) -> float:
        """Of a null column's score."""
        return self._root * self._codes.sd

    @property
    def largest_sd(self) -> float:
        """The same for the kind of column whose score varies most."""
        return self._root * tuning.EVEN_CUT_SD

    @property
    def plain_scale(self) -> float:
        """The most Gumbel noise through which a column that plainly matters is picked."""
        odds = math.log(self.tests) + tuning.STOP_ODDS
        return tuning.PLAIN_CORRELATION * self.per_correlation / odds

    def picks_to_plan(self, rho: float, wanted: int) -> int:
        """Fewer than `wanted`, if only that lets `rho` find a column that plainly matters."""
        return min(int(rho / pick_cost(self.plain_scale)), wanted) or wanted

    def by_chance(self, share: float) -> float:
        """The score that this share of null columns exceeds."""
        return -self.sd * float(ndtri(share / 2))

    def threshold(self, scale: float) -> float:
        """The score that beats all the null columns together, once Gumbel noise is added."""
        return self._pooled_nulls(self.sd, scale) + scale * tuning.STOP_ODDS

    def last_place(self, scale: float, picks: float) -> float:
        """The score that has even odds of being among this many picks of null columns."""
        nulls, counts = self._nulls(self.sd)
        reach = nulls[0] + scale * math.log(self.tests + 1)
        return brentq(lambda bar: counts @ expit((nulls - bar) / scale) - picks, -reach, reach)

    def handicap(self, scale: float) -> float:
        """What evenly cut columns must give up to be picked by chance no more than others."""
        return self._pooled_nulls(self.largest_sd, scale) - self._pooled_nulls(self.sd, scale)

    @property
    def _root(self) -> float:
        return self.probe * math.sqrt(self.n * (tuning.CHAINED_VARIANCE if self.chained else 1.0))

    @property
    def _codes(self) -> tuning.Codes:
        return tuning.CLIPPED_CODES if self.standardized else tuning.MEDIAN_CODES

    def _pooled_nulls(self, sd: float, scale: float) -> float:
        """The one score that would be picked as often as all null scores with this `sd`."""
        nulls, counts = self._nulls(sd)
        return scale * float(np.logaddexp.reduce(nulls / scale + np.log(counts)))

    def _nulls(self, sd: float) -> tuple[Floats, Floats]:
        """Typical null scores from the top down, and how many columns each stands for."""
        ranks = np.unique(np.geomspace(1, self.tests + 1, 60).round()) - 1
        return -sd * ndtri((ranks[1:] + ranks[:-1]) / (4 * self.tests)), np.diff(ranks)
