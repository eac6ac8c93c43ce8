"""A data frame's columns are read where they lie."""

import numpy as np
import pandas as pd
from privlm._data import rows_from
from privlm._design import design_from_formula


def test_separate_columns_of_mixed_types_are_not_copied():
    rng = np.random.default_rng(0)
    y, a = rng.normal(size=(2, 500))
    b, c = rng.integers(-9, 9, 500), rng.normal(size=500).astype(np.float32)
    frame = pd.DataFrame({"a": a, "y": y, "b": b, "c": c}, copy=False)
    rows = design_from_formula("y ~ . + I(c^2)", frame).realize({}).rows
    a[:100], b[:100] = np.nan, 7  # Reaches the rows only if they are views.
    expected = rows_from(y, np.column_stack([a, b, c, c.astype(float) ** 2]))
    found, wanted = (each.split([300, 200], seed=1)[0] for each in (rows, expected))
    for operation in (
        lambda each: each.total(lambda block: np.nansum(block, axis=0), [3, -1, 0, 1, 2]),
        lambda each: each.clipped_cross(1.0, np.tanh, [-1]),
        lambda each: each.sides(np.tanh, [-1]),
        lambda each: each.screen(0.6, np.tanh, [-1]),
    ):
        np.testing.assert_allclose(operation(found), operation(wanted))
