"""The printed noise scales, what they cost in the ledger, and the constants left to defaults.

Everything here is a function of public numbers.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

from .._privacy.mechanisms import Gaussian, Laplace, LaplacePicks

# The theorems fix K and T up to constants. We set those by the error that they lead to, in units
# of the response's spread, for a model of this sparsity with weakly correlated columns.
_TYPICAL_SPARSITY = 4
_TYPICAL_STEPS = 4
_USEFUL_NOISE = 0.15  # A candidate sparsity whose noise would be longer is left out.
DEFAULT_STEP = 0.5  # Stable for eigenvalues of Σ up to 4.


@dataclass(frozen=True)
class Share:
    """The (ε, δ) in a printed scale, and the factor by which the ledger has raised that scale.

    Each noise is a scale per unit of sensitivity.
    """

    epsilon: float
    delta: float
    inflation: float = 1.0

    def times(self, fraction: float) -> "Share":
        return replace(self, epsilon=self.epsilon * fraction, delta=self.delta * fraction)

    def peeling_noise(self, sparsity: int) -> float:
        printed = 2 * math.sqrt(3 * max(sparsity, 1) * -math.log(self.delta)) / self.epsilon
        return self.inflation * printed

    @property
    def gaussian_noise(self) -> float:
        return self.inflation * math.sqrt(2 * math.log(1.25 / self.delta)) / self.epsilon

    @property
    def variance_noise(self) -> float:
        """The paper's scale for σ² allows for twice the sensitivity that the sum has."""
        return 2 * self.gaussian_noise


@dataclass(frozen=True)
class Descent:
    """One run of Algorithm 2, 3 or 6 on `n` rows. Without `scored` there is no DP-BIC."""

    n: int
    p: int
    intercept: bool
    sparsities: tuple[int, ...]
    scored: bool
    T: int
    step: float
    B: float
    C: float
    c_B: float
    unit: float  # the size of a strong coefficient, in working units
    slowest: float  # the least eigenvalue of Σ, as far as it is known
    share: Share

    @property
    def folds(self) -> list[int]:
        return [self.n // self.T + (t < self.n % self.T) for t in range(self.T)]

    @property
    def step_share(self) -> Share:
        """(ε/(T(K + 2)), δ/(T(K + 1))) with DP-BIC, and (ε/T, δ/T) without."""
        levels, share = len(self.sparsities), self.share
        epsilon = share.epsilon / (self.T * (levels + self.scored))
        return replace(share, epsilon=epsilon, delta=share.delta / (self.T * levels))

    @property
    def loss_noise(self) -> float:
        """2(K + 2)/ε: the scale 2(2R)²(K + 2)/ε in Algorithm 2, and R²(K + 2)/ε in Algorithm 3."""
        return self.share.inflation * 2 * (len(self.sparsities) + 1) / self.share.epsilon

    def penalty(self, sparsity: int) -> float:
        log_n, log_p, share = _log(self.n), _log(self.p), self.share
        privacy = (log_p * sparsity / share.epsilon) ** 2 * -math.log(share.delta) * log_n**7
        return self.c_B * (log_p * log_n * sparsity + privacy / self.n)

    def cost(self) -> float:
        """A row is in one fold, so it pays for one step at each sparsity, and for every loss."""
        total = Laplace(1.0, self.loss_noise, len(self.sparsities)).cost() if self.scored else 0.0
        for sparsity in self.sparsities:
            noise = self.step_share.peeling_noise(sparsity)
            total += Laplace(1.0, noise, sparsity + self.intercept).cost()
            total += LaplacePicks(1.0, noise, sparsity).cost() if sparsity < self.p else 0.0
        return total

    def laplace_scale(self, sparsity: int) -> float:
        return self.step * self.B * self.T / self.n * self.step_share.peeling_noise(sparsity)

    @property
    def error(self) -> float:
        """A rough Euclidean error, over `unit`: from steps not taken, noise and sampling."""
        rate, least = min(self.step, DEFAULT_STEP), min(self.slowest, 1.0)
        # Part of β lies along eigenvalues near 1, and part along smaller ones, known or not.
        fast = (1 - rate) ** self.T / 2
        slow = max(
            (1 - rate / 4) ** self.T / 16, (1 - least) * (1 - rate * least) ** (2 * self.T) / 4
        )
        return math.hypot(fast, slow, self._noise_length(self._typical), math.sqrt(self.T / self.n))

    @property
    def swamping(self) -> float:
        """The largest noise among p scores, over the first step toward a strong coefficient."""
        return self.laplace_scale(self._typical) * _log(self.p) / (self.step * self.unit)

    @property
    def _typical(self) -> int:
        return min(max(_TYPICAL_SPARSITY, self.sparsities[0]), self.sparsities[-1])

    def _noise_length(self, sparsity: int) -> float:
        return math.sqrt(2 * sparsity) * self.laplace_scale(sparsity) / self.unit

    def with_levels(self, K: int | None) -> "Descent":
        """Sparsities 1, 2, …, 2^K. By default K is log2(√n / log²p), less the useless levels."""
        if K is not None:
            return replace(self, sparsities=tuple(min(2**k, self.p) for k in range(K + 1)))
        covering = math.ceil(math.log2(max(self.p, 1)))
        theorem = math.ceil(math.log2(math.sqrt(self.n) / _log(self.p) ** 2))
        for levels in range(min(theorem, covering), 2, -1):
            trial = replace(self.with_levels(levels), T=_TYPICAL_STEPS)
            if trial._noise_length(trial.sparsities[-1]) <= _USEFUL_NOISE:
                return self.with_levels(levels)
        return self.with_levels(min(2, covering))

    def with_steps(self, T: int | None) -> "Descent":
        """By default the T from 2 to 4·log n with the least `error`."""
        most = min(self.n, math.ceil(4 * _log(self.n)))
        choices = range(min(2, most), most + 1) if T is None else [T]
        return min((replace(self, T=steps) for steps in choices), key=lambda plan: plan.error)


@dataclass(frozen=True)
class IntervalPlan:
    """Algorithm 4 for `terms` targets, `dense` of which involve every column."""

    regression: Descent | None  # None when β̂ comes from other rows
    precision: Descent
    dense_precision: Descent
    debiasing: Share
    variance: Share
    terms: int
    dense: int

    def cost(self) -> float:
        return (
            (self.regression.cost() if self.regression else 0.0)
            + (self.terms - self.dense) * self.precision.cost()
            + self.dense * self.dense_precision.cost()
            + self.terms * _gaussian_cost(self.debiasing.gaussian_noise)
            + _variance_cost(self.variance)
        )


@dataclass(frozen=True)
class LeastSquaresPlan:
    """Step 3 of Algorithm 5. Each of its releases has half of (ε, δ), as has σ² if `tested`."""

    share: Share
    tested: bool

    @property
    def half(self) -> Share:
        return self.share.times(0.5)

    @property
    def gram_noise(self) -> float:
        """B₁ = 4|A|c_x²/n, for halves of n/2 rows, is √2 times the sensitivity."""
        return math.sqrt(2) * self.half.gaussian_noise

    def cost(self) -> float:
        moments = _gaussian_cost(self.gram_noise) + _gaussian_cost(self.half.gaussian_noise)
        return moments + (_variance_cost(self.half) if self.tested else 0.0)


class _Costed(Protocol):
    def cost(self) -> float: ...


Plan = TypeVar("Plan", bound=_Costed)


def afford(build: Callable[[Share], Plan], share: Share, rho: float) -> Plan:
    """The printed plan if it costs at most `rho`; else with all scales raised by one factor."""
    while (cost := (plan := build(share)).cost()) > rho:
        share = replace(share, inflation=share.inflation * math.sqrt(cost / rho) * (1 + 1e-9))
    return plan


def default_truncation(n: int) -> float:
    """R = c_σ·√(2 log n), for a response of spread c_σ = 1."""
    return math.sqrt(2 * _log(n))


def default_clipping(p: int) -> float:
    """c_x of the order √(log p), as the paper suggests for sub-Gaussian predictors."""
    return max(3.0, math.sqrt(2 * _log(p)))


def _variance_cost(share: Share) -> float:
    """σ², and at the same noise the count of complete rows with the moments of y."""
    return 2 * _gaussian_cost(share.variance_noise)


def _gaussian_cost(noise: float) -> float:
    return Gaussian(1.0, noise, 1).cost()


def _log(count: int) -> float:
    return math.log(max(count, 2))
