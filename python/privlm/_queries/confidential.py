"""The handle that methods hold in place of the rows."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._data import Rows
from .._privacy.gate import Gate


@dataclass(frozen=True)
class Confidential:
    """Rows with the gate that guards them. Only this package's queries touch `rows` and `gate`."""

    rows: Rows
    gate: Gate

    @property
    def n(self) -> int:
        return self.rows.n

    @property
    def p(self) -> int:
        return self.rows.p

    @property
    def remaining(self) -> float:
        """The ρ that these rows may still spend."""
        return self.gate.remaining

    def split(self, sizes: Sequence[int]) -> list["Confidential"]:
        """Random disjoint pieces, each of which may spend all that remains.

        The division looks at positions alone, so a replaced row falls in exactly one piece.
        """
        seed, gates = self.gate.split(len(sizes))
        pieces = self.rows.split(sizes, seed)
        return [Confidential(rows, gate) for rows, gate in zip(pieces, gates, strict=True)]
