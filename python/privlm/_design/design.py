"""What the rest of privlm sees of a model's data."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .._base.schema import Schema
from .._data.rows import Rows
from .encoding.catalog import Catalog
from .encoding.encoder import Encoder


@dataclass(frozen=True)
class Realized:
    """A design whose columns are settled."""

    schema: Schema
    rows: Rows
    encoder: Encoder
    _catalog: Catalog = field(repr=False)

    def positions(self, terms: Sequence[str | int]) -> tuple[bool, tuple[int, ...]]:
        """Whether `terms` asks for the intercept, and its other columns in the order asked.

        A text column in which fewer than two levels were found may have no columns.
        """
        return self._catalog.positions(terms)


class Design(ABC):
    """A model and its data, checked from public facts alone.

    Only `level_counts` and `realize` read rows, and no value makes either raise or warn.
    """

    n: int
    formula: str | None = None
    # Factors whose levels must be found privately.
    text_columns: tuple[str, ...] = ()
    _catalog: Catalog

    @property
    def p(self) -> int:
        """The number of predictor columns, taking each text column to have two levels."""
        return len(self._catalog.names)

    @property
    def intercept(self) -> bool:
        return self._catalog.intercept

    def check_terms(self, terms: Sequence[str | int]) -> None:
        """Raise unless `Realized.positions` will accept `terms`, whatever levels are found."""
        self._catalog.positions(terms)

    def level_counts(self, name: str) -> Mapping[str, int]:
        """Exact counts by level of one of `text_columns`. A row counts once, or not if missing."""
        raise KeyError(name)

    @abstractmethod
    def realize(
        self, found: Mapping[str, Sequence[str]], pooled: frozenset[str] = frozenset()
    ) -> Realized:
        """Settle the columns, given the levels found in each text column, most frequent first.

        Rows with any other level share one pooled level in the columns named in `pooled`, and
        count as missing elsewhere.
        """
