"""Made-up studies with sites, persons and weights, and checks of their fits."""

import numpy as np
import pandas as pd
import pytest


def assert_like(fit, exact):
    terms = fit.params.index
    assert (abs(fit.params - exact.params[terms]) < 0.2 * exact.bse[terms]).all()
    assert fit.bse.to_numpy() == pytest.approx(exact.bse[terms].to_numpy(), rel=0.1)


def notes(result):
    return " ".join(str(result.summary()).split())


def sites(count, n=5000, seed=0, text=False):
    """The sites confound x: its slope is 1 within them, and 2 overall."""
    rng = np.random.default_rng(seed)
    site = rng.integers(count, size=n)
    effect = rng.normal(size=count)[site]
    x, labels = effect + rng.normal(size=n), np.array([f"s{k}" for k in range(count)])
    return pd.DataFrame(
        {
            "y": 5 + x + 2 * effect + rng.normal(size=n),
            "x": x,
            "z": rng.normal(size=n),
            "code": site,
            "g": labels[site] if text else pd.Categorical.from_codes(site, labels),
        }
    )


def panel(persons=1500, seed=0):
    """One to seven rows a person, in no order, with every kind of response."""
    rng = np.random.default_rng(seed)
    person = rng.permutation(np.arange(persons).repeat(rng.integers(1, 8, persons)))
    n, effect = len(person), rng.normal(size=persons)[person]
    x, z = 0.7 * effect + rng.normal(size=n), rng.normal(size=n)
    wave, years = rng.integers(4, size=n), rng.uniform(1, 3, n)
    return pd.DataFrame(
        {
            "y": x + 0.5 * z + effect + 0.3 * wave + rng.normal(size=n),
            "sick": rng.random(n) < 1 / (1 + np.exp(0.5 - 0.6 * x - 0.2 * wave)),
            "visits": rng.poisson(years * np.exp(0.3 * x + 0.1 * wave)),
            "x": x,
            "z": z,
            "wave": np.array(list("abcd"))[wave],
            "years": years,
            "w": rng.lognormal(0, 0.5, n),
            "id": person + 10**6,
        }
    )


def households(persons=1500, seed=0):
    """A panel of about three persons to a home."""
    data = panel(persons, seed)
    return data.assign(home=data.id // 3, person="p" + data.id.astype(str))


def counts(n=5000, seed=0):
    """A response for each family, under its name. The counts are overdispersed."""
    rng = np.random.default_rng(seed)
    x, z, t = rng.normal(size=n), rng.normal(size=n), 1 * (rng.random(n) < 0.3)
    return pd.DataFrame(
        {
            "binomial": 1.0 * (0.5 * x + 0.4 * t > rng.logistic(size=n)),
            "poisson": 1.0 * rng.poisson(np.exp(0.3 * x + 0.4 * t + rng.normal(0, 0.5, n))),
            "x": x,
            "z": z,
            "t": t,
        }
    )
