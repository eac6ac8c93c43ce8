"""Encoding new data for prediction, and the stored form of an encoder."""

import copy
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from design.frames import realized, survey
from privlm._base.errors import InputError
from privlm._design import Encoder, design_from_arrays, design_from_formula
from scipy import sparse

DATA = survey()
STORED = json.loads((Path(__file__).parent / "encoder_v1.json").read_text())
STORED_2 = json.loads((Path(__file__).parent / "encoder_v2.json").read_text())


@pytest.mark.parametrize(
    "new",
    [
        np.array([[1, 2, 3]]),
        np.ma.array([[1, 2, 3]], mask=[[0, 1, 0]]),
        [1, None, 3],
        sparse.coo_matrix([[1, 2, 3]]),
        pd.DataFrame([[1, 2, 3]]),
        pd.DataFrame({"x2": [3], "other": ["?"], "x0": [1]}),
        pd.Series({"x0": 1, "x2": 3}),
        {"x0": 1, "x2": 3},
        [{"x0": 1, "x2": 3}],
    ],
)
def test_new_data_comes_in_any_container(new):
    for X in (np.eye(3), pd.DataFrame(np.eye(3))):
        encoder = design_from_arrays(np.ones(3), X).realize({}).encoder
        encoder = Encoder.from_json(encoder.to_json())
        np.testing.assert_array_equal(encoder.encode(new, [2, 0]), [[3, 1]])
        assert encoder.encode(new, []).shape == (1, 0)


def test_only_the_needed_variables_are_required_and_missing_is_nan():
    encoder = realized("y ~ log(x) + region + z", DATA).encoder
    new = {"x": [1, None, -1], "region": ["west", "north", None]}
    np.testing.assert_array_equal(encoder.encode(new, [2, 0]), [[1, 0], [0, np.nan], [np.nan] * 2])


def test_columns_are_read_as_the_type_they_had():
    data = DATA.assign(t=pd.Timestamp("2020-01-01"))
    encoder = realized("y ~ C(k) + b + t", data).encoder
    new = {"k": [10.0], "b": [1], "t": ["1970-01-02"]}
    np.testing.assert_array_equal(encoder.encode(new, range(4)), [[0, 1, 1, 86400]])


@pytest.mark.parametrize(
    ("formula", "new", "message"),
    [
        ("y ~ region", {"region": "wets"}, "'wets'.*Did you mean 'west'"),
        ("y ~ g", {"g": "new"}, "no coefficient"),
        ("y ~ C(k, levels=[1, 2])", {"k": 10}, "no coefficient"),
        ("y ~ x", {"xx": 1}, "no column 'x'"),
        ("y ~ x", {"x": "high"}, "must hold numbers"),
        ("y ~ b", {"b": 2}, "must be logical"),
        ("y ~ x + z", np.ones((2, 3)), "reads 2 columns"),
    ],
)
def test_bad_new_data_are_refused(formula, new, message):
    with pytest.raises(InputError, match=message):
        realized(formula, DATA).encoder.encode(new, [0])


def test_an_unseen_level_joins_the_pool():
    result = design_from_formula("y ~ region", DATA).realize({"region": ["west"]}, {"region"})
    np.testing.assert_array_equal(result.encoder.encode({"region": ["?", "west"]}, [0]), [[1], [0]])


def test_version_1_still_loads():
    encoder = Encoder.from_json(STORED)
    assert encoder.to_json() == STORED
    new = {"x": 100, "h": "q", "region": "unseen"}
    np.testing.assert_array_equal(encoder.encode(new, range(encoder.p)), [[2, 1, 0, 1, 2]])


def test_version_2_loads():
    """Of y ~ o + g:h, with o by dummies against "d", and the last cell of g:h dropped."""
    encoder = Encoder.from_json(STORED_2)
    assert encoder.to_json() == STORED_2
    new = {"o": ["e", "d"], "g": ["t", "v"], "h": ["q", "q"]}
    expected = [[1, 0, 0, 0, 0, 0, 0, 0, 1], [0] * 9]
    np.testing.assert_array_equal(encoder.encode(new, range(encoder.p)), expected)


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


@pytest.mark.parametrize("stored", [STORED, STORED_2])
def test_damage_anywhere_is_an_input_error(stored):
    for path in list(places(stored))[1:]:
        for junk in (None, -7, 0.5, {"a": []}):
            damaged = parent = copy.deepcopy(stored)
            for key in path[:-1]:
                parent = parent[key]
            parent[path[-1]] = junk
            with pytest.raises(InputError, match="cannot be read"):
                Encoder.from_json(damaged)


def test_a_stored_expression_passes_the_allowlist():
    damaged = copy.deepcopy(STORED)
    damaged["factors"][0]["expression"] = "eval('1')"
    with pytest.raises(InputError, match="not among the functions"):
        Encoder.from_json(damaged)
