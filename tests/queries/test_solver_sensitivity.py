"""Each query of the solver against extreme neighbours, by row and by unit, in every family.

No pair may move a query past its stated sensitivity, and some pair must come close to it.
"""

import itertools
import math
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from privlm._data import UnitRows, rows_from, summation_depth, unit_depth, with_sides
from privlm._design import design_from_formula
from privlm._privacy.accounting import Allowance
from privlm._queries import handles, levels, location, moments, paper, screening, tails
from privlm._queries.confidential import Confidential
from privlm._queries.families import FAMILIES
from privlm._queries.paper_rows import Coordinates
from privlm._queries.rowwise import Scaling, Score, Weighting, lengths
from queries.watching import watched_gate

# A table's columns: three predictors, the response, the offset and the weight.
COLUMNS, HUGE = (0, 1, 2), 1.7e308
EDGES = 2.0 ** np.arange(-3, 40, 0.25)
NO_PRIOR = np.zeros(EDGES.size)
SETTINGS = list(itertools.product(FAMILIES, ["plain", "weighted"], ["row", "unit"]))


def queries(family, weighted, at=(0.3, 0.0, 0.0, 0.5)):
    """By default only the last predictor moves the mean, so the others can be far and yet count."""
    at, size, usual = np.array(at), len(at), 2.0 if weighted else None
    scaling = Scaling(COLUMNS, size > 3, np.zeros(4), np.ones(4), FAMILIES[family], weighted, usual)
    shape = np.eye(size) + np.triu(np.full((size, size), 0.1), 1)
    weighting = Weighting(scaling, shape, at, 3.0)
    score, centres, reaches = Score(weighting, shape, at), np.zeros(3), np.full(3, 4.0)
    unweighted = Score(Weighting(scaling, shape, at, 1e100), shape, at)
    widened = Score(weighting.widened(9.0), shape, at)

    def sizes(batch):
        return lengths(score.of(batch))

    return {
        "complete_rows": lambda d: moments.complete_rows(d, scaling, 1.0),
        "gram": lambda d: moments.gram(d, weighting, 1.0),
        "score_sum": lambda d: moments.score_sum(d, "step", score, 0.01, 1.0),
        "score_sum at full weight": lambda d: moments.score_sum(d, "step", unweighted, 0.5, 1.0),
        "score_moments": lambda d: moments.score_moments(d, "step", score, 0.01, 1.0),
        "score_moments with a Gram matrix": lambda d: moments.score_moments(
            d, "step", score, 0.5, 1.0, weighting=weighting
        ),
        "score_moments with a narrower Gram matrix alone": lambda d: moments.score_moments(
            d, "step", widened, 0.5, 1.0, False, weighting
        ),
        "residual_squares": lambda d: moments.residual_squares(d, scaling, at, 0.5, 1.0),
        "margin_sums": lambda d: moments.margin_sums(d, scaling, at, np.ones(2), shape, 2.0, 1.0),
        "upper_cell": lambda d: tails.upper_cell(
            d, "size", scaling, sizes, EDGES, np.zeros(EDGES.size + 1), 2.0, 1.0
        ),
        "units_beyond": lambda d: tails.units_beyond(d, weighting, 1.0),
        "overshoot": lambda d: tails.overshoot(d, score, 0.01, 1.0),
        "lost_to_weights": lambda d: tails.lost_to_weights(d, score, 0.01, 2.5, 1.0),
        "lost_to_weights, no reach": lambda d: tails.lost_to_weights(d, score, 0.01, 0.5, 1.0),
        "score_bands": lambda d: tails.score_bands(d, score, 0.01, 1.0),
        "rows_far_out": lambda d: location.rows_far_out(d, COLUMNS, centres, reaches, 5.0, 1.0),
        "row_bands": lambda d: location.row_bands(d, COLUMNS, centres, reaches, 1.0),
        "median_cells": lambda d: location.median_cells(d, [0], [EDGES], [NO_PRIOR[1:]], 1.0),
        "deviation_cells": lambda d: location.deviation_cells(
            d, [0], [0.0], [EDGES], [NO_PRIOR[1:]], 1.0, 3.0
        ),
        "counts_outside": lambda d: location.counts_outside(d, [0], [np.array([-1, 1])], 1.0),
        "counts_outside, exclusive": lambda d: location.counts_outside(
            d, COLUMNS, [np.array([-1, 1])] * 3, 1.0, [COLUMNS]
        ),
        "untied_rows": lambda d: location.untied_rows(d, 0, 0.0, 0.5, np.array([10, 90]), 1.0),
        "mean_effect": lambda d: levels.mean_effect(d, {0: 2.0, 1: -1.0}, 1.0),
    }


NAMES = list(queries("gaussian", False))


def asked(asks, family, units, by_unit=True):
    """By query, its mechanism and exact answer. Each of `units` is a table."""
    n, table = len(units), np.vstack(units)
    rows = rows_from(with_sides(table[:, 3], family, table[:, 4], table[:, 5]), table[:, :3])
    if by_unit:
        rows = UnitRows.of(rows, np.arange(n).repeat(list(map(len, units))), seed=0)
    return watched(asks, partial(Confidential, rows), n, by_unit)


def watched(asks, handle, n, by_unit, seed=0):
    depth = unit_depth(n) if by_unit else summation_depth(n)
    gate, seen = watched_gate(Allowance(1.0, 1e-6, 1e4, 0.0), n, depth, seed)
    data = handle(gate)
    for ask in asks.values():
        ask(data)
    return dict(zip(asks, seen, strict=True))


def row(x=(0, 0, 0), y=1.0, offset=0.0, weight=1.0):
    return np.array([[*x, y, offset, weight]], dtype=float)


def extreme_rows(family):
    responses = {"gaussian": (-1e9, 1e9), "binomial": (0, 1), "poisson": (0, 1e9)}[family]
    places = [(50, 0, 0), (-50, 0, 0), (0, 50, 0), (1e9, 0, 0), (HUGE, -HUGE, 0), (0, 0, 0)]
    places += [(0, 0, 2e3), (0, 0, -2e3), (HUGE, HUGE, HUGE), (5e-324, 0, 0)]
    rows = [row(x, y) for x in places for y in responses]
    rows += [row((50, 0, 0), y) for y in (HUGE, -HUGE, 0.5, np.nan, np.inf)]
    rows += [row((gap, 50, 0)) for gap in (np.nan, np.inf)]
    odd = (HUGE, -HUGE, 5e-324, 0, 700, np.nan)
    rows += [row((50, 0, 0), offset=each) for each in odd]
    rows += [row((-50, 0, 0), weight=each) for each in odd]
    return [*rows, row((HUGE, -HUGE, HUGE), HUGE, HUGE, HUGE)]


@cache
def answers(family, variant, unit):
    """One set of answers for each way of replacing the unit in the middle."""
    rng, by_unit = np.random.default_rng(0), unit == "unit"
    rest = [np.vstack([row(rng.normal(size=3), k % 2)] * (1 + by_unit * k)) for k in range(6)]
    own = extreme_rows(family)
    if by_unit:
        # The last has a block to itself.
        own += [each.repeat(3000, axis=0) for each in own[::3]]
        own += [np.vstack(own[:20]), np.vstack(own[:40]), own[0].repeat(20_000, axis=0)]
    asks = queries(family, variant == "weighted")
    return [asked(asks, family, [*rest[:3], each, *rest[3:]], by_unit) for each in own]


def farthest(found):
    """The largest move between any two answers, over the sensitivity."""
    mechanism, exact = found[0][0], np.array([each for _, each in found])
    assert {each for each, _ in found} == {mechanism}
    assert np.isfinite(exact).all()
    order = 2 if mechanism.name == "Gaussian" else math.inf
    return np.linalg.norm(exact[:, None] - exact, order, axis=2).max() / mechanism.sensitivity


@pytest.mark.parametrize("setting", SETTINGS, ids="-".join)
def test_extreme_units_reach_each_sensitivity_and_never_pass_it(setting):
    moves = {name: farthest([each[name] for each in answers(*setting)]) for name in NAMES}
    assert {name: move for name, move in moves.items() if move > 1} == {}
    if setting[0] == "gaussian":
        del moves["margin_sums"]  # Without a gradient, two terms cannot point opposite ways.
    assert {name: move for name, move in moves.items() if move < 0.95} == {}


@pytest.mark.parametrize("family", FAMILIES)
def test_a_count_of_rows_does_not_change_how_other_units_are_rounded(family):
    """Their fitted values are all rounding error, which BLAS makes differently by position."""
    rng, slopes = np.random.default_rng(0), (0.1, 0.7, -0.3)
    free = rng.normal(size=(40, 2)) * 1e17
    rest = [row((a, b, (0.1 * a + 0.7 * b) / 0.3)) for a, b in free]
    asks = queries(family, True, slopes)
    unused = [row(y=np.nan).repeat(size, axis=0) for size in (*range(1, 9), 16_383, 17_000)]
    found = [asked(asks, family, [each, *rest]) for each in unused]
    found += [asked(asks, family, [*rest[:k], unused[-1], *rest[k:]]) for k in (1, 39, 40)]
    moves = {name: farthest([each[name] for each in found]) for name in NAMES}
    assert {name: move for name, move in moves.items() if move > 1e-9} == {}


@pytest.mark.parametrize(
    ("query", "stretch", "extreme"),
    [
        (partial(moments.score_sum, limit=1e-140), 1.0, row((1e-163, 0, 0), 1e30)),
        (partial(moments.score_sum, limit=1.0), 1e290, row((1e30, 0, 0))),
        (partial(moments.score_moments, limit=1.0), 1e290, row((1e30, 0, 0))),
        (None, 1e290, row((1e30, 0, 0))),
    ],
    ids=["a length underflows", "a score overflows", "its square too", "a leverage overflows"],
)
def test_a_row_at_the_end_of_the_floats_range(query, stretch, extreme):
    scaling, at = Scaling(COLUMNS, False, np.zeros(4), np.ones(4)), np.zeros(3)
    score = Score(Weighting(scaling, np.eye(3), at, 3.0), stretch * np.eye(3), at)

    def ask(data):
        if query:
            return query(data, "step", score, rho=1.0)
        return moments.gram(data, Weighting(scaling, score.directions, at, 3.0), 1.0)

    found = [asked({"it": ask}, "gaussian", [row(), each], False) for each in (extreme, row())]
    assert farthest([each["it"] for each in found]) <= 1


@pytest.mark.parametrize("family", FAMILIES)
def test_a_gram_matrix_of_one_column_has_the_smaller_sensitivity(family):
    scaling = Scaling((0,), False, np.zeros(2), np.ones(2), FAMILIES[family])
    weighting = Weighting(scaling, np.eye(1), np.zeros(1), 3.0)
    asks = {"it": lambda data: moments.gram(data, weighting, 1.0)}
    found = [asked(asks, family, [row(), each.repeat(3, axis=0)]) for each in extreme_rows(family)]
    assert 0.95 < farthest([each["it"] for each in found]) <= 1


def test_the_mean_effect_of_many_huge_cells_does_not_overflow():
    asks = {"it": lambda data: levels.mean_effect(data, dict.fromkeys(range(16), 1.0), 1.0)}
    tables = [np.array([[0.0] * 16, cells * 4]) for cells in ([HUGE, HUGE, -HUGE, -HUGE], [1] * 4)]
    opened = (partial(Confidential, rows_from(np.zeros(2), X)) for X in tables)
    assert farthest([watched(asks, each, 2, False)["it"] for each in opened]) <= 1


def test_the_papers_sums_refuse_units_of_several_rows():
    units = Coordinates(False, np.zeros(4), np.ones(4), 1.0, 1.0)
    asks = {"it": lambda data: paper.regression_loss(data, units, np.zeros(3), 1.0)}
    with pytest.raises(RuntimeError, match="one row a unit"):
        asked(asks, "gaussian", [row(), row().repeat(400, axis=0)])


def carrying_a_gram(squares, rho=1.0):
    """A row of length 1 has the whole radius, and its response is its score's length in limits."""
    scaling, at = Scaling(COLUMNS, False, np.zeros(4), np.ones(4)), np.zeros(3)
    weighting = Weighting(scaling, np.eye(3), at, 1.0)
    score = Score(weighting, np.eye(3), at)
    return lambda data: moments.score_moments(data, "step", score, 1.0, rho, squares, weighting)


@pytest.mark.parametrize("squares", [True, False])
def test_a_gram_matrix_fills_the_room_that_short_scores_leave_and_no_more(squares):
    """Two rows of a unit can point its score and its curvature in unrelated directions."""
    sizes, asks = np.linspace(-1.1, 1.1, 45), {"it": carrying_a_gram(squares)}

    def unit(axis, size):
        return np.vstack([row((1e-6, 0, 0), 1e6 * size), row(np.eye(3)[axis], 0.0)])

    units = [unit(axis, size) for axis in (1, 2) for size in sizes]
    units += [row((np.cos(angle), np.sin(angle), 0), s) for angle in (0, 0.5, 1) for s in sizes]
    found = [asked(asks, "gaussian", [row(), each])["it"] for each in units]
    assert 0.999 < farthest(found) <= 1
    short = [each for each, size in zip(found, np.tile(sizes, 5), strict=True) if abs(size) < 0.71]
    assert farthest(short) > 0.98


def test_the_carried_gram_matrix_counts_units_by_the_room_they_have():
    table = np.vstack([row((1, 0, 0), 0.3), row((0, 2, 0), 1.6), row((0, 0, 1), -5.0)])
    gate = watched_gate(Allowance(1.0, 1e-6, 1e13, 0.0), 3, summation_depth(3), 0)[0]
    found = carrying_a_gram(True, 1e12)(Confidential(rows_from(table[:, 3], table[:, :3]), gate))
    # The second row has a weight of 1/4, and so a score of 0.8.
    share = math.sqrt((1 - 0.8**2) / (1 - moments.KNEE**2))
    np.testing.assert_allclose(found.total.value, [0.3, 0.8, -1], atol=1e-4)
    np.testing.assert_allclose(found.squares.value, np.diag([0.09, 0.64, 1]), atol=1e-4)
    np.testing.assert_allclose(found.gram.value, np.diag([1, share, 0]), atol=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_carried_gram_matrix_is_clipped_at_its_own_radius(family):
    """No score comes near so long a limit, so each unit has all the room. The last overflows."""
    scaling, at = Scaling(COLUMNS, False, np.zeros(4), np.ones(4), FAMILIES[family]), np.zeros(3)
    gram = Weighting(scaling, np.diag([1, 1, 1e290]), at, 3.0)
    score = Score(gram.widened(9.0), np.eye(3), at)
    asks = {"it": lambda data: moments.score_moments(data, "step", score, 1e9, 1.0, True, gram)}
    own = [row((1e9, 0, 0)), row((0, HUGE, 0)), row((0, 2, 0)).repeat(3000, axis=0)]
    found = [asked(asks, family, [row(), each])["it"] for each in [*own, row((0, 0, 1e30))]]
    assert farthest(found) == pytest.approx(math.sqrt(2 * moments.GRAM_ROOM) / 2, rel=0.01)


def test_an_overshoot_reaches_each_corner_of_its_triangle_and_no_further():
    """A row at x = 1 has a score of y limits. The last row's length overflows."""
    scaling, at = Scaling(COLUMNS, False, np.zeros(4), np.ones(4)), np.zeros(3)
    score = Score(Weighting(scaling, np.eye(3), at, 3.0), np.diag([1, 1e290, 1]), at)
    asks = {"it": lambda data: tails.overshoot(data, score, 1.0, 1.0)}
    own = [row((1, 0, 0), y) for y in (1, tails.NEAR, tails.FAR, 0, 1.5, 3, -1e30, np.nan)]
    own += [row((0, 1e30, 0), y) for y in (0, 1)]
    found = [asked(asks, "gaussian", [row(), each], False)["it"] for each in own]
    assert farthest(found) <= 1
    assert min(map(farthest, itertools.combinations(found[:3], 2))) > 0.999


def test_a_histogram_of_scores_reaches_its_bound_between_any_two_bands_and_no_further():
    """A row at x = 1 has a score of y limits. The last rows' lengths are NaN and infinite."""
    scaling, at = Scaling(COLUMNS, False, np.zeros(4), np.ones(4)), np.zeros(3)
    score = Score(Weighting(scaling, np.eye(3), at, 3.0), np.diag([1, 1e290, 1]), at)
    asks = {"it": lambda data: tails.score_bands(data, score, 1.0, 1.0)}
    sizes = (0, 8, 32, 2.0**41, *np.geomspace(1, 200, 40), -1e30, np.nan)
    own = [row((1, 0, 0), y) for y in sizes] + [row((0, 1e30, 0), y) for y in (0, 1)]
    found = [asked(asks, "gaussian", [row(), each], False)["it"] for each in own]
    assert farthest(found) <= 1
    assert min(map(farthest, itertools.combinations(found[:4], 2))) > 0.999


def test_a_loss_to_weights_reaches_each_corner_of_its_triangle_and_no_further():
    """A row at x = 6 has a score of 6·y and a weight of 1/4. The last row's weight is zero."""
    scaling, at = Scaling(COLUMNS, False, np.zeros(4), np.ones(4)), np.zeros(3)
    score = Score(Weighting(scaling, np.diag([1, 1e290, 1]), at, 3.0), np.eye(3), at)
    asks = {"it": lambda data: tails.lost_to_weights(data, score, 4.5, 32, 1.0)}
    own = [row((6, 0, 0), y) for y in (0, 1, 24.75, 0.5, 4, -1e30)] + [row((0, 1e30, 0))]
    found = [asked(asks, "gaussian", [row(), each], False)["it"] for each in own]
    assert farthest(found) <= 1
    assert min(map(farthest, itertools.combinations(found[:3], 2))) > 0.999


def test_a_loss_counts_the_clipping_of_units_with_low_weights_alone():
    """At x = 6 and y = 6.75, a score of 40.5 is cut to the limit of 4.5, and so loses 8 limits."""
    scaling, at = Scaling(COLUMNS, False, np.zeros(4), np.ones(4)), np.zeros(3)
    score = Score(Weighting(scaling, np.eye(3), at, 3.0), np.eye(3), at)
    asks = {"it": lambda data: tails.lost_to_weights(data, score, 4.5, 32, 1.0)}
    none, full, low = (
        asked(asks, "gaussian", [each], False)["it"]
        for each in (row((0, 0, 0), 0), row((2, 0, 0), 99), row((6, 0, 0), 6.75))
    )
    assert farthest([none, full]) == 0
    beyond = math.log(8) / math.log(32)
    assert farthest([none, low]) == pytest.approx(math.sqrt(1 - beyond + beyond**2))


def test_exclusive_sets_that_overlap_are_refused():
    """Their sensitivity would be understated."""

    def ask(data):
        location.counts_outside(data, COLUMNS, [np.array([-1, 1])] * 3, 1.0, [COLUMNS] * 2)

    with pytest.raises(RuntimeError, match="overlap"):
        asked({"it": ask}, "gaussian", [row(), row()], False)


def test_an_empty_piece_of_units_adds_nothing():
    def on_nobody(ask):
        return lambda data: ask(data.split([0, data.n])[0])

    asks = {name: on_nobody(ask) for name, ask in queries("poisson", True).items()}
    one, other = (asked(asks, "poisson", [row(), each]) for each in extreme_rows("poisson")[:2])
    assert {farthest([one[name], other[name]]) for name in NAMES} == {0}


def screens():
    """Of the last two predictors, against the response."""
    first = Scaling((0,), False, np.zeros(2), np.ones(2))
    probes = screening.Probes(first, np.zeros(1), 1.0, np.zeros((1, 0)))

    def pick(standardized, data):
        screen = screening.Screen(data.single_rows(), probes, standardized)
        screen.scores(screening.Cuts()).pick(9.0, 1, 0.0)

    return {
        "centre": lambda d: screening.Screen(d.single_rows(), probes, True).centre(1.0),
        "by width": partial(pick, True),
        "by median": partial(pick, False),
    }


def checks_after_a_search():
    """Of the last two predictors, against the response and the first."""
    first = Scaling((0,), False, np.zeros(2), np.ones(2))
    probes = screening.Probes(first, np.zeros(1), 1.0, np.ones((1, 1)), (1,))
    cuts = screening.Cuts()
    questions = {
        "strengths": lambda screen: screen.scores(cuts).strengths([2], [1], np.ones(2), 1.0),
        "own": lambda screen: screen.scores(cuts).own_scores(1.0),
        "rivals": lambda screen: screen.scores(cuts).rival_scores(np.ones(1), 2, 1.0),
        "agreement": lambda screen: screen.agreement(2, cuts, 1.0),
        "squares": lambda screen: screen.squares(1.0),
    }

    def ask(question, standardized, data):
        questions[question](screening.Screen(data.single_rows(), probes, standardized))

    return {each: partial(ask, *each) for each in itertools.product(questions, [True, False])}


def asked_of_model(asks, formula, options, units, seed=0):
    """As `asked`, on the rows and the gate that a model gets. A table's last column is `g`."""
    frame = pd.DataFrame(np.vstack(units), columns=[*"abcyowg"])
    frame["id"] = np.arange(len(units)).repeat(list(map(len, units)))
    design = design_from_formula(formula, frame, **options)
    design = design.absorbing("g", swept=True) if design.controls else design
    handle = partial(handles.for_fit, design, design.realize({}), chains=1)
    return watched(asks, handle, design.n, "unit" in options, seed)


def at_level(level, *rows):
    table = np.vstack(rows)
    return np.column_stack([table, np.full(len(table), level)])


@pytest.mark.parametrize("absorbed", ["", "| id", "| g"])
def test_extreme_units_in_a_model_that_demeans_or_screens(absorbed):
    rng = np.random.default_rng(0)
    usual = [row(x, 9 * x[1]) for x in rng.normal(size=(24, 3))]
    rest = [at_level(k % 2, *usual[4 * k : 4 * k + 4]) for k in range(6)]
    extreme = [*extreme_rows("gaussian"), row((0, -50, 0), 1e9)]
    own = [at_level(0, each, row(y=0)) for each in extreme]
    own += [at_level(0, row(y=0), each) for each in extreme[:6]]
    own += [at_level(level, *extreme[:6]).repeat(500, axis=0) for level in (1, 7, np.nan)]
    own += [at_level(0, row(y=np.nan))]
    asks = queries("gaussian", True, (0.0, 0.0, 0.5)) | screens()
    formula, options = f"y ~ a + b + c + offset(o) {absorbed}", {"unit": "id", "weights": "w"}
    found = [asked_of_model(asks, formula, options, [*rest[:3], each, *rest[3:]]) for each in own]
    moves = {name: farthest([each[name] for each in found]) for name in asks}
    assert {name: move for name, move in moves.items() if move > 1} == {}
    # The median's worst case needs other rows built for it, which `test_sensitivity` has.
    assert {name for name, move in moves.items() if move < 0.95} <= {"margin_sums", "by median"}


def test_extreme_rows_among_differences_never_pass_a_sensitivity():
    rng = np.random.default_rng(0)
    rest = [at_level(k % 2, row(x, 9 * x[1])) for k, x in enumerate(rng.normal(size=(16, 3)))]
    extreme = extreme_rows("gaussian")[:27]
    own = [at_level(level, each) for level in (0, 1) for each in extreme]
    own += [at_level(level, extreme[0]) for level in (7, np.nan)]
    asks = queries("gaussian", False, (0.0, 0.0, 0.5)) | screens()
    tables = [[*rest[:8], each, *rest[8:]] for each in own]
    found = [asked_of_model(asks, "y ~ a + b + c | g", {}, each) for each in tables]
    moves = {name: farthest([each[name] for each in found]) for name in asks}
    assert {name: move for name, move in moves.items() if move > 1} == {}
    assert max(moves.values()) > 0.95


@pytest.mark.parametrize(
    ("absorbed", "unit"), [("", "id"), ("| id", "id"), ("| g", "id"), ("| g", None)]
)
def test_the_checks_after_a_search_on_units_and_on_differences(absorbed, unit):
    rng, size = np.random.default_rng(0), 4 if unit else 1
    usual = [row(9 * x + rng.normal(size=3), 9 * x) for x in rng.normal(size=24)]
    rest = [at_level(k // size % 2, *usual[k : k + size]) for k in range(0, 24, size)]
    signs = itertools.product((-1e9, 1e9), repeat=3)
    extreme = [*(row((a, b, b), y) for a, b, y in signs), row((HUGE, np.nan, -HUGE)), row(y=np.nan)]
    own = [at_level(level, each) for level in (0, 1) for each in extreme]
    if unit:
        own = [at_level(0, each, row(y=0)).repeat(500, axis=0) for each in extreme] + own[:10]
    asks, options = checks_after_a_search(), {"unit": unit} if unit else {}
    formula = f"y ~ a + b + c {absorbed}"
    found = [asked_of_model(asks, formula, options, [*rest[:3], each, *rest[3:]]) for each in own]
    moves = {name: farthest([each[name] for each in found]) for name in asks}
    assert {name: move for name, move in moves.items() if not 0.25 < move <= 1} == {}
    # The worst cases of a median and of three differences need other rows built for them.
    assert not unit or min(move for (_, clipped), move in moves.items() if clipped) > 0.99


@pytest.mark.parametrize("standardized", [True, False])
def test_a_screen_refuses_whole_units(standardized):
    """Its sums bound a row, and a unit may have any number of them."""
    first = Scaling((0,), False, np.zeros(2), np.ones(2))
    probes = screening.Probes(first, np.zeros(1), 1.0, np.ones((1, 1)))
    asks = {"it": lambda data: screening.Screen(data, probes, standardized).squares(1.0)}
    with pytest.raises(RuntimeError, match="not each unit"):
        asked(asks, "gaussian", [row(), row().repeat(9, axis=0)])


def test_a_row_that_changes_level_can_reverse_three_differences():
    """It must lie between its level's two other rows on both sides, as in some orders it does."""

    def point(level, x, y):
        return at_level(level, row((x, 0, 0), y))

    rest = [point(0, 0, 0), point(0, 1, -1), point(1, 0, 0), point(1, 1, 1)]
    asks = {"score": queries("gaussian", False, (0.0, 0.0, 0.0))["score_sum"]}

    def move(seed):
        sides = ([*rest, own] for own in (point(0, 2, 1), point(1, 2, -1)))
        found = [asked_of_model(asks, "y ~ a + b + c | g", {}, each, seed) for each in sides]
        return farthest([each["score"] for each in found])

    assert 0.999 < max(map(move, range(60))) <= 1
