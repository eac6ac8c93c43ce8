"""The terms of a formula, and which of their columns a fit reports."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from .._base.errors import InputError, suggestion
from .._base.outcomes import Coefficients
from .._design.encoding.encoder import FormulaEncoder
from .context import Context


@dataclass(frozen=True)
class ReportedTerm:
    label: str
    r_variables: tuple[str, ...]  # whose product it is, in R's spelling and order
    positions: tuple[int, ...]  # among the coefficients
    whole: bool  # whether every column of the term is reported
    index: int  # among the model's terms

    @property
    def r_label(self) -> str:
        return ":".join(self.r_variables)


def reported_terms(context: Context, coefficients: Coefficients) -> list[ReportedTerm]:
    """In the model's order, without the intercept. Each column of a matrix is a term."""
    encoder, schema = context.encoder, context.schema
    placed = sorted((j, at) for at, j in enumerate(coefficients.columns, coefficients.intercept))
    if not isinstance(encoder, FormulaEncoder):
        return [
            ReportedTerm(schema.names[j], (schema.r_names[j],), (at,), True, j) for j, at in placed
        ]
    layout = encoder.layout
    by_term = defaultdict(list)
    for column, position in placed:
        by_term[bisect_right(layout.starts, column) - 1].append(position)
    return [
        ReportedTerm(
            ":".join(layout.factors[part.factor].label for part in layout.terms[index]),
            tuple(layout.factors[part.factor].r_label for part in sorted(layout.terms[index])),
            tuple(positions),
            len(positions) == layout.starts[index + 1] - layout.starts[index],
            index,
        )
        for index, positions in by_term.items()
    ]


def tested_spans(
    terms: Sequence[ReportedTerm], intercept: bool, skip_single: bool, combine: Sequence[str]
) -> list[tuple[str, tuple[int, ...]]]:
    """The name and the coefficients of each test by term, as statsmodels chooses them."""
    spans = [(term.label, term.positions) for term in terms]
    if intercept:
        spans.insert(0, ("Intercept", (0,)))
    tested = [(name, span) for name, span in spans if len(span) > 1 or not skip_single]
    for part in [combine] if isinstance(combine, str) else combine:
        joined = tuple(at for name, span in spans if part in name for at in span)
        if not joined:
            hint = suggestion(part, [name for name, _ in spans])
            raise InputError(f"combine_terms names {part!r}, which is in no term. {hint}")
        tested.append((part, joined))
    return tested
