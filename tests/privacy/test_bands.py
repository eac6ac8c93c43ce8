"""Drawing a band and then a member gives exactly the exponential mechanism's probabilities."""

import numpy as np
import pytest
from privlm._privacy import noise
from scipy.special import log_softmax


@pytest.mark.parametrize("is_sorted", [True, False])
@pytest.mark.parametrize("spread", [0.0, 1.0, 8.0, 1e4])
def test_every_path_through_the_bands_has_the_softmax_probability(spread, is_sorted, monkeypatch):
    scores = spread * np.random.default_rng(0).normal(size=40)
    scores = -np.sort(-scores) if is_sorted else scores
    offered, script = [], []

    def scripted(options):
        offered.append(log_softmax(options))
        return script[len(offered) - 1]

    def follow(*path):
        offered.clear()
        script[:] = path
        return noise._pick(scores), *offered

    monkeypatch.setattr(noise, "_draw", scripted)
    found = np.full(scores.size, -np.inf)
    for band in range(follow(0, 0)[1].size):
        for member in range(follow(band, 0)[2].size):
            pick, first, second = follow(band, member)
            found[pick] = np.logaddexp(found[pick], first[band] + second[member])
    np.testing.assert_allclose(found, log_softmax(scores), rtol=0, atol=1e-10)
