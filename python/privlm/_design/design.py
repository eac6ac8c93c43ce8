"""What the rest of privlm sees of a model's data."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError
from .._base.schema import Schema
from .._data.rows import Rows
from .absorbed import Control
from .encoding.baselines import Baseline
from .encoding.catalog import Catalog
from .encoding.encoder import Encoder
from .reading.columns import ColumnType
from .structure import Structure


@dataclass(frozen=True)
class Realized:
    """A design whose columns are settled."""

    schema: Schema
    rows: Rows
    encoder: Encoder
    _catalog: Catalog = field(repr=False)
    # For the summary: the units of times, and what the formula asked for and did not get.
    notes: tuple[str, ...] = ()
    # The names of the dummies of absorbed factors, which `rows` has after the schema's columns.
    dummies: tuple[str, ...] = ()
    # Each row's level of the factor that is absorbed by differences; −1 if it has none.
    levels: NDArray[np.intp] | None = field(default=None, repr=False)
    # The level that has no column, for each text column that is coded by contrasts.
    baselines: Mapping[str, str] = field(default_factory=dict)
    # As `levels`, for a factor that is absorbed by demeaning each unit's rows of each level.
    cells: NDArray[np.intp] | None = field(default=None, repr=False)

    def positions(self, terms: Sequence[str | int]) -> tuple[bool, tuple[int, ...]]:
        """Whether `terms` asks for the intercept, and its other columns in the order asked.

        A text column in which fewer than two levels were found may have no columns.
        """
        return self._catalog.positions(terms)

    def recoded(self, terms: Sequence[str | int]) -> list[str]:
        """Those of `terms` that now stand for their whole term, whose coding has changed."""
        return self._catalog.recoded(terms)


class Design(ABC):
    """A model and its data, checked from public facts alone.

    Only `realize` and the `level_` methods read rows, and no value makes them raise or warn.
    """

    # The number of units.
    n: int
    structure: Structure
    # The value of a binomial response that counts as 1.
    event: str | None = None
    formula: str | None = None
    # Factors whose levels must be found privately.
    text_columns: tuple[str, ...] = ()
    # Those among them that hold objects, and are counted with the marks of `reading.objects`.
    undecided: frozenset[str] = frozenset()
    # Declared levels that must have rows for the other columns to be identified.
    baselines: tuple[Baseline, ...] = ()
    # Whether a formula writes every term out, and how many of the `p` columns it writes.
    written_out: bool = False
    written_p: int = 0
    standardized: bool = False
    # Those of `text_columns` that are written or absorbed, and not only reached through `.`.
    written_text: frozenset[str] = frozenset()
    controls: tuple[Control, ...] = ()
    # The labels of the absorbed factors, and whether rows are demeaned within units.
    absorbed: tuple[str, ...] = ()
    within: bool = False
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

    def named_terms(self, terms: Sequence[str | int]) -> list[str | int]:
        """Checked `terms` with names for positions, which absorbing a factor would shift."""
        if not self.controls:
            return list(terms)
        return [term if isinstance(term, str) else self._catalog.names[term] for term in terms]

    def asks_for(self, terms: Sequence[str | int], control: Control) -> bool:
        """Whether `terms` names a column of the control, or the intercept that it would absorb."""
        intercept, columns = self._catalog.positions(terms)
        return intercept or not set(columns).isdisjoint(self.columns_of_control(control.name))

    def columns_of_control(self, name: str) -> Sequence[int]:
        """Its columns among the `p`; none if it is absorbed."""
        raise KeyError(name)

    def absorbing(self, name: str, swept: bool) -> "Design":
        """The same model with one of `controls` absorbed, by dummies unless it is `swept` out.

        Rows are swept by differences, or if there is a unit, by demeaning within it.
        """
        raise KeyError(name)

    def level_counts(self, name: str) -> Mapping[str, float]:
        """Exact counts by level of one of `text_columns`, `controls` or `baselines`' factors.

        A unit adds at most 1 in all, divided among its levels in proportion to its usable rows.
        """
        raise KeyError(name)

    def level_counts_and_presence(self, name: str) -> tuple[Mapping[str, float], ...]:
        """Those, and counts where a unit with k ≤ `MOST_HELD` levels adds 1/√k to each."""
        raise KeyError(name)

    def level_pairing(self, name: str) -> tuple[float, float]:
        """Likewise, but of rows that share their level with another of their unit, and the rest."""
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
        required: frozenset[str] = frozenset(),
    ) -> Realized:
        """Settle the columns, given the levels found in each text column, most frequent first.

        Rows with any other level share one pooled level in the columns named in `pooled`, and
        count as missing elsewhere. `moved` gives a stand-in for some of `baselines`. For a factor
        in `required`, those rows lose their response too, so that no fit can use them.
        """
