"""Private picks of a size, on logarithmic grids around a first guess."""

import math

import numpy as np

from .._queries.confidential import Confidential
from .._queries.rowwise import Scaling
from .._queries.tails import Sizes, upper_cell

# Fine near the guess, and wide enough for any size that standard coordinates can hold.
_OCTAVES = np.concatenate(
    [np.arange(-40, -8, 0.5), np.arange(-8, 8, 1 / 32), np.arange(8, 101, 0.5)]
)
_TOPS = np.append(_OCTAVES, _OCTAVES[-1])
_LOG_WIDTHS = np.log(np.concatenate([[1.0], np.diff(_OCTAVES), [1.0]]))
# Without a prior that falls with distance, the many cells past the largest size would often win.
_LOG_PRIOR = _LOG_WIDTHS - np.where(_TOPS > 0, 4, 3) * np.log1p(np.abs(_TOPS))
_TILTED_OCTAVES = 3.0  # A tilt stops here, so that a far group can still be picked.
# Sizes in standard units stay in this range, so that their squares and products stay finite.
SMALLEST, LARGEST = 1e-14, 1e30
_LEAST_RANK = 0.5  # With an ample budget, the largest size itself.
_MOST_ABOVE = 1 / 3


def rank_noise(rho: float) -> float:
    """The noise of a pick, in units."""
    return 1 / math.sqrt(2 * rho)


def handful(rank: float, rho: float, rows: float) -> float:
    """How many units a pick for `rho` must leave above it to be reliable."""
    return min(max(rank * rank_noise(rho), _LEAST_RANK), _MOST_ABOVE * rows)


def upper_size(
    data: Confidential,
    label: str,
    scaling: Scaling,
    sizes: Sizes,
    guess: float,
    above: float,
    rho: float,
    tilt: float = 0.0,
) -> float:
    """A size that about `above` units exceed. With a `tilt`, the prior falls as that power too."""
    prior = _LOG_PRIOR - tilt * math.log(2) * np.clip(_TOPS, 0, _TILTED_OCTAVES)
    cell = upper_cell(data, label, scaling, sizes, guess * 2.0**_OCTAVES, prior, above, rho)
    return min(max(guess * 2.0 ** float(_TOPS[cell]), SMALLEST), LARGEST)
