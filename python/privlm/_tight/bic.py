"""DP-BIC: the choice of sparsity, from released moments alone and so at no further cost."""

import math
from collections.abc import Iterator

import numpy as np

from .._base.outcomes import BicPath
from .frame import Frame


def choose_support(
    frame: Frame, n: int, p: int, sparsity: int | None
) -> tuple[tuple[int, ...], BicPath]:
    """Drop the least useful column again and again, and keep the best size or the given one.

    The loss is the rise in the residual sum of squares over the residual variance. Each column
    pays the extended BIC's log n + 2·log p for sampling error, and 4 times its noise variance.
    """
    weight = frame.present * n / frame.residual_spread**2
    supports, losses = [frame.columns], [0.0]
    for support, rise in _eliminations(frame):
        supports.insert(0, support)
        losses.insert(0, losses[0] + weight * rise)
    if sparsity is not None:
        return supports[min(sparsity, len(supports) - 1)], BicPath()
    price = math.log(n) + 2 * math.log(max(p, 1)) + 4 * weight * frame.error
    sizes = range(len(supports))
    penalties = [price * size for size in sizes]
    best = min(sizes, key=lambda size: losses[size] + penalties[size])
    return supports[best], BicPath(tuple(sizes), tuple(losses), tuple(penalties))


def pruned(frame: Frame, n: int) -> Frame:
    """Hard thresholding: the frame less the columns whose coefficients are within their error."""
    variance = frame.residual_spread**2 / (frame.present * n) + frame.error
    kept = frame.columns
    for support, rise in _eliminations(frame):
        if rise > 2 * variance:
            break
        kept = support
    return frame if kept == frame.columns else frame.restricted(kept)


def _eliminations(frame: Frame) -> Iterator[tuple[tuple[int, ...], float]]:
    """Ever smaller supports, each with the rise in the mean squared residual that it brings."""
    first = int(frame.scaling.intercept)
    columns = list(frame.columns)
    coefficients, root = frame.coefficients, frame.whitening
    while columns:
        norms = np.maximum(np.linalg.norm(root, axis=1), 1e-150)
        at = first + int(np.argmin(np.abs(coefficients / norms)[first:]))
        direction, size = root[at] / norms[at], float(coefficients[at] / norms[at])
        along = root @ direction
        coefficients = np.delete(coefficients - size * along, at)
        root = np.delete(root - np.outer(along, direction), at, axis=0)
        del columns[at - first]
        yield tuple(columns), size**2
