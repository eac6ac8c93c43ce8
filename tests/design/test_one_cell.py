"""Changing one cell leaves every other encoded row bit-identical, and changes nothing else."""

import datetime
import io
import warnings
from decimal import Decimal

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from design.frames import matrix
from privlm._data import rows_from
from privlm._design import design_from_formula, matrix_design

ROWS = 6
DAY, TIME = datetime.date(2020, 2, 29), datetime.datetime(2021, 3, 4, 5, 6, 7, 891011)
HOUR = datetime.timedelta(hours=1)
# A type, two usual cells, and odd ones.
TYPES = {
    "bool": (pa.bool_(), [True, False], []),
    "int8": (pa.int8(), [1, 2], [-128]),
    "int64": (pa.int64(), [3, 2**53 + 1], [2**63 - 1]),
    "uint64": (pa.uint64(), [3, 2**63 + 1], [2**64 - 1]),
    "float32": (pa.float32(), [0.1, 2.0], [np.inf, np.nan]),
    "float64": (pa.float64(), [0.1 + 0.2, 1e-7 / 3], [-np.inf, np.nan, 1e308]),
    "decimal": (pa.decimal128(20, 2), [Decimal("0.10"), Decimal("2.00")], [Decimal(10**17)]),
    "text": (pa.string(), ["007", "1.50"], ["", "x", "True", "\0", "é"]),
    "binary": (pa.binary(), [b"a", b"b"], [b"\xff"]),
    "dictionary": (pa.dictionary(pa.int32(), pa.string()), ["a", "b"], ["new"]),
    "date": (pa.date32(), [DAY, DAY.replace(day=1)], [datetime.date.min, datetime.date.max]),
    "time": (pa.timestamp("us"), [TIME, TIME + HOUR], [datetime.datetime.max]),
    "zoned": (pa.timestamp("us", "UTC"), [TIME, TIME + HOUR], [datetime.datetime(9000, 1, 1)]),
    "duration": (pa.duration("us"), [HOUR, HOUR / 7], [HOUR * 10**8]),
    "list": (pa.list_(pa.int64()), [[1], [2, 2**53 + 1]], [[None], []]),
    "struct": (pa.struct({"k": pa.int64()}), [{"k": 1}, {"k": 2}], [{"k": None}]),
}
IN_CSV = ("bool", "int8", "int64", "float64", "text", "time", "zoned")


def in_files(read):
    def container(first, second, folder):
        paths = [str(folder / f"{name}.parquet") for name in "ab"]
        for table, path in zip((first, second), paths, strict=True):
            pq.write_table(table, path)
        return read(paths)

    return container


def in_memory(convert):
    return lambda first, second, _: convert(pa.concat_tables([first, second]))


CONTAINERS = {
    "arrow": in_memory(lambda table: table),
    "polars": in_memory(pl.from_arrow),
    "pandas": in_memory(lambda table: table.to_pandas(types_mapper=pd.ArrowDtype)),
    "dict": in_memory(lambda table: {name: table[name] for name in table.column_names}),
    "objects": in_memory(
        lambda table: {"y": table["y"], "v": np.fromiter(table["v"].to_pylist(), object)}
    ),
    "read_parquet": in_files(dd.read_parquet),
    "from_map": in_files(lambda paths: dd.from_map(pd.read_parquet, paths)),
}


@pytest.fixture(autouse=True)
def rows_in_memory(monkeypatch):
    def computed(y, X, *_):
        return rows_from(*dask.compute(y, X))

    monkeypatch.setattr(matrix_design, "rows_from", computed)
    with dask.config.set(scheduler="synchronous"):
        yield


def observed(formula, data, found=None):
    """All that shows, the counts of levels, and the encoded rows."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        design = design_from_formula(formula, data)
        counts = {name: design.level_counts(name) for name in design.text_columns}
        result = design.realize(found or counts)
        rows = matrix(result, response=True)
    shown = result.schema, result.encoder.to_json(), [str(each.message) for each in caught]
    return shown, counts, rows


def assert_only_one_row_differs(formula, make, odd_cells, row):
    shown, counts, rows = observed(formula, make())
    assert rows.shape[1] > 1
    assert np.isfinite(rows).all()
    for odd in odd_cells:
        other_shown, other_counts, other_rows = observed(formula, make(odd), counts)
        assert other_shown == shown
        assert np.delete(other_rows, row, 0).tobytes() == np.delete(rows, row, 0).tobytes()
        for name, own in counts.items():
            levels = own.keys() | other_counts[name].keys()
            assert sum(abs(own.get(k, 0) - other_counts[name].get(k, 0)) for k in levels) <= 2


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("name", TYPES)
def test_in_any_type_and_container(name, container, tmp_path):
    type_, usual, odd_cells = TYPES[name]
    rng = np.random.default_rng(list(f"{name} {container}".encode()))
    cells, row = [usual[k % 2] for k in rng.permutation(ROWS)], rng.integers(ROWS)

    def make(*odd):
        changed = [*cells[:row], *odd, *cells[row + len(odd) :]]
        tables = (pa.table({"y": np.ones(ROWS), "v": pa.array(v, type_)}) for v in (cells, changed))
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        return CONTAINERS[container](*tables, folder)

    if container in ("read_parquet", "from_map") and odd_cells:  # Dask is slow.
        odd_cells = [odd_cells[rng.integers(len(odd_cells))]]
    assert_only_one_row_differs("y ~ C(v)", make, [None, *odd_cells], ROWS + row)


@pytest.mark.parametrize("name", IN_CSV)
def test_in_csv_whose_reader_guesses_each_partition(name):
    type_, usual, _ = TYPES[name]
    meta = pa.table({"y": [1.0], "v": pa.array(usual[:1], type_)}).to_pandas()[:0]
    dates = ["v"] if meta.v.dtype.kind == "M" else False
    cells = [str(cell) for cell in pa.array(usual * 3, type_).to_pylist()]

    def make(*odd):
        files = (cells, [*cells[:2], *odd, *cells[2 + len(odd) :]])
        texts = ["y,v\n" + "".join(f"1.5,{cell}\n" for cell in each) for each in files]
        return dd.from_map(
            lambda text: pd.read_csv(io.StringIO(text), parse_dates=dates, dtype=stated),
            texts,
            meta=meta,
        )

    # Only a reader that privlm can see into is told which columns are text.
    stated = {"v": str} if name == "text" else None
    odd_cells = ["", "now", "0.5", "True", "2020-01-01 00:00:00.000000001"]
    assert_only_one_row_differs("y ~ v", make, odd_cells, ROWS + 2)
