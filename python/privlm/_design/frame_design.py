"""A design that encodes the columns of a data frame."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from .._base.errors import InputError, spelled, suggestion
from .._base.schema import Schema
from .._base.types import RESPONSE
from .design import Design, Realized
from .encoding.baselines import Baseline, baselines_of, with_baselines
from .encoding.encoder import FormulaEncoder
from .encoding.expansion import count_levels, expand
from .encoding.factors import Factor, check_levels, describe
from .encoding.layout import Layout, code_terms
from .encoding.layout_bounds import LayoutBounds
from .encoding.redundancy import without_redundancy
from .encoding.times import time_notes
from .encoding.undecided import undecided_columns
from .language.calls import not_numeric
from .language.formula import MAX_COLUMNS, Variable, too_many_columns
from .matrix_design import rows_of
from .reading.columns import NUMERIC_KINDS, ColumnType, column_names, is_mapping, type_with_levels
from .reading.objects import MARKED
from .reading.tables import Table

# Interactions of levels found privately may add this many columns, or this share of the most that
# there is room for. Nobody could foresee their number, so it must stay well within memory.
_FOUND_INTERACTIONS, _FOUND_INTERACTIONS_SHARE = 1000, 0.1
_NAMES_IN_A_NOTE = 5


class GivenResponse(NamedTuple):
    """A response that is not a column of the frame."""

    name: str
    values: Any


class FrameDesign(Design):
    _arguments: tuple[tuple[Any, ...], dict[str, Any]]

    def __init__(
        self,
        table: Table,
        response: Variable | GivenResponse,
        variables: Sequence[Variable],
        terms: Sequence[Sequence[int]],
        *,
        intercept: bool,
        bounds: Any,
        levels: Any,
        standardized: bool,
        formula: str | None = None,
        r_dialect: bool = False,
        written: frozenset[int] = frozenset(),
        absorbed: Sequence[Sequence[int]] = (),
    ) -> None:
        self.n, self.formula, self._written = table.n, formula, written
        self._table, self._standardized, self._r_dialect = table, standardized, r_dialect
        declared = _declared_levels(levels)
        for name in declared.keys() & table.keys():
            table.declare(name, replace(declared[name], ordered=table[name].ordered))

        used = sorted({position for term in terms for position in term})
        factors = [describe(variables[position], table, r_dialect) for position in used]
        factors = _with_declared_levels(factors, declared, table)
        renumbered = {position: f for f, position in enumerate(used)}
        terms = [[renumbered[position] for position in term] for term in terms]
        self._absorbed = [[renumbered[v] for v in term if v in renumbered] for term in absorbed]
        coded = code_terms(factors, terms, intercept, self._absorbed)
        self._whole = Layout(tuple(factors), coded, intercept)
        self._limit = min(max(MAX_COLUMNS, 2 * len(table)), table.column_limit)
        if self._whole.p > self._limit:
            raise too_many_columns(self._limit)
        self._layout = without_redundancy(self._whole, self._absorbed)
        self._catalog = self._layout.catalog(provisional=True)
        private = {f.text_column: f for f in factors if f.text_column is not None}
        self._counted = {f.label: f for f in factors if f.has_levels} | private
        self.text_columns = tuple(private)
        self.baselines = baselines_of(self._layout, written)

        if isinstance(response, GivenResponse):
            self._y, self._response, names = response.values, None, (response.name, "y")
        else:
            self._y, self._response = None, _checked_response(response, table, r_dialect)
            names = (self._response.label, self._response.r_label)
        self._response_name = names[0]
        self._bounds = LayoutBounds(bounds, table, self._response, names, self._catalog)

    @classmethod
    def of(cls, table: Table, *arguments: Any, **options: Any) -> "FrameDesign":
        """A design that keeps its arguments, to be built again if a column's type is decided."""
        design = cls(table, *arguments, **options)
        design._arguments = arguments, options
        read = [*design._layout.factors, *([] if design._response is None else [design._response])]
        design.undecided = undecided_columns(table, read, design._r_dialect)
        return design

    def retyped(self, types: Mapping[str, ColumnType]) -> Design:
        arguments, options = self._arguments
        return self.of(self._table.with_types(types), *arguments, **options)

    def level_counts(self, name: str) -> Mapping[str, int]:
        factor = self._counted[name]
        types = {name: MARKED} if name in self.undecided else self._types([factor])
        # Sorted, so that the order of the keys says nothing about the order of the rows.
        return dict(sorted(count_levels(self._table, factor, types).items()))

    def realize(
        self,
        found: Mapping[str, Sequence[str]],
        pooled: frozenset[str] = frozenset(),
        moved: Mapping[Baseline, str] | None = None,
    ) -> Realized:
        layout, catalog, notes = self._layout, self._catalog, []
        if self.text_columns:
            layout, notes = self._widest_layout(found, pooled)
            layout = without_redundancy(layout, self._absorbed)
            catalog = layout.catalog(provisional=False)
        if moved:
            layout = with_baselines(layout, moved)
            catalog = layout.catalog(provisional=False).answering_to(catalog)
        if layout.dropped:
            notes.append(self._redundancy_note(layout))
        bounds = self._bounds.by_column(layout, catalog)
        if self._y is not None and self._y.dtype.kind == "b":
            bounds[RESPONSE] = (0.0, 1.0)
        schema = Schema(
            self._response_name,
            tuple(catalog.names),
            tuple(catalog.r_names),
            layout.intercept,
            self._standardized,
            bounds,
            layout.indicators(),
            blocks=layout.blocks(),
            written=layout.columns_of(self._written),
        )
        read = [*layout.factors, *([] if self._response is None else [self._response])]
        y, X = expand(self._table, layout, self._response, self._types(read))
        encoder = FormulaEncoder(layout, self._types(layout.factors), self._r_dialect)
        rows = rows_of(self._y if y is None else y, X)
        return Realized(schema, rows, encoder, catalog, (*notes, *time_notes(self._types(read))))

    def _redundancy_note(self, layout: Layout) -> str:
        names = [pair[self._r_dialect] for pair in layout.dropped_names()]
        more = len(names) - _NAMES_IN_A_NOTE
        listed = ", ".join(names[:_NAMES_IN_A_NOTE]) + (f" and {more:,} more" if more > 0 else "")
        return f"Left out, because the formula's other columns already span them: {listed}."

    def _types(self, factors: Sequence[Factor]) -> dict[str, ColumnType]:
        inputs = {name for factor in factors for name in factor.inputs}
        return {name: self._table[name] for name in self._table if name in inputs}

    def _widest_layout(
        self, found: Mapping[str, Sequence[str]], pooled: frozenset[str]
    ) -> tuple[Layout, list[str]]:
        """Keep as many levels of each text column as the limits allow, and pool the rest."""

        def settled(factor: Factor, keep: int) -> Factor:
            if factor.text_column is None:
                return factor
            levels = list(found.get(factor.text_column, ()))
            return factor.with_found(
                levels[:keep], factor.text_column in pooled or len(levels) > keep
            )

        def keeping(keep: int) -> Layout:
            factors = tuple(settled(factor, keep) for factor in self._whole.factors)
            return replace(self._whole, factors=factors)

        def is_too_wide(keep: int) -> bool:
            layout = keeping(keep)
            added = _interaction_columns(layout) - _interaction_columns(self._whole)
            room = max(_FOUND_INTERACTIONS, _FOUND_INTERACTIONS_SHARE * self._limit)
            return layout.p > self._limit or added > room

        most = max(len(found.get(name, ())) for name in self.text_columns)
        if not is_too_wide(most):
            return keeping(most), []
        # Keeping none leaves a baseline and a pool at most, which was checked at the start.
        keep = bisect_right(range(1, most), False, key=is_too_wide)
        cut = ", ".join(name for name in self.text_columns if len(found.get(name, ())) > keep)
        return keeping(keep), [
            f"The levels found would make too many columns, so only the {keep} most common of "
            f"{cut} are kept apart, and the rest are pooled."
        ]


def _interaction_columns(layout: Layout) -> int:
    return sum(layout.width(index) for index, term in enumerate(layout.terms) if len(term) > 1)


def _declared_levels(levels: Any) -> dict[str, ColumnType]:
    example = spelled("levels={'g': ['a', 'b']}", 'levels = list(g = c("a", "b"))')
    if levels is None:
        return {}
    if not is_mapping(levels):
        raise InputError(f"levels must give the levels of columns by name, as in {example}.")
    declared = {}
    for name, given in zip(column_names(dict(levels)), dict(levels).values(), strict=True):
        if isinstance(given, set | frozenset):
            given = sorted(given, key=lambda level: (str(type(level)), level))
        if isinstance(given, str | bytes) or not hasattr(given, "__len__"):
            raise InputError(f"The levels of {name!r} must be listed, as in {example}.")
        if len(given) > MAX_COLUMNS:
            raise too_many_columns(MAX_COLUMNS)
        declared[name] = type_with_levels(name, given)
    return declared


def _with_declared_levels(
    factors: list[Factor], declared: Mapping[str, ColumnType], table: Table
) -> list[Factor]:
    """Apply levels declared for expressions, and hold two places for those still to be found."""
    private = [factor.text_column for factor in factors if factor.text_column is not None]
    for name in declared:
        if name not in table and name not in private:
            raise InputError(
                f"levels names {name!r}, which is not a column of the data. "
                + suggestion(name, [*private, *table])
            )
    settled = []
    for factor in factors:
        if factor.text_column is not None:
            type_ = declared.get(factor.text_column)
            factor = factor.with_declared(type_) if type_ else replace(factor, levels=("?", "??"))
        check_levels(factor)
        settled.append(factor)
    return settled


def _checked_response(variable: Variable, table: Table, r_dialect: bool) -> Factor:
    response = describe(variable, table, r_dialect)
    if response.kind == "basis":
        raise InputError(f"The response {response.label} has several columns. Fit one at a time.")
    if response.kind not in NUMERIC_KINDS:
        raise InputError(f"The response {not_numeric(response.label)}")
    return response
