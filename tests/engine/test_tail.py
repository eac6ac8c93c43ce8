"""The laws that stand in for the longest scores, against samples whose tails are known."""

import numpy as np
import pytest
from privlm._privacy.gate import Noisy
from privlm._queries.tails import FAR, NEAR
from privlm._tight.tail import Lognormals, Pick, Tail

ROWS, LEAST_GROUP = 5000, 60


def overshoot(lengths, limit):
    near, far = (lengths / limit - 1) / (NEAR - 1), (lengths / limit - NEAR) / (FAR - NEAR)
    return np.array([near.clip(0, 1).sum(), far.clip(0, 1).sum()])


def seen(lengths, sd, least_group=LEAST_GROUP):
    """The tail after exact picks, and totals that are exact but are said to have this noise."""
    picks = [Pick(np.sort(lengths)[-above], above, 30) for above in (700, 170)]
    length = picks[-1].length
    tail = Tail.through(picks, length, lengths.size, least_group)
    return tail.given(Noisy(overshoot(lengths, length), sd)).given(
        Noisy(overshoot(lengths, NEAR * length), sd), NEAR
    )


@pytest.fixture
def bulk(rng):
    return np.abs(rng.standard_normal(ROWS)) * np.sqrt(rng.chisquare(4, ROWS))


@pytest.mark.parametrize(("sigma", "limit"), [(0.4, 1.5), (0.8, 1.0), (1.5, 4.0)])
def test_the_formulas_match_a_large_sample(rng, sigma, limit):
    lengths, at = rng.lognormal(-0.5 * sigma, sigma, 2_000_000), np.array([limit])
    law = Lognormals(np.array([2e6]), np.array([sigma]), np.array([0.5]))
    assert law.count(at).item() == pytest.approx((lengths > limit).sum(), rel=0.02)
    assert law.overshoot(limit).ravel() == pytest.approx(overshoot(lengths, limit), 0.03, 5)
    for power in (1, 2):
        excess = (lengths.clip(limit, FAR * limit) ** power - limit**power).sum()
        assert law.excess(at, power).item() == pytest.approx(excess, rel=0.03)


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
    assert tail.correction(Noisy(twice, 0.01)) == pytest.approx(2, rel=0.25)
    assert tail.correction(Noisy(twice, 1e4)) == pytest.approx(1, rel=0.01)
