"""What a model has besides its response and predictors: a family, units, weights and a subset."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._base.errors import InputError, spelled, suggestion
from .._data import with_sides
from .._data.lazy import compute
from .codes import unit_numbers
from .encoding.expansion import expand
from .encoding.factors import Factor, describe, describe_condition
from .encoding.layout import Layout
from .language.calls import not_numeric
from .language.formula import Variable, parse_variable
from .language.syntax import Node
from .reading.columns import NUMBER, NUMERIC_KINDS, number_of
from .reading.containers import as_series, disagreeing_indexes, frame_of_columns, is_dask, kind_of
from .reading.dask_table import DaskTable, conformed_array, settled_array
from .reading.tables import PandasTable, Table

# Reads one number for each row, as a NumPy or Dask array.
Numbers = Callable[[], Any]

_LENGTH_CURES = {
    "unit": "Name one column, or give an identifier for each row. If several columns identify a "
    "unit together, join them into one first.",
    "subset": "Write a condition, or give true or false for each row: positions cannot be used.",
}


@dataclass(frozen=True)
class Structure:
    """The texts are public labels. The rest is private, but for the number of units."""

    family: str = "gaussian"
    unit: str | None = None
    weights: str | None = None
    subset: str | None = None
    # Each row's unit, numbered from 0 by first appearance; −1 if it has none.
    units: NDArray[np.intp] | None = field(default=None, repr=False)
    # Numbers the units again, if the caller can still move the rows.
    _units_now: Numbers | None = field(default=None, repr=False)
    _weights: Numbers | None = field(default=None, repr=False)
    _kept: tuple[Numbers, ...] = field(default=(), repr=False)
    _offsets: tuple[Numbers, ...] = field(default=(), repr=False)

    def facts(self) -> dict[str, Any]:
        """The fields of `Schema` that describe it."""
        offset, weighted = bool(self._offsets), self._weights is not None
        return {"family": self.family, "offset": offset, "weighted": weighted}

    @property
    def drops_rows(self) -> bool:
        """Whether a row can be unusable although it has its response and predictors."""
        return bool(self.family != "gaussian" or self._weights or self._kept or self._offsets)

    @property
    def counted(self) -> str:
        """What `unit_count` counts."""
        return "rows" if self.unit is None else "units"

    def unit_count(self, rows: int) -> int:
        return rows if self.units is None else int(self.units.max(initial=-1)) + 1

    def check_units(self) -> None:
        """Units are matched to rows by position, so rows that moved would split a person."""
        if self._units_now and not np.array_equal(self._units_now(), np.asarray(self.units)):
            raise InputError(
                f"The values of {self.unit!r} have changed since the model was built, so its rows "
                "no longer match their units. Nothing was charged. Build the model again."
            )

    def with_offsets(self, table: Table, offsets: Sequence[Factor]) -> "Structure":
        readers = (partial(numbers, table, each) for each in offsets)
        return replace(self, _offsets=(*self._offsets, *readers))

    def keeping(self, rows: NDArray[np.bool_]) -> "Structure":
        return replace(self, _kept=(*self._kept, lambda: rows))

    def beside(self, y: Any) -> Any:
        """The response as storage takes it, with the offset and the weights if there are any."""
        return self._with_sides(y) if self.drops_rows else y

    def usable(self, y: Any) -> NDArray[np.bool_]:
        """Whether each row has a response that the model can use."""
        missing = np.isnan(self._with_sides(y)[:, 0])
        return ~(compute(missing)[0] if is_dask(missing) else missing)

    def _with_sides(self, y: Any) -> Any:
        offset = reduce(_quiet_sum, (read() for read in self._offsets), 0.0)
        kept = math.prod(read() for read in self._kept)
        return with_sides(y, self.family, offset, self._weights() if self._weights else 1.0, kept)


def structure_of(
    data: Any,
    table: Table | None,
    lengths: Sequence[int],
    *,
    family: str = "gaussian",
    unit: Any = None,
    weights: Any = None,
    subset: Any = None,
    offset: Any = None,
    r_dialect: bool = False,
    is_shared: bool = False,
) -> Structure:
    """Each argument names what to read from `table`, or holds a value for each row of `data`.

    Identifiers are read here, before any charge, since the number of units is public.
    `is_shared` is whether the caller can still change the rows that the model will read.
    """
    structure = Structure(family)
    given = partial(_given, data, lengths)
    if unit is not None:
        own, label = (_named("unit", unit, table), unit) if _is_text(unit) else given("unit", unit)
        if label not in own:
            raise _no_column("unit", label, own)
        structure = replace(structure, unit=label, units=unit_numbers(own, label))
        if is_shared:
            again = partial(unit_numbers, own, label) if _is_text(unit) else None
            structure = replace(structure, _units_now=again or partial(_units_given, given, unit))
    if _is_text(weights):
        own = _named("weights", weights, table)
        factor = numeric("weights", _weights_variable(weights, own, r_dialect), own, r_dialect)
        structure = replace(structure, weights=weights, _weights=partial(numbers, own, factor))
    elif weights is not None:
        own, label = given("weights", weights)
        structure = replace(structure, weights=label, _weights=_reader("weights", own, label))
    if _is_text(subset):
        own = _named("subset", subset, table)
        condition = describe_condition(subset, own, r_dialect)
        structure = replace(structure, subset=subset, _kept=(partial(numbers, own, condition),))
    elif subset is not None:
        own, label = given("subset", subset)
        if own[label].origin != "logical":
            raise InputError(
                "subset must be a condition, or true or false for each row. Positions would make "
                "one row's use depend on the others."
            )
        structure = replace(structure, subset=label, _kept=(_reader("subset", own, label),))
    if offset is not None:
        structure = replace(structure, _offsets=(_reader("offset", *given("offset", offset)),))
    return structure


def numeric(role: str, variable: Variable, table: Table, r_dialect: bool) -> Factor:
    """Check that a variable is one number for each row."""
    factor = describe(variable, table, r_dialect)
    if factor.kind == "basis":
        raise InputError(f"The {role} {factor.label} has several columns. Give it one.")
    if factor.kind not in NUMERIC_KINDS:
        raise InputError(f"The {role} {not_numeric(factor.label)}")
    return factor


def numbers(table: Table, factor: Factor) -> Any:
    types = {name: table[name] for name in factor.inputs}
    return expand(table, Layout((), (), intercept=True), factor, types)[0]


def _units_given(given: Callable[[str, Any], tuple[Table, str]], unit: Any) -> NDArray[np.intp]:
    return unit_numbers(*given("unit", unit))


def _quiet_sum(one: Any, other: Any) -> Any:
    if is_dask(other):
        return other.map_blocks(_quiet_sum, one, meta=np.empty(0))
    with np.errstate(all="ignore"):
        return one + other


def _is_text(argument: Any) -> bool:
    return isinstance(argument, str)


def _named(role: str, text: str, table: Table | None) -> Table:
    if table is None:
        raise InputError(
            f"{role} is the text {text!r}, which needs a formula and a data frame. With y and "
            f"{spelled('X', 'x')}, give one value for each row."
        )
    return table


def _no_column(role: str, name: str, table: Table) -> InputError:
    return InputError(
        f"{role} names {name!r}, which is not a column of the data. {suggestion(name, table)}"
    )


def _weights_variable(text: str, table: Table, r_dialect: bool) -> Variable:
    if text in table:
        return Variable(Node("column", text))
    variable = parse_variable(text, r_dialect)
    for node in variable.node.walk():
        if node.kind in ("name", "column") and node.text not in table:
            raise _no_column("weights", node.text, table)
    return variable


def _given(data: Any, lengths: Sequence[int], role: str, values: Any) -> tuple[Table, str]:
    """A table of the one column `values`, and its name."""
    values = as_series(values)
    name = values.name if isinstance(getattr(values, "name", None), str) else role
    if is_dask(values) and not hasattr(values, "to_frame"):
        values, name = compute(conformed_array(settled_array(values)))[0], role
    if role == "subset" and isinstance(values, list | tuple):
        # A list has no declared type, and no cell may decide whether it is refused.
        values = np.fromiter((number_of(cell) == 1 for cell in values), bool, len(values))
    elif isinstance(values, list | tuple | range):
        values = np.fromiter(values, object, len(values))
    if getattr(values, "ndim", None) != 1:
        raise InputError(
            f"{role} must name a column, or have one value for each row; got {kind_of(values)}."
        )
    table: Table
    if is_dask(values):
        table = DaskTable(values.to_frame(name=name))
    else:
        table = PandasTable(frame_of_columns({name: values.copy()}))
    # With units the number of rows is private, so the message gives none.
    if any(length != table.n for length in lengths):
        raise InputError(
            f"{role}, the response and the predictors differ in length. "
            + _LENGTH_CURES.get(role, "Give it one value for each row.")
        )
    indexed = isinstance(values, pd.Series) and isinstance(data, pd.Series | pd.DataFrame)
    if indexed and not values.index.equals(data.index):
        raise disagreeing_indexes(f"{role} and the data")
    return table, name


def _reader(role: str, table: Table, name: str) -> Numbers:
    if table.holds_objects(name):
        table.declare(name, NUMBER)
    factor = numeric(role, Variable(Node("column", name)), table, r_dialect=False)
    return partial(numbers, table, factor)
