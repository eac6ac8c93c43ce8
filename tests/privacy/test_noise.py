"""Both sources of noise, through the gate, against the distributions that the costs assume.

Each test accepts the right scale and rejects one 30% off. OpenDP cannot be seeded, so the limits
are wide: a right sampler fails any one check with probability under 1e-9.
"""

import math
import os

import numpy as np
import privlm
import pytest
from privacy.examples import arrays, open_gate
from privlm._privacy import noise as sources
from privlm._privacy.mechanisms import Threshold
from privlm._privacy.noise import SecureNoise
from scipy import integrate, special, stats

CHANCE = 1e-9


@pytest.fixture(params=[None, 0], ids=["opendp", "seeded"])
def gate(request):
    return open_gate(seed=request.param)


def assert_only_the_right_scale_fits(pvalue_at):
    assert pvalue_at(1.0) > CHANCE
    assert max(pvalue_at(0.7), pvalue_at(1.3)) < CHANCE


def frequency_pvalue(counts, trials, probabilities):
    tests = zip(counts, probabilities, strict=True)
    return len(counts) * min(stats.binomtest(int(k), trials, p).pvalue for k, p in tests)


def test_gaussian_noise(gate):
    exact = np.linspace(-1e6, 1e6, 20_000)
    noisy = gate.gaussian("test", exact, sensitivity=3.0, rho=0.02)
    noise, sd = noisy.value - exact, 3 / math.sqrt(2 * 0.02)
    assert noisy.sd == pytest.approx(sd)
    assert_only_the_right_scale_fits(lambda off: stats.kstest(noise / sd / off, "norm").pvalue)
    assert stats.pearsonr(noise[1:], noise[:-1]).pvalue > CHANCE


def test_laplace_noise(gate):
    exact = np.linspace(-1e6, 1e6, 20_000)
    noise = gate.laplace("test", exact, sensitivity=3.0, scale=7.0) - exact
    assert_only_the_right_scale_fits(lambda off: stats.kstest(noise / 7 / off, "laplace").pvalue)
    assert stats.pearsonr(noise[1:], noise[:-1]).pvalue > CHANCE


@pytest.mark.parametrize("kind", ["gaussian", "laplace"])
@pytest.mark.parametrize("size", [99, 100, 203, 400])
def test_threads_keep_each_value_in_its_place_and_share_no_noise(kind, size, monkeypatch):
    """Parts of one size share a sampler, within a draw and between draws."""
    monkeypatch.setattr(os, "cpu_count", lambda: 4)
    draw, exact = getattr(SecureNoise(), kind), 100.0 * np.arange(size)
    noise = np.concatenate([draw(exact) - exact for _ in range(2)])
    assert np.abs(noise).max() < 40
    # A few may coincide by chance. A part that repeated another, or had no noise, would give 50.
    assert np.unique(noise.round(6)).size >= noise.size - 10


def test_gumbel_picks_follow_the_exponential_mechanism_across_groups(gate):
    scores, high = np.zeros(130), [3, 4, 100, 129]
    scores[high] = 20.0, 22.0, 21.0, 20.0
    trials = 1500
    picks = np.array([gate.picks("test", scores, 1.0, 5.0, count=2) for _ in range(trials)])

    def pvalue_at(off):
        first = special.softmax(scores / (5 * off))
        after = first / (1 - first)
        second = first * (after.sum() - after)
        counts = [(picks[:, at] == position).sum() for at in (0, 1) for position in high]
        counts += [np.isin(picks[:, at], high).sum() for at in (0, 1)]
        expected = [*first[high], *second[high], first[high].sum(), second[high].sum()]
        return frequency_pvalue(counts, trials, expected)

    assert_only_the_right_scale_fits(pvalue_at)


@pytest.mark.parametrize(
    ("size", "spread"), [(1, 1), (8, 1), (9, 0), (300, 0.1), (300, 5), (99, 900)]
)
@pytest.mark.parametrize("level", [0, 1e15])
def test_grouping_leaves_each_position_its_exact_chance(monkeypatch, size, spread, level):
    scores = level - np.sort(spread * np.random.default_rng(0).standard_normal(size).round(1))
    log_chances, paths = np.full(size, np.nan), [()]
    while paths:
        path, seen = paths.pop(), []

        def draw(among, path=path, seen=seen):
            seen.append(special.log_softmax(among))
            return (*path, 0, 0)[len(seen) - 1]

        monkeypatch.setattr(sources, "_draw", draw)
        at = sources._pick(scores)
        if len(path) < len(seen):
            paths += [(*path, k) for k in range(seen[len(path)].size)]
        else:
            assert np.isnan(log_chances[at])
            log_chances[at] = sum(each[k] for each, k in zip(seen, path, strict=True))
    np.testing.assert_allclose(log_chances, special.log_softmax(scores), atol=1e-11)


def test_a_ranking_names_each_position_once_however_far_apart_the_scores(gate):
    scores = np.random.default_rng(0).permutation(130) * 1e6
    assert gate.picks("test", scores, 1.0, 1.0, count=500) == tuple(np.argsort(-scores))
    assert len(gate.picks("test", scores, 1.0, 1.0, count=500, stop_at=126.5e6)) == 3


def test_laplace_picks(gate):
    scores, trials = np.array([0.0] * 20 + [21.0]), 1500
    wins = sum(gate.laplace_picks("test", scores, 1.0, 5.0, 1) == (20,) for _ in range(trials))

    def pvalue_at(off):
        z = np.linspace(-30, 30, 6001)
        density = stats.laplace.pdf(z) * stats.laplace.cdf(z + 21 / (5 * off)) ** 20
        return frequency_pvalue([wins], trials, [integrate.trapezoid(density, z)])

    assert_only_the_right_scale_fits(pvalue_at)


def test_a_threshold_shows_a_lone_key_with_probability_delta(gate):
    trials, delta, sd = 8000, 0.1, 10.0
    counts = {f"lone {i}": 1 for i in range(trials)} | {f"big {i}": 999 for i in range(trials)}
    shown = gate.frequent("test", counts | {"absent": 0}, rho=1 / sd**2, delta=delta)
    lone = sum(key.startswith("lone") for key in shown)
    noise = np.array([shown[f"big {i}"] - 999 for i in range(trials)])
    margin = Threshold(math.sqrt(2), sd, delta).threshold - 1

    assert stats.norm.sf(margin / sd) == pytest.approx(delta)
    assert_only_the_right_scale_fits(
        lambda off: frequency_pvalue([lone], trials, [stats.norm.sf(margin / sd / off)])
    )
    assert stats.kstest(noise / sd, "norm").pvalue > CHANCE
    assert "absent" not in shown
    assert list(shown) == sorted(shown)


def test_seeding_numpy_does_not_fix_unseeded_noise():
    model = privlm.LinearModel(*arrays())
    runs = []
    for _ in range(2):
        np.random.seed(0)  # noqa: NPY002
        runs.append((SecureNoise().public_seed(), *model.fit(4).params))
    assert all(one != other for one, other in zip(*runs, strict=True))


def test_a_seed_repeats_a_run_and_is_not_the_stream_that_made_the_data():
    model = privlm.LinearModel(*arrays())
    first, again, other = (model.fit(4, seed=seed).params for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)
    noise = open_gate(seed=1).gaussian("test", np.zeros(1000), 1.0, 0.5).value
    assert abs(np.corrcoef(noise, np.random.default_rng(1).standard_normal(1000))[0, 1]) < 0.2
