"""The reproduction runs, and its non-private rivals are sound."""

import importlib
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm

pytest.importorskip("sklearn")
pytest.importorskip("tqdm")


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    return lambda name: importlib.import_module(f"benchmarks.{name}")


def test_the_quick_setting_tabulates_every_simulation(benchmark_module, capsys):
    command = benchmark_module("paper.__main__")
    command.main(["--quick", "--runs", "1"])
    printed = capsys.readouterr().out
    sections = printed.split("### ")[1:]
    assert len(sections) == len(command.SIMULATIONS)
    assert all("| paper, defaults |" in section for section in sections)
    assert "soil-erosion data is confidential" in printed


def test_the_tuned_lasso_meets_the_optimality_conditions(benchmark_module):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((300, 500))
    y = X[:, :5].sum(axis=1) + rng.standard_normal(300)
    beta = benchmark_module("rivals").tuned_lasso(X, y)
    pull, active = X.T @ (y - X @ beta), beta != 0
    assert active[:5].all()
    np.testing.assert_allclose(pull[active], np.abs(pull).max() * np.sign(beta[active]), rtol=0.01)


def test_the_debiased_lasso_is_near_least_squares_with_few_columns(benchmark_module):
    rng = np.random.default_rng(1)
    X = benchmark_module("designs").toeplitz(rng, 3000, 10, 0.5) * np.arange(1, 11)
    y = X[:, 0] + 0.1 * X[:, 4] + 5 + rng.standard_normal(3000)
    estimates, errors = benchmark_module("rivals").debiased_lasso(X, y, range(10))
    ols = sm.OLS(y, sm.add_constant(X)).fit()
    assert np.all(np.abs(estimates - ols.params[1:]) < 0.3 * ols.bse[1:])
    np.testing.assert_allclose(errors, ols.bse[1:], rtol=0.1)


def test_data_splitting_controls_the_fdr_with_many_signals(benchmark_module):
    rng, false, found = np.random.default_rng(2), [], []
    for _ in range(30):
        X = rng.standard_normal((800, 400))
        y = 0.4 * X[:, :30].sum(axis=1) + rng.standard_normal(800)
        selected = benchmark_module("rivals").lasso_data_splitting(X, y, 0.1, rng)
        false.append(np.mean(selected >= 30))
        found.append(np.sum(selected < 30))
    assert np.mean(false) < 0.14
    assert np.mean(found) > 28
