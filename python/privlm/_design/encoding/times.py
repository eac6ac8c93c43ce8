"""The units of dates, times and durations in a formula. Types decide them; values never do."""

from collections import defaultdict
from collections.abc import Mapping

from ..._base.errors import InputError, spelled
from ..language.deparse import function_name, python_label
from ..language.syntax import Node
from ..reading.columns import ColumnType, time_unit

_WORDS = {"secs": "seconds", "mins": "minutes"}
_NEED_ONE_UNIT = ("+", "-", "/", "<", "<=", ">", ">=", "==", "!=", "pmin", "pmax")


def unit_of(node: Node, types: Mapping[str, ColumnType]) -> str | None:
    """The unit of an expression that is a time. Raises if it mixes two units."""
    if node.kind in ("name", "column"):
        return time_unit(types[node.text]) if node.text in types else None
    units = [unit for arg in node.args if (unit := unit_of(arg, types))]
    operation = function_name(node.text) if node.kind == "call" else node.text
    if operation in _NEED_ONE_UNIT and len(set(units)) > 1:
        first, second = (_WORDS.get(unit, unit) for unit in list(dict.fromkeys(units))[:2])
        convert = spelled("float(x)", "as.numeric(x)")
        raise InputError(
            f"{python_label(node)} mixes {first} with {second}. Give the columns one unit, or "
            f"convert one yourself, as in {convert} / 86400 for seconds to days."
        )
    if operation == "as.Date":
        return "days"
    # A product may be a conversion, after which the unit is the user's own affair.
    keeps_unit = node.kind == "group" or operation in ("+", "-", "I", "abs", "pmin", "pmax")
    return units[0] if units and keeps_unit else None


def time_notes(types: Mapping[str, ColumnType]) -> tuple[str, ...]:
    """A line for the summary. R picks the unit of a difference from its values; we cannot."""
    names = defaultdict(list)
    for name, type_ in types.items():
        if unit := time_unit(type_):
            names[_WORDS.get(unit, unit)].append(name)
    counted = [f"{unit} ({_listed(each)})" for unit, each in names.items()]
    if not counted:
        return ()
    return (f"Times and their differences are counted in {' and '.join(counted)}.",)


def _listed(names: list[str]) -> str:
    return ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")
