"""A design that encodes the columns of a data frame."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.schema import Schema
from .._base.types import RESPONSE
from .absorbed import (
    absorbing_term,
    as_factor,
    control_of,
    identifier_in_model,
    is_column,
    lone_terms,
    name_of,
    with_dummies,
    with_levels_kept,
)
from .codes import (
    Codes,
    complete_counts,
    complete_rows,
    factor_codes,
    pairing,
    presence_by_level,
    shares_by_level,
)
from .design import Design, Realized
from .encoding.baselines import Baseline, baselines_of, with_baselines
from .encoding.catalog import Catalog
from .encoding.declared import declared_levels, with_declared_levels
from .encoding.encoder import FormulaEncoder
from .encoding.expansion import expand
from .encoding.factors import Factor, describe
from .encoding.found import found_baselines, widest_layout
from .encoding.layout import Layout, code_terms
from .encoding.layout_bounds import LayoutBounds
from .encoding.redundancy import without_redundancy
from .encoding.relations import exclusive_dummies, products
from .encoding.times import time_notes
from .encoding.undecided import undecided_columns
from .language.formula import MAX_COLUMNS, Formula, too_many_columns
from .matrix_design import rows_of, stored
from .reading.columns import ColumnType
from .reading.objects import MARKED
from .reading.tables import MAX_CELLS, PandasTable, Table
from .response import GivenResponse, checked_response
from .structure import Structure, numbers, numeric

_NAMES_IN_A_NOTE = 5
# A model of more variables may be screened, and then uses rows that lack some of them.
_MOST_NEEDED = 50


class FrameDesign(Design):
    _arguments: tuple[tuple[Any, ...], dict[str, Any]]

    def __init__(
        self,
        table: Table,
        formula: Formula,
        structure: Structure,
        *,
        bounds: Any,
        levels: Any,
        standardized: bool,
        text: str | None = None,
        r_dialect: bool = False,
        given: GivenResponse | None = None,
        checked: Catalog | None = None,
    ) -> None:
        """A `given` response takes the place of the formula's.

        `checked` is the catalog of the design that passed the checks, if this one is made from it.
        """
        self._checked = checked
        self.n, self.formula = structure.unit_count(table.n), text
        self._table, self.standardized, self._r_dialect = table, standardized, r_dialect
        declared = declared_levels(levels)
        for name in declared.keys() & table.keys():
            table.declare(name, replace(declared[name], ordered=table[name].ordered))
        self._offsets = tuple(numeric("offset", v, table, r_dialect) for v in formula.offsets)
        self.structure = structure.with_offsets(table, self._offsets)

        used = sorted({position for term in formula.terms for position in term})
        factors = [describe(formula.variables[position], table, r_dialect) for position in used]
        # Within units, the unit's own factor needs neither levels nor a name.
        after_bar = [v for v in formula.absorbed if not is_column(v, structure.unit)]
        self._absorbs_unit = len(after_bar) < len(formula.absorbed)
        factors += [as_factor(variable, table, r_dialect) for variable in after_bar]
        factors = with_declared_levels(factors, declared, table)
        self._factors = dict(zip(used, factors, strict=False))
        self._hidden = tuple(factors[len(used) :])
        self._swept: Factor | None = None
        # Levels are counted among rows that have these, or a baseline could be absent from the fit.
        self._needed = factors if len(factors) <= _MOST_NEEDED else []
        self._counts_ahead: dict[str, dict[str, float]] = {}
        if text is not None and any(structure.unit in factor.inputs for factor in factors):
            raise identifier_in_model(str(structure.unit))
        # With units the number of rows is private, so no limit may follow from it.
        room = table.column_limit if structure.unit is None else MAX_CELLS // max(self.n, 1)
        self._limit = max(min(MAX_COLUMNS, room), 2 * len(table))
        self._lay_out(formula)

        if given is not None:
            self._y, self._response, names = given.values, None, (given.name, "y")
            self.event = given.event
        else:
            self._y = None
            self._response, self.event = checked_response(
                formula.response, table, structure.family, r_dialect
            )
            names = (self._response.label, self._response.r_label)
        if text is not None and any(
            structure.unit in each.inputs for each in (*self._responses, *self._offsets)
        ):
            raise identifier_in_model(str(structure.unit))
        self._response_name = names[0]
        self._bounds = LayoutBounds(bounds, table, self._response, names, self._catalog)

    def _lay_out(self, formula: Formula) -> None:
        """All that follows from which terms are reported and which absorbed."""
        self._formula = formula
        used = sorted({position for term in formula.terms for position in term})
        factors = [self._factors[position] for position in used]
        renumbered = {position: f for f, position in enumerate(used)}
        terms = [[renumbered[position] for position in term] for term in formula.terms]
        self._absorbed = [
            [renumbered[v] for v in term if v in renumbered] for term in formula.absorbed_terms
        ]
        intercept = formula.intercept and not formula.absorbed
        coded = code_terms(factors, terms, intercept, self._absorbed)
        self._whole = Layout(tuple(factors), coded, intercept)
        if self._whole.p > self._limit and self._checked is None:
            raise too_many_columns(self._limit)
        self._layout = without_redundancy(self._whole, self._absorbed)
        self._catalog = replace(self._layout.catalog(provisional=True), checked=self._checked)
        levelled = [factor for factor in (*self._hidden, *factors) if factor.has_levels]
        private = {f.text_column: f for f in levelled if f.text_column is not None}
        self._counted = {f.label: f for f in levelled} | private
        self.text_columns = tuple(private)
        self.baselines = baselines_of(self._layout, formula.written)
        self.written_p = len(self._layout.columns_of(formula.written))
        self.written_out = self.formula is not None and len(formula.written) == len(terms)
        self.written_text = frozenset(
            name
            for index in formula.written
            for f in terms[index]
            if (name := factors[f].text_column) is not None
        ) | {f.text_column for f in self._hidden if f.text_column is not None}
        self._lone = {
            name_of(factors[terms[index][0]]): index for index in lone_terms(formula, self._factors)
        }
        self.controls = (
            *(control_of(factor, True, absorbed=True) for factor in self._hidden),
            *(
                control_of(factors[terms[index][0]], index in formula.written, absorbed=False)
                for index in self._lone.values()
            ),
        )
        has_cells = self._swept is not None and self.structure.unit is not None
        self.within = self._absorbs_unit or has_cells
        self.absorbed = tuple(
            [str(self.structure.unit)] * self._absorbs_unit
            + [self._label(f) for f in (self._swept, *self._hidden) if f is not None]
        )

    @classmethod
    def of(cls, table: Table, *arguments: Any, **options: Any) -> "FrameDesign":
        """A design that keeps its arguments, to be built again if a column's type is decided."""
        design = cls(table, *arguments, **options)
        design._arguments = arguments, options
        read = [*design._layout.factors, *design._offsets, *design._responses]
        absorbed = {name for factor in design._hidden for name in factor.inputs}
        design.undecided = undecided_columns(table, read, design._r_dialect) - absorbed
        return design

    def retyped(self, types: Mapping[str, ColumnType]) -> Design:
        arguments, options = self._arguments
        options = {**options, "bounds": None, "checked": self._checked or self._catalog}
        design = self.of(self._table.with_types(types), *arguments, **options)
        design._bounds = self._bounds.retyped(design._table, design._response)
        return design

    def absorbing(self, name: str, swept: bool) -> Design:
        design, formula = copy.copy(self), self._formula
        design._checked = self._checked or self._catalog
        if name in self._lone:
            factor = self._factors[formula.terms[self._lone[name]][0]]
            design._hidden = (*self._hidden, replace(factor, ordered=False))
            formula = absorbing_term(formula, self._lone[name])
        if swept:
            design._swept = next(f for f in design._hidden if name_of(f) == name)
            design._hidden = tuple(f for f in design._hidden if f is not design._swept)
        design._lay_out(formula)
        return design

    def columns_of_control(self, name: str) -> Sequence[int]:
        return sorted(self._layout.columns_of([self._lone[name]] if name in self._lone else []))

    def level_counts(self, name: str) -> Mapping[str, float]:
        has_own_y = self._y is not None and isinstance(self._table, PandasTable)
        if has_own_y or self.structure.drops_rows or self.structure.unit is not None:
            return shares_by_level(self._usable_codes(name), self.structure.units)
        if (counts := self._counts_ahead.pop(name, None)) is not None:
            return counts
        ahead = [*self.text_columns, *(each.name for each in self.baselines)]
        counted = {each: self._to_count(each) for each in [name, *(ahead if self._needed else ())]}
        labels = {factor.label for factor, _ in counted.values()}
        others = [f for f in (*self._needed, *self._responses) if f.label not in labels]
        found = complete_counts(self._table, counted, others, self._types(others))
        counts, self._counts_ahead = found.pop(name), found
        return counts

    def level_counts_and_presence(self, name: str) -> tuple[Mapping[str, float], ...]:
        codes, units = self._usable_codes(name), self.structure.units
        assert units is not None
        return shares_by_level(codes, units), presence_by_level(codes, units)

    def level_pairing(self, name: str) -> tuple[float, float]:
        assert self.structure.units is not None
        return pairing(self._usable_codes(name), self.structure.units)

    def realize(
        self,
        found: Mapping[str, Sequence[str]],
        pooled: frozenset[str] = frozenset(),
        moved: Mapping[Baseline, str] | None = None,
        required: frozenset[str] = frozenset(),
    ) -> Realized:
        layout, catalog = self._layout, self._catalog
        notes: list[str] = []
        if any(factor.text_column is not None for factor in layout.factors):
            layout, notes = widest_layout(self._whole, self._limit, found, pooled)
            layout = without_redundancy(layout, self._absorbed)
            catalog = layout.catalog(provisional=False)
        if moved:
            layout = with_baselines(layout, moved)
            catalog = layout.catalog(provisional=False).answering_to(catalog)
        if layout.dropped:
            notes.append(self._redundancy_note(layout))
        bounds = self._bounds.by_column(layout, catalog)
        if self.event is not None or (self._y is not None and self._y.dtype.kind == "b"):
            bounds[RESPONSE] = (0.0, 1.0)
        whole = with_dummies(layout, [with_levels_kept(f, found, pooled) for f in self._hidden])
        schema = Schema(
            self._response_name,
            tuple(catalog.names),
            tuple(catalog.r_names),
            layout.intercept,
            self.standardized,
            bounds,
            layout.indicators(),
            blocks=layout.blocks(),
            exclusive=exclusive_dummies(whole),
            products=products(layout),
            written=layout.columns_of(self._formula.written),
            **self.structure.facts(),
        )
        types = self._types([*layout.factors, *self._offsets])
        encoder = FormulaEncoder(layout, types, self._r_dialect, self._offsets)
        read = [*whole.factors, *self._responses]
        y, X = expand(self._table, whole, self._response, self._types(read))
        structure = self.structure
        for factor in whole.factors:
            if factor.has_levels and name_of(factor) in required:
                structure = structure.keeping(self._is_named(factor))
        levels = None if self._swept is None else self._codes(self._swept).rows
        cells = None
        if levels is not None and self.within:
            structure = structure.keeping(levels >= 0)
            levels, cells = None, levels
        return Realized(
            schema,
            rows_of(self._y if y is None else y, X, structure),
            encoder,
            replace(catalog, checked=self._checked),
            (*notes, *time_notes(self._types([*read, *self._offsets]))),
            tuple(whole.catalog(provisional=False).names[layout.p :]) if self._hidden else (),
            levels,
            found_baselines(layout),
            cells,
        )

    @property
    def _responses(self) -> list[Factor]:
        return [] if self._response is None else [self._response]

    @cached_property
    def _usable(self) -> NDArray[np.bool_]:
        y = stored(self._y) if self._response is None else numbers(self._table, self._response)
        usable = self.structure.usable(y)
        if self._needed:
            usable = usable & complete_rows(self._table, self._needed, self._types(self._needed))
        return usable

    def _to_count(self, name: str) -> tuple[Factor, Mapping[str, ColumnType]]:
        factor = self._counted[name]
        return factor, {name: MARKED} if name in self.undecided else self._types([factor])

    def _usable_codes(self, name: str) -> Codes:
        rows, texts = factor_codes(self._table, *self._to_count(name))
        return Codes(np.where(self._usable, rows, -1), texts)

    def _codes(self, factor: Factor) -> Codes:
        return factor_codes(self._table, factor, self._types([factor]))

    def _is_named(self, factor: Factor) -> NDArray[np.bool_]:
        rows, texts = self._codes(factor)
        named = set(factor.levels)
        return np.array([*(text in named for text in texts), False])[rows]

    def _label(self, factor: Factor) -> str:
        return factor.r_label if self._r_dialect else factor.label

    def _redundancy_note(self, layout: Layout) -> str:
        names = [pair[self._r_dialect] for pair in layout.dropped_names()]
        more = len(names) - _NAMES_IN_A_NOTE
        listed = ", ".join(names[:_NAMES_IN_A_NOTE]) + (f" and {more:,} more" if more > 0 else "")
        return f"Left out, because the formula's other columns already span them: {listed}."

    def _types(self, factors: Sequence[Factor]) -> dict[str, ColumnType]:
        inputs = {name for factor in factors for name in factor.inputs}
        return {name: self._table[name] for name in self._table if name in inputs}
