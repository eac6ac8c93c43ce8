"""What R asks later of the JSON inside a result."""

import json
from typing import Any

import numpy as np
import pandas as pd

from .. import _results
from .._base.errors import InputError
from .._results.grid import grid_terms, grid_variables
from .._results.loading import AnyResults
from . import columns, conversion
from .plain import Plain, doubles, record, sequence, strings
from .results import described, input_names


def describe(stored: str) -> Plain:
    return described(_restored(stored))


def predict(
    stored: str,
    newdata: columns.Sent,
    scale: str,
    interval: str,
    level: float,
    se: bool,
    offset: list[float] | None,
) -> Plain:
    result: Any = _restored(stored)
    rows = _new_rows(newdata, input_names(result))
    if interval == "none" and not se:
        return record(fit=doubles(result.predict(rows, which=scale, offset=offset)))
    predicted = result.get_prediction(rows, which=scale, offset=offset)
    low, high = predicted.conf_int(obs=interval == "prediction", alpha=1 - level).T
    return record(
        fit=doubles(predicted.predicted_mean),
        lwr=doubles(low),
        upr=doubles(high),
        se=doubles(predicted.se_mean),
    )


def grid(stored: str) -> Plain:
    """For emmeans, which cannot look at the data."""
    fit: Any = _restored(stored)
    terms = grid_terms(fit)
    variables = grid_variables(fit, list(dict.fromkeys(name for term in terms for name in term)))
    return record(
        terms=sequence(map(strings, terms)),
        variables=sequence(
            record(
                name=strings([each.name]),
                kind=each.kind,
                levels=strings(each.levels),
                mean=doubles(each.mean),
            )
            for each in variables
        ),
    )


def grid_rows(stored: str, newdata: columns.Sent) -> Plain:
    """The design at each point of a grid, and whether it is all that the prediction needs."""
    fit: Any = _restored(stored)
    context, estimates = fit._context, fit._inference.estimates
    rows = context.encoder.encode(columns.frame(newdata), estimates.columns)
    return record(
        cells=doubles(np.ravel(rows, order="F")),
        predicts=fit._covers_predictor and not context.absorbed,
        offset=context.schema.offset,
    )


def compare(stored: list[str], names: list[str], format: str, options: dict[str, Any]) -> Plain:
    fits: Any = dict(zip(names, map(_restored, stored), strict=True))
    table = _results.table(fits, **conversion.values(options))
    return strings(getattr(table, f"as_{format}")().split("\n"))


def save(stored: str, path: str) -> None:
    _restored(stored).save(path)


def load(path: str) -> Plain:
    return described(_results.load(path))


def _restored(stored: str) -> AnyResults:
    try:
        return _results.from_json(json.loads(stored))
    except json.JSONDecodeError:
        raise InputError("The stored result is damaged. Restore it from a copy.") from None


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
