"""A Dask frame as a table. Each partition is read with the types of the whole frame."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._base.types import Floats
from ..._data import refuse_shuffles
from .columns import TEXT, ColumnType, column_type
from .tables import MAX_CELLS, Answer, PandasTable, Table


class DaskTable(Table):
    def __init__(self, frame: Any) -> None:
        import dask

        super().__init__(frame.columns, frame.dtypes.tolist())
        refuse_shuffles(frame)
        self._frame = frame
        self.lengths = list(dask.compute(*map(dask.delayed(len), self._partitions(self.names[:1]))))
        self.n = sum(self.lengths)

    @property
    def column_limit(self) -> int:
        # Not the longest partition: partitions may have been cut by the values in them.
        return max(MAX_CELLS * len(self.lengths) // self.n, 2 * len(self))

    def map(self, function: Callable[[PandasTable], Answer], names: Iterable[str]) -> list[Answer]:
        import dask

        return list(dask.compute(*(task for task, _ in self._tasks(function, names))))

    def stack(
        self, function: Callable[[PandasTable], Floats], names: Iterable[str], width: int
    ) -> Any:
        """A lazy array of the rows × `width` blocks that `function` makes of the partitions."""
        import dask.array as da

        blocks = [
            da.from_delayed(task, (length, width), meta=np.empty((0, 0)))
            for task, length in self._tasks(function, names)
        ]
        return da.concatenate(blocks) if width else da.empty((self.n, 0))

    def _tasks(
        self, function: Callable[[PandasTable], Any], names: Iterable[str]
    ) -> list[tuple[Any, int]]:
        """A task for each partition that has rows, and their number."""
        import dask

        call = dask.delayed(partial(_on_partition, function), traverse=False, pure=False)
        parts = zip(self._partitions(names), self.lengths, strict=True)
        return [(call(part), length) for part, length in parts if length]

    def _type(self, name: str, dtype: Any) -> ColumnType:
        from dask.dataframe.utils import UNKNOWN_CATEGORIES

        if isinstance(dtype, pd.CategoricalDtype) and UNKNOWN_CATEGORIES in dtype.categories:
            return TEXT
        return column_type(name, dtype)

    def _partitions(self, names: Iterable[str]) -> list[Any]:
        labels = dict(zip(self.names, self._frame.columns, strict=True))
        # Simplifying spares Parquet the other columns. Optimizing would also merge partitions,
        # and differently for each choice of columns.
        chosen = self._frame[[labels[name] for name in names]].simplify()
        return list(chosen.to_delayed(optimize_graph=False))


def _on_partition(function: Callable[[PandasTable], Answer], partition: pd.DataFrame) -> Answer:
    return function(PandasTable(partition))
