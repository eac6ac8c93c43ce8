"""The handle and the schema that a method gets, and what becomes of absorbed columns afterwards."""

from dataclasses import replace

import numpy as np

from .._base.outcomes import Coefficients, Inference
from .._base.schema import Schema
from .._base.types import Floats
from .._design import Design, Realized
from .._methods.method import Method
from .._privacy.gate import Gate
from .._queries import handles
from .._queries.levels import mean_effect

# Chosen: the average intercept gets the ρ at which n√ρ is this, within these shares of the budget.
_INTERCEPT_ROWS, _INTERCEPT_SHARES = 120.0, (0.005, 0.1)


class Fitting:
    """`chains` is how many orders to difference in, if a factor is absorbed by differences."""

    def __init__(
        self, design: Design, realized: Realized, gate: Gate, chains: int, predicts: bool
    ) -> None:
        self._design, self._realized, self._gate = design, realized, gate
        self._is_swept = design.within or realized.levels is not None
        if predicts and design.absorbed:
            wanted = (_INTERCEPT_ROWS / design.n) ** 2 / gate.remaining
            gate = gate.reserving(float(np.clip(wanted, *_INTERCEPT_SHARES)))
        self.data = handles.for_fit(design, realized, gate, chains)

    def schema(self, keeps_written: bool) -> Schema:
        """The reported columns, and then the dummies of absorbed factors."""
        schema, dummies = self._realized.schema, self._realized.dummies
        hidden = frozenset(range(len(schema.names), len(schema.names) + len(dummies)))
        schema = replace(
            schema,
            names=schema.names + dummies,
            r_names=schema.r_names + dummies,
            intercept=schema.intercept or bool(self._design.absorbed),
            indicators=schema.indicators | hidden,
            written=(schema.written if keeps_written else frozenset()) | hidden,
            absorbed=hidden,
        )
        if not self._is_swept:
            return schema
        # What was declared of the columns does not hold for their deviations.
        steps = frozenset() if self._design.within else schema.indicators
        return replace(
            schema,
            intercept=False,
            standardized=False,
            bounds={},
            indicators=frozenset(),
            steps=steps,
        )

    def reported(self, engine: Method, inference: Inference) -> Inference:
        """The fit without what belongs to absorbed factors."""
        if not self._design.absorbed:
            return inference
        p = len(self._realized.schema.names)
        means = {} if self._is_swept else {j: m for j, m in inference.means.items() if j < p}
        predictor = self.for_average_level(engine, inference.predictor)
        return _without_intercept(replace(inference, predictor=predictor, means=means))

    def for_average_level(self, engine: Method, fitted: Coefficients) -> Coefficients:
        """The predictor without absorbed dummies, and with the intercept of an average level."""
        if not self._design.absorbed:
            return fitted
        columns, slopes = np.array(fitted.columns, dtype=int), fitted.values[fitted.intercept :]
        shown = columns < len(self._realized.schema.names)
        if self._is_swept:
            intercept = self._mean_residual(engine, columns[shown].tolist(), slopes[shown])
        else:
            effects = dict(zip(columns[~shown].tolist(), slopes[~shown].tolist(), strict=True))
            data = handles.for_fit(self._design, self._realized, self._gate, 1)
            intercept = fitted.values[0] + mean_effect(data, effects, self._gate.remaining)
        return Coefficients(tuple(columns[shown].tolist()), True, np.r_[intercept, slopes[shown]])

    def _mean_residual(self, engine: Method, columns: list[int], slopes: Floats) -> float:
        data = handles.for_residuals(self._design, self._realized, self._gate, columns, slopes)
        reported = self._realized.schema
        alone = Schema(
            reported.response, (), (), offset=reported.offset, weighted=reported.weighted
        )
        return float(engine._fit(data, alone, True, ()).estimates.values[0])


def _without_intercept(inference: Inference) -> Inference:
    """Beside the dummies of an absorbed factor, it is only the effect of one level."""
    estimates = inference.estimates
    if not estimates.intercept:
        return inference
    return replace(
        inference,
        estimates=replace(estimates, intercept=False, values=estimates.values[1:]),
        sampling_cov=inference.sampling_cov[1:, 1:],
        privacy_cov=inference.privacy_cov[1:, 1:],
        widened={at - 1: reason for at, reason in inference.widened.items() if at},
    )
