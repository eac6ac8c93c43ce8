"""Finding a group of units that lies far out, at any magnitude.

Most data have none, so the first look is a cheap count. Only if it stands out is it repeated, and
only if that confirms it is the dear question asked: where does the group lie?
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
from scipy.special import log_softmax

from .._base.schema import Schema
from .._base.types import Floats
from .._privacy.gate import Noisy
from .._queries.confidential import Confidential
from .._queries.location import deviation_cells, far_column, rows_far_out
from . import tuning
from .frame import Frame
from .quantiles import pick_scale

Place = TypeVar("Place")

# Where a far group may lie, as multiples of the size at which "far" begins.
EDGES = 2.0 ** np.arange(0, 100, 0.25)
LOG_PRIOR: Floats = log_softmax(-2 * np.log1p(np.log2(EDGES) / 3))
_REMOTE_LOG_PRIOR: Floats = log_softmax(-2 * np.log1p(np.log2(EDGES) / 20))


def least_group(total: float) -> float:
    """The fewest units that a budget of `total` is taken to be able to see."""
    return tuning.FAR_GROUP_RANK * pick_scale(total) + 0.5


def looked_for_group(
    data: Confidential, look: Callable[[float], Noisy], entry: int, rho: float, total: float
) -> Noisy:
    """What `look` shows for `rho`, or for more if its `entry` may or may not be a group."""
    seen, least = look(rho), least_group(total)
    if tuning.FAR_SUSPICION * least < seen.value[entry] < least + tuning.CLEAR_SDS * seen.sd:
        return pooled(seen, look(min(tuning.SECOND_LOOK_SHARE * total, data.remaining / 4)))
    return seen


def pooled(seen: Noisy, again: Noisy) -> Noisy:
    """Two releases of one quantity, averaged by their precisions."""
    share = seen.sd**2 / (seen.sd**2 + again.sd**2)
    return Noisy(seen.value + share * (again.value - seen.value), again.sd * math.sqrt(share))


def place_of(
    data: Confidential,
    pick: Callable[[float, float], Place | None],
    count: float,
    total: float,
    scales: float = tuning.NEAR_SEARCH_SCALES,
) -> Place | None:
    """Where `pick(ρ, log odds against)` finds about `count` units.

    They are taken as so many noise `scales`, and then twice as many, until that suffices and
    more would be dear.
    """
    scales = max(scales, count * math.sqrt(2 * tuning.COUNT_SHARE * total))
    while True:
        place = pick(_search_rho(data, scales, count, total), tuning.FAR_EVIDENCE)
        is_dear = (2 * scales / count) ** 2 / 2 > tuning.CHEAP_SEARCH_SHARE * total
        if place is not None or (scales >= tuning.FAR_SEARCH_SCALES and is_dear):
            return place
        scales *= 2


def _search_rho(data: Confidential, scales: float, count: float, total: float) -> float:
    """For a pick in which `count` units are so many noise `scales`."""
    return min(max((scales / count) ** 2 / 2, tuning.COUNT_SHARE * total), data.remaining / 3)


def reach_far_groups(data: Confidential, frame: Frame, schema: Schema, total: float) -> Frame:
    """Rescale any column in which a group lies far out, so that the group counts in full.

    Scales by the median cannot see such a group, and no Gram matrix of shortened rows can reach
    it. Afterwards the column is treated as one that is mostly one value. Call this before any fit.
    """
    typed = schema.indicators | schema.steps
    places = np.array([at for at, j in enumerate(frame.columns) if j not in typed], dtype=int)
    columns, centres = [frame.columns[at] for at in places], frame.scaling.centre[places]
    rows, least = data.single_rows(), least_group(total)
    for left in reversed(range(tuning.MOST_FAR_SEARCHES + 1 if columns else 0)):
        jumps = np.array([frame.jumps.get(column, 0.0) for column in columns])
        reaches = np.maximum(tuning.FAR_SPREADS, tuning.FAR_JUMPS * jumps)
        reaches *= frame.scaling.spread[places]
        look = partial(rows_far_out, rows, columns, centres, reaches, tuning.REMOTE_REACHES)
        count, remote = looked_for_group(data, look, 0, tuning.FAR_ROWS_SHARE * total, total).value
        is_remote = count > least and remote > max(count / 2, tuning.FAR_SUSPICION * least)
        if count <= least or not left or data.remaining < total / 2:
            return replace(frame, out_of_reach=bool(is_remote))
        cost = (tuning.NEAR_SEARCH_SCALES / count) ** 2 / 2
        if not is_remote and cost > tuning.MOST_NEAR_SEARCH_SHARE * total:
            break
        found = _far_place(rows, columns, centres, reaches, count, is_remote, total)
        if found:
            frame = _taking_in(frame, int(places[found[0]]), found[1], count / data.n)
        elif not is_remote:
            break  # The rows are scattered over many columns, which the weights deal with.
    return frame


def _far_place(
    rows: Confidential,
    columns: list[int],
    centres: Floats,
    reaches: Floats,
    count: float,
    is_remote: bool,
    total: float,
) -> tuple[int, float] | None:
    """The position of the column that holds a group of about `count` rows, and its distance."""
    search = partial(far_column, rows, columns, centres, reaches, EDGES)

    def confirmed(place: tuple[int, int] | None, widening: float = 1.0) -> tuple[int, float] | None:
        if place is None:
            return None
        at, distance = place[0], float(reaches[place[0]] * EDGES[place[1]])
        is_near = not is_remote and EDGES[place[1]] <= 2
        is_held = is_near or _holds_rows(rows, columns[at], centres[at], distance, count, total)
        return (at, widening * distance) if is_held else None

    if is_remote:
        scales = tuning.FAR_SEARCH_SCALES
        return confirmed(place_of(rows, partial(search, _REMOTE_LOG_PRIOR), count, total, scales))
    rho = _search_rho(rows, tuning.NEAR_SEARCH_SCALES, count, total)
    return confirmed(search(LOG_PRIOR, rho, tuning.FAR_EVIDENCE)) or confirmed(
        _middle_of_tail(rows, columns, centres, reaches, count, total), tuning.FAR_MARGIN
    )


def _holds_rows(
    rows: Confidential, column: int, centre: float, distance: float, count: float, total: float
) -> bool:
    """A pick can land on an empty place, and a column scaled to that would seem constant."""

    def look(rho: float) -> Noisy:
        half_way, rho = np.array([distance / 2]), min(rho, rows.remaining / 4)
        return rows_far_out(rows, [column], np.array([centre]), half_way, 1, rho)

    rho = max((2 * tuning.CLEAR_SDS / count) ** 2 / 2, tuning.COUNT_SHARE * total)
    seen = look(rho)
    # Both totals count the same rows, and their mean has less noise than either.
    if tuning.DOUBTFUL_SDS < seen.value.mean() / seen.sd < tuning.CLEAR_SDS:
        # The place may hold only half of the rows that were counted.
        rho = min(tuning.RECOUNT_GAIN * rho, tuning.SECOND_LOOK_SHARE * total)
        seen = pooled(seen, look(rho))
    return bool(seen.value.mean() > tuning.CLEAR_SDS * seen.sd)


def _middle_of_tail(
    rows: Confidential,
    columns: list[int],
    centres: Floats,
    reaches: Floats,
    count: float,
    total: float,
) -> tuple[int, int] | None:
    """For far rows that lie at no one distance: the column that has most, and their median edge."""
    rhos = [_search_rho(rows, scales, count, total) for scales in tuning.TAIL_SEARCH_SCALES]
    if sum(rhos) > tuning.CHEAP_SEARCH_SHARE * total:
        return None
    beyond = partial(far_column, rows, columns, centres, reaches, EDGES[:1], np.zeros(1))
    if (place := beyond(rhos[0], tuning.FAR_EVIDENCE)) is None:
        return None
    at = place[0]
    radii = reaches[at] * EDGES
    (cell,) = deviation_cells(
        rows,
        [columns[at]],
        [centres[at]],
        [radii],
        [LOG_PRIOR[:-1]],
        rhos[1],
        0.0,
        needs_response=True,
    )
    return at, cell or 0


def _taking_in(frame: Frame, at: int, distance: float, share: float) -> Frame:
    spread, column = frame.scaling.spread.copy(), frame.columns[at]
    is_apart = distance > tuning.APART_SPREADS * spread[at] and column not in frame.far_columns
    spread[at] = math.hypot(spread[at], distance * math.sqrt(min(share, 0.25)))
    return replace(
        frame,
        scaling=replace(frame.scaling, spread=spread),
        jumps={**frame.jumps, column: distance / spread[at]},
        dummies=frame.dummies - {column},
        far_columns=frame.far_columns + (column,) * bool(is_apart),
    )
