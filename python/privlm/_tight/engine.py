"""The default engine as the model sees it."""

import math
import warnings

from .._base.errors import InputError, PrivlmWarning, spelled
from .._methods.method import Method, Request
from .._privacy.accounting import Allowance
from . import analyses, forecast
from .confounding import UNCHECKED_SPARSITY, can_check_sparsity
from .sizing import MOST_TERMS, fits_whole, prefers_all_terms

_DROWNING_INFLATION = 6.0
_DROWNING_EFFECT = 1.0


class Tight(Method):
    _name = "tight"
    _default_rule = "bh"
    _most_terms = MOST_TERMS

    _fit = staticmethod(analyses.fit)
    _fit_selected = staticmethod(analyses.fit_selected)
    _estimate = staticmethod(analyses.estimate)
    _select = staticmethod(analyses.select)

    def _prefers_all_terms(self, n: int, p: int, allowance: Allowance) -> bool:
        return prefers_all_terms(n, p, allowance.rho)

    def _vet(self, request: Request) -> None:
        size = request.terms or request.sparsity or 0
        if size > MOST_TERMS:
            raise InputError(
                f"One call can fit at most {MOST_TERMS} terms, and this one asks for {size}. "
                'Name fewer, or let terms="select" or DP-BIC choose them.'
            )
        if size >= request.n:
            raise InputError(
                f"{request.n} rows cannot identify {size} terms at once. "
                'Name fewer, or let terms="select" or DP-BIC choose them.'
            )
        if _drowns(request):
            planner = spelled("privlm.plan", "privlm_plan")
            warnings.warn(
                f"With n = {request.n}, p = {request.p} and epsilon = "
                f"{request.allowance.epsilon:g}, privacy noise will dominate the result. Use fewer "
                f"terms, more rows or a larger epsilon; {planner} shows what would suffice.",
                PrivlmWarning,
                stacklevel=4,
            )
        if _assumes_unchecked_sparsity(request):
            warnings.warn(UNCHECKED_SPARSITY, PrivlmWarning, stacklevel=4)


def _assumes_unchecked_sparsity(request: Request) -> bool:
    n, p, rho = request.n, request.p, request.allowance.rho
    if request.terms is None or request.terms >= p or request.written_out or fits_whole(n, p, rho):
        return False
    return not can_check_sparsity(n, rho, request.standardized)


def _drowns(request: Request) -> bool:
    """Judged for the kindest case, standardized Gaussian data."""
    n, p, rho = request.n, max(request.p, 1), request.allowance.rho
    if request.terms is None:
        return forecast.detectable_effect(n, p, rho, standardized=True) > _DROWNING_EFFECT
    inflation = forecast.inflation(n, p, rho, max(request.terms, 1), standardized=True)
    # With very many rows, even a large inflation leaves short intervals.
    return inflation > max(_DROWNING_INFLATION, 0.02 * math.sqrt(n))
