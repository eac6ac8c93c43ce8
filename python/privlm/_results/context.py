"""The public facts about a call that every result carries."""

from collections.abc import Iterable
from dataclasses import dataclass

from .._base.outcomes import Coefficients
from .._base.schema import Schema
from .._design import Encoder
from .._privacy.ledger import Privacy


@dataclass(frozen=True)
class Context:
    schema: Schema
    encoder: Encoder
    nobs: int
    formula: str | None
    method: str  # "tight" or "paper"
    privacy: Privacy

    def column_names(self, columns: Iterable[int], for_r: bool = False) -> list[str]:
        names = self.schema.r_names if for_r else self.schema.names
        return [names[column] for column in columns]

    def term_names(self, coefficients: Coefficients, for_r: bool = False) -> list[str]:
        """One name for each of `coefficients.values`."""
        intercept = ["(Intercept)" if for_r else "Intercept"] if coefficients.intercept else []
        return intercept + self.column_names(coefficients.columns, for_r)
