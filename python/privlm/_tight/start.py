"""A working regression before any fit: counted, scaled, and checked for far groups."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._base.schema import Schema
from .._base.types import OFFSET, RESPONSE, WEIGHT
from .._methods.locate import Location, locate
from .._queries.confidential import Confidential
from .._queries.families import FAMILIES
from .._queries.location import far_column, rows_far_out
from .._queries.moments import complete_rows
from .._queries.rowwise import Scaling
from . import far, tuning
from .frame import Frame, standard


def start(data: Confidential, schema: Schema, columns: Sequence[int], share: float) -> Frame:
    """A frame with these columns and no fit yet, located for about `share` of the budget."""
    total, family = data.remaining, FAMILIES[schema.family]
    unscaled = Scaling(tuple(columns), False, np.zeros(0), np.zeros(0))
    present, counted = _count(data, unscaled, count_rho(data, total))
    sides = [RESPONSE] + [OFFSET] * schema.offset + [WEIGHT] * schema.weighted
    most = tuning.MOST_SCALES_SHARE * total
    located = locate(data, schema, [*columns, *sides], share * total, most, present)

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
        dummies=schema.indicators | schema.steps,
        mass=mass,
        usual_curvature=mass,
        counted=counted,
    )
    return frame.extended({column: located[column] for column in columns})


def count_rho(data: Confidential, total: float) -> float:
    wanted = 1 / (2 * (tuning.COUNT_NOISE * data.n) ** 2)
    return min(max(wanted, tuning.COUNT_SHARE * total), tuning.MOST_COUNT_SHARE * total)


def count_complete(data: Confidential, frame: Frame, rho: float) -> Frame:
    present, counted = _count(data, frame.scaling, rho)
    return replace(frame, present=present, counted=counted)


def reach_far_groups(data: Confidential, frame: Frame, total: float) -> Frame:
    """Rescale any column in which a group lies far out, so that the group counts in full.

    Scales by the median cannot see such a group, and no Gram matrix of shortened rows can reach
    it. Afterwards the column is treated as one that is mostly one value. Call this before any fit.
    """
    rows, columns = data.single_rows(), frame.columns
    for _ in range(tuning.MOST_FAR_SEARCHES if columns else 0):
        centres, spreads = frame.scaling.centre[:-1], frame.scaling.spread[:-1]
        jumps = np.array([frame.jumps.get(column, 0.0) for column in columns])
        reaches = np.maximum(tuning.FAR_SPREADS, tuning.FAR_JUMPS * jumps) * spreads
        look = partial(rows_far_out, rows, columns, centres, reaches)
        seen, is_group = far.confirmed(data, look, tuning.FAR_ROWS_SHARE * total, total)
        count = float(seen.value[0])
        pick = partial(far_column, rows, columns, centres, reaches, far.EDGES, far.LOG_PRIOR)
        if not is_group or (place := far.place_of(data, pick, count, total)) is None:
            break
        at, distance = place[0], float(reaches[place[0]] * far.EDGES[place[1]])
        spread = frame.scaling.spread.copy()
        spread[at] = math.hypot(spread[at], distance * math.sqrt(min(count / data.n, 0.25)))
        frame = replace(
            frame,
            scaling=replace(frame.scaling, spread=spread),
            jumps={**frame.jumps, columns[at]: distance / spread[at]},
            far_columns=tuple(dict.fromkeys((*frame.far_columns, columns[at]))),
        )
        if data.remaining < total / 2:
            break
    return frame


def _count(data: Confidential, scaling: Scaling, rho: float) -> tuple[float, float]:
    """The share of units taken to be complete, which is 1 unless clearly less, and the count."""
    noisy = complete_rows(data, scaling, rho)
    count = min(max(float(noisy.value[0]), 0.0), data.n)
    if count > data.n - tuning.CLEAR_SDS * noisy.sd:
        return 1.0, count
    return min(max(count, noisy.sd, 1.0) / data.n, 1.0), count


def _usual_mean(response: Location, n: int) -> float:
    """Of a response that is not negative: its centre, unless most values are zero."""
    return max(response.centre, response.untied * response.jump, 1 / (n + 1))


def _usual_weight(weights: Location) -> float:
    return weights.centre if weights.centre > 0 else weights.spread
