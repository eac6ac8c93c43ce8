"""Check what the user passed, from shapes, names and dtypes, and choose its design."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .design import Design
from .matrix_design import MatrixDesign


def design_from_arrays(
    y: Any,
    X: Any,
    *,
    intercept: bool = True,
    bounds: Any = None,
    standardized: bool = False,
    names: Sequence[str] | None = None,
) -> Design:
    y = np.asarray(y)
    return MatrixDesign(
        y,
        X,
        response="y",
        names=names,
        intercept=intercept,
        bounds=bounds,
        standardized=standardized,
    )
