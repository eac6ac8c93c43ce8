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
    # Such columns once a factor is swept out: differences over √2, or deviations from a mean.
    steps: frozenset[int] = frozenset()
    family: str = "gaussian"
    # Whether the rows have the columns `OFFSET` and `WEIGHT`.
    offset: bool = False
    weighted: bool = False
    # The columns of each term that has several, such as a factor's dummies.
    blocks: tuple[tuple[int, ...], ...] = ()
    # Sets of indicators of which no row has more than one.
    exclusive: tuple[tuple[int, ...], ...] = ()
    # What such sets have become among the `steps`. A row may now have several.
    swept_factors: tuple[tuple[int, ...], ...] = ()
    # For a column that is a product or a power of others: those, with repeats.
    products: Mapping[int, tuple[int, ...]] = field(default_factory=dict)
    # Columns that are never screened away: those written in the formula, not reached through `.`.
    written: frozenset[int] = frozenset()
    # The dummies of an absorbed factor. They come last, are `written`, and are only controls.
    absorbed: frozenset[int] = frozenset()
