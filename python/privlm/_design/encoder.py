"""Turn new data into columns of a fitted design, for prediction."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._types import Floats
from .new_data import NewData


class Encoder(ABC):
    """Public and released facts only: no rows, and no reference to the data."""

    @abstractmethod
    def encode(self, new_data: Any, columns: Sequence[int]) -> Floats:
        """Rows × `columns`, NaN where missing. Only the variables behind them are required."""

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """A description in plain JSON types."""

    @staticmethod
    def from_json(description: Any) -> "Encoder":
        return MatrixEncoder(tuple(description["names"]))


@dataclass(frozen=True)
class MatrixEncoder(Encoder):
    names: tuple[str, ...]

    def encode(self, new_data: Any, columns: Sequence[int]) -> Floats:
        wanted = [self.names[j] for j in columns]
        return NewData(new_data, self.names, wanted).numbers(wanted)

    def to_json(self) -> dict[str, Any]:
        return {"version": 1, "kind": "matrix", "names": list(self.names)}
