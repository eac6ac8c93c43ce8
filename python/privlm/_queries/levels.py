"""The levels of text columns."""

import numpy as np

from .._design import Design
from .._privacy.gate import Gate


class Levels:
    """The counts of one column's levels. One pass serves both questions."""

    def __init__(self, design: Design, gate: Gate, name: str) -> None:
        self._gate, self._label = gate, f"levels of {name}"
        self._counts = design.level_counts(name)

    def common(self, rho: float, delta: float) -> dict[str, float]:
        """Noisy counts of the levels that are common enough to name.

        Sensitivity √2 in L2: a replaced row leaves one level and joins another. The gate's
        threshold hides a level that only this row holds.
        """
        return self._gate.frequent(self._label, self._counts, rho, delta)

    def present(self, rho: float) -> float:
        """How many rows have a level at all. Sensitivity 1: a row counts once or not at all."""
        exact = np.array([sum(self._counts.values())], dtype=float)
        return float(self._gate.gaussian(self._label, exact, 1.0, rho).value[0])
