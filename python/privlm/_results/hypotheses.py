"""Linear hypotheses, in the forms that statsmodels accepts, as `weights @ β = targets`."""

import ast
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .._base.errors import InputError, suggestion
from .._base.types import Floats

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_EXAMPLE = 'Write linear constraints such as "a = 0, b - 2 * c = 1".'


def constraints(hypothesis: Any, names: Sequence[str]) -> tuple[Floats, Floats]:
    """Read a string, a list of strings, a matrix, or a tuple of a matrix and its targets."""
    if isinstance(hypothesis, str):
        hypothesis = [hypothesis]
    if isinstance(hypothesis, list | tuple) and all(isinstance(h, str) for h in hypothesis):
        rows = [row for each in hypothesis for row in _parse(each, names)]
        system = np.reshape(rows, (len(rows), len(names) + 1))
        weights, targets = system[:, :-1], -system[:, -1]
    else:
        weights, targets = _from_matrix(hypothesis, len(names))
    if not (np.isfinite(weights).all() and np.isfinite(targets).all()):
        raise InputError("The hypothesis holds a missing or infinite number. Use finite ones.")
    if not len(weights) or not weights.any(axis=1).all():
        raise InputError(f"Every constraint must involve a term of the fit. {_EXAMPLE}")
    return weights, targets


def _from_matrix(hypothesis: Any, terms: int) -> tuple[Floats, Floats]:
    paired = isinstance(hypothesis, tuple) and len(hypothesis) == 2 and np.ndim(hypothesis[0]) > 0
    matrix, values = hypothesis if paired else (hypothesis, 0.0)
    try:
        weights = np.atleast_2d(np.asarray(matrix, dtype=float))
        targets = np.broadcast_to(np.asarray(values, dtype=float).ravel(), len(weights))
    except (TypeError, ValueError) as error:
        raise InputError(
            "A hypothesis is a string, a matrix R of numbers, or a tuple (R, q) with one value "
            "of q for each row of R."
        ) from error
    if weights.ndim != 2 or weights.shape[1] != terms:
        raise InputError(
            f"The hypothesis matrix has shape {weights.shape}. It needs {terms} columns, "
            "one for each entry of params."
        )
    return weights, targets


def _parse(hypothesis: str, names: Sequence[str]) -> list[Floats]:
    """Each row holds the weights, then a constant, of an expression that should be zero."""
    source = _with_placeholders(hypothesis, names)
    rows = []
    try:
        for constraint in source.split(","):
            sides = [
                _linear(ast.parse(side.strip(), mode="eval").body, len(names))
                for side in re.split("=+", constraint)
            ]
            rows += sides if len(sides) == 1 else [one - other for one, other in pairwise(sides)]
    except (SyntaxError, RecursionError, MemoryError, FloatingPointError) as error:
        raise InputError(f"Cannot read the hypothesis {hypothesis!r}. {_EXAMPLE}") from error
    return rows


def _with_placeholders(hypothesis: str, names: Sequence[str]) -> str:
    """Replace term j by `tj`, so that names such as `Jitter(%)` need no quoting."""
    positions = {name: j for j, name in enumerate(names)}
    spellings = {f"`{name}`": j for name, j in positions.items()}
    spellings |= {n: j for n, j in positions.items() if n.strip() and not re.fullmatch(_NUMBER, n)}
    present = sorted((s for s in spellings if s in hypothesis), key=len, reverse=True)
    terms = "|".join(map(re.escape, present)) or "(?!)"
    ends = r"(?=$|[-+*/(),=\s])"
    token = re.compile(rf"({terms}){ends}|({_NUMBER}){ends}|([-+*/(),=])|([^-+*/,=\s]+)")
    pieces = []
    for term, number, operator, unknown in token.findall(hypothesis):
        if unknown:
            raise InputError(
                f"The hypothesis names {unknown!r}, which is not a term of this fit. "
                + suggestion(unknown, names)
            )
        if number and number in positions:
            raise InputError(
                f"{number} is both a number and a term. Write `{number}` in backticks for the "
                f"term, or 0{number} for the number."
            )
        pieces.append(f"t{spellings[term]}" if term else operator or repr(float(number)))
    return " ".join(pieces).replace("= =", "=")


@np.errstate(all="raise", under="ignore")
def _linear(node: ast.expr, terms: int) -> Floats:
    """The weights and constant of an expression. Nothing is executed."""
    form = np.zeros(terms + 1)
    match node:
        case ast.Name(id=placeholder) if placeholder[1:].isdigit():
            form[int(placeholder[1:])] = 1
            return form
        case ast.Constant(value=float(value)):
            form[-1] = value
            return form
        case ast.UnaryOp(op=sign, operand=operand):
            return _linear(operand, terms) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(op=operator):
            left, right = _linear(node.left, terms), _linear(node.right, terms)
            match operator:
                case ast.Add():
                    return left + right
                case ast.Sub():
                    return left - right
                case ast.Mult() if not left[:-1].any():
                    return left[-1] * right
                case ast.Mult() if not right[:-1].any():
                    return left * right[-1]
                case ast.Div() if not right[:-1].any():
                    return left / right[-1]
    raise SyntaxError("not linear")
