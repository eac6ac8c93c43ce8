"""The paper's method as the model sees it."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._base.outcomes import Inference, Selection, SparseFit
from .._base.schema import Schema
from .._methods.method import Method, Request
from .._privacy.accounting import Allowance
from .._queries.confidential import Confidential
from . import _analyses as analyses
from ._constants import Constants


@dataclass(frozen=True)
class Paper(Constants, Method):
    """The constants of the method of Cai, Li, Xia and Zhang (2026), to pass as `method`.

    The algorithms work on predictors that are privately centred and scaled, unless the model says
    that they are `standardized`. A constant left as None follows the paper's theorems, from n, p
    and the budget. Privacy holds whatever the constants are.

    Parameters
    ----------
    K
        DP-BIC compares the sparsities 1, 2, 4, …, 2**K.
    T
        Gradient steps at each sparsity. Each step reads its own 1/T of the rows.
    step
        The step size η⁰. Descent diverges beyond 2 over the largest eigenvalue of Σ. The default
        is 0.5, or less if a private estimate of that eigenvalue calls for it (for p up to 100).
    R
        The response, fitted values and x'w are truncated to ±R. If R is given, the response keeps
        its own units. By default R is √(2 log n) times a private spread, which is enlarged for a
        heavy tail.
    c_x
        Predictors are clipped to ±c_x. The default is max(3, √(2 log p)).
    C
        Estimates are kept within this Euclidean length. The default is 2R.
    c_B
        The weight of DP-BIC's penalty.
    shares
        The parts of (ε, δ) that `fit` gives to the sparse estimate, the precision columns, the
        debiasing and σ². They add up to 1. Several terms divide the second and the third equally.
    correction
        Whether intervals include the variance of the noise added in debiasing.
    """

    _name = "paper"
    _default_rule = "mirror"
    _most_terms = analyses.MOST_TERMS

    def _vet(self, request: Request) -> None:
        analyses.vet(self, request)

    def _prefers_all_terms(self, n: int, p: int, allowance: Allowance) -> bool:
        return analyses.prefers_all_terms(self, n, p, allowance)

    def _fit(
        self, data: Confidential, schema: Schema, intercept: bool, columns: Sequence[int]
    ) -> Inference:
        return analyses.fit(self, data, schema, intercept, columns)

    def _fit_selected(self, data: Confidential, schema: Schema) -> Inference:
        return analyses.fit_selected(self, data, schema)

    def _estimate(self, data: Confidential, schema: Schema, sparsity: int | None) -> SparseFit:
        return analyses.estimate(self, data, schema, sparsity)

    def _select(
        self, data: Confidential, schema: Schema, fdr: float, rule: str, f: str
    ) -> Selection:
        return analyses.select(self, data, schema, fdr, rule, f)
