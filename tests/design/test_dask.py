"""A Dask frame gives the design of the same rows in pandas."""

import subprocess
import sys
from collections import Counter

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from design.frames import realize_all, survey
from privlm._base.errors import InputError
from privlm._design import design_from_arrays, design_from_formula, matrix_design

DATA = survey()


@pytest.fixture(autouse=True)
def arrays_as_rows(monkeypatch):
    monkeypatch.setattr(matrix_design, "rows_from", lambda y, X, *_: (y, X))
    with dask.config.set(scheduler="synchronous"):
        yield


def assert_same(lazy, eager):
    assert (lazy.n, lazy.p, lazy.text_columns) == (eager.n, eager.p, eager.text_columns)
    for name in eager.text_columns:
        assert lazy.level_counts(name) == eager.level_counts(name)
    lazy, eager = realize_all(lazy), realize_all(eager)
    assert lazy.schema == eager.schema
    for got, expected in zip(lazy.rows, eager.rows, strict=True):
        assert isinstance(got, da.Array)
        np.testing.assert_array_equal(got.compute(), expected)


@pytest.mark.parametrize("formula", ["y ~ .", "log(y) ~ region * x + C(k) + o", "y ~ x", "y ~ 1"])
def test_partitions_do_not_matter(formula):
    data = DATA.sort_values("region", ignore_index=True)
    lazy = dd.from_pandas(data, npartitions=7)
    kept = "region != 'south'"  # Leaves some partitions empty.
    assert_same(
        design_from_formula(formula, lazy.query(kept)),
        design_from_formula(formula, data.query(kept)),
    )


def test_a_response_among_many_predictors():
    data = pd.DataFrame(np.arange(200.0).reshape(4, 50))
    y, X = design_from_formula("x9 ~ .", dd.from_pandas(data, npartitions=2)).realize({}).rows
    np.testing.assert_array_equal(y.compute(), data[9])
    np.testing.assert_array_equal(X.compute(), data.drop(columns=9))


def test_frames_work_as_arrays():
    lazy, columns = dd.from_pandas(DATA, npartitions=3), ["x", "b", "region"]
    assert_same(
        design_from_arrays(lazy.y, lazy[columns]), design_from_arrays(DATA.y, DATA[columns])
    )
    with pytest.raises(InputError, match="indexes"):
        design_from_arrays(lazy.y.repartition(npartitions=2), lazy[columns])


def test_unknown_chunk_sizes_are_found():
    lazy = dd.from_pandas(DATA, npartitions=3)
    assert design_from_arrays(lazy.y.values, lazy[["x", "z"]].values).n == len(DATA)


def test_unknown_categories_are_private():
    lazy = dd.from_pandas(DATA, npartitions=3).astype({"region": "category"})
    assert_same(design_from_formula("y ~ region", lazy), design_from_formula("y ~ region", DATA))


def test_y_and_x_share_one_read_of_each_partition():
    reads = Counter()

    def read(start):
        reads[start] += 1
        return DATA[start : start + 20]

    parts = [dask.delayed(read)(start) for start in (0, 20, 40)]
    design = design_from_formula("y ~ x + g", dd.from_delayed(parts, meta=DATA[:0]))
    reads.clear()
    dask.compute(*design.realize({}).rows)
    assert reads == {0: 1, 20: 1, 40: 1}


def test_dask_is_not_imported_for_pandas():
    code = (
        "import sys, pandas; from privlm._design import design_from_formula;"
        "design_from_formula('y ~ x', pandas.DataFrame({'y': [1], 'x': [2]})).realize({});"
        "print('dask' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
