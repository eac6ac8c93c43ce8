"""The paper's constants, and the method as the model sees it."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.errors import InputError, spelled
from .._base.outcomes import Inference, Selection, SparseFit
from .._base.schema import Schema
from .._methods.method import Method, Request
from .._privacy.accounting import Allowance
from .._privacy.checks import checked_count
from .._queries.confidential import Confidential
from . import _analyses as analyses


@dataclass(frozen=True)
class Paper(Method):
    """The constants of the method of Cai, Li, Xia and Zhang (2026), to pass as `method`.

    The algorithms work on predictors that are privately centred and scaled, unless the model says
    that they are `standardized`. A constant left as None follows the paper's theorems, from n, p
    and the budget. Privacy holds whatever the constants are.

    Parameters
    ----------
    K
        DP-BIC compares the sparsities 1, 2, 4, …, 2**K.
    T
        Gradient steps at each sparsity. Each step reads its own 1/T of the rows.
    step
        The step size η⁰. Descent diverges beyond 2 over the largest eigenvalue of Σ. The default
        is 0.5, or less if a private estimate of that eigenvalue calls for it (for p up to 100).
    R
        The response, fitted values and x'w are truncated to ±R. If R is given, the response keeps
        its own units. By default R is √(2 log n) times a private spread, which is enlarged for a
        heavy tail.
    c_x
        Predictors are clipped to ±c_x. The default is max(3, √(2 log p)).
    C
        Estimates are kept within this Euclidean length. The default is 2R.
    c_B
        The weight of DP-BIC's penalty.
    shares
        The parts of (ε, δ) that `fit` gives to the sparse estimate, the precision columns, the
        debiasing and σ². They add up to 1. Several terms divide the second and the third equally.
    correction
        Whether intervals include the variance of the noise added in debiasing.
    """

    K: int | None = None
    T: int | None = None
    step: float | None = None
    R: float | None = None
    c_x: float | None = None
    C: float | None = None
    c_B: float = 0.01
    shares: tuple[float, float, float, float] = (0.25, 0.25, 0.25, 0.25)
    correction: bool = True

    _name = "paper"
    _default_rule = "mirror"
    _most_terms = analyses.MOST_TERMS

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "c_B": _checked_number("c_B", self.c_B, 0),
            "shares": _checked_shares(self.shares),
            "correction": _checked_flag("correction", self.correction),
        }
        for name, least, most in [("K", 0, 30), ("T", 1, 1000)]:
            if getattr(self, name) is not None:
                checked[name] = checked_count(name, getattr(self, name), least, most)
        for name in ["step", "R", "c_x", "C"]:
            if getattr(self, name) is not None:
                checked[name] = _checked_number(name, getattr(self, name), 1e-12)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def _vet(self, request: Request) -> None:
        analyses.vet(self, request)

    def _prefers_all_terms(self, n: int, p: int, allowance: Allowance) -> bool:
        return analyses.prefers_all_terms(self, n, p, allowance)

    def _fit(
        self, data: Confidential, schema: Schema, intercept: bool, columns: Sequence[int]
    ) -> Inference:
        return analyses.fit(self, data, schema, intercept, columns)

    def _fit_selected(self, data: Confidential, schema: Schema) -> Inference:
        return analyses.fit_selected(self, data, schema)

    def _estimate(self, data: Confidential, schema: Schema, sparsity: int | None) -> SparseFit:
        return analyses.estimate(self, data, schema, sparsity)

    def _select(
        self, data: Confidential, schema: Schema, fdr: float, rule: str, f: str
    ) -> Selection:
        return analyses.select(self, data, schema, fdr, rule, f)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _checked_number(name: str, value: Any, least: float) -> float:
    if not (_is_number(value) and least <= value <= 1e12):
        raise InputError(
            f"{name} must be a number from {least:g} to 1e12; got {value!r}. "
            "Leave it out to get the default."
        )
    return float(value)


def _checked_flag(name: str, value: Any) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        choices = spelled("True or False", "TRUE or FALSE")
        raise InputError(f"{name} must be {choices}; got {value!r}.")
    return bool(value)


def _checked_shares(shares: Any) -> tuple[float, ...]:
    ordered = isinstance(shares, (list, tuple)) or np.ndim(shares) == 1
    parts = list(shares) if ordered else []
    if not (
        len(parts) == 4
        and all(_is_number(part) and 0.001 <= part <= 1 for part in parts)
        and math.isclose(sum(parts), 1, abs_tol=1e-6)
    ):
        example = spelled("(0.4, 0.3, 0.2, 0.1)", "c(0.4, 0.3, 0.2, 0.1)")
        raise InputError(
            "shares must be four numbers of at least 0.001 that add up to 1, such as "
            f"{example}: for the sparse estimate, the precision columns, the debiasing and the "
            f"residual variance; got {shares!r}."
        )
    return tuple(map(float, parts))
