"""Carry the `bounds` of data columns through a formula to the columns of the model."""

import copy
from collections.abc import Mapping
from itertools import product
from typing import Any, Self

import numpy as np

from ..._base.errors import InputError
from ..._base.types import RESPONSE
from ..language.evaluate import evaluate
from ..language.values import Scope
from ..reading.columns import ColumnType
from .bounds import Range, parse_bounds, unknown_name
from .catalog import Catalog
from .factors import Factor
from .layout import Layout

# A transformed column's range is read off a grid, with this many points for 1, 2 and 3 inputs.
_GRID_POINTS = {1: 201, 2: 41, 3: 11}


class LayoutBounds:
    def __init__(
        self,
        bounds: Any,
        types: Mapping[str, ColumnType],
        response: Factor | None,
        response_names: tuple[str, ...],
        catalog: Catalog,
    ) -> None:
        self._types, self._response = types, response
        self._common, named = parse_bounds(bounds)
        self._of_inputs: dict[str, Range] = {}
        self._of_terms: dict[str, Range] = {}
        self._of_response = self._common if response is None else None
        for name, pair in named.items():
            if name in types:
                if types[name].kind == "text":
                    raise InputError(f"bounds names {name!r}, which has levels. Leave it out.")
                self._of_inputs[name] = pair
            elif name in response_names:
                self._of_response = pair
            elif catalog.find(name) is not None:
                self._of_terms[name] = pair
            else:
                raise unknown_name(name, [*types, *response_names, *catalog.known_names()])

    def retyped(self, types: Mapping[str, ColumnType], response: Factor | None) -> Self:
        """Not checked again: the bounds of a column that no longer exists are passed over."""
        bounds = copy.copy(self)
        bounds._types, bounds._response = types, response
        return bounds

    def by_column(self, layout: Layout, catalog: Catalog) -> dict[int, Range]:
        """Ranges that follow from the bounds, for the columns that are not indicators."""
        ranges: dict[int, Range] = {}
        of_factors = [self._of_factor(factor) for factor in layout.factors]
        for term, columns in layout.spans():
            if all(layout.factors[f].has_levels or of_factors[f] for f, _ in term):
                for column in columns:
                    ranges[column] = _of_product(layout, column, of_factors)
        for name, pair in self._of_terms.items():
            ranges.update(dict.fromkeys(catalog.find(name) or (), pair))
        if self._of_response is not None:
            ranges[RESPONSE] = self._of_response
        elif self._response is not None and self._response.kind == "logical":
            ranges[RESPONSE] = (0.0, 1.0)
        elif self._response is not None and (derived := self._of_factor(self._response)):
            ranges[RESPONSE] = derived[0]
        indicators = layout.indicators()
        return {
            column: pair
            for column, pair in ranges.items()
            if column not in indicators and np.isfinite(pair).all()
        }

    def _of_input(self, name: str) -> Range | None:
        type_ = self._types[name]
        if type_.kind == "text":
            return None
        if type_.origin == "logical":
            return 0.0, 1.0
        return self._of_inputs.get(name, self._common if type_.kind == "number" else None)

    def _of_factor(self, factor: Factor) -> list[Range]:
        """A range for each column of a numeric factor, or none if they are unknown."""
        known = [pair for name in factor.inputs if (pair := self._of_input(name))]
        if factor.has_levels or len(known) < len(factor.inputs) or len(known) not in _GRID_POINTS:
            return []
        if factor.variable.source is None:
            return known
        share = np.linspace(0, 1, _GRID_POINTS[len(known)])
        axes = np.meshgrid(*(low * (1 - share) + high * share for low, high in known))
        grid = {name: axis.ravel() for name, axis in zip(factor.inputs, axes, strict=True)}
        values = evaluate(factor.variable.node, Scope(self._types, lambda name, _: grid[name])).data
        if not np.isfinite(values).all():
            return []
        return [(float(each.min()), float(each.max())) for each in np.atleast_2d(values.T)]


def _of_product(layout: Layout, column: int, of_factors: list[list[Range]]) -> Range:
    span: Range = (1.0, 1.0)
    for (f, full), offset in layout.recipe(column):
        factor = layout.factors[f]
        if not factor.has_levels:
            ends = of_factors[f][offset]
        elif factor.is_indicator(full):
            ends = (0.0, 1.0)
        else:
            coding = factor.coding(offset, full)
            ends = (float(coding.min()), float(coding.max()))
        corners = [a * b + 0.0 for a, b in product(span, ends)]
        span = (min(corners), max(corners))
    return span
