"""A working regression before any fit: counted and scaled."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._base.schema import Schema
from .._base.types import OFFSET, RESPONSE, WEIGHT
from .._methods.locate import Location, locate
from .._queries.confidential import Confidential
from .._queries.families import FAMILIES
from .._queries.moments import complete_rows
from .._queries.rowwise import Scaling
from . import tuning
from .frame import Frame, standard


def start(
    data: Confidential,
    schema: Schema,
    columns: Sequence[int],
    share: float,
    vital: Sequence[int] = (),
) -> Frame:
    """A frame with these columns and no fit yet, located for about `share` of the budget.

    The response and the `vital` columns get a closer look if they seem constant.
    """
    total, family = data.remaining, FAMILIES[schema.family]
    unscaled = Scaling(tuple(columns), False, np.zeros(0), np.zeros(0))
    present, counted = _count(data, unscaled, count_rho(data, total))
    sides = [RESPONSE] + [OFFSET] * schema.offset + [WEIGHT] * schema.weighted
    most = tuning.MOST_SCALES_SHARE * total
    located = locate(data, schema, [*columns, *sides], share * total, most, present, vital)

    response, offset = located[RESPONSE], located[OFFSET].centre if schema.offset else 0.0
    if family.linear:
        centre, spread = standard([response], schema.intercept)
        level, mass = -offset / float(spread[0]), 1.0
    else:
        centre, spread, mean = np.zeros(1), np.ones(1), _usual_mean(response, data.n)
        level, mass = family.link(mean) - offset, float(family.curvature(np.array(mean)))
        # One event is always possible, whether or not any was seen.
        response = replace(response, jump=min(response.jump, 1.0) or 1.0)
    weight = _usual_weight(located[WEIGHT]) if schema.weighted else None
    scaling = Scaling((), schema.intercept, centre, spread, family, schema.offset, weight)
    size = scaling.size
    frame = Frame(
        scaling,
        response,
        np.eye(size) / math.sqrt(mass),
        np.full(size, level),
        residual_spread=1.0,
        present=present,
        written=schema.written,
        mass=mass,
        usual_curvature=mass,
        usual_offset=offset,
        counted=counted,
    )
    return frame.extended({column: located[column] for column in columns})


def count_rho(data: Confidential, total: float) -> float:
    wanted = 1 / (2 * (tuning.COUNT_NOISE * data.n) ** 2)
    return min(max(wanted, tuning.COUNT_SHARE * total), tuning.MOST_COUNT_SHARE * total)


def count_complete(data: Confidential, frame: Frame, rho: float) -> Frame:
    present, counted = _count(data, frame.scaling, rho)
    return replace(frame, present=present, counted=counted)


def _count(data: Confidential, scaling: Scaling, rho: float) -> tuple[float, float]:
    """The share of units taken to be complete, which is 1 unless clearly less, and the count."""
    noisy = complete_rows(data, scaling, rho)
    sharper = tuning.MOST_COUNT_SHARE * data.remaining
    if noisy.sd > tuning.ROUGH_COUNT * noisy.value[0] and sharper > 2 * rho:
        noisy = complete_rows(data, scaling, sharper)
    count = min(max(float(noisy.value[0]), 0.0), data.n)
    if count > data.n - tuning.CLEAR_SDS * noisy.sd:
        return 1.0, count
    return min(max(count, noisy.sd, 1.0) / data.n, 1.0), count


def _usual_mean(response: Location, n: int) -> float:
    """Of a response that is not negative: its centre, unless most values are zero."""
    return max(response.centre, response.untied * response.jump, 1 / (n + 1))


def _usual_weight(weights: Location) -> float:
    return weights.centre if weights.centre > 0 else weights.spread
