"""Sums in which each unit of privacy has one term."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._base.types import UNIT, Floats
from .confidential import Confidential
from .rowwise import Batch, Scaling


def over_units(data: Confidential, scaling: Scaling, summed: Callable[[Batch], Floats]) -> Floats:
    """Add up `summed` over batches of whole units. It must bound each unit's term."""
    return over_blocks(data, scaling, lambda block, at: summed(scaling.batch(block, starts=at)))


def over_blocks(
    data: Confidential,
    scaling: Scaling,
    summed: Callable[[Floats, NDArray[np.intp] | None], Floats],
) -> Floats:
    """Likewise, from the raw columns and each unit's first row (None when a row is a unit)."""
    if not data.clustered:
        return data.rows.total(lambda block: summed(block, None), scaling.reads)

    def block_sum(block: Floats) -> Floats:
        units = block[:, -1]
        return summed(block[:, :-1], np.flatnonzero(np.diff(units, prepend=np.nan) != 0))

    return data.rows.total(block_sum, (*scaling.reads, UNIT))
