"""Neighbours that differ in one cell of a file, and what a lazy reader may show of them."""

import datetime
import traceback
import warnings
from decimal import Decimal

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import privlm
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from privlm import InputError, LinearModel
from privlm._audit import check_neighbours

N = 600
RNG = np.random.default_rng(0)
X, Y = RNG.normal(size=(2, N))
BIG = 2**60 + 1
PARQUET_READERS = {
    "read_parquet": dd.read_parquet,
    "from_map": lambda paths: dd.from_map(pd.read_parquet, paths),
    "from_delayed": lambda paths: dd.from_delayed(
        [dask.delayed(pd.read_parquet)(path) for path in paths]
    ),
    "filtered": lambda paths: (lambda d: d[d.y < 99].assign(z=1))(
        dd.from_map(pd.read_parquet, paths)
    ),
}


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def parquet_pair(folder, cells, odd):
    """Two lists of files. The second has `odd` as its last cell."""
    column = (cells * N)[:N]
    paths = [str(folder / f"{at}.parquet") for at in range(3)]
    for path, values in zip(paths, (column, column, [*column[:-1], odd]), strict=True):
        pq.write_table(pa.table({"y": Y, "v": pa.array(values, pa.array(column).type)}), path)
    return paths[:2], paths[::2]


def csv_pair(folder, cells, odd, first=None):
    column = (cells * N)[:N]
    paths = [str(folder / f"{at}.csv") for at in range(3)]
    for path, values in zip(paths, (first or column, column, [*column[:-1], odd]), strict=True):
        pd.DataFrame({"y": Y, "v": (values * N)[:N]}).to_csv(path, index=False)
    return paths[:2], paths[::2]


def assert_hidden(read, pair, **options):
    """The pair passes the audit. Returns the names of the terms."""
    names = []

    def analysis(paths):
        fit = LinearModel.from_formula("y ~ v", read(paths), **options).estimate(20, sparsity=1)
        names[:] = fit.params.index[1:]
        return fit

    comparison = check_neighbours(analysis, *pair)
    assert comparison.error is None
    assert comparison.violations == ()
    return names


@pytest.mark.parametrize(
    ("reader", "cells", "odd", "name"),
    [
        ("from_map", [True, False], None, "v[T.True]"),
        ("from_delayed", [True, False], None, "v[T.True]"),
        ("read_parquet", [[0], [1]], [None], "v[T.[1]]"),
        ("from_map", [[0], [1]], [None], "v[T.[1]]"),
        ("filtered", [{"k": 0}, {"k": 1}], {"k": None}, "v[T.{'k': 1}]"),
        ("from_delayed", [Decimal("0.5"), Decimal("1.5")], None, "v"),
    ],
)
def test_a_null_in_parquet_changes_only_its_row(reader, cells, odd, name, tmp_path):
    assert assert_hidden(PARQUET_READERS[reader], parquet_pair(tmp_path, cells, odd)) == [name]


def test_a_null_in_the_column_of_a_subset_changes_only_its_row(tmp_path):
    def analysis(paths):
        return LinearModel.from_formula(
            "y ~ 1", dd.from_map(pd.read_parquet, paths), subset="v"
        ).fit(8)

    comparison = check_neighbours(analysis, *parquet_pair(tmp_path, [True, True, False], None))
    assert comparison.error is None
    assert comparison.violations == ()


def test_codes_that_a_null_would_round_are_refused_and_the_cure_works(tmp_path):
    pair, levels = parquet_pair(tmp_path, [BIG, BIG + 2], None), {"v": [BIG, BIG + 2]}
    for paths in pair:
        with pytest.raises(InputError, match=r"2\*\*53.*numpy_nullable"):
            LinearModel.from_formula("y ~ v", dd.read_parquet(paths), levels=levels)

    def read(paths):
        return dd.read_parquet(paths, dtype_backend="numpy_nullable")

    assert assert_hidden(read, pair, levels=levels) == [f"v[T.{BIG + 2}]"]


@pytest.mark.parametrize("read", [dd.read_csv, lambda paths: dd.from_map(pd.read_csv, paths)])
def test_text_that_looks_like_numbers_stays_text_in_every_partition(read, tmp_path):
    pair = csv_pair(tmp_path, ["007", "1.50"], "x", first=["007", "1.50", "x"])
    assert assert_hidden(read, pair) == ["v[T.1.50]", "v[T.x]"]


@pytest.mark.parametrize(("cells", "odd"), [(["1", "2"], ""), (["True", "False"], "maybe")])
def test_a_cell_that_belies_the_guess_of_read_csv_is_missing(cells, odd, tmp_path):
    assert len(assert_hidden(dd.read_csv, csv_pair(tmp_path, cells, odd))) == 1


def test_arrays_from_a_frame_keep_their_declared_type(tmp_path):
    def analysis(paths):
        frame = dd.from_map(pd.read_parquet, paths)
        y, v = (frame[name].to_dask_array(lengths=True) for name in "yv")
        return LinearModel(y, v).estimate(20, sparsity=1)

    comparison = check_neighbours(analysis, *parquet_pair(tmp_path, [True, False], None))
    assert comparison.error is None
    assert comparison.violations == ()


def test_the_audit_of_a_dask_frame_tries_files(monkeypatch):
    from privlm._audit import entry
    from privlm._design.reading import dask_table

    monkeypatch.setattr(entry, "ATTACKS", ())
    frame = pd.DataFrame({"y": Y, "b": X > 0, "k": np.arange(N) % 7, "g": ["u", "v"] * (N // 2)})
    frame["t"] = pd.Timestamp("2020-01-01") + np.arange(N) * datetime.timedelta(hours=1)
    frame["f"] = pd.Categorical(np.arange(N) % 3)
    options = {"analysis": "estimate", "epsilon": 20, "sparsity": 1}
    report = privlm.audit("y ~ .", dd.from_pandas(frame, 2), pairs=5, **options)
    assert report.passed
    assert len(report.table) == 5
    assert report.table.releases.min() > 0
    monkeypatch.setattr(dask_table, "conformed", lambda partition, _: partition)
    assert not privlm.audit("y ~ b", dd.from_pandas(frame, 2), pairs=4, **options).passed


def failing_readers(folder):
    _, paths = csv_pair(folder, [1.5], "SECRET")
    csv = dd.read_csv(paths, dtype=float)
    cells = np.array([*["1"] * (N - 1), "SECRET"], dtype=object)
    texts = pd.DataFrame({"y": Y, "v": pd.Series([*["a"] * (N - 1), "SECRET\ud800"], dtype=object)})
    stringified = dd.from_map(lambda _: texts, [0], meta=texts[:0]).map_partitions(lambda d: d)
    return {
        "csv": lambda: LinearModel.from_formula("y ~ v", csv),
        "first column": lambda: LinearModel.from_formula("y ~ v", csv[["v", "y"]]),
        "sorted": lambda: LinearModel.from_formula("y ~ v", csv.sort_values("v")),
        "unknown lengths": lambda: LinearModel(csv.y.values, csv[["v"]].values),
        "array": lambda: LinearModel(Y, da.from_array(cells, N).astype(float)),
        "response": lambda: LinearModel(da.from_array(cells, N).astype(float), X),
        "surrogate": lambda: LinearModel.from_formula("y ~ v", stringified),
    }


def test_a_readers_error_quotes_no_cell(tmp_path):
    for build in failing_readers(tmp_path).values():
        with pytest.raises(InputError, match="withheld") as caught:
            build().fit(1)
        assert "SECRET" not in "".join(traceback.format_exception(caught.value))
        assert caught.value.__context__ is None


def test_a_bug_in_a_pass_is_not_blamed_on_the_reader(monkeypatch):
    model = LinearModel.from_formula("y ~ v", dd.from_pandas(pd.DataFrame({"y": Y, "v": Y}), 2))
    monkeypatch.setattr(
        "privlm._design.reading.dask_table.conformed", lambda rows, _: rows["SECRET"]
    )
    with pytest.raises(RuntimeError, match="bug in privlm") as caught:
        model.fit(1)
    assert "SECRET" not in "".join(traceback.format_exception(caught.value))
    assert caught.value.__context__ is None


def test_a_lone_surrogate_raises_nothing():
    cells = pd.Series(list(("\ud800" + "ab" * N)[:N]), dtype=object)
    frame = pd.DataFrame({"y": Y, "v": cells})
    lazy = dd.from_map(lambda _: frame, [0], meta=frame[:0])
    assert "v[T.b]" in LinearModel.from_formula("y ~ v", lazy).fit(20, seed=0).params


@pytest.mark.parametrize("scheduler", ["synchronous", "threads"])
def test_a_readers_warning_does_not_show(scheduler):
    lazy = dd.from_pandas(pd.DataFrame({"y": Y, "v": np.arange(N)}), 2)
    with dask.config.set(scheduler=scheduler), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        LinearModel.from_formula("y ~ v", lazy.assign(v=np.log(lazy.v))).estimate(20, sparsity=1)
        warnings.warn("heard again", stacklevel=1)
    assert [str(each.message) for each in caught] == ["heard again"]


def test_a_rechunk_does_not_hide_a_shuffle():
    frame = dd.from_pandas(pd.DataFrame({"v": X, "k": np.arange(N) % 9}), 3)

    def rechunked(lazy):
        return lazy.to_dask_array(lengths=True).rechunk((N // 2, 1), method="p2p")

    with pytest.raises(InputError, match="has not run yet"):
        LinearModel(Y, rechunked(frame.shuffle("k", shuffle_method="disk")))
    assert "600 rows" in repr(LinearModel(Y, rechunked(frame)))


@pytest.mark.parametrize("kind", ["numbers", "text", "array", "response"])
@pytest.mark.parametrize("rows", [N + 1, N - 1])
def test_a_file_that_grows_or_shrinks_is_reported_as_changed(kind, rows, tmp_path):
    path = tmp_path / "rows.csv"
    frame = pd.DataFrame({"y": np.arange(N + 1.0), "v": 1.0, "g": "a"})
    frame[:N].to_csv(path, index=False)
    lazy = dd.from_map(pd.read_csv, [path])
    model = {
        "numbers": lambda: LinearModel.from_formula("y ~ v", lazy),
        "text": lambda: LinearModel.from_formula("y ~ g", lazy),
        "array": lambda: LinearModel(lazy.y.values, lazy[["v"]].values),
        "response": lambda: LinearModel(lazy.y.values, X),
    }[kind]()
    frame[:rows].to_csv(path, index=False)
    with pytest.raises(InputError, match="changed between two passes"):
        model.fit(1)
