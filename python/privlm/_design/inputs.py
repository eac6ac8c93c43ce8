"""Check what the user passed, from shapes, names and dtypes alone, and choose its design."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._base.errors import InputError, spelled
from .absorbed import beside_columns
from .design import Design
from .encoding.factors import describe
from .frame_design import FrameDesign
from .language.formula import Formula, Variable, parse_formula
from .language.syntax import Node
from .language.values import type_of
from .matrix_design import MatrixDesign
from .reading.columns import NUMERIC_KINDS, column_names, column_type
from .reading.containers import (
    as_frame,
    as_series,
    disagreeing_indexes,
    frame_of_columns,
    is_dask,
    kind_of,
)
from .reading.dask_table import DaskTable, conformed_array, settled_array
from .reading.tables import PandasTable, Table
from .response import GivenResponse, numeric_event, second_level
from .structure import Structure, numbers, structure_of


def design_from_formula(
    formula: str,
    data: Any,
    *,
    bounds: Any = None,
    levels: Any = None,
    standardized: bool = False,
    r_dialect: bool = False,
    **beside: Any,
) -> Design:
    """`beside` holds the family, unit, weights and subset: see `structure_of`."""
    if not isinstance(formula, str):
        raise InputError(f"The formula must be text such as 'y ~ a + b', not {kind_of(formula)}.")
    table = _table(data)
    parsed = parse_formula(formula, table, r_dialect)
    for node, _ in parsed.variables:
        if node.kind in ("name", "column") and node.text not in table:
            type_of(node.text, table)  # A misspelt name is an error even after a minus.
    structure = structure_of(
        data, table, [table.n], r_dialect=r_dialect, is_shared=_can_change(data), **beside
    )
    parsed = beside_columns(parsed, table, structure, r_dialect)
    if parsed.absorbed and not parsed.terms:
        raise InputError("The formula absorbs factors and leaves nothing to estimate. Add a term.")
    if not (parsed.terms or parsed.intercept):
        raise InputError("The formula has neither predictors nor an intercept. Add a term.")
    return FrameDesign.of(
        table,
        parsed,
        structure,
        bounds=bounds,
        levels=levels,
        standardized=_flag("standardized", standardized),
        text=formula,
        r_dialect=r_dialect,
    )


def design_from_arrays(
    y: Any,
    X: Any,
    *,
    intercept: bool = True,
    bounds: Any = None,
    standardized: bool = False,
    levels: Any = None,
    names: Sequence[str] | None = None,
    family: str = "gaussian",
    **beside: Any,
) -> Design:
    """`levels` is for a data frame X, and `names` for the columns of any other X."""
    intercept, standardized = _flag("intercept", intercept), _flag("standardized", standardized)
    _check_indexes(y, X)
    is_shared = (isinstance(X, np.ndarray) and not X.dtype.names) or sparse.issparse(X)
    y, X = (as_series(as_frame(each)) for each in (y, X))
    if _is_series(X):
        X = X.to_frame(name=0 if X.name is None else X.name)
    if isinstance(X, pd.DataFrame) and _is_sparse_frame(X):
        X, names = X.sparse.to_coo(), column_names(X.columns)
    response = _response(y, family)
    if not is_shared:
        # X is a snapshot. Were y not, sorting both in place would part their rows.
        response = response._replace(values=response.values.copy())

    def structure_for(shape: tuple[int, ...]) -> Structure:
        # First, because `_check_shapes` would give the numbers of rows, which units make private.
        lengths = [response.values.shape[0], *shape[:1]]
        indexed = y if isinstance(y, pd.Series) else X
        shared = is_shared or _can_change(X)
        structure = structure_of(indexed, None, lengths, family=family, is_shared=shared, **beside)
        _check_shapes(response.values.shape[0], shape)
        return structure

    if not _is_frame(X):
        X = _array(_x_name(), X)
        if X.ndim == 1:
            # One word can turn a chunk into an array of text, which cannot be reshaped.
            X = (conformed_array(X) if is_dask(X) else X).reshape((X.shape[0], 1))
        structure = structure_for(X.shape)
        if levels:
            raise InputError(
                f"levels is for data frames, but {_x_name()} is numeric. Leave it out."
            )
        return MatrixDesign(
            response,
            X,
            structure,
            names=None if names is None else _checked_names(names, X.shape[1]),
            intercept=intercept,
            bounds=bounds,
            standardized=standardized,
        )
    table = _table(X)
    structure = structure_for((table.n, len(table)))
    for name in table:
        # Ready-made dummies stay one column each, under their own names.
        if table[name].kind == "logical":
            table.declare(name, replace(table[name], kind="number"))
    variables = [Variable(Node("column", name)) for name in table]
    every = Formula(variables[0], variables, [(j,) for j in range(len(table))], intercept)
    return FrameDesign.of(
        table,
        every,
        structure,
        bounds=bounds,
        levels=levels,
        standardized=standardized,
        given=response,
    )


def _can_change(data: Any) -> bool:
    """Dask reads its files again, and before pandas 3 a shallow copy shares later assignments."""
    return is_dask(data) or (isinstance(data, pd.DataFrame) and pd.__version__.startswith("2."))


def _table(data: Any) -> Table:
    data = frame_of_columns(data) if isinstance(data, Mapping) else as_frame(data)
    if not _is_frame(data):
        raise InputError(
            f"data must be a data frame{spelled(' (pandas, polars, Arrow or Dask)', '')}, not "
            f"{kind_of(data)}. Convert it first."
        )
    table = DaskTable(data) if is_dask(data) else PandasTable(data)
    if table.n == 0 or len(table) == 0:
        raise _empty("data", table.n)
    return table


def _response(y: Any, family: str) -> GivenResponse:
    if _is_frame(y) and len(y.columns) == 1:
        y = y[y.columns[0]]
    if isinstance(y, pd.api.extensions.ExtensionArray):
        y = pd.Series(y, dtype=y.dtype)
    if _is_series(y):
        name = y.name if isinstance(y.name, str) else "y"
        type_ = column_type(name, y.dtype)
        event = numeric_event(family, type_.kind == "logical")
        if type_.kind == "text" and family == "binomial":
            # A missing cell has the code −1, which is outside the family's range.
            event, y = second_level(name, type_.levels), y.cat.codes
        elif type_.kind not in NUMERIC_KINDS:
            raise _not_numbers("y", y.dtype)
        return GivenResponse(name, _dask_response(y) if is_dask(y) else y, event)
    y = y if _is_frame(y) else _array("y", y)
    if sparse.issparse(y) or not (y.ndim == 1 or y.shape[1:] == (1,)):
        raise InputError(
            "y must be one dense column, with a value for each row. "
            f"Check that y and {_x_name()} are not swapped."
        )
    event = numeric_event(family, y.dtype.kind == "b")
    y = conformed_array(y) if is_dask(y) else y
    return GivenResponse("y", y if y.ndim == 1 else y[:, 0], event)


def _dask_response(y: Any) -> Any:
    table = DaskTable(y.to_frame(name="y"))
    if table.n == 0:
        return np.empty(0)
    response = describe(Variable(Node("column", "y")), table, r_dialect=False)
    return numbers(table, response)


def _array(name: str, array: Any) -> Any:
    if isinstance(array, list | tuple | range):
        return _cells_of_list(name, array)
    if is_dask(array):
        array = settled_array(array)
    if not (is_dask(array) or sparse.issparse(array) or isinstance(array, np.ma.MaskedArray)):
        if not hasattr(array, "dtype"):
            raise InputError(f"{name} must be an array or a data frame, not {kind_of(array)}.")
        array = np.asarray(array)
    if array.dtype.kind not in "iufb":
        raise _not_numbers(name, array.dtype)
    return array


def _cells_of_list(name: str, rows: Sequence[Any]) -> Any:
    """Cells kept as objects, so that none is read before the budget is charged."""
    widths = {
        len(row) if isinstance(row, list | tuple) or getattr(row, "ndim", 0) > 0 else None
        for row in rows
    }
    if len(widths) > 1:
        raise InputError(f"The rows of {name} differ in length. Give each row every column.")
    width = widths.pop() if widths else None
    if width is None:
        return np.fromiter(rows, object, len(rows))
    cells = (cell for row in rows for cell in row)
    return np.fromiter(cells, object, len(rows) * width).reshape(len(rows), width)


def _check_shapes(n: int, shape: tuple[int, ...]) -> None:
    x = _x_name()
    if len(shape) != 2:
        raise InputError(
            f"{x} has a shape of {len(shape)} dimensions. Give it one row per observation."
        )
    if n != shape[0]:
        cure = f"Transpose {x}." if n == shape[1] else "Give both the same rows."
        raise InputError(f"y has {n} rows but {x} has {shape[0]}. {cure}")
    if 0 in shape:
        raise _empty(x, shape[0])


def _empty(name: str, rows: int) -> InputError:
    """With units the number of rows is private, so the message gives none."""
    return InputError(f"{name} is empty: 0 {'columns' if rows else 'rows'}. Check how it was read.")


def _check_indexes(y: Any, X: Any) -> None:
    in_memory = pd.Series | pd.DataFrame
    if isinstance(y, in_memory) and isinstance(X, in_memory):
        if len(y) == len(X) and not y.index.equals(X.index):
            raise disagreeing_indexes("y and X")
    elif hasattr(y, "divisions") and hasattr(X, "divisions") and y.divisions != X.divisions:
        raise disagreeing_indexes("y and X")


def _checked_names(names: Sequence[str], p: int) -> list[str]:
    names = column_names(names)
    if len(names) != p:
        raise InputError(f"There are {len(names)} names for {p} columns. Give one for each.")
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{_x_name()} has two columns named {name!r}. Drop or rename one.")
    return names


def _not_numbers(name: str, dtype: Any) -> InputError:
    return InputError(
        f"{name} must hold real numbers, but has type {dtype}. Convert it with "
        + spelled(".astype(float)", "as.numeric()")
        + "; text predictors go in a data frame."
    )


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be {spelled('True or False', 'TRUE or FALSE')}.")
    return bool(value)


def _is_frame(data: Any) -> bool:
    return isinstance(data, pd.DataFrame) or (is_dask(data) and hasattr(type(data), "assign"))


def _is_series(data: Any) -> bool:
    return isinstance(data, pd.Series) or (is_dask(data) and hasattr(type(data), "to_frame"))


def _is_sparse_frame(frame: pd.DataFrame) -> bool:
    return frame.shape[1] > 0 and all(
        isinstance(dtype, pd.SparseDtype)
        and dtype.kind in "iufb"
        and dtype.fill_value is not pd.NA
        and dtype.fill_value == 0
        for dtype in frame.dtypes
    )


def _x_name() -> str:
    return spelled("X", "x")
