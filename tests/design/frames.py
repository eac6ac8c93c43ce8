"""Data and shortcuts shared by the design tests."""

import numpy as np
import pandas as pd
from privlm._base.types import RESPONSE
from privlm._design import design_from_formula


def survey(n=60):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "y": rng.uniform(1, 2, n),
            "x": rng.uniform(0.5, 9.5, n),
            "z": rng.normal(size=n),
            "k": rng.choice([1, 2, 10], n),
            "w": rng.choice([0.5, 2.0, 1e5], n),
            "b": rng.random(n) < 0.5,
            "g": pd.Categorical(rng.choice(["u", "t", "v"], n), ["u", "t", "v"]),
            "h": pd.Categorical(rng.choice(["p", "q"], n)),
            "o": pd.Categorical(rng.choice(list("edcba"), n), list("edcba"), ordered=True),
            "region": rng.choice(["south", "north", "west"], n),
            "Jitter(%)": rng.random(n),
            "Jitter:RAP": rng.random(n),
        }
    )


def realize_all(design):
    """Realize with every level that occurs, as a huge budget would."""
    return design.realize({name: list(design.level_counts(name)) for name in design.text_columns})


def realized(formula, data, **options):
    return realize_all(design_from_formula(formula, data, **options))


def matrix(result, response=False):
    """The stored rows, in order. They must fit in one block."""
    columns = [RESPONSE] * response + list(range(result.rows.p))
    if not columns:
        return np.empty((result.rows.n, 0))
    rows = result.rows.total(lambda block: block.copy(), columns)
    assert len(rows) == result.rows.n
    return rows
