"""Typed columns, behind the few operations that encoding needs."""

import copy
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._base.errors import InputError
from .columns import (
    DURATION,
    ColumnType,
    column_names,
    column_type,
    is_decimal,
    read_numbers,
    read_texts,
)
from .containers import UNITS
from .objects import MARKED, read_marked
from .picked import Picked

# An expanded matrix may have this many cells (8 GB), or twice its data's if that is more.
MAX_CELLS = 10**9
# Passing over this share of unused columns costs less than reading the rest one by one.
_SPARE_SHARE = 0.05

Types = Mapping[str, ColumnType]
Answer = TypeVar("Answer")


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

    def with_types(self, types: Types) -> Self:
        """The same rows, with some columns read as other types."""
        table = copy.copy(self)
        table._types = {**self._types, **types}
        return table

    def is_plain(self, name: str) -> bool:
        """Whether the frame keeps the column as NumPy numbers, which need no reading."""
        dtype = self._dtypes[name]
        return isinstance(dtype, np.dtype) and dtype.kind in "iufb"

    def holds_objects(self, name: str) -> bool:
        """Whether the column's type leaves open what its cells are."""
        dtype = self._dtypes[name]
        return isinstance(dtype, np.dtype) and dtype.kind == "O"

    def decimal_type(self, name: str) -> Any:
        """Arrow's type for a column of decimals, with its precision and scale; otherwise None."""
        dtype = self._dtypes[name]
        return dtype.pyarrow_dtype if is_decimal(dtype) else None

    def _type(self, name: str, dtype: Any) -> ColumnType:
        return column_type(name, dtype)

    @property
    @abstractmethod
    def column_limit(self) -> int:
        """The most columns that there is room to expand to."""

    @abstractmethod
    def map(
        self, function: Callable[["PandasTable"], Answer], names: Iterable[str]
    ) -> list[Answer]:
        """`function` of each run of rows, in order. It may read only the columns in `names`."""


class PandasTable(Table):
    def __init__(self, frame: pd.DataFrame, is_partition: bool = False) -> None:
        super().__init__(frame.columns, frame.dtypes.tolist())
        self.n = len(frame)
        self._is_partition = is_partition
        # A frame of its own, so that the caller's may later be sorted, or gain or lose columns.
        self._frame = frame.copy(deep=False)
        self._place = {name: j for j, name in enumerate(self.names)}

    @property
    def column_limit(self) -> int:
        return MAX_CELLS // self.n

    def map(
        self, function: Callable[["PandasTable"], Answer], names: Iterable[str]
    ) -> list[Answer]:
        return [function(self)]

    def read(self, name: str, type_: ColumnType) -> NDArray[Any]:
        column = self.series(name)
        if type_ == MARKED:
            # In a partition, a float may be a reader's guess at text, or at an integer.
            return read_marked(column, floats=not self._is_partition)
        return read_texts(column) if type_.kind == "text" else read_numbers(column, type_)

    def distinct(self, names: Iterable[str]) -> tuple["PandasTable", NDArray[np.intp] | None]:
        """For one column of integers, its distinct values and each row's; else all, and None.

        A factor's levels are far quicker to work out from these than for every row.
        """
        name, *others = [*names] or [""]
        if others or str(self._dtypes.get(name)) not in ("int64", "int32"):
            return self, None
        rows, values = pd.factorize(self.series(name).to_numpy())
        return PandasTable(pd.DataFrame({name: values}), self._is_partition), rows

    def series(self, name: str) -> pd.Series:
        return self._frame.iloc[:, self._place[name]]

    def stored(self, names: Iterable[str]) -> list[NDArray[Any]]:
        """Plain columns, where the frame keeps them."""
        places = [self._place[name] for name in names]
        if 4 * len(places) < len(self):
            return [self._frame.iloc[:, place].to_numpy() for place in places]
        # Going through all the columns is several times faster, for each, than indexing.
        wanted, columns = set(places), enumerate(self._frame.items())
        arrays = {place: column.to_numpy() for place, (_, column) in columns if place in wanted}
        return [arrays[place] for place in places]

    def view(self, names: Iterable[str]) -> NDArray[Any] | Picked | None:
        """One matrix, if these plain columns lie in one array with few others between them."""
        places = [self._place[name] for name in names]
        first, last = min(places), max(places)
        if last + 1 - first - len(places) > _SPARE_SHARE * len(places):
            return None
        if len({id(end.base) for end in self.stored([self.names[first], self.names[last]])}) > 1:
            return None
        span = self._frame.iloc[:, first : last + 1]
        if len(set(span.dtypes)) > 1:
            return None
        if places == list(range(first, last + 1)):
            return span.to_numpy()
        return Picked(span.to_numpy(), [place - first for place in places])

    def _type(self, name: str, dtype: Any) -> ColumnType:
        unit = self._frame.attrs.get(UNITS, {}).get(name)
        return column_type(name, dtype) if unit is None else replace(DURATION, unit=unit)
