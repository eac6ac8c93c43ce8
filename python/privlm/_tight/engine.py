"""The default engine as the model sees it."""

import warnings

from .._errors import InputError, PrivlmWarning
from .._method import Method, Request
from .._privacy.accounting import Allowance
from . import analyses
from .sizing import MOST_TERMS, capacity, prefers_all_terms, relative_edge


class Tight(Method):
    _name = "tight"
    _default_rule = "bh"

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
