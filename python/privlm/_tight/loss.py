"""How much the scores of weighted-down units lose, and the error that this may cause."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, exp1, softmax

from .._base.types import Floats
from .._privacy.gate import Noisy
from .._queries.confidential import Confidential
from .._queries.rowwise import Score
from .._queries.tails import lost_to_weights, units_beyond
from . import tuning
from .sighting import least_group

# The laws that are weighed: each unit's loss is exponential, with this mean in limits.
_MEANS = np.geomspace(0.02, 64, 60)
_UP_TO_ONE = -_MEANS * np.expm1(-1 / _MEANS)  # the mean of min(loss, 1)
_COUNTS_WEIGHED = 120


@dataclass(frozen=True)
class Loss:
    """What their weights, and then the limit, take from the scores of some units."""

    light: float = 0.0  # the noisy count of units that lost weight
    units: float = 0.0  # each counts in full if it loses a limit or more
    growth: float = 1.0  # their whole loss, in limits, over `units`

    def error(self, size: int) -> float:
        """In limits: the sd that is allowed for it, in each of `size` coordinates of the sum."""
        return float(allowed_share(np.array(self.light), size)) * self.units * self.growth

    def is_worth_a_step(self, total: float) -> bool:
        """Whether a step with full weights would have less noise than `error` allows."""
        return self.units >= tuning.FULL_WEIGHT_GROUPS * least_group(total)


def allowed_share(units: Floats, size: int) -> Floats:
    """The sd in each of `size` coordinates of the scores' sum, over what a group's scores lose.

    The pull may all fall on one, so each gets enough for its 95% interval to hold the whole.
    A few units line up more than many do, by chance.
    """
    share = tuning.LOST_PULL + tuning.CHANCE_PULL / np.sqrt(np.maximum(units, 1.0))
    return np.minimum(share, 1.0) / min(math.sqrt(size), tuning.NORMAL_95)


def look_gain(data: Confidential, sampling: float) -> float:
    """How many times its share a look at the tail gets.

    `sampling` is about the variance of a coordinate of the scores' sum, in squared limits. The more
    it exceeds the steps' noise, the less a look costs the intervals, and so the sharper it is.
    """
    return min(1 + sampling / _step_noise(data) ** 2, tuning.MOST_LOOK_GAIN)


def loss_to_weights(
    data: Confidential,
    score: Score,
    limit: float,
    rows: float,
    sampling: float,
    total: float,
    likely_group: bool,
) -> Loss:
    """Count the units that lost weight. If they are many, look at what their scores lost.

    A `likely_group` of long scores may lose more to its weights than to the limit, and a rough
    count would often miss it. So it gets the sharpest looks, whatever the count.
    """
    weighting, size = score.weighting, score.directions.shape[1]
    handful = tuning.LIGHT_GROUPS * least_group(total)
    total *= tuning.MOST_LOOK_GAIN if likely_group else look_gain(data, sampling)
    light = units_beyond(data, weighting, tuning.LEVERAGE_SHARE * total)
    count = max(float(light.value[0]), 0.0)
    of_gaussian = rows * float(chdtrc(weighting.scaling.size, weighting.radius**2))
    if count <= 2 * of_gaussian + handful and not likely_group:
        return Loss(count)
    laws = _Laws.usual(data.n).given(light, np.ones((1, _MEANS.size)))

    def looked(laws: _Laws, rho: float) -> _Laws:
        reach = tuning.LOSS_REACH * laws.loss(count).growth
        return laws.given(lost_to_weights(data, score, limit, reach, rho), _parts(reach))

    laws = looked(laws, tuning.LOSS_SHARE * total)
    for share, noises in tuning.CLOSER_LOOKS:
        if laws.loss(count).error(size) > noises * _step_noise(data):
            laws = looked(laws, share * data.remaining)
    return laws.loss(count)


def _step_noise(data: Confidential) -> float:
    """In limits: the sd in each coordinate of the scores' sum, if it got all that is left."""
    return math.sqrt(2 / data.remaining)


def _parts(reach: float) -> Floats:
    """For each mean loss, what a unit adds on average to the two totals of `lost_to_weights`."""
    beyond = (exp1(1 / _MEANS) - exp1(reach / _MEANS)) / math.log(reach)
    return np.array([_UP_TO_ONE, beyond])


@dataclass(frozen=True)
class _Laws:
    """A count of units in each row, a mean loss in each column, and how badly each pair fits."""

    counts: Floats
    misfit: Floats

    @classmethod
    def usual(cls, most: int) -> "_Laws":
        distance = np.log(_MEANS / tuning.USUAL_LOSS) / tuning.LOSS_SPREAD
        counts = np.geomspace(0.5, most, _COUNTS_WEIGHED)[:, None]
        return cls(counts, tuning.LOSS_TAIL * np.log1p(distance**2))

    def given(self, seen: Noisy, parts: Floats) -> "_Laws":
        """After a release of totals, to which a unit adds these `parts` under each mean loss."""
        expected = parts[:, None, :] * self.counts
        variances = seen.sd**2 + (tuning.LOSS_LAW_ERROR * expected) ** 2
        misfits = (seen.value[:, None, None] - expected) ** 2 / variances + np.log(variances)
        return _Laws(self.counts, self.misfit + misfits.sum(axis=0) / 2)

    def loss(self, light: float) -> Loss:
        """A plain mean would be set by the few laws with vast losses that noise cannot rule out."""
        weights, power = softmax(-self.misfit), tuning.LOSS_POWER
        units, whole = (
            float((weights * (self.counts * each) ** power).sum()) ** (1 / power)
            for each in (_UP_TO_ONE, _MEANS)
        )
        return Loss(light, units, whole / units)
