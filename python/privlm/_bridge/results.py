"""A result as the plain list that R keeps."""

import json
import math
from collections import defaultdict
from typing import Any

import pandas as pd

from .. import _results
from .._design.encoding.encoder import FormulaEncoder
from .._privacy.ledger import Ledger, Privacy
from .._results import EstimateResults, FitResults, SelectionResults
from .._results.grid import level_names
from .._results.loading import AnyResults
from .._results.margins import MarginalEffects, released_margins
from .plain import Plain, doubles, logicals, record, sequence, strings, table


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
        complete=doubles(result.complete),
        limited=doubles(result.limited),
        family=record(family=context.family, link=context.family_traits.link.lower()),
        event=_optional(context.event),
        unit=_optional(context.unit),
        absorbed=strings(context.absorbed),
        response=strings([context.schema.response]),
        formula=_optional(context.formula),
        inputs=strings(input_names(result)),
        method=result.method,
        privacy=_privacy(result.privacy),
        report=summary.body,
        json=json.dumps(_results.to_json(result), allow_nan=False),
    )


def input_names(result: AnyResults) -> list[str]:
    """The columns that prediction may read."""
    encoder = result._context.encoder.to_json()
    if encoder["kind"] == "matrix":
        return list(encoder["names"])
    return [entry["name"] for entry in encoder["inputs"]]


def _optional(name: str | None) -> Plain | None:
    return None if name is None else strings([name])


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
        "df.residual": doubles(math.inf),
        "margins": _margins(fit),
        "layout": _layout(fit),
    }


def _margins(fit: FitResults) -> Plain | None:
    released = released_margins(fit._context, fit._inference)
    if released is None:
        return None
    effects = MarginalEffects(fit._context, released)
    columns = {
        "term": pd.Series(fit._context.column_names(released.columns, for_r=True), dtype=object),
        "estimate": effects.margeff,
        "std.error": effects.margeff_se,
        "statistic": effects.tvalues,
        "p.value": effects.pvalues,
    }
    return table(pd.DataFrame(columns))


def _layout(fit: FitResults) -> Plain:
    """The reported terms, which tests by term and plots need."""
    terms, encoder = fit._reported_terms, fit._context.encoder
    used = {variable for term in terms for variable in term.r_variables}
    factors = encoder.layout.factors if isinstance(encoder, FormulaEncoder) else ()
    return record(
        labels=strings(term.r_label for term in terms),
        variables=sequence(strings(term.r_variables) for term in terms),
        positions=sequence(doubles([at + 1 for at in term.positions]) for term in terms),
        whole=logicals(term.whole for term in terms),
        factors=sequence(
            record(
                label=strings([each.r_label]),
                levels=strings(level_names(each)),
                ordered=each.ordered,
            )
            for each in factors
            if each.has_levels and each.r_label in used
        ),
    )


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
        "groups": sequence(map(strings, selection._groups(for_r=True))),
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
        unit=strings([privacy.unit]),
        releases=table(privacy.table),
        spent=float(Ledger(privacy.releases).spent()),
        costs=doubles([ledger.spent() for ledger in by_label.values()], list(by_label)),
    )
