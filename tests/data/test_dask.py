"""What only Dask storage has to get right."""

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import privlm
import pytest
from data.storages import median_code_by_sorting
from distributed import Client, LocalCluster
from privlm._base.errors import InputError
from privlm._data import bracket, chunked, rows_from
from privlm._data.tiles import View
from privlm._queries.screening import balanced_sums

rng = np.random.default_rng(0)
X = rng.normal(size=(400, 6)).round(2)
X[::7, 1], X[3, 2], X[5, 3] = np.nan, 1e308, np.inf
y = rng.normal(size=400)


@pytest.fixture(params=["on the client", "on the workers"])
def kept(request, monkeypatch):
    if request.param == "on the workers":
        monkeypatch.setattr(chunked, "_CLIENT_BYTES", 0)
        monkeypatch.setattr(chunked, "_CLIENT_CELLS", 0)


def answers(rows):
    def weights(block):
        return np.nan_to_num(np.tanh(block * 10))

    piece = rows.split([250, 150], 3)[0]
    return [
        rows.total(lambda block: weights(block).sum(axis=0), [-1, 2, 5]),
        rows.sample(90, 1).total(lambda block: weights(block).sum(axis=0), [-1, 2]),
        piece.sides(weights, [-1, 2]),
        piece.screen(0.6, weights, [-1, 2]),
        piece.clipped_cross(1.0, weights, [-1]),
    ]


def assert_as_in_memory(rows):
    for found, expected in zip(answers(rows), answers(rows_from(y, X)), strict=True):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


def test_threads_raise_no_warning(kept):
    with dask.config.set(scheduler="threads"):
        assert_as_in_memory(rows_from(y, da.from_array(X, (70, 4))))


def test_rows_outlive_a_cluster_and_its_restart(monkeypatch):
    monkeypatch.setattr(chunked, "_CLIENT_BYTES", 0)
    rows = rows_from(da.from_array(y, 150), da.from_array(X, (100, 4)))
    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        assert_as_in_memory(rows)
        client.restart()
        assert_as_in_memory(rows)
    assert_as_in_memory(rows)


@pytest.mark.parametrize(("group_rows", "cache_bytes"), [(1, 10**6), (100, 10**6), (100, 0)])
def test_joining_short_bands_changes_nothing(group_rows, cache_bytes, monkeypatch):
    monkeypatch.setattr(chunked, "_CLIENT_BYTES", 0)
    monkeypatch.setattr(chunked, "MAX_CACHED_CODES", cache_bytes)
    monkeypatch.setattr(chunked, "_GROUP_ROWS", group_rows)
    monkeypatch.setattr(chunked, "_LOCAL_CACHE_BYTES", cache_bytes)
    assert_as_in_memory(rows_from(y, da.from_array(X, ((30, 0, 45, 200, 5, 60, 60), (4, 2)))))


def test_far_groups_are_placed_as_in_memory(kept):
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(4000, 3)), columns=list("xzy"))
    frame.loc[:199, "x"], frame.loc[3950:, "y"] = 1e6, 1e9
    lazy, eager = (
        privlm.LinearModel.from_formula("y ~ x + z", data).fit(4, seed=0)
        for data in (dd.from_pandas(frame, npartitions=4), frame)
    )
    assert str(lazy.summary()).count("far from the rest") == 2
    np.testing.assert_allclose(lazy.conf_int(), eager.conf_int(), rtol=1e-6)


@pytest.mark.parametrize("formula", ["y ~ x1", "y ~ ."])
def test_parquet_gives_the_fit_of_the_same_rows_in_memory(formula, tmp_path, kept):
    """Dask merges the files' partitions when few of their columns are read."""
    table = np.random.default_rng(1).normal(size=(4000, 13))
    frame = pd.DataFrame(table[:, 1:]).add_prefix("x").assign(y=table[:, :3].sum(axis=1))
    frame = frame.sort_values("y", ignore_index=True)
    dd.from_pandas(frame, npartitions=8).to_parquet(tmp_path)
    lazy, eager = (
        privlm.LinearModel.from_formula(formula, data).fit(4, terms="all", seed=0)
        for data in (dd.read_parquet(tmp_path), frame)
    )
    np.testing.assert_allclose(lazy.conf_int(), eager.conf_int(), atol=1e-8)


@pytest.mark.parametrize("narrow", [0, 0.02, 0.999])
@pytest.mark.parametrize("even_rounds", [0, 4])
def test_medians_survive_a_misleading_sample_and_few_bins(even_rounds, narrow, kept, monkeypatch):
    monkeypatch.setattr(chunked, "_NARROW_SHARE", narrow)
    for name, value in ("_SAMPLE_CELLS", 0), ("_TOTAL_BINS", 0), ("_EVEN_ROUNDS", even_rounds):
        monkeypatch.setattr(bracket, name, value)
    z = np.random.default_rng(2).normal(size=6400)
    sampled = np.arange(len(z)) % bracket.sample_step(len(z), 1) == 0
    largest = np.finfo(np.float64).max
    lures = 50, -50, np.nan, largest, -largest
    table = np.column_stack([np.where(sampled, lure, x) for lure in lures for x in (z, z**61)])
    weights = np.sign(np.roll(z, 1))
    found = rows_from(weights, da.from_array(table, (1500, 6))).sides(lambda b: b, [-1])
    found = balanced_sums(found)
    np.testing.assert_allclose(found[:, 0], weights @ median_code_by_sorting(table), atol=1e-9)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("order", ["C", "F"])
def test_medians_that_take_many_rounds_take_two_reads(order, dtype, kept, monkeypatch):
    monkeypatch.setattr(bracket, "_TOTAL_BINS", 0)
    table = np.random.default_rng(3).normal(size=(20_000, 100)).astype(dtype, order=order)
    table[:, 1], table[::3, 2], table[::5, 3] = table[:, 1].round(), np.nan, -np.inf
    reads, weights = [], np.sign(table[:, 0])
    lazy = da.from_array(table, (5000, 50)).map_blocks(
        lambda chunk: reads.append(1) or chunk, meta=table[:0, :0]
    )
    rows = rows_from(weights, lazy)
    reads.clear()
    found, expected = (each.sides(np.asarray, [-1]) for each in (rows, rows_from(weights, table)))
    assert np.array_equal(found, expected)
    assert len(reads) == 2 * lazy.npartitions


@pytest.mark.parametrize("sampled", [64, 1024, 16384])
def test_a_coarse_first_round_leaves_few_enough_cells_to_keep(sampled):
    z = np.random.default_rng(4).normal(size=(32_768, 10))
    table = np.hstack([z, np.exp(3 * z), np.exp(3 + z).round(), z > 0, np.maximum(z, -0.12)])
    # Ties that end just under the median leave half of a column in the median's bin.
    table[:, 0] = np.maximum(z[:, 0], np.quantile(z[:, 0], 0.4999))
    rounds = []

    def count(brackets, inside):
        rounds.append((brackets.bins, inside))
        return bracket.histogram(brackets, View(table))

    with np.errstate(all="ignore"):
        found = bracket.medians(len(table), table[:sampled], count, coarse=True)
    assert np.array_equal(found, np.quantile(table, 0.5, axis=0, method="lower"))
    assert rounds[0][0] <= 128
    assert rounds[1][1] <= chunked._NARROW_SHARE * table.size


def test_a_response_in_memory_takes_no_task():
    rows = rows_from(np.column_stack([y, 2 * y]), da.from_array(X, 100))
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("A task was run.")):
        found = rows.total(lambda block: block.sum(axis=0), [-2, -1])
    np.testing.assert_allclose(found, [2 * y.sum(), y.sum()])


def test_a_dask_response_beside_an_array():
    assert_as_in_memory(rows_from(da.from_array(y, 150), X))


def test_passes_over_the_chunks(kept):
    reads = []

    def counted(chunk):
        reads.append(1)
        return chunk

    source = da.from_array(X, (100, 6)).map_blocks(counted, meta=X[:0, :0])

    def passes(operation, *arguments):
        reads.clear()
        operation(*arguments)
        return len(reads) / 4

    rows = rows_from(y, source)
    assert passes(rows.split, [200, 200], 0) == 0
    assert passes(rows.total, np.nansum, [0, 1]) == 1
    assert passes(rows.total, np.nansum, [1, -1]) == 0
    assert passes(rows.screen, 0.6, np.tanh, [0, -1]) == 1
    assert passes(rows.screen, 0.6, np.sin, [0, -1]) == 0
    assert passes(rows.clipped_cross, 0.6, np.tanh, [0, -1]) == 1
    assert passes(rows.sides, np.tanh, [-1]) <= 3
    assert passes(rows.sides, np.tanh, [-1]) == 0


@pytest.mark.parametrize("predictors", [X, da.from_array(X, 100)], ids=["numpy", "dask"])
def test_lengths_found_to_differ_are_refused(predictors):
    lazy = da.from_array(y, 100)
    shorter = lazy[da.arange(400, chunks=100) > 0]
    with pytest.raises(InputError, match="399 rows and X has 400"):
        rows_from(shorter, predictors)
    assert np.isnan(shorter.shape[0])


def test_arrays_from_one_data_frame():
    frame = dd.from_pandas(pd.DataFrame(X).add_prefix("x").assign(y=y), npartitions=3)
    assert_as_in_memory(rows_from(frame["y"].values, frame.drop(columns="y").values))


@pytest.mark.parametrize("odd", [None, "text"])
def test_chunks_of_objects_in_an_array_of_numbers_are_read_cell_by_cell(odd):
    table = np.random.default_rng(5).normal(size=(2000, 301))
    cells = table.astype(object)
    cells[7, :3], table[7, :3] = odd, np.nan
    lazy = da.from_array(cells, (500, -1)).map_blocks(lambda chunk: chunk, meta=table[:0, :0])
    found, expected = (
        privlm.LinearModel(each[:, 0], each[:, 1:]).fit(4, terms=[0], seed=0)
        for each in (lazy, table)
    )
    np.testing.assert_allclose(found.conf_int(), expected.conf_int(), atol=1e-8)


def test_one_word_in_a_lone_predictor_is_a_missing_cell():
    x, noise = np.random.default_rng(5).normal(size=(2, 2000))
    chunks = [x[:1000], pd.array(["word", *map(str, x[1001:])], dtype="string[pyarrow]")]
    lazy = da.concatenate([da.from_delayed(dask.delayed(each), (1000,), float) for each in chunks])
    found, expected = (
        privlm.LinearModel(x + noise, each).fit(4, seed=0)
        for each in (lazy, np.where(np.arange(2000) == 1000, np.nan, x))
    )
    np.testing.assert_allclose(found.conf_int(), expected.conf_int(), atol=1e-8)


def test_the_cells_near_the_medians_reach_the_client_in_one_piece(monkeypatch):
    """Each piece has counts for every column, so one for each chunk would grow with the rows."""
    pieces, compute = [], dask.compute

    def watched(*lazy):
        found = compute(*lazy)
        pieces.extend(each for each in found if isinstance(each, chunked.Inside))
        return found

    monkeypatch.setattr(dask, "compute", watched)
    table = np.random.default_rng(5).normal(size=(5000, 1000))
    table[:, 1:] = table[:, 1:] > 1
    rows_from(table[:, 0], da.from_array(table, (250, -1), name=False)).sides(np.sign, [-1])
    assert len(pieces) == 1
