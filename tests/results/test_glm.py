"""Given statsmodels' numbers, a result must make of them what statsmodels does."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from privlm._base.errors import InputError, PrivlmError, PrivlmWarning
from privlm._results import from_json, to_json
from results import examples

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module", params=["binomial", "poisson", "gaussian"])
def twins(request):
    fit, exact = examples.twins(request.param)
    return from_json(to_json(fit)), exact


def test_predictions_on_both_scales(twins):
    fit, exact = twins
    new = examples.study().iloc[[5, 2, 9]]
    for which in ("mean", "linear"):
        assert_allclose(fit.predict(new, which=which), exact.predict(new, which=which))
    for options in ({}, {"which": "linear"}) if fit.family != "gaussian" else ({},):
        theirs = exact.get_prediction(new, **options).summary_frame(alpha=0.1)
        ours = fit.get_prediction(new, **options).summary_frame(alpha=0.1)
        assert_allclose(ours[theirs.columns], theirs, rtol=1e-6)
        assert list(ours.index) == [5, 2, 9]
    with pytest.raises(InputError, match="Did you mean 'linear'"):
        fit.predict(new, which="linar")


def test_marginal_effects(twins):
    ours, theirs = (each.get_margeff() for each in twins)
    table = ours.summary_frame(alpha=0.1)
    pd.testing.assert_frame_equal(table, theirs.summary_frame(alpha=0.1).loc[table.index])
    assert_allclose(np.c_[ours.margeff, ours.margeff_se], table.iloc[:, :2])
    assert "dy/dx" in str(ours.summary())


@pytest.mark.parametrize(
    "option", [{"at": "mean"}, {"method": "eyex"}, {"dummy": True}, {"atexog": np.ones(2)}]
)
def test_marginal_effects_that_were_not_paid_for_are_refused(option):
    with pytest.raises(InputError, match=f"Leave out {next(iter(option))}"):
        examples.fit().get_margeff(**option)


@pytest.mark.parametrize("options", [{}, {"skip_single": True, "combine_terms": ["site"]}])
def test_wald_tests_by_term(twins, options):
    ours, theirs = (each.wald_test_terms(scalar=True, **options).summary_frame() for each in twins)
    ours, theirs = (each.sort_values("chi2").astype(float) for each in (ours, theirs))
    pd.testing.assert_frame_equal(ours, theirs)


def test_an_f_test_is_the_wald_test(twins):
    ours, theirs = (each.f_test("age = 0.02, site[T.b] = 0") for each in twins)
    assert ours.fvalue == pytest.approx(theirs.fvalue)
    assert ours.pvalue == pytest.approx(np.exp(-theirs.fvalue))  # the χ² tail on 2 degrees


def test_tests_by_term_bear_a_term_that_is_not_identified():
    tests = examples.fit(seeded=True).wald_test_terms(
        extra_constraints=[("both", np.eye(4)[1:4:2])]
    )
    assert_allclose(tests.table["statistic"].iloc[[1, 3, 4]], [3.87**2 / 0.4, 0, 3.87**2 / 0.4])
    assert "not for release" in str(tests)


def test_ratios_are_exponentiated_intervals():
    fit, exact = examples.twins("binomial")
    assert_allclose(
        fit.ratios(0.1)[["lower", "upper"]], np.exp(exact.conf_int(0.1)).loc[fit.params.index]
    )
    with pytest.raises(InputError, match="no odds or rate ratios"):
        examples.fit().ratios()


def test_what_is_not_identified_spans_the_whole_range():
    fit = examples.fit(family="binomial")
    table = fit.get_prediction([[9, 0, 1], [np.nan, 0, 0]]).summary_frame()
    assert table.iloc[0, 1:].tolist() == [np.inf, 0, 1]
    assert table.iloc[1].isna().all()
    assert fit.ratios().iloc[3, 1:].tolist() == [0, np.inf, 1]


def test_a_likelihood_is_refused_with_what_to_do():
    for name in ("aic", "fvalue", "llr_pvalue"):
        with pytest.raises(PrivlmError, match="wald_test_terms"):
            getattr(examples.fit(), name)
    assert not hasattr(examples.fit(), "deviance")


def test_another_covariance_is_refused_with_what_to_do():
    with pytest.raises(PrivlmError, match="give the model a unit"):
        examples.fit().get_robustcov_results("cluster")


def test_absorbed_effects_are_not_left_out_of_a_prediction_in_silence():
    fit = examples.fit(absorbed=("firm",))
    with pytest.warns(PrivlmWarning, match="average level of firm"):
        fit.predict(np.eye(3))
    with pytest.raises(InputError, match="effects of firm"):
        fit.get_prediction(np.eye(3))


def test_an_offset_multiplies_a_rate():
    fit, exact = examples.twins("poisson")
    new, offset = examples.study().head(2), np.log([2.0, 5.0])
    assert_allclose(fit.predict(new, offset=offset), exact.predict(new, offset=offset))
    plain, shifted = (fit.get_prediction(new, offset=each).conf_int() for each in (None, offset))
    assert_allclose(shifted / plain, [[2, 2], [5, 5]])
    with pytest.raises(InputError, match="each of 2 rows"):
        fit.predict(new, offset=[1, 2, 3])
