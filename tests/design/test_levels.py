"""Levels found privately, missing values, and what one row can change."""

import datetime
import pickle
from collections import Counter
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from design.frames import matrix, realized, survey
from hypothesis import given, settings
from hypothesis import strategies as st
from privlm._base.errors import InputError
from privlm._design import design_from_formula, frame_design
from privlm._design.reading import tables

pytestmark = pytest.mark.filterwarnings("error")
NAN = np.nan


def frame(cells, dtype=object):
    return pd.DataFrame({"y": np.ones(len(cells)), "v": pd.Series(cells, dtype=dtype)})


class Unprintable:
    def __str__(self):
        raise RuntimeError


def test_only_undeclared_levels_are_private():
    formula = "y ~ region * x + C(region):z + g + b + C(k) + C(w) + C(floor(x))"
    design = design_from_formula(formula, survey(), levels={"w": [0.5, 2]})
    assert design.text_columns == ("region", "k", "floor(x)")
    assert design_from_formula("y ~ region + g", survey()).p == 3


def test_construction_reads_no_values(monkeypatch):
    def forbidden(*_):
        raise AssertionError

    for reader in ("series", "stored", "view"):
        monkeypatch.setattr(tables.PandasTable, reader, forbidden)
    design = design_from_formula("log(y) ~ . + C(k):x", survey(), bounds=(1, 2))
    design.check_terms(["region"])
    with pytest.raises(AssertionError):
        design.realize({})


def test_unnamed_levels_are_pooled_or_missing():
    design = design_from_formula("y ~ v", frame(["b", "a", "rare", None]))
    assert design.level_counts("v") == {"a": 1, "b": 1, "rare": 1}
    pooled = design.realize({"v": ["b", "a"]}, frozenset({"v"}))
    assert pooled.schema.names == ("v[T.b]", "v[T.(other)]")
    np.testing.assert_array_equal(matrix(pooled), [[1, 0], [0, 0], [0, 1], [NAN, NAN]])
    np.testing.assert_array_equal(
        matrix(design.realize({"v": ["b", "a"]})), [[1], [0], [NAN], [NAN]]
    )


def test_the_pool_never_shares_a_name():
    design = design_from_formula("y ~ 0 + v", frame(["(other)", "rare"]))
    result = design.realize({"v": ["(other)"]}, frozenset({"v"}))
    assert result.schema.r_names == ("v(other)", "v((other))")
    np.testing.assert_array_equal(matrix(result), np.eye(2))


@pytest.mark.parametrize("found", [[], ["a"]])
@pytest.mark.parametrize("pooled", [frozenset(), frozenset({"v"})])
@pytest.mark.parametrize("term", ["v", "ordered(v)"])
def test_too_few_levels_give_no_columns(found, pooled, term):
    result = design_from_formula(f"y ~ {term}", frame(["a", "b"])).realize({"v": found}, pooled)
    p = max(len(found) + len(pooled) - 1, 0)
    assert result.rows.p == len(result.schema.names) == p
    assert result.positions(["v"]) == (False, tuple(range(p)))


def test_a_named_baseline_is_kept_though_it_was_not_found():
    design = design_from_formula("y ~ C(v, Treatment('m'))", frame(["m", "a"]))
    np.testing.assert_array_equal(matrix(design.realize({"v": ["a"]})), [[0], [1]])


def test_levels_past_the_limit_are_pooled_from_the_rarest(monkeypatch):
    monkeypatch.setattr(frame_design, "MAX_COLUMNS", 5)
    result = design_from_formula("y ~ v", frame(["a"])).realize({"v": list("zyxwvutsr")})
    assert result.schema.r_names == ("vw", "vx", "vy", "vz", "v(other)")


def test_a_value_outside_declared_levels_is_missing():
    result = realized("y ~ v + I(v == 'a')", frame(["a", "b", "c"]), levels={"v": ["b", "a"]})
    np.testing.assert_array_equal(matrix(result), [[1, 1], [0, 0], [NAN, NAN]])


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        ({"regoin": ["a", "b"]}, "'regoin'.*Did you mean 'region'"),
        ({"region": "south"}, "must be listed"),
        ({"region": ["a", "a"]}, "repeat"),
        ({"region": ["a"]}, "fewer than two"),
        (["a", "b"], "by name"),
    ],
)
def test_bad_levels_are_refused(levels, message):
    with pytest.raises(InputError, match=message):
        design_from_formula("y ~ region", survey(), levels=levels)


ODD_CELLS = [
    *(None, NAN, np.inf, pd.NA, pd.NaT, np.datetime64("NaT", "s"), Decimal("sNaN"), 10**5000),
    *(True, 1, 1.0, "1", "True", "a", "a\0b", "a\0c", "\ud800", b"\xff", "", 1j),
    *([1], {}, np.arange(2), Unprintable(), datetime.date(2020, 1, 1), pd.Timestamp(0)),
]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, len(ODD_CELLS) - 1), min_size=2, max_size=6))
def test_counts_are_sums_over_single_rows(picks):
    def counts(some):
        cells = np.fromiter((ODD_CELLS[i] for i in some), object)
        return Counter(design_from_formula("y ~ v", frame(cells)).level_counts("v"))

    alone = [counts([pick]) for pick in picks]
    assert all(each.total() <= 1 for each in alone)
    assert counts(picks) == sum(alone, Counter())


def test_any_object_can_be_encoded_and_its_level_printed():
    data = frame(np.fromiter(ODD_CELLS, object))
    result = realized("y ~ v", data)
    assert b"v[T.\\ud800]" in [name.encode() for name in result.schema.names]
    assert np.isnan(matrix(result)[:8]).all()
    assert np.isnan(matrix(realized("y ~ float(v)", data))[:8]).all()


@pytest.mark.parametrize(
    ("cell", "dtype", "expected"),
    [
        (3, "Int64", 3),
        (3, "UInt8", 3),
        (0.5, "Float32", 0.5),
        (True, "boolean", 1),
        (3, "int64[pyarrow]", 3),
        (2**62, "int64[pyarrow]", 2.0**62),
        (0.5, "double[pyarrow]", 0.5),
        (True, "bool[pyarrow]", 1),
        (Decimal("1.5"), pd.ArrowDtype(pa.decimal128(5, 2)), 1.5),
        (0.5, "Sparse[float]", 0.5),
        ("1970-01-02", "datetime64[ns]", 86400),
        ("1970-01-02", "datetime64[s, Etc/GMT-1]", 82800),
        (pd.Timestamp("1970-01-02", tz="UTC"), "timestamp[us, tz=UTC][pyarrow]", 86400),
        (datetime.date(1970, 1, 3), "date32[pyarrow]", 2),
        (datetime.date(1970, 1, 3), "date64[pyarrow]", 2),
        (pd.Timedelta(minutes=1), "timedelta64[ms]", 60),
        (pd.Timedelta(minutes=1), "duration[ns][pyarrow]", 60),
        ("b", "string[python]", 1),
        ("b", "string[pyarrow]", 1),
        ("b", pd.ArrowDtype(pa.string()), 1),
        ("b", pd.ArrowDtype(pa.dictionary(pa.int8(), pa.string())), 1),
        ("b", pd.CategoricalDtype(["a", "b"]), 1),
    ],
)
def test_na_is_missing_in_every_dtype(cell, dtype, expected):
    for cells, column in (([cell, None], [expected, NAN]), ([None], [NAN]), ([cell], [expected])):
        result = design_from_formula("y ~ v", frame(cells, dtype)).realize({"v": ["a", "b"]})
        np.testing.assert_array_equal(matrix(result)[:, 0], column)


@pytest.mark.parametrize("dtype", ["Int64", "int64[pyarrow]"])
def test_a_null_does_not_change_how_other_integers_are_read(dtype):
    big = 2**60 + 1
    data = frame(pd.array([big, 1, None], dtype=dtype), dtype)
    result = realized("y ~ v", data, levels={"v": [1, big]})
    np.testing.assert_array_equal(matrix(result)[:, 0], [1, 0, NAN])


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("log(v)", [NAN, NAN, NAN, NAN, np.log(1e300)]),
        ("I(1 / v)", [NAN, NAN, -1, NAN, 1e-300]),
        ("I(1 / exp(v) > 0)", [NAN, NAN, 1, 1, NAN]),
        ("I(v**0)", [NAN, NAN, 1, 1, 1]),
        ("I(v != 0)", [NAN, NAN, 1, 0, 1]),
        ("I(v in [0])", [0, 0, 0, 1, 0]),
        ("pmin(v, 0)", [NAN, NAN, -1, 0, 0]),
        ("ifelse(v < 0, NA, 2)", [NAN, NAN, NAN, 2, 2]),
        ("ifelse(is.na(v), 0, v)", [0, 0, -1, 0, 1e300]),
        ("v:I(v + 0)", [NAN, NAN, 1, 0, NAN]),
        ("cut(v, [-2, -1, 0])", [NAN, NAN, 0, 1, NAN]),
    ],
)
def test_what_cannot_be_computed_is_missing(term, expected):
    data = frame([NAN, np.inf, -1, 0, 1e300], float)
    np.testing.assert_allclose(matrix(realized(f"y ~ {term}", data))[:, 0], expected, rtol=1e-14)


def test_the_encoder_holds_nothing_from_the_rows():
    data = frame(["a", "b", "MARKED"]).assign(x=1234.5678)
    encoder = design_from_formula("y ~ v * x", data).realize({"v": ["a", "b"]}, {"v"}).encoder
    stored = pickle.dumps(encoder)
    assert b"MARKED" not in stored
    assert b"numpy" not in stored
    assert b"pandas" not in stored
    assert pickle.loads(stored) == encoder
