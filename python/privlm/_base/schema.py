"""What is public about the columns of a design matrix."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Schema:
    """Columns are numbered from 0 without the intercept; the response is `RESPONSE`."""

    response: str
    names: tuple[str, ...]
    r_names: tuple[str, ...]
    intercept: bool = True
    standardized: bool = False
    bounds: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    # Columns that hold only 0 and 1 by their type: dummies, booleans and their products.
    indicators: frozenset[int] = frozenset()
