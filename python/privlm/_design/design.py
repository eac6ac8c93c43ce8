"""What the rest of privlm sees of a model's data."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .._base.errors import InputError
from .._base.schema import Schema
from .._data.rows import Rows
from .encoding.baselines import Baseline
from .encoding.catalog import Catalog
from .encoding.encoder import Encoder
from .reading.columns import ColumnType


@dataclass(frozen=True)
class Realized:
    """A design whose columns are settled."""

    schema: Schema
    rows: Rows
    encoder: Encoder
    _catalog: Catalog = field(repr=False)
    # For the summary: the units of times, and what the formula asked for and did not get.
    notes: tuple[str, ...] = ()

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
    # Those among them that hold objects, and are counted with the marks of `reading.objects`.
    undecided: frozenset[str] = frozenset()
    # Declared levels that must have rows for the other columns to be identified.
    baselines: tuple[Baseline, ...] = ()
    _catalog: Catalog

    @property
    def p(self) -> int:
        """The number of predictor columns, taking each text column to have two levels."""
        return len(self._catalog.names)

    @property
    def intercept(self) -> bool:
        return self._catalog.intercept

    def check_terms(self, terms: Sequence[str | int]) -> int:
        """Raise unless `Realized.positions` will accept `terms`, whatever levels are found.

        Returns how many columns they stand for, taking each text column to have two levels.
        """
        intercept, columns = self._catalog.positions(terms)
        if not (intercept or columns):
            raise InputError("terms names only what earlier terms make redundant. Name those.")
        return intercept + len(columns)

    def level_counts(self, name: str) -> Mapping[str, int]:
        """Exact counts by level of one of `text_columns`, or of the factor of one of `baselines`.

        A row counts once, or not at all if it is missing.
        """
        raise KeyError(name)

    def retyped(self, types: Mapping[str, ColumnType]) -> "Design":
        """The same model, with some of `undecided` read as the numbers or times that they hold."""
        raise KeyError(*types)

    @abstractmethod
    def realize(
        self,
        found: Mapping[str, Sequence[str]],
        pooled: frozenset[str] = frozenset(),
        moved: Mapping[Baseline, str] | None = None,
    ) -> Realized:
        """Settle the columns, given the levels found in each text column, most frequent first.

        Rows with any other level share one pooled level in the columns named in `pooled`, and
        count as missing elsewhere. `moved` gives a stand-in for some of `baselines`.
        """
