"""Public maps from one unit to its coordinates, residual and score. No unit sees another.

A model enters through `Batch.residuals` and `Batch.curvatures`, and the unit of privacy through
`Batch.by_unit`. Nothing else in the solver knows of either.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._base.types import OFFSET, RESPONSE, WEIGHT, Floats
from .._data.products import product, row_squares
from .families import FAMILIES, Family

# Far beyond any clipping level, yet small enough that no product or square below can overflow.
_LARGEST = 1e30
# A shorter vector's squares may vanish in rounding, so it is taken to be this long.
_SHORTEST = 1e-150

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
        """`sizes()`, or what it last gave under this name if that was of the same objects.

        No sensitivity rests on this: whatever clips a term measures it afresh.
        """
        known = self._sizes.get(name)
        if known is None or not all(map(_is_same, known[0], of)):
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

    def widened(self, gain: float) -> "Weighting":
        """With the squared radius times `gain`."""
        return replace(self, radius=self.radius * gain**0.5)


@dataclass(frozen=True)
class Score:
    """A unit's score: its weight times Σ residual·t·`directions` over its rows."""

    weighting: Weighting
    directions: Floats
    coefficients: Floats

    def of(self, batch: Batch) -> Floats:
        vectors, factors = self._parts(batch)
        return vectors * factors[:, None]

    def clipped(self, batch: Batch, limit: float) -> tuple[Floats, Floats]:
        """Vectors and factors whose products are the scores, shortened to `limit`.

        A score whose length overflows becomes zero.
        """
        vectors, factors = self._parts(batch)
        sizes = lengths(vectors)
        longest = limit / np.maximum(sizes, _SHORTEST)
        if not (finite := np.isfinite(sizes * factors)).all():
            vectors[~finite] = factors[~finite] = longest[~finite] = 0.0
        return vectors, np.maximum(np.minimum(factors, longest), -longest)

    def lengths(self, batch: Batch) -> Floats:
        return batch.remembered("score lengths", (self,), lambda: self._lengths(batch))

    def _lengths(self, batch: Batch) -> Floats:
        if batch.owners is not None:
            return lengths(self.of(batch))
        # A row's direction does not depend on the fit, so one product serves many steps.
        sizes = batch.remembered(
            "direction lengths",
            (self.directions,),
            lambda: lengths(product(batch.predictors, self.directions)),
        )
        return sizes * np.abs(self._weights(batch) * batch.residuals(self.coefficients))

    def _parts(self, batch: Batch) -> tuple[Floats, Floats]:
        weights, residuals = self._weights(batch), batch.residuals(self.coefficients)
        if batch.owners is None:
            return product(batch.predictors, self.directions), weights * residuals
        sums = batch.by_unit(batch.predictors * residuals[:, None])
        return product(sums, self.directions), weights

    def _weights(self, batch: Batch) -> Floats:
        return self.weighting.weights(self.weighting.leverages(batch))


def _is_same(one: object, other: object) -> bool:
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return one is other or np.array_equal(one, other)
    return one is other


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(row_squares(vectors))


def clip_rows(vectors: Floats, limit: float) -> Floats:
    """Shorten each row to `limit`, in place. A row whose length overflows becomes zero."""
    sizes = lengths(vectors)
    if not (sizes <= limit).all():
        vectors *= np.where(sizes <= limit, 1.0, limit / sizes)[:, None]
        vectors[~np.isfinite(sizes)] = 0.0
    return vectors
