"""Why a function is not allowed in a formula, and what to write instead."""

from collections.abc import Iterable

from ..._base.errors import InputError, spelled, suggestion
from .deparse import function_name, python_label
from .syntax import Node

_SUMMARIES = "scale center standardize zscore mean median sd std var sum quantile percentile"
_SEQUENCES = "lag lead shift diff cumsum cumprod cummax cummin rank order sort rev rolling ave"


def refusal(node: Node, allowed: Iterable[str]) -> InputError:
    label = python_label(node)
    if node.kind != "call" or node.text == "c":
        return InputError(f"{label} lists several values where the formula needs one for each row.")
    name = function_name(node.text)
    if name == "offset":
        return InputError(f"{label} must be a term by itself, as in y ~ x + offset(z).")
    cure = _cure(name.rpartition(".")[2].removeprefix("nan"))
    if cure:
        return InputError(
            f"{label} reads across rows, and a private formula may read only one row at a time. "
            + cure
        )
    return InputError(
        f"{node.text}() is not among the functions of a single row that a formula may call, such "
        f"as log, sqrt, I, ifelse and {spelled('C', 'factor')}. {suggestion(name, allowed)} "
        "Otherwise compute the column beforehand, from each row alone."
    )


def _cure(name: str) -> str | None:
    if name in _SUMMARIES.split():
        return "Use constants that you know without the data, as in I((x - 50) / 10)."
    if name in ("min", "max", "range"):
        return "Use constants that you know without the data; for a cap, write pmin(x, 100)."
    if name in _SEQUENCES.split():
        return "Use columns that describe the row itself, as in I(after - before)."
    if name in ("qcut", "ntile"):
        return "Write out the breaks: " + spelled("cut(x, [0, 18, 65]).", "cut(x, c(0, 18, 65)).")
    if name in ("cr", "cc", "cs", "te", "s", "rcs"):
        return "Give the knots and the boundary: " + spelled(
            "ns(x, knots=[30, 50], lower_bound=0, upper_bound=100).",
            "ns(x, knots = c(30, 50), Boundary.knots = c(0, 100)).",
        )
    return None
