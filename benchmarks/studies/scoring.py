"""Private fits of resampled populations, and the figures that sum them up."""

import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import privlm
from numpy.random import Generator

from .catalog import Study
from .population import HANDFUL, Population, population

_DELTA = 1e-6
_Z = 1.959964
_VAST = 10  # times the reference length
_CLEAR = 3.3  # standard errors
_POOR = 0.8  # coverage


def measure(job: tuple[str, Study], runs: int) -> list[dict[str, Any]]:
    group, study = job
    known = population(study)
    return [
        {"group": group, "study": study.name, "family": study.family, "ε": epsilon}
        | of_study(intervals(study, known, epsilon, runs))
        for epsilon in HANDFUL
    ]


def intervals(study: Study, known: Population, epsilon: float, runs: int) -> pd.DataFrame:
    """One line for each term of each run. A term that is not reported counts as infinite."""
    rng = np.random.default_rng(zlib.crc32(f"{study} {epsilon}".encode()))
    low, high = known.near_range(epsilon)
    lines = []
    for table in _resampled(study, known.table, rng, runs):
        fit = private_fit(study, table, epsilon, int(rng.integers(2**62)))
        estimate, error = (
            each.rename(lambda name: name.replace(" ", "")).reindex(known.truth.index)
            for each in (fit.params, fit.bse)
        )
        estimate, margin = estimate.fillna(0.0), _Z * error.fillna(np.inf)
        clear = known.truth.abs() > _CLEAR * known.error
        columns = {
            "covered": (estimate - known.truth).abs() <= margin,
            "near": (estimate + margin >= low) & (estimate - margin <= high),
            "length": margin / (_Z * known.error),
            "kept": (np.sign(known.truth) * estimate > margin).astype(float).where(clear),
            "z": (estimate - known.truth) / error,
        }
        lines.append(pd.DataFrame(columns).rename_axis("term").reset_index())
    return pd.concat(lines)


def private_fit(study: Study, table: pd.DataFrame, epsilon: float, seed: int) -> Any:
    options = {name: getattr(study, name) for name in ("unit", "weights") if getattr(study, name)}
    if study.family == "gaussian":
        model = privlm.LinearModel.from_formula(study.formula, table, **options)
    else:
        model = privlm.GLM.from_formula(study.formula, table, family=study.family, **options)
    with warnings.catch_warnings(action="ignore", category=privlm.PrivlmWarning):
        return model.fit(epsilon, _DELTA, seed=seed)


def of_study(lines: pd.DataFrame) -> dict[str, float]:
    by_term = lines.groupby("term")[["covered", "near"]].mean()
    return {
        "length": lines["length"].quantile(0.5, interpolation="higher"),
        "coverage": lines["covered"].mean(),
        "worst term": by_term["covered"].min(),
        "worst near": by_term["near"].min(),
        "vast": (lines["length"] > _VAST).mean(),
        "kept": lines["kept"].mean(),
    }


def of_group(studies: pd.DataFrame) -> dict[str, float]:
    """Each study counts once, however many terms it has."""
    return {
        "studies": len(studies),
        "length": studies["length"].median(),
        "coverage": studies["coverage"].mean(),
        "worst near": studies["worst near"].min(),
        "poor": int((studies["worst term"] < _POOR).sum()),
        "vast": studies["vast"].mean(),
        "kept": studies["kept"].mean(),
    }


def _resampled(
    study: Study, table: pd.DataFrame, rng: Generator, runs: int
) -> Iterator[pd.DataFrame]:
    members = list(table.groupby(study.unit).indices.values()) if study.unit else []
    for _ in range(runs):
        if not study.unit:
            yield table.iloc[rng.integers(len(table), size=len(table))].reset_index(drop=True)
            continue
        drawn = [members[at] for at in rng.integers(len(members), size=len(members))]
        sample = table.iloc[np.concatenate(drawn)].reset_index(drop=True)
        # A unit that is drawn twice is two units.
        sample[study.unit] = np.repeat(np.arange(len(drawn)), [len(rows) for rows in drawn])
        yield sample
