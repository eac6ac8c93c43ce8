"""Wrong arguments, and data of the kinds that have broken similar packages, from end to end."""

import time
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import privlm
import pytest
from privacy.examples import arrays, frame

ANALYSES = ["fit", "estimate", "select"]
NOT_NUMBERS = ["1", True, np.nan, np.inf, -np.inf, [1], np.ones(2), 1j, 10**400, Decimal("NaN")]


@pytest.fixture(scope="module")
def model():
    return privlm.LinearModel(*arrays(4000))


@pytest.fixture
def refused(model):
    def check(analysis, message, **options):
        budget = None if "seed" in options else privlm.Budget(9, 1e-6)
        with pytest.raises(privlm.InputError, match=message):
            getattr(model, analysis)(**{"epsilon": 1, "budget": budget} | options)
        assert budget is None or budget.table.empty

    return check


@pytest.mark.parametrize("analysis", ANALYSES)
def test_wrong_arguments_of_every_analysis(refused, analysis):
    for value in [*NOT_NUMBERS, None, 0, -1, 1e-9, 1e10]:
        refused(analysis, "epsilon must be a positive number", epsilon=value)
    for value in [*NOT_NUMBERS, 0, -1e-6, 1, 1e-200]:
        refused(analysis, "delta must be a number above 0 and below 1", delta=value)
    for value in [*NOT_NUMBERS[:-2], -1, 0.5, np.random.default_rng(0)]:
        refused(analysis, "seed must be a whole number", seed=value)
    for value in ["Tight", None, ["tight"], privlm.Paper]:
        refused(analysis, 'method must be "tight", "paper"', method=value)
    for value in [1.0, "study.ledger", (1, 1e-6), privlm.Budget]:
        refused(analysis, r"budget must be made by privlm\.Budget", budget=value)


@pytest.mark.parametrize(
    ("beside", "cure"), [({"unit": ["a", "b"]}, "join them"), ({"subset": range(9)}, "positions")]
)
def test_a_list_of_names_or_positions_is_told_from_a_short_column(beside, cure):
    with pytest.raises(privlm.InputError, match=cure):
        privlm.LinearModel(*arrays(400), **beside)


def test_wrong_arguments_of_select(refused):
    for value in [*NOT_NUMBERS, None, 0, 1, 10, -0.1]:
        refused("select", "fdr must be .* write 0.1", fdr=value)
    for value in ["BH", 1, ["bh"]]:
        refused("select", 'rule must be one of "bh"', rule=value)
    refused("select", "f must be one of", f="max")


def test_wrong_sparsity(refused):
    for value in [*NOT_NUMBERS, 0, -1, 1.5, 5]:
        refused("estimate", "sparsity must be a whole number from 1 to 4", sparsity=value)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("al", "Did you mean 'all'"),
        ("x1", r"write \['x1'\]"),
        (["x11"], "'x11'.*Did you mean 'x1'"),
        ([4], "4"),
        ([-1], "-1"),
        ([], "terms"),
        ([0.5], "it holds 0.5"),
        ([True, False], "it holds True"),
        (None, "terms must be"),
        (1, "terms must be"),
        (np.array(1), "terms must be"),
        ({"x1"}, "terms must be"),
    ],
    ids=str,
)
def test_wrong_terms(refused, terms, message):
    refused("fit", message, terms=terms)


def test_a_wrong_total_is_refused_before_a_ledger_is_made(tmp_path):
    for value in [*NOT_NUMBERS, None, 0, -1]:
        for total in (value, 1e-6), (1, value):
            with pytest.raises(privlm.InputError, match=r"(epsilon|delta) must be"):
                privlm.Budget(*total, tmp_path / "ledger")
    assert not list(tmp_path.iterdir())


def test_numbers_may_come_in_any_real_type(model):
    plain = model.fit(2, 2**-20, [0, 1], seed=3)
    for other in (
        model.fit(np.float32(2), Fraction(1, 2**20), np.arange(2), seed=3.0),
        model.fit(np.int8(2), np.float32(2**-20), pd.Index(["x0", "x1"]), seed=np.uint8(3)),
    ):
        assert other.params.equals(plain.params)


def test_one_row_is_refused():
    with pytest.raises(privlm.InputError, match="at least 2 rows"):
        privlm.LinearModel(np.ones(1), np.ones((1, 1))).fit(1)


def test_a_delta_that_would_allow_publishing_rows_is_warned_of(model):
    with pytest.warns(privlm.PrivlmWarning, match="more than 1/n") as caught:
        model.fit(4, 0.01, seed=0)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("method", ["tight", "paper"])
@pytest.mark.parametrize("analysis", ANALYSES)
def test_a_hopeless_budget_is_warned_of_from_public_facts(analysis, method):
    y, X = arrays(400, 10)
    messages = []
    for predictors in X, np.full_like(X, np.nan):
        with pytest.warns(privlm.PrivlmWarning, match="noise") as caught:
            getattr(privlm.LinearModel(y, predictors), analysis)(0.1, method=method, seed=0)
        assert caught[0].filename == __file__
        messages.append([str(warning.message) for warning in caught])
    assert messages[0] == messages[1]


def test_an_ample_budget_and_missing_values_are_not_warned_of():
    y, X = arrays(4000)
    X[::50, 0], y[::70] = np.nan, np.inf
    with warnings.catch_warnings(action="error"):
        fit = privlm.LinearModel(y, X).fit(4, seed=0)
    assert abs(fit.params["x0"] - 1) < 4 * fit.bse["x0"] < 0.2


@pytest.mark.parametrize("method", ["tight", "paper"])
def test_too_many_terms_are_refused_quickly(method):
    wide = privlm.LinearModel(np.zeros(30_000), np.broadcast_to(0.0, (30_000, 20_000)))
    started = time.process_time()
    with pytest.raises(privlm.InputError, match=r"at most \d+"):
        wide.fit(1, terms="all", method=method)
    assert time.process_time() - started < 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": {"aeg": (0, 99)}}, "'aeg'.*Did you mean 'age'"),
        ({"levels": {"regoin": ["north", "south"]}}, "'regoin'.*Did you mean 'region'"),
    ],
)
def test_a_misspelt_name_gets_its_nearest_match(options, message):
    with pytest.raises(privlm.InputError, match=message):
        privlm.LinearModel.from_formula("y ~ .", frame(), **options)


@pytest.mark.parametrize("p", [1, 2, 3])
@pytest.mark.parametrize("pair", [(0, 100), (-100, 0), (5, 5)])
def test_awkward_bounds_keep_the_noise_and_honest_intervals(pair, p):
    rng = np.random.default_rng(p)
    X = rng.standard_normal((5000, p))
    X[:, -1] = rng.uniform(*pair, 5000)
    y = 0.05 * X[:, -1] + rng.standard_normal(5000)
    last = f"x{p - 1}"
    bounded = privlm.LinearModel(y, X, bounds={last: pair})
    fit, again = (bounded.fit(2, seed=seed) for seed in (0, 1))
    assert (fit.privacy.table[["sensitivity", "scale"]] > 0).all(axis=None)
    assert not fit.params.equals(again.params)
    assert abs(fit.params[last] - 0.05) < 4 * fit.bse[last]
    assert np.isfinite(fit.bse[last]) == (pair[0] < pair[1])


@pytest.mark.parametrize("standardized", [False, True])
@pytest.mark.parametrize("epsilon", [1, 4, 1000])
@pytest.mark.parametrize("column", ["constant", "zero", "duplicate"])
def test_an_interval_admits_that_a_column_is_not_identified(column, epsilon, standardized):
    y, X = arrays(5000, 3)
    X[:, 2] = {"constant": 1.0, "zero": 0.0, "duplicate": X[:, 0]}[column]
    model = privlm.LinearModel(y, X, standardized=standardized)
    fits = [model.fit(epsilon, seed=seed) for seed in range(20)]
    # Any coefficient fits these rows equally well. A column of its own has an error of 0.02.
    # Noise passes for variation in one to three fits of a hundred.
    assert sum(fit.bse["x2"] > 1 for fit in fits) >= 18
    assert all(abs(fit.params["x1"] - 1) < 4 * fit.bse["x1"] < 0.5 for fit in fits)


def test_an_unseen_level_never_predicts_as_the_baseline():
    data = frame(6000).iloc[600:]
    fit = privlm.LinearModel.from_formula("y ~ region", data).fit(4, seed=0)
    with pytest.raises(privlm.InputError, match="west"):
        fit.predict(pd.DataFrame({"region": ["west"]}))


def test_a_rare_level_is_never_named():
    fit = privlm.LinearModel.from_formula("y ~ region", frame(6000)).fit(4, seed=0)
    assert "region[T.south]" in fit.params
    assert "village" not in str(fit.summary())


def test_a_dot_over_20000_columns_selects():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(3, size=(300, 20_000), dtype=np.int8)).add_prefix("g")
    data = pd.concat([data, (data["g7"] + 0.1 * rng.standard_normal(300)).rename("y")], axis=1)
    assert "g7" in privlm.LinearModel.from_formula("y ~ .", data).select(1000, seed=0).selected
