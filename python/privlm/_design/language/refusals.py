"""Why a function is not allowed in a formula, and what to write instead."""

import difflib
from collections.abc import Iterable

from ..._base.errors import InputError, spelled
from .deparse import brief_label, function_name
from .syntax import Node
from .vectors import rule_of

_SUMMARIES = "scale center standardize zscore mean median sd std var sum quantile percentile"
_SEQUENCES = "lag lead shift diff cumsum cumprod cummax cummin rank order sort rev rolling ave"
_BINDS = ("cbind", "column_stack", "hstack", "data.frame", "matrix")
TIME_UNITS = (
    "Dates differ in days, times in seconds, and a duration keeps its own unit. For another unit, "
    "divide, as in I((end - start) / 86400)."
)
# Calls from other packages, whose purpose is clear.
_SPECIAL_TERMS = {
    "Surv": "asks for a survival model, which privlm does not fit.",
    **dict.fromkeys(
        ("strata", "fe", "absorb", "Error"),
        "is not available. For a fixed effect of each group, write y ~ x | g.",
    ),
    "difftime": f"is not available. {TIME_UNITS}",
    "cluster": "is not a term. For errors clustered by group, give the argument unit.",
}


def refusal(node: Node, allowed: Iterable[str]) -> InputError:
    label = brief_label(node)
    if node.kind != "call" or node.text == "c":
        return _several_values(label)
    name = function_name(node.text)
    if name in _BINDS:
        return InputError(
            f"{label} has several columns. A model has one response, so fit each on its own; "
            "counts of successes and failures need a row for each trial. List predictors as a + b."
        )
    if name in _SPECIAL_TERMS:
        return InputError(f"{label} {_SPECIAL_TERMS[name]}")
    if name == "offset":
        return InputError(f"{label} must be a term by itself, as in y ~ x + offset(z).")
    cure = _cure(name.rpartition(".")[2].removeprefix("nan"))
    if cure:
        return InputError(
            f"{label} reads across rows, and a private formula may read only one row at a time. "
            + cure
        )
    if rule_of(name, node):
        return _several_values(label)
    near = difflib.get_close_matches(name, list(allowed), n=1, cutoff=0.7)
    hint = f"Did you mean {near[0]!r}? Otherwise compute" if near else "Compute"
    return InputError(
        f"{node.text}() is not among the functions of a single row that a formula may call, such "
        f"as log, sqrt, I, ifelse and {spelled('C', 'factor')}. "
        f"{hint} the column beforehand, from each row alone."
    )


def _several_values(label: str) -> InputError:
    return InputError(f"{label} lists several values where the formula needs one for each row.")


def _cure(name: str) -> str | None:
    if name in _SUMMARIES.split():
        return (
            "Use constants that you know without the data, as in I((x - 50) / 10) or "
            "scale(x, center = 50, scale = 10)."
        )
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
