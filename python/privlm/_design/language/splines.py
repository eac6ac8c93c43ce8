"""Raw polynomials and splines with given knots: the bases of R's `poly`, `bs` and `ns`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base.errors import spelled
from ..._base.types import Floats
from ..._data.products import product
from ..._data.threads import reading
from ..reading.columns import finite
from .calls import Arguments
from .syntax import Node
from .values import Value

_MAX_DEGREE = 30
_MAX_KNOTS = 1000
_BOUNDARY = ("Boundary.knots", "lower_bound", "upper_bound")


def _poly(arguments: Arguments) -> Value:
    bound = arguments.bind("x", "degree", "raw")
    if not arguments.flag(bound.get("raw")):
        raise arguments.error(
            "orthogonal polynomials are computed from all rows, and a formula may read only one "
            "row at a time. Write " + spelled("poly(x, 2, raw=True).", "poly(x, 2, raw = TRUE).")
        )
    degree = arguments.whole(bound["degree"], 1, _MAX_DEGREE) if "degree" in bound else 1
    x = _column(arguments, bound["x"])
    return Value("basis", finite(np.column_stack([x**power for power in range(1, degree + 1)])))


def _bs(arguments: Arguments) -> Value:
    bound = arguments.bind("x", "df", "knots", "degree", "intercept", *_BOUNDARY)
    degree = arguments.whole(bound["degree"], 1, _MAX_DEGREE) if "degree" in bound else 3
    basis = _b_splines(arguments, bound, degree)(_column(arguments, bound["x"]))
    intercept = arguments.flag(bound.get("intercept"))
    return Value("basis", finite(basis if intercept else basis[:, 1:]), spans_constant=intercept)


def _ns(arguments: Arguments) -> Value:
    bound = arguments.bind("x", "df", "knots", "intercept", *_BOUNDARY)
    splines = _b_splines(arguments, bound, degree=3)
    ends = splines.t[[0, -1]]
    x = _column(arguments, bound["x"])
    inside = np.clip(x, *ends)
    basis = splines(inside) + (x - inside)[:, None] * splines(inside, nu=1)
    # Keep the combinations that have no curvature at either end.
    intercept = arguments.flag(bound.get("intercept"))
    kept = slice(0 if intercept else 1, None)
    curvature = splines(ends, nu=2)[:, kept]
    if not np.isfinite(curvature).all():
        raise arguments.error("the knots are too close together. Rescale the column.")
    rotation, _ = np.linalg.qr(curvature.T, mode="complete")
    with reading():
        basis = product(basis[:, kept], rotation[:, 2:])
    return Value("basis", finite(basis), spans_constant=intercept)


def _column(arguments: Arguments, node: Node) -> Floats:
    x = arguments.numeric(node)
    if x.is_constant:
        raise arguments.error("the first argument must be a column of the data.")
    return x.data


def _b_splines(arguments: Arguments, bound: dict[str, Node], degree: int) -> Any:
    from scipy.interpolate import BSpline  # Slow to import, and seldom needed.

    ends = [end for key in _BOUNDARY if key in bound for end in arguments.reals(bound[key])]
    if "df" in bound or len(ends) != 2:
        name = arguments.node.text
        raise arguments.error(
            "knots would be taken from all rows, and a formula may read only one row at a time. "
            "Give the knots and the boundary instead of df, as in "
            + spelled(
                f"{name}(x, knots=[30, 50], lower_bound=0, upper_bound=100).",
                f"{name}(x, knots = c(30, 50), Boundary.knots = c(0, 100)).",
            )
        )
    inner = np.sort(arguments.reals(bound["knots"])) if "knots" in bound else np.empty(0)
    low, high = ends
    if not (0 < high - low < np.inf and all((low < inner) & (inner < high))):
        raise arguments.error("the boundary must be finite, low then high, with the knots inside.")
    if len(inner) > _MAX_KNOTS:
        raise arguments.error(f"use at most {_MAX_KNOTS} knots.")
    knots = np.concatenate([[low] * (degree + 1), inner, [high] * (degree + 1)])
    return BSpline(knots, np.eye(len(inner) + degree + 1), degree, extrapolate=True)


FUNCTIONS: dict[str, Callable[[Arguments], Value]] = {"poly": _poly, "bs": _bs, "ns": _ns}
