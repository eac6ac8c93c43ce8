"""Constants, sizes and a budget, turned into the plan of each algorithm."""

from dataclasses import dataclass, replace

from .._privacy.accounting import Allowance
from ._constants import Constants
from ._plans import (
    DEFAULT_STEP,
    Descent,
    IntervalPlan,
    LeastSquaresPlan,
    Share,
    afford,
    default_clipping,
    default_truncation,
)

_STEP_TIMES_EIGENVALUE = 1.4  # Descent diverges at 2.


@dataclass(frozen=True)
class Planner:
    """For a call on `n` rows. Each plan is for `rows` of them, and costs at most `rho`."""

    constants: Constants
    n: int
    p: int
    intercept: bool
    allowance: Allowance
    eigenvalues: tuple[float, float] = (1.0, 1.0)  # the least and the largest of Σ

    @property
    def R(self) -> float:
        return self.constants.R or default_truncation(self.n)

    @property
    def c_x(self) -> float:
        return self.constants.c_x or default_clipping(self.p)

    def regression(self, rows: int, rho: float, sparsity: int | None = None) -> Descent:
        return afford(lambda share: self._regression(rows, share, sparsity), self._whole, rho)

    def least_squares(self, rho: float, tested: bool) -> LeastSquaresPlan:
        return afford(lambda share: LeastSquaresPlan(share, tested), self._whole, rho)

    def intervals(
        self, rows: int, rho: float, terms: int, dense: int = 0, estimated: bool = False
    ) -> IntervalPlan:
        """If β is already `estimated`, the other three steps divide its share."""
        first, *rest = self.constants.shares
        precision, debiasing, variance = (part / (1 - first * estimated) for part in rest)
        each = 1 / max(terms, 1)

        def build(share: Share) -> IntervalPlan:
            column = self._descent(rows, share.times(precision * each), 2, 1.0)
            column = column.with_levels(self.constants.K).with_steps(self.constants.T)
            return IntervalPlan(
                None if estimated else self._regression(rows, share.times(first), None),
                column,
                replace(column, sparsities=(self.p,) * len(column.sparsities)),
                share.times(debiasing * each),
                share.times(variance),
                terms,
                dense,
            )

        return afford(build, self._whole, rho)

    @property
    def _whole(self) -> Share:
        return Share(self.allowance.epsilon, self.allowance.delta)

    def _regression(self, rows: int, share: Share, sparsity: int | None) -> Descent:
        plan = self._descent(rows, share, 4, self.R / default_truncation(self.n))
        if sparsity is None:
            plan = plan.with_levels(self.constants.K)
        else:
            plan = replace(plan, sparsities=(min(sparsity, self.p),), scored=False)
        return plan.with_steps(self.constants.T)

    def _descent(self, rows: int, share: Share, multiple: int, unit: float) -> Descent:
        """B is `multiple`·R·c_x. The sparsities and T are still to be set."""
        given = self.constants
        return Descent(
            n=rows,
            p=self.p,
            intercept=self.intercept,
            sparsities=(),
            scored=True,
            T=1,
            step=given.step or min(DEFAULT_STEP, _STEP_TIMES_EIGENVALUE / self.eigenvalues[1]),
            B=multiple * self.R * self.c_x,
            C=given.C or 2 * self.R,
            c_B=given.c_B,
            unit=unit,
            slowest=self.eigenvalues[0],
            share=share,
        )
