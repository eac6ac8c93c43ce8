"""A model whose analyses are quick, and ways to charge a budget with no analysis at all."""

import numpy as np
import privlm


def small_model(n=2000):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, 2))
    return privlm.LinearModel(X[:, 0] + rng.standard_normal(n), X, standardized=True)


def charge(budget, epsilon, delta=None, thresholded=False):
    quote = budget._quote(epsilon, delta or budget.delta, thresholded, budget.unit)
    return budget._charge(quote, "fit", "y ~ x", budget.unit)
