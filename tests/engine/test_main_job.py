"""A data frame goes in, with nothing declared, and a table comes out that agrees with OLS."""

import numpy as np
import pandas as pd
import privlm
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

RANDHIE = sm.datasets.randhie.load_pandas().data


@pytest.fixture(scope="module")
def wide():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((2000, 2000))
    return privlm.LinearModel(X[:, :3].sum(axis=1) + rng.standard_normal(2000), X)


def assert_agrees(fit, ols):
    assert list(fit.params.index) == list(ols.params.index)
    assert np.abs((fit.params - ols.params) / ols.bse).max() < 0.2
    assert np.abs(fit.bse / ols.bse - 1).max() < 0.1


@pytest.mark.parametrize("seed", range(3))
def test_a_large_epsilon_gives_ols_with_robust_errors(seed):
    formula = "mdvis ~ " + " + ".join(RANDHIE.columns[1:])
    ols = smf.ols(formula, RANDHIE).fit(cov_type="HC1")
    fit = privlm.LinearModel.from_formula("mdvis ~ .", RANDHIE).fit(1000, seed=seed)
    assert_agrees(fit, ols)
    assert fit.scale == pytest.approx(ols.scale, rel=0.03)
    assert fit.rsquared == pytest.approx(ols.rsquared, rel=0.05)


@pytest.mark.parametrize(
    "formula", ["y ~ g + x + g:x", "y ~ 0 + x + time", "y ~ time + x", "y ~ 1"]
)
def test_text_interactions_missing_values_and_timestamps_give_ols(formula):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"g": rng.choice(list("abc"), 3000), "x": rng.normal(5, 2, 3000)})
    frame["time"] = 1.7e9 + rng.uniform(0, 1e5, 3000)
    frame["y"] = frame["x"] * (frame["g"] == "b") + rng.exponential(size=3000)
    frame.loc[::7, "x"] = np.nan
    ols = smf.ols(formula, frame.astype({"g": object})).fit(method="qr", cov_type="HC1")
    fit = privlm.LinearModel.from_formula(formula, frame).fit(1000, seed=0)
    if "time + x" in formula:  # statsmodels' own sandwich loses digits on such an offset.
        centred = smf.ols(formula, frame.assign(time=frame["time"] - 1.7e9)).fit(cov_type="HC1")
        assert np.abs((fit.params - centred.params) / centred.bse)[1:].max() < 0.2
    else:
        assert_agrees(fit, ols)


def test_unseeded_noise_gives_a_usable_table():
    fit = privlm.LinearModel.from_formula("mdvis ~ .", RANDHIE).fit(1)
    assert not fit.privacy.seeded
    assert fit.params["disea"] == pytest.approx(0.122, abs=8 * fit.bse["disea"])
    assert "disea" in str(fit.summary())


def test_estimate_finds_three_signals_among_thousands(wide):
    supports = [wide.estimate(2, seed=seed).support for seed in range(10)]
    assert all(support[:3] == ["x0", "x1", "x2"] for support in supports)
    assert np.mean([len(support) for support in supports]) < 3.5


@pytest.mark.parametrize("sparsity", [1, 3, 12])
def test_estimate_keeps_the_sparsity_given(wide, sparsity):
    support = wide.estimate(4, sparsity=sparsity, seed=0).support
    assert len(support) == sparsity
    assert len({"x0", "x1", "x2"} & set(support)) == min(sparsity, 3)


def test_one_term_among_thousands_gets_a_short_interval(wide):
    low, high = wide.fit(4, terms=[0], seed=0).conf_int().loc["x0"]
    assert 0.85 < low < high < 1.15


def test_auto_selects_when_columns_are_many(wide):
    assert list(wide.fit(4, seed=0).params.index) == ["Intercept", "x0", "x1", "x2"]


@pytest.mark.parametrize("f", ["sum", "product", "min"])
def test_mirror_rules_find_the_signals_unless_they_need_ten(wide, f):
    assert {"x0", "x1", "x2"} <= set(wide.select(4, rule="mirror", f=f, seed=0).selected)
    assert wide.select(4, rule="mirror+", f=f, seed=0).selected == []


@pytest.mark.parametrize(("p", "epsilon"), [(1000, 4), (150, 1000)])
def test_screening_survives_scattered_missing_cells(p, epsilon):
    rng = np.random.default_rng(2)
    X = rng.standard_normal((4000, p))
    y = X[:, :3].sum(axis=1) + rng.standard_normal(4000)
    X[rng.random(X.shape) < 0.03] = np.nan
    assert {"x0", "x1", "x2"} <= set(privlm.LinearModel(y, X).select(epsilon, seed=0).selected)


def test_a_nearly_exact_fit_is_found_to_many_digits():
    rng = np.random.default_rng(3)
    X = rng.standard_normal((20_000, 3))
    y = X @ [1.0, 2.0, 3.0] + 1e-5 * rng.standard_normal(20_000)
    fit = privlm.LinearModel(y, X).fit(2, seed=0)
    assert fit.bse.max() < 1e-6
    assert np.abs((fit.params - [0, 1, 2, 3]) / fit.bse).max() < 4


@pytest.mark.parametrize("bounds", [(0, 1), (0, 100), (-1e6, 1e6), (5, 5), (40, 50)], ids=str)
def test_bounds_right_or_wrong_leave_a_rare_column_of_sensible_size(bounds):
    model = privlm.LinearModel.from_formula("mdvis ~ .", RANDHIE, bounds={"hlthp": bounds})
    for seed in range(3):
        fit = model.fit(1, seed=seed)
        assert fit.bse["hlthp"] == np.inf or fit.bse["hlthp"] < 100
        assert fit.bse["disea"] < 0.1


def test_selection_takes_no_more_candidates_than_the_complete_rows_can_test():
    rng = np.random.default_rng(4)
    X = rng.standard_normal((10_000, 300))
    y = 0.3 * X[:, :30].sum(axis=1) + rng.standard_normal(10_000)
    X[rng.random(X.shape) < 0.02] = np.nan
    model = privlm.LinearModel(y, X)
    assert min(len(model.select(4, seed=seed).selected) for seed in range(4)) >= 15


def test_a_few_dozen_columns_are_selected_without_screening():
    rng = np.random.default_rng(5)
    X = rng.standard_normal((8000, 24))
    model = privlm.LinearModel(X[:, 0] + rng.standard_normal(8000), X)
    assert list(model.fit(8, terms="select", seed=0).params.index) == ["Intercept", "x0"]
    assert "x0" in model.select(8, rule="mirror", seed=0).selected
