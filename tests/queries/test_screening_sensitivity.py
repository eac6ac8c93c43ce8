"""The checks after a search, on several probes and columns, and with probes that are centred."""

import itertools
import re

import numpy as np
import pytest
from privlm._data import rows_from, summation_depth
from privlm._privacy.accounting import Allowance
from privlm._privacy.gate import Gate, Responder, responding_with
from privlm._queries.confidential import Confidential
from privlm._queries.rowwise import Scaling
from privlm._queries.screening import Cuts, Probes, Screen
from privlm._tight.search_tuning import RIVALS

# A table's columns: y, two that make the other probes, and then those that are left out.
SCALING = Scaling((0, 1), False, np.zeros(3), np.ones(3))
PROBES = Probes(SCALING, np.zeros(2), 1.0, np.eye(2), (0, 1))
CODES = pytest.mark.parametrize("standardized", [True, False], ids=["clipped", "median"])


def asked(query, table, standardized, means=None, probes=PROBES):
    """The query's mechanism and exact answer, after a centring that was answered with `means`."""
    n, seen = len(table), []

    class Scripted(Responder):
        def answer(self, label, part, mechanism, exact):
            if label == "screening offset":
                return n * np.append(means, 1.0)
            seen.append((mechanism, exact))
            return super().answer(label, part, mechanism, exact)

    with responding_with(Scripted):
        gate = Gate.open(Allowance(1.0, 1e-6, 1e9, 0.0), n, summation_depth(n), 0)
    rows = rows_from(table[:, 0].copy(), table[:, 1:].copy())
    screen = Screen(Confidential(rows, gate), probes, standardized)
    if means is not None:
        screen.centre(1e6)
    query(screen)
    (only,) = seen
    return only


def farthest(query, base, rows, standardized, means=None, probes=PROBES):
    """The largest move between any two of the last `rows`, over the sensitivity."""
    found = [asked(query, np.vstack([base, row]), standardized, means, probes) for row in rows]
    (mechanism,) = {each for each, _ in found}
    pairs = itertools.combinations([exact for _, exact in found], 2)
    return np.max([mechanism.distance(*pair) for pair in pairs]) / mechanism.sensitivity


def alike_rows(columns):
    cells = itertools.product((-1e300, 1e300, np.nan), (-1e300, 1e300), (-1e300, 1e300, np.nan))
    return [[y, probe, probe, *[cell] * columns] for y, probe, cell in cells]


def following(columns):
    """Every probe follows every column but at its median, the worst case for codes by it."""
    side = np.linspace(-20, 20, 21)
    lead = np.where(np.abs(side) < 1, -9.0, 9 * np.sign(side))
    return np.column_stack([*[lead] * 3, *[side] * columns])


@CODES
@pytest.mark.parametrize(
    ("on_others", "on_first"), [([5], []), ([2, 6], [2]), ([3, 99], [99])], ids=str
)
def test_one_row_moves_the_strengths_at_every_depth_at_once(on_others, on_first, standardized):
    weights = np.array([0.4, 1.0, 0.28])[: len(on_others + on_first)]

    def query(screen):
        screen.scores(Cuts()).strengths(on_others, on_first, weights, 1.0)

    assert 0.99 < farthest(query, following(6), alike_rows(6), standardized) <= 1


@pytest.mark.parametrize("softness", [1.0, 1e3, 1e6, 1e12, np.inf])
def test_the_rounding_of_a_soft_maximum_stays_within_the_allowance(softness):
    """Few rows leave the least allowance, and a soft maximum has the largest numbers to round."""

    def of_rivals(screen):
        screen.scores(Cuts()).rival_scores(np.full(2, softness), RIVALS, 1.0)

    def of_own(screen):
        screen.scores(Cuts()).own_scores(1.0)

    # The probes' own columns and their rivals all go from n + 1 to n − 1.
    third = Scaling((2,), False, np.zeros(2), np.ones(2))
    probes = Probes(third, np.zeros(1), 1.0, np.ones((1, 2)), (0, 1))
    rows = [np.full(4 + RIVALS, 9.0), np.r_[9.0, -9.0, -9.0, 9.0, np.full(RIVALS, -9.0)]]
    for n, query in itertools.product(range(1, 30), (of_rivals, of_own)):
        base = np.full((n, 4 + RIVALS), 9.0)
        assert 0.99 < farthest(query, base, rows, True, probes=probes) <= 1


@pytest.mark.parametrize("means", [(0, 0, 0), (0, 0.5, 0.5), (0, -1, -1), (0, 40, 40)], ids=str)
def test_a_row_adds_at_most_one_to_the_squares_of_centred_probes(means):
    rows = [[y, x, x, 0] for y in (1e300, np.nan) for x in (-1e300, 0, 0.3, 1e300, np.nan)]
    assert 0.99 < farthest(lambda screen: screen.squares(1.0), following(1), rows, True, means) <= 1


def test_agreement_holds_where_one_row_moves_two_caps_against_each_other():
    """Each column leads on one mixed probe by a cut, whose score is capped at its slack.

    The row takes one slack up by 2 and the other down by 2, so cuts at full weight would move it 4.
    """

    def rows_of(ties, above, sign):
        """The probes are constant, which a cut scores on and a balanced code does not."""
        cells = np.repeat([0.0, 1.0], [ties, above])
        own = np.column_stack([cells, np.full(cells.size, np.nan)])[:, ::sign]
        return np.column_stack([np.tile([9.0 * sign, 9.0, 9.0], (cells.size, 1)), own])

    base = np.vstack([rows_of(40, 10, 1), rows_of(20, 10, -1)])
    rows = [[9, 9, 9, 0, 1], [9, 9, 9, 1, 0]]
    # Rows without a response narrow each slack, and add to no score.
    base = np.vstack([base, np.tile([np.nan, 0, 0, 1, 1], (4, 1))])
    move = farthest(lambda screen: screen.agreement(1, Cuts(), 1.0), base, rows, False)
    assert 0.6 < move <= 1


@CODES
@pytest.mark.parametrize("means", [(0.6, -0.3, 0.0), (-1, 1, -1), (40, 40, -40)], ids=str)
def test_no_row_passes_a_sensitivity_on_centred_probes_and_tied_columns(means, standardized):
    rng, cuts = np.random.default_rng(0), Cuts(1.0, 1.5, 0.2)
    queries = [
        lambda screen: screen.agreement(2, cuts, 1.0),
        lambda screen: screen.scores(cuts).strengths([1], [], np.ones(1), 1.0),
        lambda screen: screen.scores(cuts).rival_scores(np.ones(2), 3, 1.0),
        lambda screen: screen.scores(cuts).own_scores(1.0),
    ]
    for query in queries:
        columns = [rng.choice([0.0, 1, 2, np.nan], 14, p=p) for p in rng.dirichlet([0.7] * 4, 4)]
        base = np.column_stack([rng.choice([-9.0, 9.0], (14, 3)), *columns])
        probes = rng.choice([-1e300, 1e300], (24, 3))
        rows = np.hstack([probes, rng.choice([-1e300, 0, 1, 2, 1e300, np.nan], (24, 4))])
        assert 0.1 < farthest(query, base, rows, standardized, means) <= 1


def test_one_weight_for_several_depths_counts_once_for_each():
    def query(screen):
        screen.scores(Cuts()).strengths([1, 2], [1], np.ones(1), 1.0)

    assert 0.99 < farthest(query, following(6), alike_rows(6), True) <= 1


def test_exact_scores_are_not_printed():
    shown = []

    def query(screen):
        scores = screen.scores(Cuts())
        shown.append(repr(scores))
        scores.pick(1.0, 1, 0.0)

    table = following(6)
    for each in table, np.column_stack([table[:, :3], 0 * table[:, 3:]]):
        asked(query, each, True)
    assert len({re.sub(r"0x\w+", "", text) for text in shown}) == 1
