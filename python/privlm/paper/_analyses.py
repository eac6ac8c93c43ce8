"""`fit`, `estimate` and `select` by the paper's algorithms, and the advice given before them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._base.errors import InputError, warn
from .._base.outcomes import BicPath, Inference, Selection, SparseFit
from .._base.schema import Schema
from .._base.types import Floats
from .._methods.method import Request
from .._privacy.accounting import Allowance
from .._queries.confidential import Confidential
from .._queries.paper import allowance_of
from .._queries.paper_rows import Coordinates
from ._constants import Constants
from ._fdr import fdr_control
from ._intervals import confidence_intervals
from ._planner import Planner
from ._plans import Descent
from ._report import inference, interval_notes, ledger_notes, regression_notes
from ._sparse import sparse_regression, sparse_regression_at
from ._units import contrasts, extreme_eigenvalues, in_data_units, slope_units, working_units

MOST_TERMS = 500  # Each term runs Algorithm 3 over every column.


def vet(constants: Constants, request: Request) -> None:
    n, rho, terms = request.n, request.allowance.rho, request.terms
    whole = request.analysis == "estimate" or terms is not None
    rows = n if whole else n // 2
    if constants.T is not None and rows < constants.T:
        raise InputError(
            f"T = {constants.T} gradient steps need a row each, and the sparse regression has "
            f"{rows} rows. Lower T, or leave it out."
        )
    if (terms or 0) > MOST_TERMS:
        raise InputError(
            f'method="paper" gives at most {MOST_TERMS} intervals in one call, and this one asks '
            f'for {terms}. Name fewer terms, or use terms="select".'
        )
    planner = Planner(constants, n, request.p, True, request.allowance)
    if terms is None:
        plans = [planner.regression(rows, rho, request.sparsity)]
    else:
        intervals = planner.intervals(n, rho, terms)
        plans = [plan for plan in (intervals.regression, intervals.precision) if plan]
    if (swamping := max(plan.swamping for plan in plans)) > 1:
        warn(
            f"With {n:,} rows and epsilon = {request.allowance.epsilon:g}, the noise of "
            f'method="paper" will swamp any signal: it is about {swamping:,.1f} times what the '
            'strongest coefficient could show. The default, method="tight", needs far fewer rows.'
        )


def prefers_all_terms(constants: Constants, n: int, p: int, allowance: Allowance) -> bool:
    """When there are few, or when each one's part of the budget still buys a precision column."""
    if p <= 10 or p > 100:
        return p <= 10
    plan = Planner(constants, n, p, True, allowance).intervals(n, allowance.rho, p + 1)
    return plan.precision.error < 0.05


def estimate(
    constants: Constants, data: Confidential, schema: Schema, sparsity: int | None
) -> SparseFit:
    planner, units = _prepare(constants, data, schema)
    plan = planner.regression(data.n, data.remaining, sparsity)
    if plan.scored:
        chosen = sparse_regression(data, units, plan)
        beta, path = chosen.vector, chosen.path
    else:
        folds, start = data.split(plan.folds), np.zeros(units.size)
        beta, path = sparse_regression_at(folds, units, plan, plan.sparsities[0], start), BicPath()
    notes = (*regression_notes(plan, units, len(units.support(beta))), *ledger_notes(plan.share))
    return SparseFit(in_data_units(units, beta), path, notes)


def fit(
    constants: Constants,
    data: Confidential,
    schema: Schema,
    intercept: bool,
    columns: Sequence[int],
) -> Inference:
    planner, units = _prepare(constants, data, schema)
    return _infer(planner, data, units, intercept, columns)


def fit_selected(constants: Constants, data: Confidential, schema: Schema) -> Inference:
    """Algorithm 2 on half the rows names the terms, and the other half debiases its estimate."""
    planner, units = _prepare(constants, data, schema)
    plan = planner.regression(data.n // 2, data.remaining)
    first, second = data.split([plan.n, data.n - plan.n])
    beta = sparse_regression(first, units, plan).vector
    return _infer(planner, second, units, schema.intercept, units.support(beta), (beta, plan))


def select(
    constants: Constants, data: Confidential, schema: Schema, fdr: float, rule: str, f: str
) -> Selection:
    planner, units = _prepare(constants, data, schema)
    screening = planner.regression(data.n // 2, data.remaining)
    testing = planner.least_squares(data.remaining, tested=rule == "bh")
    found = fdr_control(data, units, screening, testing, fdr, rule, f)
    factors = slope_units(units, found.columns)
    return replace(
        found,
        screening_estimate=found.screening_estimate * factors,
        estimate=found.estimate * factors,
        bse=found.bse * factors,
        notes=(
            *regression_notes(screening, units, len(found.columns)),
            *ledger_notes(screening.share, testing.share),
        ),
    )


def _prepare(
    constants: Constants, data: Confidential, schema: Schema
) -> tuple[Planner, Coordinates]:
    planner = Planner(constants, data.n, data.p, schema.intercept, allowance_of(data))
    units = working_units(data, schema, planner.R, planner.c_x, constants.R is None)
    if constants.step is None:
        planner = replace(planner, eigenvalues=extreme_eigenvalues(data, units))
    return planner, units


def _infer(
    planner: Planner,
    data: Confidential,
    units: Coordinates,
    intercept: bool,
    columns: Sequence[int],
    earlier: tuple[Floats, Descent] | None = None,
) -> Inference:
    targets = contrasts(units, intercept, columns)[0]
    dense = int(np.sum(np.count_nonzero(targets, axis=1) > 1))
    plan = planner.intervals(data.n, data.remaining, len(targets), dense, earlier is not None)
    beta, regression = earlier or (None, plan.regression)
    assert regression is not None
    debiased = confidence_intervals(data, units, plan, targets, beta)
    correction = planner.constants.correction
    notes = [
        *regression_notes(regression, units, len(units.support(debiased.beta))),
        *ledger_notes(regression.share, plan.variance),
        *interval_notes(debiased, regression, plan, correction),
    ]
    return inference(debiased, units, intercept, columns, correction, regression.C, notes)
