"""The search among many columns: what it finds, what it keeps, and what it owns up to."""

import warnings

import numpy as np
import pandas as pd
import privlm
import pytest
from privlm._methods.cutoffs import screened_z
from privlm._tight import search_tuning
from scipy.special import ndtr

from benchmarks import designs
from benchmarks.accuracy import blocks, intervals, selection


@pytest.fixture(scope="module")
def table():
    """A factor that matters, one that does not, and 300 numbers of which x0 and x1 matter."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.standard_normal((4000, 300))).add_prefix("x")
    for name in "g", "idle", "site":
        frame[name] = pd.Categorical(rng.choice(list("abcd"), 4000))
    frame["y"] = frame["x0"] - frame["x1"] + (frame["g"] == "b") + rng.standard_normal(4000)
    frame["y"] += frame["site"].cat.codes
    return frame


@pytest.mark.parametrize(("share", "tilt"), [(1.0, 8.0), (0.6, 1.0), (0.2, 3.0)])
def test_p_values_are_uniform_after_the_worst_noisy_screening(rng, share, tilt):
    sampling = rng.standard_normal(1_000_000)
    is_picked = np.abs(sampling) + rng.exponential(1 / tilt, sampling.size) > 2 + 2 / tilt
    picked = sampling[is_picked][:1500]
    z = share**0.5 * picked + (1 - share) ** 0.5 * rng.standard_normal(picked.size)
    pvalues = 2 * ndtr(-screened_z(z, np.full(z.size, share), tilt, is_picked.mean()))
    assert np.mean(2 * ndtr(-np.abs(z)) < 0.1) > 0.16
    assert np.mean(pvalues < 0.1) == pytest.approx(0.1, abs=0.025)


@pytest.mark.parametrize(("usual", "epsilon"), [(0.0, 1.5), (7.5, 4)])
def test_signals_in_rare_columns_are_found_whatever_their_usual_value(rng, usual, epsilon):
    X = rng.standard_normal((8000, 300))
    X[:, ::2] = usual + np.resize([1, -1], 150) * (X[:, ::2] > 1.64)
    true = np.arange(0, 10, 2)
    lines = []
    for seed in range(6):
        y = X[:, true] @ (0.2 / X[:, true].std(axis=0)) + rng.standard_normal(8000)
        lines.append(selection.scored(privlm.LinearModel(y, X).select(epsilon, seed=seed), true))
    assert selection.summarise(lines)["power"] > 0.8


def test_neighbours_of_a_signal_are_not_discoveries(rng):
    found = selection.summarise(selection.simulated(rng, 25, 4000, 300, 0.9, 8, False, 2))
    assert found["FDR"] < 0.1 + 2 * found["FDR error"]
    assert found["groups"] > 0.5


@pytest.mark.parametrize(("design", "epsilon"), [("mostly zero", 4), ("indicators of 10%", 1)])
def test_nor_are_they_among_columns_of_other_shapes(rng, design, epsilon):
    found = selection.summarise(blocks.selections(rng, 25, design, epsilon, p=300))
    assert found["FDR"] < 0.15
    assert found["groups"] > 1


def test_nor_under_a_mirror_rule(rng):
    lines = selection.simulated(rng, 20, 5000, 400, 0.9, 15, False, rule="mirror+")
    assert selection.summarise(lines)["FDR"] < 0.12


def test_unrelated_columns_are_no_rivals_of_weak_collinear_signals(rng):
    X = rng.standard_normal((6000, 120))
    X[:, 1] = 0.98 * X[:, 0] + 0.2 * X[:, 1]
    selected = 0
    for seed in range(16):
        y = 0.7 * X[:, 0] - 0.4 * X[:, 1] + rng.standard_normal(6000)
        selected += len({"x0", "x1"} & set(privlm.LinearModel(y, X).select(4, seed=seed).selected))
    assert selected >= 26


def test_a_search_that_overruns_its_share_still_leaves_a_fit(rng, monkeypatch):
    monkeypatch.setattr(search_tuning, "SPLIT_SEARCH", 1.04)
    X = rng.standard_normal((4000, 300))
    model = privlm.LinearModel(X[:, 0] + rng.standard_normal(4000), X)
    assert "x0" in model.fit(4, terms="select", seed=0).params.index


def test_chosen_terms_cover_among_columns_that_are_mostly_zero(rng):
    assert intervals.summarise(blocks.intervals(rng, 8, "mostly zero", 4, p=300))["coverage"] > 0.9


@pytest.mark.parametrize(("correlation", "epsilon"), [(0.9, 4), (0.8, 1)])
def test_chosen_terms_cover_though_they_stand_in_for_a_neighbour(rng, correlation, epsilon):
    lines = intervals.after_selection(rng, 12, correlation, epsilon, 5000, 400, 15)
    found = intervals.summarise(lines)
    assert found["coverage"] > 0.9
    assert found["median length"] < 20


@pytest.mark.parametrize(("correlation", "doubts"), [(0.0, range(1)), (0.95, range(6, 11))])
def test_the_summary_names_a_chosen_term_that_has_a_rival(rng, correlation, doubts):
    X = designs.toeplitz(rng, 5000, 400, correlation)
    y = 0.6 * X[:, 200] + rng.standard_normal(5000)
    fits = [privlm.LinearModel(y, X).fit(1, terms="select", seed=seed) for seed in range(10)]
    texts = [" ".join(str(fit.summary()).split()) for fit in fits]
    assert sum("could be the signal instead" in text for text in texts) in doubts


@pytest.mark.parametrize("p", [6, 300])
@pytest.mark.parametrize("apart", [0.0, 0.05])
def test_twins_are_reported_as_a_group(rng, p, apart):
    X = rng.standard_normal((4000, p))
    X[:, 1] = X[:, 0] + apart * X[:, 1]
    y = 0.4 * X[:, 0] + 0.4 * X[:, 2] + rng.standard_normal(4000)
    found = [privlm.LinearModel(y, X).select(4, seed=seed) for seed in range(5)]
    assert sum(["x0", "x1"] in each.groups and "x2" in each.selected for each in found) >= 4
    assert not any("x1" in each.selected for each in found)


def test_a_binary_response_is_searched_by_its_own_residual(rng):
    found = selection.summarise(selection.logistic(rng, 4, 10_000, 300, 0.3, 10))
    assert found["power"] > 0.85
    assert found["FDR"] < 0.15


def test_counts_are_searched_with_their_offset(rng):
    frame = pd.DataFrame(designs.toeplitz(rng, 6000, 250, 0.3)).add_prefix("x")
    frame["exposure"] = frame["x9"]
    frame["y"] = rng.poisson(np.exp(frame["exposure"] + 0.3 * (frame["x0"] - frame["x5"])))
    formula = "y ~ . - exposure + offset(exposure)"
    support = privlm.GLM.from_formula(formula, frame, family="poisson").estimate(4, seed=0).support
    assert support == ["x0", "x5"]


def test_units_are_searched_by_one_row_and_tested_by_all(rng):
    unit = np.repeat(np.arange(3000), 3)
    X = rng.standard_normal((9000, 250))
    y = 0.5 * X[:, :3].sum(axis=1) + rng.standard_normal(9000)
    model = privlm.LinearModel(y, X, unit=unit)
    found = model.select(4, seed=0)
    assert {"x0", "x1", "x2"} <= set(found.selected)
    fit = model.fit(4, terms=[0], seed=0)
    assert abs(fit.params["x0"] - 0.5) < 3 * fit.bse["x0"] < 3 * 3000**-0.5


def test_written_columns_are_never_screened_away_and_factors_come_whole(table):
    model = privlm.LinearModel.from_formula("y ~ x7 + .", table)
    for names in (
        model.estimate(4, seed=0).support,
        model.fit(4, terms="select", seed=0).params.index,
        model.select(4, seed=0).candidates.index,
    ):
        assert {"x0", "x1", "x7"} <= set(names)
        assert sum(name.startswith("g[") for name in names) == 3
        assert sum(name.startswith("idle[") for name in names) in (0, 3)
    assert len(model.estimate(4, sparsity=2, seed=0).support) == 2


@pytest.mark.parametrize("right", [".", "x0 + x1 + x2"])
def test_absorbed_factors_are_controls_and_no_more(table, right):
    model = privlm.LinearModel.from_formula(f"y ~ {right} | site", table)
    for rule in "bh", "mirror":
        found = model.select(4, rule=rule, seed=0)
        assert {"x0", "x1"} <= set(found.selected)
        assert "site[" not in str(found.summary())
    assert model.estimate(4, sparsity=2, seed=0).support == ["x0", "x1"]


def test_a_budget_that_cannot_check_sparsity_says_so_first_and_in_the_summary(rng):
    X = rng.standard_normal((2000, 500))
    model = privlm.LinearModel(rng.standard_normal(2000), X)
    budget = privlm.Budget(5, 1e-6)
    with warnings.catch_warnings(action="error"):
        with pytest.raises(privlm.PrivlmWarning, match="cannot check that sparsity"):
            model.fit(1, terms=[0], budget=budget)
        assert "sparsity" not in str(model.fit(5, terms=[0], budget=budget).summary())
    with pytest.warns(privlm.PrivlmWarning):
        summary = model.fit(1, terms=[0], seed=0).summary()
    assert "cannot check that sparsity" in " ".join(str(summary).split())


def test_strong_signals_are_told_from_close_neighbours(rng):
    """That takes the slope from the final steps. With a Gram matrix of its own, power is 0.35."""
    found = selection.summarise(selection.simulated(rng, 16, 5000, 400, 0.9, 15, True))
    assert found["power"] > 0.43
    assert found["FDR"] < 0.13
