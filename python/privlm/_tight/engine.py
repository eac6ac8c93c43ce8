"""The default engine as the model sees it."""

import math

from .._base.errors import InputError, spelled, warn
from .._methods.method import Method, Request
from .._privacy.accounting import Allowance
from . import analyses, forecast
from .confounding import UNCHECKED_SPARSITY, can_check_sparsity
from .sizing import MOST_TERMS, fits_whole, prefers_all_terms

# Where a warning begins, by judgement: an inflation, and effects in residual sds per sd.
_DROWNING_INFLATION = 6.0
_DROWNING_EFFECT = 1.0
_SHORT_ERROR = 0.02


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
            rows = "units" if request.clustered else "rows"
            warn(
                f"With n = {request.n}{' units' * request.clustered}, p = {request.p} and epsilon "
                f"= {request.allowance.epsilon:g}, privacy noise will dominate the result. Use "
                f"fewer terms, more {rows} or a larger epsilon; {planner} shows what would suffice."
            )
        if _assumes_unchecked_sparsity(request):
            warn(UNCHECKED_SPARSITY)


def _assumes_unchecked_sparsity(request: Request) -> bool:
    n, p, rho = request.n, request.p, request.allowance.rho
    if not request.terms or request.terms >= p or request.written_out or fits_whole(n, p, rho):
        return False
    return not can_check_sparsity(n, rho, request.standardized, request.terms)


def _drowns(request: Request) -> bool:
    """Judged for the kindest case, Gaussian data."""
    n, p, rho = request.n, max(request.p, 1), request.allowance.rho
    # A search locates only the few columns that it collects.
    located = 0 if request.standardized else p if fits_whole(n, p, rho) else request.terms or 1
    if not forecast.finds_scales(n, located + 1, rho):
        return True
    if request.terms is None:
        return forecast.detectable_effect(n, p, rho, standardized=True) > _DROWNING_EFFECT
    inflation = forecast.inflation(n, p, rho, max(request.terms, 1), standardized=True)
    # With very many rows, even a large inflation leaves short intervals.
    return inflation > max(_DROWNING_INFLATION, _SHORT_ERROR * math.sqrt(n))
