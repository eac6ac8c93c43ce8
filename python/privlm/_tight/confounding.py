"""What the columns that a search left out may do to the terms that were asked for."""

import math

import numpy as np
from scipy.special import ndtri

from .._queries.confidential import Confidential
from .search import Search

_CROWD = 8  # This many top scores are measured. Where they are high, as many more may be.


def confounding_allowance(search: Search, data: Confidential, rho: float) -> float:
    """The bias that columns left out may cause, in units of residual sd over the term's own.

    A column biases a term by about the product of its partial correlations with the term and with
    the response. Releasing the largest of each is far cheaper than finding whose they are.
    """
    if len(search.frame.columns) == data.p:
        return 0.0
    law = search.law
    *tops, noise = search.screen().highest(rho)
    chance = law.null_maximum + noise
    response, term = (
        math.sqrt(top**2 - law.null_maximum**2) / law.per_correlation if top > chance else 0.0
        for top in tops
    )
    unseen = math.hypot(noise, law.sd) / law.per_correlation
    # Doubled, as only the largest of perhaps several confounders was measured.
    product = 2 * math.sqrt((response * term) ** 2 + unseen**2 * (response**2 + 0.1 * term**2))
    # So noisy a check vouches for nothing, whatever it shows.
    blind = 1.5 * max(noise / law.per_correlation - 0.05, 0.0)
    # A column that is mostly one value scores low for its correlation, so it can hide a larger
    # one. If the model holds such columns, so probably do those left out.
    leverage = search.frame.leverage
    dimming = min(max(0.25 * leverage, 1.2), 4.0) if leverage else 0.0
    dim = dimming * (law.null_maximum / law.per_correlation) ** 2
    crowd = 0.0
    if term and search.has_terms and data.p - len(search.frame.columns) >= 4 * _CROWD:
        # Each of a crowd may go with the response by as much as the check could have missed.
        crowd = _crowding(search, data.p, 1.25 * rho) * max(response, chance / law.per_correlation)
    return min(math.hypot(product, blind, dim, crowd), 1.5)


def _crowding(search: Search, p: int, rho: float) -> float:
    """The summed coefficients of many columns that each predict a term too weakly to be picked."""
    law = search.law
    noisy = search.screen().crowd(_CROWD, rho)
    by_chance = -law.sd * float(ndtri((np.arange(_CROWD) + 0.5) / (2 * p)).mean())
    # Scores of binary columns spread a little wider than a Gaussian's.
    if noisy.value[0] < 1.3 * by_chance + 2 * noisy.sd:
        return 0.0
    each = math.sqrt(noisy.value[0] ** 2 - by_chance**2) / law.per_correlation
    return 2 * _CROWD * each / (1 - min(2 * _CROWD * each**2, 0.6))
