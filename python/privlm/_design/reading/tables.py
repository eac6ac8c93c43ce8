"""Data frames, in memory or in Dask, behind the few operations that a design needs."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._base.errors import InputError
from ..._base.types import Floats
from ..._data import Columns, refuse_shuffles
from ..encoding.factors import Factor
from ..encoding.layout import Layout
from ..language.evaluate import evaluate
from ..language.values import Scope
from .columns import TEXT, ColumnType, column_names, column_type, read_numbers, read_texts
from .picked import Picked

# An expanded matrix may have this many cells (8 GB), or twice its data's if that is more.
MAX_CELLS = 10**9
# Passing over this share of unused columns costs less than reading the rest one by one.
_SPARE_SHARE = 0.05

Types = Mapping[str, ColumnType]


class Table(ABC, Mapping[str, ColumnType]):
    """Maps each name to its column's type. A column is checked only when its type is asked for."""

    n: int

    def __init__(self, labels: pd.Index, dtypes: Sequence[Any]) -> None:
        self.names = column_names(labels)
        self._dtypes = dict(zip(self.names, dtypes, strict=True))
        self._repeated = {name for name, count in Counter(self.names).items() if count > 1}
        self._types: dict[str, ColumnType] = {}

    def __getitem__(self, name: str) -> ColumnType:
        if name in self._repeated:
            raise InputError(f"The data have two columns named {name!r}. Drop or rename one.")
        if name not in self._types:
            self._types[name] = self._type(name, self._dtypes[name])
        return self._types[name]

    def __contains__(self, name: object) -> bool:
        return name in self._dtypes

    def __iter__(self) -> Iterator[str]:
        return iter(self._dtypes)

    def __len__(self) -> int:
        return len(self._dtypes)

    def declare(self, name: str, type_: ColumnType) -> None:
        self._types[name] = type_

    def _type(self, name: str, dtype: Any) -> ColumnType:
        return column_type(name, dtype)

    @property
    @abstractmethod
    def column_limit(self) -> int:
        """The most columns that there is room to expand to."""

    @abstractmethod
    def count_levels(self, factor: Factor, types: Types) -> Counter[str]: ...

    @abstractmethod
    def arrays(self, layout: Layout, response: Factor | None, types: Types) -> tuple[Any, Any]:
        """y, if there is a `response`, and X."""


class PandasTable(Table):
    def __init__(self, frame: pd.DataFrame) -> None:
        super().__init__(frame.columns, frame.dtypes.tolist())
        self.n = len(frame)
        # A frame of its own, so that the caller's may later gain or lose columns.
        self._frame = frame.copy(deep=False)
        self._place = {name: j for j, name in enumerate(self.names)}

    @property
    def column_limit(self) -> int:
        return max(MAX_CELLS // self.n, 2 * len(self))

    def count_levels(self, factor: Factor, types: Types) -> Counter[str]:
        counts = Counter(evaluate(factor.variable.node, Scope(types, self._read)).data.tolist())
        del counts[None]
        return counts

    def arrays(self, layout: Layout, response: Factor | None, types: Types) -> tuple[Any, Any]:
        scope = Scope(types, self._read)
        y = None if response is None else evaluate(response.variable.node, scope).data
        return y, self._matrix(layout, scope)

    def _read(self, name: str, type_: ColumnType) -> NDArray[Any]:
        column = self._frame.iloc[:, self._place[name]]
        return read_texts(column) if type_.kind == "text" else read_numbers(column, type_.kind)

    def _matrix(self, layout: Layout, scope: Scope) -> NDArray[Any] | Picked | Columns:
        """Columns of plain numbers stay where the frame keeps them."""
        places = {
            column: self._place[name]
            for column, name in layout.plain_columns().items()
            if isinstance(dtype := self._dtypes[name], np.dtype) and dtype.kind in "iufb"
        }
        if 0 < len(places) == layout.p and (view := self._view(list(places.values()))) is not None:
            return view
        stored = self._stored(list(places.values()))
        arrays = dict(zip(places, stored, strict=True))
        rest = [j for j in range(layout.p) if j not in places]
        for j, column in zip(rest, layout.compute(scope, rest), strict=True):
            arrays[j] = np.broadcast_to(np.asarray(column, dtype=np.float64), self.n)
        return Columns.of([arrays[j] for j in range(layout.p)], self.n)

    def _stored(self, places: list[int]) -> list[NDArray[Any]]:
        if 4 * len(places) < len(self):
            return [self._frame.iloc[:, place].to_numpy() for place in places]
        # Going through all the columns is several times faster, for each, than indexing.
        wanted, columns = set(places), enumerate(self._frame.items())
        arrays = {place: column.to_numpy() for place, (_, column) in columns if place in wanted}
        return [arrays[place] for place in places]

    def _view(self, places: list[int]) -> NDArray[Any] | Picked | None:
        """One matrix, if these columns lie in one array with few others between them."""
        first, last = min(places), max(places)
        if last + 1 - first - len(places) > _SPARE_SHARE * len(places):
            return None
        if len({id(end.base) for end in self._stored([first, last])}) > 1:
            return None
        span = self._frame.iloc[:, first : last + 1]
        if len(set(span.dtypes)) > 1:
            return None
        if places == list(range(first, last + 1)):
            return span.to_numpy()
        return Picked(span.to_numpy(), [place - first for place in places])


class DaskTable(Table):
    """Each partition is read as a `PandasTable`, with the types of the whole frame."""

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

    def count_levels(self, factor: Factor, types: Types) -> Counter[str]:
        import dask

        needed = {name: types[name] for name in factor.inputs}
        count = dask.delayed(_Counting(factor, needed), traverse=False)
        total: Counter[str] = Counter()
        for counts in dask.compute(*map(count, self._partitions(needed))):
            total.update(counts)
        return total

    def arrays(self, layout: Layout, response: Factor | None, types: Types) -> tuple[Any, Any]:
        import dask
        import dask.array as da

        # y and X are slices of one array, so a pass over both encodes each partition once.
        encode = dask.delayed(_Encoding(layout, response, types), traverse=False)
        width = layout.p + (response is not None)
        blocks = [
            da.from_delayed(encode(part), (length, width), meta=np.empty((0, 0)))
            for part, length in zip(self._partitions(types), self.lengths, strict=True)
            if length
        ]
        whole = da.concatenate(blocks) if width else da.empty((self.n, 0))
        return (None, whole) if response is None else (whole[:, 0], whole[:, 1:])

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


class _Counting:
    def __init__(self, factor: Factor, types: Types) -> None:
        self._factor, self._types = factor, types

    def __call__(self, partition: pd.DataFrame) -> Counter[str]:
        return PandasTable(partition).count_levels(self._factor, self._types)


class _Encoding:
    def __init__(self, layout: Layout, response: Factor | None, types: Types) -> None:
        self._layout, self._response, self._types = layout, response, types

    def __call__(self, partition: pd.DataFrame) -> Floats:
        y, X = PandasTable(partition).arrays(self._layout, self._response, self._types)
        X, picks = X if isinstance(X, Picked) else (X, range(X.shape[1]))
        columns = [X[:, j] for j in picks]
        with np.errstate(all="ignore"):
            encoded = np.array(columns if y is None else [y, *columns], dtype=np.float64)
        return encoded.reshape(len(encoded), len(partition)).T


def is_dask(data: Any) -> bool:
    return hasattr(type(data), "__dask_graph__")
