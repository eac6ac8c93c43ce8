"""The analyses that choose among columns."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from .._base.outcomes import Inference, Selection, SparseFit
from .._base.schema import Schema
from .._base.types import Floats
from .._methods.cutoffs import bh_cutoff, mirror_cutoff, mirror_statistics
from .._queries.confidential import Confidential
from .bic import choose_support
from .confounding import confounding_allowance
from .frame import Frame
from .infer import infer
from .prepare import rough_fit
from .report import report
from .search import Search
from .sizing import capacity, screening_rows
from .whole import can_fit_whole, fit_whole, rough_whole_fit

# Correlations above which a candidate's neighbours join it as controls. They cost power, and a
# false discovery rate can absorb a few stand-ins, where every interval should cover.
_TWIN_TO_SELECT, _TWIN_TO_FIT = 0.8, 0.55


def fit_screened(
    data: Confidential, schema: Schema, intercept: bool, columns: Sequence[int]
) -> Inference:
    """Control for the columns that predict the response or the terms."""
    total = data.remaining
    search = Search(data, schema, columns, capacity(data.n, 0.5 * total))
    # Screening by medians has twice the sensitivity, so it gets more.
    search.run(keep=(0.69 if schema.standardized else 0.5) * total)
    hidden = confounding_allowance(search, data, min(0.04 * total, 0.1 * data.remaining))
    solution = infer(data, search.frame, search.frame.coordinates(columns, intercept))
    return report(solution, intercept, columns, hidden, screened=True)


def fit_selected(data: Confidential, schema: Schema) -> Inference:
    """Choose the terms on some rows and infer on the rest, with near misses as controls."""
    first, second = _halves(data)
    frame = _candidates(first, schema, capacity(second.n, second.remaining), _TWIN_TO_FIT)
    columns = sorted(choose_support(frame, first.n, data.p, None)[0])
    solution = infer(second, frame, frame.coordinates(columns, schema.intercept))
    return report(solution, schema.intercept, columns, screened=len(frame.columns) < data.p)


def estimate(data: Confidential, schema: Schema, sparsity: int | None) -> SparseFit:
    total = data.remaining
    if can_fit_whole(data, total / 2):
        frame = rough_whole_fit(data, schema, 0.6 * total)
    else:
        search = Search(data, schema, (), max(capacity(data.n, total), sparsity or 0))
        search.run(keep=(0.35 if sparsity is None else 0.5) * total)
        frame = search.frame
        if sparsity is not None and len(frame.columns) < sparsity:
            search.fill(sparsity - len(frame.columns), 0.3 * data.remaining)
            frame = rough_fit(data, search.frame, 0.2 * data.remaining)
    support, path = choose_support(frame, data.n, data.p, sparsity)
    frame = frame.restricted(sorted(support))
    frame = infer(data, frame, range(frame.size), with_errors=False).frame
    return SparseFit(frame.in_units(), path)


def select(data: Confidential, schema: Schema, fdr: float, rule: str, f: str) -> Selection:
    """Screen on some rows; on the rest, test the candidates jointly in the direction found."""
    if rule == "bh" and can_fit_whole(data, data.remaining):
        return _test_all(data, schema, fdr)
    first, second = _halves(data)
    frame = _candidates(first, schema, capacity(second.n, second.remaining), _TWIN_TO_SELECT)
    columns = sorted(frame.columns)
    at = frame.coordinates(columns)
    tested = report(infer(second, frame, at), False, columns)
    bse, share = _errors(tested)
    screened = frame.in_units().values[at]
    z = tested.estimates.values / bse
    one_sided = np.sign(screened) * z
    if rule == "bh":
        statistic, cutoff = one_sided, bh_cutoff(one_sided, fdr)
    else:
        # Both halves are put on the scale of a z statistic, so that units do not matter.
        spread = math.sqrt(frame.error + frame.residual_spread**2 / first.n)
        first_z = frame.coefficients[at] / np.linalg.norm(frame.whitening[at], axis=1) / spread
        statistic = mirror_statistics(first_z, z, f)
        cutoff = mirror_cutoff(statistic, fdr, plus=rule == "mirror+")
    selected = tuple(c for c, value in zip(columns, statistic, strict=True) if value > cutoff)
    pvalues = np.where(np.isfinite(bse), ndtr(-one_sided), 1.0)
    return Selection(
        tuple(columns),
        screened,
        tested.estimates.values,
        bse,
        pvalues,
        statistic,
        cutoff,
        selected,
        tested.notes,
        share,
    )


def _test_all(data: Confidential, schema: Schema, fdr: float) -> Selection:
    """With nothing to screen out, two-sided tests on all rows beat one-sided ones on half."""
    columns = tuple(range(data.p))
    tested = fit_whole(data, schema, False, columns)
    bse, share = _errors(tested)
    estimates, unscreened = tested.estimates.values, np.full(data.p, math.nan)
    size = np.abs(estimates) / bse
    cutoff = bh_cutoff(size, fdr / 2)
    selected = tuple(column for column in columns if size[column] > cutoff)
    pvalues = 2 * ndtr(-size)
    return Selection(
        columns,
        unscreened,
        estimates,
        bse,
        pvalues,
        size,
        cutoff,
        selected,
        tested.notes,
        share,
        False,
    )


def _errors(inference: Inference) -> tuple[Floats, tuple[float, ...]]:
    """Standard errors, and the share of each variance that is due to privacy."""
    sampling = np.diag(inference.sampling_cov)
    variance = sampling + np.diag(inference.privacy_cov)
    return np.sqrt(variance), tuple((1 - sampling / variance).tolist())


def _halves(data: Confidential) -> list[Confidential]:
    first = screening_rows(data.n, data.p)
    return data.split([first, data.n - first])


def _candidates(data: Confidential, schema: Schema, room: int, twin: float) -> Frame:
    """The columns that stand out, and then some that nearly do."""
    total = data.remaining
    if data.p <= room and can_fit_whole(data, total):
        return rough_whole_fit(data, schema, total)
    search = Search(data, schema, (), room)
    search.run(keep=0.55 * total)
    search.guard(max(6, round(0.6 * len(search.frame.columns))), 0.62 * data.remaining, twin)
    return rough_fit(data, search.frame, data.remaining)
