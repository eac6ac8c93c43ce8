"""The working regression: which columns are in it, and all that has been released about them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from .._base.outcomes import Coefficients
from .._base.types import Floats
from .._methods.locate import Location
from .._queries.rowwise import Scaling


@dataclass(frozen=True)
class Frame:
    """Everything is in the standard coordinates t of `scaling`, the response included."""

    scaling: Scaling
    response: Location
    whitening: Floats  # t·whitening has second moment near the identity
    coefficients: Floats
    residual_spread: float
    present: float  # the share of rows that are complete
    leverage: float = 0.0  # the squared size, in spreads, of the rarest column's jump
    rare: float = 0.0  # the summed shares of rows that its rare columns mark
    settled: bool = False  # whether the last Gram matrix confirmed the whitening
    # The variance that noise and unfinished steps leave in each whitened coefficient.
    error: float = 1.0

    @classmethod
    def empty(cls, intercept: bool, response: Location) -> "Frame":
        centre, spread = _standard([response], intercept)
        size = int(intercept)
        scaling = Scaling((), intercept, centre, spread)
        return cls(scaling, response, np.eye(size), np.zeros(size), 1.0, 1.0)

    @property
    def columns(self) -> tuple[int, ...]:
        return self.scaling.columns

    @property
    def size(self) -> int:
        return self.scaling.size

    @property
    def jump(self) -> float:
        """A residual size that clipping must allow, though few rows show it."""
        return self.response.jump / float(self.scaling.spread[-1])

    def coordinates(self, columns: Sequence[int], intercept: bool = False) -> list[int]:
        first = int(self.scaling.intercept)
        place = {column: first + at for at, column in enumerate(self.columns)}
        return [0] * intercept + [place[column] for column in columns]

    def extended(self, located: Mapping[int, Location]) -> "Frame":
        old = self.scaling
        centre, spread = _standard(list(located.values()), old.intercept)
        scaling = Scaling(
            (*old.columns, *located),
            old.intercept,
            np.insert(old.centre, -1, centre),
            np.insert(old.spread, -1, spread),
        )
        return replace(
            self,
            scaling=scaling,
            whitening=block_diag(self.whitening, np.eye(len(located))),
            coefficients=np.append(self.coefficients, np.zeros(len(located))),
            leverage=max([self.leverage, *((at.jump / at.spread) ** 2 for at in located.values())]),
            rare=self.rare + sum(at.untied for at in located.values() if at.untied < 0.05),
            settled=False,
        )

    def restricted(self, columns: Sequence[int]) -> "Frame":
        """The least-squares fit on fewer columns, as the released moments imply it."""
        old = self.scaling
        keep = self.coordinates(columns, old.intercept)
        entries = [at - old.intercept for at in self.coordinates(columns)] + [-1]
        root = np.linalg.inv(self.whitening)
        q, r = np.linalg.qr(root[:, keep])
        whitening = np.linalg.inv(r)
        return replace(
            self,
            scaling=Scaling(
                tuple(columns), old.intercept, old.centre[entries], old.spread[entries]
            ),
            whitening=whitening,
            coefficients=whitening @ (q.T @ (root @ self.coefficients)),
        )

    def to_units(self) -> Floats:
        """The matrix that takes coefficients to the data's units, but for the response's centre."""
        scaling = self.scaling
        slopes = scaling.spread[-1] / scaling.spread[:-1]
        if not scaling.intercept:
            return np.diag(slopes)
        matrix = np.diag(np.append(scaling.spread[-1], slopes))
        matrix[0, 1:] = -scaling.centre[:-1] * slopes
        return matrix

    def in_units(self) -> Coefficients:
        values = self.to_units() @ self.coefficients
        if self.scaling.intercept:
            values[0] += self.scaling.centre[-1]
        return Coefficients(self.columns, self.scaling.intercept, values)


def _standard(locations: Sequence[Location], intercept: bool) -> tuple[Floats, Floats]:
    """Centring would change a model that has no intercept, so there we only rescale."""
    if intercept:
        return np.array([at.centre for at in locations]), np.array([at.spread for at in locations])
    sizes = [math.hypot(at.centre, at.spread) for at in locations]
    return np.zeros(len(sizes)), np.array(sizes)
