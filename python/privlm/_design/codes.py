"""Number the levels of a factor, or the identifiers of units, and tally the levels by unit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._base.errors import InputError
from .encoding.factors import Factor
from .language.evaluate import evaluate
from .language.values import Scope, is_missing
from .reading.columns import NUMBER
from .reading.dask_table import DaskTable
from .reading.identifiers import read_identifiers
from .reading.tables import PandasTable, Table, Types

# A unit helps to name at most this many levels of a column.
MOST_HELD = 500
# Tallies are rounded down to multiples of 1 / this, so that adding them up is exact.
_GRID = 2.0**16
_FLOAT_DIGITS = 15

# By the name that it is counted under, a factor and the types to read its columns as.
Counted = Mapping[str, tuple[Factor, Types]]


class Codes(NamedTuple):
    """Each row's position in `texts`, which are in order of first appearance; −1 if missing."""

    rows: NDArray[np.intp]
    texts: list[str]


def unit_numbers(table: Table, name: str) -> NDArray[np.intp]:
    """By the declared type alone, or a unit would be split between partitions of unlike types."""
    # One missing cell turns a Dask partition's NumPy integers to floats, so there all are floats.
    is_lazy, is_plain = isinstance(table, DaskTable), table.is_plain(name)
    decimal = table.decimal_type(name)
    if is_lazy and decimal is not None and decimal.scale > 0 and decimal.precision > _FLOAT_DIGITS:
        raise InputError(
            f"{name!r} has the type {decimal}, whose fractions a Dask partition may round. "
            "Read the identifiers as text."
        )
    is_number = table[name] == NUMBER and decimal is None
    if is_lazy and (is_number or is_plain):
        return _joined(table.map(partial(_float_codes, name), [name])).rows
    if is_number or is_plain:
        (cells,) = table.map(partial(_as_floats if is_number else _as_stored, name), [name])
        return pd.factorize(cells)[0]
    parts = table.map(partial(_as_texts, name), [name])
    if any(part is None for part in parts):
        raise InputError(
            f"A partition holds {name!r} as floats, against its declared type, and has rounded "
            "identifiers of 2**53 or more. State the column's type in the reader, as text."
        )
    return _joined([part for part in parts if part is not None]).rows


def factor_codes(table: Table, factor: Factor, types: Types) -> Codes:
    needed = {name: types[name] for name in factor.inputs}
    return _joined(table.map(partial(_of_factor, factor, needed), needed))


def complete_rows(table: Table, factors: Sequence[Factor], types: Types) -> NDArray[np.bool_]:
    """Whether each row has a value for every factor."""
    needed = {name: types[name] for factor in factors for name in factor.inputs}
    return np.concatenate(table.map(partial(_complete, factors, needed), needed))


def complete_counts(
    table: Table, counted: Counted, others: Sequence[Factor], types: Types
) -> dict[str, dict[str, float]]:
    """In one pass, each factor's rows by level, of those that lack none of them nor of `others`."""
    needed = {name: types[name] for factor in others for name in factor.inputs}
    read = dict.fromkeys([*needed, *(name for _, own in counted.values() for name in own)])
    totals: dict[str, Counter[str]] = {name: Counter() for name in counted}
    for part in table.map(partial(_complete_counts, counted, others, needed), read):
        for name, counts in part.items():
            totals[name].update(counts)
    return {name: dict(sorted(total.items())) for name, total in totals.items()}


def shares_by_level(levels: Codes, units: NDArray[np.intp] | None) -> dict[str, float]:
    """Each unit divides at most 1 among its levels, in proportion to its rows."""
    if units is None:
        return _tally(levels, levels.rows[levels.rows >= 0], None)
    unit, level, rows = _holdings(levels, units)
    return _tally(levels, level, rows / np.bincount(unit, rows)[unit])


def presence_by_level(levels: Codes, units: NDArray[np.intp]) -> dict[str, float]:
    """A unit with k levels adds 1/√k to each. It keeps its `MOST_HELD` commonest."""
    unit, level, rows = _holdings(levels, units)
    # Ties go by the text, since a level's code depends on other units' rows.
    by_text = np.argsort(sorted(range(len(levels.texts)), key=levels.texts.__getitem__))
    order = np.lexsort((by_text[level], -rows, unit))
    kept = order[np.arange(len(unit)) - np.searchsorted(unit, unit) < MOST_HELD]
    unit, level = unit[kept], level[kept]
    return _tally(levels, level, np.bincount(unit)[unit] ** -0.5)


def pairing(levels: Codes, units: NDArray[np.intp]) -> tuple[float, float]:
    """Each unit divides at most 1 between its rows that share a level, and those that do not."""
    unit, _, rows = _holdings(levels, units)
    shares = _on_grid(rows / np.bincount(unit, rows)[unit])
    return float(shares[rows > 1].sum()), float(shares[rows == 1].sum())


def _on_grid(amounts: NDArray[Any]) -> NDArray[Any]:
    return np.floor(amounts * _GRID) / _GRID


def _holdings(levels: Codes, units: NDArray[np.intp]) -> tuple[NDArray[Any], ...]:
    """Every pair of a unit and a level that it holds, in order of unit, and its number of rows."""
    held, width = (levels.rows >= 0) & (units >= 0), max(len(levels.texts), 1)
    pairs, rows = np.unique(units[held] * width + levels.rows[held], return_counts=True)
    return (*np.divmod(pairs, width), rows)


def _tally(levels: Codes, level: NDArray[Any], amounts: NDArray[Any] | None) -> dict[str, float]:
    amounts = None if amounts is None else _on_grid(amounts)
    totals = np.bincount(level, amounts, minlength=len(levels.texts)).tolist()
    # Sorted, so that the order of the keys says nothing about the order of the rows.
    return dict(sorted(pair for pair in zip(levels.texts, totals, strict=True) if pair[1]))


def _complete(factors: Sequence[Factor], types: Types, table: PandasTable) -> NDArray[np.bool_]:
    complete = np.ones(table.n, dtype=bool)
    for factor in factors:
        if factor.kind == "text":
            complete &= _of_factor(factor, types, table).rows >= 0
        else:
            missing = is_missing(evaluate(factor.variable.node, Scope(types, table.read)))
            complete &= ~(missing.any(axis=1) if factor.kind == "basis" else missing)
    return complete


def _complete_counts(
    counted: Counted, others: Sequence[Factor], types: Types, table: PandasTable
) -> dict[str, dict[str, float]]:
    codes = {name: _of_factor(*each, table) for name, each in counted.items()}
    complete = _complete(others, types, table)
    for each in codes.values():
        complete &= each.rows >= 0
    return {name: _tally(each, each.rows[complete], None) for name, each in codes.items()}


def _as_floats(name: str, table: PandasTable) -> NDArray[Any]:
    return table.read(name, NUMBER) + 0.0  # which turns −0 into 0


def _as_stored(name: str, table: PandasTable) -> NDArray[Any]:
    return table.series(name).to_numpy()


def _as_texts(name: str, table: PandasTable) -> Codes | None:
    """None if the identifiers were rounded, and so cannot be matched with other partitions'."""
    if table.series(name).dtype.kind == "f" and (np.abs(table.read(name, NUMBER)) >= 2**53).any():
        return None
    return _of_texts(read_identifiers(table.series(name)))


def _float_codes(name: str, table: PandasTable) -> Codes:
    rows, distinct = pd.factorize(_as_floats(name, table))
    return Codes(rows, list(map(str, distinct.tolist())))


def _of_factor(factor: Factor, types: Types, table: PandasTable) -> Codes:
    table, rows = table.distinct(factor.inputs)
    codes = _of_texts(evaluate(factor.variable.node, Scope(types, table.read)).texts().tolist())
    return codes if rows is None else Codes(codes.rows[rows], codes.texts)


def _of_texts(cells: Sequence[str | None]) -> Codes:
    # Not by pandas, which can cut a text short at a null character.
    texts = [text for text in dict.fromkeys(cells) if text is not None]
    numbers: dict[str | None, int] = {text: number for number, text in enumerate(texts)}
    numbers[None] = -1
    return Codes(np.fromiter(map(numbers.__getitem__, cells), np.intp, len(cells)), texts)


def _joined(parts: list[Codes]) -> Codes:
    if len(parts) == 1:
        return parts[0]
    numbers: dict[str, int] = {}
    rows = [
        np.array([*(numbers.setdefault(text, len(numbers)) for text in texts), -1])[own]
        for own, texts in parts
    ]
    return Codes(np.concatenate(rows), list(numbers))
