"""DP-BIC: the choice of sparsity, from released moments alone and so at no further cost."""

import math

import numpy as np

from .._outcomes import BicPath
from .frame import Frame


def choose_support(
    frame: Frame, n: int, p: int, sparsity: int | None
) -> tuple[tuple[int, ...], BicPath]:
    """Drop the least useful column again and again, and keep the best size or the given one.

    The loss is the rise in the residual sum of squares over the residual variance. Each column
    pays the extended BIC's log n + 2·log p for sampling error, and 4 times its noise variance.
    """
    first = int(frame.scaling.intercept)
    rows = frame.present * n
    weight = rows / frame.residual_spread**2
    columns = list(frame.columns)
    coefficients, root = frame.coefficients, frame.whitening
    supports, losses = [tuple(columns)], [0.0]
    while columns:
        norms = np.linalg.norm(root, axis=1)
        at = first + int(np.argmin(np.abs(coefficients / norms)[first:]))
        direction, size = root[at] / norms[at], coefficients[at] / norms[at]
        along = root @ direction
        coefficients = np.delete(coefficients - size * along, at)
        root = np.delete(root - np.outer(along, direction), at, axis=0)
        del columns[at - first]
        supports.insert(0, tuple(columns))
        losses.insert(0, losses[0] + weight * float(size) ** 2)
    if sparsity is not None:
        return supports[min(sparsity, len(supports) - 1)], BicPath()
    price = math.log(n) + 2 * math.log(max(p, 1)) + 4 * weight * frame.error
    sizes = range(len(supports))
    penalties = [price * size for size in sizes]
    best = min(sizes, key=lambda size: losses[size] + penalties[size])
    return supports[best], BicPath(tuple(sizes), tuple(losses), tuple(penalties))
