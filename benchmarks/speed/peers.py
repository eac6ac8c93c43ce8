"""Other packages on the same data, in the same run."""

import importlib.util
import math
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import privlm
import statsmodels.api as sm

from .. import designs
from .harness import EPSILON, Row, Setting, gaussian, selecting

_GLMNET = """
if (!requireNamespace("glmnet", quietly = TRUE)) quit()
x <- matrix(readBin("x.bin", "double", {n} * {p}), {n})
y <- readBin("y.bin", "double", {n})
run <- function() glmnet::glmnet(x, y, lambda = {penalty})
invisible(run())
cat(median(replicate({repeats}, system.time(run())[["elapsed"]])))
"""
# Round ranges that a codebook would give: the ends of each scale, and 100 visits a year.
_BOUNDS = {
    "fair": {
        "rate_marriage": (1, 5),
        "age": (17, 42),
        "yrs_married": (0, 23),
        "children": (0, 6),
        "religious": (1, 4),
        "educ": (9, 20),
    },
    "randhie": {"mdvis": (0, 100), "lncoins": (0, 5), "lpi": (0, 8), "fmde": (0, 9)}
    | {"disea": (0, 60)}
    | dict.fromkeys(["idp", "physlm", "hlthg", "hlthf", "hlthp"], (0, 1)),
}


def non_private(setting: Setting) -> Iterator[Row]:
    """Each Lasso is given one good penalty, so none pays for tuning."""
    size, repeats = setting.size(10_000), setting.repeats(3)
    y, X = gaussian(size, size)
    X = np.asfortranarray(X)  # which spares the Lassos a copy
    unit, shape = setting.one_pass(y, X), f"{size:,} × {size:,}"
    half_y, half_X = y[: size // 2], np.asfortranarray(X[: size // 2])
    half = f"{size // 2:,} × {size:,}"

    def row(work: str, data: str, time: float | None, unit: float | None = unit) -> Row:
        return {
            "work": work,
            "rows × columns": data,
            "seconds": "skipped: not installed" if time is None else f"{time:.3f}",
            "passes": f"{time / unit:.1f}" if time and unit else "",
        }

    yield row("privlm `select`", shape, setting.seconds(selecting(y, X)))
    yield row("scikit-learn `Lasso`", shape, _lasso(setting, y, X))
    yield row("scikit-learn `Lasso`, half of the rows", half, _lasso(setting, half_y, half_X))
    yield row("glmnet, one penalty", shape, _glmnet(y, X, repeats))

    small = setting.size(500)
    y, X = gaussian(small, small, signals=3)
    shape = f"{small} × {small}"
    ours = setting.seconds(lambda: privlm.LinearModel(y, X).fit(EPSILON, terms=[0]))
    yield row("privlm `fit`, one interval", shape, ours, None)
    theirs = _desparsified(setting, y, X)
    yield row("hidimstat `DesparsifiedLasso`, all intervals", shape, theirs, None)


def _penalty(X: np.ndarray) -> float:
    return math.sqrt(2 * math.log(X.shape[1]) / len(X))


def _lasso(setting: Setting, y: np.ndarray, X: np.ndarray) -> float | None:
    if not importlib.util.find_spec("sklearn"):
        return None
    from sklearn.linear_model import Lasso

    return setting.seconds(lambda: Lasso(_penalty(X)).fit(X, y))


def _glmnet(y: np.ndarray, X: np.ndarray, repeats: int) -> float | None:
    """Timed inside R, so that reading the data is left out."""
    if not shutil.which("Rscript"):
        return None
    code = _GLMNET.format(n=len(X), p=X.shape[1], penalty=_penalty(X), repeats=repeats)
    with tempfile.TemporaryDirectory() as folder:
        X.T.tofile(Path(folder, "x.bin"))
        y.tofile(Path(folder, "y.bin"))
        Path(folder, "run.R").write_text(code)
        printed = subprocess.check_output(["Rscript", "run.R"], cwd=folder, text=True)
    return float(printed) if printed else None


def _desparsified(setting: Setting, y: np.ndarray, X: np.ndarray) -> float | None:
    if not importlib.util.find_spec("hidimstat"):
        return None
    from hidimstat import DesparsifiedLasso

    with warnings.catch_warnings(action="ignore"):
        return setting.timed(lambda: DesparsifiedLasso().fit_importance(X, y))[0]


def against_diffprivlib(setting: Setting) -> Iterator[Row]:
    """The error is the root mean square over slopes of (estimate − OLS) / OLS's standard error."""
    for name, bounds in _BOUNDS.items():
        y, X = getattr(designs, name)()
        ols = sm.OLS(y, sm.add_constant(X)).fit(cov_type="HC1")
        slopes, errors = ols.params.to_numpy()[1:], ols.bse.to_numpy()[1:]
        for epsilon in 1, 4:
            for method, fit in _private_fits(y, X, bounds, epsilon).items():
                runs = (setting.timed(fit) for _ in range(setting.size(40)))
                times, found = zip(*runs, strict=True)
                misses = np.sqrt((((np.array(found) - slopes) / errors) ** 2).mean(axis=1))
                yield {
                    "table": f"`{name}`",
                    "ε": str(epsilon),
                    "method": method,
                    "median error, in OLS standard errors": f"{np.median(misses):.3g}",
                    "90th percentile": f"{np.quantile(misses, 0.9):.3g}",
                    "seconds": f"{np.median(times):.3f}",
                }


def _private_fits(
    y: pd.Series, X: pd.DataFrame, bounds: dict[str, Any], epsilon: float
) -> dict[str, Callable[[], np.ndarray]]:
    from diffprivlib.models import LinearRegression

    ranges = np.array([bounds[name] for name in [*X, y.name]], dtype=float)

    def ours(bounds: Any) -> np.ndarray:
        fit = privlm.LinearModel(y, X, bounds=bounds).fit(epsilon, terms="all")
        return fit.params.to_numpy()[1:]

    def theirs(rescaled: bool) -> np.ndarray:
        # Its noise depends on the units, so it is also tried with every range mapped to ±1.
        middle, half = (ranges.mean(axis=1), np.ptp(ranges, axis=1) / 2) if rescaled else (0, 1)
        table = (np.column_stack([X, y]) - middle) / half
        ends = (ranges.T - middle) / half
        model = LinearRegression(
            epsilon=epsilon, bounds_X=tuple(ends[:, :-1]), bounds_y=tuple(ends[:, -1])
        )
        slopes = model.fit(table[:, :-1], table[:, -1]).coef_
        return slopes * half[-1] / half[:-1] if rescaled else slopes

    return {
        "privlm, nothing declared": lambda: ours(None),
        "privlm, with bounds": lambda: ours(bounds),
        "diffprivlib, with bounds": lambda: theirs(rescaled=False),
        "diffprivlib, bounds mapped to ±1": lambda: theirs(rescaled=True),
    }
