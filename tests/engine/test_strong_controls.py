"""Controls that explain most of a term and the response. Limits allow for Monte Carlo error."""

import numpy as np
import privlm
import pytest
import statsmodels.formula.api as smf

from benchmarks import hard_cases

pytestmark = pytest.mark.filterwarnings("ignore::privlm.PrivlmWarning")


def fit(formula, data, epsilon=1, seed=0, terms="auto", **options):
    model = privlm.LinearModel.from_formula(formula, data, **options)
    return model.fit(epsilon, terms=terms, seed=seed)


def says_collinear(result):
    return "nearly collinear" in " ".join(str(result.summary()).split())


@pytest.mark.parametrize(
    ("name", "runs", "longest"),
    [
        ("20000 rows in 30 periods", 20, 1.7),
        ("10000 rows in 300 clinics and 12 periods", 30, 3.5),
        ("10000 rows in 300 clinics and 20 periods", 30, 15),
        ("3000 people in 12 years", 20, 4),
        ("1500 rows with dummies as numbers", 40, np.inf),
        ("1500 rows with controls correlated at 0.995", 40, 45),
        ("2500 rows with controls correlated at 0.99995", 40, 60),
        ("5000 rows with controls correlated at 0.995", 40, 2.5),
    ],
)
def test_the_term_is_covered(name, runs, longest):
    found = hard_cases.measure(name, runs)
    assert found["coverage"] >= 0.8
    assert found["length"] <= longest


def test_the_benchmarks_reference_is_least_squares_with_dummies(rng):
    data = hard_cases.crossed(400, 20, 4, rng)
    y, X = hard_cases.least_squares_columns("y ~ x | g + h", data)
    slope = np.linalg.lstsq(X, y)[0][X.columns.get_loc("x"), 0]
    assert slope == pytest.approx(smf.ols("y ~ x + g + h", data).fit().params["x"])


def test_the_allowance_for_a_shortfall_lifts_coverage_in_a_long_panel(rng, monkeypatch):
    tables = [hard_cases.panel(3000, 20, rng) for _ in range(20)]

    def mean_square_z():
        fits = [fit("y ~ x | g + h", data, seed=at, unit="g") for at, data in enumerate(tables)]
        return np.mean([((each.params["x"] - 1) / each.bse["x"]) ** 2 for each in fits])

    allowed = mean_square_z()
    monkeypatch.setattr("privlm._tight.tuning.MIXED_SLOPE", 0.0)
    assert allowed < 2.5 < mean_square_z()


def test_a_panels_dummies_cost_no_search_for_their_scales(rng):
    spent = fit("y ~ x | g + h", hard_cases.panel(3000, 12, rng), unit="g").privacy.table
    scales = spent["release"].isin(["column centre", "column spread"])
    assert spent["rho"][scales].sum() < 0.06 * spent["rho"].sum()


def test_written_controls_that_are_too_collinear_count_after_screening(rng):
    covered, said = [], []
    for seed in range(20):
        data = hard_cases.nearly_collinear(0.995, 2500, rng)
        data = data.assign(**{f"w{k}": rng.standard_normal(2500) for k in range(60)})
        found = fit(f"{hard_cases.ALL_CONTROLS} + .", data, seed=seed, terms=["x"])
        covered.append(abs(found.params["x"] - 1) < 1.96 * found.bse["x"])
        said.append(says_collinear(found))
    assert np.mean(covered) >= 0.8
    assert np.mean(said) > 0.5


@pytest.mark.parametrize(
    "extra",
    [lambda data: data["z"], lambda data: 0 * data["z"], lambda data: data.index < 15],
    ids=["a duplicate that the budget can show to be one", "a constant", "a rare level"],
)
def test_a_harmless_flat_direction_leaves_other_terms_alone(rng, extra):
    data = hard_cases.plain(rng)
    data["w"] = extra(data)
    fits = [fit("y ~ x + z + w", data, seed=seed) for seed in range(9)]
    assert np.median([each.bse["x"] for each in fits]) < 2 / np.sqrt(len(data))
    assert sum(map(says_collinear, fits)) <= 2
