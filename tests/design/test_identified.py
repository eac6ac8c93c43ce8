"""Models that stay identified when a baseline is empty or the formula repeats itself."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import privlm
import pytest
from design.frames import matrix, realized, survey
from privlm._api.baselines import moved_baselines
from privlm._design import design_from_formula
from privlm._privacy.accounting import allowance_for
from privlm._privacy.gate import Gate

EFFECTS = {"a": 9.0, "b": 0.0, "c": 1.0, "d": 3.0}


def study(shares=(0, 1, 1, 1), n=5000, ordered=False):
    rng = np.random.default_rng(0)
    counts = np.round(np.array(shares) / sum(shares) * n).astype(int)
    g = rng.permutation(np.repeat(list(EFFECTS), counts))
    h = rng.choice(["f", "m"], len(g))
    y = pd.Series(g).map(EFFECTS) + (h == "m") + rng.normal(size=len(g))
    return pd.DataFrame({"y": y, "g": pd.Categorical(g, list(EFFECTS), ordered), "h": h})


def opened(n, seed):
    return Gate.open(allowance_for(1.0, 1e-6, False), n, 20, seed)


@pytest.mark.parametrize("ordered", [False, True])
def test_an_empty_baseline_gives_way(ordered, tmp_path):
    fit = privlm.LinearModel.from_formula("y ~ g", study(ordered=ordered)).fit(1, seed=0)
    for name, truth in {"Intercept": 0.5, "g[T.c]": 1, "g[T.d]": 3}.items():
        assert abs(fit.params[name] - truth) < 4 * fit.bse[name] < 1
    assert "'b'" in str(fit.summary())
    fit.save(tmp_path / "fit.json")
    predicted = privlm.load(tmp_path / "fit.json").predict({"g": ["b", "c", "d"]})
    np.testing.assert_allclose(predicted, [0.5, 1.5, 3.5], atol=0.3)


@pytest.mark.parametrize(
    ("lacking", "dtype", "container"),
    [("y", "category", "pandas"), ("x", "str", "dask"), ("h", "category", "y and X")],
)
def test_a_baseline_without_complete_rows_gives_way(lacking, dtype, container):
    data = study((1, 1, 1, 1)).astype({"g": dtype}).assign(x=np.linspace(0, 1, 5000))
    data[lacking] = data[lacking].where(data["g"] != "a")
    if container == "y and X":
        model = privlm.LinearModel(data["y"], data.drop(columns="y"))
    else:
        data = dd.from_pandas(data, npartitions=2) if container == "dask" else data
        model = privlm.LinearModel.from_formula("y ~ g + h + x", data)
    fit = model.fit(1, terms="all", seed=0)
    assert abs(fit.params["g[T.d]"] - 3) < 4 * fit.bse["g[T.d]"] < 1


def test_a_term_that_became_the_baseline_is_still_answered():
    fit = privlm.LinearModel.from_formula("y ~ g", study()).fit(1, terms=["g[T.b]"], seed=0)
    assert list(fit.params.index) == ["g[T.a]"]


@pytest.mark.parametrize(
    ("shares", "n", "least_moved", "most_moved", "most_share"),
    [
        ((0, 1, 1, 1), 5000, 96, 100, 0.04),
        ((0.015, 0.385, 0.3, 0.3), 8000, 0, 4, 0.04),
        ((1, 1, 1, 1), 5000, 0, 0, 0.0026),
    ],
)
def test_only_an_empty_baseline_moves_and_cheaply(shares, n, least_moved, most_moved, most_share):
    design = design_from_formula("y ~ g", study(shares, n))
    moves = []
    for seed in range(100):
        gate = opened(n, seed)
        moves += moved_baselines(design, gate).values()
        assert gate.remaining > (1 - most_share) * gate.allowance.rho
    assert least_moved <= len(moves) <= most_moved
    assert set(moves) <= {"b"}


def test_two_levels_cost_nothing():
    gate = opened(60, 0)
    assert moved_baselines(design_from_formula("y ~ h * b + x:g", survey()), gate) == {}
    assert gate.privacy().releases == ()


@pytest.mark.parametrize("shares", [(1, 1, 1, 1), (1, 1, 1, 0)])
def test_cell_means_with_an_intercept(shares):
    data = study(shares)
    fit = privlm.LinearModel.from_formula("y ~ g:h", data).fit(4, terms="all", seed=0)
    assert fit.bse[[name for name in fit.bse.index if "[d]" not in name]].max() < 0.5
    assert "already span" in str(fit.summary())
    predicted = fit.predict({"g": ["a", "c"], "h": ["f", "m"]})
    np.testing.assert_allclose(predicted, [9, 2], atol=0.4)


@pytest.mark.parametrize(
    ("formula", "p"),
    [
        ("y ~ x + g + relevel(g, 't') + I(x)", 3),
        ("y ~ region + C(region) + x + x:I(x)", 4),
        ("y ~ x + poly(x, 2, raw=True) + I(x**2) + I(x**3) + I(z**2)", 4),
        ("y ~ I(x**2) + I(x**2):g:h", 6),
        ("y ~ bs(x, knots=[5], lower_bound=0, upper_bound=10, include_intercept=True)", 4),
        ("y ~ h * ns(x, knots=[5], lower_bound=0, upper_bound=10, include_intercept=True)", 5),
    ],
)
def test_a_variable_written_twice_has_its_columns_once(formula, p):
    X = matrix(realized(formula, survey()))
    assert X.shape[1] == p == np.linalg.matrix_rank(X - X.mean(axis=0))
