"""The one door through which a value computed from the rows reaches the rest of privlm."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base.types import Floats
from .accounting import Allowance
from .ledger import Ledger, Part, Privacy, Release
from .mechanisms import (
    GRID_STEP,
    Gaussian,
    GumbelPicks,
    Laplace,
    LaplacePicks,
    Mechanism,
    Threshold,
)
from .noise import Noise, SecureNoise, SeededNoise

# Held back from `remaining`, so that shares which add up to 1 never overdraw by rounding.
_MARGIN = 1e-6


class OverspendError(RuntimeError):
    """A method asked for more than its allowance. This is a bug in the method."""


class Responder:
    """Draws the answers. The audit swaps in one that records them, or replays them."""

    def __init__(self, noise: Noise) -> None:
        self._noise = noise

    def begin(self, allowance: Allowance) -> None:
        """Told once, as the gate opens."""

    def answer(self, label: str, part: Part, mechanism: Mechanism, exact: Any) -> Any:
        # Queries bound every contribution. Were one to overflow, noise would not hide it.
        if isinstance(exact, np.ndarray) and not np.isfinite(exact).all():
            raise RuntimeError(f"The query {label!r} overflowed. This is a bug in privlm.")
        return mechanism.sample(exact, self._noise)

    def public_seed(self) -> int:
        return self._noise.public_seed()

    def end(self) -> None:
        self._noise.stop()


_make_responder: ContextVar[Callable[[Noise], Responder]] = ContextVar(
    "make_responder", default=Responder
)


@contextmanager
def responding_with(make_responder: Callable[[Noise], Responder]) -> Iterator[None]:
    """Gates opened inside use this responder. For the audit."""
    token = _make_responder.set(make_responder)
    try:
        yield
    finally:
        _make_responder.reset(token)


@dataclass(frozen=True)
class Noisy:
    """A released vector, and the standard deviation of the noise in each entry."""

    value: Floats
    sd: float


@dataclass(frozen=True)
class Gate:
    """Adds noise to exact answers about one part of the rows, and charges for it.

    Callers state sensitivities for exact arithmetic; the gate widens them by `rounding`.
    """

    allowance: Allowance
    seeded: bool
    rounding: float
    _responder: Responder
    _ledger: Ledger
    _pieces: list[int]  # of each split so far
    _on_release: Callable[[float, str], None] | None
    part: Part = ()
    # How many of the rows that callers read can change between neighbours. See `for_groups`.
    group: int = 1
    # The ρ that `remaining` holds back for later releases.
    reserved: float = 0.0

    @classmethod
    def open(
        cls,
        allowance: Allowance,
        n: int,
        depth: int,
        seed: int | None,
        on_release: Callable[[float, str], None] | None = None,
    ) -> "Gate":
        """A gate for sums over `n` rows, each passing through at most `depth` additions.

        Such a sum of terms no larger than Δ errs by at most depth·n·Δ·2⁻⁵³ on each neighbour
        (Higham 2002). We allow four times their total, which covers scaling the sum,
        and 1e-9 for rounding within a row's own clipped contribution.

        `on_release` is told each release's label, after the share of the allowance that is gone.
        """
        noise = SecureNoise() if seed is None else SeededNoise(seed)
        responder = _make_responder.get()(noise)
        responder.begin(allowance)
        # The audit's answers can be reproduced too.
        seeded = seed is not None or type(responder) is not Responder
        return cls(allowance, seeded, _rounding(n, depth), responder, Ledger(), [], on_release)

    @property
    def remaining(self) -> float:
        """The ρ that releases on this part of the rows may still spend."""
        left = self.allowance.rho * (1 - _MARGIN) - self._ledger.spent(self.part) - self.reserved
        return max(0.0, left) / self.group**2

    def for_groups(self, group: int, n: int, depth: int) -> "Gate":
        """This gate for `n` derived rows, of which neighbours differ in up to `group`.

        By the triangle inequality an answer moves by at most `group` times its sensitivity to one
        such row. Callers state that one and get the noise they ask for, at `group`² times the cost.
        """
        return replace(self, group=group, rounding=_rounding(n, depth))

    def reserving(self, share: float) -> "Gate":
        """A gate that leaves this share of what remains to the present one."""
        return replace(self, reserved=self.reserved + share * self.remaining * self.group**2)

    def public_seed(self) -> int:
        """Randomness that is independent of the rows."""
        return self._responder.public_seed()

    def split(self, pieces: int) -> tuple[int, list["Gate"]]:
        """A seed with which to divide this part's rows, and a gate for each disjoint piece."""
        number = len(self._pieces)
        self._pieces.append(pieces)
        gates = [replace(self, part=(*self.part, (number, piece))) for piece in range(pieces)]
        return self.public_seed(), gates

    def gaussian(self, label: str, exact: Floats, sensitivity: float, rho: float) -> Noisy:
        """Release a vector with this L2 sensitivity, at a cost of `rho`."""
        sensitivity *= self.rounding
        # The second term is what rounding to the noise grid adds, in units of the scale.
        ratio = math.sqrt(2 * rho)
        scale = sensitivity / max(ratio - math.sqrt(exact.size) * GRID_STEP, ratio / 2)
        mechanism = Gaussian(sensitivity * self.group, scale, exact.size)
        return Noisy(self._release(label, mechanism, exact), scale)

    def laplace(self, label: str, exact: Floats, sensitivity: float, scale: float) -> Floats:
        """Release a vector each of whose entries has this sensitivity."""
        mechanism = Laplace(self._widened(sensitivity), scale * self.rounding, exact.size)
        return self._release(label, mechanism, exact)

    def laplace_picks(
        self, label: str, scores: Floats, sensitivity: float, scale: float, count: int
    ) -> tuple[int, ...]:
        """The positions of `count` high scores, each of which has this sensitivity."""
        count = min(count, scores.size)
        mechanism = LaplacePicks(self._widened(sensitivity), scale * self.rounding, count)
        return self._release(label, mechanism, scores)

    def picks(
        self,
        label: str,
        scores: Floats,
        sensitivity: float,
        scale: float,
        count: int = 1,
        stop_at: float | None = None,
    ) -> tuple[int, ...]:
        """The positions of up to `count` high scores, best first, at Δ²/(2·scale²) a round.

        With `stop_at`, a public score competes too, and its win ends the rounds.
        """
        count = min(count, scores.size)
        stops = stop_at is not None
        mechanism = GumbelPicks(self._widened(sensitivity), scale * self.rounding, count, stops)
        exact = scores if stop_at is None else np.append(scores, stop_at)
        return self._release(label, mechanism, exact)

    def frequent(
        self, label: str, counts: Mapping[str, float], rho: float, delta: float, keys: int = 1
    ) -> dict[str, float]:
        """Noisy counts of the common keys.

        Each unit adds to at most `keys` of them, amounts whose squares sum to at most 1.
        """
        if self.group > 1:
            raise RuntimeError("A threshold hides one row, not a group. This is a bug in privlm.")
        sensitivity = math.sqrt(2) * self.rounding
        mechanism = Threshold(sensitivity, sensitivity / math.sqrt(2 * rho), delta, keys)
        return self._release(label, mechanism, counts)

    def close(self) -> None:
        """Stop drawing noise ahead."""
        self._responder.end()

    def privacy(self) -> Privacy:
        """The guarantee is the whole allowance: what went unspent depended on the answers."""
        allowance, releases = self.allowance, tuple(self._ledger.releases)
        return Privacy(allowance.epsilon, allowance.delta, allowance.rho, self.seeded, releases)

    def _widened(self, sensitivity: float) -> float:
        return sensitivity * self.rounding * self.group

    def _progress(self) -> float:
        return self._ledger.mean_spent(self._pieces) / self.allowance.rho

    def _release(self, label: str, mechanism: Mechanism, exact: Any) -> Any:
        delta = mechanism.threshold_delta
        affordable = (
            self._ledger.spent(self.part) + mechanism.cost() <= self.allowance.rho
            and self._ledger.delta + delta <= self.allowance.threshold_delta
        )
        if not affordable:
            raise OverspendError(f"Releasing {label!r} would exceed the call's privacy budget.")
        answer = self._responder.answer(label, self.part, mechanism, exact)
        release = Release(
            label,
            mechanism.name,
            float(mechanism.sensitivity),
            float(mechanism.scale),
            float(mechanism.cost(answer)),
            delta,
            self.part,
        )
        self._ledger.add(release)
        if self._on_release is not None:
            self._on_release(self._progress(), label)
        return answer


def _rounding(n: int, depth: int) -> float:
    return 1 + 1e-9 + 8 * depth * n * 2.0**-53
