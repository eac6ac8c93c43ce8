"""Intervals, tests and predictions, against statsmodels given the same numbers."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from privlm._base.errors import InputError, RowLevelError
from privlm._base.outcomes import Coefficients
from results import examples
from scipy import stats

pytestmark = pytest.mark.filterwarnings("error")

NEW = pd.DataFrame({"x0": [1.0, 2.0], "x1": [0.5, -1.0], "x2": [0.0, 1.0]}, index=["a", "b"])


@pytest.fixture(scope="module")
def twins():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(60, 3)) + 1, columns=examples.NAMES)
    X.insert(0, "Intercept", 1.0)
    ols = sm.OLS(X @ [1, 0.3, 0, -0.2] + rng.normal(size=60), X).fit(cov_type="HC1")
    cov = ols.cov_params().to_numpy()
    return examples.fit(ols.params, 0.75 * cov, 0.25 * cov, scale=ols.scale), ols


def test_attributes_match_statsmodels(twins):
    fit, ols = twins
    for name in ("params", "bse", "tvalues", "pvalues"):
        pd.testing.assert_series_equal(getattr(fit, name), getattr(ols, name), rtol=1e-12)
    pd.testing.assert_frame_equal(fit.conf_int(0.1), ols.conf_int(0.1), rtol=1e-12)
    pd.testing.assert_frame_equal(fit.cov_params(), ols.cov_params(), rtol=1e-12)
    assert_allclose(fit.privacy_share, 0.25)


@pytest.mark.parametrize(
    "hypothesis",
    [
        "Jitter(%)",
        "Jitter(%) = 1e-2, region[T.south] = age",
        "(age + 1) / 2 - 3*Jitter(%) = -Intercept * .5",
        "age = Jitter(%) = 0",
        ["age = 0.3", "Intercept = 1"],
        [0, 1, -1, 0],
        np.eye(4)[1:],
        (np.eye(4)[:2], [1, 0.5]),
    ],
)
def test_hypotheses_match_statsmodels(twins, hypothesis):
    fit, ols = twins
    ours, theirs = fit.t_test(hypothesis), ols.t_test(hypothesis)
    assert_allclose(ours.summary_frame(alpha=0.1), theirs.summary_frame(alpha=0.1))
    ours, theirs = fit.wald_test(hypothesis), ols.wald_test(hypothesis, scalar=True)
    assert_allclose([ours.statistic, ours.pvalue], [theirs.statistic, theirs.pvalue])
    assert fit.wald_test(hypothesis, scalar=False).statistic.shape == (1, 1)


def test_names_that_look_like_arithmetic_or_numbers():
    fit = examples.fit((1, 2, 4, 8), noise=[1.0] * 4, names=("a", "a-b, c=d", "2020"))
    assert_allclose(fit.t_test("a-b, c=d - a, `2020` + a == 02020").effect, [2, 10])
    with pytest.raises(InputError, match="both a number and a term"):
        fit.t_test("a = 2020")


@pytest.mark.parametrize(
    ("hypothesis", "message"),
    [
        ("agee = 0", "'agee'.*Did you mean 'age'"),
        ("__import__('os').getpid()", "not a term"),
        ("age * age", "Cannot read"),
        ("age / 0", "Cannot read"),
        ("age ** 2", "Cannot read"),
        ("age age", "Cannot read"),
        ("age = 1e999", "Cannot read"),
        ("", "Cannot read"),
        ("1 = 1", "must involve a term"),
        ([], "must involve a term"),
        ([1, 0], "needs 4 columns"),
        ([1, 0, 0, np.nan], "missing"),
        ((np.eye(4), [1, 2]), "one value of q"),
        ("age = 0, age = 1", "contradict"),
    ],
)
def test_bad_hypotheses_name_the_cause(hypothesis, message):
    with pytest.raises(InputError, match=message):
        examples.fit().wald_test(hypothesis)


def test_a_repeated_constraint_counts_once(twins):
    once = twins[0].wald_test("age = 0, Jitter(%) = 0")
    twice = twins[0].wald_test("age = 0, 0.1 * age = 0.3 * Jitter(%), Jitter(%) = 0")
    assert twice.df_denom == 2
    assert_allclose(twice.pvalue, once.pvalue)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.integers(-12, 12), min_size=4, max_size=4))
def test_wald_statistic_does_not_depend_on_units(twins, exponents):
    ols, units = twins[1], 10.0 ** np.array(exponents)
    cov = ols.cov_params().to_numpy() * np.outer(units, units)
    fit = examples.fit(ols.params * units, cov, 0 * cov)
    expected = ols.wald_test(np.eye(4)[1:], scalar=True).statistic
    assert_allclose(fit.wald_test("age = Jitter(%) = region[T.south] = 0").statistic, expected)


def test_an_unidentified_term_gives_no_evidence():
    fit = examples.fit()
    assert fit.conf_int().iloc[3].tolist() == [-np.inf, np.inf]
    assert (fit.tvalues.iloc[3], fit.pvalues.iloc[3], fit.privacy_share.iloc[3]) == (0, 1, 1)
    test = fit.t_test("age, age - region[T.south]")
    assert_allclose(test.sd, [np.sqrt(0.4), np.inf])
    assert_allclose(test.pvalue, [fit.pvalues["age"], 1])
    assert fit.wald_test("age = region[T.south]").pvalue == 1


@pytest.mark.parametrize("seed", range(5))
def test_wald_with_an_unidentified_term_is_the_limit_of_a_huge_variance(seed):
    weights = np.random.default_rng(seed).normal(size=(3, 4))
    fit = examples.fit(values=(1, -1, 0.03, 1))
    gap, cov = weights @ fit.params, np.minimum(fit.cov_params().to_numpy(), 1e8)
    limit = gap @ np.linalg.solve(weights @ cov @ weights.T, gap)
    assert_allclose(fit.wald_test(weights).pvalue, stats.chi2.sf(limit, 3), rtol=1e-4)


def test_predictions_match_statsmodels(twins):
    fit, ols = twins
    expected = ols.get_prediction(sm.add_constant(NEW)).summary_frame(alpha=0.2)
    pd.testing.assert_frame_equal(fit.get_prediction(NEW).summary_frame(alpha=0.2), expected)
    pd.testing.assert_series_equal(fit.predict(NEW), expected["mean"], check_names=False)
    assert_allclose(fit.predict(NEW.to_numpy()), expected["mean"])


def test_prediction_intervals_are_infinite_only_where_something_is_unknown():
    table = examples.fit().get_prediction(NEW).summary_frame()
    assert np.isfinite(table.loc["a"]).all()
    assert table.loc["b", "mean_ci_upper"] == np.inf
    table = examples.fit(scale=np.nan).get_prediction(NEW).summary_frame()
    assert np.isfinite(table.loc["a", "mean_ci_upper"])
    assert table.loc["a", "obs_ci_upper"] == np.inf


def test_a_missing_value_gives_a_missing_prediction():
    table = examples.fit().get_prediction(NEW.assign(x0=[1.0, np.nan])).summary_frame()
    assert table.isna().sum(axis=1).tolist() == [0, 6]


def test_named_terms_predict_from_the_sparse_fit_without_intervals():
    sparse = Coefficients((2, 0), True, np.array([1.0, 10.0, 100.0]))
    fit = examples.fit([5.0], [1.0], [1.0], "named", columns=(0,), predictor=sparse)
    assert fit.predict(NEW).tolist() == [101, 211]
    with pytest.raises(InputError, match="covariance of every term"):
        fit.get_prediction(NEW)


def test_an_estimate_lists_every_term_and_predicts_from_its_support():
    est = examples.estimate((2, 1, 0), (1.5, 2.0, 0.0, -3.0))
    assert list(est.params.index) == ["Intercept", *examples.NAMES]
    assert est.params.tolist() == [1.5, -3, 0, 2]
    assert est.support == ["age", "region[T.south]"]
    assert est.predict(NEW[["x0", "x2"]]).tolist() == [-1.5, -2.5]
    assert est.bic_path["bic"].tolist() == [9, 3.25, 2.5, 2.9]
    assert examples.estimate((1,), (2.0,), intercept=False).params.tolist() == [0, 2, 0]
    assert examples.estimate((), (4.0,)).predict(NEW).tolist() == [4, 4]


def test_a_selection_ranks_its_candidates():
    sel = examples.selection()
    assert sel.selected == ["age", "region[T.south]"]
    assert list(sel.candidates.index) == ["age", "region[T.south]", "Jitter(%)"]
    assert sel.candidates["selected"].tolist() == [True, True, False]


@pytest.mark.parametrize("make", [examples.fit, examples.estimate])
@pytest.mark.parametrize(
    "ask",
    [lambda r: r.resid, lambda r: r.fittedvalues, lambda r: r.predict(), lambda r: r.model.exog],
)
def test_row_level_output_is_refused(make, ask):
    with pytest.raises(RowLevelError, match="confidential rows"):
        ask(make())


def test_changing_what_a_result_returns_does_not_change_the_result():
    fit = examples.fit()
    params, cov = fit.params, fit.cov_params()
    params.iloc[0] = cov.iloc[0, 0] = 0
    assert (fit.params.iloc[0], fit.cov_params().iloc[0, 0]) == (37.2, 2)


@pytest.mark.parametrize("alpha", [0, 1, 95, np.nan, "0.05"])
def test_alpha_is_checked(alpha):
    with pytest.raises(InputError, match="between 0 and 1"):
        examples.fit().conf_int(alpha)
