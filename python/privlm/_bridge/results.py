"""A result as the plain list that R keeps, and what R later asks of the JSON inside it."""

import json
import math
from collections import defaultdict
from typing import Any

import pandas as pd

from .. import _results
from .._base.errors import InputError
from .._privacy.ledger import Ledger, Privacy
from .._results import EstimateResults, FitResults, SelectionResults
from .._results.loading import AnyResults
from . import columns
from .plain import Plain, doubles, record, strings, table


def described(result: AnyResults) -> Plain:
    """All that R needs to print, tabulate and plot the result without Python."""
    context = result._context
    if isinstance(result, FitResults):
        own = _fit(result)
    else:
        own = _estimate(result) if isinstance(result, EstimateResults) else _selection(result)
    summary: Any = result.summary(style="lm")
    return record(
        analysis=result._verb,
        **own,
        nobs=result.nobs,
        response=strings([context.schema.response]),
        formula=None if context.formula is None else strings([context.formula]),
        inputs=strings(_inputs(result)),
        method=result.method,
        privacy=_privacy(result.privacy),
        report=summary.body,
        json=json.dumps(_results.to_json(result), allow_nan=False),
    )


def predict(stored: str, newdata: columns.Sent, interval: str, level: float, se: bool) -> Plain:
    result: Any = _restored(stored)
    rows = _new_rows(newdata, _inputs(result))
    if interval == "none" and not se:
        return record(fit=doubles(result.predict(rows)))
    predicted = result.get_prediction(rows)
    low, high = predicted.conf_int(obs=interval == "prediction", alpha=1 - level).T
    return record(
        fit=doubles(predicted.predicted_mean),
        lwr=doubles(low),
        upr=doubles(high),
        se=doubles(predicted.se_mean),
    )


def save(stored: str, path: str) -> None:
    _restored(stored).save(path)


def load(path: str) -> Plain:
    return described(_results.load(path))


def _restored(stored: str) -> AnyResults:
    try:
        return _results.from_json(json.loads(stored))
    except json.JSONDecodeError:
        raise InputError("The stored result is damaged. Restore it from a copy.") from None


def _inputs(result: AnyResults) -> list[str]:
    """The columns that prediction may read."""
    encoder = result._context.encoder.to_json()
    if encoder["kind"] == "matrix":
        return list(encoder["names"])
    return [entry["name"] for entry in encoder["inputs"]]


def _new_rows(sent: columns.Sent, inputs: list[str]) -> Any:
    if sent["kind"] == "frame":
        return columns.frame(sent)
    rows, names = columns.matrix(sent), sent["names"]
    if names is None or names == inputs:
        return rows
    labels = pd.Index(names, dtype=object)
    if sent["kind"] != "sparse":
        return pd.DataFrame(rows.astype(float), columns=labels)
    # Prediction finds the columns of a sparse matrix by position.
    if not labels.is_unique or not set(inputs) <= set(names):
        raise InputError(
            "The column names of newdata are not those of x. Give it each column of x once, or "
            "remove its names to match columns by position."
        )
    return rows[:, labels.get_indexer(inputs)]


def _fit(fit: FitResults) -> dict[str, Any]:
    names = fit._context.term_names(fit._inference.estimates, for_r=True)
    return {
        "coefficients": doubles(fit.params, names),
        "std.error": doubles(fit.bse, names),
        "statistic": doubles(fit.tvalues, names),
        "p.value": doubles(fit.pvalues, names),
        "privacy.share": doubles(fit.privacy_share, names),
        "vcov": doubles(fit.cov_params(), names),
        "sigma": doubles(math.sqrt(fit.scale)),
        "r.squared": doubles(fit.rsquared),
        "adj.r.squared": doubles(fit.rsquared_adj),
    }


def _estimate(estimate: EstimateResults) -> dict[str, Any]:
    context, nonzero = estimate._context, estimate._nonzero
    names = ["(Intercept)"] * nonzero.intercept + list(context.schema.r_names)
    return {
        "coefficients": doubles(estimate.params, names),
        "support": strings(context.column_names(nonzero.columns, for_r=True)),
        "bic.path": table(estimate.bic_path),
    }


def _selection(selection: SelectionResults) -> dict[str, Any]:
    chosen = sorted(selection._selection.selected)
    candidates = selection._candidates(for_r=True).rename_axis("term").reset_index()
    headings = {name: name.replace("_", ".") for name in candidates}
    headings |= {"bse": "std.error", "pvalue": "p.value"}
    return {
        "selected": strings(selection._context.column_names(chosen, for_r=True)),
        "candidates": table(candidates.astype({"term": object}).rename(columns=headings)),
        "cutoff": doubles(selection.cutoff),
        "fdr": selection.fdr,
        "rule": strings([selection.rule]),
    }


def _privacy(privacy: Privacy) -> Plain:
    by_label: dict[str, Ledger] = defaultdict(Ledger)
    for release in privacy.releases:
        by_label[release.label].add(release)
    return record(
        epsilon=float(privacy.epsilon),
        delta=float(privacy.delta),
        rho=float(privacy.rho),
        seeded=privacy.seeded,
        releases=table(privacy.table),
        spent=float(Ledger(privacy.releases).spent()),
        costs=doubles([ledger.spent() for ledger in by_label.values()], list(by_label)),
    )
