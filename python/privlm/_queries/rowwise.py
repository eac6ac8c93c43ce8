"""Public maps from one row to its coordinates, residual and score. No row sees another."""

from dataclasses import dataclass

import numpy as np

from .._base.types import RESPONSE, Floats

# Far beyond any clipping level, yet small enough that no product or square below can overflow.
_LARGEST = 1e30


@dataclass(frozen=True)
class Scaling:
    """Standard coordinates: 1 for the intercept, then (x − centre) / spread for each column.

    `centre` and `spread` have one more entry than `columns`, the last, for the response.
    """

    columns: tuple[int, ...]
    intercept: bool
    centre: Floats
    spread: Floats

    @property
    def size(self) -> int:
        return len(self.columns) + self.intercept

    @property
    def reads(self) -> tuple[int, ...]:
        return (*self.columns, RESPONSE)

    def apply(self, block: Floats, impute: bool = False) -> tuple[Floats, Floats]:
        """The predictors and response of the complete rows, and zeros for the others.

        With `impute`, a missing predictor is put at its centre and the row is kept.
        """
        standard = np.empty((block.shape[0], self.size + 1), order="F")
        standard[:, : int(self.intercept)] = 1.0
        values = standard[:, int(self.intercept) :]
        np.subtract(block, self.centre, out=values)
        values /= self.spread
        # One cheap test spares ordinary blocks the repairs, which would change nothing in them.
        if not max(-values.min(initial=0.0), values.max(initial=0.0)) <= _LARGEST:
            np.clip(values, -_LARGEST, _LARGEST, out=values)
            missing = np.isnan(values)
            values[missing] = 0.0
            standard[missing[:, -1] if impute else missing.any(axis=1)] = 0.0
        return standard[:, :-1], standard[:, -1]


@dataclass(frozen=True)
class Weighting:
    """A row with whitened coordinates z = t·`whitening` has weight min(1, radius² / |z|²)."""

    scaling: Scaling
    whitening: Floats
    radius: float

    def shrunk(self, block: Floats) -> Floats:
        """√weight·z, whose length is at most `radius`."""
        return clip_rows(product(self.scaling.apply(block)[0], self.whitening), self.radius)

    def weights(self, predictors: Floats) -> Floats:
        squared = row_squares(product(predictors, self.whitening))
        return self.radius**2 / np.maximum(squared, self.radius**2)


@dataclass(frozen=True)
class Score:
    """A row's score: weight · residual · t·`directions`. Here alone is the loss squared error."""

    weighting: Weighting
    directions: Floats
    coefficients: Floats

    def of(self, block: Floats) -> Floats:
        predictors, response = self.weighting.scaling.apply(block)
        scores = product(predictors, self.directions)
        residuals = response - predictors @ self.coefficients
        scores *= (self.weighting.weights(predictors) * residuals)[:, None]
        return scores


def residuals(scaling: Scaling, coefficients: Floats, block: Floats) -> Floats:
    predictors, response = scaling.apply(block)
    return response - predictors @ coefficients


def product(rows: Floats, matrix: Floats) -> Floats:
    """rows·matrix, stored by column, along which NumPy is several times faster on so few."""
    return (matrix.T @ rows.T).T


def row_squares(vectors: Floats) -> Floats:
    return np.einsum("ij,ij->i", vectors, vectors)


def clip_rows(vectors: Floats, limit: float) -> Floats:
    """Shorten each row to `limit`, in place. A row whose length overflows becomes zero."""
    lengths = np.sqrt(row_squares(vectors))
    if not (lengths <= limit).all():
        vectors *= np.where(lengths <= limit, 1.0, limit / lengths)[:, None]
        vectors[~np.isfinite(lengths)] = 0.0
    return vectors
