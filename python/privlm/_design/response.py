"""Check the response of a model against its family, from its type alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from .._base.errors import InputError, spelled
from .encoding.factors import Factor, describe
from .language.calls import not_numeric
from .language.formula import Variable
from .language.syntax import Node, branch
from .reading.columns import NUMERIC_KINDS
from .reading.tables import Table


class GivenResponse(NamedTuple):
    """A response that is not a column of the frame."""

    name: str
    values: Any
    event: str | None = None


def checked_response(
    variable: Variable, table: Table, family: str, r_dialect: bool
) -> tuple[Factor, str | None]:
    """The response as a number, and for a binomial one the value that counts as 1."""
    response = describe(variable, table, r_dialect)
    if response.kind == "basis":
        raise InputError(f"The response {response.label} has several columns. Fit one at a time.")
    if response.kind in NUMERIC_KINDS:
        return response, numeric_event(family, response.origin == "logical")
    if family != "binomial":
        raise InputError(f"The response {not_numeric(response.label)}")
    event = second_level(response.label, None if response.text_column else response.levels)
    is_event = branch("binary", "==", (variable.node, Node("string", event)))
    compared = describe(Variable(is_event, response.label), table, r_dialect)
    return replace(compared, label=response.label, r_label=response.r_label), event


def numeric_event(family: str, logical: bool) -> str | None:
    if family != "binomial":
        return None
    return spelled("True", "TRUE") if logical else "1"


def second_level(name: str, levels: Sequence[str] | None) -> str:
    """As in R, the first of two levels is the failure and the second the event."""
    if levels is not None and len(levels) == 2:
        return levels[1]
    problem = "text, whose levels are private" if levels is None else f"{len(levels)} levels"
    declared = spelled('C(y, levels=["no", "yes"])', 'factor(y, levels = c("no", "yes"))')
    raise InputError(
        f"A binomial response is 0 or 1, logical, or has two declared levels, and {name} has "
        f'{problem}. Compare it, as in I(y == "yes"), or list two levels, as in {declared}.'
    )
