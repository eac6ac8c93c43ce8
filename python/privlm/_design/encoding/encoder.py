"""Turn new data into columns of a fitted design, for prediction; and store how."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats
from ..language.evaluate import evaluate
from ..language.formula import MAX_COLUMNS, Variable, parse_variable
from ..language.syntax import Node
from ..language.values import Scope
from ..reading.columns import KINDS, NUMERIC_KINDS, ORIGINS, SECONDS_IN, ColumnType, finite
from ..reading.new_data import NewData
from .factors import MAX_ORDERED_LEVELS, Factor, describe
from .layout import Layout, Part

# Version 2 adds a formula's `dropped` columns, the ordered factors that are coded by `dummies`,
# and its `offsets` if it has any. A description that needs none of these is written as version 1.
_LATEST_VERSION = 2


class Encoder(ABC):
    """Public and released facts only: no rows, and no reference to the data."""

    @property
    @abstractmethod
    def p(self) -> int:
        """The number of columns, without the intercept."""

    @abstractmethod
    def encode(self, new_data: Any, columns: Sequence[int]) -> Floats:
        """Rows × `columns`, NaN where missing. Only the variables behind them are required."""

    def offset(self, new_data: Any) -> Floats | None:
        """The sum of the formula's offsets, NaN where missing. None if it has none."""
        return None

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """A description in plain JSON types."""

    @staticmethod
    def from_json(description: Any) -> "Encoder":
        """Expressions in the description pass the same checks as those of a formula."""
        try:
            if _typed(description["version"], int) not in range(1, _LATEST_VERSION + 1):
                raise ValueError(f"its version, {description['version']}, is unknown")
            if _one_of(description["kind"], ("matrix", "formula")) == "matrix":
                return MatrixEncoder(_strings(description["names"]))
            return _formula_encoder(description)
        except (KeyError, TypeError, ValueError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(
                f"The saved description of the model's columns cannot be read: {cause}. "
                "Use an undamaged copy, and a privlm at least as new as the one that saved it."
            ) from None


@dataclass(frozen=True)
class MatrixEncoder(Encoder):
    names: tuple[str, ...]

    @property
    def p(self) -> int:
        return len(self.names)

    def encode(self, new_data: Any, columns: Sequence[int]) -> Floats:
        wanted = [self.names[j] for j in columns]
        return NewData(new_data, self.names, wanted).numbers(wanted)

    def to_json(self) -> dict[str, Any]:
        return {"version": 1, "kind": "matrix", "names": list(self.names)}


@dataclass(frozen=True)
class FormulaEncoder(Encoder):
    layout: Layout
    # The columns that the model reads, in the order of the data.
    types: Mapping[str, ColumnType]
    r_dialect: bool
    offsets: tuple[Factor, ...] = ()

    @property
    def p(self) -> int:
        return self.layout.p

    def encode(self, new_data: Any, columns: Sequence[int]) -> Floats:
        data = NewData(new_data, list(self.types), self.layout.inputs(columns))
        matrix = np.empty((data.n, len(columns)), order="F")
        scope = Scope(self.types, data.read, strict=True)
        for j, column in enumerate(self.layout.compute(scope, columns)):
            matrix[:, j] = finite(column)
        return matrix

    def offset(self, new_data: Any) -> Floats | None:
        if not self.offsets:
            return None
        inputs = list(dict.fromkeys(name for each in self.offsets for name in each.inputs))
        scope = Scope(self.types, NewData(new_data, list(self.types), inputs).read, strict=True)
        with np.errstate(all="ignore"):
            return finite(sum(evaluate(each.variable.node, scope).data for each in self.offsets))

    def to_json(self) -> dict[str, Any]:
        description = {
            "version": 1,
            "kind": "formula",
            "r_dialect": self.r_dialect,
            "intercept": self.layout.intercept,
            "inputs": [_input_to_json(name, type_) for name, type_ in self.types.items()],
            "factors": [_factor_to_json(factor) for factor in self.layout.factors],
            "terms": [[list(part) for part in term] for term in self.layout.terms],
        }
        dropped = [[term, list(lost)] for term, lost in self.layout.dropped.items()]
        dummies = [f for f, factor in enumerate(self.layout.factors) if self._lost_order(factor)]
        if dropped or dummies or self.offsets:
            description |= {"version": 2, "dropped": dropped, "dummies": dummies}
        if self.offsets:
            description["offsets"] = [_factor_to_json(each) for each in self.offsets]
        return description

    def _lost_order(self, factor: Factor) -> bool:
        if factor.kind != "text" or factor.ordered:
            return False
        return describe(factor.variable, self.types, self.r_dialect).ordered


def _input_to_json(name: str, type_: ColumnType) -> dict[str, Any]:
    entry = {"name": name, "kind": type_.kind, "origin": type_.origin}
    if type_.unit is not None:
        return {**entry, "unit": type_.unit}
    if type_.levels is None:
        return entry
    return {**entry, "levels": list(type_.levels), "ordered": type_.ordered}


def _factor_to_json(factor: Factor) -> dict[str, Any]:
    node, source = factor.variable
    entry = {"column": node.text} if source is None else {"expression": source}
    if factor.kind != "text":
        return entry
    return {**entry, "levels": list(factor.levels), "pooled": factor.pooled}


def _formula_encoder(description: Any) -> FormulaEncoder:
    r_dialect = _typed(description["r_dialect"], bool)
    inputs = _entries(description["inputs"])
    types = {_typed(entry["name"], str): _input_from_json(entry) for entry in inputs}
    factors = [
        _factor_from_json(each, types, r_dialect) for each in _entries(description["factors"])
    ]
    for f in _typed(description["dummies"], list) if description["version"] > 1 else ():
        if _typed(f, int) not in range(len(factors)):
            raise ValueError("a factor that is not in the model is coded by dummies")
        factors[f] = replace(factors[f], ordered=False)
    terms = []
    for term in _typed(description["terms"], list):
        parts = tuple(Part(_typed(f, int), _typed(full, bool)) for f, full in _typed(term, list))
        if not parts or len({f for f, _ in parts if 0 <= f < len(factors)}) < len(parts):
            raise ValueError("a term does not list distinct factors of the model")
        terms.append(parts)
    layout = Layout(tuple(factors), tuple(terms), _typed(description["intercept"], bool))
    if layout.p > max(MAX_COLUMNS, 2 * len(types)):
        raise ValueError("it has more columns than a model may")
    if description["version"] > 1:
        layout = replace(layout, dropped=_dropped_from_json(description["dropped"], layout))
    entries = _entries(description.get("offsets", []))
    offsets = tuple(_factor_from_json(entry, types, r_dialect) for entry in entries)
    if any(each.kind not in NUMERIC_KINDS for each in offsets):
        raise ValueError("an offset is not a number")
    return FormulaEncoder(layout, types, r_dialect, offsets)


def _dropped_from_json(entries: Any, layout: Layout) -> dict[int, tuple[int, ...]]:
    dropped = {}
    for term, lost in _typed(entries, list):
        if _typed(term, int) not in range(len(layout.terms)):
            raise ValueError("columns are dropped from a term that is not in the model")
        columns = tuple(sorted({_typed(column, int) for column in _typed(lost, list)}))
        if not all(0 <= column < layout.width(term) for column in columns):
            raise ValueError("a dropped column is not in its term")
        dropped[term] = columns
    return dropped


def _input_from_json(entry: dict[str, Any]) -> ColumnType:
    kind, origin = _one_of(entry["kind"], KINDS), _one_of(entry["origin"], ORIGINS)
    if kind != "text" or "levels" not in entry:
        unit = _one_of(entry["unit"], list(SECONDS_IN)) if "unit" in entry else None
        return ColumnType(kind, origin=origin, unit=unit)
    return ColumnType(kind, _strings(entry["levels"]), _typed(entry["ordered"], bool), origin)


def _factor_from_json(
    entry: dict[str, Any], types: Mapping[str, ColumnType], r_dialect: bool
) -> Factor:
    if "column" in entry:
        variable = Variable(Node("column", _typed(entry["column"], str)))
    else:
        variable = parse_variable(_typed(entry["expression"], str), r_dialect)
    factor = describe(variable, types, r_dialect)
    if factor.kind != "text":
        return factor
    factor = replace(factor, levels=_strings(entry["levels"]), pooled=_typed(entry["pooled"], bool))
    if factor.ordered and factor.level_count > MAX_ORDERED_LEVELS:
        raise ValueError("an ordered factor has too many levels")
    return factor


def _typed(value: Any, cls: type) -> Any:
    if type(value) is not cls:
        raise TypeError(f"a {type(value).__name__} stands where a {cls.__name__} belongs")
    return value


def _one_of(value: Any, choices: Sequence[str]) -> str:
    if value not in choices:
        raise ValueError(f"{value!r} is not one of {', '.join(choices)}")
    return str(value)


def _entries(values: Any) -> list[dict[str, Any]]:
    return [_typed(value, dict) for value in _typed(values, list)]


def _strings(values: Any) -> tuple[str, ...]:
    strings = tuple(_typed(value, str) for value in _typed(values, list))
    if len(set(strings)) < len(strings):
        raise ValueError("a name or a level is repeated")
    return strings
