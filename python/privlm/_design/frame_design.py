"""A design that encodes the columns of a data frame."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from .._base.errors import InputError, spelled, suggestion
from .._base.schema import Schema
from .._base.types import RESPONSE
from .design import Design, Realized
from .encoding.encoder import FormulaEncoder
from .encoding.expansion import count_levels, expand
from .encoding.factors import Factor, check_levels, describe
from .encoding.layout import Layout, code_terms
from .encoding.layout_bounds import LayoutBounds
from .language.calls import not_numeric
from .language.formula import MAX_COLUMNS, Variable, too_many_columns
from .matrix_design import rows_of
from .reading.columns import NUMERIC_KINDS, ColumnType, column_names, is_mapping, type_with_levels
from .reading.tables import Table


class GivenResponse(NamedTuple):
    """A response that is not a column of the frame."""

    name: str
    values: Any


class FrameDesign(Design):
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
        self._layout = Layout(tuple(factors), code_terms(factors, terms, intercept), intercept)
        self._limit = min(max(MAX_COLUMNS, 2 * len(table)), table.column_limit)
        if self._layout.p > self._limit:
            raise too_many_columns(self._limit)
        self._catalog = self._layout.catalog(provisional=True)
        self._private = {f.text_column: f for f in factors if f.text_column is not None}
        self.text_columns = tuple(self._private)

        if isinstance(response, GivenResponse):
            self._y, self._response, names = response.values, None, (response.name, "y")
        else:
            self._y, self._response = None, _checked_response(response, table, r_dialect)
            names = (self._response.label, self._response.r_label)
        self._response_name = names[0]
        self._bounds = LayoutBounds(bounds, table, self._response, names, self._catalog)

    def level_counts(self, name: str) -> Mapping[str, int]:
        factor = self._private[name]
        # Sorted, so that the order of the keys says nothing about the order of the rows.
        return dict(sorted(count_levels(self._table, factor, self._types([factor])).items()))

    def realize(
        self, found: Mapping[str, Sequence[str]], pooled: frozenset[str] = frozenset()
    ) -> Realized:
        layout, catalog = self._layout, self._catalog
        if self.text_columns:
            layout = self._widest_layout(found, pooled)
            catalog = layout.catalog(provisional=False)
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
        return Realized(schema, rows_of(self._y if y is None else y, X), encoder, catalog)

    def _types(self, factors: Sequence[Factor]) -> dict[str, ColumnType]:
        inputs = {name for factor in factors for name in factor.inputs}
        return {name: self._table[name] for name in self._table if name in inputs}

    def _widest_layout(self, found: Mapping[str, Sequence[str]], pooled: frozenset[str]) -> Layout:
        """Keep as many levels of each text column as the limit allows, and pool the rest."""

        def settled(factor: Factor, keep: int) -> Factor:
            if factor.text_column is None:
                return factor
            levels = list(found.get(factor.text_column, ()))
            return factor.with_found(
                levels[:keep], factor.text_column in pooled or len(levels) > keep
            )

        def keeping(keep: int) -> Layout:
            factors = tuple(settled(factor, keep) for factor in self._layout.factors)
            return replace(self._layout, factors=factors)

        most = max(len(found.get(name, ())) for name in self.text_columns)
        if (layout := keeping(most)).p <= self._limit:
            return layout
        # Keeping none leaves a baseline and a pool at most, which was checked at the start.
        return keeping(bisect_right(range(1, most), self._limit, key=lambda keep: keeping(keep).p))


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
