"""Every statistic of the rows that method="paper" releases, beside its sensitivity.

Π is truncation to [−R, R]. A `noise` argument is the noise scale per unit of sensitivity, so it
alone fixes what a release costs. A row that lacks a value which a sum needs adds zero to it.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._base.types import RESPONSE, Floats
from .._data.rows import BlockFunction, Rows
from .._privacy.accounting import Allowance
from .._privacy.gate import Noisy
from .confidential import Confidential
from .paper_rows import Coordinates, Row


class HalfStep:
    """The vector `start` − `rate`·Σ_i a_i·clip(x_i), which stays secret but for what is peeled.

    Sensitivity 2·rate·bound·c_x in each entry, for |a_i| ≤ `bound`: the old and the new row's terms
    both lie within ±rate·bound·c_x. Taking absolute values keeps it. The second term covers the
    rounding of the subtraction.
    """

    def __init__(
        self,
        data: Confidential,
        units: Coordinates,
        start: Floats,
        rate: float,
        weights: BlockFunction,
        reads: Sequence[int],
        bound: float,
    ) -> None:
        self.p, self.size = units.p, units.size
        self._gate = data.gate
        self._exact = start - rate * _weighted_sum(data, units, weights, reads)
        rounding = 2.0**-51 * float(np.abs(start).max(initial=0.0))
        self._sensitivity = 2 * rate * bound * units.c_x + rounding

    def largest(self, count: int, noise: float) -> list[int]:
        scores, sensitivity = np.abs(self._exact[: self.p]), self._sensitivity
        label = "peeling: positions"
        return list(
            self._gate.laplace_picks(label, scores, sensitivity, noise * sensitivity, count)
        )

    def entries(self, positions: Sequence[int], noise: float) -> Floats:
        exact, sensitivity = self._exact[list(positions)], self._sensitivity
        return self._gate.laplace("peeling: values", exact, sensitivity, noise * sensitivity)


def allowance_of(data: Confidential) -> Allowance:
    """The call's (ε, δ), in which the paper states its scales. It is public."""
    return data.gate.allowance


def regression_step(data: Confidential, units: Coordinates, beta: Floats, step: float) -> HalfStep:
    """β − step·mean[(Π(x'β) − Π(y))·clip(x)]. The weight is within ±2R, which gives B = 4R·c_x."""
    row = Row(units, beta)

    def weights(block: Floats) -> Floats:
        x, y, complete = row.split(block)
        return (complete * (row.product(x, beta) - y))[:, None]

    return HalfStep(data, units, beta, step / data.n, weights, row.reads, 2 * units.R)


def precision_step(
    data: Confidential,
    units: Coordinates,
    w: Floats,
    target: Floats,
    needs: Sequence[int],
    step: float,
) -> HalfStep:
    """w − step·(mean[Π(clip(x)'w)·clip(x)] − target). The weight is within ±R: B = 2R·c_x.

    Only rows that have y and the columns `needs` count, as only they will count in debiasing.
    """
    row = Row(units, w, also=needs)

    def weights(block: Floats) -> Floats:
        x, _, complete = row.split(block)
        return (complete * row.product(row.clipped(x), w))[:, None]

    return HalfStep(data, units, w + step * target, step / data.n, weights, row.reads, units.R)


def regression_loss(data: Confidential, units: Coordinates, beta: Floats, noise: float) -> float:
    """Σ (Π(y) − Π(x'β))². Sensitivity 4R²: each term lies in [0, 4R²].

    A missing predictor stands at its centre, or a model would gain by the rows that it loses.
    """
    row = Row(units, beta)

    def block_sum(block: Floats) -> Floats:
        x, y, _ = row.split(block)
        return np.sum(~np.isnan(block[:, -1]) * (y - row.product(x, beta)) ** 2, keepdims=True)

    exact, sensitivity = _lone_rows(data).total(block_sum, row.reads), 4 * units.R**2
    return float(data.gate.laplace("DP-BIC loss", exact, sensitivity, noise * sensitivity)[0])


def precision_loss(
    data: Confidential, units: Coordinates, w: Floats, needs: Sequence[int], noise: float
) -> float:
    """Σ Π(clip(x)'w)²/2. Sensitivity R²/2: each term lies in [0, R²/2]."""
    row = Row(units, w, also=needs)

    def block_sum(block: Floats) -> Floats:
        x, _, complete = row.split(block)
        return np.sum(complete * row.product(row.clipped(x), w) ** 2 / 2, keepdims=True)

    exact, sensitivity = _lone_rows(data).total(block_sum, row.reads), units.R**2 / 2
    label = "DP-BIC loss, precision"
    return float(data.gate.laplace(label, exact, sensitivity, noise * sensitivity)[0])


def debiasing_term(
    data: Confidential, units: Coordinates, beta: Floats, w: Floats, noise: float
) -> Noisy:
    """mean[Π(clip(x)'w)·(Π(y) − Π(x'β))]. Sensitivity 4R²/n: each term lies within ±2R²."""
    row = Row(units, beta, w)

    def block_sum(block: Floats) -> Floats:
        x, y, complete = row.split(block)
        terms = row.product(row.clipped(x), w) * (y - row.product(x, beta))
        return np.sum(complete * terms, keepdims=True)

    return _mean(data, "debiasing", block_sum, row.reads, 4 * units.R**2, noise)


def squared_residuals(
    data: Confidential, units: Coordinates, beta: Floats, noise: float, clip: bool = False
) -> Noisy:
    """mean[(Π(y) − Π(x'β))²], of clip(x) if `clip`. Sensitivity 4R²/n: terms lie in [0, 4R²]."""
    row = Row(units, beta)

    def block_sum(block: Floats) -> Floats:
        x, y, complete = row.split(block)
        fitted = row.product(row.clipped(x) if clip else x, beta)
        return np.sum(complete * (y - fitted) ** 2, keepdims=True)

    return _mean(data, "residual variance", block_sum, row.reads, 4 * units.R**2, noise)


def response_moments(data: Confidential, units: Coordinates, beta: Floats, noise: float) -> Noisy:
    """mean[(1, u, u²)] for u = Π(y)/R, with zeros for the rows that lack a residual.

    Sensitivity 2/n in L2. Two complete rows differ by |u − v|·√(1 + (u + v)²), at most 2 because
    |u − v| + |u + v| ≤ 2, and a complete row differs from zeros by at most √3.
    """
    row = Row(units, beta)

    def block_sum(block: Floats) -> Floats:
        _, y, complete = row.split(block)
        u = complete * y / units.R
        return np.array([complete.sum(), u.sum(), u @ u])

    return _mean(data, "complete rows and moments of y", block_sum, row.reads, 2.0, noise)


def response_tail(data: Confidential, units: Coordinates, edges: Floats, noise: float) -> Noisy:
    """The share of rows whose |y| lies in each cell. Cell k starts at edges[k]; the last is open.

    Sensitivity √2/n in L2: a replaced row leaves at most one cell and enters at most one.
    """

    def block_sum(block: Floats) -> Floats:
        sizes = np.abs(units.working(block, [RESPONSE])[:, 0])
        cells = np.searchsorted(edges, sizes[sizes > edges[0]]) - 1
        return np.bincount(cells, minlength=edges.size).astype(float)

    return _mean(data, "tail of y", block_sum, [RESPONSE], math.sqrt(2), noise)


def gram(
    data: Confidential,
    units: Coordinates,
    columns: Sequence[int],
    noise: float,
    purpose: str = "least squares",
) -> Noisy:
    """mean[aa'] for a = clip(x) on the sorted `columns`, then the intercept; k entries in all.

    Sensitivity √2·k·c_x²/n in L2, as |aa' − bb'|² = |a|⁴ + |b|⁴ − 2(a·b)² and |a|² ≤ k·c_x². We
    release the upper triangle, which is no longer than the whole, and mirror it.
    """
    row, size = Row(units, also=columns), len(columns) + units.intercept
    upper = np.triu_indices(size)

    def block_sum(block: Floats) -> Floats:
        a, _ = _least_squares_rows(units, row, block)
        return (a.T @ a)[upper]

    sensitivity = math.sqrt(2) * size * units.c_x**2
    noisy = _mean(data, f"{purpose}: X'X", block_sum, row.reads, sensitivity, noise)
    matrix = np.empty((size, size))
    matrix[upper] = matrix[upper[::-1]] = noisy.value
    return Noisy(matrix, noisy.sd)


def cross(data: Confidential, units: Coordinates, columns: Sequence[int], noise: float) -> Noisy:
    """mean[a·Π(y)], for the a of `gram`. Sensitivity 2R·√k·c_x/n: twice a term's length."""
    row = Row(units, also=columns)

    def block_sum(block: Floats) -> Floats:
        a, y = _least_squares_rows(units, row, block)
        return y @ a

    sensitivity = 2 * units.R * math.sqrt(len(columns) + units.intercept) * units.c_x
    return _mean(data, "least squares: X'y", block_sum, row.reads, sensitivity, noise)


def _least_squares_rows(units: Coordinates, row: Row, block: Floats) -> tuple[Floats, Floats]:
    x, y, complete = row.split(block)
    constant = np.full((y.size, int(units.intercept)), units.constant)
    return np.hstack([row.clipped(x), constant]) * complete[:, None], y


def _mean(
    data: Confidential,
    label: str,
    block_sum: BlockFunction,
    reads: Sequence[int],
    sensitivity_of_sum: float,
    noise: float,
) -> Noisy:
    exact = _lone_rows(data).total(block_sum, reads) / data.n
    return data.gate.gaussian(label, exact, sensitivity_of_sum / data.n, 1 / (2 * noise**2))


def _weighted_sum(
    data: Confidential, units: Coordinates, weights: BlockFunction, reads: Sequence[int]
) -> Floats:
    """Σ_i weight_i·clip(x_i), the intercept included. A missing x_ij counts as 0."""
    moved = np.flatnonzero((units.centre[:-1] != 0) | (units.spread[:-1] != 1)).tolist()
    sums = np.zeros(units.size)
    if len(moved) < units.p:  # Storage has a fast path for columns that need no rescaling.
        sums[: units.p] = _lone_rows(data).clipped_cross(units.c_x, weights, reads)[:, 0]
    if moved or units.intercept:
        first = len(reads)

        def block_sum(block: Floats) -> Floats:
            weight = weights(block[:, :first])[:, 0]
            x = units.working(block[:, first:], moved, units.c_x)
            x[np.isnan(x)] = 0.0
            return np.append(weight @ x, units.constant * weight.sum())

        total = _lone_rows(data).total(block_sum, (*reads, *moved))
        sums[moved] = total[:-1]
        sums[units.p :] = total[-1]
    return sums


def _lone_rows(data: Confidential) -> Rows:
    """These sums bound each row, which would not hide a unit that has several."""
    if data.clustered:
        raise RuntimeError("The paper's queries need one row a unit. This is a bug in privlm.")
    return data.rows
