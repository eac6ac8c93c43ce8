"""The levels of text columns and of factors."""

import math

import numpy as np

from .._design import Baseline, Design
from .._privacy.gate import Gate, Noisy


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


class DeclaredLevels:
    """The counts of a factor's public levels. One pass serves every question."""

    def __init__(self, design: Design, gate: Gate, baseline: Baseline) -> None:
        self._gate, self._label = gate, f"baseline of {baseline.name}"
        counts = design.level_counts(baseline.name)
        self._counts = np.array([counts.get(level, 0) for level in baseline.levels], dtype=float)
        self._needed = self._counts if baseline.polynomial else self._counts[:1]

    def baseline_count(self, rho: float) -> float:
        """The rows of the baseline, or under polynomial contrasts of the rarest level.

        Sensitivity 1: a replaced row moves no count by more, nor so the least of several.
        """
        exact = self._needed.min(keepdims=True)
        return float(self._gate.gaussian(self._label, exact, 1.0, rho).value[0])

    def counts(self, rho: float) -> Noisy:
        """Sensitivity √2 in L2: a replaced row leaves one level and joins another."""
        return self._gate.gaussian(self._label, self._counts, math.sqrt(2), rho)
