"""Keeping blocks between passes, and sampling tall rows, change no answer that they should not."""

import numpy as np
import pytest
from data.storages import STORAGES
from privlm._base.schema import Schema
from privlm._base.types import RESPONSE
from privlm._data import ChainRows, KeptBlocks, UnitRows, blocks, rows_from
from privlm._methods.locate import locate
from privlm._privacy.accounting import Allowance
from privlm._privacy.gate import Gate
from privlm._queries.confidential import Confidential
from privlm._queries.rowwise import Scaling, Score, Weighting
from privlm._queries.units import over_units


def handle(rows, rho=0.5):
    return Confidential(rows, Gate.open(Allowance(4, 1e-6, rho, 0.0), rows.n, rows.n, seed=0))


def read(rows, columns):
    seen = []
    rows.total(lambda block: seen.append(block.copy()) or np.zeros(1), columns)
    return np.concatenate(seen)


@pytest.mark.parametrize(("room", "again"), [(1 << 26, 0), (50_000, 2), (0, 4)])
def test_only_blocks_past_the_allowance_are_prepared_again(monkeypatch, room, again):
    monkeypatch.setattr(blocks, "_MOST_KEPT_CELLS", room)
    y, prepared = np.arange(100_000.0), []
    kept = KeptBlocks(
        rows_from(y, y[:, None]).blocks([0]), lambda block: prepared.append(1) or 2 * block
    )
    assert kept.total(np.sum) == kept.total(np.sum) == 2 * y.sum()
    assert len(prepared) == 4 + again


@pytest.mark.parametrize("clustered", [False, True])
def test_a_handle_that_has_kept_sizes_answers_as_a_new_one(clustered):
    rng = np.random.default_rng(0)
    rows = rows_from(rng.normal(size=500), rng.normal(size=(500, 2)))
    rows = UnitRows.of(rows, np.arange(500) % 70, 0) if clustered else rows
    used, shapes = handle(rows), rng.normal(size=(2, 3, 3))
    scalings = [Scaling((0, 1), True, rng.normal(size=3), np.ones(3)) for _ in range(2)]
    at, shapes = np.zeros(3), list(shapes)
    for _ in range(20):
        scaling, shape = scalings[rng.integers(2)], shapes[rng.integers(2)]
        score = Score(Weighting(scaling, shape, at, rng.uniform(1, 3)), shape, rng.normal(size=3))
        old, new = (
            over_units(data, scaling, lambda batch, score=score: score.lengths(batch).sum())
            for data in (used, handle(rows))
        )
        assert old == new


@pytest.mark.parametrize("storage", ["c", "columns", "csc", "dask"])
def test_a_sample_holds_the_same_rows_in_every_storage(storage):
    y = np.arange(300.0)
    rows = rows_from(*STORAGES[storage](y, np.column_stack([-y, y])))
    expected = read(rows_from(y, y[:, None]).split([70, 230], 5)[0], [RESPONSE])[:, 0]
    assert len(set(expected)) == 70
    assert np.array_equal(read(rows.sample(70, 5), [RESPONSE, 0]).T, [expected, -expected])


def test_a_sample_of_differences_takes_them_by_position():
    rng = np.random.default_rng(0)
    stored = rows_from(rng.normal(size=90), rng.normal(size=(90, 2)))
    rows = ChainRows(stored, rng.integers(-1, 9, 90), chains=3, seed=1)
    numbers = np.arange(270.0)
    positions = read(rows_from(numbers, numbers[:, None]).sample(50, 2), [0])[:, 0].astype(int)
    np.testing.assert_array_equal(read(rows.sample(50, 2), [1, 0]), read(rows, [1, 0])[positions])


def test_tall_columns_are_located_though_sorted_rare_or_narrow():
    n, rng = 250_000, np.random.default_rng(0)
    rare = np.zeros(n)
    rare[-600:] = 500.0
    X = np.column_stack([np.sort(rng.normal(40, 7, n)), rare, rng.normal(1e9, 0.01, n)])
    data = handle(rows_from(rng.normal(size=n), X))
    schema = Schema("y", ("a", "b", "c"), ("a", "b", "c"))
    found = locate(data, schema, [0, 1, 2], 0.025, 0.25)
    assert (found[0].centre, found[0].spread) == pytest.approx((40, 7), rel=0.2)
    assert found[1].jump == pytest.approx(500, rel=0.2)
    assert (found[2].centre - 1e9, found[2].spread) == pytest.approx((0, 0.01), abs=0.004)
