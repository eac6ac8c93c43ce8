"""The array interface, `terms` and `bounds`."""

import numpy as np
import pandas as pd
import pytest
from design.frames import matrix, realize_all, realized, survey
from privlm._base.errors import InputError, speaking_r
from privlm._base.types import RESPONSE
from privlm._data import rows_from
from privlm._design import design_from_arrays, design_from_formula, matrix_design
from scipy import sparse

DATA = survey()
Y, X = np.arange(4.0), np.arange(8.0).reshape(4, 2)


@pytest.fixture
def stored(monkeypatch):
    """The X that a design hands to storage."""
    monkeypatch.setattr(matrix_design, "rows_from", lambda _, X, *conform: X)
    return lambda design: design.realize({}).rows


@pytest.mark.parametrize(
    "X", [X, X.astype(np.int8), X > 2, np.asfortranarray(X), sparse.csr_array(X)]
)
def test_matrices_reach_storage_untouched(X, stored):
    assert stored(design_from_arrays(Y, X)) is X


@pytest.mark.parametrize("columns", [["y", "a", "b"], ["a", "b", "y"]])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_numeric_frame_is_not_copied(columns, dtype, stored):
    values = np.ones((4, 3), dtype)
    data = pd.DataFrame(values, columns=columns, copy=False)
    assert np.shares_memory(stored(design_from_formula("y ~ .", data)), values)


def test_a_response_among_the_predictors_costs_no_copy():
    values = np.random.default_rng(0).normal(size=(30, 50))
    rows = realized("x20 ~ . - x7", pd.DataFrame(values, copy=False)).rows
    values[:, 8] *= 2  # Reaches the rows only if they are a view.
    expected = rows_from(values[:, 20], np.delete(values, [7, 20], axis=1))
    columns = [RESPONSE, 6, 7, 47]
    pieces = [each.split([10, 20], seed=1)[0] for each in (rows, expected)]
    for got, wanted in ((rows, expected), pieces):
        assert (got.n, got.p) == (wanted.n, wanted.p)
        for operation in (
            lambda each: each.total(lambda block: block.sum(0), columns),
            lambda each: each.clipped_cross(1.0, np.tanh, columns),
            lambda each: each.sides(np.tanh, columns),
        ):
            np.testing.assert_allclose(operation(got), operation(wanted))


def test_a_sparse_frame_stays_sparse(stored):
    frame = pd.DataFrame(X, columns=["a", "b"]).astype(pd.SparseDtype(float, 0))
    np.testing.assert_array_equal(stored(design_from_arrays(Y, frame)).toarray(), X)


@pytest.mark.parametrize(
    ("y", "X", "expected"),
    [
        ([1, None], [[1, "?"], (True, 10**400)], [[1, 1, np.nan], [np.nan, 1, np.nan]]),
        (np.array([[1], [2]]), np.array([3, 4]), [[1, 3], [2, 4]]),
        (pd.DataFrame({"y": [1, 2]}), pd.Series([3, None], dtype="Int8"), [[1, 3], [2, np.nan]]),
        (pd.Series([True, None], dtype="boolean"), [3, 4], [[1, 3], [np.nan, 4]]),
        (
            np.ma.array([1, 2], mask=[1, 0]),
            np.ma.array([3, 4], mask=[0, 1]),
            [[np.nan, 3], [2, np.nan]],
        ),
    ],
)
def test_containers_are_read_alike(y, X, expected):
    result = design_from_arrays(y, X).realize({})
    np.testing.assert_array_equal(matrix(result, response=True), expected)
    assert result.schema.names[0] == "x0"


def test_a_frame_as_x_keeps_its_names_and_codes_its_factors():
    frame = DATA[["x", "b", "region", "Jitter(%)"]].assign(Intercept=1.0)
    schema = realize_all(design_from_arrays(DATA.z, frame)).schema
    assert schema.response == "z"
    assert schema.names == (
        "x",
        "b",
        "region[T.south]",
        "region[T.west]",
        "Jitter(%)",
        "Intercept.1",
    )
    assert schema.r_names[4] == "`Jitter(%)`"
    assert schema.indicators == {1, 2, 3}


def test_a_dict_of_arrays_is_a_frame():
    data = {"y": Y, "g": np.array(list("abab")), "t": np.array([pd.Timestamp(0)] * 4, dtype=object)}
    assert design_from_formula("y ~ .", data).text_columns == ("g", "t")


@pytest.mark.parametrize(
    ("y", "X", "options", "message"),
    [
        (Y[:3], X, {}, "y has 3 rows but X has 4"),
        (Y, X.T, {}, "Transpose"),
        (X, Y, {}, "swapped"),
        (DATA[["x", "z"]], DATA.y, {}, "swapped"),
        (Y[:0], X[:0], {}, "empty"),
        (Y, X[:, :0], {}, "empty"),
        (Y, X[..., None], {}, "shape"),
        (Y, X * 1j, {}, "real numbers"),
        (Y, X.astype(object), {}, "astype"),
        (Y, None, {}, "array or a data frame"),
        (Y[:2], [[1, 2], [3]], {}, "differ in length"),
        (DATA.region, DATA.x, {}, "real numbers"),
        (DATA.y, DATA[["x"]][::-1], {}, "indexes"),
        (DATA.y, DATA[["x", "x"]], {}, "two columns named 'x'"),
        (Y, X, {"intercept": "no"}, "True or False"),
        (Y, X, {"names": ["a", "a"]}, "two columns named 'a'"),
        (Y, X, {"bounds": (1, 0)}, "lower end first"),
        (Y, X, {"bounds": (0, np.inf)}, "finite"),
        (Y, X, {"bounds": 3}, "two numbers"),
        (Y, X, {"bounds": [(0, 1), (0, 1)]}, "two numbers"),
        (Y, X, {"bounds": {"x01": (0, 1)}}, "'x01'.*Did you mean 'x[01]'"),
        (DATA.y, DATA[["x", "g"]], {"bounds": {"g": (0, 1)}}, "has levels"),
        (DATA.y, DATA[["Jitter(%)"]], {"bounds": {"Jitter": (0, 1)}}, "Did you mean 'Jitter"),
    ],
)
def test_bad_arrays_are_refused(y, X, options, message):
    with pytest.raises(InputError, match=message):
        design_from_arrays(y, X, **options)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (DATA[:0], "empty"),
        (X, "data frame"),
        ({"y": Y, "x": [1, 2, 3, 4]}, "guessed from private values"),
        ({"y": Y, "x": Y[:2]}, "lengths"),
        ({"y": DATA.y, "x": DATA.x[::-1]}, "indexes"),
        ({"y": Y, "x": Y * 1j}, "complex"),
    ],
)
def test_bad_data_are_refused(data, message):
    with pytest.raises(InputError, match=message):
        design_from_formula("y ~ x", data)


@pytest.mark.parametrize("pair", [(0, 100), (-100, 0), (5, 5)])
def test_one_pair_bounds_every_number_and_clips_nothing(pair):
    result = design_from_arrays(Y, X, bounds=pair).realize({})
    assert result.schema.bounds == {RESPONSE: pair, 0: pair, 1: pair}
    np.testing.assert_array_equal(matrix(result), X)
    assert realized("y ~ b + x + h", DATA, bounds=pair).schema.bounds == {RESPONSE: pair, 1: pair}


def test_named_bounds_reach_the_right_column():
    schema = design_from_arrays(Y, X, bounds={"x1": (0, 1), "y": (2, 3)}).realize({}).schema
    assert schema.bounds == {1: (0, 1), RESPONSE: (2, 3)}


def test_bounds_follow_a_column_through_the_formula():
    bounds = {"y": (1, 100), "x": (-2, 2), "exp(z)": (0, 9), "k": (1, 3), "w": (0, 1)}
    formula = "log10(y) ~ region + I(x**2) + exp(z) + log(w) + x:k + k:h + z:k"
    schema = realized(formula, DATA, bounds=bounds).schema
    assert {(*schema.names, "y")[j]: pair for j, pair in schema.bounds.items()} == {
        "y": (0, 2),
        "I(x ** 2)": (0, 4),
        "exp(z)": (0, 9),
        "x:k": (-6, 6),
        "k:h[T.q]": (0, 3),
    }


def test_indicators_are_dummies_and_their_products():
    schema = realized("y ~ b * h + b:x + o", DATA).schema
    assert {schema.r_names[j] for j in schema.indicators} == {"bTRUE", "hq", "bTRUE:hq"}


DESIGN = design_from_formula("y ~ I(x**2) + g + C(region) + `Jitter(%)` + z:g", DATA)


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ([2, np.int64(0)], (False, (2, 0))),
        (["(Intercept)", "gv", "g[T.t]"], (True, (2, 1))),
        (["Intercept"], (True, ())),
        (["I(x^2)"], (False, (0,))),
        (["I(x**2)"], (False, (0,))),
        (["Jitter(%)", "region", "g"], (False, (5, 3, 4, 1, 2))),
        (["`Jitter(%)`", "factor(region)"], (False, (5, 3, 4))),
        (["g:z"], (False, (6, 7, 8))),
        (["z:g"], (False, (6, 7, 8))),
    ],
)
def test_terms_find_their_columns(terms, expected):
    DESIGN.check_terms(terms)
    assert realize_all(DESIGN).positions(terms) == expected


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ([], "empty"),
        (["g", "gv"], "twice"),
        (["region", "C(region)"], "twice"),
        (["Jiter(%)"], r"'Jiter\(%\)'.*Did you mean 'Jitter\(%\)'"),
        (["C(region)[T.west]"], "levels={'region'"),
        ([3], "depends on how many levels 'region' has"),
        ([-1], "out of range"),
        ([True], "names or whole-number"),
        ([1.0], "names or whole-number"),
    ],
)
def test_bad_terms_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        DESIGN.check_terms(terms)


def test_positions_count_from_one_in_r_and_need_an_intercept_to_name_it():
    design = design_from_arrays(Y, X, intercept=False)
    with speaking_r(), pytest.raises(InputError, match=r"Position 3 .* from 1"):
        design.check_terms([2])
    with pytest.raises(InputError, match="has none"):
        design.check_terms(["Intercept"])


def test_a_found_level_cannot_take_the_name_of_another_column():
    data = pd.DataFrame({"y": Y, "v": list("abab"), "v[T.b]": Y, "vb": Y})
    result = realized("y ~ .", data)
    assert result.schema.names == ("v[T.b].1", "v[T.b]", "vb")
    assert result.positions(["v[T.b]", "vb"]) == (False, (1, 2))
