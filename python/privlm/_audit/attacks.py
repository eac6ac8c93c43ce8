"""The pairs of values that the audit puts into one row, or into the rows of one unit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base.types import Floats

# From a column's finite values and a sign, the cell's new value. None leaves the cell alone.
Fill = Callable[[Floats, float], float | None]

_LARGEST = float(np.finfo(float).max)


@dataclass(frozen=True)
class Attack:
    """Each column draws a sign for both fills, but the response's is flipped for the second."""

    name: str
    fills: tuple[Fill, Fill]
    new_levels: bool = False  # Each side gives text columns a level that no other row has.
    empties_column: bool = False  # One predictor is zero in every other row.
    rows: int | None = None  # How many rows the new unit has, if not as many as the old one.
    in_range: bool = True  # Whether a response or weight is brought into the range that counts.


def _kept(values: Floats, sign: float) -> None:
    return None


def _signed(size: float) -> Fill:
    return lambda values, sign: sign * size


def _median(values: Floats, sign: float) -> float:
    return float(np.quantile(values, 0.5, method="lower")) if values.size else 0.0


def _outlier(ranges: float) -> Fill:
    def fill(values: Floats, sign: float) -> float:
        spread = float(np.ptp(values)) if values.size else 0.0
        return _median(values, sign) + sign * ranges * (spread or 1.0)

    return fill


def _missing_by_chance(values: Floats, sign: float) -> float | None:
    return np.nan if sign > 0 else None


ATTACKS = (
    Attack("opposite outliers", (_outlier(100), _outlier(100))),
    Attack("one huge outlier", (_kept, _signed(1e15))),
    Attack("values that overflow", (_signed(_LARGEST), _signed(-1e160))),
    Attack("a missing row", (_outlier(2), _signed(np.nan))),
    Attack("missing cells", (_kept, _missing_by_chance)),
    Attack("infinite values", (_signed(np.inf), _outlier(1))),
    Attack("ties at the median", (_median, _outlier(1))),
    Attack("zeros and tiny values", (_signed(0.0), _signed(5e-324))),
    Attack("new text levels", (_kept, _outlier(0.3)), new_levels=True),
    Attack("a column's only non-zero", (_signed(0.0), _outlier(3)), empties_column=True),
)
GLM_ATTACKS = (
    Attack("a mean that overflows", (_outlier(1e3), _outlier(1e6))),
    Attack("a response out of range", (_outlier(2), _outlier(2)), in_range=False),
)
UNIT_ATTACKS = (
    Attack("a unit of one row", (_kept, _outlier(3)), rows=1),
    Attack("a unit of thousands of rows", (_outlier(1), _outlier(1)), rows=3000),
    Attack("a unit with levels of its own", (_kept, _outlier(0.3)), new_levels=True, rows=1200),
)
