"""The screening codes of a patch of cells, in a form that is small to keep and quick to add up."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .._base.types import Floats
from . import compiled
from .codes import TIE, patch_codes, side_sums, sides
from .median import few_cells, median_codes
from .tiles import View, exact_cross, is_column_major, runs

_SCRATCH_CELLS = 1 << 20
# The rows and the columns of some cells.
Cells = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Coded(ABC):
    codes: np.ndarray

    @abstractmethod
    def cross(self, steps: np.ndarray) -> Floats:
        """The sums of the codes against weights that are whole numbers within ±127."""

    def __sizeof__(self) -> int:
        """Dask decides by this what to move, and what to spill."""
        return self.codes.nbytes


def by_width(width: float, patch: View, room: np.ndarray | None = None) -> Coded:
    return _Clipped(patch_codes(patch, width, room))


def by_own_medians(strip: View) -> Coded:
    return _of_signs(*median_codes(strip))


def by_medians(medians: Floats, patch: View) -> Coded:
    return of_tied_signs(patch.to_int8(lambda values, at: _tied_signs(values, medians[at])))


def _tied_signs(values: np.ndarray, medians: Floats) -> np.ndarray:
    """The sign of x − median, `TIE` at the median, and 0 for a missing x."""
    signs, ties = sides(values, medians)
    return signs + TIE * ties


def of_tied_signs(codes: np.ndarray) -> Coded:
    """Takes the array over."""
    view = View(codes)
    tied = (codes == TIE).ravel(view.order)
    if np.count_nonzero(tied) > few_cells(view.shape):
        return _of_signs(codes, None)
    rows, columns = np.unravel_index(np.flatnonzero(tied), codes.shape, order=view.order)
    codes[rows, columns] = 0
    return _of_signs(codes, (rows, columns))


def of_bits(above: np.ndarray, ties: Cells, height: int) -> Coded:
    """For cells of which none is missing, from lines as `kernels.packed_ones` makes them."""
    return _Bits(above, ties, height, by_column=True)


def _of_signs(codes: np.ndarray, ties: Cells | None) -> Coded:
    if ties is None:
        return _Sides(codes)
    if np.count_nonzero(codes) + len(ties[0]) < codes.size:
        return _Signs(codes, ties)
    by_column = is_column_major(codes)
    lines = codes.T if by_column else codes
    return _Bits(_packed_ones(lines), ties, lines.shape[1], by_column)


def _packed_ones(lines: np.ndarray) -> np.ndarray:
    """As `kernels.packed_ones`."""
    if compiled.kernels and lines.flags.c_contiguous:
        return compiled.kernels.packed_ones(lines)
    packed = np.zeros((len(lines), -(-lines.shape[1] // 64) * 8), np.uint8)
    for some in _few_lines(*lines.shape):
        bits = np.packbits(lines[some] == 1, axis=1, bitorder="little")
        packed[some, : bits.shape[1]] = bits
    return packed


def _few_lines(count: int, length: int) -> list[slice]:
    """Scratch of this size stays in the cache, and needs no fresh pages from the system."""
    return runs(count, _SCRATCH_CELLS // max(length, 1)) or [slice(0, 0)]


class _Clipped(Coded):
    def cross(self, steps: np.ndarray) -> Floats:
        return exact_cross(self.codes, steps)


class _Sides(Coded):
    """Signs, with `TIE` among them."""

    def cross(self, steps: np.ndarray) -> Floats:
        return side_sums(self.codes, steps)


@dataclass(frozen=True)
class _Signs(Coded):
    """Signs, which are 0 at a missing cell and at the few ties."""

    ties: Cells

    def cross(self, steps: np.ndarray) -> Floats:
        return self._beside_ties(exact_cross(self.codes, steps), steps)

    def _beside_ties(self, sums: Floats, steps: np.ndarray) -> Floats:
        both = np.zeros((len(sums), 2, steps.shape[1]))
        both[:, 0] = sums
        np.add.at(both[:, 1], self.ties[1], steps[self.ties[0]].astype(np.float64))
        return both


@dataclass(frozen=True)
class _Bits(_Signs):
    """With no cell missing, one bit says whether a cell is above its median."""

    length: int
    by_column: bool

    def cross(self, steps: np.ndarray) -> Floats:
        if self.by_column and compiled.kernels:
            above = compiled.kernels.cross_of_bits(self.codes, steps)
        elif self.by_column:
            parts = _few_lines(len(self.codes), self.length)
            above = np.concatenate([exact_cross(self._unpacked(some).T, steps) for some in parts])
        else:
            above = exact_cross(self._unpacked(slice(None)), steps)
        # In place, since each new array of this size would take fresh pages on a Dask worker.
        above *= 2
        above -= steps.sum(axis=0, dtype=np.float64)
        both = self._beside_ties(above, steps)
        both[self.ties[1], 0] += both[self.ties[1], 1]
        return both

    def _unpacked(self, lines: slice) -> np.ndarray:
        bits = np.unpackbits(self.codes[lines], axis=1, count=self.length, bitorder="little")
        return bits.view(np.int8)
