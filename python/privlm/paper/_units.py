"""The paper supposes centred columns of spread about 1. This takes the data there and back."""

from collections.abc import Sequence

import numpy as np

from .._outcomes import Coefficients
from .._queries.confidential import Confidential
from .._queries.paper import Coordinates
from .._schema import Schema
from .._tight.locate import locate
from .._types import RESPONSE, Floats

_USUAL_SHARE, _LARGEST_SHARE = 0.01, 0.3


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
    return Coordinates(schema.intercept, centre, spread, R, c_x)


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
