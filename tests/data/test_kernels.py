"""The compiled screens against NumPy's, whose own oracles are in `test_rows`."""

import importlib
import os
import subprocess
import sys
import threading
from dataclasses import asdict

import dask
import numpy as np
import privlm
import pytest
from data.tables import LARGEST, awkward_table, numbered, whole_steps
from privlm._data import bracket, compiled, kernels
from privlm._data.median import sample_bracket
from privlm._data.narrowed import Narrowed
from privlm._data.tiles import View

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def both_ways(monkeypatch):
    def run(work):
        for loops in None, kernels:
            monkeypatch.setattr(compiled, "kernels", loops)
            yield work()

    return run


@pytest.fixture
def unloaded(monkeypatch):
    monkeypatch.setattr(compiled, "kernels", None)
    monkeypatch.setattr(compiled, "_first", threading.Lock())
    monkeypatch.setattr(compiled, "LEAST_CELLS", 100_000)


def screens(storage, X):
    whole = numbered(storage, X)
    pieces = whole, whole.split([len(X) - len(X) // 3, len(X) // 3], 5)[0]
    found = [rows.screen(width, whole_steps, [-1]) for rows in pieces for width in (0.6, 1e-30)]
    return found + [rows.sides(whole_steps, [-1]) for rows in pieces for _ in range(2)]


def selection():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((1000, 300))
    return privlm.LinearModel(X[:, 0] + rng.standard_normal(1000), X).select(4, seed=1)


@pytest.mark.parametrize("storage", ["c", "fortran", "strided", "columns", "dask"])
@pytest.mark.parametrize(("n", "copies"), [(1, 1), (63, 1), (129, 3), (3001, 7), (15_000, 1)])
def test_awkward_columns_give_the_same_sums(both_ways, storage, n, copies):
    X = awkward_table(n, copies)
    np.testing.assert_equal(*both_ways(lambda: screens(storage, X)))


@pytest.mark.parametrize("storage", ["c", "fortran"])
@pytest.mark.parametrize("dtype", ["f2", "f4", ">f8", "g", "i1", "i8", "?"])
@pytest.mark.parametrize("p", [1, 50])
def test_every_type_gives_the_same_sums(both_ways, storage, dtype, p):
    X = (3 * np.random.default_rng(0).standard_normal((333, p))).astype(dtype)
    np.testing.assert_equal(*both_ways(lambda: screens(storage, X)))


def test_a_column_taller_than_a_tile_gives_the_same_sums(both_ways):
    X = np.random.default_rng(0).standard_normal((300_001, 1))
    np.testing.assert_equal(*both_ways(lambda: screens("fortran", X)))


def awkward_brackets(X):
    """Some closed, some of one value, some of all values, and the rest from a sample."""
    low, _, high = sample_bracket(X[::3])
    low[1::4], high[2::7] = np.nan, low[2::7]
    low[3::5], high[3::5] = -LARGEST, LARGEST
    return bracket.Brackets(low, np.nan_to_num(high), 64, even=True)


@pytest.mark.parametrize(("order", "dtype"), [("C", "f8"), ("F", "f8"), ("C", "f4"), ("C", ">f8")])
@pytest.mark.parametrize(("n", "copies"), [(0, 1), (1, 1), (300, 7), (20_001, 4)])
def test_a_chunk_gives_the_same_histogram_and_codes(both_ways, order, dtype, n, copies):
    def work():
        narrowed = Narrowed.of(brackets, View(X))
        return bracket.histogram(brackets, View(X)), asdict(narrowed)

    with np.errstate(all="ignore"):
        X = awkward_table(n, copies).astype(dtype, order=order)
        brackets = awkward_brackets(X.astype(np.float64))
        np.testing.assert_equal(*both_ways(work))


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize(("n", "copies"), [(0, 1), (1, 1), (64, 1), (300, 40), (70_001, 1)])
def test_narrowed_codes_are_those_of_the_medians(both_ways, order, n, copies):
    with np.errstate(all="ignore"):
        X = np.asarray(awkward_table(n, copies), order=order)
        brackets = awkward_brackets(X)
        medians = np.where(np.isnan(brackets.low), brackets.high, sample_bracket(X[::3])[1])
        medians = np.fmax(np.minimum(medians, brackets.high), brackets.low)
        finite = np.isfinite(X)
        sides = [finite & (medians < X), finite & (medians > X), medians == X]
    steps = np.random.default_rng(0).integers(-127, 128, (n, 3), np.int8)
    above, below, tied = (side.T @ steps.astype(float) for side in sides)
    for found in both_ways(lambda: Narrowed.of(brackets, View(X)).coded(medians).cross(steps)):
        np.testing.assert_array_equal(found, np.stack([above - below, tied], axis=1))


@pytest.mark.parametrize("missing", [False, True])
def test_a_worker_without_them_can_use_the_codes_of_one_with_them(both_ways, missing):
    rng = np.random.default_rng(0)
    X, steps = rng.standard_normal((700, 70)), rng.integers(-127, 128, (700, 2), np.int8)
    X[::9, 3] = np.nan if missing else 1
    brackets = bracket.Brackets(np.full(70, -0.1), np.full(70, 0.1), 64, even=True)
    for coded in list(both_ways(lambda: Narrowed.of(brackets, View(X)).coded(np.zeros(70)))):
        for found in both_ways(lambda coded=coded: coded.cross(steps)):
            np.testing.assert_array_equal(found[:, 0], np.nan_to_num(np.sign(X)).T @ steps)


@pytest.mark.parametrize(
    ("n", "p", "m"), [(0, 3, 2), (5, 0, 2), (40, 3, 0), (47, 7, 3), (64, 8, 2), (203, 5, 5)]
)
def test_products_match_whole_number_arithmetic(n, p, m):
    codes, steps = np.split(np.random.default_rng(0).integers(-127, 128, (n, p + m)), [p], axis=1)
    found = kernels.exact_cross(np.asfortranarray(codes, np.int8), steps)
    np.testing.assert_array_equal(found, codes.T @ steps)


@pytest.mark.parametrize(("p", "m"), [(7, 3), (300, 10), (257, 35)])
@pytest.mark.parametrize("n", [0, 1, 17, 64, 203, 256, 700])
def test_products_of_bits_match_whole_number_arithmetic(n, p, m):
    rng = np.random.default_rng(0)
    lines, steps = rng.integers(-1, 3, (p, n), np.int8), rng.integers(-127, 128, (n, m))
    found = kernels.cross_of_bits(kernels.packed_ones(lines), steps)
    np.testing.assert_array_equal(found, (lines == 1) @ steps)


def test_a_processor_with_no_product_of_bytes_gives_the_same_sums(tmp_path):
    variables = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    chosen = "(products or too_short or fortran) and not processor"
    command = [sys.executable, "-m", "pytest", "-qx", __file__, "-k", chosen]
    run = subprocess.run(command, env=variables, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout


def test_products_do_not_overflow():
    full = np.full((300_000, 1), 127, np.int8)
    assert kernels.exact_cross(full, -full).item() == -300_000 * 127**2
    for weights in full, -full:
        ones = kernels.packed_ones(np.ones((1, 300_000), np.int8))
        assert kernels.cross_of_bits(ones, weights).item() == weights.sum()
        by_tables = kernels.cross_of_bits(ones.repeat(256, axis=0), weights.repeat(10, axis=1))
        assert (by_tables == weights.sum()).all()


def test_weights_that_are_too_short_are_not_read_past_their_end():
    with pytest.raises(ValueError, match="differ in length"):
        kernels.exact_cross(np.ones((64, 1), np.int8), np.ones((32, 1)))
    with pytest.raises(ValueError, match="differ in length"):
        kernels.cross_of_bits(np.ones((1, 8), np.uint8), np.ones((65, 1)))


def test_they_stay_off_where_numba_is_told_not_to_compile():
    """Run as plain Python, they would raise an error that quotes the codes of four rows."""
    code = "from privlm._data import compiled; compiled.load(); print(compiled.kernels)"
    variables = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert subprocess.check_output([sys.executable, "-c", code], env=variables).strip() == b"None"


def test_only_a_large_matrix_loads_them(unloaded):
    screens("c", np.ones((999, 100)))
    assert compiled.kernels is None
    screens("c", np.ones((1000, 100)))
    assert compiled.kernels is kernels


class Cluster:
    """Runs tasks in this process, and states its workers' memory as a client does."""

    def __init__(self, limits):
        self.limits = limits

    def get(self, graph, keys, **_):
        return dask.get(graph, keys)

    def scheduler_info(self):
        return {"workers": {k: {"memory_limit": limit} for k, limit in enumerate(self.limits)}}


@pytest.mark.parametrize(
    ("n", "limits", "loaded"),
    [(999, [4e9], False), (1000, [4e9, 5e8], False), (1000, [4e9, None], True), (1000, [], True)],
)
def test_only_workers_with_room_load_them_for_a_large_matrix(unloaded, n, limits, loaded):
    with dask.config.set(scheduler=Cluster(limits).get):
        numbered("dask", np.ones((n, 100))).sides(whole_steps, [-1])
    assert (compiled.kernels is kernels) == loaded


def test_a_call_gives_the_same_answer_where_numba_is_broken(unloaded, monkeypatch):
    def broken(*_):
        raise OSError("no such library")

    with monkeypatch.context() as patched:
        patched.setattr(importlib, "import_module", broken)
        compiled.load()
    plain = selection()
    assert compiled.kernels is None
    monkeypatch.setattr(compiled, "kernels", kernels)
    assert selection().candidates.equals(plain.candidates)
