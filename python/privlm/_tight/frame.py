"""The working regression: which columns are in it, and all that has been released about them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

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
    whitening: Floats  # t·whitening has a mean curvature matrix near the identity
    coefficients: Floats
    residual_spread: float
    present: float  # the share of units that are taken to be complete
    # By column, for those that are mostly one value: how far the other values lie, in spreads.
    jumps: Mapping[int, float] = field(default_factory=dict)
    dummies: frozenset[int] = frozenset()  # the columns that seem to hold 0 and 1 alone
    written: frozenset[int] = frozenset()  # the columns that the formula names
    mass: float = 1.0  # a unit's mean curvature: 1 for unweighted rows of a linear model
    usual_curvature: float = 1.0  # a row's, at the response's usual mean
    usual_offset: float = 0.0
    means: Mapping[int, float] = field(default_factory=dict)  # by column, once measured
    counted: float = math.nan  # the noisy count behind `present`
    reached: frozenset[int] = frozenset()  # the columns that were rescaled to take a group in
    far_columns: tuple[int, ...] = ()  # in which a far group of rows was seen
    out_of_reach: bool = False  # whether a far group was seen but could not be placed
    most_leverage: float = math.inf  # that a radius need hold, once the tail is seen to be light
    settled: bool = False  # whether the last Gram matrix confirmed the whitening
    # The variance that noise and unfinished steps leave in each whitened coefficient.
    error: float = 1.0

    @property
    def columns(self) -> tuple[int, ...]:
        return self.scaling.columns

    @property
    def size(self) -> int:
        return self.scaling.size

    @property
    def jump(self) -> float:
        """A residual size that clipping must allow, though few rows show it."""
        return self.response.jump / float(self.scaling.spread[-1]) / math.sqrt(self.mass)

    @property
    def leverage(self) -> float:
        """The squared size, in spreads, of the rarest column's jump."""
        return max((self.jumps.get(column, 0.0) for column in self.columns), default=0.0) ** 2

    @property
    def level(self) -> Floats:
        """A GLM's linear predictor at the columns' centres, in an array of one."""
        return self.usual_offset + self.coefficients[: self.scaling.intercept].sum(keepdims=True)

    def coordinates(self, columns: Sequence[int], intercept: bool = False) -> list[int]:
        first = int(self.scaling.intercept)
        place = {column: first + at for at, column in enumerate(self.columns)}
        return [0] * intercept + [place[column] for column in columns]

    def jump_sizes(self) -> Floats:
        """Each coordinate's jump, or 0."""
        sizes = [self.jumps.get(column, 0.0) for column in self.columns]
        return np.array([0.0] * self.scaling.intercept + sizes)

    def has_two_values(self) -> list[bool]:
        """For each coordinate: whether it is the intercept or a dummy."""
        return [True] * self.scaling.intercept + [each in self.dummies for each in self.columns]

    def extended(self, located: Mapping[int, Location]) -> "Frame":
        old = self.scaling
        centre, spread = standard(list(located.values()), old.intercept)
        jumps = {j: at.jump / each for (j, at), each in zip(located.items(), spread, strict=True)}
        return replace(
            self,
            scaling=replace(
                old,
                columns=(*old.columns, *located),
                centre=np.insert(old.centre, -1, centre),
                spread=np.insert(old.spread, -1, spread),
            ),
            whitening=block_diag(self.whitening, np.eye(len(located)) / math.sqrt(self.mass)),
            coefficients=np.append(self.coefficients, np.zeros(len(located))),
            jumps={**self.jumps, **jumps},
            dummies=self.dummies | {j for j, at in located.items() if at.is_dummy},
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
            scaling=replace(
                old, columns=tuple(columns), centre=old.centre[entries], spread=old.spread[entries]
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


def standard(locations: Sequence[Location], intercept: bool) -> tuple[Floats, Floats]:
    """Centring would change a model that has no intercept, so there we only rescale."""
    if intercept:
        return np.array([at.centre for at in locations]), np.array([at.spread for at in locations])
    sizes = [math.hypot(at.centre, at.spread) for at in locations]
    return np.zeros(len(sizes)), np.array(sizes)
