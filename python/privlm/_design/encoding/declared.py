"""The levels that a caller declares, checked and applied to factors."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..._base.errors import InputError, spelled, suggestion
from ..language.formula import MAX_COLUMNS, too_many_columns
from ..reading.columns import ColumnType, column_names, is_mapping, type_with_levels
from ..reading.tables import Table
from .factors import Factor, check_levels


def declared_levels(levels: Any) -> dict[str, ColumnType]:
    example = spelled("levels={'g': ['a', 'b']}", 'levels = list(g = c("a", "b"))')
    if levels is None:
        return {}
    if not is_mapping(levels):
        raise InputError(f"levels must give the levels of columns by name, as in {example}.")
    declared = {}
    for name, given in zip(column_names(dict(levels)), dict(levels).values(), strict=True):
        if isinstance(given, set | frozenset):
            given = sorted(given, key=lambda level: (str(type(level)), level))
        if isinstance(given, str | bytes) or not hasattr(given, "__len__"):
            raise InputError(f"The levels of {name!r} must be listed, as in {example}.")
        if len(given) > MAX_COLUMNS:
            raise too_many_columns(MAX_COLUMNS)
        declared[name] = type_with_levels(name, given)
    return declared


def with_declared_levels(
    factors: list[Factor], declared: Mapping[str, ColumnType], table: Table
) -> list[Factor]:
    """Apply levels declared for expressions, and hold two places for those still to be found."""
    private = [factor.text_column for factor in factors if factor.text_column is not None]
    for name in declared:
        if name not in table and name not in private:
            raise InputError(
                f"levels names {name!r}, which is not a column of the data. "
                + suggestion(name, [*private, *table])
            )
    settled = []
    for factor in factors:
        if factor.text_column is not None:
            type_ = declared.get(factor.text_column)
            factor = factor.with_declared(type_) if type_ else replace(factor, levels=("?", "??"))
        check_levels(factor)
        settled.append(factor)
    return settled
