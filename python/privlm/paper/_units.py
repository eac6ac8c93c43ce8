"""The paper supposes centred columns of spread about 1. This takes the data there and back."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._base.outcomes import Coefficients
from .._base.schema import Schema
from .._base.types import RESPONSE, Floats
from .._methods.locate import locate
from .._queries.confidential import Confidential
from .._queries.paper import gram, response_tail
from .._queries.paper_rows import Coordinates

_USUAL_SHARE, _LARGEST_SHARE = 0.01, 0.3
_WIDEST_GRAM = 100
_TAIL_EDGES = 2 ** np.arange(0, 10, 0.5)  # in multiples of R


def working_units(
    data: Confidential, schema: Schema, R: float, c_x: float, rescale_response: bool
) -> Coordinates:
    """Private centres and spreads. Without an intercept, centring would change the model."""
    columns = [] if schema.standardized else list(range(data.p))
    if rescale_response or schema.intercept:
        columns.append(RESPONSE)
    rho = data.remaining
    centre, spread = np.zeros(data.p + 1), np.ones(data.p + 1)
    for j, at in locate(data, schema, columns, _USUAL_SHARE * rho, _LARGEST_SHARE * rho).items():
        centre[j] = at.centre if schema.intercept else 0.0
        if j != RESPONSE or rescale_response:
            # The rare values of a column that is mostly one value must survive its clipping.
            limit = R / 1.5 if j == RESPONSE else max(c_x, 1.0)
            spread[j] = max(np.hypot(at.spread, at.centre - centre[j]), at.jump / limit)
    units = Coordinates(schema.intercept, centre, spread, R, c_x)
    return _covering_the_tail(data, units) if rescale_response else units


def _covering_the_tail(data: Confidential, units: Coordinates) -> Coordinates:
    """Enlarge y's spread, the theorems' c_σ, until R truncates too few rows to bias an estimate."""
    tail = response_tail(data, units, units.R * _TAIL_EDGES, _usual_noise(data))
    heavy = _TAIL_EDGES[tail.value > max(5 * tail.sd, 0.05 / math.sqrt(data.n))]
    if not heavy.size:
        return units
    factor = heavy[-1] * _TAIL_EDGES[1]
    return replace(units, spread=np.append(units.spread[:-1], factor * units.spread[RESPONSE]))


def _usual_noise(data: Confidential) -> float:
    return 1 / math.sqrt(2 * _USUAL_SHARE * data.remaining)


def extreme_eigenvalues(data: Confidential, units: Coordinates) -> tuple[float, float]:
    """Σ's least and largest, which the theorems take as known; each moved toward 1 by its noise.

    They are 1 if Σ is too wide to release, or its noise would hide them.
    """
    noise = _usual_noise(data)
    # A symmetric k × k matrix of unit noise has a norm near 2√k. The rest is `gram`'s sensitivity.
    blur = 2.5 * math.sqrt(units.size) * noise * math.sqrt(2) * units.size * units.c_x**2 / data.n
    if not 2 <= units.p <= _WIDEST_GRAM or blur > 2:
        return 1.0, 1.0
    values = np.linalg.eigvalsh(gram(data, units, range(units.p), noise, "eigenvalues").value)
    return float(np.clip(values[0] + blur, 0.0, 1.0)), max(float(values[-1]) - blur, 1.0)


def slope_units(units: Coordinates, columns: Sequence[int]) -> Floats:
    return units.spread[RESPONSE] / units.spread[list(columns)]


def contrasts(units: Coordinates, intercept: bool, columns: Sequence[int]) -> tuple[Floats, Floats]:
    """Unit vectors a and factors c such that each term is c·a'β, apart from the centre of y."""
    targets = np.zeros((intercept + len(columns), units.size))
    targets[np.arange(intercept, len(targets)), list(columns)] = 1.0
    factors = slope_units(units, columns)
    if intercept:
        origin = _origin(units)
        length = np.linalg.norm(origin)
        targets[0] = origin / length
        factors = np.append(units.spread[RESPONSE] * length, factors)
    return targets, factors


def in_data_units(units: Coordinates, beta: Floats) -> Coefficients:
    columns = units.support(beta)
    values = beta[columns] * slope_units(units, columns)
    if units.intercept:
        intercept = units.centre[RESPONSE] + units.spread[RESPONSE] * (_origin(units) @ beta)
        values = np.append(intercept, values)
    return Coefficients(tuple(columns), units.intercept, values)


def _origin(units: Coordinates) -> Floats:
    """The row whose predictors are all zero, in working units."""
    return np.append(-units.centre[:-1] / units.spread[:-1], units.constant)
