"""Python's names, refused formulas, and the size of formulas."""

import formulaic
import numpy as np
import pandas as pd
import pytest
from design.frames import matrix, realized, survey
from hypothesis import given, settings
from hypothesis import strategies as st
from privlm._base.errors import InputError, speaking_r
from privlm._design import design_from_formula

DATA = survey()


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ x + region + g",
        "y ~ x + g + g:x",
        "y ~ g * h * z",
        "y ~ 0 + region + x",
        "y ~ C(k) + C(w) + np.log(x) + I(x**2) + I(x*z+1)",
        "y ~ `Jitter(%)` + np.sqrt(`Jitter(%)`)",
        "y ~ C(region, contr.treatment('west')) + C(k, levels=[10, 2, 1])",
        "y ~ bs(x, knots=[3, 6], lower_bound=0, upper_bound=10)",
    ],
)
def test_python_names_and_values_match_formulaic(formula):
    expected = formulaic.model_matrix(formula, DATA).rhs.drop(columns="Intercept", errors="ignore")
    result = realized(formula, DATA)
    assert sorted(result.schema.names) == sorted(expected.columns)
    np.testing.assert_allclose(matrix(result), expected[list(result.schema.names)], atol=1e-12)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ scale(x)", r"across rows.*I\(\(x - 50\) / 10\)"),
        ("y ~ I(x - mean(x))", "across rows"),
        ("y ~ I(x - x.mean())", "across rows"),
        ("y ~ I(x / np.nanstd(x))", "across rows"),
        ("scale(y) ~ x", "across rows"),
        ("y ~ lag(x)", "across rows"),
        ("y ~ max(x, 0)", "pmin"),
        ("y ~ poly(x, 2)", r"poly\(x, 2, raw=True\)"),
        ("y ~ poly(x, k, raw=True)", "must be written out"),
        ("y ~ cut(x, 3)", r"cut\(x, \[0, 18"),
        ("y ~ bs(x, df=4)", "knots="),
        ("y ~ ns(x, knots=[3])", "lower_bound"),
        ("y ~ bs(x, knots=[3], lower_bound=0, upper_bound=x)", "must be written out"),
        ("y ~ bs(x, knots=ks, lower_bound=0, upper_bound=9)", "cannot see your variables, so 'ks'"),
        ("y ~ cut(x, c(0, top * 2))", "cannot see your variables"),
        ("y ~ relevel(g, t)", "text in quotes"),
        ("y ~ I(x > limit)", "cannot see your variables"),
        ("cbind(y, z) ~ x", "one response"),
        ("[y, z] ~ x", "one response"),
        ("y ~ cbind(x, z)", r"as a \+ b"),
        ("Surv(y, b) ~ x", "survival"),
        ("y ~ x + cluster(g)", "unit"),
        ("y ~ difftime(x, z, units='days')", "times in seconds.*divide"),
        ("y ~ as.numeric(x - z, units='days')", "times in seconds.*divide"),
        ("y ~ I(region > 3)", r"wrap it in float\("),
        ("d$y ~ d$x", "name its columns alone"),
        ("y ~ d[['x']]", "name its columns alone"),
        ("y ~ log(d['x'])", "name its columns alone"),
        ("d.y ~ d.x", "Name the column alone"),
        ("y ~ I(x %>% log)", "Pipes"),
        ("y ~ I(g == 't)", "never closed"),
        ("y ~ sqr(x)", "Did you mean 'sqrt'"),
        ("y ~ plogis(x)", r"C\. Compute the column"),
        ("y ~ scale(x, 40)", "across rows"),
        ("y ~ scale(x, mean(x), 2)", "across rows"),
        ("y ~ scale(x, 1, 0)", "cannot be 0"),
        ("y ~ cut(x, seq(0, z))", "must be written out"),
        ("y ~ cut(x, seq(0, 9, -1))", "does not lead"),
        ("y ~ I(x + seq(1, 3))", "several values"),
        ("y ~ I(x in z)", "must be written out"),
        ("y ~ I(x + c(1, 2))", "several values"),
        ("y ~ I(x[0])", "Cannot read"),
        ("y ~ __import__('os')", "not among the functions"),
        ("y ~ I(x.__class__)", "not a column"),
        ("y ~ I((lambda: 1)())", "Cannot read"),
        ("y ~ I(x * 9**9**9)", "not a finite number"),
        ("y ~ I(2)", "constant"),
        ("y ~ 2*x", r"I\(2 \* x\)"),
        ("y ~ x^0.5", r"I\(x\^0.5\)"),
        ("y ~ I(0 < x < 1)", "chain"),
        ("y ~ x + (1 | g)", "random effects"),
        ("y ~ regoin", "'regoin'.*Did you mean 'region'"),
        ("y ~ . - regoin", "'regoin'.*Did you mean 'region'"),
        ("y ~ Jitter(%)", "backticks"),
        ("y ~ Jitter:RAP", "backticks"),
        ("y ~ log(region)", "'region' is text"),
        ("y ~ I(g == 'tt')", "'tt' is not a level"),
        ("y ~ C(g, Treatment('tt'))", "Did you mean 't'"),
        ("y ~ C(g, Sum)", "only treatment and polynomial"),
        ("region ~ x", "response 'region' is text"),
        ("y + z ~ x", "one response"),
        ("y ~ x + y", "also a predictor"),
        ("y ~ 0", "neither"),
        ("~ x", "needs a response"),
        ("y ~ x +", "its end"),
        ("y ~ " + "(" * 5000 + "x" + ")" * 5000, "deep"),
        ("y ~ " + "-" * 5000 + "x", "deep"),
        ("y ~ I(" + "x + " * 5000 + "x)", "deep"),
        ("y ~ " + "log(" * 5000 + "x" + ")" * 5000, "deep"),
    ],
    ids=lambda text: text[:30],
)
def test_refusal_names_the_cause(formula, message):
    with pytest.raises(InputError, match=message):
        design_from_formula(formula, DATA)


def test_cures_are_spelled_for_r():
    with speaking_r(), pytest.raises(InputError, match=r"poly\(x, 2, raw = TRUE\)"):
        design_from_formula("y ~ poly(x, 2)", DATA, r_dialect=True)


def test_the_deepest_expression_allowed_works():
    result = realized("y ~ " + "abs(" * 118 + "z" + ")" * 118, DATA)
    np.testing.assert_array_equal(matrix(result)[:, 0], DATA.z.abs())


LEAVES = ["x", "k", "b", "g", "o", "region", "1", "2", "'t'", "NA", "TRUE", "Inf", "[1, 2]", "None"]
SHAPES = [
    *(f"({{}} {op} {{}})" for op in ("+", "/", "^", "%%", "==", "<", "&", "|", "in", ":")),
    *(
        f"{name}({{}})"
        for name in ("C", "log", "I", "is.na", "float", "as.integer", "as.Date", "!")
    ),
    *(f"{name}({{}}, {{}})" for name in ("pmin", "cut", "relevel", "factor", "round", "np.clip")),
    "ifelse({}, {}, {})",
    "poly({}, {}, raw=True)",
    "C({}, Treatment({}))",
    "ns({}, knots={}, lower_bound=0, upper_bound=9)",
]
EXPRESSIONS = st.recursive(
    st.sampled_from(LEAVES),
    lambda inner: st.builds(str.format, st.sampled_from(SHAPES), inner, inner, inner),
    max_leaves=9,
)


@settings(max_examples=400, derandomize=True, deadline=None)
@given(EXPRESSIONS)
@pytest.mark.filterwarnings("error")
def test_an_accepted_expression_never_fails_and_reads_each_row_alone(expression):
    data = DATA.head(8).copy()
    data["x"] = [np.nan, np.inf, -np.inf, 1e308, -1e308, 0.0, 5e-324, 2.0]
    data["b"] = pd.array([None, True, False, None] * 2, dtype="boolean")
    data["region"] = pd.Series([None, 1, True, "t", [], "\ud800", 10**400, "2"], dtype=object)
    data.loc[1, ["g", "o"]] = np.nan
    formula = f"y ~ I({expression})"
    try:
        design = design_from_formula(formula, data, bounds=(-1, 1))
    except InputError:
        return
    found = {name: list(design.level_counts(name)) for name in design.text_columns}
    whole = matrix(design.realize(found))
    for rows in ([0], [7, 2, 1]):
        part = design_from_formula(formula, data.iloc[rows]).realize(found)
        np.testing.assert_allclose(matrix(part), whole[rows], rtol=1e-12)


@pytest.mark.parametrize(
    ("python", "listed"),
    [
        ("cut(x, range(0, 11, 5))", "cut(x, [0, 5, 10])"),
        ("cut(x, np.arange(4) * 3.5)", "cut(x, [0, 3.5, 7, 10.5])"),
        ("cut(x, np.linspace(0, 10, 5))", "cut(x, [0, 2.5, 5, 7.5, 10])"),
        ("I(k not in list(range(3)))", "I(k == 10)"),
    ],
)
def test_lists_written_by_rule_in_python(python, listed):
    by_rule, expected = (matrix(realized(f"y ~ {term}", DATA)) for term in (python, listed))
    np.testing.assert_array_equal(by_rule, expected)


@pytest.fixture(scope="module")
def wide():
    values = np.random.default_rng(0).normal(size=(5, 20_001))
    return pd.DataFrame(values, columns=["y", *(f"v{j}" for j in range(20_000))])


def test_dot_takes_20000_columns(wide):
    result = realized("y ~ .", wide)
    assert result.schema.names == tuple(wide.columns[1:])
    np.testing.assert_array_equal(matrix(result, response=True), wide)


def test_5000_terms_can_be_written_out(wide):
    names = list(wide.columns[10_000:0:-2])
    np.testing.assert_array_equal(matrix(realized("y ~ " + " + ".join(names), wide)), wide[names])


@pytest.mark.parametrize("terms", [".^2", ".:.", ".^999999", "*".join(f"v{j}" for j in range(40))])
def test_too_many_terms_are_refused(terms, wide):
    with pytest.raises(InputError, match="more than 200,000 columns"):
        design_from_formula(f"y ~ {terms}", wide)


def test_too_many_levels_or_cells_are_refused():
    levels = {"k": range(1000), "region": [str(i) for i in range(1000)]}
    with pytest.raises(InputError, match="more than 200,000 columns"):
        design_from_formula("y ~ k:region", DATA, levels=levels)
    tall = pd.DataFrame(np.zeros((1_000_000, 2), np.int8), columns=["y", "k"])
    with pytest.raises(InputError, match="more than 1,000 columns"):
        design_from_formula("y ~ k", tall, levels={"k": range(2000)})
