"""Absorbed factors, offsets, conditions, and which terms were written out."""

import numpy as np
import pandas as pd
import pytest
from privlm import InputError
from privlm._design import design_from_formula
from privlm._design.encoding.factors import describe, describe_condition
from privlm._design.language.deparse import python_label
from privlm._design.language.evaluate import evaluate
from privlm._design.language.formula import parse_formula
from privlm._design.language.values import Scope
from privlm._design.reading.columns import ColumnType

CELLS = {
    "y": np.arange(4.0),
    "x": np.array([10.0, 18.0, np.nan, 40.0]),
    "t": np.array([1.0, 1.0, 2.0, 2.0]),
    "f": np.array(["a.b", "a", "a", None], dtype=object),
    "g": np.array(["c", "b.c", "c", "c"], dtype=object),
}
TYPES = {
    name: ColumnType("text", origin="text") if cells.dtype == object else ColumnType("number")
    for name, cells in CELLS.items()
}
SCOPE = Scope(TYPES, lambda name, _: CELLS[name])
both_dialects = pytest.mark.parametrize("r_dialect", [False, True])


def labels(variables):
    return [python_label(variable.node) for variable in variables]


@both_dialects
@pytest.mark.parametrize(
    ("text", "terms", "absorbed", "offsets"),
    [
        ("y ~ x | f + g + f", ["x"], ["f", "g"], []),
        ("y ~ x | f:t + g^t", ["x"], ["interaction(f, t)", "interaction(g, t)"], []),
        ("y ~ . | factor(t) + f", ["x", "g"], ["factor(t)", "f"], []),
        ("y ~ x * f | f", ["x", "x:f"], ["f"], []),
        ("y ~ offset(log(t)) + x + offset(t) | g", ["x"], ["g"], ["log(t)", "t"]),
        ("y ~ (x + offset(t)) + I(x > 1 | t > 1)", ["x", "I(x > 1 | t > 1)"], [], ["t"]),
    ],
)
def test_the_parts_of_a_formula(text, terms, absorbed, offsets, r_dialect):
    parsed = parse_formula(text, TYPES, r_dialect)
    names = labels(parsed.variables)
    assert [":".join(names[i] for i in term) for term in parsed.terms] == terms
    assert (labels(parsed.absorbed), labels(parsed.offsets)) == (absorbed, offsets)


@both_dialects
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("y ~ x + (1 | g)", "random effects"),
        ("y ~ x + (x || g)", "random effects"),
        ("y ~ x | f | t ~ g", "Instrumental"),
        ("y ~ x | f[t]", "Slopes"),
        ("y ~ x | .", "List the factors"),
        ("y ~ x | y", "also a predictor"),
        ("y ~ x * offset(t)", "part of an interaction"),
        ("y ~ x - offset(t)", "cannot be removed"),
    ],
)
def test_misplaced_parts_name_their_cause(text, cause, r_dialect):
    with pytest.raises(InputError, match=cause):
        parse_formula(text, TYPES, r_dialect)


def test_combinations_of_levels_stay_apart():
    (variable,) = parse_formula("y ~ x | f:g", TYPES, False).absorbed
    assert describe(variable, TYPES, False).text_column == "interaction(f, g)"
    *present, missing = evaluate(variable.node, SCOPE).data
    assert len(set(present)) == 3
    assert present[2] == "a.c"
    assert missing is None


@both_dialects
def test_a_condition_holds_row_by_row(r_dialect):
    condition = describe_condition("x >= 18 & g == 'c'", TYPES, r_dialect)
    assert (condition.cells(SCOPE) == 1).tolist() == [False, False, False, True]
    for text, cause in [("x", "true or false"), ("g = 'c'", "=="), ("x >", "read subset")]:
        with pytest.raises(InputError, match=cause):
            describe_condition(text, TYPES, r_dialect)


@pytest.mark.parametrize(
    ("text", "written"),
    [("y ~ .", set()), ("y ~ . + g", {2, 3}), ("y ~ t * .", {0}), ("y ~ x + g", {0, 1, 2})],
)
def test_the_schema_knows_written_columns_and_blocks(text, written):
    data = pd.DataFrame(CELLS).drop(columns="f").assign(g=pd.Categorical(list("abca")))
    schema = design_from_formula(text, data).realize({}).schema
    assert schema.written == written
    assert [schema.names[j] for j in schema.blocks[0]] == ["g[T.b]", "g[T.c]"]
