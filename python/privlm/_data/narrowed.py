"""A chunk's median codes while the medians are known only to lie in narrow brackets.

The few cells inside the brackets are kept as they are, so that neither the last histograms nor the
codes need read the chunk again.
"""

from dataclasses import dataclass

import numpy as np

from .._base.types import Floats
from . import compiled
from .bracket import Brackets, Histogram, binned
from .coded import Cells, Coded, of_bits, of_tied_signs
from .codes import TIE, as_float
from .median import few_cells
from .tiles import View, runs

_WORD = 64
_SCRATCH_CELLS = 1 << 16  # For larger arrays, a worker gets fresh pages from the system.
_TURNED_ROWS = 256  # at least, in a tile that is turned into columns


@dataclass(frozen=True)
class Inside:
    """The cells inside the brackets, and each column's counts of cells present and below them."""

    columns: np.ndarray
    values: Floats
    present: np.ndarray
    below: np.ndarray

    @classmethod
    def joined(cls, *parts: "Inside") -> "Inside":
        return cls(
            np.concatenate([part.columns for part in parts]),
            np.concatenate([part.values for part in parts]),
            np.sum([part.present for part in parts], axis=0),
            np.sum([part.below for part in parts], axis=0),
        )

    def histogram(self, brackets: Brackets) -> Histogram:
        """For brackets within those that it was made for."""
        # A dtype that was unpickled makes `ufunc.at` several times slower.
        values, j = self.values.view(np.float64), self.columns
        low, high = brackets.low[j], brackets.high[j]
        below = self.below + np.bincount(j[values < low], minlength=len(self.below))
        inside = (values >= low) & (values <= high)
        return binned(brackets, self.present, below, [(values[inside], j[inside])])


@dataclass(frozen=True)
class Narrowed:
    """A line of words for each column, with a bit for each row, the lowest first."""

    height: int
    present: np.ndarray
    above: np.ndarray
    tied: np.ndarray  # with a median that is known already
    rows: np.ndarray  # of the cells inside
    inside: Inside

    @classmethod
    def of(cls, brackets: Brackets, view: View) -> "Narrowed":
        # A closed bracket has no inside, and its `high` is the median.
        is_closed = np.isnan(brackets.low)
        low = np.where(is_closed, brackets.high, brackets.low)
        present, reaching, above = _bracket_words(view, low, np.array(brackets.high))
        counts = _count(present)
        below = counts - _count(reaching)
        within = np.bitwise_xor(reaching, above, out=reaching)
        rows, columns = _set_cells(within * ~is_closed[:, None] if is_closed.any() else within)
        within[~is_closed] = 0
        inside = Inside(columns, view.cells(rows, columns).astype(np.float64), counts, below)
        return cls(view.shape[0], present, above, within, rows, inside)

    def histogram(self, brackets: Brackets) -> Histogram:
        return self.inside.histogram(brackets)

    def coded(self, medians: Floats) -> Coded:
        rows, columns, values = self.rows, self.inside.columns, self.inside.values
        above, tied, own = self.above.copy(), self.tied.copy(), medians[columns]
        for words, chosen in (above, values > own), (tied, values == own):
            places, bits = np.divmod(rows[chosen], 8)
            np.bitwise_or.at(_bytes(words), (columns[chosen], places), 1 << bits.astype(np.uint8))
        shape = self.height, len(medians)
        if (self.inside.present == self.height).all() and _count(tied).sum() <= few_cells(shape):
            return of_bits(_bytes(above), _set_cells(tied), self.height)
        codes = np.empty(shape[::-1], np.int8)
        for some in runs(len(codes), _SCRATCH_CELLS // max(self.height, 1)):
            ones, ties, cells = (
                _bits(words[some], self.height) for words in (above, tied, self.present)
            )
            codes[some] = 2 * ones + (TIE + 1) * ties - cells
        return of_tied_signs(codes.T)

    def __sizeof__(self) -> int:
        return 3 * (self.above.nbytes + self.inside.values.nbytes)


def _bracket_words(view: View, low: Floats, high: Floats) -> np.ndarray:
    """Which cells are present, which of those reach `low`, and which exceed `high`."""
    n, p = view.shape
    words = np.zeros((3, p, -(-n // _WORD)), np.uint64)
    if compiled.kernels and view.order == "C":
        band = np.empty((3, p), np.uint64)
        for place in range(words.shape[2]):
            band.fill(0)
            tile = view[_WORD * place : _WORD * (place + 1), :].read()
            compiled.kernels.bracket_words(tile, low, high, band)
            words[:, :, place] = band
        return words
    wanted = _SCRATCH_CELLS if view.order == "F" else max(_SCRATCH_CELLS // max(p, 1), _TURNED_ROWS)
    height = _WORD * -(-min(wanted, max(n, 1)) // _WORD)
    for start in range(0, n, height):
        for columns in runs(p, _SCRATCH_CELLS // height):
            tile = as_float(view[start : start + height, columns].read())
            finite = np.isfinite(tile)
            masks = finite, finite & (tile >= low[columns]), finite & (tile > high[columns])
            for lines, mask in zip(words[:, columns], masks, strict=True):
                packed = np.packbits(np.ascontiguousarray(mask.T), axis=1, bitorder="little")
                _bytes(lines)[:, start // 8 :][:, : packed.shape[1]] = packed
    return words


def _bytes(words: np.ndarray) -> np.ndarray:
    return words.view(np.uint8)


def _bits(words: np.ndarray, count: int) -> np.ndarray:
    return np.unpackbits(_bytes(words), axis=1, count=count, bitorder="little").view(np.int8)


def _count(words: np.ndarray) -> np.ndarray:
    return np.bitwise_count(words).sum(axis=1, dtype=np.int64)


def _set_cells(words: np.ndarray) -> Cells:
    """The rows and columns of the bits that are set."""
    used = np.flatnonzero(words)
    found = [np.zeros(0, np.intp)]
    for some in runs(len(used), _SCRATCH_CELLS // _WORD):
        bits = np.unpackbits(_bytes(words.ravel()[used[some]]), bitorder="little")
        places = np.flatnonzero(bits.view(bool))
        found.append(_WORD * used[some][places // _WORD] + places % _WORD)
    columns, rows = np.divmod(np.concatenate(found), max(_WORD * words.shape[1], 1))
    return rows, columns
