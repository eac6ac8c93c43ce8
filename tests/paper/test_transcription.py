"""Given the same noise, each algorithm returns what its printed formulas return."""

from dataclasses import replace

import numpy as np
import pytest
from paper import transcription
from privlm import LinearModel, paper
from privlm._data import rows_from
from privlm._data.split import Partition
from privlm._privacy.accounting import allowance_for
from privlm._privacy.gate import Gate
from privlm._privacy.noise import SeededNoise
from privlm._queries.confidential import Confidential
from privlm._queries.paper import regression_step
from privlm._queries.paper_rows import Coordinates
from privlm.paper import Paper
from privlm.paper._planner import Planner
from privlm.paper._plans import Share
from scipy.stats import norm

# At this budget the ledger accepts the printed scales. R, c_x and C are small enough to bind.
N, P, EPSILON, DELTA = 90_000, 12, 2.0, 1e-5
CONSTANTS = Paper(K=3, T=3, step=0.7, R=1.8, c_x=1.5, C=1.3, c_B=0.002)

pytestmark = pytest.mark.filterwarnings("ignore::privlm.PrivlmWarning")


class Draws:
    """The stream of unit noise that a seed gives, for the transcription to scale by itself."""

    def __init__(self, seed):
        self._noise = SeededNoise(seed)

    def laplace(self, size):
        return self._noise.laplace(np.zeros(size))

    def gaussian(self, size):
        return self._noise.gaussian(np.zeros(size))

    def split(self, n, parts):
        sizes = [len(part) for part in np.array_split(np.arange(n), parts)]
        labels = Partition(n, sizes, self._noise.public_seed()).stretch(0, n).labels()
        return [np.flatnonzero(labels == part) for part in range(parts)]


@pytest.fixture(scope="module")
def rows():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((N, P))
    X[:, 1] = 0.4 * X[:, 0] + 0.9 * X[:, 1]
    return X, X[:, :5] @ [0.9, -0.7, 0.5, 0.4, 0.3] + 0.7 * rng.standard_normal(N)


@pytest.fixture(scope="module")
def model(rows):
    return LinearModel(rows[1], rows[0], intercept=False, standardized=True)


def handle(rows, seed):
    gate = Gate.open(allowance_for(EPSILON, DELTA, False), N, N, seed)
    units = Coordinates(False, np.zeros(P + 1), np.ones(P + 1), CONSTANTS.R, CONSTANTS.c_x)
    return Confidential(rows_from(rows[1], rows[0]), gate), units


def agree(ours, printed):
    """The gate widens each scale by a few parts in a million, for rounding."""
    np.testing.assert_allclose(ours, printed, rtol=5e-5, atol=1e-5)


@pytest.mark.parametrize("epsilon", [0.003, 0.1])
def test_peeling(rows, epsilon):
    (X, y), c = rows, CONSTANTS
    data, units = handle(rows, 1)
    ours = paper.peel(regression_step(data, units, np.zeros(P), 1.0), 4, Share(epsilon, DELTA))
    vector = np.clip(y, -c.R, c.R) @ np.clip(X, -c.c_x, c.c_x) / N
    agree(ours, transcription.peel(vector, 4, epsilon, DELTA, 4 * c.R * c.c_x / N, Draws(1)))


def test_regression_at_a_given_sparsity(rows, model):
    ours = model.estimate(EPSILON, DELTA, sparsity=3, method=CONSTANTS, seed=2)
    draws = Draws(2)
    folds, each = draws.split(N, 3), (EPSILON / 3, DELTA / 3)
    printed = transcription.regression_at(*rows, folds, np.zeros(P), 3, *each, CONSTANTS, draws)
    agree(ours.params, printed)


@pytest.mark.parametrize(("c_B", "C"), [(0.002, 1.3), (0.002, 0.8), (0.3, 1.3)])
def test_regression_with_dp_bic(rows, model, c_B, C):
    constants = replace(CONSTANTS, c_B=c_B, C=C)
    ours = model.estimate(EPSILON, DELTA, method=constants, seed=3)
    beta, criteria = transcription.algorithm_2(*rows, EPSILON, DELTA, constants, Draws(3))
    agree(ours.params, beta)
    agree(np.add(ours._fit.path.loss, ours._fit.path.penalty), criteria)


def precision_plan():
    allowance = allowance_for(EPSILON, DELTA, False)
    return Planner(CONSTANTS, N, P, False, allowance).intervals(N, allowance.rho, 1).precision


def test_precision_column_at_a_given_sparsity(rows):
    data, units = handle(rows, 4)
    plan = replace(precision_plan(), sparsities=(2,), scored=False)
    e_1 = np.eye(P)[1]
    ours = paper.precision_column_at(data.split(plan.folds), units, plan, 2, np.zeros(P), e_1)
    draws, each = Draws(4), (EPSILON / 4 / 3, DELTA / 4 / 3)
    folds = draws.split(N, 3)
    agree(
        ours, transcription.algorithm_6(rows[0], folds, 1, np.zeros(P), 2, *each, CONSTANTS, draws)
    )


def test_precision_column_with_dp_bic(rows):
    data, units = handle(rows, 5)
    plan = precision_plan()
    ours = paper.precision_column(data, data.split(plan.folds), units, plan, np.eye(P)[1])
    draws = Draws(5)
    folds = draws.split(N, 3)
    w, criteria = transcription.algorithm_3(
        rows[0], folds, 1, EPSILON / 4, DELTA / 4, CONSTANTS, draws
    )
    agree(ours.vector, w)
    agree(np.add(ours.path.loss, ours.path.penalty), criteria)


@pytest.mark.parametrize("correction", [True, False])
@pytest.mark.parametrize(
    ("terms", "shares"), [([2], (0.25, 0.25, 0.25, 0.25)), ([3, 0], (0.2, 0.6, 0.15, 0.05))]
)
def test_interval(rows, model, terms, shares, correction):
    constants = replace(CONSTANTS, K=1, T=2, R=2.5, C=3, shares=shares, correction=correction)
    fit = model.fit(8, DELTA, terms=terms, method=constants, seed=6)
    estimates, naive, V_c, sigma2 = transcription.algorithm_4(
        *rows, terms, 8, DELTA, constants, Draws(6)
    )
    names = [f"x{j}" for j in terms]
    margin = norm.ppf(0.95) * np.sqrt(naive + V_c * correction)
    np.testing.assert_allclose(fit.params[names], estimates, atol=1e-6)
    np.testing.assert_allclose(fit.conf_int(0.1)[1][names] - estimates, margin, rtol=1e-4)
    agree(fit.scale, sigma2)


@pytest.mark.parametrize(
    ("name", "f"),
    [
        ("sum", lambda u, v: u + v),
        ("product", lambda u, v: u * v),
        ("min", lambda *uv: 2 * min(uv)),
    ],
)
@pytest.mark.parametrize("seed", [7, 8, 9])
def test_fdr_control(rows, model, name, f, seed):
    constants = replace(CONSTANTS, T=1, c_B=0)
    ours = model.select(EPSILON, DELTA, 0.1, f=name, method=constants, seed=seed)._selection
    A, second, M, selected = transcription.algorithm_5(
        *rows, EPSILON, DELTA, 0.1, f, constants, Draws(seed)
    )
    assert ours.columns == tuple(A)
    agree(ours.estimate, second)
    agree(ours.statistic, M)
    assert ours.selected == tuple(selected)
