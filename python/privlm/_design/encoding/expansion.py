"""Apply factors and layouts to the rows of a table, in memory or in Dask."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats
from ..._data import Columns
from ..language.evaluate import evaluate
from ..language.values import Scope
from ..reading.dask_table import DaskTable
from ..reading.picked import Picked
from ..reading.tables import PandasTable, Table, Types
from .factors import Factor
from .layout import Layout


def expand(table: Table, layout: Layout, response: Factor | None, types: Types) -> tuple[Any, Any]:
    """y, if there is a `response`, and X."""
    if isinstance(table, DaskTable):
        # y and X are slices of one array, so a pass over both encodes each partition once.
        width = layout.p + (response is not None)
        whole = table.stack(partial(_block, layout, response, types), types, width)
        return (None, whole) if response is None else (whole[:, 0], whole[:, 1:])
    assert isinstance(table, PandasTable)
    scope = Scope(types, table.read)
    y = None if response is None else evaluate(response.variable.node, scope).data
    return y, _matrix(table, layout, scope)


def _matrix(table: PandasTable, layout: Layout, scope: Scope) -> NDArray[Any] | Picked | Columns:
    """Columns of plain numbers stay where the frame keeps them."""
    plain = {j: name for j, name in layout.plain_columns().items() if table.is_plain(name)}
    if 0 < len(plain) == layout.p and (view := table.view(plain.values())) is not None:
        return view
    arrays = dict(zip(plain, table.stored(plain.values()), strict=True))
    rest = [j for j in range(layout.p) if j not in plain]
    for j, column in zip(rest, layout.compute(scope, rest), strict=True):
        arrays[j] = np.broadcast_to(np.asarray(column, dtype=np.float64), table.n)
    return Columns.of([arrays[j] for j in range(layout.p)], table.n)


def _block(layout: Layout, response: Factor | None, types: Types, table: PandasTable) -> Floats:
    y, X = expand(table, layout, response, types)
    X, picks = X if isinstance(X, Picked) else (X, range(X.shape[1]))
    columns = [X[:, j] for j in picks]
    with np.errstate(all="ignore"):
        encoded = np.array(columns if y is None else [y, *columns], dtype=np.float64)
    return encoded.reshape(len(encoded), table.n).T
