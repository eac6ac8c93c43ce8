"""The analyses that choose among columns. Each divides its budget here, by `search_tuning`."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from .._base.outcomes import Inference, Selection, SparseFit
from .._base.schema import Schema
from .._queries.confidential import Confidential
from . import discoveries
from . import search_tuning as tuning
from .bic import choose_support
from .confounding import confounding_allowance, look_for_crowd
from .frame import Frame
from .infer import infer
from .prepare import rough_fit
from .report import report
from .rivals import possible_stand_ins, without_stand_ins
from .score_law import ScoreLaw, pick_cost
from .search import Search
from .sizing import capacity, screening_rows
from .whole import can_fit_whole, rough_whole_fit, solve_whole


def fit_screened(
    data: Confidential, schema: Schema, intercept: bool, columns: Sequence[int]
) -> Inference:
    """Control for the columns that predict the response or the terms."""
    total = data.remaining
    search = Search(data, schema, columns, capacity(data.n, tuning.FIT_CAPACITY * total))
    search.run(search_share(search.law, total) * total)
    asked, screened = (
        search.frame.coordinates(columns, intercept),
        len(search.frame.columns) < data.p,
    )
    if not (screened and columns):
        solution = infer(data, search.frame, asked)
        return report(solution, intercept, columns, 0.0, screened, schema.names)
    look = look_for_crowd(search, total)
    # The search reads one row of each unit, so its curvature is not that of whole units.
    known = None if search.is_of_units else search.curvature
    solution = infer(data.reserving(look.share), search.frame, asked, known=known)
    hidden = confounding_allowance(search, solution, look)
    found = report(solution, intercept, columns, hidden, screened, schema.names)
    return replace(found, notes=(*found.notes, look.note))


def search_share(law: ScoreLaw, total: float) -> float:
    """The most of its budget that a fit of named terms gives to the search."""
    odds = math.log(law.tests) + tuning.SURE_ODDS
    ample = tuning.AMPLE_PICKS * pick_cost(tuning.AMPLE_CORRELATION * law.per_correlation / odds)
    usual = min(max(ample / total, tuning.LEAST_FIT_SEARCH), tuning.FIT_SEARCH)
    plain = pick_cost(law.plain_scale) / total
    if plain > tuning.ROUND_SHARE * tuning.MOST_FIT_SEARCH:  # No share would find one such column.
        return usual
    return max(usual, min(tuning.PLAIN_PICKS * plain, tuning.MOST_FIT_SEARCH))


def fit_selected(data: Confidential, schema: Schema) -> Inference:
    """Choose the terms on some rows and infer on the rest, with near misses as controls."""
    first, second = _halves(data)
    room = capacity(second.n, second.remaining)
    frame, search = _candidates(first, schema, room, tuning.TWIN_TO_FIT)
    columns = _reported(choose_support(frame, schema, first.n, None)[0], schema)
    doubted = [column for column in columns if column not in schema.written]
    stand_ins = possible_stand_ins(search, frame, doubted) if search else []
    solution = infer(second, frame, frame.coordinates(columns, schema.intercept))
    screened = len(frame.columns) < data.p
    found = report(solution, schema.intercept, columns, 0.0, screened, schema.names, stand_ins)
    return replace(found, complete=math.nan)  # Only the testing rows were counted.


def estimate(data: Confidential, schema: Schema, sparsity: int | None) -> SparseFit:
    """Search, choose a support from the released moments, and refit it with what is left."""
    total = data.remaining
    if can_fit_whole(data, total / 2):
        frame = rough_whole_fit(data, schema, tuning.ESTIMATE_WHOLE_FIT * total)
    elif sparsity is None:
        search = Search(data, schema, (), capacity(data.n, total))
        search.run(tuning.ESTIMATE_SEARCH * total)
        frame = search.frame
        # The search's fit is rough, and its noise alone must not cost a column its place.
        if choose_support(frame, schema, data.n, None)[0] != frame.columns:
            frame = rough_fit(data, frame, tuning.ESTIMATE_REFIT * data.remaining)
    else:
        size = min(sparsity + len(schema.absorbed), data.p)
        # A given size is met column by column, so factors do not come whole.
        search = Search(data, replace(schema, blocks=()), (), max(capacity(data.n, total), size))
        search.run(tuning.ESTIMATE_SEARCH_GIVEN_SPARSITY * total)
        frame = search.frame
        if len(frame.columns) < size:
            search.fill(size - len(frame.columns), tuning.ESTIMATE_FILL * data.remaining)
            frame = rough_fit(data, search.frame, tuning.ESTIMATE_REFIT * data.remaining)
    support, path = choose_support(frame, schema, data.n, sparsity)
    frame = frame.restricted(sorted(support))
    solution = infer(data, frame, range(frame.size), with_errors=False)
    return SparseFit(solution.frame.in_units(), path, (), solution.complete, solution.limited)


def select(data: Confidential, schema: Schema, fdr: float, rule: str, f: str) -> Selection:
    """Test every column if the budget can; else search, and test the candidates jointly."""
    if rule != "bh":
        return _select_by_mirror(data, schema, fdr, rule == "mirror+", f)
    if can_fit_whole(data, data.remaining):
        columns = _reported(range(data.p), schema)
        solution = solve_whole(data, schema, False, columns)
        tested = report(solution, False, columns, names=schema.names)
        return discoveries.among_all(tested, solution.frame, data.n, fdr)
    total = data.remaining
    search = Search(data, schema, (), capacity(data.n, tuning.SELECT_CAPACITY * total))
    room = capacity(data.n, tuning.NEAR_MISS_CAPACITY * total)
    _collect(search, tuning.SELECT_SEARCH, total, tuning.NEAR_MISSES, tuning.TWIN_TO_SELECT, room)
    columns = _reported(search.frame.columns, schema)
    testing = data.reserving(min(tuning.RIVAL_CHECK * total / data.remaining, 0.5))
    solution = infer(testing, search.frame, search.frame.coordinates(columns))
    tested = report(solution, False, columns, names=schema.names)
    selection = discoveries.among_screened(tested, solution.frame, search, fdr)
    return without_stand_ins(selection, search, solution.frame, schema.written, fdr)


def _select_by_mirror(
    data: Confidential, schema: Schema, fdr: float, plus: bool, f: str
) -> Selection:
    """The mirror rules compare two independent estimates, so they split the rows."""
    first, second = _halves(data)
    room = capacity(second.n, second.remaining)
    frame, search = _candidates(first, schema, room, tuning.TWIN_TO_SELECT)
    columns = _reported(frame.columns, schema)
    solution = infer(second, frame, frame.coordinates(columns))
    tested = report(solution, False, columns, names=schema.names)
    selection = discoveries.by_mirror(tested, frame, first.n, fdr, plus, f)
    if search is None:
        return selection
    return without_stand_ins(selection, search, solution.frame, schema.written, fdr)


def _halves(data: Confidential) -> list[Confidential]:
    first = screening_rows(data.n, data.p)
    return data.split([first, data.n - first])


def _candidates(
    data: Confidential, schema: Schema, room: int, twin: float
) -> tuple[Frame, Search | None]:
    """A rough fit of the candidates, and any search for them, which leaves a look for rivals."""
    total, kept = data.remaining, tuning.SPLIT_RIVAL_CHECK
    if data.p <= room and can_fit_whole(data, total):
        return rough_whole_fit(data, schema, total), None
    search = Search(data, schema, (), room)
    _collect(search, tuning.SPLIT_SEARCH - kept, total, tuning.SPLIT_NEAR_MISSES, twin, room)
    # Refits can take the search past its share.
    rho = max(data.remaining - kept * total, data.remaining / 2)
    return rough_fit(data, search.frame, rho), search


def _collect(
    search: Search, share: float, total: float, least: int, twin: float, room: int
) -> None:
    """For a `share` of `total`: the columns that stand out, and at `least` some that nearly do."""
    search.run(share * total, later_picks=least)
    count = max(least, round(tuning.NEAR_MISSES_PER_COLUMN * len(search.frame.columns)))
    search.add_near_misses(count, (1 - share) * total, twin, room)


def _reported(columns: Iterable[int], schema: Schema) -> list[int]:
    return sorted(set(columns) - schema.absorbed)
