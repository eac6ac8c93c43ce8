"""Each query of the default engine against extreme neighbours.

A query passes when no pair moves it past its stated sensitivity. The attack counts only if some
pair comes close, so that a sensitivity understated by a tenth would be caught.
"""

import itertools
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from privlm._data import rows_from, summation_depth
from privlm._design import design_from_formula
from privlm._privacy.accounting import allowance_for
from privlm._queries import levels, location, moments, screening
from privlm._queries.confidential import Confidential
from privlm._queries.families import FAMILIES
from privlm._queries.rowwise import Scaling, Score, Weighting
from queries.watching import watched_gate

SCALING = Scaling((0, 1), True, np.array([0.1, -0.2, 0.0]), np.array([0.5, 2.0, 1.0]))
WEIGHTING = Weighting(SCALING, np.array([[1, 0.2, 0], [0, 1, 0.3], [0, 0, 1.0]]), np.zeros(3), 3.0)
COEFFICIENTS = np.array([0.0, 0.1, -0.1])
SCORE = Score(WEIGHTING, np.eye(3), COEFFICIENTS)
EDGES = np.linspace(-4, 4, 17)
SIZES = np.geomspace(0.01, 100, 20)
# Column 1 is left for the screen; the probes are y and column 0. The second is credited to
# column 1, since a column's own score moves furthest where other columns decide its probe.
NOTHING = Scaling((), False, np.zeros(1), np.ones(1))
FIRST = Scaling((0,), False, np.zeros(2), np.ones(2))
PROBES = screening.Probes(FIRST, np.zeros(1), 1.0, np.ones((1, 1)), (1,))
WEIGHTS = np.array([1.0, 0.4])

QUERIES = {
    "median": lambda d: location.median_cells(d, [0], [EDGES], [np.zeros(16)], 1.0),
    "deviation": lambda d: location.deviation_cells(d, [0], [0.0], [SIZES], [np.zeros(19)], 1, 2),
    "outside": lambda d: location.counts_outside(d, [0, 1], [np.array([-0.5, 0.5])] * 2, 1.0),
    "complete": lambda d: moments.complete_rows(d, SCALING, 1.0),
    "gram": lambda d: moments.gram(d, WEIGHTING, 1.0),
    "score": lambda d: moments.score_sum(d, "score", SCORE, 2.0, 1.0),
    "offsets": lambda d: screening.Screen(d, PROBES, True).centre(1.0),
    "probe size": lambda d: screening.Screen(d, PROBES, True).squares(1.0),
}


def scores(data, standardized):
    return screening.Screen(data, PROBES, standardized).scores(screening.Cuts())


for standardized, code in ((True, "clipped"), (False, "median")):
    QUERIES |= {
        f"{code} pick": lambda d, s=standardized: scores(d, s).pick(9.0, 1, 0.0),
        f"{code} blend": lambda d, s=standardized: scores(d, s).pick_blended(0.3, 9.0, 1),
        f"{code} overblend": lambda d, s=standardized: scores(d, s).pick_blended(1.5, 9.0, 1),
        f"{code} rival": lambda d, s=standardized: scores(d, s).pick_rival(0, 9.0, 0.0),
        f"{code} own": lambda d, s=standardized: scores(d, s).own_scores(1.0),
        f"{code} rivals": lambda d, s=standardized: scores(d, s).rival_scores(np.ones(1), 3, 1.0),
        f"{code} crowd": lambda d, s=standardized: scores(d, s).strengths([1], [1], WEIGHTS, 1.0),
    }


def asked(query, make_argument, n):
    """The mechanisms and exact answers that a query hands to the gate."""
    gate, seen = watched_gate(allowance_for(100, 1e-6, True), n, summation_depth(n))
    query(make_argument(gate))
    (only,) = seen
    return only


def on_table(query, table):
    rows = rows_from(table[:, 2].copy(), table[:, :2].copy())
    return asked(query, lambda gate: Confidential(rows, gate), len(table))


def farthest(answers):
    """The largest move between any two answers, over the sensitivity."""
    pairs = itertools.combinations(answers, 2)
    moves = [one.distance(a, b) / one.sensitivity for (one, a), (_, b) in pairs]
    assert np.isfinite(moves).all()
    return max(moves)


@pytest.mark.parametrize("name", QUERIES)
def test_extreme_rows_reach_the_sensitivity_and_never_pass_it(name):
    # y follows x except at the median, which is the worst case for codes by the median.
    x = np.linspace(-2, 2, 15)
    y = np.where(np.abs(x) < 0.1, -9.0, 9 * np.sign(x))
    base = np.column_stack([y if name.startswith("median ") else x, x, y])
    values = (-1.7e308, -3.0, 0.0, 50.0, 1e20, np.nan, np.inf)
    rows = [(a, b, y) for a, b in itertools.product(values, repeat=2) for y in (-1e300, 0, 1e300)]
    rows += [(0.1, -0.2, np.nan), (0.1, -0.2, 9.0), (0.1, -0.2, -9.0)]
    answers = [on_table(QUERIES[name], np.vstack([base, row])) for row in rows]
    assert 0.92 < farthest(answers) <= 1


CELLS = st.one_of(st.sampled_from([0.0, 1.0, -1.0]), st.floats())


@settings(max_examples=40, derandomize=True, deadline=None)
@given(arrays(float, (7, 3), elements=CELLS), arrays(float, 3, elements=CELLS))
def test_no_neighbours_pass_a_sensitivity(table, row):
    for query in QUERIES.values():
        tables = table, np.vstack([table[:-1], row])
        assert farthest([on_table(query, each) for each in tables]) <= 1


@pytest.mark.parametrize("softness", [None, -5.0, 0.0, 3.0, 1e300, np.nan])
@pytest.mark.parametrize("standardized", [True, False])
def test_a_contest_with_many_rivals_keeps_its_sensitivity(softness, standardized):
    """One row moves every own score and every rival's at once, on probes made of a third column."""
    side = np.repeat([0.0, 9.0], [45, 15])
    base = np.column_stack([side, side, side - 4.5, *[side] * 5])
    scaling = Scaling((0, 1, 2), False, np.zeros(4), np.ones(4))
    probes = screening.Probes(scaling, np.zeros(3), 1.0, np.outer([0, 0, 1.0], [1, 2]), (0, 1))
    cuts = screening.Cuts(np.array([0.0, 1.0, 7.0]))

    def query(data):
        scores = screening.Screen(data, probes, standardized).scores(cuts)
        if softness is None:
            return scores.own_scores(1.0)
        return scores.rival_scores(np.full(2, softness), 4, 1.0)

    def answer(row):
        rows = rows_from(np.zeros(61), np.vstack([base, row]))
        return asked(query, lambda gate: Confidential(rows, gate), 61)

    cells = itertools.product((-1e300, 0.0, 9.0, np.nan), repeat=3)
    answers = [answer([own, own, probe, *[rival] * 5]) for own, probe, rival in cells]
    assert 0.92 < farthest(answers) <= 1


def agreement(table, standardized, depth, cuts=None):
    """Column 0 is y, column 1 makes the other probe, and the rest are left out."""
    screen = partial(
        screening.Screen, probes=replace(PROBES, made_from=()), standardized=standardized
    )
    rows = rows_from(table[:, 0].copy(), table[:, 1:].copy())
    return asked(
        lambda data: screen(data).agreement(depth, cuts or screening.Cuts(), 1.0),
        lambda gate: Confidential(rows, gate),
        len(table),
    )


@pytest.mark.parametrize("standardized", [True, False])
def test_agreement_reaches_its_sensitivity_where_two_medians_shift_against_each_other(standardized):
    """One column leads on the probes' sum and one on their difference, and a row moves both."""
    side = np.linspace(-20, 20, 21)
    lead = np.where(np.abs(side) < 1, -9.0, 9 * np.sign(side))
    alike = np.column_stack([lead, lead, side, np.full(21, np.nan)])
    opposed = np.column_stack([-lead, lead, np.full(21, np.nan), side])
    more_alike = np.repeat(alike[[0, -1]], 5, axis=0)
    base = np.vstack([alike, opposed, more_alike])
    rows = itertools.product((-9.0, 9.0, np.nan), (-9.0, 9.0), *[(-1e300, 1e300, np.nan)] * 2)
    answers = [agreement(np.vstack([base, row]), standardized, 1) for row in rows]
    assert 0.92 < farthest(answers) <= 1


@pytest.mark.parametrize("cuts", [(1.0, 0.0, 0.0), (7.0, 1.5, 0.2)], ids=str)
@pytest.mark.parametrize("depth", [1, 3])
def test_agreement_among_tied_columns_keeps_its_sensitivity(cuts, depth):
    rng = np.random.default_rng(0)
    for _ in range(12):
        columns = [rng.choice([0.0, 1, 2, np.nan], 14, p=p) for p in rng.dirichlet([0.7] * 4, 4)]
        table = np.column_stack([rng.choice([-9.0, 9.0], (14, 2)), *columns])
        answers = []
        for _ in range(25):
            table[0] = *rng.choice([-9.0, 9.0], 2), *rng.choice([-1, 0, 1, 2, 3, np.nan], 4)
            answers.append(agreement(table, False, depth, screening.Cuts(*cuts)))
        assert 0 < farthest(answers) <= 1


def test_agreement_is_the_mean_score_on_the_response_of_a_crowd_that_leads_on_the_term():
    """It vanishes where the signs are mixed, as the bias does."""
    rng = np.random.default_rng(0)
    X = rng.choice([-1.0, 1.0], (40_000, 12))
    term = 0.1 * X[:, :4].sum(axis=1)
    for signs, mean in ([1, 1, 1, 1], 0.03), ([-1, -1, -1, -1], 0.03), ([1, -1, 1, -1], 0.0):
        table = np.column_stack([0.03 * X[:, :4] @ signs, term, X])
        (exact,) = agreement(table, True, 4)[1]
        assert exact / 40_000 * screening.WIDTH == pytest.approx(mean, abs=0.002)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_a_family_keeps_the_probes_within_their_range(family):
    scaling = Scaling((0,), True, np.zeros(2), np.ones(2), FAMILIES[family])
    probes = screening.Probes(scaling, np.array([-1.0, 3.0]), 1.0, np.ones((2, 1)))
    values = (-1.7e308, -3.0, 0.0, 1.0, 50.0, 1.7e308, np.nan)
    with np.errstate(all="ignore"):
        found = probes.of(np.array(list(itertools.product(values, repeat=2))))
    assert np.abs(found).max(axis=0).tolist() == [1, 1, 1]


@pytest.mark.parametrize("mean", [0.0, 0.6, -1.0])
@pytest.mark.parametrize(
    "cuts", [(1.0, 0.0, 0.0), (1.0, 1.5, 0.2), (0.6, 0.5, 0.0), (1.5, -1.0, 0.0)], ids=str
)
def test_scores_that_cut_at_a_tie_keep_their_sensitivity(cuts, mean):
    """Every one-row change of many small tied columns, across changes of the median."""
    rng, n, moves = np.random.default_rng(0), 12, []
    shares = rng.dirichlet(np.full(4, 0.7), 400)
    X = np.column_stack([rng.choice([0.0, 1.0, 2.0, np.nan], n, p=each) for each in shares])
    probes = screening.Probes(NOTHING, np.zeros(0), 1.0, np.zeros((0, 0)))
    centring = np.array([[1.0], [-mean]]) / (1 + abs(mean))
    for y in rng.choice([-9.0, 9.0], (6, n)):
        found = []
        for X[0], y[0] in itertools.product([-1, 0, 0.5, 1, 2, 3, np.nan], [-9, 9, np.nan]):
            sides = rows_from(y.copy(), X.copy()).sides(probes.of, NOTHING.reads)
            found.append(screening.median_scores(sides, n, centring, screening.Cuts(*cuts)))
        moves.append(np.ptp(found, axis=0).max() / screening.SENSITIVITY)
    assert 0.92 * min(cuts[0], 1) < max(moves) <= 1 + 1e-12


@pytest.mark.parametrize(
    "query",
    [
        lambda pair: levels.Levels(*pair, "g").common(1.0, 1e-8),
        lambda pair: levels.Levels(*pair, "g").declared(["a", "b"], 1.0),
        lambda pair: levels.Levels(*pair, "g").unnamed(["a"], 1.0),
    ],
)
def test_a_changed_level_reaches_the_sensitivity_and_never_passes_it(query):
    answers = []
    for last in ("a", "b", "never seen", None):
        frame = pd.DataFrame({"y": np.zeros(5), "g": ["a", "a", "b", "b", last]})
        design = design_from_formula("y ~ g", frame, bounds=None, levels=None, standardized=False)
        answers.append(asked(query, lambda gate, design=design: (design, gate), 5))
    assert 0.99 < farthest(answers) <= 1


@pytest.mark.parametrize("formula", ["y ~ g", "y ~ ordered(g)"])
@pytest.mark.parametrize("question", ["baseline_count", "counts"])
@pytest.mark.parametrize("unit", [None, "id"])
def test_a_changed_declared_level_reaches_its_sensitivity_and_no_more(formula, question, unit):
    def query(pair):
        getattr(levels.DeclaredLevels(*pair, *pair[0].baselines), question)(1.0)

    answers = []
    lasts = [["a"], ["b"], ["c"], ["never seen"], [None]]
    for last in lasts if unit is None else [*lasts, ["a"] * 999, [*"abc"] * 999]:
        ids = [*range(5), *[5] * len(last)]
        frame = pd.DataFrame({"y": 0.0, "g": [*"abbcc", *last], "id": ids})
        design = design_from_formula(formula, frame, levels={"g": [*"abc"]}, unit=unit)
        answers.append(asked(query, lambda gate, design=design: (design, gate), 6))
    assert 0.99 < farthest(answers) <= 1


def test_sums_match_their_definitions():
    table = np.random.default_rng(0).standard_t(3, (200, 3))
    table[5, 0] = np.nan
    complete = np.delete(table, 5, axis=0)
    t = np.column_stack([np.ones(199), (complete[:, :2] - [0.1, -0.2]) / [0.5, 2.0]])
    z = t @ WEIGHTING.shape
    weights = np.minimum(1, 9 / (z**2).sum(axis=1))
    scores = t * (weights * (complete[:, 2] - t @ COEFFICIENTS))[:, None]
    scores *= np.minimum(1, 2 / np.linalg.norm(scores, axis=1))[:, None]
    gram = (z.T * weights) @ z * np.where(np.eye(3), 1, np.sqrt(2))
    assert on_table(QUERIES["score"], table)[1] == pytest.approx(scores.sum(axis=0))
    assert on_table(QUERIES["gram"], table)[1] == pytest.approx(gram[np.triu_indices(3)])
