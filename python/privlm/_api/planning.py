"""Planning an analysis before any budget is spent on it."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.errors import InputError, spelled
from .._privacy.accounting import default_delta, rho_for
from .._privacy.checks import EPSILON_RANGE, checked_count, checked_delta, checked_epsilon
from .._queries.families import FAMILIES
from .._tight import forecast
from .._tight.sizing import prefers_all_terms
from .families import checked_family

_Z = 1.959964
_MOST_ROWS = 1e12


@dataclass(frozen=True, repr=False)
class Plan:
    """What to expect of the default engine. Effects are in residual sds per sd of a predictor.

    Attributes
    ----------
    inflation
        The standard error over that of OLS; inf when the budget identifies nothing.
    half_width
        Half the length of a 95% interval.
    detectable_effect
        The smallest effect that `select` finds about four times in five, at an FDR of 0.1.
    epsilon_needed, n_needed
        With `precision`: the epsilon that reaches it at this n (inf when even OLS would not), and
        the n that reaches it at this epsilon. Otherwise None.
    """

    n: int
    p: int
    terms: int
    epsilon: float
    delta: float
    standardized: bool
    inflation: float
    half_width: float
    detectable_effect: float
    precision: float | None = None
    epsilon_needed: float | None = None
    n_needed: float | None = None
    units: int | None = None
    family: str = "gaussian"
    mean: float | None = None

    def __repr__(self) -> str:
        terms = "all terms" if self.terms == self.p else f"{self.terms} of the terms"
        plain = "OLS's" if self.mean is None else "the GLM's"
        lines = {
            f"standard error over {plain}": f"{self.inflation:.3g}",
            "half-width of a 95% interval": f"{self.half_width:.3g}",
            "smallest effect likely selected": f"{self.detectable_effect:.3g}",
        }
        if self.precision is not None:
            out_of_reach = self.epsilon_needed == math.inf
            epsilon = "none: more rows are needed" if out_of_reach else f"{self.epsilon_needed:.3g}"
            lines[f"epsilon for a half-width of {self.precision:g}"] = epsilon
            lines[f"n for a half-width of {self.precision:g}"] = f"{self.n_needed:.0f}"
            if self.units and self.n_needed is not None:
                needed = f"{self.n_needed * self.units / self.n:.0f}"
                lines[f"units for a half-width of {self.precision:g}"] = needed
        width = max(map(len, lines))
        units = "" if self.units is None else f" in {self.units} units"
        model = "" if self.mean is None else f", {self.family} with mean {self.mean:g}"
        scale = "residual sds" if self.mean is None else "the link's units"
        dependent = ["A unit's rows are taken to tell no more than one of them."] * bool(self.units)
        return "\n".join(
            [
                f"Plan for n = {self.n}{units}, p = {self.p} ({terms}){model}, "
                f"epsilon = {self.epsilon:g}, delta = {self.delta:.3g}",
                *(f"  {name:<{width}}  {value}" for name, value in lines.items()),
                f"Effects are in {scale} per sd of a predictor. Assumes complete rows, light",
                "tails and uncorrelated predictors; skewed data and rare levels need more.",
                *dependent,
            ]
        )


def plan(
    n: int,
    p: int,
    epsilon: float,
    delta: float | None = None,
    *,
    terms: int | None = None,
    standardized: bool = False,
    precision: float | None = None,
    units: int | None = None,
    family: Any = "gaussian",
    mean: float | None = None,
) -> Plan:
    """Forecast an analysis of n rows and p predictor columns. It reads no data and spends nothing.

    Parameters
    ----------
    terms
        How many terms one `fit` will report. The default is all of them where terms="auto" would
        take all, and otherwise one.
    standardized
        As for `LinearModel`.
    precision
        A wanted half-width of a 95% interval, in residual sds per sd of the predictor.
    units
        How many units hold the n rows, for an analysis with `unit=`.
    family, mean
        For a `GLM`: its family, and the mean that you expect of the response. Effects are then on
        the scale of the link.
    """
    n, p = checked_count("n", n, 2, _MOST_ROWS), checked_count("p", p, 1, 1e9)
    epsilon = checked_epsilon(epsilon)
    if units is not None:
        units = checked_count("units", units, 2, n, ", the number of rows")
    protected, family = units or n, checked_family(family)
    response = _response(family, mean)
    used_delta = checked_delta(delta, protected)
    rho = rho_for(epsilon, used_delta)
    if terms is None:
        count = p if prefers_all_terms(protected, p, rho) else 1
    else:
        count = checked_count("terms", terms, 1, p, ", the number of terms to report")
    if standardized not in (True, False):
        choices = spelled("True or False", "TRUE or FALSE")
        raise InputError(f"standardized must be {choices}; got {standardized!r}.")
    if precision is not None and not (isinstance(precision, numbers.Real) and precision > 0):
        raise InputError(
            f"precision must be a positive half-width, such as 0.05; got {precision!r}."
        )

    sd = 1.0 if mean is None else response.curvature**-0.5

    def inflation(size: int, budget: float) -> float:
        spend = rho_for(budget, default_delta(size) if delta is None else used_delta)
        return forecast.inflation(size, p, spend, count, standardized, response)

    def half_width(size: int, budget: float) -> float:
        return _Z * sd * inflation(size, budget) / math.sqrt(size)

    epsilon_needed = n_needed = None
    if precision is not None:
        epsilon_needed = _least(lambda e: half_width(protected, e) <= precision, *EPSILON_RANGE)
        needed = _least(lambda m: half_width(math.ceil(m), epsilon) <= precision, 2, _MOST_ROWS)
        n_needed = needed if needed == math.inf else math.ceil(math.ceil(needed) * n / protected)
    return Plan(
        n,
        p,
        count,
        epsilon,
        used_delta,
        bool(standardized),
        inflation(protected, epsilon),
        half_width(protected, epsilon),
        sd * forecast.detectable_effect(protected, p, rho, standardized),
        precision,
        epsilon_needed,
        n_needed,
        units,
        family,
        mean,
    )


def _response(family: str, mean: Any) -> forecast.Response:
    if family == "gaussian":
        if mean is not None:
            raise InputError("mean is for a binomial or Poisson family. Name one, or leave it out.")
        return forecast.Response()
    most = 1.0 if family == "binomial" else math.inf
    if isinstance(mean, bool) or not (isinstance(mean, numbers.Real) and 0 < float(mean) < most):
        what = "share of events, between 0 and 1" if family == "binomial" else "count, above 0"
        got = "" if mean is None else f"; got {mean!r}"
        raise InputError(f"mean must be the expected {what}, such as 0.2{got}.")
    variance = float(FAMILIES[family].curvature(np.array(mean)))
    return forecast.Response(variance, 1 / variance + (-3 if family == "binomial" else 3))


def _least(suffices: Callable[[float], bool], low: float, high: float) -> float:
    """Bisection on a log scale, which unlike a root finder copes with infinite forecasts."""
    if not suffices(high):
        return math.inf
    while high > 1.001 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high
