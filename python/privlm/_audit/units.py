"""Copies of a data set in which one unit, with all its rows, is replaced by another."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._base.errors import InputError
from .._design.reading.containers import as_frame, as_series, is_dask
from .attacks import Attack
from .neighbours import Editor, Roles, like_dask


def unit_neighbours(data: Any, attack: Attack, seed: int, roles: Roles) -> tuple[Any, Any]:
    """The new unit starts at the old one's first row, and has its other rows at the end.

    Units are numbered by first appearance, so the same noise then splits both sides alike.
    """
    units = pd.factorize(_identifiers(data, roles.unit))[0]
    rng = np.random.default_rng(seed)
    own = np.flatnonzero(units == rng.integers(units.max() + 1))
    size = len(own) if attack.rows is None else attack.rows
    kept = np.setdiff1d(np.arange(len(units)), own[1:])
    # Its rows start as copies of other units' rows, so that they vary.
    sources = np.concatenate([kept, rng.integers(len(units), size=size - 1)])
    new = np.concatenate([own[:1], np.arange(len(kept), len(sources))])
    sides = (data, own), (_taken(data, sources), new)
    one, other = (
        Editor(attack, side, seed, roles, rows).edited(each)
        for side, (each, rows) in enumerate(sides)
    )
    return one, other


def _identifiers(data: Any, name: Any) -> Any:
    for column in _columns_named(data, name):
        return column
    raise InputError(f"unit names {name!r}, which is not a column of the data.")


def _columns_named(data: Any, name: Any) -> Iterator[pd.Series]:
    for part in data if isinstance(data, tuple) else (data,):
        part = as_frame(part)
        if name in (part if isinstance(part, Mapping) else getattr(part, "columns", ())):
            column = as_series(part[name])
            yield pd.Series(column.compute() if is_dask(column) else column)


def _taken(data: Any, rows: np.ndarray) -> Any:
    if isinstance(data, tuple):
        return tuple(_taken(part, rows) for part in data)
    if isinstance(data, Mapping):
        return {key: _taken(part, rows) for key, part in data.items()}
    if is_dask(data):
        return like_dask(_taken(data.compute(), rows), data)
    data = as_series(data if isinstance(data, np.ndarray) else as_frame(data))
    if isinstance(data, pd.DataFrame | pd.Series):
        return data.iloc[rows].reset_index(drop=True)
    if sparse.issparse(data):
        return type(data)(sparse.csr_array(data)[rows])
    return np.asanyarray(data)[rows]
