"""Neighbours that differ on disk, where one cell can change the dtype of a whole partition."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._design.reading.containers import is_dask
from .._design.reading.dask_table import in_memory

# From the paths of some files, and an empty frame with their declared types.
Reader = Callable[[list[str], pd.DataFrame], Any]
# By column, the new cells of some rows of a file.
Changes = dict[str, dict[int, str | None]]
_FILES = 3


@dataclass(frozen=True)
class FileAttack:
    """One side's files hold the rows as they are. In the other's, one row holds `cell`."""

    name: str
    suffix: str
    read: Reader
    # None is a null. Only CSV can hold a word in any column.
    cell: str | None = None


def suits_files(data: Any) -> bool:
    """Whether it is a Dask frame whose column names a file would keep."""
    is_frame = is_dask(data) and hasattr(type(data), "assign")
    return is_frame and data.columns.is_unique and all(type(n) is str for n in data.columns)


def file_neighbours(
    frame: Any, attack: FileAttack, seed: int, folder: Path, unit: str | None = None
) -> tuple[Any, Any]:
    """Two Dask frames like `frame`, read from files that are written in `folder`.

    With a `unit`, the changed row is one more of some unit's, and a row of nobody's follows it.
    """
    rows = in_memory(frame).reset_index(drop=True)
    # Files hold values. Levels that were declared are declared again after reading.
    factors = frame._meta.select_dtypes("category")
    declared = {name: dtype for name, dtype in factors.dtypes.items() if frame[name].cat.known}
    rows = rows.astype(dict.fromkeys(factors, object)).infer_objects()
    pieces = np.array_split(np.arange(len(rows)), min(_FILES, len(rows)))
    # In the last file, because Dask takes the declared types from the first.
    row = int(np.random.default_rng(seed).integers(len(pieces[-1])))
    write = _write_csv if attack.suffix == "csv" else _write_parquet
    paths = [str(folder / f"{at}.{attack.suffix}") for at in range(len(pieces) + 1)]
    for path, piece in zip(paths, pieces, strict=False):
        write(rows, piece, path, {})
    piece, changes = pieces[-1], {name: {row: attack.cell} for name in rows}
    if unit is not None:
        added, piece = len(piece), np.append(piece, [piece[row]] * 2)
        changes = {name: {added: attack.cell} for name in rows} | {unit: {added + 1: None}}
    write(rows, piece, paths[-1], changes)
    sides = (attack.read([*paths[:-2], last], rows[:0]) for last in paths[-2:])
    one, other = (_declaring(side, declared) if declared else side for side in sides)
    return one, other


def _declaring(frame: Any, dtypes: dict[str, Any]) -> Any:
    """Not `astype`, which would itself misread a partition that came as text."""
    return frame.map_partitions(
        pd.DataFrame.copy, meta=frame._meta.astype(dtypes), enforce_metadata=False
    )


def _write_parquet(rows: pd.DataFrame, piece: Any, path: str, changes: Changes) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    whole, columns = pa.Table.from_pandas(rows, preserve_index=False), {}
    for name in rows:
        nulls = np.isin(np.arange(len(piece)), list(changes.get(name, ())))
        columns[name] = whole[name].take(pa.array(piece, mask=nulls))
    # As any other program would write it, without the dtypes that pandas notes for itself.
    pq.write_table(pa.table(columns), path)


def _write_csv(rows: pd.DataFrame, piece: Any, path: str, changes: Changes) -> None:
    cells = rows.iloc[piece].astype(object).reset_index(drop=True)
    for name, changed in changes.items():
        for row, cell in changed.items():
            cells.loc[row, name] = cell
    cells.to_csv(path, index=False)


def _read_parquet(paths: list[str], _: pd.DataFrame) -> Any:
    import dask.dataframe as dd

    return dd.read_parquet(paths)


def _map_parquet(paths: list[str], _: pd.DataFrame) -> Any:
    import dask.dataframe as dd

    return dd.from_map(pd.read_parquet, paths)


def _read_csv(paths: list[str], meta: pd.DataFrame) -> Any:
    import dask.dataframe as dd

    return dd.read_csv(paths, parse_dates=_dates(meta))


def _map_csv(paths: list[str], meta: pd.DataFrame) -> Any:
    import dask.dataframe as dd

    read = partial(pd.read_csv, parse_dates=_dates(meta))
    return dd.from_map(read, paths, meta=meta)


def _dates(meta: pd.DataFrame) -> list[Any]:
    return [name for name, dtype in meta.dtypes.items() if dtype.kind == "M"]


FILE_ATTACKS = (
    FileAttack("a null in Parquet", "parquet", _read_parquet),
    FileAttack("a null in Parquet, file by file", "parquet", _map_parquet),
    FileAttack("a gap in CSV", "csv", _read_csv),
    FileAttack("a gap in CSV, file by file", "csv", _map_csv),
    FileAttack("a word in CSV, file by file", "csv", _map_csv, "unknown"),
)
