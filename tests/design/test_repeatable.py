"""Inputs whose rows would change between passes, or whose values could raise an error."""

import itertools

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import privlm
import pyarrow as pa
import pytest
from privlm._audit import check_neighbours
from privlm._data.repeatable import fingerprint

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame({"x": RNG.normal(size=2000), "k": RNG.integers(50, size=2000)})
FRAME["y"] = FRAME["x"] + RNG.normal(size=2000)
SHUFFLES = {
    "merge": lambda d: d.merge(dd.from_pandas(pd.DataFrame({"k": range(50)}), 4), on="k"),
    "shuffle": lambda d: d.shuffle("k"),
    "set_index": lambda d: d.set_index("k"),
    "sort": lambda d: d.sort_values("k"),
}


@pytest.mark.parametrize("name", SHUFFLES)
def test_a_pending_shuffle_is_refused_and_the_cure_works(name):
    lazy = SHUFFLES[name](dd.from_pandas(FRAME, npartitions=4))
    with pytest.raises(privlm.InputError, match="persist"):
        privlm.LinearModel.from_formula("y ~ x", lazy)
    with pytest.raises(privlm.InputError, match="persist"):
        privlm.LinearModel(lazy["y"].to_dask_array(), lazy[["x"]].to_dask_array())
    with pytest.raises(privlm.InputError, match="persist"):
        privlm.LinearModel(lazy["y"], np.zeros((2000, 1)))
    fit = privlm.LinearModel.from_formula("y ~ x", lazy.persist()).fit(8, seed=0)
    assert fit.params["x"] == pytest.approx(1, abs=0.1)


def test_rows_that_move_between_passes_stop_the_analysis():
    passes = itertools.count()
    rolled = dask.delayed(lambda: np.roll(FRAME[["x"]].to_numpy(), next(passes), axis=0))()
    model = privlm.LinearModel(FRAME["y"].to_numpy(), da.from_delayed(rolled, (2000, 1), float))
    with pytest.raises(privlm.InputError, match="changed between two passes"):
        model.fit(8, seed=0)


def arrow_text(first):
    cells = pa.array([first, *[b"a", b"b"] * 999, b"a"], pa.large_binary())
    return pd.Series(pd.array(cells.view(pa.large_string()), dtype=pd.StringDtype("pyarrow")))


def times(first, kind):
    return np.array([first, *range(1999)]).astype(f"{kind}8[D]")


@pytest.mark.parametrize(
    "pair",
    [
        (arrow_text(b"a"), arrow_text(b"secret\xff")),
        (times(0, "M"), times(2**60, "M")),
        (times(0, "m"), times(2**60, "m")),
    ],
    ids=["not UTF-8", "far date", "long duration"],
)
def test_a_cell_that_cannot_be_converted_raises_nothing(pair):
    def analysis(x):
        data = FRAME.assign(x=x) if isinstance(x, pd.Series) else {"y": FRAME["y"], "x": x}
        return privlm.LinearModel.from_formula("y ~ x", data).fit(4)

    comparison = check_neighbours(analysis, *pair)
    assert comparison.passed
    assert comparison.error is None


@pytest.mark.parametrize("shape", [(1,), (200,), (200, 1), (200, 77), (200, 300), (3, 40_000)])
def test_a_fingerprint_sees_every_row_of_a_short_chunk_in_any_layout(shape):
    chunk = np.random.default_rng(0).standard_normal(shape)
    mark = fingerprint(chunk)
    assert fingerprint(np.asfortranarray(chunk)) == mark
    for row in range(len(chunk)):
        other = chunk.copy()
        other.reshape(len(chunk), -1)[row, -1] += 1
        assert fingerprint(other) != mark


@pytest.mark.parametrize("values", [(0.0, 1.0), (-1.0, 1.0), (np.nan, 2.0)])
def test_a_fingerprint_sees_any_two_wide_rows_of_round_numbers_change_places(values):
    chunk = np.random.default_rng(0).choice(values, (100, 400))
    marks = {fingerprint(chunk)}
    for row in range(1, len(chunk)):
        other = chunk.copy()
        other[[0, row]] = chunk[[row, 0]]
        marks.add(fingerprint(other))
    assert len(marks) == len(chunk)


def test_a_fingerprint_of_no_cells_still_counts_the_rows():
    assert len({fingerprint(np.empty(shape)) for shape in [(0, 3), (4, 0), (5, 0)]}) == 3
