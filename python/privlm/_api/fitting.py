"""The handle and the schema that a method gets, and what becomes of absorbed columns afterwards."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._base.outcomes import Coefficients, Inference, Selection, SparseFit
from .._base.schema import Schema
from .._base.types import Floats
from .._design import Design, Realized
from .._methods.method import Method
from .._privacy.gate import Gate
from .._queries import handles
from .._queries.confidential import Confidential
from .._queries.levels import mean_effect

Outcome = Inference | SparseFit | Selection

# Chosen: the average intercept gets the ρ at which n√ρ is this, within these shares of the budget.
_INTERCEPT_ROWS, _INTERCEPT_SHARES = 120.0, (0.005, 0.1)


class Fitting:
    def __init__(self, engine: Method, design: Design, realized: Realized, gate: Gate) -> None:
        self._engine, self._design, self._realized, self._gate = engine, design, realized, gate
        self._is_swept = design.within or realized.levels is not None

    def handle(self, chains: int, predicts: bool) -> Confidential:
        """`chains` is how many orders to difference in, if a factor is absorbed by differences."""
        gate = self._gate
        if predicts and self._design.absorbed:
            wanted = (_INTERCEPT_ROWS / self._design.n) ** 2 / gate.remaining
            gate = gate.reserving(float(np.clip(wanted, *_INTERCEPT_SHARES)))
        return handles.for_fit(self._design, self._realized, gate, chains)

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
        return replace(
            schema,
            intercept=False,
            standardized=False,
            bounds={},
            indicators=frozenset(),
            steps=schema.indicators,
            swept_factors=schema.exclusive,
            exclusive=(),
            products={},
        )

    def reported(self, outcome: Outcome) -> Outcome:
        """The outcome without what belongs to absorbed factors."""
        if not self._design.absorbed or isinstance(outcome, Selection):
            return outcome
        fitted = outcome.predictor if isinstance(outcome, Inference) else outcome.coefficients
        predictor, complete = self._for_average_level(fitted)
        # Differences cannot count the rows behind them.
        complete = outcome.complete if self._realized.levels is None else complete
        if isinstance(outcome, SparseFit):
            return replace(outcome, coefficients=predictor, complete=complete)
        p = len(self._realized.schema.names)
        means = {} if self._is_swept else {j: m for j, m in outcome.means.items() if j < p}
        return _without_intercept(
            replace(outcome, predictor=predictor, means=means, complete=complete)
        )

    def _for_average_level(self, fitted: Coefficients) -> tuple[Coefficients, float]:
        """The reported slopes with an average level's intercept, and any count of complete rows."""
        slopes = dict(zip(fitted.columns, fitted.values[fitted.intercept :].tolist(), strict=True))
        effects = {
            j: slopes.pop(j) for j in fitted.columns if j >= len(self._realized.schema.names)
        }
        columns, values = tuple(slopes), np.array(list(slopes.values()))
        if self._is_swept:
            mean = self._mean_residual(columns, values)
            intercept, complete = mean.estimates.values[0], mean.complete
        else:
            data = handles.for_fit(self._design, self._realized, self._gate, chains=1)
            effect = mean_effect(data, effects, self._gate.remaining)
            intercept, complete = fitted.values[0] + effect, math.nan
        return Coefficients(columns, True, np.r_[intercept, values]), complete

    def _mean_residual(self, columns: Sequence[int], slopes: Floats) -> Inference:
        data = handles.for_residuals(self._design, self._realized, self._gate, columns, slopes)
        reported = self._realized.schema
        alone = Schema(
            reported.response, (), (), offset=reported.offset, weighted=reported.weighted
        )
        return self._engine._fit(data, alone, True, ())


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
