"""A logarithmic grid around a first guess, on which to pick a quantile of positive sizes."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Floats

_OCTAVES = np.concatenate(
    [np.arange(-40, -8, 0.5), np.arange(-8, 8, 1 / 32), np.arange(8, 41, 0.5)]
)
_MIDDLES = np.concatenate([_OCTAVES[:1], (_OCTAVES[1:] + _OCTAVES[:-1]) / 2, _OCTAVES[-1:]])
_LOG_WIDTHS = np.log(np.concatenate([[1.0], np.diff(_OCTAVES), [1.0]]))
# Sizes in standard units stay in this range, so that their squares and products stay finite.
_SMALLEST, _LARGEST = 1e-14, 1e30


@dataclass(frozen=True)
class RelativeGrid:
    guess: float

    @property
    def edges(self) -> Floats:
        return self.guess * 2.0**_OCTAVES

    def log_prior(self, sure: bool = False) -> Floats:
        """Falls off with distance; else the many cells past the largest row would often win.

        When `sure`, the guess is itself a nearby quantile, and far higher cells are ruled out.
        """
        prior = _LOG_WIDTHS - np.where(_MIDDLES > 0, 4, 3) * np.log1p(np.abs(_MIDDLES))
        return prior - sure * np.maximum(_MIDDLES - 2, 0)

    def value(self, cell: int) -> float:
        return min(max(self.guess * 2.0 ** float(_MIDDLES[cell]), _SMALLEST), _LARGEST)
