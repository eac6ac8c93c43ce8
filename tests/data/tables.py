"""Tables and weights that strain a screen."""

import numpy as np
from data.storages import stored
from privlm._data import median

LARGEST = np.finfo(np.float64).max
EXTREMES = [np.nan, np.inf, -np.inf, 0.0, -0.0, 5e-324, -5e-324, 1e-60, LARGEST, -LARGEST, 1e39]


def numbered(storage, X):
    return stored(storage, np.arange(len(X), dtype=np.float64), X)


def awkward_table(n, copies=1):
    """Columns that take every path through the median search."""
    rng = np.random.default_rng(n)
    sampled = np.arange(n) % median._sample_step(n) == 0
    columns = []
    for _ in range(copies):
        z = rng.standard_normal(n)
        columns += [
            z,
            np.full(n, np.inf),
            1e12 + z,
            1e-60 * z,
            np.sort(z),
            np.exp(40 * z),
            np.sign(z) * LARGEST,
            z.round(1),
            rng.binomial(2, 0.3, n),
            np.arange(n) % 2,
            np.where(sampled, 100 + z, z),  # misleads the sample
            np.where(sampled, np.nan, z),
            np.sign(z) + 1e-15 * rng.integers(0, 9, n),
            np.where(z > 2, z, 0),
            np.where(z > -0.5, -z - 1, 0),
            np.where(rng.random(n) < 0.3, rng.choice(EXTREMES, n), z),
            rng.choice(EXTREMES, n),
            np.full(n, np.nan),
            np.full(n, 7.0),
        ]
    return np.column_stack(columns)


def whole_steps(block):
    """Weights that need no rounding."""
    return (block * [37, 101, 0] % 255 - 127) / 127
