"""Columns of Python objects, whose type cannot tell text from numbers or dates.

Databases return `Decimal` and `date` objects. When the levels of such a column are counted, each of
those cells counts under a mark for its class instead of its value. A row still counts once, so the
noisy counts that name the levels also tell, at no further cost, how the column is to be read.
"""

import datetime
import math
import re
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from ..._base.types import Floats
from .columns import (
    DAYS,
    DURATION,
    NUMBER,
    SECONDS,
    SECONDS_PER_DAY,
    ColumnType,
    Texts,
    cells_of,
    finite,
    number_of,
    seconds_of,
    text_of,
)

# Stands in for the type of a column of objects while its levels are counted.
MARKED = ColumnType("text", origin="marked")

# Text that happens to equal a mark is only counted with it.
_NUMBERS, _TIMES, _DATES, _DURATIONS = (f"\ue000{each}" for each in ("n", "t", "d", "s"))
MARKS = {_NUMBERS: NUMBER, _TIMES: SECONDS, _DATES: DAYS, _DURATIONS: DURATION}
# Integers are left out: `astype(object)` is a common way to say that they are codes.
_CLASSES: tuple[tuple[Any, str], ...] = (
    (Decimal | Fraction, _NUMBERS),
    (datetime.datetime | np.datetime64, _TIMES),
    (datetime.date, _DATES),
    (datetime.timedelta | np.timedelta64, _DURATIONS),
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_DURATION = re.compile(r"(?:(-?\d+) days?,? \+?)?(\d\d?):(\d\d):(\d\d(?:\.\d+)?)")


def read_marked(column: pd.Series, floats: bool) -> Texts:
    """As `read_texts`, but for the marks. Floats get one only if `floats`."""
    classes = (*_CLASSES, (float | np.floating, _NUMBERS)) if floats else _CLASSES

    def marked(cell: Any) -> str | None:
        text = text_of(cell)
        if text is None or type(cell) is str:
            return text
        return next((mark for cls, mark in classes if issubclass(type(cell), cls)), text)

    return np.fromiter(map(marked, cells_of(column)), object, len(column))


def type_from_counts(counts: Mapping[str, float], present: float) -> ColumnType | None:
    """The type of most of the `present` cells, unless they are text."""
    tally = {mark: counts[mark] for mark in MARKS if mark in counts}
    if _NUMBERS in tally:  # Whole numbers among them were counted by value.
        tally[_NUMBERS] += sum(n for level, n in counts.items() if math.isfinite(number_of(level)))
    if not tally or 2 * sum(tally.values()) <= present:
        return None
    return MARKS[max(tally, key=lambda mark: tally[mark])]


def spelled_numbers(texts: Texts) -> Floats:
    """The number that each text spells. Objects for times count as columns of their type do."""
    numbers = np.fromiter(map(_spelled_number, texts.ravel().tolist()), np.float64, texts.size)
    return finite(numbers.reshape(texts.shape))


def _spelled_number(text: str | None) -> float:
    if text is None:
        return math.nan
    if duration := _DURATION.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in duration.groups())
        return days * SECONDS_PER_DAY + hours * 3600 + minutes * 60 + seconds
    if not _DATE.match(text):
        return number_of(text)
    try:
        seconds = seconds_of(datetime.datetime.fromisoformat(text))
    except ValueError:
        return math.nan
    return seconds / SECONDS_PER_DAY if _DATE.fullmatch(text) else seconds
