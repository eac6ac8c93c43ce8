"""The levels of text columns."""

import numpy as np

from .._design import Design
from .._privacy.gate import Gate


def common_levels(
    design: Design, gate: Gate, name: str, rho: float, delta: float
) -> dict[str, float]:
    """Noisy counts of the levels that are common enough to name.

    Sensitivity √2 in L2: a replaced row leaves one level and joins another. The gate's threshold
    hides a level that only this row holds.
    """
    return gate.frequent(f"levels of {name}", design.level_counts(name), rho, delta)


def present_count(design: Design, gate: Gate, name: str, rho: float) -> float:
    """How many rows have a level at all. Sensitivity 1: a row counts once or not at all."""
    exact = np.array([sum(design.level_counts(name).values())], dtype=float)
    return float(gate.gaussian(f"levels of {name}", exact, 1.0, rho).value[0])
