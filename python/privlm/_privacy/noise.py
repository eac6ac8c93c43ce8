"""Two sources of the same unit-scale noise: OpenDP for release, NumPy for seeded runs."""

import functools
import math
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from .._types import Floats

# OpenDP rounds its input to this grid and adds exact discrete noise on it.
GRID_EXPONENT = -40


class Noise(Protocol):
    def gaussian(self, values: Floats) -> Floats:
        """The vector plus independent N(0, 1) noise."""

    def laplace(self, values: Floats) -> Floats:
        """The vector plus independent Laplace noise of scale 1."""

    def ranking(self, scores: Floats) -> Iterator[int]:
        """Positions drawn without replacement, each with probability ∝ exp(score)."""

    def public_seed(self) -> int:
        """Randomness that need not stay secret, such as which rows go in which half."""


class SeededNoise:
    """Reproducible, and therefore not private against anyone who knows or guesses the seed."""

    def __init__(self, seed: int) -> None:
        # A stream of its own: simulations often draw their data from the same seed.
        self._rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0x70726976,)))

    def gaussian(self, values: Floats) -> Floats:
        return values + self._rng.standard_normal(values.size)

    def laplace(self, values: Floats) -> Floats:
        return values + self._rng.laplace(size=values.size)

    def ranking(self, scores: Floats) -> Iterator[int]:
        return map(int, np.argsort(-(scores + self._rng.gumbel(size=scores.size))))

    def public_seed(self) -> int:
        return int(self._rng.integers(2**63))


class SecureNoise:
    """OpenDP's exact samplers, which resist floating-point attacks and cannot be seeded."""

    def gaussian(self, values: Floats) -> Floats:
        return np.array(_additive("gaussian", values.size)(np.array(values)))

    def laplace(self, values: Floats) -> Floats:
        return np.array(_additive("laplace", values.size)(np.array(values)))

    def ranking(self, scores: Floats) -> Iterator[int]:
        # A group is drawn by its total weight, then a member by its own. The product is the same
        # probability, for 2√p exact samples a pick in place of p.
        size = max(64, math.isqrt(scores.size))
        groups = [np.arange(at, min(at + size, scores.size)) for at in range(0, scores.size, size)]
        totals = [_log_total(scores[group]) for group in groups]
        while groups:
            g = _draw(np.array(totals))
            member = _draw(scores[groups[g]])
            yield int(groups[g][member])
            groups[g] = np.delete(groups[g], member)
            if groups[g].size:
                totals[g] = _log_total(scores[groups[g]])
            else:
                del groups[g], totals[g]

    def public_seed(self) -> int:
        return int(np.random.default_rng().integers(2**63))


def _log_total(scores: Floats) -> float:
    top = scores.max()
    with np.errstate(under="ignore"):
        return float(top + np.log(np.exp(scores - top).sum()))


def _draw(scores: Floats) -> int:
    return int(_gumbel_max()(scores)) if scores.size > 1 else 0


@functools.cache
def load_opendp() -> Any:
    import opendp.prelude as dp  # Late, because the import takes a second.

    dp.enable_features("contrib")
    return dp


@functools.lru_cache(maxsize=256)
def _additive(kind: str, size: int) -> Any:
    dp = load_opendp()
    domain = dp.vector_domain(dp.atom_domain(T=float, nan=False), size=size)
    if kind == "gaussian":
        return dp.m.make_gaussian(domain, dp.l2_distance(T=float), 1.0, k=GRID_EXPONENT)
    return dp.m.make_laplace(domain, dp.l1_distance(T=float), 1.0, k=GRID_EXPONENT)


@functools.cache
def _gumbel_max() -> Any:
    dp = load_opendp()
    domain = dp.vector_domain(dp.atom_domain(T=float, nan=False))
    # OpenDP adds Gumbel noise under zCDP, and exponential noise under pure DP.
    measure = dp.zero_concentrated_divergence()
    return dp.m.make_noisy_max(domain, dp.linf_distance(T=float), measure, 1.0)
