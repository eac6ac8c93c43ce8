"""The public facts about a call that every result carries."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from .._base.outcomes import Coefficients
from .._base.schema import Schema
from .._design import Encoder
from .._privacy.ledger import Privacy
from .families import FAMILIES, Family


@dataclass(frozen=True)
class Context:
    schema: Schema
    encoder: Encoder
    nobs: int  # of rows, or of units when there is a `unit`
    formula: str | None
    method: str  # "tight" or "paper"
    privacy: Privacy
    family: str = "gaussian"
    event: str | None = None  # the value of a binomial response that counts as 1
    unit: str | None = None  # the column whose rows are protected together
    weights: str | None = None
    subset: str | None = None
    absorbed: tuple[str, ...] = ()  # factors that are controlled for and not reported

    def __post_init__(self) -> None:
        # The gate counts units without knowing what they are called.
        object.__setattr__(self, "privacy", replace(self.privacy, unit_column=self.unit))

    @property
    def is_glm(self) -> bool:
        return self.family != "gaussian"

    @property
    def family_traits(self) -> Family:
        return FAMILIES[self.family]

    @property
    def noun(self) -> str:
        """What `nobs` counts."""
        return "row" if self.unit is None else "unit"

    def column_names(self, columns: Iterable[int], for_r: bool = False) -> list[str]:
        names = self.schema.r_names if for_r else self.schema.names
        return [names[column] for column in columns]

    def term_names(self, coefficients: Coefficients, for_r: bool = False) -> list[str]:
        """One name for each of `coefficients.values`."""
        intercept = ["(Intercept)" if for_r else "Intercept"] if coefficients.intercept else []
        return intercept + self.column_names(coefficients.columns, for_r)
