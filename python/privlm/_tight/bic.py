"""DP-BIC: the choice of sparsity, from released moments alone and so at no further cost."""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from .._base.outcomes import BicPath
from .._base.schema import Schema
from .._base.types import Floats
from . import search_tuning as tuning
from .frame import Frame


def choose_support(
    frame: Frame, schema: Schema, n: int, sparsity: int | None
) -> tuple[tuple[int, ...], BicPath]:
    """Drop the least useful term again and again, and keep the best size or the given one.

    The loss is the rise in the residual sum of squares over the residual variance. As in the
    extended BIC, each column pays log n and each term 2·log p. A column pays for its noise too.
    Sizes do not count absorbed columns. A given size is met exactly, column by column.
    """
    if sparsity is not None:
        size = sparsity + len(schema.absorbed)
        for kept in schema.written, schema.absorbed:
            supports = [frame.columns, *(support for support, _ in _eliminations(frame, (), kept))]
            support = next((each for each in supports if len(each) <= size), supports[-1])
            frame = frame.restricted(support)
        return frame.columns, BicPath()
    weight = frame.present * n / frame.residual_spread**2
    supports, losses = [frame.columns], [0.0]
    for support, rise in _eliminations(frame, schema.blocks, schema.written):
        supports.insert(0, support)
        losses.insert(0, losses[0] + weight * rise)
    sizes = [len(support) - len(schema.absorbed) for support in supports]
    per_column = math.log(n) + tuning.BIC_NOISE_PRICE * weight * frame.error
    per_term = 2 * math.log(max(len(schema.names), 1))
    penalties = [per_column * size + per_term * terms for terms, size in enumerate(sizes)]
    best = int(np.argmin(np.add(losses, penalties)))
    return supports[best], BicPath(tuple(sizes), tuple(losses), tuple(penalties))


def pruned(frame: Frame, schema: Schema, n: int) -> Frame:
    """Hard thresholding: the frame less the terms whose coefficients are within their error."""
    variance = frame.residual_spread**2 / (frame.present * n) + frame.error
    kept = frame.columns
    for support, rise in _eliminations(frame, schema.blocks, schema.written):
        if rise > tuning.PRUNED_BELOW * variance * (len(kept) - len(support)):
            break
        kept = support
    return frame if kept == frame.columns else frame.restricted(kept)


def _eliminations(
    frame: Frame, blocks: Sequence[tuple[int, ...]], kept: Collection[int]
) -> Iterator[tuple[tuple[int, ...], float]]:
    """Ever smaller supports, each with the rise in the mean squared residual that it brings."""
    coefficients, root = frame.coefficients, frame.whitening
    term_of = {column: block for block in blocks for column in block}
    place = dict(zip(frame.columns, frame.coordinates(frame.columns), strict=True))
    terms = dict.fromkeys(term_of.get(column, (column,)) for column in frame.columns)
    free = [[place[c] for c in term if c in place] for term in terms if set(term).isdisjoint(kept)]
    while free:
        norms = np.maximum(np.linalg.norm(root, axis=1), 1e-150)
        rises = [
            (coefficients[at[0]] / norms[at[0]]) ** 2
            if len(at) == 1
            else np.mean(leaving(coefficients, root, at)[1] ** 2)
            for at in free
        ]
        at = free.pop(int(np.argmin(rises)))
        directions, sizes = leaving(coefficients, root, at)
        along = root @ directions
        coefficients, root = coefficients - along @ sizes, root - along @ directions.T
        place = {column: where for column, where in place.items() if where not in at}
        yield tuple(place), float(sizes @ sizes)


def leaving(coefficients: Floats, root: Floats, at: list[int]) -> tuple[Floats, Floats]:
    """The whitened directions that these coordinates take with them, and the fit along each."""
    left, values, directions = np.linalg.svd(root[at], full_matrices=False)
    return directions.T, left.T @ coefficients[at] / np.maximum(values, 1e-150)
