"""Rebuild a result from its saved form, checking that the parts agree.

Version 2 only added fields. Their defaults describe what version 1 could hold, so decoding a file
of version 1 is its migration.
"""

import math
import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._base.outcomes import Coefficients, Inference, Margins, Selection, SparseFit
from . import files
from .codec import MalformedError, decode, require
from .context import Context
from .estimate import EstimateResults
from .families import FAMILIES
from .fit import FitResults
from .selection import SelectionResults

AnyResults = FitResults | EstimateResults | SelectionResults


def load(path: str | os.PathLike[str]) -> AnyResults:
    """Open a result that `save` wrote, in Python or R. No code in the file is run."""
    return _rebuild(files.read(path), repr(str(path)))


def from_json(document: Any) -> AnyResults:
    """The inverse of `to_json`."""
    name = "The stored result"
    files.check_envelope(document, name)
    return _rebuild(document, name)


def _rebuild(document: dict[str, Any], name: str) -> AnyResults:
    try:
        context = _field(document, "context", Context)
        _check_context(context)
        kind = _field(document, "kind", str)
        require(kind in _READERS, f"its kind {kind!r} is unknown")
        return _READERS[kind](document, context)
    except MalformedError as error:
        files.refuse_damaged(name, str(error))


def _field(document: dict[str, Any], name: str, kind: Any) -> Any:
    require(name in document, f"{name} is missing")
    return decode(document[name], kind, name)


def _read_fit(document: dict[str, Any], context: Context) -> FitResults:
    inference, mode = _field(document, "inference", Inference), _field(document, "terms_mode", str)
    require(mode in ("all", "named", "select"), f"terms_mode {mode!r} is unknown")
    _check_coefficients(inference.estimates, context)
    _check_coefficients(inference.predictor, context)
    terms = len(inference.estimates.values)
    _check_covariances(inference, terms)
    require(not inference.scale < 0, "a variance is negative")
    _check_columns(tuple(inference.means), context)
    if (margins := inference.margins) is not None:
        _check_coefficients(Coefficients(margins.columns, False, margins.values), context)
        _check_covariances(margins, len(margins.columns))
    require(set(inference.widened) <= set(range(terms)), "a widened term is not among the terms")
    return FitResults(context, inference, mode)


def _read_estimate(document: dict[str, Any], context: Context) -> EstimateResults:
    fit = _field(document, "fit", SparseFit)
    _check_coefficients(fit.coefficients, context)
    lengths = {len(fit.path.sparsity), len(fit.path.loss), len(fit.path.penalty)}
    require(len(lengths) == 1, "the parts of the DP-BIC path differ in length")
    return EstimateResults(context, fit)


def _read_selection(document: dict[str, Any], context: Context) -> SelectionResults:
    found, fdr = _field(document, "selection", Selection), _field(document, "fdr", float)
    require(0 < fdr < 1, "fdr is not between 0 and 1")
    _check_columns(found.columns, context)
    _check_columns(found.selected, context)
    for group in found.groups:
        _check_columns(group, context)
    require(set(found.selected) <= set(found.columns), "a discovery is not a candidate")
    arrays = found.screening_estimate, found.estimate, found.bse, found.pvalues, found.statistic
    shapes = {array.shape for array in arrays}
    require(shapes == {(len(found.columns),)}, "the statistics do not match the candidates")
    require(len(found.privacy_share) in (0, len(found.columns)), "a privacy share is missing")
    return SelectionResults(context, found, fdr, _field(document, "rule", str))


_READERS: dict[str, Callable[[dict[str, Any], Context], AnyResults]] = {
    "fit": _read_fit,
    "estimate": _read_estimate,
    "select": _read_selection,
}


def _check_context(context: Context) -> None:
    schema, privacy = context.schema, context.privacy
    require(len(schema.names) == len(schema.r_names), "names and r_names differ in length")
    require(context.encoder.p == len(schema.names), "the encoder does not match the names")
    require(0 < context.nobs < 2**63, "nobs is not a number of rows")
    require(context.family in FAMILIES, "the family is unknown")
    require(0 < privacy.epsilon < math.inf, "epsilon is not a positive number")
    require(0 <= privacy.delta < 1, "delta is not between 0 and 1")
    costs = [privacy.rho, *(release.rho for release in privacy.releases)]
    require(all(0 <= rho < math.inf for rho in costs), "a cost is negative or not finite")


def _check_coefficients(coefficients: Coefficients, context: Context) -> None:
    _check_columns(coefficients.columns, context)
    terms = len(coefficients.columns) + coefficients.intercept
    require(coefficients.values.shape == (terms,), "the coefficients do not match their columns")


def _check_covariances(outcome: Inference | Margins, terms: int) -> None:
    for covariance in (outcome.sampling_cov, outcome.privacy_cov):
        require(covariance.shape == (terms, terms), "a covariance does not match the terms")
        require(not np.any(np.diag(covariance) < 0), "a variance is negative")


def _check_columns(columns: Sequence[int], context: Context) -> None:
    known = all(0 <= column < len(context.schema.names) for column in columns)
    require(known and len(set(columns)) == len(columns), "a column is unknown or repeated")
