"""The check for confounders among the columns that a search left out."""

import math
import re
from dataclasses import replace

import numpy as np
import privlm
import pytest
from privlm._tight import search_tuning
from privlm._tight.crowds import Crowds, Field, Reading, squares_beyond

from benchmarks import designs
from benchmarks.accuracy import crowds, intervals

pytestmark = pytest.mark.filterwarnings("ignore::privlm.PrivlmWarning")
FIELD = Field(columns=400, terms=1, sd=0.025, term_probe=1.0, response_probe=1.0)


@pytest.mark.parametrize(
    ("epsilon", "count", "on_term", "on_response"),
    [
        (2, 19, 0.3, 0.3),
        (4, 19, 0.3, 0.3),
        (1, 8, 0.35, 0.2),
        (4, 35, 0.2, 0.12),
        (4, 80, 0.11, 0.06),
    ],
)
def test_a_crowd_of_any_size_widens_the_interval(rng, epsilon, count, on_term, on_response):
    lines = crowds.even(rng, 20, epsilon, count, on_term, on_response, n=3000, p=300)
    assert crowds.summarise(lines)["coverage"] >= 0.85


def test_a_crowd_that_predicts_only_the_term_costs_far_less(rng):
    """With the response too, the length is 30 times the efficient one or more."""
    found = crowds.summarise(crowds.even(rng, 15, 8, 35, 0.1, 0.0, n=6000, p=300))
    assert found["coverage"] >= 0.8
    assert found["median length"] < 2


def test_a_crowd_too_weak_for_the_budget_is_never_missed_unawares(rng):
    found = crowds.summarise(crowds.even(rng, 10, 1, 80, 0.11, 0.06, n=3000, p=400))
    assert found["said unchecked"] == 1


def test_the_summary_says_how_weak_a_confounder_the_check_can_miss(rng):
    def stated(n):
        X = rng.standard_normal((n, 300))
        fit = privlm.LinearModel(X[:, 1] + rng.standard_normal(n), X).fit(4, terms=[0], seed=0)
        return float(re.search(r"correlation under (\S+)", " ".join(str(fit.summary()).split()))[1])

    # Chance alone gives the best of 300 columns a correlation of 3/√n.
    assert 3 / math.sqrt(3000) < stated(3000) < 0.15
    assert 3 / math.sqrt(27_000) < stated(27_000) < 0.05


def test_the_summary_admits_that_a_rare_dummy_blunted_the_check(rng):
    X = rng.standard_normal((3000, 300))
    X[:, 0] = X[:, 0] > 1.8
    model = privlm.LinearModel(X[:, 1] + rng.standard_normal(3000), X)
    for term, is_blunt in (0, True), (2, False):
        summary = " ".join(str(model.fit(4, terms=[term], seed=0).summary()).split())
        assert ("cannot check that sparsity" in summary) == is_blunt


@pytest.mark.parametrize("mean", [0.0, 1.5, 6.0])
def test_squares_beyond_a_threshold_match_simulation(rng, mean):
    z, t = rng.normal(mean, 1, 400_000), np.array([0.0, 1.0, 2.5])
    simulated = np.maximum(z[:, None] ** 2 - t**2, 0).mean(axis=0)
    assert squares_beyond(t, mean) == pytest.approx(simulated, rel=0.04)


@pytest.mark.parametrize(("size", "each"), [(8, 0.18), (32, 0.11), (128, 0.055)])
def test_precise_readings_give_a_crowds_size_and_bound_its_bias(rng, size, each):
    """Scores are simulated directly. The true bias is that of least squares without the crowd."""
    means = np.where(np.arange(400) < size, each, 0.0)
    term, response = (rng.normal(share * means, FIELD.sd) for share in (1.0, 0.6))

    def strength(scores, depth):
        return math.sqrt(np.sort(scores**2)[-depth:].mean())

    found = Crowds.before_any_reading(FIELD, search_tuning.SHARP_PRIOR)
    for depth in (4, 16, 64, 200):
        found = found.given(Reading("term", depth, 0.002), strength(term, depth))
    depth = found.suspect(1.0)[0]
    assert size / 2 <= depth <= 2 * size

    agreement = (strength(term + response, depth) - strength(term - response, depth)) / 2
    bias = 0.6 * size * each**2 / (1 - size * each**2)
    reading = Reading("agreement", depth, 0.002)
    assert bias < found.given(reading, agreement).bias_exceeded(0.05) < 8 * bias
    assert found.given(reading, 0.0).bias_exceeded(0.05) < bias / 3


def test_reading_one_sample_again_does_not_turn_its_luck_into_a_crowd(monkeypatch):
    def alarm():
        found = Crowds.before_any_reading(FIELD, search_tuning.SHARP_PRIOR)
        for depth, value in [(48, 0.0565)] * 6:  # Null columns give 0.052, with an sd of 0.002.
            found = found.given(Reading("term", depth, 0.002), value)
        return found._weight[found.on_term > 0].sum()

    shared = alarm()
    monkeypatch.setattr(search_tuning, "SHARED_LUCK", 0.0)
    assert shared < 0.7 * alarm()


def test_the_next_reading_asks_what_is_still_in_doubt():
    """Once the term's crowd is plain, only an agreement can say whether it does harm."""
    choices = [Reading(kind, k, 0.004) for kind in ("term", "agreement") for k in (1, 8, 32, 128)]
    found = Crowds.before_any_reading(FIELD, search_tuning.SHARP_PRIOR)
    for depth, value in (4, 0.15), (32, 0.113), (128, 0.066):
        found = found.given(Reading("term", depth, 0.002), value)
    assert found.most_telling(choices, 0.2)[:2] == ("agreement", 32)
    hopeless = [each._replace(noise=1.0) if each.kind == "agreement" else each for each in choices]
    assert found.most_telling(hopeless, 0.2).kind == "term"


@pytest.mark.parametrize("columns", [1, 2, 7])
def test_a_few_columns_left_out_and_wild_readings_give_a_finite_bias(columns):
    found = Crowds.before_any_reading(replace(FIELD, columns=columns), search_tuning.SHARP_PRIOR)
    for value in (-50.0, 0.0, 50.0):
        after = found.given(Reading("term", 1, 1e-6), value)
        after = after.given(Reading("agreement", 1, 1e-6), value)
        assert 0 <= after.bias_exceeded(0.05) < math.inf
        assert 1 <= after.suspect(1.0)[0] <= columns


def test_a_small_budget_goes_on_plain_confounders_and_allows_for_the_rest():
    """Left out, the term's neighbours would bias it by 0.96 to 1.2."""
    rng = np.random.default_rng(0)
    X, fits = designs.toeplitz(rng, 500, 500, 0.6), []
    for seed in range(30):
        y = X[:, :3].sum(axis=1) + rng.standard_normal(500)
        model = privlm.LinearModel(y, X, standardized=True)
        fit = model.fit(1, 500**-1.1, terms=[seed % 3], seed=seed)
        fits.append((fit.params.iloc[0] - 1, fit.bse.iloc[0]))
    errors, sds = np.transpose(fits)
    assert np.mean(np.abs(errors) < 1.96 * sds) >= 0.9
    assert np.median(errors) < 0.7
    assert np.median(sds) < 0.8


def test_sparse_data_seldom_raise_a_false_alarm():
    lines = intervals.wide(np.random.default_rng(0), 60, "toeplitz", 0.0, 4, False, p=1000)
    assert np.mean([line["length"] > 1.35 for line in lines]) <= 0.1


def test_a_modest_signal_in_a_correlated_indicator_is_found_and_not_allowed_for():
    """Left out, it would bias the term by over one standard error."""
    rng, errors, lengths = np.random.default_rng(0), [], []
    X = intervals.COLUMNS["binary"](designs.toeplitz(rng, 2000, 500, 0.4))
    plain = 1 / (X[:, 3].std() * np.sqrt(2000))
    for seed in range(40):
        noise = rng.standard_normal(2000)
        y = 0.17 * X[:, 2] / X[:, 2].std() + noise
        fit = privlm.LinearModel(y, X).fit(4, 2000**-1.1, terms=[3], seed=seed)
        by_chance = np.polyfit(X[:, 3], noise, 1)[0]
        errors.append((fit.params.iloc[0] - by_chance) / plain)
        lengths.append(fit.bse.iloc[0] / plain)
    assert abs(np.mean(errors)) < 0.3
    assert np.median(lengths) < 1.25


def test_a_doubt_that_a_second_look_ends_costs_no_reading_after_the_fit():
    rng, looks, late = np.random.default_rng(0), 0, 0
    X = rng.standard_normal((2000, 1000))
    for seed in range(20):
        y = X[:, :3].sum(axis=1) + rng.standard_normal(2000)
        fit = privlm.LinearModel(y, X, standardized=True).fit(4, 2000**-1.1, terms=[0], seed=seed)
        labels = [release.label for release in fit.privacy.releases]
        looks += "screening agreement" in labels[: labels.index("final step")]
        late += labels[-1] == "screening agreement"
    assert looks >= 5
    assert late <= 0.7 * looks
