"""What adjusted means need of a fit: the data's variables, and the values to hold them at."""

import math
from dataclasses import dataclass
from itertools import compress

import numpy as np

from .._base.errors import InputError
from .._design.encoding.encoder import FormulaEncoder
from .._design.encoding.factors import Factor
from .._design.language.categorical import unwrapped
from .fit import FitResults


@dataclass(frozen=True)
class GridVariable:
    """A column of the data. It has `levels` if it is a factor, and else perhaps a `mean`."""

    name: str
    kind: str  # as the data had it: "text", "logical" or "number"
    levels: tuple[str, ...] = ()
    mean: float = math.nan


def grid_terms(fit: FitResults) -> list[list[str]]:
    """The columns of the data behind each reported term."""
    encoder, terms = fit._context.encoder, fit._reported_terms
    if not isinstance(encoder, FormulaEncoder):
        return [[term.label] for term in terms]
    layout = encoder.layout
    inputs = [
        list(dict.fromkeys(name for part in term for name in layout.factors[part.factor].inputs))
        for term in layout.terms
    ]
    read = {name for term in terms for name in inputs[term.index]}
    # A selection sets the terms that it leaves out to zero; naming some leaves the rest unknown.
    needed = (
        [term.index for term in terms]
        if fit._terms_mode == "select"
        else [index for index, names in enumerate(inputs) if not read.isdisjoint(names)]
    )
    whole = {term.index for term in terms if term.whole}
    if lacking := [index for index in needed if index not in whole]:
        name = next(name for name in inputs[lacking[0]] if name in read)
        raise InputError(
            f"Adjusted means need every coefficient that involves {name}, and this fit reports "
            'only some. Fit with terms = "all", or name each of those terms whole.'
        )
    return [inputs[term.index] for term in terms]


def grid_variables(fit: FitResults, names: list[str]) -> list[GridVariable]:
    encoder, means = fit._context.encoder, _held_at(fit)
    if not isinstance(encoder, FormulaEncoder):
        by_name = {fit._context.schema.names[j]: mean for j, mean in means.items()}
        return [GridVariable(name, "number", mean=by_name.get(name, math.nan)) for name in names]
    by_name = {name: means.get(j, math.nan) for j, name in encoder.layout.plain_columns().items()}
    coded = {factor.inputs[0]: factor for factor in encoder.layout.factors if _codes_column(factor)}
    variables = []
    for name in names:
        type_, factor = encoder.types[name], coded.get(name)
        if type_.kind == "logical":
            variables.append(GridVariable(name, "logical"))
        elif factor is not None:
            levels = level_names(factor) if type_.kind == "text" else factor.levels
            variables.append(
                GridVariable(name, "text" if type_.kind == "text" else "number", levels)
            )
        elif type_.kind == "text":
            variables.append(GridVariable(name, "text", type_.levels or ()))
        else:
            variables.append(GridVariable(name, "number", mean=by_name.get(name, math.nan)))
    return variables


def _held_at(fit: FitResults) -> dict[int, float]:
    """A column whose slope is unknown, beside an intercept that is known, is predictable at 0."""
    estimates, unknown = fit._inference.estimates, np.isinf(fit.bse.to_numpy())
    means = dict(fit._inference.means)
    if estimates.intercept and not unknown[0]:
        means |= dict.fromkeys(compress(estimates.columns, unknown[1:]), 0.0)
    return means


def level_names(factor: Factor) -> tuple[str, ...]:
    """As R shows them, the pool included."""
    return tuple(name.removeprefix(factor.r_label) for _, name in factor.names(full=True))


def _codes_column(factor: Factor) -> bool:
    """Whether its levels are the values of one column. Labels come third, or by name."""
    node = factor.variable.node
    relabels = any(
        "labels" in each.keywords or (each.text == "factor" and each.keywords[2:3] == ("",))
        for each in node.walk()
    )
    return factor.kind == "text" and unwrapped(node).kind in ("name", "column") and not relabels
