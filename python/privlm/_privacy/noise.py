"""Two sources of the same unit-scale noise: OpenDP for release, NumPy for seeded runs."""

import functools
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any, Protocol

import numpy as np

from .._base.cores import thread_limit
from .._base.types import Floats
from .stock import Stock

# OpenDP's exact discrete noise lies on this grid, and answers are rounded to it.
GRID_EXPONENT = -40

# The cost of a pick assumes Gumbel noise, and what OpenDP adds has differed between releases.
_OPENDP_SERIES = "0.16."

# These affect speed alone.
_ALONE, _BANDS = 7, np.arange(3.0, 19.0, 3.0)

_building = threading.Lock()


class Noise(Protocol):
    def gaussian(self, values: Floats) -> Floats:
        """The vector plus independent N(0, 1) noise."""

    def laplace(self, values: Floats) -> Floats:
        """The vector plus independent Laplace noise of scale 1."""

    def ranking(self, scores: Floats) -> Iterator[int]:
        """Positions drawn without replacement, each with probability ∝ exp(score)."""

    def public_seed(self) -> int:
        """Randomness that is independent of the rows, for splitting them. It is never shown."""

    def stop(self) -> None:
        """End any work in the background."""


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

    def stop(self) -> None:
        """It has no threads."""


class SecureNoise:
    """OpenDP's exact samplers, which resist floating-point attacks and cannot be seeded."""

    def __init__(self) -> None:
        load_opendp()
        # OpenDP stays off the main thread, where its finalizers would swallow a Ctrl-C. Starting a
        # thread takes longer than most draws, so these last as long as this object.
        self._urgent = ThreadPoolExecutor(1)
        idle = ThreadPoolExecutor(max(thread_limit() - 1, 1))
        self._gaussians = Stock(functools.partial(_about_zero, "gaussian"), idle, self._urgent)
        self._laplaces = Stock(functools.partial(_about_zero, "laplace"), idle, self._urgent)

    def gaussian(self, values: Floats) -> Floats:
        return _added(values, self._gaussians.take(values.size))

    def laplace(self, values: Floats) -> Floats:
        return _added(values, self._laplaces.take(values.size))

    def ranking(self, scores: Floats) -> Iterator[int]:
        left = np.argsort(-scores)
        while left.size:
            at = self._urgent.submit(_pick, scores[left]).result()
            yield int(left[at])
            left = np.delete(left, at)

    def public_seed(self) -> int:
        return int(np.random.default_rng().integers(2**63))

    def stop(self) -> None:
        self._gaussians.stop()
        self._laplaces.stop()


def _about_zero(kind: str, size: int) -> Floats:
    return np.array(_additive(kind, size)(np.zeros(size)))


def _added(values: Floats, noise: Floats) -> Floats:
    """As OpenDP does it: round to the grid, add exactly, and round the sum to the nearest float.

    Both terms are floats on the grid, and IEEE addition rounds their exact sum. So the result
    depends on a value only through that sum. Noise is exact under 2¹³, which is all but certain.
    """
    fraction, whole = np.modf(values)  # Exact, and scaling a fraction cannot overflow.
    on_grid = whole + np.ldexp(np.rint(np.ldexp(fraction, -GRID_EXPONENT)), GRID_EXPONENT)
    return on_grid + noise + 0.0  # The last term leaves a zero no sign.


def _pick(scores: Floats) -> int:
    """A position with probability ∝ exp(score).

    A group is drawn by its total weight, then a member by its own. The product is that same
    probability however the groups are formed. OpenDP is quick on few scores or on similar ones,
    so if scores never rise, the first few stand alone, and the other groups are bands of score.
    """
    bands = np.searchsorted(scores[0] - scores, _BANDS)
    edges = np.union1d(np.minimum(np.arange(_ALONE + 1), scores.size), [*bands, scores.size])
    tops = np.maximum.reduceat(scores, edges[:-1])
    with np.errstate(under="ignore"):
        weights = np.exp(scores - tops.repeat(np.diff(edges)))
    group = _draw(tops - tops.max() + np.log(np.add.reduceat(weights, edges[:-1])))
    return int(edges[group]) + _draw(scores[edges[group] : edges[group + 1]])


def _draw(scores: Floats) -> int:
    return int(_gumbel_max()(scores)) if scores.size > 1 else 0


@functools.cache
def load_opendp() -> Any:
    import opendp.prelude as dp  # Late, because the import takes a second.

    if not version("opendp").startswith(_OPENDP_SERIES):
        raise ImportError(
            f"privlm's privacy accounting is checked against OpenDP {_OPENDP_SERIES}x alone, and "
            f"{version('opendp')} is installed. Run: pip install 'opendp=={_OPENDP_SERIES}*'"
        )
    return dp


@contextmanager
def _with_contrib() -> Iterator[Any]:
    """OpenDP, with the feature on that building a sampler needs. It is left as the user had it."""
    dp = load_opendp()
    with _building:
        was_on = "contrib" in dp.GLOBAL_FEATURES
        dp.enable_features("contrib")
        try:
            yield dp
        finally:
            if not was_on:
                dp.disable_features("contrib")


@functools.cache
def _additive(kind: str, size: int) -> Any:
    with _with_contrib() as dp:
        domain = dp.vector_domain(dp.atom_domain(T=float, nan=False), size=size)
        if kind == "gaussian":
            return dp.m.make_gaussian(domain, dp.l2_distance(T=float), 1.0, k=GRID_EXPONENT)
        return dp.m.make_laplace(domain, dp.l1_distance(T=float), 1.0, k=GRID_EXPONENT)


@functools.cache
def _gumbel_max() -> Any:
    with _with_contrib() as dp:
        domain = dp.vector_domain(dp.atom_domain(T=float, nan=False))
        # OpenDP adds Gumbel noise under zCDP, and exponential noise under pure DP.
        measure = dp.zero_concentrated_divergence()
        return dp.m.make_noisy_max(domain, dp.linf_distance(T=float), measure, 1.0)
