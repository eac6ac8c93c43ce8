import csv
import io
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from privlm._base import text
from privlm._base.errors import InputError
from results import examples
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.summary2 import summary_col

pytestmark = pytest.mark.filterwarnings("error")

STYLES = ["statsmodels", "lm"]
HOSTILE = ("<script>&", r"[\input{x}$_^~%#", "=a\nb\x1b[2J\u202e")


def prose(summary):
    return " ".join(str(summary).split())


def cells(summary, label):
    return next(line for line in str(summary).splitlines() if line.startswith(label)).split()[1:]


def test_the_table_holds_the_fit():
    expected = ["-3.870", "0.6325", "-6.119", "9.42e-10", "-4.910", "-2.830", "25%"]
    summary = examples.fit().summary(alpha=0.1)
    assert cells(summary, "age") == expected
    assert cells(summary, "region") == ["1.000", "inf", "0.000", "1.00", "-inf", "inf", "100%"]
    assert ["age", *expected] in csv.reader(io.StringIO(summary.as_csv()))
    assert "[0.05 0.95]" in prose(summary)


def test_the_lm_style_has_r_names_stars_and_a_separate_call():
    summary = examples.fit().summary(style="lm")
    assert str(summary) == f"Call:\n{summary.call}\n\n{summary.body}"
    assert summary.body.splitlines()[:7] == [
        "Coefficients:",
        "            Estimate Std. Error z value Pr(>|z|)     Privacy",
        "(Intercept) 37.20000    1.41421  26.304   <2e-16 ***     50%",
        "age         -3.87000    0.63246  -6.119 9.42e-10 ***     25%",
        "Jitter(%)    0.03000    0.03317   0.905    0.366          9%",
        "regionsouth  1.00000        Inf   0.000     1.00        100%",
        "---",
    ]


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("make", [*examples.KINDS, *examples.AWKWARD.values()])
def test_every_format_states_the_guarantee(make, style):
    summary = make().summary(style=style)
    assert isinstance(summary, Summary)
    assert str(summary).isascii()
    assert not re.search(r"\bnan\b|0\.0000\b|SEEDED", str(summary))
    for shown in (summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv()):
        assert "epsilon = 1, delta = 1e-06" in shown.replace("~", " ")
    assert "one row among 5000" in prose(summary)


@pytest.mark.parametrize("make", examples.KINDS)
def test_a_seeded_result_says_so_wherever_it_is_shown(make):
    result = make(seeded=True)
    summaries = [result.summary(), result.summary().as_latex(), result.summary(style="lm").body]
    for shown in (repr(result), result._repr_html_(), *summaries):
        assert "not for release" in str(shown)


def test_tests_and_joint_tables_of_a_seeded_fit_say_so():
    fit = examples.fit(seeded=True)
    for shown in (fit.t_test("age"), fit.wald_test("age"), summary_col([fit, examples.fit()])):
        assert "not for release" in str(shown)


def test_summary_col_takes_fits():
    table = summary_col([examples.fit(), examples.fit()], stars=True).tables[0]
    assert table.loc["age"].tolist() == ["-3.8700***"] * 2
    assert table.loc["epsilon"].tolist() == ["1"] * 2


@pytest.mark.parametrize(("style", "level"), [("statsmodels", "[T.south]"), ("lm", "south")])
def test_notes_explain_widening_and_selection(style, level):
    widened = {2: "its slope was noisy", 1: "its slope was noisy"}
    fit = examples.fit(mode="select", widened=widened, notes=("A note.",))
    shown = prose(fit.summary(style=style))
    assert "Widened for age, Jitter(%): its slope was noisy." in shown
    assert f"Widened for region{level}: not identified" in shown
    assert "chosen on other rows" in shown
    assert "A note." in shown
    assert "chosen on other rows" not in prose(examples.fit().summary(style=style))


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("make", examples.KINDS)
def test_users_text_stays_text(make, style):
    for turn in range(3):
        result = make(names=HOSTILE[turn:] + HOSTILE[:turn], response=HOSTILE[turn])
        summary = result.summary(style=style)
        assert (repr(result) + str(summary).replace("\n", "")).isprintable()
        assert r"=a\nb\x1b[2J" in str(summary) or make is examples.estimate
        assert "<script" not in summary.as_html() + result._repr_html_()
        assert not re.search(r"\\input|\n\[|(?<!\\)[$_^%#]", summary.as_latex())
        rows = csv.reader(io.StringIO(summary.as_csv()))
        assert not any(cell.startswith("=") for row in rows for cell in row)


def test_names_in_notes_are_escaped():
    summary = examples.fit(names=HOSTILE, widened={1: "<why>"}).summary()
    assert "Widened for &lt;script&gt;&amp;: &lt;why&gt;" in summary.as_html()


def test_wide_characters_keep_the_columns_aligned():
    lines = str(examples.fit(names=("年齢", "e\u0301", "z")).summary().tables[1]).splitlines()
    assert len({text.width(line) for line in lines}) == 1
    assert text.width("年齢e\u0301") == 5


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(-12, 12), st.floats(-1e9, 1e9), st.sampled_from(STYLES))
def test_printed_numbers_resolve_the_standard_error_in_any_unit(exponent, z, style):
    error = 1.234 * 10.0**exponent
    fit = examples.fit((1, z * error, 1, 1), (1, error**2, 1, 1), np.zeros(4))
    estimate, shown_error = map(float, cells(fit.summary(style=style), "age")[:2])
    assert abs(estimate - z * error) <= 0.05 * error
    assert shown_error == pytest.approx(error, rel=1e-3, abs=0)


@pytest.mark.parametrize("style", STYLES)
def test_an_estimate_on_many_columns_lists_only_its_support(style):
    est = examples.estimate((19_999, 7), names=[f"x{j}" for j in range(20_000)])
    assert len(est.params) == 20_001
    assert re.findall(r"x\d+", str(est.summary(style=style))) == ["x7", "x19999"]


def test_an_unknown_style_is_refused():
    with pytest.raises(InputError, match="Did you mean 'lm'"):
        examples.fit().summary(style="lms")


@pytest.mark.parametrize("style", STYLES)
def test_a_summary_counts_complete_and_limited_rows(style):
    fit = examples.fit(complete=3800.4, limited=11.7, scale=np.nan)
    shown = prose(fit.summary(style=style))
    assert (fit.complete, fit.limited) == (3800, 12)
    assert "About 76% of rows are complete (3800, a private count)" in shown
    assert "About 12 extreme rows had their pull limited" in shown
    assert "intervals for a new response are infinite" in shown
    noisy = examples.fit(complete=5020, limited=-3)
    assert (noisy.complete, noisy.limited) == (5000, 0)
    for make in examples.KINDS:
        assert "pull limited; how many was not measured" in prose(make().summary(style=style))


@pytest.mark.parametrize("style", STYLES)
def test_a_summary_says_what_was_modelled_and_who_is_protected(style):
    model = {"unit": "id", "weights": "w", "subset": "age > 17", "absorbed": ("firm", "year")}
    fit = examples.fit(family="binomial", event="died", complete=400, limited=3, **model)
    shown = prose(fit.summary(style=style))
    for phrase in (
        "all the rows of one id among 5000",
        "clustered by id",
        "Only about 8% of units have a complete row",
        "a response that is not 0 or 1",
        "3 extreme units",
        "Strata and sampling units are not used",
        "where age > 17",
        "Absorbed: firm, year",
        "y = died",
        "ogit",
    ):
        assert phrase in shown
    assert not re.search("Observations|R-squared|Residual st", shown)


@pytest.mark.parametrize(("style", "level"), [("statsmodels", "[T.south]"), ("lm", "south")])
def test_groups_are_reported_beside_the_discoveries(style, level):
    sel = examples.selection(cutoff=5, groups=((2, 1),))
    assert (sel.selected, sel.groups) == (["age"], [["Jitter(%)", "region[T.south]"]])
    assert f"selected on its own: Jitter(%), region{level}." in prose(sel.summary(style=style))
