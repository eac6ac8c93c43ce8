"""Public maps from one unit to its coordinates, residual and score. No unit sees another.

A model enters through `Batch.residuals` and `Batch.curvatures`, and the unit of privacy through
`Batch.by_unit`. Nothing else in the solver knows of either.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._base.types import OFFSET, RESPONSE, WEIGHT, Floats
from .._data.products import product, row_squares
from .families import FAMILIES, Family

# Far beyond any clipping level, yet small enough that no product or square below can overflow.
_LARGEST = 1e30

# Each row's unit, numbered upward from 0 within a block. None when a row is a unit.
Owners = NDArray[np.intp] | None


@dataclass(frozen=True)
class Batch:
    """Some whole units, in standard coordinates. An incomplete row is all zeros."""

    predictors: Floats
    response: Floats
    family: Family
    offset: Floats | None = None
    weights: Floats | None = None  # None stands for 1 in a linear model
    owners: Owners = None
    _sizes: dict[str, tuple[tuple[object, ...], Floats]] = field(default_factory=dict, init=False)

    def remembered(self, name: str, of: tuple[object, ...], sizes: Callable[[], Floats]) -> Floats:
        """`sizes()`, or what it last gave under this name if that was of these very objects.

        No sensitivity rests on this: whatever clips a term measures it afresh.
        """
        known = self._sizes.get(name)
        if known is None or any(old is not new for old, new in zip(known[0], of, strict=True)):
            known = self._sizes[name] = of, sizes()
            known[1].flags.writeable = False
        return known[1]

    def means(self, coefficients: Floats) -> Floats:
        predictor = product(self.predictors, coefficients)
        return self.family.mean(predictor if self.offset is None else predictor + self.offset)

    def residuals(self, coefficients: Floats) -> Floats:
        """Each row's weight times (response − mean)."""
        plain = self.response - self.means(coefficients)
        return plain if self.weights is None else plain * self.weights

    def curvatures(self, coefficients: Floats) -> Floats | None:
        """How fast each residual falls as its linear predictor rises. None stands for 1."""
        if self.family.linear or self.weights is None:
            return self.weights
        return self.family.curvature(self.means(coefficients)) * self.weights

    def by_unit(self, values: Floats) -> Floats:
        """The sum over each unit's rows."""
        if self.owners is None or not self.owners.size:
            return values
        if values.ndim == 1:
            return np.asarray(np.bincount(self.owners, values), float)
        sums = np.empty((self.owners[-1] + 1, values.shape[1]), order="F")
        for k, column in enumerate(values.T):
            sums[:, k] = np.bincount(self.owners, column)
        return sums

    def by_row(self, values: Floats) -> Floats:
        """Each unit's value, once for each of its rows."""
        return values if self.owners is None else values[self.owners]


@dataclass(frozen=True)
class Scaling:
    """Standard coordinates: 1 for the intercept, then (x − centre) / spread for each column.

    `centre` and `spread` have one more entry than `columns`, the last, for the response.
    """

    columns: tuple[int, ...]
    intercept: bool
    centre: Floats
    spread: Floats
    family: Family = FAMILIES["gaussian"]
    offset: bool = False
    usual_weight: float | None = None  # what sampling weights are divided by, if there are any

    @property
    def size(self) -> int:
        return len(self.columns) + self.intercept

    @property
    def reads(self) -> tuple[int, ...]:
        sides = [OFFSET] * self.offset + [WEIGHT] * (self.usual_weight is not None)
        return (*self.columns, *sides, RESPONSE)

    @cached_property
    def _centres_and_spreads(self) -> tuple[Floats, Floats]:
        """Of each of `reads`."""
        weighted = self.usual_weight is not None
        sides = [self.spread[-1]] * self.offset + [self.usual_weight] * weighted
        return np.insert(self.centre, -1, np.zeros(len(sides))), np.insert(self.spread, -1, sides)

    def batch(self, block: Floats, impute: bool = False, owners: Owners = None) -> Batch:
        """From a block of the columns `reads`.

        With `impute`, a missing predictor is put at its centre and the row is kept.
        """
        first, size, weighted = int(self.intercept), self.size, self.usual_weight is not None
        centres, spreads = self._centres_and_spreads
        standard = np.empty((block.shape[0], first + block.shape[1]), order="F")
        standard[:, :first] = 1.0
        values = standard[:, first:]
        np.subtract(block, centres, out=values)
        values /= spreads
        complete = np.ones(len(block))
        # One cheap test spares ordinary blocks the repairs, which would change nothing in them.
        if not max(-values.min(initial=0.0), values.max(initial=0.0)) <= _LARGEST:
            np.clip(values, -_LARGEST, _LARGEST, out=values)
            missing = np.isnan(values)
            values[missing] = 0.0
            incomplete = missing[:, len(self.columns) * impute :].any(axis=1)
            standard[incomplete] = complete[incomplete] = 0.0
        standard.flags.writeable = complete.flags.writeable = False
        # A GLM's row of zeros still has a residual, which a weight of zero removes.
        weights = None if self.family.linear else complete
        return Batch(
            standard[:, :size],
            standard[:, -1],
            self.family,
            standard[:, size] if self.offset else None,
            np.maximum(standard[:, -2], 0.0) if weighted else weights,
            owners,
        )


@dataclass(frozen=True)
class Weighting:
    """A unit of leverage ℓ has weight min(1, radius² / ℓ).

    Its leverage is Σ curvature·|z|² over its rows, with z = t·`shape` and the curvature at the
    coefficients `at`.
    """

    scaling: Scaling
    shape: Floats
    at: Floats
    radius: float

    def roots(self, batch: Batch) -> Floats:
        """√curvature·z for each row."""
        rows = product(batch.predictors, self.shape)
        if (curvatures := batch.curvatures(self.at)) is not None:
            rows *= np.sqrt(curvatures)[:, None]
        return rows

    def leverages(self, batch: Batch) -> Floats:
        return self.remember(batch, lambda: batch.by_unit(row_squares(self.roots(batch))))

    def remember(self, batch: Batch, leverages: Callable[[], Floats]) -> Floats:
        return batch.remembered("leverages", (self.shape, self.at), leverages)

    def weights(self, leverages: Floats) -> Floats:
        return self.radius**2 / np.maximum(leverages, self.radius**2)


@dataclass(frozen=True)
class Score:
    """A unit's score: its weight times Σ residual·t·`directions` over its rows."""

    weighting: Weighting
    directions: Floats
    coefficients: Floats

    def of(self, batch: Batch) -> Floats:
        weights = self.weighting.weights(self.weighting.leverages(batch))
        residuals = batch.residuals(self.coefficients)
        if batch.owners is None:
            sums, weights = batch.predictors, weights * residuals
        else:
            sums = batch.by_unit(batch.predictors * residuals[:, None])
        scores = product(sums, self.directions)
        scores *= weights[:, None]
        return scores

    def lengths(self, batch: Batch) -> Floats:
        return batch.remembered("score lengths", (self,), lambda: lengths(self.of(batch)))


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(row_squares(vectors))


def clip_rows(vectors: Floats, limit: float) -> Floats:
    """Shorten each row to `limit`, in place. A row whose length overflows becomes zero."""
    sizes = lengths(vectors)
    if not (sizes <= limit).all():
        vectors *= np.where(sizes <= limit, 1.0, limit / sizes)[:, None]
        vectors[~np.isfinite(sizes)] = 0.0
    return vectors
