"""Made-up data, and gates to test on their own."""

import numpy as np
import pandas as pd
from privlm._privacy.accounting import Allowance
from privlm._privacy.gate import Gate


def arrays(n=1200, p=4, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    return X[:, :2].sum(axis=1) + rng.standard_normal(n), X


def frame(n=1500, seed=0):
    """A column of every type."""
    rng = np.random.default_rng(seed)
    age = rng.uniform(20, 80, n)
    region = rng.choice(["north", "south", "east"], n).astype(object)
    region[: n // 10] = [f"village {i}" for i in range(n // 10)]
    columns = {
        "y": 0.1 * age + (region == "south") + rng.standard_normal(n),
        "age": age,
        "dose": rng.gamma(2, size=n).astype(np.float32),
        "visits": pd.array(rng.poisson(2, n), "Int64"),
        "smoker": rng.random(n) < 0.3,
        "arm": pd.Categorical(rng.choice(["a", "b"], n)),
        "region": region,
        "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(999, size=n), "D"),
    }
    return pd.DataFrame(columns)


def open_gate(rho=1e9, threshold_delta=0.5, seed=0, n=1, depth=1):
    return Gate.open(Allowance(1.0, 1e-6, rho, threshold_delta), n, depth, seed)
