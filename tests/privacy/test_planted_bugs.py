"""The audit can fail: each bug planted here must be caught, and named for what it is."""

import warnings
from dataclasses import replace

import numpy as np
import privlm
import pytest
from privacy.examples import arrays, frame
from privlm._api import model as _model
from privlm._base.types import RESPONSE
from privlm._privacy.gate import Gate
from privlm._privacy.ledger import Ledger
from privlm._queries.confidential import Confidential
from privlm._tight.engine import Tight


def found(analysis="fit", **options):
    report = privlm.audit(*arrays(), analysis, epsilon=4, pairs=10, **options)
    return "\n".join(report.violations)


def exact_mean(data):
    return float(data.rows.total(lambda block: np.nansum(block, axis=0), [RESPONSE])[0]) / data.n


@pytest.fixture
def plant(monkeypatch):
    """Run `bug(data)` before each fit. Text that it returns goes in the result's notes."""
    honest = Tight._fit

    def planted(bug):
        def fit(data, *rest):
            note = bug(data)
            inference = honest(data, *rest)
            return replace(inference, notes=(note,)) if isinstance(note, str) else inference

        monkeypatch.setattr(Tight, "_fit", staticmethod(fit))

    return planted


def test_nothing_is_found_until_a_bug_is_planted(plant):
    plant(lambda data: "a public note")
    assert found() == ""


@pytest.mark.parametrize(
    ("release", "method"),
    [("gaussian", "tight"), ("picks", "tight"), ("laplace", "paper"), ("laplace_picks", "paper")],
)
def test_a_halved_sensitivity(monkeypatch, release, method):
    honest = getattr(Gate, release)

    def halved(gate, label, exact, sensitivity, *rest, **options):
        return honest(gate, label, exact, sensitivity / 2, *rest, **options)

    monkeypatch.setattr(Gate, release, halved)
    tight_limits = privlm.Paper(R=0.1, c_x=0.1, step=1e3, K=0, T=2)
    assert "times its sensitivity" in found(method=tight_limits if method == "paper" else method)


def test_a_sum_without_clipping(plant):
    plant(lambda data: data.gate.gaussian("mean", np.array([exact_mean(data)]), 1.0, 1e-4))
    assert "'mean', moved by" in found()


def test_an_answer_that_is_not_a_number(plant):
    def bug(data):
        exact = data.rows.total(lambda block: np.clip(block, 0, 1).sum(axis=0), [RESPONSE])
        data.gate.gaussian("sum", exact, 1.0, 1e-4)

    plant(bug)
    assert "'sum', is not finite" in found()


def test_a_mean_taken_from_the_rows(plant):
    plant(lambda data: f"The mean is {exact_mean(data)}.")
    assert "notes[0] is 'The mean" in found()


def test_a_sensitivity_taken_from_the_rows(plant):
    plant(lambda data: data.gate.gaussian("count", np.ones(1), 1 + abs(exact_mean(data)), 1e-4))
    assert "Release 1 was 'count'" in found()


def test_a_release_that_depends_on_the_rows(plant):
    def bug(data):
        if abs(exact_mean(data)) > 1e6:
            data.gate.gaussian("extra", np.ones(1), 1.0, 1e-4)

    plant(bug)
    assert "'extra'" in found()


def test_an_uncharged_release(plant, monkeypatch):
    add = Ledger.add
    monkeypatch.setattr(Ledger, "add", lambda ledger, r: r.label == "free" or add(ledger, r))

    def bug(data):
        exact = data.rows.total(lambda block: 1.0 * (block > 0).sum(axis=0), [RESPONSE])
        data.gate.gaussian("free", exact, 1.0, data.remaining)

    plant(bug)
    faults = found()
    assert "was charged for are not the" in faults
    assert "The releases that moved cost" in faults


def test_noise_added_outside_the_gate(plant):
    plant(lambda data: str(exact_mean(data) + np.random.default_rng(0).normal(scale=100)))
    assert "bypassed the noise" in found()


def test_pieces_that_share_rows(monkeypatch):
    def split(data, sizes):
        seed, gates = data.gate.split(len(sizes))
        return [Confidential(data.rows.split(sizes, seed)[0], gate) for gate in gates]

    monkeypatch.setattr(Confidential, "split", split)
    faults = found("select", rule="mirror")
    assert "charged as disjoint" in faults
    assert "The releases that moved cost" in faults


def test_an_allowance_larger_than_the_stated_epsilon(monkeypatch):
    honest = _model.allowance_for

    def generous(*arguments):
        return replace(honest(*arguments), rho=1.01 * honest(*arguments).rho)

    monkeypatch.setattr(_model, "allowance_for", generous)
    assert "more than its stated epsilon" in found()


def fail(message):
    raise ArithmeticError(message)


@pytest.mark.parametrize(
    ("tell", "channel"), [(warnings.warn, "warnings"), (print, "printed output"), (fail, "error")]
)
def test_a_message_about_missing_values(plant, tell, channel):
    def bug(data):
        if data.rows.total(lambda block: 1.0 * np.isnan(block).sum(axis=0), [RESPONSE])[0]:
            tell("Some responses are missing.")

    plant(bug)
    assert f"bypassed the noise: {channel} is" in found()


def test_rows_kept_in_a_private_attribute():
    def analysis(data):
        result = privlm.LinearModel(*data).fit(4)
        result._cache = {"residuals": lambda: data[0]}
        return result

    assert "result._cache" in privlm.audit(analysis, arrays(), pairs=1).violations[0]


def test_levels_named_without_the_threshold(monkeypatch):
    honest = Gate.frequent

    def frequent(gate, label, counts, *rest):
        return dict.fromkeys(counts, 1.0) | honest(gate, label, counts, *rest)

    monkeypatch.setattr(Gate, "frequent", frequent)
    data = frame().iloc[150:]
    violations = privlm.audit("y ~ region", data, epsilon=4, pairs=10).violations
    assert any(fault.startswith("new text levels") for fault in violations)
