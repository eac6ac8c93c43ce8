"""One suite over every storage."""

import tracemalloc

import numpy as np
import pytest
from data.storages import (
    STORAGES,
    cleaned,
    clipped,
    codes_of,
    median_code,
    median_code_by_sorting,
    response_of,
    screened,
    stored,
)
from data.tables import EXTREMES, LARGEST, awkward_table, numbered, whole_steps
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from privlm._data import chunked, dense, memory, rows_from, summation_depth, threads, tiles
from scipy import sparse

pytestmark = pytest.mark.filterwarnings("error")
every_storage = pytest.mark.parametrize("storage", STORAGES)
quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)

cells = st.sampled_from([*EXTREMES, 1.0, -1.0, 1 + 2**-52, 1e12, 1e12 + 1]) | st.floats()
tables = arrays(np.float64, st.tuples(st.integers(1, 12), st.integers(1, 4)), elements=cells)


@every_storage
@quick
@given(X=tables)
def test_median_code_is_as_documented(storage, X):
    expected = np.column_stack([median_code(column) for column in X.T])
    np.testing.assert_allclose(codes_of(numbered(storage, X), None), expected, rtol=0, atol=1e-15)


@every_storage
@quick
@given(X=tables, width=st.sampled_from([0.6, 1e-60, 1e-19, 1e19, 1e300, 5e-324]))
def test_width_code_is_the_nearest_step(storage, X, width):
    codes = codes_of(numbered(storage, X), width)
    assert np.abs(codes).max() <= 1
    np.testing.assert_allclose(codes, clipped(X, width) / width, rtol=0, atol=0.5001 / 127)


@every_storage
@quick
@given(X=tables, data=st.data())
def test_replacing_a_row_moves_codes_within_their_sensitivity(storage, X, data):
    neighbour = X.copy()
    neighbour[0] = data.draw(arrays(np.float64, X.shape[1], elements=cells))
    rows = numbered(storage, X), numbered(storage, neighbour)
    by_median, by_width = (np.abs(codes_of(rows[0], w) - codes_of(rows[1], w)) for w in (None, 0.6))
    # The replaced row's weight changes too, so it may add 2 whatever its codes are.
    assert by_median[1:].sum(axis=0).max() <= 2 + 1e-12
    assert not by_width[1:].any()


@every_storage
@pytest.mark.parametrize("kept", [slice(None), slice(1)])
def test_sides_are_the_signs_and_ties_at_the_lower_median(storage, kept):
    X = awkward_table(700)[:, kept]
    x, w = cleaned(X), np.column_stack([whole_steps(np.arange(700)[:, None]), np.ones(700)])
    medians = np.sort(x, axis=0)[(np.isfinite(x).sum(axis=0) - 1) // 2, range(x.shape[1])]
    codes = np.stack([1.0 * (x > medians) - (x < medians), x == medians], axis=2)
    found = numbered(storage, X).sides(whole_steps, [-1])
    np.testing.assert_allclose(found, np.einsum("ijc,ik->jck", codes, w), atol=1e-9)


@every_storage
def test_the_median_sensitivity_is_reached(storage):
    y = np.array([1.0, 0, -1, 0])
    tables = (np.array([[first], [1.0], [2], [3]]) for first in (LARGEST, -LARGEST))
    high, low = (screened(stored(storage, y, x), None, lambda b: b).item() for x in tables)
    assert high - low == 4


@every_storage
@quick
@given(X=tables, data=st.data())
def test_totals_and_crosses_match_plain_sums(storage, X, data):
    y = data.draw(arrays(np.float64, len(X), elements=cells))
    rows, table = stored(storage, y, X), cleaned(np.column_stack([X, y]))
    for _ in range(2):
        columns = data.draw(st.lists(st.integers(-1, X.shape[1] - 1), max_size=5))

        def bounded(block):
            return np.nan_to_num(np.tanh(block * 1e10), nan=0.25)

        with np.errstate(over="ignore"):
            w = bounded(table[:, columns])
        total = rows.total(lambda block: bounded(block).T @ bounded(block), columns)
        np.testing.assert_allclose(total, w.T @ w, atol=1e-12)
        cross = rows.clipped_cross(2.5, bounded, columns)
        np.testing.assert_allclose(cross, clipped(X, 2.5).T @ w, atol=1e-12)


@every_storage
@pytest.mark.parametrize(("n", "copies"), [(257, 1), (3000, 4), (70001, 1)])
def test_large_awkward_pieces(storage, n, copies, monkeypatch):
    monkeypatch.setattr(dense, "_PATCH_CELLS", 1 << 17)
    monkeypatch.setattr(threads, "_PARALLEL_CELLS", 0)
    monkeypatch.setattr(threads, "thread_limit", lambda: 2)
    X = awkward_table(n, copies)
    original = X.copy()
    whole, reference = numbered(storage, X), numbered("c", X)
    sizes = [n - n // 3, n // 3]
    for rows, twin in (whole, reference), (whole.split(sizes, 5)[0], reference.split(sizes, 5)[0]):
        kept = np.flatnonzero(response_of(twin, n))
        x, w = X[kept], whole_steps(kept[:, None])
        by_median = screened(rows, None, whole_steps)
        np.testing.assert_allclose(by_median, median_code_by_sorting(x).T @ w, atol=1e-7)
        for width in None, 0.6, 0.6, np.pi:
            sums = screened(rows, width, whole_steps)
            np.testing.assert_array_equal(sums, screened(twin, width, whole_steps))
        # Allows for a few cells that float32 puts on the other side of half a step.
        nearest = np.rint(clipped(x, np.pi) / np.pi * 127) / 127
        np.testing.assert_allclose(sums, nearest.T @ w, atol=0.03)
        cross = rows.clipped_cross(3, whole_steps, [-1])
        np.testing.assert_allclose(cross, clipped(x, 3).T @ w, atol=1e-7)
    np.testing.assert_array_equal(X, original)


@pytest.mark.parametrize("storage", ["c", "fortran", "csc", "dask"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_medians_of_a_few_extreme_or_adjacent_values(storage, dtype):
    rng = np.random.default_rng(1)
    pool = [*EXTREMES, *rng.normal(size=20), *(1 + np.arange(5) * 2.0**-52)]
    for n in 2, 9, 40, 130, 700:
        columns = [rng.choice(rng.choice(pool, rng.integers(1, 12)), n) for _ in range(400)]
        with np.errstate(over="ignore"):
            X = np.column_stack(columns).astype(dtype)
        expected = median_code_by_sorting(X).T @ whole_steps(np.arange(n)[:, None])
        found = screened(numbered(storage, X), None, whole_steps)
        np.testing.assert_allclose(found, expected, atol=1e-9)


@every_storage
@pytest.mark.parametrize("dtype", ["f4", "i1", "u1", "?", "i4", "i8", "u8", "g"])
def test_other_types_act_as_their_float64_values(storage, dtype):
    rng = np.random.default_rng(0)
    if np.dtype(dtype).kind in "iu":
        limits = np.iinfo(dtype)
        choices = np.array([limits.min, limits.max, limits.max - 1, 0, 1, 2], dtype=dtype)
    elif dtype == "?":
        choices = np.array([False, True])
    else:
        limits = np.finfo(dtype)
        choices = np.array([limits.min, limits.max, limits.tiny, 0, 0.1, np.nan], dtype=dtype)
    assert_same_answers(storage, rng.choice(choices, (600, 5)))


@pytest.mark.parametrize("dtype", ["f2", ">f8", ">i2"])
def test_types_that_only_numpy_holds(dtype):
    assert_same_answers("c", (3 * np.random.default_rng(0).normal(size=(600, 5))).astype(dtype))


def assert_same_answers(storage, X):
    rows, reference = numbered(storage, X), numbered("c", cleaned(X))
    for ask in (
        lambda r: screened(r, None, whole_steps),
        lambda r: r.screen(0.6, whole_steps, [-1]),
        lambda r: r.clipped_cross(0.7, whole_steps, [-1]),
        lambda r: r.total(lambda block: np.nansum(np.tanh(block / 3), axis=0), [0, 3]),
    ):
        np.testing.assert_allclose(ask(rows), ask(reference), rtol=0, atol=1e-10)


@every_storage
def test_sums_of_full_codes_are_exact_beyond_float32(storage):
    n = 40001
    rows = stored(storage, np.ones(n), np.ones((n, 2), dtype=np.float32))
    assert (rows.screen(0.5, lambda block: 1.01 * block, [-1]) == n).all()


@every_storage
def test_no_predictors_and_no_rows(storage):
    rows = stored(storage, np.arange(6.0), np.empty((6, 0)))
    assert rows.total(lambda block: block.sum(), [-1]) == 15
    empty = numbered(storage, np.ones((6, 2))).split([0, 6], 1)[0]
    assert empty.total(lambda block: block.sum(axis=0), [0, -1]).tolist() == [0, 0]
    for r in rows, empty:
        zeros = np.zeros((r.p, 3))
        for sums in (
            screened(r, None, whole_steps),
            r.screen(1.0, whole_steps, [-1]),
            r.clipped_cross(1.0, whole_steps, [-1]),
        ):
            np.testing.assert_array_equal(sums, zeros, strict=True)


@every_storage
@pytest.mark.parametrize("cache_bytes", [0, 3 * 8 * 50, 1 << 20])
def test_totals_do_not_depend_on_the_cache(storage, cache_bytes, monkeypatch):
    monkeypatch.setattr(memory, "_MIN_CACHE_BYTES", cache_bytes)
    monkeypatch.setattr(chunked, "_LOCAL_CACHE_BYTES", cache_bytes)
    monkeypatch.setattr(chunked, "_CLIENT_BYTES", cache_bytes // 2)
    X = np.random.default_rng(0).normal(size=(50, 6))
    rows, table = numbered(storage, X), np.column_stack([X, np.arange(50)])

    def column_sums(block):
        assert block.dtype == np.float64
        assert not block.flags.writeable
        return block.sum(axis=0)

    for columns in [0], [0, -1], [2, 0, 2], [4, 5, 0], [5, 4, 3, 2, -1], [0]:
        np.testing.assert_allclose(rows.total(column_sums, columns), table[:, columns].sum(axis=0))


@pytest.mark.parametrize("storage", ["c", "csc", "dask"])
def test_blocks_keep_the_summation_depth(storage):
    n = 300_000
    heights = []
    numbered(storage, np.ones((n, 1))).total(lambda b: heights.append(len(b)) or b.sum(), [0])
    assert sum(heights) == n
    assert max(heights) + len(heights) <= summation_depth(n)


@every_storage
def test_nested_splits_are_the_same_partition_in_every_storage(storage):
    n = 140_000

    def members(name):
        first, *rest = numbered(name, np.ones((n, 1))).split([100_000, 1, 39_999], seed=2**63)
        pieces = [*first.split([70_000, 30_000], seed=4), *rest]
        assert [piece.n for piece in pieces] == [70_000, 30_000, 1, 39_999]
        return np.array([response_of(piece, n) for piece in pieces])

    found = members(storage)
    assert found.sum(axis=1).tolist() == [70_000, 30_000, 1, 39_999]
    assert (found.sum(axis=0) == 1).all()
    np.testing.assert_array_equal(found, members("c"))


def test_duplicate_entries_add_up_before_clipping_and_the_matrix_is_kept():
    X = sparse.csr_matrix(([5.0, -4.5, np.inf, -np.inf], [0, 0, 0, 0], [0, 2, 4, 4]), shape=(3, 1))
    for matrix in X, X.tocoo():
        rows = rows_from(np.ones(3), matrix)
        assert rows.clipped_cross(1, lambda block: block, [-1]).item() == 0.5
        assert matrix.data.tolist() == [5.0, -4.5, np.inf, -np.inf]


def test_masked_cells_are_missing():
    X = np.ma.masked_equal([[1], [-999], [2]], -999)
    assert rows_from(np.ones(3), X).clipped_cross(5, lambda block: block, [-1]).item() == 3


def test_a_read_only_file_works_without_cached_codes(tmp_path, monkeypatch):
    X = awkward_table(500)
    expected = screened(numbered("c", X), None, whole_steps)
    np.save(tmp_path / "X.npy", X)
    monkeypatch.setattr(dense, "MAX_CACHED_CODES", 0)
    rows = rows_from(np.arange(500), np.load(tmp_path / "X.npy", mmap_mode="r"))
    for _ in range(2):
        np.testing.assert_array_equal(screened(rows, None, whole_steps), expected)


def peak_bytes(y, X):
    tracemalloc.start()
    try:
        rows = rows_from(y, X).split([len(y) * 6 // 10, len(y) * 4 // 10], 0)[0]
        for width in None, 0.6:
            screened(rows, width, whole_steps)
        rows.clipped_cross(1, whole_steps, [-1])
        rows.total(lambda block: block.sum(axis=0), range(30))
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("order", ["C", "F"])
def test_dense_storage_makes_no_large_copy(order, monkeypatch):
    monkeypatch.setattr(dense, "_PATCH_CELLS", 1 << 18)
    X = np.asarray(np.random.default_rng(0).random((3000, 3000)), order=order)
    assert peak_bytes(np.arange(3000.0), X) < 0.35 * X.nbytes


def test_sparse_storage_stays_sparse():
    n = 50_000
    X = sparse.eye_array(n, format="csr")
    assert peak_bytes(np.arange(float(n)), X) < n * n / 50


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(1, 1, 1), (2051, 2100, 2), (11_003, 49, 30), (530_001, 1, 3)])
def test_products_of_codes_are_exact_in_every_tiling(order, shape):
    (n, p, m), rng = shape, np.random.default_rng(0)
    codes = np.asarray(rng.integers(120, 128, (n, p), dtype=np.int8), order=order)
    steps = rng.integers(120, 128, (n, m)).astype(float)
    np.testing.assert_array_equal(tiles.exact_cross(codes, steps), codes.T @ steps)


@every_storage
def test_weights_are_totalled_as_rounded_whatever_was_screened_before(storage):
    X = np.random.default_rng(0).normal(size=(50, 2))
    rows, expected = numbered(storage, X), np.rint(127 * X.clip(-1, 1)).sum(axis=0) / 127
    rows.screen(1.0, np.positive, [0])
    for weights, column, sign in (np.positive, 0, 1), (np.positive, 1, 1), (np.negative, 0, -1):
        assert rows.weight_totals(weights, [column]) == [sign * expected[column]]
