"""Algorithms 1, 2, 3 and 6: noisy iterative hard thresholding.

The paper's symbols: s′ is `sparsity`, η⁰ is `plan.step`, S_t is `folds[t]`, and e_j is `target`.
R and c_x are in `units`; K, T, C, c_B and (ε, δ) are in `plan`. `data` is the internal handle.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._base.outcomes import BicPath
from .._base.types import Floats
from .._queries import paper as queries
from .._queries.confidential import Confidential
from .._queries.paper import HalfStep
from .._queries.paper_rows import Coordinates
from ._plans import Descent, Share


@dataclass(frozen=True)
class Chosen:
    """The candidate that DP-BIC chose, and its noisy loss."""

    vector: Floats
    loss: float
    path: BicPath


def peel(vector: HalfStep, sparsity: int, share: Share) -> Floats:
    """Algorithm 1: pick `sparsity` large entries one by one, and release them with fresh noise.

    Both stages add Laplace noise of scale λ·2√(3s′·log(1/δ))/ε, where λ is the sensitivity of
    `vector`. The intercept is always kept. When every entry is kept there is nothing to pick.
    """
    noise = share.peeling_noise(sparsity)
    picked = vector.largest(sparsity, noise) if sparsity < vector.p else range(vector.p)
    kept = [*sorted(picked), *range(vector.p, vector.size)]
    peeled = np.zeros(vector.size)
    if kept:
        peeled[kept] = vector.entries(kept, noise)
    return peeled


def sparse_regression_at(
    folds: Sequence[Confidential], units: Coordinates, plan: Descent, sparsity: int, beta: Floats
) -> Floats:
    """The inner loop of Algorithm 2: from `beta`, one peeled gradient step on each fold."""
    for fold in folds:
        stepped = queries.regression_step(fold, units, beta, plan.step)
        beta = _project(peel(stepped, sparsity, plan.step_share), plan.C)
    return beta


def sparse_regression(data: Confidential, units: Coordinates, plan: Descent) -> Chosen:
    """Algorithm 2: fit at sparsities 1, 2, …, 2^K, each from the last, and choose by DP-BIC.

    The "parameter clipping" step is left out, because it reads the rows without noise.
    """
    folds = data.split(plan.folds)
    return _by_dp_bic(
        plan,
        np.zeros(units.size),
        lambda sparsity, beta: sparse_regression_at(folds, units, plan, sparsity, beta),
        lambda beta: queries.regression_loss(data, units, beta, plan.loss_noise),
    )


def precision_column_at(
    folds: Sequence[Confidential],
    units: Coordinates,
    plan: Descent,
    sparsity: int,
    w: Floats,
    target: Floats,
    needs: Sequence[int] = (),
) -> Floats:
    """Algorithm 6: from `w`, descend w'Σw/2 − w'target, whose minimum solves Σw = target.

    The step goes against the gradient Σw − target. Rows count if they have the columns `needs`.
    """
    for fold in folds:
        stepped = queries.precision_step(fold, units, w, target, needs, plan.step)
        w = _project(peel(stepped, sparsity, plan.step_share), plan.C)
    return w


def precision_column(
    data: Confidential,
    folds: Sequence[Confidential],
    units: Coordinates,
    plan: Descent,
    target: Floats,
    needs: Sequence[int] = (),
) -> Chosen:
    """Algorithm 3: Algorithm 6 at sparsities 1, 2, …, 2^K, chosen by DP-BIC.

    It starts from `target`, the answer for uncorrelated columns. As in Algorithm 2, there is no
    "parameter clipping".
    """

    def loss(w: Floats) -> float:
        squares = queries.precision_loss(data, units, w, needs, plan.loss_noise)
        return squares - data.n * float(w @ target)

    return _by_dp_bic(
        plan,
        target,
        lambda sparsity, w: precision_column_at(folds, units, plan, sparsity, w, target, needs),
        loss,
    )


def _by_dp_bic(
    plan: Descent,
    start: Floats,
    fit_at: Callable[[int, Floats], Floats],
    loss: Callable[[Floats], float],
) -> Chosen:
    candidates = []
    for sparsity in plan.sparsities:
        start = fit_at(sparsity, start)
        candidates.append(start)
    losses = tuple(map(loss, candidates))
    penalties = tuple(map(plan.penalty, plan.sparsities))
    best = int(np.argmin(np.add(losses, penalties)))
    return Chosen(candidates[best], losses[best], BicPath(plan.sparsities, losses, penalties))


def _project(vector: Floats, radius: float) -> Floats:
    """Π_C."""
    return vector / max(1.0, float(np.linalg.norm(vector)) / radius)
