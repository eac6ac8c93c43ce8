"""The laws that stand in for the longest scores, against samples whose tails are known."""

import numpy as np
import pytest
from privlm._privacy.gate import Noisy
from privlm._queries import bands
from privlm._queries.tails import FAR, FULL_MARK, NEAR
from privlm._tight import tuning
from privlm._tight.groups import Sighted, sighted_laws
from privlm._tight.lognormals import Lognormals, Pairs, Skewed
from privlm._tight.sighting import sighted
from privlm._tight.tail import Bands, Overshoot, Pick, Tail
from scipy.integrate import quad
from scipy.special import boxcox
from scipy.stats import gamma, lognorm, pareto, truncnorm

ROWS, LEAST_GROUP, LEAST_CLUSTER = 5000, 60, 30


def overshoot(lengths, limit):
    near, far = (lengths / limit - 1) / (NEAR - 1), (lengths / limit - NEAR) / (FAR - NEAR)
    return np.array([near.clip(0, 1).sum(), far.clip(0, 1).sum()])


def histogram(sizes, sd, full=FULL_MARK):
    totals = bands.marks(sizes, full).sum(axis=0)
    return bands.Histogram(totals[0], totals[None, 1:], sd)


def seen(lengths, sd, least_group=LEAST_GROUP):
    """The tail after exact picks, and totals that are exact but are said to have this noise."""
    lower, length = np.sort(lengths)[[-700, -170]]
    picks = [Pick(lower / length, 700, 30), Pick(1.0, 170, 30)]
    tail = Tail.through(picks, length, lengths.size, least_group)
    tail = tail.given(Overshoot(Noisy(overshoot(lengths, length), sd), 1.0))
    return tail.given(Bands(histogram(lengths / length / NEAR, sd), 1.0))


@pytest.fixture
def bulk(rng):
    return np.abs(rng.standard_normal(ROWS)) * np.sqrt(rng.chisquare(4, ROWS))


@pytest.mark.parametrize(("sigma", "limit"), [(0.4, 1.5), (0.8, 1.0), (1.5, 4.0)])
def test_the_formulas_match_a_large_sample(rng, sigma, limit):
    lengths, at = rng.lognormal(-0.5 * sigma, sigma, 2_000_000), np.array([limit])
    law = Lognormals(np.array([2e6]), np.array([sigma]), np.array([0.5]))
    assert law.count(at).item() == pytest.approx((lengths > limit).sum(), rel=0.02)
    assert law.overshoot(limit).ravel() == pytest.approx(overshoot(lengths, limit), 0.03, 5)
    marks = bands.marks(lengths[lengths > limit] / limit, FULL_MARK).sum(axis=0)[:4]
    assert law.marks(limit, FULL_MARK, 3).ravel() == pytest.approx(marks, 0.04, 30)
    for power in (1, 2):
        excess = (lengths.clip(limit, FAR * limit) ** power - limit**power).sum()
        assert law.excess(at, power).item() == pytest.approx(excess, rel=0.03)


@pytest.mark.parametrize("power", [1, 2])
def test_the_excess_of_a_very_wide_law_matches_an_integral(power):
    law = Lognormals(np.array([150.0]), np.array([10.0]), np.array([0.3]))
    size = lognorm(10, scale=np.exp(-3))
    exact = quad(lambda t: power * np.exp(power * t) * size.sf(np.exp(t)), *np.log([2, 2 * FAR]))
    assert law.excess(np.array([2.0]), power).item() == pytest.approx(150 * exact[0], rel=1e-6)


@pytest.mark.parametrize("skew", [-0.5, 0.0, 0.45])
def test_a_skewed_law_matches_a_large_sample(rng, skew):
    z = truncnorm.rvs(-np.inf, 3.56, size=2_000_000, random_state=rng)
    lengths = np.exp(0.7 * (boxcox(np.exp(z), skew) - 0.5))
    law = Skewed(*np.array([[2e6], [0.7], [0.5], [skew]]))
    limits = np.array([1e-3, 0.6, 1.5, 1e9])
    counts = (lengths > limits[:, None]).sum(axis=1)
    assert law.count(limits).ravel() == pytest.approx(counts, rel=0.01, abs=1)
    assert law.size_above(1e5).item() == pytest.approx(np.quantile(lengths, 0.95), rel=0.02)
    for power in (1, 2):
        excess = (lengths**power - limits[:, None] ** power).clip(0).sum(axis=1)
        assert law.excess(limits, power).ravel() == pytest.approx(excess, rel=0.1)


def test_a_pair_of_laws_matches_a_sample_of_both(rng):
    parts = Skewed.around(np.array([5.0, 2, 300]), np.array([1, 0.5, 0.3]), np.array([9, 3e5, 1e5]))
    law = Pairs(parts, np.array([0, 1]), np.array([0, 2])).only(np.array([False, True]))
    lengths = np.append(2 * rng.lognormal(0, 0.5, 300_000), 300 * rng.lognormal(0, 0.3, 100_000))
    limits = np.array([1.0, 3, 50, 300])
    assert law.units.item() == lengths.size
    assert law.count(limits).ravel() == pytest.approx((lengths > limits[:, None]).sum(1), rel=0.02)
    excess = (lengths - limits[:, None]).clip(0).sum(axis=1)
    assert law.excess(limits).ravel() == pytest.approx(excess, rel=0.02)
    assert law.overshoot(1.5).ravel() == pytest.approx(overshoot(lengths, 1.5), rel=0.02)
    marks = bands.marks(lengths, FULL_MARK).sum(axis=0)[:8]
    assert law.marks(1.0, FULL_MARK, 7).ravel() == pytest.approx(marks, rel=0.03, abs=100)
    assert law.size_above(1e4).item() == pytest.approx(np.sort(lengths)[-10_000], rel=0.02)


@pytest.mark.parametrize("last", [Sighted(1e9, 150), Sighted(1e20, 40), Sighted(3, 5)])
def test_each_sighted_law_has_odds_wherever_the_last_sighting_lies(last):
    laws, odds = sighted_laws(Sighted(1e9, 150), last, LEAST_CLUSTER)
    assert laws.units[0] == 0
    assert laws.units.size == 1 + odds.size
    assert (odds > 0).all()
    assert np.isfinite(laws.excess(np.ones(1), 2)).all()


def test_a_sharp_look_finds_a_group_and_its_size(rng, bulk):
    lengths = np.append(bulk[100:], rng.lognormal(np.log(15), 0.8, 100))
    tail, at = seen(lengths, 5), np.array([3.0])
    counted = tail.of_bulk(tail.bulk.count(at)) + tail.of_group(tail.group.count(at))
    assert tail.group_chance > 0.8
    assert counted.item() == pytest.approx((lengths > 3 * tail.length).sum(), rel=0.3)


def test_only_a_sharp_look_rules_a_group_out(bulk):
    sharp, rough = (seen(bulk, sd).group_chance for sd in (3, 100))
    assert sharp < 0.05 < 0.1 < rough


def test_no_group_is_considered_without_a_least_size(bulk):
    tail = seen(np.append(bulk[100:], np.full(100, 30.0)), 5, least_group=0)
    assert tail.group_chance == 0
    assert tail.of_group(tail.group.excess(np.ones(1))).item() == 0


def test_only_a_precise_total_corrects_the_laws(bulk):
    tail = seen(bulk, 10)
    twice = 2 * overshoot(bulk, tail.length)
    assert tail.correction(Overshoot(Noisy(twice, 0.01), 1.0)) == pytest.approx(2, rel=0.25)
    assert tail.correction(Overshoot(Noisy(twice, 1e4), 1.0)) == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("median", [3, 1e3, 1e9, 1e25])
@pytest.mark.parametrize("sigma", [0.01, 1.0])
def test_a_group_is_sighted_in_its_column_at_any_magnitude(rng, median, sigma):
    noise = rng.normal(0, 15, (6, bands.CENTRES.size))
    exact = histogram(rng.lognormal(np.log(median), sigma, 150), 15, 1.0)
    noise[4] += exact.bands[0]
    group = sighted(exact._replace(bands=noise), exact.units, 1.0, 3.0)
    assert (group.is_sure, group.place) == (True, 4)
    assert 0.5 < group.size / median < 2.5


def test_a_group_strewn_over_most_magnitudes_has_no_place(rng):
    exact = histogram(10 ** rng.uniform(0, 15, 600), 5, 1.0)
    assert not sighted(exact, exact.units, 1.0, 3.0).is_sure


def test_a_spike_of_noise_nearby_does_not_explain_a_thinly_spread_group(rng):
    exact = histogram(10 ** rng.uniform(1, 20, 150), 15)
    exact.bands[0, 0] += 60
    assert sighted(exact, exact.units, FULL_MARK, 3.0).past_totals > 75


def test_noise_alone_is_seldom_a_sure_place(rng):
    noises = rng.normal(0, 25, (200, 6, bands.CENTRES.size))
    groups = [sighted(bands.Histogram(100, each, 25), 100, 1.0, 20.0) for each in noises]
    assert np.mean([group.is_sure for group in groups]) <= 0.02
    assert np.median([group.scattered for group in groups]) > 1 / 3


def test_a_sighted_group_counts_past_the_reach_of_the_totals(rng, bulk):
    lengths = np.append(bulk[150:], rng.lognormal(np.log(2000), 1.4, 150))
    tail = seen(lengths, 5)
    tail = tail.with_group(Sighted(2000 / tail.length, 150), LEAST_CLUSTER)
    excess = tail.length * tail.of_group(tail.group.excess(np.ones(1))).item()
    assert excess == pytest.approx(lengths[-150:].sum(), rel=0.5)


def test_the_loss_allowed_for_a_sighted_group_is_seldom_exceeded_under_its_laws(rng, bulk):
    tail = seen(np.append(bulk[150:], rng.lognormal(np.log(2000), 2, 150)), 20)
    tail = tail.with_group(Sighted(2000 / tail.length, 150), LEAST_CLUSTER)
    losses = tail.group.excess(np.array([100.0, 3000.0]))
    allowed = tail.allowed_loss(losses)[:, None]
    assert (tail.of_group(losses > allowed) <= 0.1).all()
    assert (tail.of_group(losses >= allowed) >= 1 - tuning.SIGHTED_QUANTILE).all()


@pytest.mark.parametrize("median", [300, 1e6, 1e20])
def test_the_place_of_a_sighted_groups_longest_scores_is_found(rng, bulk, median):
    lengths = np.append(bulk[150:], median * rng.gamma(2, 0.6, 150))
    tail = seen(lengths, 5)
    tail = tail.with_group(Sighted(median / tail.length, 150), LEAST_CLUSTER)
    assert 5 <= (lengths > tail.length * tail.size_above(15)).sum() <= 30


def test_a_look_at_the_top_tells_a_light_tail_from_a_heavy_one(bulk):
    def allowed_past_the_top_tenth(law):
        lengths = np.append(bulk[150:], 2000 * law.ppf((np.arange(150) + 0.5) / 150))
        tail, top = seen(lengths, 10), np.sort(lengths)[-15]
        tail, at = (
            tail.with_group(Sighted(2000 * law.median() / tail.length, 150), LEAST_CLUSTER),
            top / tail.length,
        )
        tail = tail.given(Overshoot(Noisy(overshoot(lengths, top), 2), at))
        allowed = tail.allowed_loss(tail.group.excess(np.array([at]))).item()
        assert allowed >= (lengths - top).clip(0).sum() / tail.length
        return allowed / at

    assert allowed_past_the_top_tenth(gamma(0.7)) < allowed_past_the_top_tenth(pareto(1)) / 3


def test_two_clusters_are_not_taken_for_one_wide_group(rng, bulk):
    clusters = rng.lognormal(np.log(np.repeat([100, 30_000], [100, 50])), 0.3)
    tail = seen(np.append(bulk[150:], clusters), 5)
    for place, units in ((100, 150), (30_000, 50)):
        tail = tail.with_group(Sighted(place / tail.length, units), LEAST_CLUSTER)
    allowed = tail.length * tail.allowed_loss(tail.group.excess(np.ones(1))).item()
    assert clusters.sum() <= allowed <= 4 * clusters.sum()


def test_pooled_histograms_are_weighed_by_their_precisions():
    rough, sharp = (bands.Histogram(k, np.full((1, 2), k), sd) for k, sd in [(0, 4), (25, 3)])
    both = rough.pooled(sharp)
    assert [both.units, *both.bands[0], both.sd] == pytest.approx([16, 16, 16, 2.4])
    assert rough.count_with(25, 3) == pytest.approx(16)
    assert rough.count_with(-25, 3) == 0
