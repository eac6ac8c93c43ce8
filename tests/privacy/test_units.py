"""With `unit`, nothing shows the number of rows, and no cell changes who the units are."""

from decimal import Decimal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import privlm
import pyarrow as pa
import pytest
from privlm._design import design_from_formula

pytestmark = pytest.mark.filterwarnings("ignore::privlm.PrivlmWarning")


@pytest.mark.parametrize("declared", ["int64", "Int64", "float64", "Float64", "string", "object"])
@pytest.mark.parametrize("odd", ["7", "7.5", "x7"])
def test_a_person_stays_one_unit_however_a_file_is_typed(tmp_path, declared, odd):
    paths = [tmp_path / f"{k}.csv" for k in range(3)]
    for path, last in zip(paths, ["3", "", odd], strict=True):
        path.write_text(f"y,id\n0,1\n0,2\n0,3\n0,{last}\n")

    def read(path):
        return pd.read_csv(path, dtype={"id": declared} if path == paths[0] else None)

    frame = dd.from_map(read, paths, meta=read(paths[0])[:0], enforce_metadata=False)
    units = design_from_formula("y ~ 1", frame, unit="id").structure.units
    assert units.reshape(3, 4)[:, :3].tolist() == [[0, 1, 2]] * 3


def test_rounded_identifiers_are_refused_rather_than_split():
    ids = pd.Series([2**60 + 1, 2**60 + 2])
    parts = [pd.DataFrame({"y": 0.0, "id": ids.astype(dtype)}) for dtype in ("Int64", "float64")]
    frame = dd.from_map(lambda at: parts[at], [0, 1], meta=parts[0][:0], enforce_metadata=False)
    with pytest.raises(privlm.InputError, match="rounded identifiers"):
        privlm.LinearModel.from_formula("y ~ 1", frame, unit="id")


@pytest.mark.parametrize("dtype", ["float64", "Float64", "float64[pyarrow]"])
def test_identifiers_that_differ_in_the_last_digit_are_distinct(dtype):
    ids = pd.Series([2.0**54, 2.0**54 + 4, 0.1, np.nextafter(0.1, 1), 0.1, None], dtype=dtype)
    design = design_from_formula("y ~ 1", pd.DataFrame({"y": 0.0, "id": ids}), unit="id")
    assert design.structure.units.tolist() == [0, 1, 2, 3, 2, -1]


LONG = [Decimal(10**30 + 1), Decimal(10**30 + 2), Decimal(f"{10**30 + 1}.0")]


@pytest.mark.parametrize("in_dask", [False, True])
@pytest.mark.parametrize(
    ("cells", "dtype"),
    [
        (LONG, object),
        (LONG, pd.ArrowDtype(pa.decimal128(38, 0))),
        ([Decimal("0.1"), Decimal("0.1" + "0" * 40 + "1"), 0.1], object),
        ([Decimal("1e999999999"), Decimal("2e999999999"), Decimal("10e999999998")], object),
        ([0.1, np.nextafter(0.1, 1), Decimal("0.10")], object),
        ([2.0**60, 2.0**60 + 256, 2**60], object),
        ([(2**60, "a"), (2**60 + 1, "a"), (2**60, "a")], object),
    ],
)
def test_identifiers_keep_all_their_digits(cells, dtype, in_dask):
    data = pd.DataFrame({"y": 0.0, "id": pd.Series([*cells, None], dtype=dtype)})
    design = design_from_formula("y ~ 1", dd.from_pandas(data, 2) if in_dask else data, unit="id")
    assert design.structure.units.tolist() == [0, 1, 0, -1]


def test_long_fractions_on_dask_are_refused_by_their_type():
    ids = pd.Series([Decimal(1), Decimal(2)], dtype=pd.ArrowDtype(pa.decimal128(30, 4)))
    with pytest.raises(privlm.InputError, match="identifiers as text"):
        design_from_formula("y ~ 1", dd.from_pandas(pd.DataFrame({"y": 0.0, "id": ids})), unit="id")


def test_long_decimal_codes_are_distinct_levels():
    design = design_from_formula("y ~ C(g)", pd.DataFrame({"y": 0.0, "g": LONG}))
    assert list(design.level_counts(design.text_columns[0]).values()) == [2, 1]


@pytest.mark.parametrize(
    "make_X",
    [
        lambda n: np.zeros((n, 0)),
        lambda n: np.zeros((n, 2, 2)),
        lambda n: np.zeros((2, n)),
        lambda n: np.zeros((n + 1, 2)),
        lambda n: pd.DataFrame(index=range(n)),
    ],
)
def test_no_error_gives_the_number_of_rows(make_X):
    messages = set()
    for n in (137, 138):
        with pytest.raises(privlm.InputError) as raised:
            privlm.LinearModel(np.zeros(n), make_X(n), unit=np.arange(n) % 50)
        messages.add(str(raised.value))
    assert len(messages) == 1


@pytest.mark.parametrize("gap", [None, np.nan, pd.NA, 0.0, 7, "", "no", [1, 2]])
def test_a_gap_in_a_list_for_subset_drops_its_row_and_raises_nothing(gap):
    y, x = np.random.default_rng(0).normal(size=(2, 500))
    one, other = (
        privlm.LinearModel(y, x, subset=[first] + [True] * 499).fit(8, seed=0).params
        for first in (False, gap)
    )
    pd.testing.assert_series_equal(one, other)


def test_arrays_sorted_in_place_are_refused_rather_than_split():
    y, x = np.random.default_rng(0).normal(size=(2, 600))
    ids, order, budget = np.arange(600) // 3, np.argsort(x), privlm.Budget(9, 1e-6, unit="unit")
    model = privlm.LinearModel(y, x, unit=ids)
    model.fit(4, seed=0)
    for column in y, x, ids:
        column[:] = column[order]
    with pytest.raises(privlm.InputError, match="Build the model again"):
        model.fit(4, budget=budget)
    assert budget.table.empty


def test_a_rewritten_file_is_refused_rather_than_split(tmp_path):
    data = pd.DataFrame({"y": np.arange(600) % 7, "id": np.arange(600) // 3})
    data.to_csv(tmp_path / "rows.csv", index=False)
    model = privlm.LinearModel.from_formula("y ~ 1", dd.read_csv(tmp_path / "rows.csv"), unit="id")
    model.fit(4, seed=0)
    data.sort_values("y").to_csv(tmp_path / "rows.csv", index=False)
    with pytest.raises(privlm.InputError, match="Build the model again"):
        model.fit(4)


def test_columns_of_unequal_lengths_do_not_give_them():
    data = {"y": np.zeros(137), "id": np.arange(138)}
    with pytest.raises(privlm.InputError, match=r"^\D*$"):
        privlm.LinearModel.from_formula("y ~ 1", data, unit="id")


@pytest.mark.parametrize("formula", ["id ~ x", "y ~ x + offset(id)"])
def test_the_identifier_is_neither_a_response_nor_an_offset(formula):
    data = pd.DataFrame({"y": 0.0, "x": 0.0, "id": np.arange(9)})
    with pytest.raises(privlm.InputError, match="identifies the units"):
        privlm.LinearModel.from_formula(formula, data, unit="id")
