"""Values tagged with the R type that `from_core` gives them. Numbers travel as exact bytes."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

Plain = dict[str, Any]


def doubles(values: Any, names: Sequence[str] | None = None) -> Plain:
    """A vector; or, from a square array, a matrix with `names` on both sides."""
    array = np.asarray(values, dtype=np.float64)
    return {
        "type": "matrix" if array.ndim == 2 else "double",
        "values": bytearray(array.tobytes(order="F")),
        "names": None if names is None else strings(names),
    }


def strings(values: Iterable[str]) -> Plain:
    # R's strings cannot hold a NUL.
    return {"type": "character", "values": [each.replace("\0", r"\x00") for each in values]}


def logicals(values: Iterable[Any]) -> Plain:
    return {"type": "logical", "values": [bool(each) for each in values]}


def record(**fields: Any) -> Plain:
    return {"type": "list", "names": list(fields), "values": list(fields.values())}


def sequence(values: Iterable[Plain]) -> Plain:
    return {"type": "list", "names": [], "values": list(values)}


def table(frame: pd.DataFrame) -> Plain:
    columns = {str(name): _column(column) for name, column in frame.items()}
    return {"type": "data.frame", "names": list(columns), "values": list(columns.values())}


def _column(column: pd.Series) -> Plain:
    if column.dtype.kind == "b":
        return logicals(column)
    return doubles(column) if column.dtype.kind in "iuf" else strings(map(str, column))
