"""A Dask frame as a table. Each partition is read with the types of the whole frame."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._base.errors import InputError
from ..._base.types import Floats
from ..._data.lazy import compute, discreetly, refuse_shuffles, sized
from ..._data.repeatable import DataChanged
from .columns import TEXT, ColumnType, column_type, number_of
from .partitions import conformed, conformed_chunk
from .readers import without_guesses
from .tables import MAX_CELLS, Answer, PandasTable, Table


class DaskTable(Table):
    """Counting the rows runs the frame's reader once, when the table is built."""

    def __init__(self, frame: Any) -> None:
        import dask

        refuse_shuffles(frame)
        self._frame = frame = without_guesses(frame)
        super().__init__(frame.columns, frame.dtypes.tolist())
        self.lengths = list(compute(*map(dask.delayed(len), self._partitions(self.names[:1]))))
        self.n = sum(self.lengths)

    def declare(self, name: str, type_: ColumnType) -> None:
        dtype = self._dtypes[name]
        is_huge = (abs(number_of(level)) >= 2**53 for level in type_.levels or ())
        if isinstance(dtype, np.dtype) and dtype.kind in "iu" and any(is_huge):
            raise InputError(
                f"{name!r} has levels of 2**53 or more, which one missing cell would round in all "
                "of its Dask partition. Read the column as text, or with "
                'dtype_backend="numpy_nullable".'
            )
        super().declare(name, type_)

    @property
    def column_limit(self) -> int:
        # Not the longest partition: partitions may have been cut by the values in them.
        return MAX_CELLS * len(self.lengths) // self.n

    def map(self, function: Callable[[PandasTable], Answer], names: Iterable[str]) -> list[Answer]:
        return list(compute(*(task for task, _ in self._tasks(function, names))))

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

        names = list(names) or self.names[:1]
        work = partial(_on_partition, function, self._frame.dtypes.to_dict())
        call = dask.delayed(work, traverse=False, pure=False)
        parts = zip(self._partitions(names), self.lengths, strict=True)
        return [(call(part, length), length) for part, length in parts if length]

    def _type(self, name: str, dtype: Any) -> ColumnType:
        from dask.dataframe.utils import UNKNOWN_CATEGORIES

        if isinstance(dtype, pd.CategoricalDtype):
            # A dictionary in a Parquet file that pandas did not write has none at all.
            is_known = len(dtype.categories) and UNKNOWN_CATEGORIES not in dtype.categories
            return column_type(name, dtype) if is_known else TEXT
        return column_type(name, dtype)

    def _partitions(self, names: Iterable[str]) -> list[Any]:
        labels = dict(zip(self.names, self._frame.columns, strict=True))
        # Simplifying spares Parquet the other columns. Optimizing would also merge partitions,
        # and differently for each choice of columns.
        chosen = self._frame[[labels[name] for name in names]]
        return list(discreetly(lambda: chosen.simplify().to_delayed(optimize_graph=False)))


def settled_array(array: Any) -> Any:
    """A Dask array with a known shape and a fixed order."""
    refuse_shuffles(array)
    return sized(array)


def conformed_array(array: Any) -> Any:
    """With chunks that hold numbers if the array says that they do."""
    return array.map_blocks(conformed_chunk, meta=array._meta)


def in_memory(collection: Any) -> Any:
    """For `predict`, whose rows are the caller's own: the reader's errors pass through."""
    import dask

    if not hasattr(type(collection), "assign"):
        return collection.compute()
    frame = without_guesses(collection)
    # One by one, because joining them first would turn a strayed column into text throughout.
    parts = dask.compute(*frame.to_delayed())
    return pd.concat([conformed(part, frame.dtypes.to_dict()) for part in parts])


def _on_partition(
    function: Callable[[PandasTable], Answer],
    dtypes: dict[Any, Any],
    partition: pd.DataFrame,
    length: int,
) -> Answer:
    if len(partition) != length:
        raise DataChanged
    return function(PandasTable(conformed(partition, dtypes), is_partition=True))
