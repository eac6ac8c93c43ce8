"""Quick, seeded versions of the accuracy benchmark. Limits allow for their Monte Carlo error."""

import numpy as np
import privlm
import pytest

from benchmarks import designs, hard_cases
from benchmarks.accuracy import intervals, planning, selection

pytestmark = pytest.mark.filterwarnings("ignore::privlm.PrivlmWarning")


@pytest.mark.parametrize(
    ("epsilon", "standardized", "longest"),
    [(4, True, 1.12), (4, False, 1.25), (1, True, 1.7), (0.25, True, np.inf)],
)
def test_wide_intervals_cover_and_are_short(rng, epsilon, standardized, longest):
    found = intervals.summarise(
        intervals.wide(rng, 100, "toeplitz", 0.4, epsilon, standardized, p=300)
    )
    assert found["coverage"] >= 0.88
    assert found["median length"] <= longest


@pytest.mark.parametrize(
    ("table", "epsilon", "longest"),
    [(designs.fair, 4, 1.25), (designs.fair, 1, 2), (designs.randhie, 1, 3.5)],
)
def test_real_tables_are_covered(rng, table, epsilon, longest):
    found = intervals.summarise(intervals.resampled(rng, 40, *table(), epsilon))
    assert found["coverage"] >= 0.91
    assert found["median length"] <= longest


@pytest.mark.parametrize(
    "twist",
    [
        {"columns": "skewed", "errors": "heteroskedastic"},
        {"columns": "binary", "errors": "t3"},
        {"columns": "genotype", "errors": "skewed", "sort": True},
        {"units": True, "missing": 0.02},
    ],
    ids=str,
)
def test_awkward_data_are_covered(rng, twist):
    found = intervals.summarise(intervals.awkward(rng, 40, 2, 4000, 6, **twist))
    assert found["coverage"] >= 0.91
    assert found["median length"] < 5


def test_intervals_after_selection_cover(rng):
    found = intervals.summarise(intervals.after_selection(rng, 20, 0.2, 4, 4000, 300, 10))
    assert found["coverage"] >= 0.89


@pytest.mark.parametrize(
    ("p", "correlation", "signals", "power"),
    [(300, 0.2, 0, 0), (300, 0.2, 3, 0.6), (300, 0.7, 15, 0.55), (10, 0.5, 3, 0.7)],
)
def test_the_false_discovery_rate_holds(rng, p, correlation, signals, power):
    found = selection.summarise(selection.simulated(rng, 40, 5000, p, correlation, signals, True))
    assert found["FDR"] <= 0.1 + 2 * found["FDR error"]
    assert found["power"] >= power


@pytest.mark.parametrize("epsilon", [1, 1000])
@pytest.mark.parametrize("fault", ["constant", "zero", "duplicate", "single cell"])
def test_a_column_that_says_nothing_gets_no_confident_answer(rng, fault, epsilon):
    X = rng.standard_normal((5000, 4))
    X[:, 3] = {"constant": 7.3, "duplicate": X[:, 2]}.get(fault, 0.0)
    X[0, 3] += fault == "single cell"
    y = X[:, 0] + X[:, 2] + rng.standard_normal(5000)
    fit = privlm.LinearModel(y, X).fit(epsilon, seed=0)
    assert fit.bse["x3"] > 0.3
    assert fit.bse["x0"] < 0.1
    assert fault == "single cell" or "cannot be told apart" in " ".join(str(fit.summary()).split())


def test_a_rare_outcome_gets_no_confident_answer_of_zero(rng):
    covered = []
    for seed in range(30):
        y, X = (rng.random(2000) < 0.02) * 1.0, rng.standard_normal((2000, 2))
        low, high = privlm.LinearModel(y, X).fit(1, seed=seed).conf_int().loc["Intercept"]
        covered.append(low < 0.02 < high)
    assert np.mean(covered) >= 0.85


@pytest.mark.parametrize(
    ("n", "p", "epsilon", "terms"), [(8000, 2, 1, None), (3000, 8, 1, None), (2000, 200, 4, 1)]
)
def test_plan_is_within_a_quarter_of_simulation(rng, n, p, epsilon, terms):
    found = planning.compare(rng, 15, n, p, epsilon, terms)
    assert 0.75 < found["ratio"] < 1.25
    assert found["power there"] > 0.6


@pytest.mark.parametrize(("n", "epsilon"), [(550, 1), (160, 4)])
def test_plan_is_not_too_hopeful_with_few_rows(rng, n, epsilon):
    draws = rng.standard_normal((100, 2, n))
    models = (privlm.LinearModel(x / 2 + noise, x[:, None]) for x, noise in draws)
    errors = [each.fit(epsilon, seed=seed).bse["x0"] for seed, each in enumerate(models)]
    assert 0.85 < privlm.plan(n, 1, epsilon).inflation / np.median(errors) / np.sqrt(n) < 1.25


@pytest.mark.parametrize(
    ("count", "width", "epsilon"), [(300, 3, 1), (300, 5, 1), (150, 5, 4), (40, 6, 4), (150, 4, 1)]
)
def test_the_pull_of_a_scattered_group_may_all_fall_on_one_term(rng, count, width, epsilon):
    covered = []
    for seed in range(25):
        data = hard_cases.scattered(width, count, rng)
        y, X = data.pop("y"), data
        fit = privlm.LinearModel(y, X).fit(epsilon, terms="all", seed=seed)
        plain = np.linalg.lstsq(np.column_stack([np.ones(len(y)), X]), y)[0][-1]
        covered.append(abs(fit.params["x"] - plain) <= 1.96 * fit.bse["x"])
    assert np.mean(covered) >= 0.88


@pytest.mark.parametrize(
    ("columns", "count", "width", "epsilon", "longest"),
    [(15, 300, 5, 4, 0.07), (10, 300, 5, 1, 0.2), (10, 150, 15, 1, 1.5)],
)
def test_many_rows_that_are_wide_in_every_predictor_count_or_widen_the_interval(
    rng, columns, count, width, epsilon, longest
):
    """No one column shows them as a group, and the model is wrong for them."""
    is_wide, errors = np.arange(6000) < count, []
    for seed in range(20):
        X = rng.standard_normal((6000, columns)) * np.where(is_wide, width, 1)[:, None]
        y = X[:, 0] * (1 + 0.3 * is_wide) + rng.standard_normal(6000)
        fit = privlm.LinearModel(y, X).fit(epsilon, terms="all", seed=seed)
        plain = np.linalg.lstsq(np.column_stack([np.ones(6000), X]), y)[0][1]
        errors.append((abs(fit.params["x0"] - plain), fit.bse["x0"]))
    error, bse = np.transpose(errors)
    assert np.mean(error <= 1.96 * bse) >= 0.8
    assert np.median(bse) < longest


@pytest.mark.parametrize("skewed", [True, False])
def test_the_summary_says_when_outlying_rows_lost_weight(rng, skewed):
    X = rng.standard_normal((6000, 15))
    y = X.sum(axis=1) + rng.standard_normal(6000)  # Not linear in the skewed columns.
    fit = privlm.LinearModel(y, np.exp(1.2 * X) if skewed else X).fit(4, terms="all", seed=0)
    assert ("extreme predictors" in str(fit.summary())) == skewed
