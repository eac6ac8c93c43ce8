"""What a budget accepts and refuses, and that what it accepts stays within its total."""

import copy
import math
import pickle
import re
import warnings
from concurrent.futures import ThreadPoolExecutor

import dp_accounting
import numpy as np
import pandas as pd
import privlm
import pytest
from budget.examples import charge, small_model
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from privlm._api import call as _call
from privlm._privacy.ledger import Ledger

pytestmark = pytest.mark.filterwarnings("ignore::privlm.PrivlmWarning")


@pytest.fixture(params=["memory", "file"])
def make(request, tmp_path):
    path = tmp_path / "study.ledger" if request.param == "file" else None
    return lambda epsilon=1, delta=1e-6: privlm.Budget(epsilon, delta, path)


def text_model():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"y": rng.standard_normal(3000), "g": rng.choice(["a", "b"], 3000)})
    return privlm.LinearModel.from_formula("y ~ g", data)


@pytest.mark.parametrize("model", [small_model, text_model])
@pytest.mark.parametrize(("total", "asked"), [(1e-6, None), (1e-9, None), (1e-5, 1e-5)])
def test_one_call_may_spend_it_all(make, model, total, asked):
    budget = make(1, total)
    privacy = model().fit(1, asked, budget=budget).privacy
    assert (privacy.epsilon, privacy.delta, privacy.rho) == (1, total, budget.rho)
    assert (budget.spent_epsilon, budget.remaining_epsilon) == (1, 0)
    with pytest.raises(privlm.BudgetExceededError, match="no more calls"):
        model().fit(1e-4, budget=budget)


def test_the_default_delta_is_kept_under_a_looser_budget(make):
    budget = make(1, 1e-4)
    assert small_model().fit(1, budget=budget).privacy.delta == 1e-6


@pytest.mark.parametrize("spends", [[0.1, 0.9], [0.9, 0.1], [1 / 11] * 11])
@pytest.mark.parametrize("model", [small_model, text_model])
def test_epsilons_that_add_up_to_the_total_are_accepted(make, model, spends):
    budget = make()
    privacies = [model().fit(epsilon, budget=budget).privacy for epsilon in spends]
    assert list(budget.table["rho"]) == [privacy.rho for privacy in privacies]
    assert all(Ledger(privacy.releases).spent() <= privacy.rho for privacy in privacies)
    assert budget.spent_epsilon < sum(spends)


@pytest.mark.parametrize("method", ["tight", "paper"])
def test_every_analysis_is_charged_and_listed(make, method):
    budget, model = make(10), small_model()
    for epsilon, analysis in enumerate([model.fit, model.estimate, model.select], 1):
        analysis(epsilon, method=method, budget=budget)
    table = budget.table
    assert list(table["analysis"]) == ["fit", "estimate", "select"]
    assert list(table["epsilon"]) == [1, 2, 3]
    assert set(table["model"]) == {"y on 2 columns of X"}
    assert table["share"].sum() == pytest.approx(table["rho"].sum() / budget.rho)
    assert (pd.Timestamp.now("UTC") - table["time"] < pd.Timedelta(minutes=5)).all()


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    total=st.floats(-2, 3).map(lambda log: 10**log),
    delta=st.floats(-12, -3).map(lambda log: 10**log),
    calls=st.lists(st.tuples(st.floats(0.05, 0.9), st.floats(0.01, 1), st.booleans()), max_size=6),
)
def test_the_remaining_epsilon_is_exact_and_the_total_holds(total, delta, calls):
    budget = privlm.Budget(total, delta)
    bought = [
        charge(budget, share * budget.remaining_epsilon, part * delta, thresholded)
        for share, part, thresholded in calls
        if budget.remaining_epsilon
    ]
    if last := budget.remaining_epsilon:
        with pytest.raises(privlm.BudgetExceededError):
            charge(budget, last * (1 + 1e-9))
        bought.append(charge(budget, last, thresholded=True))
        assert math.fsum(each.rho for each in bought) == pytest.approx(budget.rho, rel=1e-9)
    assert budget.remaining_epsilon == 0

    # The limits hold in every history, so they are limits fixed in advance.
    assert math.fsum(each.threshold_delta for each in bought) <= 0.1 * delta * (1 + 1e-12)
    assert math.fsum(each.rho for each in bought) <= budget.rho * (1 + 1e-14)
    accountant = dp_accounting.rdp.RdpAccountant(list(1 + np.geomspace(0.011, 1e5, 1000)))
    for each in bought:
        accountant.compose(dp_accounting.ZCDpEvent(each.rho))
    assert accountant.get_epsilon(0.9 * delta) <= total * (1 + 1e-4)


def test_the_figure_in_a_refusal_can_be_copied(make):
    budget = make()
    charge(budget, 0.7)
    with pytest.raises(privlm.BudgetExceededError, match="Nothing was charged") as refusal:
        small_model().fit(0.9, budget=budget)
    [offered] = re.findall(r"up to ([\d.]+)", str(refusal.value))
    assert f"up to {offered}" in repr(budget)
    assert float(offered) == pytest.approx(budget.remaining_epsilon, rel=1e-3)
    small_model().fit(float(offered), budget=budget)
    assert len(budget.table) == 2


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"seed": 0}, privlm.InputError, "seeded run cannot be charged"),
        ({"terms": ["x9"]}, privlm.InputError, "x9"),
        ({"method": "fast"}, privlm.InputError, "method must be"),
        ({"method": privlm.Paper(T=1000), "terms": "all"}, privlm.InputError, "Lower T"),
        ({"epsilon": 1.001}, privlm.BudgetExceededError, "overdraw"),
        ({"delta": 1e-5}, privlm.BudgetExceededError, "whole delta"),
    ],
)
def test_a_refused_call_costs_nothing_and_reads_nothing(make, monkeypatch, options, error, message):
    budget = make()
    monkeypatch.setattr(_call, "settle", lambda *_: pytest.fail("A row was read."))
    with pytest.raises(error, match=message):
        small_model(500).fit(**{"epsilon": 0.5} | options, budget=budget)
    assert budget.table.empty
    assert budget.remaining_epsilon == 1


def test_a_warning_that_is_made_an_error_costs_nothing(make):
    budget = make(1, 0.01)
    with warnings.catch_warnings(action="error"), pytest.raises(privlm.PrivlmWarning):
        small_model().fit(1, 0.01, budget=budget)
    assert budget.table.empty


def test_the_charge_comes_before_the_first_row_and_outlives_a_crash(make, monkeypatch):
    budget = make()

    def crash(*_):
        raise MemoryError(f"{len(budget.table)} charged")

    monkeypatch.setattr(_call, "settle", crash)
    with pytest.raises(MemoryError, match="1 charged"):
        small_model().fit(0.5, budget=budget)
    assert budget.spent_epsilon == pytest.approx(0.5)


def test_a_copy_is_the_same_budget(make):
    budget = make()
    for twin in copy.copy(budget), copy.deepcopy({"held": budget})["held"]:
        charge(twin, 0.1)
    assert len(budget.table) == 2


def test_a_budget_in_memory_cannot_be_pickled():
    with pytest.raises(privlm.InputError, match="Create it with a path"):
        pickle.dumps(privlm.Budget(1, 1e-6))


def test_racing_threads_never_overspend(make):
    budget = make()
    quote = budget._quote(0.2, 1e-6, False)
    with ThreadPoolExecutor(8) as pool:
        attempts = [pool.submit(budget._charge, quote, "fit", "y ~ x") for _ in range(40)]
    errors = [attempt.exception() for attempt in attempts]
    assert errors.count(None) == len(budget.table) == int(budget.rho / quote.rho)
    assert {type(error) for error in errors if error} == {privlm.BudgetExceededError}


def test_the_total_cannot_be_assigned(make):
    with pytest.raises(AttributeError):
        make().epsilon = 100


@pytest.mark.parametrize("calls", [0, 3, 40])
def test_the_plot_shares_out_the_whole_total(calls):
    budget = privlm.Budget(1, 1e-6)
    for _ in range(calls):
        budget._charge(budget._quote(0.1, 1e-6, False), "fit", "y ~ $\\bad{$")
    ax = budget.plot(Figure().subplots())
    ax.figure.draw_without_rendering()
    *spent, left = ax.patches
    assert sum(bar.get_width() for bar in spent) == pytest.approx(budget.table["share"].sum())
    assert left.get_x() + left.get_width() == pytest.approx(1)
