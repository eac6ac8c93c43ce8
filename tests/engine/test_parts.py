"""The engine's pieces against plain oracles."""

import math

import numpy as np
import privlm
import pytest
from privlm._base.schema import Schema
from privlm._methods.cutoffs import bh_cutoff, mirror_cutoff
from privlm._methods.locate import Location
from privlm._privacy.gate import Noisy
from privlm._queries.rowwise import Scaling, Score, Weighting
from privlm._tight import tuning
from privlm._tight.bic import choose_support
from privlm._tight.frame import Frame
from privlm._tight.newton import Equation
from privlm._tight.spectrum import denoise
from privlm._tight.whiten import slope_of_scores
from scipy.stats import norm
from statsmodels.stats.multitest import multipletests


@pytest.mark.parametrize("seed", range(10))
def test_bh_agrees_with_statsmodels(seed):
    z = np.random.default_rng(seed).normal(seed / 5, 1.5, 30)
    expected = multipletests(norm.sf(z), 0.1, "fdr_bh")[0]
    assert np.array_equal(z > bh_cutoff(z, 0.1), expected)


def test_mirror_cutoffs_count_the_negative_side():
    statistics = np.array([*range(3, 13), -2.0, 1.0, -1.5])
    assert mirror_cutoff(statistics, 0.1, plus=False) == 1.5
    assert mirror_cutoff(statistics, 0.1, plus=True) == 2.0
    assert mirror_cutoff(statistics[1:], 0.1, plus=True) == math.inf


def exact_frame(X, y):
    t = np.column_stack([np.ones(len(y)), X])
    scaling = Scaling(tuple(range(X.shape[1])), True, np.zeros(t.shape[1]), np.ones(t.shape[1]))
    whitening = np.linalg.inv(np.linalg.cholesky(t.T @ t / len(y))).T
    return Frame(scaling, Location(0, 1), whitening, np.linalg.lstsq(t, y)[0], 1.0, 1.0, error=0.0)


def test_dropping_columns_agrees_with_refitting():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((500, 5)) + rng.standard_normal((500, 1))
    y = X[:, 1] - X[:, 3] + rng.standard_normal(500)
    full, small = exact_frame(X, y), exact_frame(X[:, [1, 3]], y)
    assert full.restricted([1, 3]).coefficients == pytest.approx(small.coefficients)

    support, path = choose_support(full, Schema("y", tuple("abcde"), tuple("abcde")), 500, None)
    fitted = X[:, [1, 3]] @ small.coefficients[1:] + small.coefficients[0]
    gap = fitted - X @ full.coefficients[1:] - full.coefficients[0]
    assert support == (1, 3)
    assert path.loss[2] == pytest.approx(gap @ gap)


def test_denoising_helps_and_keeps_a_null_direction_unresolved():
    truth = np.diag([0.0, *np.ones(28), 3.0])
    noise = np.random.default_rng(0).normal(0, 0.04, (30, 30))
    spectrum = denoise(truth + (noise + noise.T) / 2, 0.04)
    assert np.linalg.norm(spectrum.matrix(0.0) - truth) < np.linalg.norm(noise + noise.T) / 4
    assert list(spectrum.resolved) == [False] + [True] * 29


def test_plan_inverts_its_own_forecast():
    plan = privlm.plan(8000, 5, 0.5, precision=0.03)
    assert plan.half_width > 0.03
    assert privlm.plan(8000, 5, plan.epsilon_needed).half_width == pytest.approx(0.03, rel=0.01)
    assert privlm.plan(plan.n_needed, 5, 0.5).half_width == pytest.approx(0.03, rel=0.01)
    assert privlm.plan(100, 5, 1, precision=0.03).epsilon_needed == math.inf


@pytest.mark.parametrize(
    "wrong", [{"n": 1}, {"p": 0}, {"epsilon": 0}, {"terms": 6}, {"precision": -1}], ids=str
)
def test_plan_names_a_wrong_argument(wrong):
    with pytest.raises(privlm.InputError, match=f"^{next(iter(wrong))} must be"):
        privlm.plan(**{"n": 1000, "p": 5, "epsilon": 1} | wrong)


def test_a_plan_counts_units_and_not_rows():
    by_unit = privlm.plan(20_000, 3, 1, units=2000, precision=0.05)
    by_row = privlm.plan(2000, 3, 1, precision=0.05)
    assert (by_unit.inflation, by_unit.half_width) == (by_row.inflation, by_row.half_width)
    assert by_unit.n_needed == 10 * by_row.n_needed
    with pytest.raises(privlm.InputError, match="units must be"):
        privlm.plan(1000, 3, 1, units=2000)


@pytest.mark.parametrize(("family", "mean"), [("binomial", 0.3), ("poisson", 2.0)])
def test_a_plan_for_a_glm_is_within_a_quarter_of_simulation(family, mean):
    rng = np.random.default_rng(0)
    y = rng.poisson(mean, 6000) if family == "poisson" else rng.random(6000) < mean
    model = privlm.GLM(y, rng.standard_normal((6000, 3)), family)
    simulated = 1.96 * np.median([model.fit(1, seed=seed).bse[1:] for seed in range(10)])
    planned = privlm.plan(6000, 3, 1, family=family, mean=mean).half_width
    assert planned == pytest.approx(simulated, rel=0.25)
    with pytest.raises(privlm.InputError, match="mean must be"):
        privlm.plan(6000, 3, 1, family=family)


def test_scores_with_a_wider_radius_have_the_slope_of_their_own_weights():
    rows = np.random.default_rng(0).normal(size=(200_000, 4))
    narrow = Weighting(Scaling((), False, np.zeros(1), np.ones(1)), np.eye(4), np.zeros(4), 2.0)
    wide = narrow.widened(2.0)
    gram, slope = (
        rows.T * each.weights((rows**2).sum(axis=1)) @ rows / len(rows) for each in (narrow, wide)
    )
    found = slope_of_scores(Noisy(gram, 1e-9), narrow, wide, 1.0).spectrum.values
    assert found == pytest.approx(np.linalg.eigvalsh(slope), rel=0.01)


@pytest.mark.parametrize("size", [1, 2, 4])
def test_the_predictors_of_clipped_units_are_as_long_as_the_slope_allows_for(size):
    rng = np.random.default_rng(0)
    squares, residuals = rng.chisquare(size, 200_000), rng.normal(size=200_000)
    longest = np.argsort(squares * residuals**2)[-3000:]
    assert tuning.CLIPPED_SQUARE < squares[longest].mean() - size < 5


def test_favouring_terms_keeps_the_equation_and_lowers_their_noise():
    """Two collinear terms both lean on one whitened direction, which deserves least noise."""
    correlations = np.eye(6)
    correlations[0, 1] = correlations[1, 0] = 0.98
    root = np.linalg.inv(np.linalg.cholesky(correlations)).T
    even = Equation(Score(None, root, np.zeros(6)), np.eye(6), root, np.eye(6))
    favoured = even.favouring(np.eye(6)[:3] * [[1e200], [1], [1e-200]])
    assert favoured.score.directions @ favoured.unsqueeze.T == pytest.approx(root)
    # A Gaussian row's score is as long as before, so the limit and its noise are too.
    directions = favoured.score.directions
    assert np.trace(directions.T @ correlations @ directions) == pytest.approx(6)
    ratios = np.diag(favoured.noise(1.0)) / np.diag(even.noise(1.0))
    assert ratios[:3].max() < 0.8
    assert ratios.max() < 2
