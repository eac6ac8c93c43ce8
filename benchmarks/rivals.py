"""Methods without privacy, against which the benchmarks measure the private ones."""

import math
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator
from privlm._methods.cutoffs import mirror_cutoff, mirror_statistics
from scipy.stats import zscore
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lasso_path

_SHRINK = 0.8  # from one penalty on the path to the next
_PATH_LENGTH = 31


def lasso_data_splitting(X: np.ndarray, y: np.ndarray, fdr: float, rng: Generator) -> np.ndarray:
    """The columns that single data splitting selects (Dai, Lin, Xing and Liu 2023).

    A Lasso tuned by generalized cross-validation screens on one half, least squares refits on the
    other, and the mirror statistic adds the two standardized estimates.
    """
    X, y = np.asarray(X), np.asarray(y, dtype=float)
    first, second = (np.sort(half) for half in np.array_split(rng.permutation(len(y)), 2))
    Z, spread = _standardized(X, first)
    beta = tuned_lasso(Z, y[first] - y[first].mean())
    active = np.flatnonzero(beta)
    kept = X[np.ix_(second, active)] / spread[active]
    refit = np.linalg.lstsq(kept - kept.mean(axis=0), y[second] - y[second].mean())[0]
    statistics = mirror_statistics(beta[active], refit, "sum")
    return active[statistics > mirror_cutoff(statistics, fdr, plus=False)]


def debiased_lasso(
    X: np.ndarray, y: np.ndarray, columns: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """Estimates and standard errors for some columns (van de Geer, Bühlmann, Ritov, Dezeure 2014).

    Only the node-wise regressions of those columns are run.
    """
    Z, spread = _standardized(np.asarray(X), np.arange(len(y)))
    centred = np.asarray(y, dtype=float) - np.mean(y)
    beta = tuned_lasso(Z, centred)
    residual = centred - _fitted(Z, beta)
    sigma = math.sqrt(residual @ residual / (len(y) - 1 - np.count_nonzero(beta)))
    estimates, errors = [], []
    for j in columns:
        column = Z[:, j].astype(float)
        score = column - _fitted(Z, tuned_lasso(Z, column, without=j))
        estimates.append((beta[j] + score @ residual / (score @ column)) / spread[j])
        errors.append(sigma * np.linalg.norm(score) / abs(score @ column) / spread[j])
    return np.array(estimates), np.array(errors)


def knockoff_statistics(X: np.ndarray, y: np.ndarray, rng: Generator) -> np.ndarray:
    """Fixed-design knockoff statistics (Barber and Candès 2015), by knockpy.

    `mirror_cutoff` turns them into discoveries. X needs n > 2p, and no column that copies another.
    """
    from knockpy.knockoff_filter import KnockoffFilter  # Late, because the import is slow.

    np.random.seed(rng.integers(2**32))  # noqa: NPY002 (knockpy draws from the global generator)
    knockoffs = KnockoffFilter(ksampler="fx", fstat="lasso", knockoff_kwargs={"method": "mvr"})
    signed_maximum = {"zstat": "lars_path", "antisym": "sm"}
    # The knockoffs lean on the first few rows, which must not all come from one cluster.
    order = rng.permutation(len(y))
    knockoffs.forward(X=zscore(X)[order], y=zscore(y)[order], fstat_kwargs=signed_maximum)
    return knockoffs.W


def tuned_lasso(Z: np.ndarray, y: np.ndarray, without: int | None = None) -> np.ndarray:
    """The Lasso whose penalty minimises generalized cross-validation, RSS / (n − non-zeros)²."""
    best, least, worse = np.zeros(Z.shape[1]), y @ y / len(y) ** 2, 0
    for beta, residual in _lasso_path(Z, y, without):
        size = np.count_nonzero(beta)
        if size > len(y) / 2:
            break
        score = residual @ residual / (len(y) - size) ** 2
        if score < least:
            best, least, worse = beta, score, 0
        elif (worse := worse + 1) == 2 or score > 1.01 * least:
            break
    return best


def _lasso_path(
    Z: np.ndarray, y: np.ndarray, without: int | None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Solutions and residuals at falling penalties.

    scikit-learn solves on a working set of columns, which grows until no other column violates the
    optimality conditions. So each penalty takes about two passes over Z.
    """

    def correlations(residual: np.ndarray) -> np.ndarray:
        values = np.abs(residual.astype(Z.dtype) @ Z) / len(y)
        if without is not None:
            values[without] = 0.0
        return values

    beta, residual, pull = np.zeros(Z.shape[1]), y, correlations(y)
    for penalty in pull.max() * _SHRINK ** np.arange(1, _PATH_LENGTH + 1):
        beta, working = beta.copy(), beta != 0
        entering = pull > penalty
        while True:
            working |= entering
            columns = np.asfortranarray(Z[:, working], dtype=float)
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                fits = lasso_path(columns, y, alphas=[penalty], coef_init=beta[working], tol=1e-5)
            beta[working] = fits[1][:, 0]
            residual = y - columns @ beta[working]
            pull = correlations(residual)
            entering = (pull > penalty) & ~working
            if not entering.any():
                break
        yield beta, residual


def _fitted(Z: np.ndarray, beta: np.ndarray) -> np.ndarray:
    active = np.flatnonzero(beta)
    return Z[:, active] @ beta[active]


def _standardized(X: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Some rows in single precision, with columns of mean 0 and sd 1; and the sds."""
    Z = np.empty((rows.size, X.shape[1]), dtype=np.float32, order="F")
    spread = np.empty(X.shape[1])
    for start in range(0, X.shape[1], 64):  # Slabs stay in the processor's cache.
        slab = slice(start, start + 64)
        columns = np.take(X[:, slab].T, rows, axis=1).astype(float, copy=False)
        columns -= columns.mean(axis=1, keepdims=True)
        sd = np.sqrt(np.einsum("ij,ij->i", columns, columns) / rows.size)
        spread[slab] = np.where(sd > 0, sd, 1.0)
        np.divide(columns, spread[slab, None], out=Z[:, slab].T, casting="same_kind")
    return Z, spread
