"""The paper's formulas in plain NumPy, with the corrections in docs/paper.md and no privlm code.

Every function takes its noise and its random splits from `draws`, in the order of use.
"""

from math import log, sqrt

import numpy as np


def peel(vector, s, epsilon, delta, lam, draws):
    scale = lam * 2 * sqrt(3 * s * log(1 / delta)) / epsilon
    chosen = []
    for _ in range(s):
        rest = [j for j in range(len(vector)) if j not in chosen]
        chosen.append(rest[np.argmax(np.abs(vector[rest]) + scale * draws.laplace(len(rest)))])
    chosen.sort()
    peeled = np.zeros(len(vector))
    peeled[chosen] = vector[chosen] + scale * draws.laplace(s)
    return peeled


def project(vector, C):
    return vector * min(1, C / np.linalg.norm(vector))


def truncate(values, limit):
    return np.maximum(-limit, np.minimum(values, limit))


def regression_at(X, y, folds, beta, s, epsilon, delta, c, draws):
    """(epsilon, delta) is for each step."""
    for S in folds:
        residuals = truncate(X[S] @ beta, c.R) - truncate(y[S], c.R)
        half = beta - c.step / len(S) * residuals @ truncate(X[S], c.c_x)
        lam = c.step * 4 * c.R * c.c_x / len(S)
        beta = project(peel(half, s, epsilon, delta, lam, draws), c.C)
    return beta


def penalty(n, p, k, epsilon, delta, c):
    privacy = log(p) ** 2 * 2 ** (2 * k) * log(1 / delta) * log(n) ** 7 / (n * epsilon**2)
    return c.c_B * (log(p) * log(n) * 2**k + privacy)


def algorithm_2(X, y, epsilon, delta, c, draws):
    n, p = X.shape
    folds, beta, candidates = draws.split(n, c.T), np.zeros(p), []
    each = epsilon / (c.T * (c.K + 2)), delta / (c.T * (c.K + 1))
    for k in range(c.K + 1):
        beta = regression_at(X, y, folds, beta, 2**k, *each, c, draws)
        candidates.append(beta)
    criteria = [
        np.sum((truncate(y, c.R) - truncate(X @ beta, c.R)) ** 2)
        + 2 * (2 * c.R) ** 2 * (c.K + 2) / epsilon * draws.laplace(1)[0]
        + penalty(n, p, k, epsilon, delta, c)
        for k, beta in enumerate(candidates)
    ]
    return candidates[np.argmin(criteria)], criteria


def algorithm_6(X, folds, j, w, s, epsilon, delta, c, draws):
    """(epsilon, delta) is for each step."""
    X = truncate(X, c.c_x)
    for S in folds:
        gradient = truncate(X[S] @ w, c.R) @ X[S] / len(S) - np.eye(len(w))[j]
        lam = c.step * 2 * c.R * c.c_x / len(S)
        w = project(peel(w - c.step * gradient, s, epsilon, delta, lam, draws), c.C)
    return w


def algorithm_3(X, folds, j, epsilon, delta, c, draws):
    n, p = X.shape
    w, candidates = np.eye(p)[j], []
    each = epsilon / (c.T * (c.K + 2)), delta / (c.T * (c.K + 1))
    for k in range(c.K + 1):
        w = algorithm_6(X, folds, j, w, 2**k, *each, c, draws)
        candidates.append(w)
    criteria = [
        np.sum(truncate(truncate(X, c.c_x) @ w, c.R) ** 2 / 2 - w[j])
        + (c.K + 2) * c.R**2 / epsilon * draws.laplace(1)[0]
        + penalty(n, p, k, epsilon, delta, c)
        for k, w in enumerate(candidates)
    ]
    return candidates[np.argmin(criteria)], criteria


def algorithm_4(X, y, terms, epsilon, delta, c, draws):
    """Estimates, naive variances, V_c and σ². The terms divide the second and third shares."""
    n, m = len(y), len(terms)
    first, second, third, fourth = c.shares
    beta = algorithm_2(X, y, epsilon * first, delta * first, c, draws)[0]
    residuals = truncate(y, c.R) - truncate(X @ beta, c.R)
    V_c = (4 * c.R**2 / n) ** 2 * 2 * log(1.25 / (delta * third / m)) / (epsilon * third / m) ** 2
    folds, estimates, w_jj = draws.split(n, c.T), [], []
    for j in terms:
        w = algorithm_3(X, folds, j, epsilon * second / m, delta * second / m, c, draws)[0]
        shift = np.mean(truncate(truncate(X, c.c_x) @ w, c.R) * residuals)
        estimates.append(beta[j] + shift + sqrt(V_c) * draws.gaussian(1)[0])
        w_jj.append(w[j])
    sd = 2 * (2 * c.R) ** 2 / n * sqrt(2 * log(1.25 / (delta * fourth))) / (epsilon * fourth)
    sigma2 = max(np.mean(residuals**2) + sd * draws.gaussian(1)[0], 2 * sd)
    return np.array(estimates), np.array(w_jj) * sigma2 / n, V_c, sigma2


def algorithm_5(X, y, epsilon, delta, q, f, c, draws):
    n = len(y)
    D1, D2 = draws.split(n, 2)
    first = algorithm_2(X[D1], y[D1], epsilon, delta, c, draws)[0]
    A = np.flatnonzero(first)
    XA, size = truncate(X[D2][:, A], c.c_x), len(A)
    B1, B2 = 4 * size * c.c_x**2 / n, 4 * c.R * sqrt(size) * c.c_x / n
    root = sqrt(8 * log(2.5 / delta)) / epsilon
    N_XX = np.zeros((size, size))
    N_XX[np.triu_indices(size)] = B1 * root * draws.gaussian(size * (size + 1) // 2)
    N_XX += np.triu(N_XX, 1).T
    N_XY = B2 * root * draws.gaussian(size)
    second = np.linalg.solve(XA.T @ XA / len(D2) + N_XX, truncate(y[D2], c.R) @ XA / len(D2) + N_XY)
    M = np.array(
        [np.sign(u * v) * f(abs(u), abs(v)) for u, v in zip(first[A], second, strict=True)]
    )
    # The ratio changes only at some |M_j|, and the least t > 0 can be as near 0 as we like.
    thresholds = [1e-300, *sorted(np.abs(M))]
    tau = next(t for t in thresholds if np.sum(-t > M) / max(np.sum(t < M), 1) <= q)
    return A, second, M, A[tau < M]
