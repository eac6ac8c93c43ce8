"""The handle that methods hold in place of the rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from .._data import CHANGED_PER_CHAIN, KeptBlocks, Rows
from .._privacy.gate import Gate
from .rowwise import Batch, Scaling


@dataclass(frozen=True)
class Confidential:
    """Rows with the gate that guards them. Only this package's queries touch `rows` and `gate`."""

    rows: Rows
    gate: Gate
    # The rows in the latest standard coordinates, as private as they are. See `over_units`.
    _batches: list[tuple[Scaling, KeptBlocks[Batch]]] = field(
        default_factory=list, repr=False, compare=False
    )

    def __post_init__(self) -> None:
        if self.gate.group < CHANGED_PER_CHAIN * self.rows.chains:
            raise RuntimeError("Differenced rows need a gate for groups. This is a bug in privlm.")

    @property
    def n(self) -> int:
        """The number of units, which are rows unless `clustered`."""
        return self.rows.n

    @property
    def p(self) -> int:
        return self.rows.p

    @property
    def remaining(self) -> float:
        """The ρ that these rows may still spend."""
        return self.gate.remaining

    @property
    def clustered(self) -> bool:
        """Whether a unit may have many rows, which a query must add up before it clips."""
        return self.rows.clustered

    @property
    def within(self) -> bool:
        """Whether means within each unit were taken from its rows."""
        return self.rows.within

    @property
    def chains(self) -> int:
        """How many random orders the rows were differenced in, each giving n / chains rows."""
        return self.rows.chains

    def single_rows(self) -> "Confidential":
        """One row of each unit, behind the same gate, for queries that bound a row's effect."""
        return Confidential(self.rows.single_rows(), self.gate) if self.clustered else self

    def reserving(self, share: float) -> "Confidential":
        """The same rows, behind a gate that leaves this share of what remains for later."""
        return Confidential(self.rows, self.gate.reserving(share), self._batches)

    def sample(self, size: int) -> "Confidential":
        """Random rows behind the same gate, for sums. No privacy is claimed from the sampling."""
        return Confidential(self.rows.sample(size, self.gate.public_seed()), self.gate)

    def split(self, sizes: Sequence[int]) -> list["Confidential"]:
        """Random disjoint pieces, each of which may spend all that remains.

        The division looks at positions alone, so a replaced row falls in exactly one piece.
        """
        seed, gates = self.gate.split(len(sizes))
        pieces = self.rows.split(sizes, seed)
        return [Confidential(rows, gate) for rows, gate in zip(pieces, gates, strict=True)]
