"""Side columns, units and chains, against plain pandas and against hostile neighbours."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from data.storages import STORAGES
from privlm._base.types import OFFSET, RESPONSE, UNIT, WEIGHT
from privlm._data import ChainRows, MaskedRows, ResidualRows, UnitRows, rows_from, with_sides
from privlm._privacy.accounting import Allowance
from privlm._privacy.gate import Gate
from privlm._queries.confidential import Confidential

SOME = ["c", "columns", "csc", "dask"]


def table(n=300, p=3, groups=40, seed=0):
    rng = np.random.default_rng(seed)
    y, X = rng.normal(size=n), rng.normal(size=(n, p))
    y[::17], X[::23, 1] = np.nan, np.nan
    return y, X, pd.factorize(rng.integers(groups, size=n))[0]


def stored(storage, y, X, family="gaussian", **sides):
    y, X = STORAGES[storage](y, X)
    return rows_from(with_sides(y, family, **sides), X)


def blocks_of(rows, columns):
    seen = []
    rows.total(lambda block: seen.append(block.copy()) or np.zeros(1), columns)
    return seen


def read(rows, columns):
    return np.concatenate(blocks_of(rows, columns))


def moments(block):
    complete = block[~np.isnan(block).any(axis=1)]
    return complete.T @ complete


@pytest.mark.parametrize("storage", SOME)
@pytest.mark.parametrize(
    ("family", "in_range"),
    [("gaussian", [5, 6, 7, 8]), ("poisson", [5, 6, 8]), ("binomial", [5, 6])],
)
def test_a_row_that_cannot_be_used_has_no_response(storage, family, in_range):
    y = np.array([1, 1, 1, 1, 1, 1, 0, -1, 2.5, np.inf])
    weight = np.array([0, -1, np.nan, 1, 1, 2, 3, 4, 5, 6])
    offset = np.where(np.arange(10) == 3, np.inf, 0.5)
    X = np.arange(1.0, 11)[:, None]
    rows = stored(storage, y, X, family, offset=offset, weight=weight, kept=np.arange(10) != 4)
    expected = np.column_stack([weight, X, y, offset])[in_range]
    assert rows.total(moments, [WEIGHT, 0, RESPONSE, OFFSET]) == pytest.approx(moments(expected))
    assert MaskedRows(rows).total(moments, [0]) == moments(X[in_range])


@pytest.mark.parametrize("storage", SOME)
@pytest.mark.parametrize("weighted", [False, True])
def test_within_units_is_demeaning_over_complete_rows(storage, weighted):
    y, X, units = table()
    w = np.random.default_rng(1).lognormal(size=len(y)) if weighted else np.ones(len(y))
    X[:, 2] = 0.1 * units + 1e6
    rows = UnitRows.of(stored(storage, y, X, weight=w), units, 0, within=True, weighted=weighted)
    frame = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "y": y, "w": w, "g": units}).dropna()
    values = frame[["a", "b", "y"]]
    means = values.mul(frame.w, axis=0).groupby(frame.g).transform("sum")
    expected = values - means.div(frame.w.groupby(frame.g).transform("sum"), axis=0)
    assert rows.total(moments, [0, 1, RESPONSE]) == pytest.approx(moments(expected.to_numpy()))
    assert rows.total(moments, [2]) == rows.single_rows().total(moments, [2]) == 0


def test_blocks_and_pieces_hold_whole_units():
    rng = np.random.default_rng(0)
    units = rng.permutation(np.r_[np.arange(9000).repeat(4), np.full(40000, 7), np.full(50, -1)])
    rows = UnitRows.of(rows_from(units * 1.0, units[:, None]), units, 0)
    assert rows.n == 9000
    pieces = rows.split([3000, 6000], 1)
    assert [piece.n for piece in pieces] == [3000, 6000]
    blocks = [block for piece in pieces for block in blocks_of(piece, [0, UNIT])]
    assert len(blocks) > 2
    assert sorted(u for block in blocks for u in np.unique(block[:, 0])) == list(range(9000))
    assert sum(map(len, blocks)) == 76000
    for block in blocks:
        changes = np.diff(block, axis=0) != 0
        assert (changes[:, 0] == changes[:, 1]).all()
        assert changes[:, 0].sum() + 1 == len(np.unique(block[:, 0]))
    for query in (rows.screen, rows.clipped_cross):
        with pytest.raises(RuntimeError, match="each unit"):
            query(1.0, lambda block: block, [0])


@pytest.mark.parametrize("storage", SOME)
def test_single_rows_are_one_complete_row_of_each_unit(storage):
    y, X, units = table()
    X[:, 0] = units
    single = UnitRows.of(stored(storage, y, X), units, 0).single_rows()
    values = read(single, [0, 1, 2, RESPONSE])
    assert values[:, 0].tolist() == list(range(40))
    assert not np.isnan(values).any()
    plain = rows_from(values[:, -1], values[:, :-1])
    assert single.sides(np.tanh, [RESPONSE]) == pytest.approx(plain.sides(np.tanh, [RESPONSE]))


def test_each_row_of_a_unit_is_as_likely_to_stand_for_it():
    units = np.arange(3000).repeat(3)
    source = rows_from(np.tile([0.0, 1, 2], 3000), np.zeros((9000, 1)))
    picked = read(UnitRows.of(source, units, 0).single_rows(), [RESPONSE])
    assert np.bincount(picked[:, 0].astype(int)) == pytest.approx(1000, abs=90)


@pytest.mark.parametrize("within", [False, True])
@pytest.mark.parametrize("size", [1, 3000])
def test_replacing_a_unit_changes_no_other(within, size):
    y, X, units = table()
    first = np.flatnonzero(units == 5)[0]
    index = np.flatnonzero((units != 5) | (np.arange(len(y)) == first))
    index = np.r_[index, np.full(size - 1, first)]
    hostile = np.random.default_rng(0).choice([1e308, -1e308, np.nan, 3], (len(index), 4))
    new = np.where((units[index] == 5)[:, None], hostile, np.column_stack([y, X])[index])
    sides = [
        UnitRows.of(rows_from(y, X), units, 0, within),
        UnitRows.of(rows_from(new[:, 0], new[:, 1:]), units[index], 0, within),
    ]
    one, other = (read(rows, [UNIT, 0, 1, RESPONSE]) for rows in sides)
    np.testing.assert_array_equal(one[one[:, 0] != 5], other[other[:, 0] != 5])
    assert not np.isinf(other).any()
    one, other = (read(rows.single_rows(), [0, 1, RESPONSE]) for rows in sides)
    np.testing.assert_array_equal(np.delete(one, 5, 0), np.delete(other, 5, 0))


@pytest.mark.parametrize("storage", SOME)
def test_chains_have_the_within_moments_on_average(storage):
    y, X, levels = table()
    levels[::31] = -1
    frame = pd.DataFrame({"a": X[:, 0] + levels, "b": X[:, 1], "y": y + 9 * levels, "g": levels})
    rows = ChainRows(
        stored(storage, frame.y.to_numpy(), frame[["a", "b"]].to_numpy()), levels, 400, 0
    )
    frame = frame[frame.g >= 0].dropna()
    within = (frame - frame.groupby("g").transform("mean"))[["a", "b", "y"]].to_numpy()
    assert rows.n == 400 * len(y)
    assert rows.total(moments, [0, 1, RESPONSE]) / 400 == pytest.approx(moments(within), abs=3)


@pytest.mark.parametrize("chains", [1, 4])
def test_replacing_a_row_replaces_three_differences_a_chain_in_one_piece(chains):
    y, X, levels = table(n=80, groups=4)
    rng, most = np.random.default_rng(0), 0

    def views(y, X, levels):
        rows = ChainRows(rows_from(y, X), pd.factorize(levels)[0] - (levels == 99) * 999, chains, 3)
        parts = [rows, rows._for_screening, *rows.split([30 * chains, 50 * chains], 4)]
        return [np.nan_to_num(read(part, [0, 1, RESPONSE]), nan=1e9) for part in parts]

    before = views(y, X, levels)
    for row in range(80):
        new_y, new_X, new_levels = y.copy(), X.copy(), levels.copy()
        new_y[row], new_X[row] = rng.choice([1e308, np.nan, 5]), rng.choice([-1e308, np.nan, 2], 3)
        new_levels[row] = rng.choice([0, 1, 2, 3, 50, 99])
        after = views(new_y, new_X, new_levels)
        changed = [(a != b).any(axis=1).sum() for a, b in zip(before, after, strict=True)]
        assert min(changed[2:]) == 0
        most = max(most, *changed)
    assert most == 3 * chains


def test_a_gate_for_groups_gives_the_same_noise_at_the_squared_cost():
    plain, whole = (Gate.open(Allowance(1.0, 1e-6, 1.0, 1e-7), 9, 9, 0) for _ in range(2))
    grouped = whole.for_groups(6, 9, 9)
    assert grouped.remaining == pytest.approx(plain.remaining / 36)
    for gate in (plain, grouped, grouped.split(2)[1][0], plain.split(2)[1][0]):
        gate.gaussian("a", np.zeros(2), 1.0, 1e-3)
        gate.picks("b", np.zeros(2), 1.0, 30.0)
        gate.laplace("c", np.zeros(2), 1.0, 30.0)
        gate.laplace_picks("d", np.zeros(2), 1.0, 30.0, 1)
    for one, six in zip(plain.privacy().releases, whole.privacy().releases, strict=True):
        assert (six.sensitivity, six.scale) == pytest.approx((6 * one.sensitivity, one.scale))
        assert six.rho == pytest.approx(36 * one.rho)
    grouped.gaussian("all", np.zeros(50), 1.0, grouped.remaining)
    with pytest.raises(RuntimeError, match="not a group"):
        grouped.frequent("e", Counter(a=5), 1e-9, 1e-8)
    y, X, levels = table()
    with pytest.raises(RuntimeError, match="gate for groups"):
        Confidential(ChainRows(rows_from(y, X), levels, 1, 0), plain)


def test_a_reserve_outlasts_groups_and_splits():
    whole = Gate.open(Allowance(1.0, 1e-6, 1.0, 0.0), 9, 9, 0)
    for piece in whole.reserving(0.2).for_groups(3, 9, 9).reserving(0.5).split(2)[1]:
        piece.gaussian("all", np.zeros(1), 1.0, piece.remaining)
    assert whole.remaining == pytest.approx(0.6, rel=1e-4)


def test_residual_rows_keep_their_units():
    y, X, units = table()
    rows = ResidualRows(UnitRows.of(rows_from(y, X), units, 0), [1, 0], np.array([2.0, -1.0]))
    order = np.argsort(units, kind="stable")
    expected = np.column_stack([y - 2 * X[:, 1] + X[:, 0], units])[order]
    np.testing.assert_allclose(read(rows, [RESPONSE, UNIT]), expected)
    assert rows.clustered
    assert rows.n == len(read(rows.single_rows(), [RESPONSE])) == 40
