"""Which columns of objects the formula leaves free to be read as numbers or as times."""

from collections import ChainMap
from collections.abc import Sequence
from typing import Any

from ..._base.errors import InputError
from ..reading.objects import MARKS
from ..reading.tables import Table
from .factors import Factor, describe


def undecided_columns(table: Table, factors: Sequence[Factor], r_dialect: bool) -> frozenset[str]:
    """Those that stand bare in the formula, and whose other uses hold under any type.

    The choice is made after the charge, so no check that the model has passed may then fail.
    """
    names = {
        factor.inputs[0]
        for factor in factors
        if factor.variable.source is None and factor.text_column is not None
        if table.holds_objects(factor.inputs[0])
    }
    for factor in factors:
        if factor.variable.source is not None:
            used = names.intersection(factor.inputs)
            names -= {name for name in used if not _takes_any_type(factor, name, table, r_dialect)}
    return frozenset(names)


def _takes_any_type(factor: Factor, name: str, table: Any, r_dialect: bool) -> bool:
    if factor.kind == "text" or len(factor.inputs) > 1:
        return False
    try:
        return all(
            describe(factor.variable, ChainMap({name: type_}, table), r_dialect).kind == factor.kind
            for type_ in MARKS.values()
        )
    except InputError:
        return False
