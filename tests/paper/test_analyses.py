"""What a user of method="paper" gets: accuracy, units, awkward data and advice."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from privlm import InputError, LinearModel, PrivlmWarning
from privlm.paper import Paper
from scipy import sparse, stats

AMPLE = 1e9  # With this epsilon the noise is negligible at any n.


def simulate(n, p, seed=0, signals=(1.0, 1.0, 1.0)):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((p, n)).T
    return X[:, : len(signals)] @ signals + rng.standard_normal(n), X


def test_defaults_work_at_two_million_rows():
    model = LinearModel(*simulate(2_000_000, 30), standardized=True)
    truth = np.isin(np.arange(31), [1, 2, 3])
    with warnings.catch_warnings(action="error"):
        estimate = model.estimate(4, method="paper", seed=0)
        fit = model.fit(4, terms=[0, 1, 2], method="paper", seed=0)
        selection = model.select(4, method="paper", seed=0)
    assert np.linalg.norm(estimate.params - truth) < 0.3
    assert np.linalg.norm(fit.params - 1) < 0.05
    assert {"x0", "x1", "x2"} <= set(selection.selected)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("bounds", [None, {"x0": (-1000, 2000), "y": (-500, 500)}])
def test_with_little_noise_it_matches_least_squares_in_the_datas_units(intercept, bounds):
    y, X = simulate(20_000, 4)
    X = (X + 0.4 * X[:, [1]] + (3 if intercept else 0.3)) * [100, 0.01, 1, 5]
    y = 20 * y + 50 * intercept
    model = LinearModel(y, X, intercept=intercept, bounds=bounds)
    fit = model.fit(AMPLE, terms="all", method=Paper(c_x=5), seed=0)
    ols = sm.OLS(y, sm.add_constant(X) if intercept else X).fit()
    assert np.all(np.abs(fit.params - ols.params) < 0.3 * ols.bse)
    np.testing.assert_allclose(fit.bse, ols.bse, rtol=0.1)
    scales = np.outer(ols.bse, ols.bse)
    np.testing.assert_allclose(fit.cov_params() / scales, ols.cov_params() / scales, atol=0.2)
    assert fit.scale == pytest.approx(ols.scale, rel=0.02)
    assert fit.rsquared == pytest.approx(ols.rsquared, abs=0.01)
    estimate = model.estimate(AMPLE, sparsity=4, method=Paper(T=20), seed=0)
    assert np.all(np.abs(estimate.params - ols.params) < 10 * ols.bse)
    refit = model.select(AMPLE, rule="bh", method=Paper(c_x=5), seed=0)._selection
    at = np.add(refit.columns, intercept)
    assert np.all(np.abs(refit.estimate - ols.params[at]) < 4 * ols.bse[at])
    np.testing.assert_allclose(refit.bse, ols.bse[at] * 2**0.5, rtol=0.1)


def test_the_default_step_suits_columns_on_which_a_half_diverges():
    y, X = simulate(50_000, 8)
    X = X + X[:, [0]] + X[:, [7]]
    model, ols = LinearModel(y, X), sm.OLS(y, sm.add_constant(X)).fit()
    errors = [
        np.linalg.norm(model.estimate(AMPLE, sparsity=8, method=method, seed=0).params - ols.params)
        for method in [Paper(), Paper(step=0.5, T=30)]
    ]
    assert errors[0] < 0.3 * np.linalg.norm(ols.params) < errors[1]


def test_the_default_truncation_widens_for_a_heavy_tailed_response():
    y, X = simulate(50_000, 2, signals=[0.7])
    y = np.exp(y)
    fit = LinearModel(y, X, standardized=True).fit(AMPLE, method="paper", seed=0)
    ols = sm.OLS(y, sm.add_constant(X)).fit()
    np.testing.assert_allclose(fit.params[:2], ols.params[:2], rtol=0.03)


@pytest.mark.parametrize("missing", [0.0, 0.1])
def test_intervals_cover_when_the_noise_is_small(missing):
    z = []
    for seed in range(80):
        y, X = simulate(4000, 6, seed)
        holes = np.random.default_rng(seed).random((4000, 7)) < missing
        y[holes[:, -1]], X[holes[:, :-1]] = np.nan, np.nan
        model = LinearModel(y, X, standardized=True)
        fit = model.fit(AMPLE, terms=[0], method=Paper(K=2, T=5), seed=seed)
        z.append((fit.params["x0"] - 1) / fit.bse["x0"])
    assert abs(np.mean(z)) < 0.35
    assert 0.78 < np.std(z) < 1.22


def test_the_correction_restores_coverage_when_the_debiasing_noise_dominates():
    z = {True: [], False: []}
    for seed in range(60):
        model = LinearModel(*simulate(5000, 2, seed, [1.0]), intercept=False, standardized=True)
        for correction, values in z.items():
            shares = (0.45, 0.45, 0.001, 0.099)
            method = Paper(K=0, T=2, step=1, R=6, shares=shares, correction=correction)
            fit = model.fit(300, terms=[0], method=method, seed=seed)
            values.append((fit.params["x0"] - 1) / fit.bse["x0"])
    assert 0.75 < np.std(z[True]) < 1.25
    assert np.std(z[False]) > 5


@pytest.mark.filterwarnings("ignore::privlm.PrivlmWarning")
def test_bh_pvalues_of_null_candidates_are_uniform_under_heavy_noise():
    pvalues = []
    for seed in range(300):
        model = LinearModel(*simulate(8000, 4, seed, [1.0]), intercept=False, standardized=True)
        method = Paper(K=2, T=1, step=1, R=5, c_B=0)
        found = model.select(4, rule="bh", method=method, seed=seed)._selection
        assert np.all(found.bse**2 > 2 / 4000)  # Privacy noise is most of the variance.
        if 0 in found.columns:
            pvalues += list(found.pvalues[1:])
    assert len(pvalues) > 100
    assert 0.8 < np.std(stats.norm.ppf(pvalues)) < 1.15
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_selected_terms_are_inferred_on_other_rows():
    fit = LinearModel(*simulate(20_000, 150)).fit(AMPLE, method="paper", seed=0)
    assert fit.params[["x0", "x1", "x2"]].to_numpy() == pytest.approx(1, abs=0.04)
    halves = {
        label: {release.part[0] for release in fit.privacy.releases if release.label == label}
        for label in ["DP-BIC loss", "debiasing"]
    }
    assert halves == {"DP-BIC loss": {(0, 0)}, "debiasing": {(0, 1)}}


def test_screening_survives_missing_cells_in_every_row():
    y, X = simulate(5000, 300)
    X[np.random.default_rng(1).random(X.shape) < 0.05] = np.nan
    assert np.isnan(X).any(axis=1).all()
    estimate = LinearModel(y, X, standardized=True).estimate(AMPLE, method="paper", seed=0)
    assert estimate.params[["x0", "x1", "x2"]].to_numpy() == pytest.approx(1, abs=0.1)


def test_sparse_storage_gives_the_dense_answer():
    y, X = simulate(3000, 8)
    X[np.abs(X) < 0.7] = 0
    dense, stored = (
        LinearModel(y, each).fit(1e5, terms=[0], method="paper", seed=0)
        for each in (X, sparse.csr_array(X))
    )
    np.testing.assert_allclose(stored.conf_int(), dense.conf_int())


def test_text_levels_and_the_method_share_one_budget():
    y, X = simulate(20_000, 3)
    frame = pd.DataFrame(X, columns=list("abc"))
    frame["group"] = np.random.default_rng(1).choice(["north", "south"], len(y), p=[0.7, 0.3])
    frame["y"] = y + 2 * (frame.group == "south")
    fit = LinearModel.from_formula("y ~ .", frame).fit(1e6, method="paper", seed=0)
    assert fit.params.to_numpy() == pytest.approx([0, 1, 1, 1, 2], abs=0.06)


@pytest.mark.parametrize("standardized", [True, False])
@pytest.mark.parametrize("column", ["zero", "constant", "copy"])
def test_an_unidentified_term_gets_an_interval_that_admits_it(column, standardized):
    y, X = simulate(5000, 4)
    X[:, 3] = {"zero": 0.0, "constant": 1.0, "copy": X[:, 0]}[column]
    model = LinearModel(y, X, standardized=standardized)
    fit = model.fit(AMPLE, terms=[1, 3], method="paper", seed=0)
    assert fit.bse["x1"] < 0.02
    assert fit.bse["x3"] > 3
    assert "did not converge" in " ".join(str(fit.summary()).split())


def test_copied_candidates_have_no_pvalue_under_bh():
    y, X = simulate(5000, 4)
    X[:, 3] = X[:, 0]
    model = LinearModel(y, X, standardized=True)
    found = model.select(AMPLE, rule="bh", method="paper", seed=0)
    assert set(found.selected) == {"x1", "x2"}


def test_when_noise_swamps_it_warns_and_intervals_do_not_collapse():
    model = LinearModel(*simulate(2000, 200), standardized=True)
    for seed in range(20):
        with pytest.warns(PrivlmWarning, match='swamp.*method="tight"') as caught:
            fit = model.fit(4, terms=[0], method=Paper(correction=False), seed=seed)
        low, high = fit.conf_int().loc["x0"]
        assert low < 1 < high
    assert caught[0].filename == __file__


def test_unseeded_runs_differ_and_find_the_signals():
    model = LinearModel(*simulate(20_000, 30), standardized=True)
    one, other = (model.estimate(1e5, sparsity=3, method="paper") for _ in range(2))
    assert set(one.support) == set(other.support) == {"x0", "x1", "x2"}
    assert one.params["x0"] != other.params["x0"]
    assert not one.privacy.seeded


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("K", -1),
        ("K", 1.5),
        ("T", 0),
        ("T", True),
        ("step", 0),
        ("c_B", None),
        ("R", np.nan),
        ("c_x", np.inf),
        ("C", "1"),
        ("c_B", -1),
        ("shares", (0.5, 0.5)),
        ("shares", (0.5, 0.5, 0.5, 0.5)),
        ("shares", (0.5, 0.5, 0, 0)),
        ("shares", 1),
        ("correction", "yes"),
    ],
)
def test_a_bad_constant_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"^{name} must"):
        Paper(**{name: value})


def test_constants_from_r_become_plain_values():
    given = Paper(K=2.0, T=np.int64(3), R=4, shares=np.array([0.4, 0.3, 0.2, 0.1]))
    assert repr(given) == repr(Paper(K=2, T=3, R=4.0, shares=(0.4, 0.3, 0.2, 0.1)))


def test_impossible_requests_are_refused():
    model = LinearModel(*simulate(10, 600))
    with pytest.raises(InputError, match="T = 6 gradient steps"):
        model.select(1, method=Paper(T=6))
    with pytest.raises(InputError, match="at most 500 intervals"):
        model.fit(1, terms="all", method="paper")
