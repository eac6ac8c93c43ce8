"""Sensitivities under attack, the replay check, and the ledger."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from privlm import LinearModel
from privlm._audit import audit, check_neighbours
from privlm._data import rows_from
from privlm._privacy.accounting import allowance_for
from privlm._privacy.gate import Gate
from privlm._privacy.ledger import Ledger
from privlm._queries import paper as queries
from privlm._queries.confidential import Confidential
from privlm._queries.paper_rows import Coordinates
from privlm.paper import Paper, _sparse

pytestmark = pytest.mark.filterwarnings("ignore::privlm.PrivlmWarning")

BETA, W = np.array([0.8, -0.5, 0.0, 0.3]), np.array([1.5, 0.5, 0.0, -0.2])


def ask_everything(table, units):
    gate = Gate.open(allowance_for(1e6, 1e-6, False), len(table), len(table), 0)
    data = Confidential(rows_from(table[:, -1], table[:, :-1]), gate)
    beta, w = BETA[: units.size], W[: units.size]
    for step in [
        queries.regression_step(data, units, beta, 0.5),
        queries.precision_step(data, units, w, np.eye(units.size)[0], [1], 0.5),
    ]:
        step.largest(2, 1.0)
        step.entries(range(units.size), 1.0)
    queries.regression_loss(data, units, beta, 1.0)
    queries.precision_loss(data, units, w, [1], 1.0)
    queries.debiasing_term(data, units, beta, w, 1.0)
    queries.squared_residuals(data, units, beta, 1.0)
    queries.squared_residuals(data, units, beta, 1.0, clip=True)
    queries.response_moments(data, units, beta, 1.0)
    queries.response_tail(data, units, np.array([1.5, 1e12]), 1.0)
    queries.gram(data, units, [0, 1], 1.0)
    queries.cross(data, units, [0, 1], 1.0)


@pytest.mark.parametrize(
    ("intercept", "spread", "c_x"), [(False, 1.0, 2.0), (True, 1e-3, 2.0), (True, 1.0, 0.5)]
)
def test_extreme_rows_reach_each_sensitivity_and_never_pass_it(intercept, spread, c_x):
    units = Coordinates(intercept, np.zeros(4), np.array([1, spread, 1, 1.0]), 1.5, c_x)
    base = np.random.default_rng(0).standard_normal((5, 4))
    corners = [(a, b, a, y) for a, b, y in itertools.product([-1e308, 1e308], repeat=3)]
    odd = [(0, 0, 0, 0), (np.nan, 1, 1, 1e9), (1e9, -np.inf, 1, 1), (1e9, 1e9, np.nan, np.nan)]
    corners += [(1e3, 1e9, 0, 1e9)]  # x'w and x'β have opposite signs
    farthest = {}
    for one, other in itertools.combinations([*corners, *odd], 2):
        tables = np.vstack([base, one]), np.vstack([base, other])
        found = check_neighbours(lambda table: ask_everything(table, units), *tables)
        assert found.error is None
        assert found.passed, found.violations
        farthest = {label: max(move, farthest.get(label, 0)) for label, move in found.moves.items()}
    assert len(farthest) == 10
    if not intercept:
        # Only the upper triangle of X'X is released, so its bound has some slack.
        assert farthest.pop("least squares: X'X") > 0.7
        assert min(farthest.values()) > 0.99, farthest


def made_up(n=400):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.normal(3, 2, (n, 5)), columns=list("abcde"))
    frame["y"] = frame.a - frame.b + rng.standard_normal(n)
    frame["group"] = rng.choice(["north", "south"], n)
    frame.loc[::17, "c"] = np.nan
    return frame


@pytest.mark.parametrize(
    ("analysis", "options"),
    [
        ("estimate", {}),
        ("estimate", {"sparsity": 2, "standardized": True}),
        ("fit", {"terms": ["Intercept", "a"], "bounds": {"a": (-5, 10)}}),
        ("fit", {"terms": "select", "standardized": True}),
        ("select", {"rule": "mirror"}),
        ("select", {"rule": "bh", "standardized": True}),
    ],
)
def test_replay_finds_no_leak(analysis, options):
    method = Paper(K=2, T=2)
    report = audit("y ~ .", made_up(), analysis, pairs=10, epsilon=5000, method=method, **options)
    assert report.passed, report


def estimate_on(table):
    model = LinearModel(table[:, -1], table[:, :-1], intercept=False, standardized=True)
    return model.estimate(1, 1e-5, method=Paper(K=0, T=2, step=4, R=3, c_x=3))


def test_replay_catches_parameter_clipping(monkeypatch):
    """The printed step divides each estimate by max_i |x_i'β| / R, read from the raw rows."""
    table = np.clip(np.random.default_rng(2).standard_normal((2000, 21)), -2, 2)
    neighbour = table.copy()
    neighbour[0] = 3.0
    without_the_step = _sparse.sparse_regression_at

    def as_printed(folds, units, plan, sparsity, beta):
        beta = without_the_step(folds, units, plan, sparsity, beta)
        products = []

        def read(block):
            products.append(np.abs(block @ beta).max())
            return np.zeros(1)

        for fold in folds:
            fold.rows.total(read, range(fold.p))
        return beta / max(max(products) / units.R, 1)

    assert check_neighbours(estimate_on, table, neighbour).passed
    monkeypatch.setattr(_sparse, "sparse_regression_at", as_printed)
    caught = check_neighbours(estimate_on, table, neighbour)
    assert caught.error is None
    assert any("bypassed the noise" in violation for violation in caught.violations)


def spent(result):
    return Ledger(result.privacy.releases).spent() / result.privacy.rho


@pytest.mark.parametrize(("epsilon", "raised"), [(0.5, False), (4, False), (300, True)])
def test_scales_are_raised_together_and_only_to_fit_the_budget(epsilon, raised):
    n, delta, K, T, R, c_x = 1000, 1e-4, 4, 2, 2.0, 3.0
    table = np.random.default_rng(3).standard_normal((n, 21))
    model = LinearModel(table[:, -1], table[:, :-1], intercept=False, standardized=True)
    result = model.estimate(epsilon, delta, method=Paper(K, T, 1.0, R, c_x), seed=0)
    root = math.sqrt(3 * math.log(T * (K + 1) / delta))
    peeling = 4 * R * c_x / (n / T) * 2 * root * T * (K + 2) / epsilon
    printed = [peeling * 2 ** (k / 2) for k in range(K + 1) for _ in range(2 * T)]
    printed += [2 * (2 * R) ** 2 * (K + 2) / epsilon] * (K + 1)
    ratios = result.privacy.table["scale"] / printed
    assert ratios.to_numpy() == pytest.approx(ratios[0])
    if raised:
        assert ratios[0] > 1.5
        assert spent(result) == pytest.approx(1, abs=1e-4)
        assert "noise scales were multiplied" in " ".join(str(result.summary()).split())
    else:
        assert ratios[0] == pytest.approx(1)
        assert spent(result) < 1


@settings(max_examples=120, deadline=None, derandomize=True)
@given(
    n=st.sampled_from([2, 3, 7, 200]),
    p=st.sampled_from([0, 1, 2, 5]),
    epsilon=st.sampled_from([1e-4, 0.01, 1, 30, 1e4, 1e9]),
    delta=st.sampled_from([None, 1e-100, 0.99]),
    intercept=st.booleans(),
    standardized=st.booleans(),
    call=st.sampled_from(["estimate", "sparsity", "all", "select", "mirror", "bh"]),
    method=st.sampled_from(
        [
            Paper(),
            Paper(K=0, T=1, step=4, R=1e-12, c_x=1e-12, C=1e12, c_B=0),
            Paper(K=6, step=1e12, R=1e12, c_x=1e12, shares=(0.997, 0.001, 0.001, 0.001)),
        ]
    ),
)
def test_no_size_or_budget_overspends(n, p, epsilon, delta, intercept, standardized, call, method):
    rng = np.random.default_rng(4)
    frame = pd.DataFrame(rng.standard_normal((n, p + 1)), columns=list("yabcde")[: p + 1])
    formula = "y ~ 1" if not p else "y ~ ." if intercept else "y ~ . - 1"
    model = LinearModel.from_formula(formula, frame, standardized=standardized)
    options = {"method": method, "seed": 0}
    if call in ("estimate", "sparsity"):
        sparsity = p if call == "sparsity" and p else None
        result = model.estimate(epsilon, delta, sparsity, **options)
        assert np.isfinite(result.params).all()
    elif call in ("all", "select"):
        result = model.fit(epsilon, delta, call, **options)
        assert np.isfinite(result.params).all()
        assert (result.bse > 0).all()
    else:
        result = model.select(epsilon, delta, rule=call, **options)
    assert 0 < spent(result) <= 1
    assert "paper" in str(result.summary())
