"""Rebuild R's columns and matrices from raw bytes.

reticulate's own conversions turn NAs into numbers. Here every cell but text travels as a double,
missing if NaN. The type built depends on R's class alone, and no cell can raise or warn.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._base.errors import InputError
from .._base.types import Floats
from .._design.reading.columns import SECONDS_IN
from .._design.reading.containers import UNITS

# As R's `send_frame` and `send_matrix` build them.
Sent = dict[str, Any]

# Past these, a time does not fit the integers that store it.
_MOST_DAYS = 2**31 - 1
_MOST_SECONDS = 9e12


class Buffer:
    """Doubles that R sends in pieces, so that it never holds a second copy of the data."""

    def __init__(self, count: float) -> None:
        self._cells = np.empty(int(count))
        self._filled = 0

    def append(self, piece: bytearray) -> None:
        cells = np.frombuffer(piece, np.float64)
        target = self._cells[self._filled : self._filled + len(cells)]
        target[:] = cells
        # R's NA is a signalling NaN, on which arithmetic would warn.
        with np.errstate(invalid="ignore"):
            np.copyto(target, np.nan, where=np.isnan(cells))
        self._filled += len(cells)

    def take(self) -> Floats:
        """Hand the cells over: R may keep this object long after the call."""
        cells, self._cells = self._cells, np.empty(0)
        return cells


def frame(sent: Sent) -> pd.DataFrame:
    """Columns that were not sent keep their names, for suggestions when a name is misspelt."""
    n, columns = int(sent["rows"]), sent["columns"]
    block = sent["cells"].take().reshape((n, len(columns)), order="F")
    table = pd.DataFrame(block, copy=False)
    typed = {
        j: _READERS[column["kind"]](block[:, j], column)
        for j, column in enumerate(columns)
        if column["kind"] != "double"
    }
    if typed:
        parts = [table.drop(columns=list(typed)), pd.DataFrame(typed)]
        table = pd.concat(parts, axis=1).sort_index(axis=1)
    if sent["unsent"]:
        blanks = np.broadcast_to(np.int8(0), (n, len(sent["unsent"])))
        table = pd.concat([table, pd.DataFrame(blanks, copy=False)], axis=1)
    table = table.set_axis(pd.Index([*sent["names"], *sent["unsent"]], dtype=object), axis=1)
    named = zip(sent["names"], columns, strict=True)
    if units := {name: _unit(name, column) for name, column in named if "unit" in column}:
        table.attrs[UNITS] = units
    return table


def matrix(sent: Sent) -> Any:
    shape, cells = (int(sent["rows"]), int(sent["width"])), sent["cells"].take()
    if sent["kind"] == "sparse":
        rows, starts = (np.frombuffer(sent[slot], np.int32) for slot in ("i", "p"))
        return sparse.csc_array((cells, rows, starts), shape=shape)
    cells = cells.reshape(shape, order="F")
    if sent["kind"] == "logical":
        return np.ma.MaskedArray(cells == 1, np.isnan(cells))
    return cells


def _unit(name: str, column: Sent) -> str:
    if column["unit"] not in SECONDS_IN:
        raise InputError(f"Column {name!r} is a difftime of unknown units. Set them with units().")
    return column["unit"]


def _integer(cells: Floats, _: Sent) -> Any:
    return pd.arrays.IntegerArray(np.nan_to_num(cells).astype(np.int64), np.isnan(cells))


def _logical(cells: Floats, _: Sent) -> Any:
    return pd.arrays.BooleanArray(cells == 1, np.isnan(cells))


def _factor(cells: Floats, column: Sent) -> Any:
    levels = pd.Index(column["levels"], dtype=object)
    codes = np.where((cells >= 1) & (cells <= len(levels)), cells - 1, -1).astype(np.intp)
    return pd.Categorical.from_codes(codes, levels, ordered=column["ordered"])


def _text(cells: Floats, column: Sent) -> Any:
    """Each string ends with a NUL, and is decoded on its own."""
    texts = np.empty(len(cells), object)
    texts[:] = [each.decode("utf-8", "backslashreplace") for each in _strings(column["bytes"])]
    texts[np.isnan(cells)] = None
    return pd.Series(texts, dtype=object)


def _strings(joined: bytearray) -> list[bytes]:
    return bytes(joined).split(b"\0")[:-1]


def _date(cells: Floats, _: Sent) -> Any:
    """pandas has a type for whole days only through Arrow."""
    try:
        import pyarrow
    except ImportError:
        raise InputError(
            "Columns of class Date need the Python package pyarrow. Run privlm_install()."
        ) from None
    usable = np.abs(cells) <= _MOST_DAYS
    days = np.floor(np.where(usable, cells, 0)).astype(np.int32)
    return pd.arrays.ArrowExtensionArray(pyarrow.array(days, pyarrow.date32(), mask=~usable))


def _time(cells: Floats, _: Sent) -> Any:
    usable = np.abs(cells) <= _MOST_SECONDS
    times = np.round(np.where(usable, cells, 0) * 1e6).astype(np.int64).view("datetime64[us]")
    return np.where(usable, times, np.datetime64("NaT", "us"))


_READERS: dict[str, Callable[[Floats, Sent], Any]] = {
    "integer": _integer,
    "logical": _logical,
    "factor": _factor,
    "text": _text,
    "date": _date,
    "time": _time,
}
