"""The slope of a fit after screening."""

import numpy as np
import privlm
import pytest

from benchmarks import designs

pytestmark = pytest.mark.filterwarnings("ignore::privlm.PrivlmWarning")


def fits(X, epsilon, terms, runs):
    rng = np.random.default_rng(1)
    for seed in range(runs):
        y = X[:, :3].sum(axis=1) + rng.standard_normal(len(X))
        model = privlm.LinearModel(y, X, standardized=True)
        yield model.fit(epsilon, len(X) ** -1.1, terms=terms, seed=seed)


def grams(fit):
    """Those of the search, and those of the fit, which come after the look for confounders."""
    labels = [release.label for release in fit.privacy.releases]
    look = labels.index("screening crowd")
    return labels[:look].count("Gram matrix"), labels[look:].count("Gram matrix")


def test_many_terms_on_a_small_budget_keep_the_searchs_sharper_matrix(rng):
    found = list(
        fits(designs.toeplitz(rng, 2000, 500, 0.4), 1, [0, 1, 2, 3, 4, *range(20, 70, 10)], 12)
    )
    assert np.mean([grams(fit)[1] == 0 for fit in found]) > 0.5
    assert np.isinf([fit.bse for fit in found]).mean() < 0.05


def test_an_ample_budget_measures_a_matrix_of_its_own(rng):
    assert all(grams(fit)[1] for fit in fits(rng.standard_normal((2000, 500)), 4, [0], 3))


def test_the_radius_is_narrow_for_light_tails_alone(rng):
    """A Gram matrix's sensitivity is √2 times its squared radius."""

    def squared_radius(X):
        last = [
            [each for each in fit.privacy.releases if each.label == "Gram matrix"][-1]
            for fit in fits(X, 4, [0], 5)
        ]
        return np.median([each.sensitivity for each in last]) / np.sqrt(2)

    Z = rng.standard_normal((2000, 500))
    assert squared_radius(Z) < 13
    assert squared_radius((np.exp(Z) - 1.65) / 2.16) > 25
