"""The levels of text columns and of factors."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from .._base.types import RESPONSE, Floats
from .._design import MOST_HELD, Baseline, Design
from .._privacy.gate import Gate, Noisy
from .confidential import Confidential


class Levels:
    """The counts of one column's levels, among which each unit divides at most 1."""

    def __init__(self, design: Design, gate: Gate, name: str) -> None:
        self._gate, self._label = gate, f"levels of {name}"
        self._clustered = design.structure.unit is not None
        if self._clustered:
            self._counts, self._presence = design.level_counts_and_presence(name)
        else:
            self._counts = self._presence = design.level_counts(name)

    def common(self, rho: float, delta: float) -> dict[str, float]:
        """Noisy counts of the levels that enough units hold to be named.

        Sensitivity √2 in L2: the old and the new unit each add a vector of length at most 1 with no
        negative entry. The gate's threshold hides every level that only this unit holds.
        """
        keys = MOST_HELD if self._clustered else 1
        return self._gate.frequent(self._label, self._presence, rho, delta, keys)

    def declared(self, levels: Sequence[str], rho: float) -> dict[str, float]:
        """Noisy counts of public or released levels. Sensitivity √2 in L2, as for `common`."""
        exact = np.array([self._counts.get(level, 0) for level in levels], dtype=float)
        noisy = self._gate.gaussian(self._label, exact, math.sqrt(2), rho).value
        return dict(zip(levels, noisy.tolist(), strict=True))

    def unnamed(self, named: Collection[str], rho: float) -> float:
        """How many units have other levels. Sensitivity 1: a unit adds between 0 and 1."""
        return self._release(sum(self._others(named)), rho)

    def mixed(self, named: Collection[str], rho: float) -> float:
        """The same, less the commonest of those levels.

        Sensitivity 1: adding a unit raises the sum by at most 1, and the largest count by no more.
        So taking one out lowers this by at most 1, and putting one in raises it by at most 1.
        """
        counts = self._others(named)
        return self._release(sum(counts) - max(counts, default=0), rho)

    def in_small_levels(self, size: float, rho: float) -> float:
        """How many units lie in levels of up to `size`. Larger ones count less, and at twice it, 0.

        Sensitivity 2: a level's term moves by no more than its count does, and the old and the new
        unit each move the counts by at most 1 in all.
        """
        size = math.ceil(size)
        exact = sum(max(min(count, 2 * size - count), 0) for count in self._counts.values())
        return self._release(exact, rho, sensitivity=2.0)

    def repeats(self, rho: float) -> float:
        """How many units each level has past its first. Sensitivity 1, as for `mixed`."""
        return self._release(sum(max(count - 1, 0) for count in self._counts.values()), rho)

    def _others(self, named: Collection[str]) -> list[float]:
        known = set(named)
        return [count for level, count in self._counts.items() if level not in known]

    def _release(self, exact: float, rho: float, sensitivity: float = 1.0) -> float:
        noisy = self._gate.gaussian(self._label, np.array([exact], float), sensitivity, rho)
        return float(noisy.value[0])


def paired_share(design: Design, gate: Gate, name: str, rho: float) -> float:
    """The share of a unit's rows that have the level of another of its rows, on average.

    Sensitivity √2 in L2: a unit divides at most 1 between two counts.
    """
    exact = np.array(design.level_pairing(name))
    paired, alone = gate.gaussian(f"levels of {name}", exact, math.sqrt(2), rho).value.clip(0)
    return float(paired / max(paired + alone, 1.0))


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


def mean_effect(data: Confidential, effects: Mapping[int, float], rho: float) -> float:
    """The mean of Σ effect·dummy over the rows that have those dummies and a response.

    Each such row adds (1, its value as a share of the largest effect, within ±1). Two of these
    vectors are at most 2 apart, and one is at most √2 from nothing: sensitivity 2 in L2.
    """
    slopes = np.array(list(effects.values()))
    largest = float(np.abs(slopes).max(initial=0.0))
    if not 0 < largest < math.inf:
        return 0.0

    def block_sum(block: Floats) -> Floats:
        # Cells are bounded first, or their sum could overflow.
        complete = np.clip(block[~np.isnan(block).any(axis=1), :-1], -1.0, 1.0)
        shares = np.clip((complete * (slopes / largest)).sum(axis=1), -1.0, 1.0)
        return np.array([len(shares), shares.sum()])

    exact = data.single_rows().rows.total(block_sum, [*effects, RESPONSE])
    count, total = data.gate.gaussian("average level", exact, 2.0, rho).value
    return largest * float(np.clip(total / max(count, 1.0), -1.0, 1.0))
