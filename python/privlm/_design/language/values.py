"""The value of an expression on some rows, and where its columns come from."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._base.errors import InputError, spelled, suggestion
from ..reading.columns import NUMERIC_KINDS, ColumnType, Texts, level_codes, texts_of

# The names of constants, unless a column has the same.
LOGICALS = {
    **dict.fromkeys(("TRUE", "True", "T"), 1.0),
    **dict.fromkeys(("FALSE", "False", "F"), 0.0),
    **dict.fromkeys(("NA", "NaN", "NA_real_", "NA_character_", "None", "np.nan"), math.nan),
}
NUMBERS = {"pi": math.pi, "np.pi": math.pi, "np.e": math.e, "Inf": math.inf, "np.inf": math.inf}


@dataclass(frozen=True)
class Value:
    """All but `data` follows from public facts, so checks on it are the same for any rows."""

    # One of `columns.KINDS`, or "basis" for several columns. Logicals are 0, 1 or NaN.
    kind: str
    # Has no axis of rows if the expression is a constant.
    data: NDArray[Any]
    levels: tuple[str, ...] | None = None
    ordered: bool = False
    origin: str = "float"
    # The baseline asked for among levels that are yet to be found.
    reference: str | None = None
    # Whether a basis spans the constant, as a dummy for every level does.
    spans_constant: bool = False

    @property
    def is_constant(self) -> bool:
        return self.data.ndim == 0

    @property
    def is_numeric(self) -> bool:
        return self.kind in NUMERIC_KINDS

    def texts(self) -> Texts:
        if self.kind == "text":
            return self.data
        if self.kind == "logical":
            codes = np.nan_to_num(self.data, nan=-1).astype(np.intp)
            return np.array(["False", "True", None], dtype=object)[codes, ...]
        return texts_of(self.data.ravel()).reshape(self.data.shape)


def logical(truth: Any, missing: Any) -> Value:
    return Value("logical", np.where(missing, np.nan, truth), origin="logical")


def is_missing(value: Value) -> NDArray[np.bool_]:
    return np.asarray(pd.isna(value.data) if value.kind == "text" else np.isnan(value.data))


@dataclass(frozen=True)
class Scope:
    types: Mapping[str, ColumnType]
    read: Callable[[str, ColumnType], NDArray[Any]]
    # Only for prediction: a cell outside the levels is then an error instead of missing.
    strict: bool = False

    def column(self, name: str) -> Value:
        type_ = type_of(name, self.types)
        cells = self.read(name, type_)
        if type_.levels is not None:
            cells = self.within(cells, type_.levels, name)
        return Value(type_.kind, cells, type_.levels, type_.ordered, type_.origin)

    def within(self, texts: Texts, levels: Sequence[str], label: str) -> Texts:
        return np.array([*levels, None], dtype=object)[self.codes(texts, levels, label)]

    def codes(self, texts: Texts, levels: Sequence[str], label: str) -> NDArray[np.intp]:
        codes = level_codes(texts, levels, otherwise=-2)
        if self.strict and (codes == -2).any():
            unseen = texts[codes == -2][0]
            raise InputError(
                f"{label!r} has the level {unseen!r} in {spelled('new_data', 'newdata')}, for "
                f"which the model has no coefficient. {suggestion(unseen, levels)}"
            )
        return np.maximum(codes, -1)


def type_of(name: str, types: Mapping[str, ColumnType]) -> ColumnType:
    if name in types:
        return types[name]
    problem = f"The formula names {name!r}, which is not a column of the data. "
    frame, _, column = name.partition(".")
    if frame and column in types:
        raise InputError(f"{problem}Name the column alone: {column}.")
    quoting = any(name in known and not known.isidentifier() for known in types)
    raise InputError(
        problem
        + suggestion(name, types)
        + (" A name with spaces or symbols goes between backticks." if quoting else "")
        + " A formula cannot see your variables: write out a constant, or add a column."
    )


def written_out(name: str) -> str:
    """Why a name cannot stand for a constant."""
    paste = spelled(f'an f-string: f"... {{{name}}} ..."', f"eval(bquote(... .({name}) ...))")
    return (
        f"a formula cannot see your variables, so {name!r} has no value. Write the value out, "
        f"with text in quotes, or put it in with {paste}. It must not come from the data."
    )
