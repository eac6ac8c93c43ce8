"""Private logistic regression beside diffprivlib's, on Ray Fair's 1978 survey of affairs.

Usage: python -m benchmarks.logistic [--epsilon 1] [--runs 100]

A run's error is the root mean square, over the slopes, of its distance from the non-private fit,
in that fit's standard errors. diffprivlib is given each column's true range and every setting in a
grid, of which the best is chosen on these same rows, for free. privlm is given nothing.
"""

import argparse
import itertools
import math
import warnings

import numpy as np
import pandas as pd
import privlm
import statsmodels.api as sm
from diffprivlib.models import LogisticRegression

from .tables import markdown

_INVERSE_PENALTIES = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0)  # diffprivlib's C; its default is 1
_CLIPPED_NORMS = (1.0, 0.8, 0.7, 0.6, 0.5)  # as shares of the longest row that the ranges allow


def diffprivlib_slopes(
    y: pd.Series, X: pd.DataFrame, epsilon: float, C: float, norm: float
) -> np.ndarray:
    """Fitted with each range mapped to ±1, since its noise depends on the units."""
    middle, half = (X.max() + X.min()) / 2, (X.max() - X.min()) / 2
    model = LogisticRegression(epsilon=epsilon, C=C, data_norm=norm * math.sqrt(X.shape[1]))
    with warnings.catch_warnings(action="ignore"):
        model.fit(((X - middle) / half).to_numpy(), y.to_numpy())
    return model.coef_[0] / half.to_numpy()


def compare(epsilon: float, runs: int) -> pd.DataFrame:
    X = sm.datasets.fair.load_pandas().data
    y = 1 * (X.pop("affairs") > 0)
    exact = sm.Logit(y, sm.add_constant(X)).fit(cov_type="HC0", disp=False)
    slopes, errors = exact.params[X.columns].to_numpy(), exact.bse[X.columns].to_numpy()

    def misses(found: list[np.ndarray]) -> np.ndarray:
        return np.sqrt((((np.array(found) - slopes) / errors) ** 2).mean(axis=1))

    def theirs(setting: tuple[float, float], count: int) -> np.ndarray:
        return misses([diffprivlib_slopes(y, X, epsilon, *setting) for _ in range(count)])

    def row(method: str, missed: np.ndarray, length: str) -> dict[str, str]:
        return {
            "method": method,
            "median error, in standard errors": f"{np.median(missed):.2f}",
            "90th percentile": f"{np.quantile(missed, 0.9):.2f}",
            "interval length over non-private": length,
        }

    fits = [privlm.GLM(y, X, "binomial").fit(epsilon, terms="all") for _ in range(runs)]
    length = np.median([fit.bse[X.columns] / errors for fit in fits])
    ours = misses([fit.params[X.columns].to_numpy() for fit in fits])
    grid = itertools.product(_INVERSE_PENALTIES, _CLIPPED_NORMS)
    # The best setting is then run afresh, so that its figure is not the luckiest of the grid.
    C, norm = min(grid, key=lambda setting: np.median(theirs(setting, runs // 2 + 1)))
    best = f"diffprivlib at its best: C = {C:g}, rows clipped at {norm:g} of the bound"
    return pd.DataFrame(
        [
            row("privlm, nothing declared", ours, f"{length:.2f}"),
            row(best, theirs((C, norm), runs), "no intervals"),
            row("diffprivlib, default C", theirs((1.0, 1.0), runs), "no intervals"),
        ]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--epsilon", type=float, default=1.0)
    parser.add_argument("--runs", type=int, default=100)
    options = parser.parse_args()
    print(markdown(compare(options.epsilon, options.runs)))
    print("\ndiffprivlib is ε-DP. privlm is (ε, δ)-DP, with δ = 10⁻⁶.")
