"""Identifiers of units as texts. Unlike a level's, a number's text keeps all of its digits."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from .columns import cells_of, is_decimal, read_texts, text_of

# A number with a larger exponent keeps it, since writing it out could take all the memory.
_LARGEST_EXPONENT = 400


def read_identifiers(column: pd.Series) -> list[str | None]:
    dtype = column.dtype
    if pd.api.types.is_object_dtype(dtype) or dtype.kind == "f" or is_decimal(dtype):
        return list(map(_identifier_of, cells_of(column)))
    return list(read_texts(column))


def _identifier_of(cell: Any) -> str | None:
    """Equal numbers share one, whatever their type. A float is the decimal that it prints as."""
    if type(cell) is str and cell.isascii():
        return cell
    try:
        if isinstance(cell, float | np.floating):
            return _digits(Decimal(int(cell) if cell.is_integer() else str(cell)))
        if isinstance(cell, Decimal):
            return _digits(cell)
        if isinstance(cell, tuple):
            return repr(tuple(map(_identifier_of, cell)))
        return str(cell) if isinstance(cell, Fraction) else text_of(cell)
    except Exception:  # No cell may raise, whatever object it holds.
        return None


def _digits(number: Decimal) -> str | None:
    if not number.is_finite():
        return None
    if not number:
        return "0"
    # Not `normalize`, which rounds to the context's precision.
    style = "f" if abs(number.adjusted()) <= _LARGEST_EXPONENT else "e"
    digits, e, exponent = format(number, style).partition("e")
    return (digits.rstrip("0").rstrip(".") if "." in digits else digits) + e + exponent
