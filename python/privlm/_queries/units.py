"""Sums in which each unit of privacy has one term."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from .._base.types import UNIT, Floats
from .._data import KeptBlocks
from .confidential import Confidential
from .rowwise import Batch, Owners, Scaling

Result = TypeVar("Result")


def over_units(data: Confidential, scaling: Scaling, summed: Callable[[Batch], Floats]) -> Floats:
    """Add up `summed` over batches of whole units. It must bound each unit's term.

    The handle keeps the batches of the latest scaling, since a solver makes many passes in one.
    """
    latest = data._batches
    if not latest or latest[0][0] is not scaling:
        latest.clear()
        batch = partial(_on_block, data.clustered, partial(_batch, scaling))
        if (blocks := data.rows.blocks(_reads(data, scaling))) is None:
            return data.rows.total(lambda block: summed(batch(block)), _reads(data, scaling))
        latest.append((scaling, KeptBlocks(blocks, batch)))
    return latest[0][1].total(summed)


def over_blocks(
    data: Confidential, scaling: Scaling, summed: Callable[[Floats, Owners], Floats]
) -> Floats:
    """Likewise, from the raw columns and each row's unit."""
    return data.rows.total(partial(_on_block, data.clustered, summed), _reads(data, scaling))


def _reads(data: Confidential, scaling: Scaling) -> tuple[int, ...]:
    return (*scaling.reads, UNIT) if data.clustered else scaling.reads


def _batch(scaling: Scaling, block: Floats, owners: Owners) -> Batch:
    return scaling.batch(block, owners=owners)


def _on_block(
    clustered: bool, function: Callable[[Floats, Owners], Result], block: Floats
) -> Result:
    if not clustered:
        return function(block, None)
    owners = np.zeros(len(block), np.intp)
    np.cumsum(block[1:, -1] != block[:-1, -1], out=owners[1:])
    return function(block[:, :-1], owners)
