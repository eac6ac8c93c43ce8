"""Costs against OpenDP's privacy maps, and (ε, δ) against OpenDP and Google's dp_accounting."""

import math

import dp_accounting
import numpy as np
import opendp.prelude as dp
import privlm
import pytest
from dp_accounting.pld import privacy_loss_distribution as pld
from hypothesis import given, settings
from hypothesis import strategies as st
from privacy.examples import frame, open_gate
from privlm._privacy.accounting import allowance_for, epsilon_for, rho_for
from privlm._privacy.gate import OverspendError
from privlm._privacy.ledger import Ledger, Release
from privlm._privacy.mechanisms import Gaussian, GumbelPicks, Laplace, LaplacePicks, Threshold
from privlm._privacy.noise import _additive, _gumbel_max

dp.enable_features("contrib")
FLOATS = dp.atom_domain(T=float, nan=False)
SIZES = pytest.mark.parametrize(("sensitivity", "scale"), [(1.0, 1.0), (2.0, 300.0), (7.0, 1e7)])


def assert_covers(ours, theirs):
    assert theirs * (1 - 1e-14) <= ours <= theirs * (1 + 1e-4)


def opendp_epsilon(rho, delta):
    gaussian = dp.m.make_gaussian(FLOATS, dp.absolute_distance(T=float), 1 / math.sqrt(2 * rho))
    return dp.c.make_zCDP_to_approxDP(gaussian).map(1.0).epsilon(delta)


@SIZES
@pytest.mark.parametrize("size", [1, 50])
def test_gaussian_cost(sensitivity, scale, size):
    theirs = _additive("gaussian", size).map(sensitivity / scale)
    assert_covers(Gaussian(sensitivity, scale, size).cost(), theirs)


@SIZES
def test_laplace_cost(sensitivity, scale):
    one = dp.c.make_pureDP_to_zCDP(_additive("laplace", 1)).map(sensitivity / scale)
    assert_covers(Laplace(sensitivity, scale, 6).cost(), 6 * one)


@SIZES
def test_the_cost_of_picks(sensitivity, scale):
    space = dp.vector_domain(FLOATS), dp.linf_distance(T=float)
    gumbel = dp.m.make_noisy_top_k(*space, dp.zero_concentrated_divergence(), 5, scale)
    assert_covers(GumbelPicks(sensitivity, scale, 5, False).cost(), gumbel.map(sensitivity))
    one = _gumbel_max().map(sensitivity / scale)
    assert_covers(GumbelPicks(sensitivity, scale, 5, True).cost(answer=(7, 3)), 3 * one)
    # OpenDP's pure form adds exponential noise, whose bound is the same as Laplace noise's.
    pure = dp.c.make_pureDP_to_zCDP(dp.m.make_noisy_max(*space, dp.max_divergence(), scale))
    assert_covers(LaplacePicks(sensitivity, scale, 5).cost(), 5 * pure.map(sensitivity))


@pytest.mark.parametrize(("scale", "delta"), [(1.0, 1e-3), (30.0, 1e-7)])
def test_threshold_cost(scale, delta):
    ours = Threshold(math.sqrt(2), scale, delta)
    space = (
        dp.map_domain(dp.atom_domain(T=str), FLOATS),
        dp.l02inf_distance(dp.absolute_distance(T=float)),
    )
    theirs = dp.m.make_gaussian_threshold(*space, scale, ours.threshold)
    assert_covers(ours.cost(), theirs.map((2, math.sqrt(2), 1.0))[0])
    # Each direction of the definition meets one new key. OpenDP's δ is in single precision.
    assert theirs.map((1, 1.0, 1.0))[1] == pytest.approx(delta, rel=0.01, abs=5e-8)


def test_two_new_keys_are_beyond_a_thresholds_sensitivity():
    threshold = Threshold(math.sqrt(2), 1.0, 1e-6)
    assert threshold.distance({"a": 5, "b": 1}, {"a": 5, "c": 1}) == math.sqrt(2)
    assert threshold.distance({"a": 5}, {"a": 5, "b": 1, "c": 1}) == math.inf


@pytest.mark.parametrize("epsilon", [0.01, 0.5, 4, 50])
@pytest.mark.parametrize("delta", [1e-3, 1e-6, 1e-12])
def test_rho_is_the_largest_that_two_other_accountants_allow(epsilon, delta):
    rho = rho_for(epsilon, delta)
    assert opendp_epsilon(rho, delta) == pytest.approx(epsilon, rel=1e-6)
    accountant = dp_accounting.rdp.RdpAccountant(list(1 + np.geomspace(0.01, 1e5, 2000)))
    accountant.compose(dp_accounting.ZCDpEvent(rho))
    assert accountant.get_epsilon(delta) == pytest.approx(epsilon, rel=1e-4)


@settings(deadline=None, derandomize=True)
@given(st.floats(-4, 9), st.floats(-100, -0.01))
def test_the_conversion_errs_toward_privacy_over_its_whole_range(log_epsilon, log_delta):
    epsilon, delta = 10**log_epsilon, 10**log_delta
    rho = rho_for(epsilon, delta)
    assert rho > 0
    assert epsilon_for(rho, delta) <= epsilon < epsilon_for(rho * 1.001, delta)


def test_thresholds_are_paid_for_out_of_delta():
    allowance = allowance_for(1.0, 1e-6, thresholded=True)
    assert allowance.threshold_delta > 0
    assert opendp_epsilon(allowance.rho, 1e-6 - allowance.threshold_delta) <= 1 + 1e-9


@pytest.mark.filterwarnings("ignore::privlm.PrivlmWarning")
@pytest.mark.parametrize("method", ["tight", "paper"])
def test_a_fits_table_adds_up_to_its_guarantee(method):
    model = privlm.LinearModel.from_formula("y ~ age + region", frame())
    privacy = model.fit(2, method=method, seed=0).privacy
    table, spent = privacy.table, Ledger(privacy.releases).spent()
    assert table["delta"].sum() > 0
    assert opendp_epsilon(spent, privacy.delta - table["delta"].sum()) <= 2

    # The exact loss of the Gaussian releases on all rows, from their scales and not our costs.
    gaussian = table[table["mechanism"].str.startswith("Gaussian") & (table["rows"] == "all")]
    shift = math.hypot(*(gaussian["sensitivity"] / gaussian["scale"]))
    assert shift**2 / 2 == pytest.approx(gaussian["rho"].sum())
    exact = pld.from_gaussian_mechanism(1 / shift, value_discretization_interval=1e-3)
    assert 0 < exact.get_epsilon_for_delta(privacy.delta - table["delta"].sum()) < 2


# Splits 0 and 1 each divide all the rows; split 2 divides the first piece of split 0.
PARTS = [(), ((0, 0),), ((0, 1),), ((1, 0),), ((1, 1),), ((0, 0), (2, 0)), ((0, 0), (2, 1))]


@settings(deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.sampled_from(PARTS), st.integers(0, 99))), st.sampled_from(PARTS))
def test_the_ledger_finds_the_row_that_paid_most(costs, within):
    ledger = Ledger(Release("test", "Gaussian", 1.0, 1.0, rho, part=part) for part, rho in costs)
    rows = [set(enumerate(pieces)) for pieces in np.ndindex(2, 2, 2)]
    paid = [sum(rho for part, rho in costs if {*part} <= row) for row in rows if {*within} <= row]
    assert ledger.spent(within) == max(paid)


def test_the_gate_refuses_to_overspend():
    gate = open_gate(rho=1.0, threshold_delta=1e-7)
    gate.gaussian("first", np.zeros(1), 1.0, 0.4)
    _, pieces = gate.split(2)
    for piece in pieces:
        piece.gaussian("piece", np.zeros(1), 1.0, 0.5)
    assert gate.remaining == pytest.approx(0.1, abs=1e-5)
    for refused in (
        lambda: gate.gaussian("too dear", np.zeros(1), 1.0, 0.11),
        lambda: pieces[1].laplace("too dear", np.zeros(1), 1.0, 1.0),
        lambda: gate.picks("too many", np.zeros(99), 1.0, 10.0, count=99, stop_at=1e9),
        lambda: gate.frequent("too likely", {"a": 1}, 0.01, 2e-7),
        lambda: gate.gaussian("not a number", np.zeros(1), math.nan, 0.01),
    ):
        with pytest.raises(OverspendError):
            refused()
    assert len(gate.privacy().releases) == 3
