"""What the model asks of an engine."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from .._base.outcomes import Inference, Selection, SparseFit
from .._base.schema import Schema
from .._privacy.accounting import Allowance
from .._queries.confidential import Confidential


@dataclass(frozen=True)
class Request:
    """The public outline of a call, known before any budget is spent."""

    analysis: Literal["fit", "estimate", "select"]
    n: int
    p: int
    allowance: Allowance
    terms: int | None = None  # how many `fit` reports; None when it selects them
    sparsity: int | None = None
    rule: str | None = None
    family: str = "gaussian"
    weighted: bool = False
    offset: bool = False
    clustered: bool = False  # n then counts units of several rows
    standardized: bool = False
    written_out: bool = False  # whether every column is a written control, so none is screened


class Method(ABC):
    """Its members are private, because users hold instances of subclasses."""

    _name: ClassVar[str]
    _default_rule: ClassVar[str]
    _most_terms: ClassVar[int]  # that one `fit` can report

    @abstractmethod
    def _vet(self, request: Request) -> None:
        """Refuse what cannot be done, and warn of what will drown in noise."""

    @abstractmethod
    def _prefers_all_terms(self, n: int, p: int, allowance: Allowance) -> bool:
        """What terms="auto" means."""

    @abstractmethod
    def _fit(
        self, data: Confidential, schema: Schema, intercept: bool, columns: Sequence[int]
    ) -> Inference: ...

    @abstractmethod
    def _fit_selected(self, data: Confidential, schema: Schema) -> Inference: ...

    @abstractmethod
    def _estimate(self, data: Confidential, schema: Schema, sparsity: int | None) -> SparseFit: ...

    @abstractmethod
    def _select(
        self, data: Confidential, schema: Schema, fdr: float, rule: str, f: str
    ) -> Selection: ...
