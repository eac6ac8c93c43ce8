"""`plan` against simulation, on independent Gaussian columns with three signals."""

import math
from typing import Any

import numpy as np
import privlm
from numpy.random import Generator


def compare(
    rng: Generator, runs: int, n: int, p: int, epsilon: float, terms: int | None
) -> dict[str, Any]:
    """Median inflation beside its forecast, and the power at the forecast detectable effect."""
    plan = privlm.plan(n, p, epsilon, terms=terms)
    inflations, powers = [], []
    for run in range(runs):
        if run % 5 == 0:
            X = rng.standard_normal((n, p))
        signal, errors = X[:, :3].sum(axis=1), rng.standard_normal(n)
        seed = int(rng.integers(2**62))
        model = privlm.LinearModel(0.5 * signal + errors, X)
        fit = model.fit(epsilon, terms=list(range(plan.terms)), seed=seed)
        inflations.append(np.median(fit.bse) * math.sqrt(n))
        model = privlm.LinearModel(min(plan.detectable_effect, 10) * signal + errors, X)
        found = model.select(epsilon, seed=seed).selected
        powers.append(len({"x0", "x1", "x2"} & set(found)) / min(p, 3))
    simulated = float(np.median(inflations))
    return {
        "planned": plan.inflation,
        "simulated": simulated,
        "ratio": plan.inflation / simulated,
        "detectable effect": plan.detectable_effect,
        "power there": np.mean(powers),
    }
