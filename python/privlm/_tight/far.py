"""Finding a group of units that lies far out, at any magnitude.

Most data have none, so the first look is a cheap count. Only if it stands out is it repeated, and
only if that confirms it is the dear question asked: where does the group lie?
"""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy.special import log_softmax

from .._base.types import Floats
from .._privacy.gate import Noisy
from .._queries.confidential import Confidential
from . import tuning
from .quantiles import pick_scale

Place = TypeVar("Place")

# Where a far group may lie, as multiples of the size at which "far" begins.
EDGES = 2.0 ** np.arange(0, 100, 0.25)
LOG_PRIOR: Floats = log_softmax(-2 * np.log1p(np.log2(EDGES) / 3))


def confirmed(
    data: Confidential, look: Callable[[float], Noisy], rho: float, total: float
) -> tuple[Noisy, bool]:
    """What `look` shows for `rho`, or for more if its last entry may be a group; and if it is."""
    seen, least = look(rho), tuning.FAR_GROUP_RANK * pick_scale(total) + 0.5
    if seen.value[-1] < tuning.FAR_SUSPICION * least:
        return seen, False
    if seen.value[-1] < least + tuning.CLEAR_SDS * seen.sd:
        again = look(min(tuning.SECOND_LOOK_SHARE * total, data.remaining / 4))
        share = seen.sd**2 / (seen.sd**2 + again.sd**2)
        seen = Noisy(seen.value + share * (again.value - seen.value), again.sd * math.sqrt(share))
    return seen, bool(seen.value[-1] > least)


def place_of(
    data: Confidential, pick: Callable[[float, float], Place | None], count: float, total: float
) -> Place | None:
    """Where `pick(ρ, log odds against)` finds about `count` units. A near group is found first."""
    for scales in tuning.FAR_SEARCH_SCALES:
        rho = max((scales / count) ** 2 / 2, tuning.COUNT_SHARE * total)
        if (place := pick(min(rho, data.remaining / 3), tuning.FAR_EVIDENCE)) is not None:
            return place
    return None
