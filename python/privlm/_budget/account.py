"""How calls add up under one total (ε, δ).

Two limits are fixed in advance: a tenth of δ for thresholds, and the ρ that the rest of δ allows.
Calls whose costs stay within both are approximately zCDP at those limits, even when each is chosen
after seeing the earlier answers (Whitehouse, Ramdas, Rogers and Wu 2023). Moving δ between the two
uses as the calls come would lose that guarantee. A call gets no larger a share of the thresholds'
δ than it pays of ρ, so ρ is the only limit that can bind.
"""

import math
from dataclasses import dataclass

from .._privacy.accounting import THRESHOLD_SHARE, Allowance, epsilon_for, rho_for
from .._privacy.checks import EPSILON_RANGE

# R and Python can read one decimal number as two adjacent floats.
_SAME = 1e-12
# A share of ρ this small is what rounding leaves of a budget that was spent in full.
_DUST = 1e-11


@dataclass(frozen=True)
class Charge:
    time: str  # ISO 8601, in UTC
    analysis: str
    model: str
    epsilon: float
    delta: float
    rho: float


@dataclass(frozen=True)
class Account:
    """A budget at one moment."""

    epsilon: float
    delta: float
    charges: tuple[Charge, ...] = ()
    # The column that identifies whom every call protects; None for a row.
    unit: str | None = None

    @property
    def rho(self) -> float:
        return _price(self.epsilon, self.delta)

    @property
    def spent_rho(self) -> float:
        return math.fsum(charge.rho for charge in self.charges)

    @property
    def remaining_rho(self) -> float:
        total = self.rho
        left = total - self.spent_rho
        return left if left > _DUST * total else 0.0

    @property
    def spent_epsilon(self) -> float:
        return self._epsilon_of(self.spent_rho) if self.remaining_rho else self.epsilon

    @property
    def remaining_epsilon(self) -> float:
        left = self._epsilon_of(self.remaining_rho) if self.charges else self.epsilon
        return left if left >= EPSILON_RANGE[0] else 0.0

    def has_total(self, epsilon: float, delta: float) -> bool:
        pairs = (epsilon, self.epsilon), (delta, self.delta)
        return all(math.isclose(*pair, rel_tol=_SAME) for pair in pairs)

    def covers_delta(self, delta: float) -> bool:
        return delta <= self.delta * (1 + _SAME)

    def covers_epsilon(self, epsilon: float) -> bool:
        return epsilon <= self.remaining_epsilon * (1 + _SAME)

    def allowance(self, epsilon: float, delta: float, thresholded: bool) -> Allowance:
        """What a covered call may spend. The cap at what remains absorbs rounding."""
        rho = min(_price(epsilon, delta), self.remaining_rho)
        threshold_delta = THRESHOLD_SHARE * min(delta, self.delta * rho / self.rho)
        return Allowance(epsilon, delta, rho, threshold_delta if thresholded else 0.0)

    def _epsilon_of(self, rho: float) -> float:
        return min(self.epsilon, epsilon_for(rho, (1 - THRESHOLD_SHARE) * self.delta))


def _price(epsilon: float, delta: float) -> float:
    """Calls set the thresholds' share aside as the total does, so that one call can ask for all."""
    return rho_for(epsilon, (1 - THRESHOLD_SHARE) * delta)
