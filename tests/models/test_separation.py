"""Where a GLM has no finite answer, or next to no events, its interval says so."""

import re

import numpy as np
import pytest
from models.examples import counts, notes
from privlm import GLM

pytestmark = pytest.mark.filterwarnings("ignore::privlm.PrivlmWarning")
EPSILONS = (1, 4, 1000)


def only_first(events):
    return lambda d: 1 * (d.index < events)


# The family, the response, and the term that it leaves without a usable estimate.
HOPELESS = {
    "separated by a number": ("binomial", lambda d: 1 * (d.x > 0), "x"),
    "separated by an indicator": ("binomial", lambda d: d.t, "t"),
    "separated by a sum": ("binomial", lambda d: 1 * (d.x + d.z > 1), "z"),
    "all events in a group": ("binomial", lambda d: np.maximum(d.binomial, d.t), "t"),
    "no events in a group": ("binomial", lambda d: d.binomial * (1 - d.t), "t"),
    "no counts in a group": ("poisson", lambda d: d.poisson * (1 - d.t), "t"),
    "no events": ("binomial", only_first(0), "Intercept"),
    "no counts": ("poisson", only_first(0), "Intercept"),
    "three events": ("binomial", only_first(3), "t"),
    "three counts": ("poisson", only_first(3), "t"),
}


@pytest.mark.parametrize("epsilon", EPSILONS)
@pytest.mark.parametrize("case", HOPELESS)
def test_separation_and_rare_events_give_a_wide_interval_and_a_note(case, epsilon):
    family, response, term = HOPELESS[case]
    for seed in range(2):
        data = counts(seed=seed).assign(y=response)
        fit = GLM.from_formula("y ~ x + z + t", data, family).fit(epsilon, seed=seed)
        assert fit.bse[term] > 1
        assert re.search(
            f"Widened for (every term|[^:]*\\b{term}\\b)|Events are very rare", notes(fit)
        )
