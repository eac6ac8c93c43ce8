"""A design whose predictors are already a numeric matrix, which is passed on untouched."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._base.schema import Schema
from .._base.types import RESPONSE
from .._data import Rows, rows_from
from .design import Design, Realized
from .encoding.baselines import Baseline
from .encoding.bounds import Range, parse_bounds, unknown_name
from .encoding.catalog import Catalog
from .encoding.encoder import MatrixEncoder
from .language.spelling import distinct_names, r_name
from .reading.columns import column_type, finite, numbers_of, read_numbers
from .reading.partitions import conformed_chunk
from .reading.picked import Picked, PickedRows
from .response import GivenResponse
from .structure import Structure


class MatrixDesign(Design):
    def __init__(
        self,
        given: GivenResponse,
        X: Any,
        structure: Structure,
        *,
        names: Sequence[str] | None,
        intercept: bool,
        bounds: Any,
        standardized: bool,
    ) -> None:
        response, self._y, self.event = given
        self._X, self.structure, self.standardized = X, structure, standardized
        self.n, p = structure.unit_count(int(X.shape[0])), int(X.shape[1])
        if names is None:
            self._inputs = python_names = r_names = tuple(f"x{j}" for j in range(p))
        else:
            self._inputs = tuple(names)
            python_names = distinct_names(names, intercept)
            r_names = tuple(map(r_name, names))
        self._catalog = Catalog(python_names, r_names, intercept)
        self._schema = Schema(
            response,
            python_names,
            r_names,
            intercept,
            standardized,
            self._bounds_by_column(bounds, response),
            frozenset(range(p) if X.dtype == bool else ()),
            **structure.facts(),
        )

    def realize(
        self,
        found: Mapping[str, Sequence[str]],
        pooled: frozenset[str] = frozenset(),
        moved: Mapping[Baseline, str] | None = None,
        required: frozenset[str] = frozenset(),
    ) -> Realized:
        rows = rows_of(self._y, self._X, self.structure)
        return Realized(self._schema, rows, MatrixEncoder(self._inputs), self._catalog)

    def _bounds_by_column(self, bounds: Any, response: str) -> dict[int, Range]:
        common, named = parse_bounds(bounds)
        ranges: dict[int, Range] = {}
        if common is not None:
            ranges = dict.fromkeys(range(0 if self._X.dtype == bool else self.p), common)
            ranges[RESPONSE] = common
        if self._y.dtype.kind == "b" or self.event is not None:
            ranges[RESPONSE] = (0.0, 1.0)
        for name, pair in named.items():
            columns = self._catalog.find(name)
            if columns is None and name not in (response, "y"):
                raise unknown_name(name, [response, *self._catalog.names])
            ranges.update(dict.fromkeys([RESPONSE] if columns is None else columns, pair))
        return ranges


def rows_of(y: Any, X: Any, structure: Structure) -> Rows:
    y = structure.beside(stored(y))
    if isinstance(X, Picked):
        return PickedRows(rows_from(y, X.matrix), X.picks)
    return rows_from(y, stored(X), conformed_chunk)


def stored(array: Any) -> Any:
    """What storage takes: masked cells become NaN, as does all in a list but its numbers."""
    if isinstance(array, pd.Series):
        return read_numbers(array, column_type("y", array.dtype))
    if isinstance(array, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(array), np.nan, finite(array.data))
    return numbers_of(array) if array.dtype == object else array
