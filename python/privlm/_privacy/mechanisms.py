"""Each mechanism with its cost, and the distance in which its sensitivity is stated."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtri

from .._base.types import Floats
from .noise import GRID_EXPONENT, Noise

# Rounding to the noise grid can part two neighbours by one more step, in units of the scale.
GRID_STEP = 2.0**GRID_EXPONENT


@dataclass(frozen=True)
class Mechanism(ABC):
    sensitivity: float
    scale: float
    name: ClassVar[str]

    @abstractmethod
    def cost(self, answer: Any = None) -> float:
        """ρ for this answer; without one, the most that any answer can cost."""

    @abstractmethod
    def sample(self, exact: Any, noise: Noise) -> Any: ...

    def distance(self, exact: Any, other: Any) -> float:
        """How far apart two exact answers are. Between neighbours, at most `sensitivity`."""
        return float(np.max(np.abs(exact - other), initial=0.0))

    @property
    def threshold_delta(self) -> float:
        return 0.0


@dataclass(frozen=True)
class Gaussian(Mechanism):
    """L2 sensitivity Δ and noise σ cost Δ²/(2σ²).

    Bun and Steinke (2016); Canonne, Kamath and Steinke (2020) for noise on a grid.
    """

    size: int
    name = "Gaussian"

    def cost(self, answer: Any = None) -> float:
        return (self.sensitivity / self.scale + math.sqrt(self.size) * GRID_STEP) ** 2 / 2

    def sample(self, exact: Floats, noise: Noise) -> Floats:
        return noise.gaussian(exact / self.scale) * self.scale

    def distance(self, exact: Floats, other: Floats) -> float:
        return math.hypot(*(exact - other))


@dataclass(frozen=True)
class Laplace(Mechanism):
    """Each of `size` values is ε₀-DP with ε₀ = Δ/b, and costs ε₀²/2 (Bun and Steinke 2016)."""

    size: int
    name = "Laplace"

    def cost(self, answer: Any = None) -> float:
        return self.size * (self.sensitivity / self.scale + GRID_STEP) ** 2 / 2

    def sample(self, exact: Floats, noise: Noise) -> Floats:
        return noise.laplace(exact / self.scale) * self.scale


@dataclass(frozen=True)
class LaplacePicks(Mechanism):
    """`count` rounds of report-noisy-max, each with fresh Laplace noise.

    Scores can move in opposite directions, so a round is ε₀-DP with ε₀ = 2Δ/b, and costs ε₀²/2.
    """

    count: int
    name = "Laplace picks"

    def cost(self, answer: Any = None) -> float:
        return self.count * (2 * (self.sensitivity / self.scale + GRID_STEP)) ** 2 / 2

    def sample(self, exact: Floats, noise: Noise) -> tuple[int, ...]:
        left = list(range(exact.size))
        return tuple(
            left.pop(int(np.argmax(noise.laplace(exact[left] / self.scale))))
            for _ in range(self.count)
        )


@dataclass(frozen=True)
class GumbelPicks(Mechanism):
    """Up to `count` rounds of the exponential mechanism, without replacement.

    A round has bounded range ε₀ = 2Δ/b and costs ε₀²/8 (Cesar and Rogers 2021). With
    `stops`, the last score stands for "no more": drawing it ends the rounds, and rounds that are
    never run cost nothing, as the ledger allows.
    """

    count: int
    stops: bool
    name = "Gumbel picks"

    def cost(self, answer: tuple[int, ...] | None = None) -> float:
        rounds = self.count if answer is None else min(self.count, len(answer) + 1)
        return rounds * (2 * self.sensitivity / self.scale) ** 2 / 8

    def sample(self, exact: Floats, noise: Noise) -> tuple[int, ...]:
        picks = itertools.islice(noise.ranking(exact / self.scale), self.count)
        stop = exact.size - 1 if self.stops else None
        return tuple(itertools.takewhile(lambda pick: pick != stop, picks))


@dataclass(frozen=True)
class Threshold(Mechanism):
    """Noisy counts of the keys that are present, keeping only those that clear a threshold.

    Keys that both neighbours hold get the Gaussian mechanism. Each neighbour holds at most `keys`
    that the other lacks, each with a count of at most 1, and each of them clears the threshold with
    probability at most δ / `keys`. So this is δ-approximate zCDP.
    """

    delta: float
    keys: int = 1
    name = "Gaussian threshold"

    def cost(self, answer: Any = None) -> float:
        return (self.sensitivity / self.scale + 2 * self.keys * GRID_STEP) ** 2 / 2

    @property
    def threshold(self) -> float:
        return 1 + self.scale * (2 * GRID_STEP - float(ndtri(self.delta / self.keys)))

    @property
    def threshold_delta(self) -> float:
        return self.delta

    def sample(self, exact: Mapping[str, float], noise: Noise) -> dict[str, float]:
        # Sorted, because the order in which the rows met the keys is private.
        keys = sorted(key for key, count in exact.items() if count > 0)
        if not keys:
            return {}
        counts = np.array([exact[key] for key in keys], dtype=float)
        noisy = (noise.gaussian(counts / self.scale) * self.scale).tolist()
        threshold = self.threshold
        return {key: count for key, count in zip(keys, noisy, strict=True) if count > threshold}

    def distance(self, exact: Mapping[str, float], other: Mapping[str, float]) -> float:
        held = [{key for key, count in each.items() if count > 0} for each in (exact, other)]
        for counts, own in ((exact, held[0] - held[1]), (other, held[1] - held[0])):
            if len(own) > self.keys or any(counts[key] > 1 for key in own):
                return math.inf  # δ pays for no more.
        return math.hypot(*(exact.get(key, 0) - other.get(key, 0) for key in {*exact, *other}))
