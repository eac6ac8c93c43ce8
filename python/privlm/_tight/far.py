"""Finding a group of rows that lies far out in a predictor, at any magnitude.

Most data have none, so the first look is a cheap count. Only if that stands out is a histogram
asked for, which both counts the rows again and shows their column and distance.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._base.schema import Schema
from .._queries.bands import Histogram
from .._queries.confidential import Confidential
from .._queries.location import row_bands, rows_far_out
from . import tuning
from .frame import Frame
from .sighting import Sighting, least_group, sighted


def reach_far_groups(data: Confidential, frame: Frame, schema: Schema, total: float) -> Frame:
    """Rescale any column in which a group lies far out, so that the group counts in full.

    Scales by the median cannot see such a group, and no Gram matrix of shortened rows can reach
    it. Afterwards the column is treated as one that is mostly one value. Call this before any fit.
    """
    typed = schema.indicators | schema.steps
    places = np.array([at for at, j in enumerate(frame.columns) if j not in typed], dtype=int)
    columns, centres = [frame.columns[at] for at in places], frame.scaling.centre[places]
    rows, least = data.single_rows(), least_group(total)
    missed = 0.0  # the count of remote rows that the last histograms confirmed but could not place
    for left in reversed(range(tuning.MOST_FAR_SEARCHES + 1 if columns else 0)):
        jumps = np.array([frame.jumps.get(column, 0.0) for column in columns])
        reaches = np.maximum(tuning.FAR_SPREADS, tuning.FAR_JUMPS * jumps)
        reaches *= frame.scaling.spread[places]
        rho = tuning.FAR_ROWS_SHARE * total
        first = rows_far_out(rows, columns, centres, reaches, tuning.REMOTE_REACHES, rho)
        count, remote = first.value
        clear, suspect = least + tuning.CLEAR_SDS * first.sd, tuning.FAR_SUSPICION * least
        is_remote = bool(remote > min(max(count / 2, suspect), clear))
        if count <= suspect or not left or data.remaining < total / 2:
            is_left = (missed + remote) / 2 > suspect if missed else is_remote and count > clear
            return replace(frame, out_of_reach=bool(is_left))
        if is_remote and remote < count / 2:  # Nearer rows would hide the group.
            count, reaches = remote, tuning.REMOTE_REACHES * reaches
        look = partial(row_bands, rows, columns, centres, reaches)
        group, is_found = _looked_closer(look, count, first.sd, is_remote, total)
        missed = remote if is_remote and not is_found and group.units > least else 0.0
        if is_found:
            distance = float(reaches[group.place]) * group.size
            frame = _taking_in(frame, int(places[group.place]), distance, group.units / data.n)
        elif not missed:
            break  # Any rows are few, or scattered over many columns, which the weights deal with.
    return frame


def _looked_closer(
    look: Callable[[float], Histogram], count: float, sd: float, is_remote: bool, total: float
) -> tuple[Sighting, bool]:
    """After a first `count` with noise `sd`: the likeliest group, and whether to take it in."""
    least, seen = least_group(total), None
    octaves = tuning.REMOTE_OCTAVES if is_remote else tuning.USUAL_OCTAVES
    ample = max((tuning.AMPLE_PLACE_SDS / count) ** 2, tuning.COUNT_SHARE * total)
    for share in tuning.FAR_LOOKS:
        seen = look(share * total if seen else min(share * total, ample)).pooled(seen)
        group = sighted(seen, seen.count_with(count, sd), 1.0, octaves)
        if group.units <= least:
            break
        # Rescaling a column to a far place that is empty would make it seem constant.
        is_near = not is_remote and group.size < tuning.REMOTE_REACHES
        if group.chance >= (tuning.SURE_NEAR_PLACE if is_near else tuning.SURE_PLACE):
            return group, True
        is_worthless = (
            group.scattered > tuning.SURE_PLACE or group.units < tuning.NEAR_GROUPS * least
        )
        if is_worthless and not is_remote:
            break
    return group, False


def _taking_in(frame: Frame, at: int, distance: float, share: float) -> Frame:
    spread, column = frame.scaling.spread.copy(), frame.columns[at]
    is_apart = distance > tuning.APART_SPREADS * spread[at] and column not in frame.far_columns
    spread[at] = math.hypot(spread[at], distance * math.sqrt(min(share, 0.25)))
    return replace(
        frame,
        scaling=replace(frame.scaling, spread=spread),
        jumps={**frame.jumps, column: distance / spread[at]},
        reached=frame.reached | {column},
        dummies=frame.dummies - {column},
        far_columns=frame.far_columns + (column,) * bool(is_apart),
    )
