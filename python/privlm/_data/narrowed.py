"""A chunk's median codes while the medians are known only to lie in narrow brackets.

The few cells inside the brackets are kept as they are, so that neither the last histograms nor the
codes need read the chunk again.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base.types import Floats
from . import compiled
from .bracket import Brackets, Histogram, binned
from .coded import Coded, of_tied_signs, tied_signs
from .codes import INSIDE
from .median import count_true
from .tiles import View, runs

_TURNED_ROWS = 256  # that stay in the cache while they are turned into columns


@dataclass(frozen=True)
class Inside:
    """The cells inside the brackets, and each column's counts of cells present and below them."""

    columns: np.ndarray
    values: Floats
    present: np.ndarray
    below: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Inside"]) -> "Inside":
        return cls(
            np.concatenate([part.columns for part in parts]),
            np.concatenate([part.values for part in parts]),
            np.sum([part.present for part in parts], axis=0),
            np.sum([part.below for part in parts], axis=0),
        )

    def histogram(self, brackets: Brackets) -> Histogram:
        """For brackets within those that it was made for."""
        values, j = self.values, self.columns
        low, high = brackets.low[j], brackets.high[j]
        below = self.below + np.bincount(j[values < low], minlength=len(self.below))
        inside = (values >= low) & (values <= high)
        return binned(brackets, self.present, below, [(values[inside], j[inside])])


@dataclass(frozen=True)
class Narrowed:
    codes: np.ndarray
    rows: np.ndarray  # of the cells inside
    inside: Inside

    @classmethod
    def of(cls, brackets: Brackets, view: View) -> "Narrowed":
        low, high = brackets.low, brackets.high

        def code(values: np.ndarray, columns: slice) -> np.ndarray:
            # A closed bracket has no inside, and its `high` is the median.
            if compiled.kernels and values.dtype == np.float64 and view.order == "C":
                return compiled.kernels.bracket_codes(values, low[columns], high[columns])
            codes = tied_signs(values, high[columns])
            codes[(values >= low[columns]) & (values <= high[columns])] = INSIDE
            return codes

        codes = view.to_int8(code)
        places = np.flatnonzero((codes == INSIDE).ravel(view.order))
        rows, columns = np.unravel_index(places, codes.shape, order=view.order)
        values = view.cells(rows, columns).astype(np.float64)
        inside = Inside(columns, values, count_true(codes != 0), count_true(codes < 0))
        return cls(codes, rows, inside)

    def histogram(self, brackets: Brackets) -> Histogram:
        return self.inside.histogram(brackets)

    def coded(self, medians: Floats) -> Coded:
        codes = np.empty_like(self.codes, order="F" if compiled.kernels else "K")
        for rows in runs(len(codes), _TURNED_ROWS):
            codes[rows] = self.codes[rows]
        columns = self.inside.columns
        codes[self.rows, columns] = tied_signs(self.inside.values, medians[columns])
        return of_tied_signs(codes)

    def __sizeof__(self) -> int:
        return self.codes.nbytes + 3 * self.inside.values.nbytes
