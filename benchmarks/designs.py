"""Simulated predictors, and the real tables that the benchmarks treat as populations."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from numpy.random import Generator


def toeplitz(rng: Generator, n: int, p: int, correlation: float) -> np.ndarray:
    """Gaussian rows with Σ_jk = correlation^|j − k|."""
    columns = rng.standard_normal((p, n))
    if correlation:
        columns[1:] *= math.sqrt(1 - correlation**2)
        for j in range(1, p):
            columns[j] += correlation * columns[j - 1]
    return columns.T


def toeplitz_precision(j: int, p: int, correlation: float) -> float:
    """Ω_jj of `toeplitz`."""
    return (1 + correlation**2 * (0 < j < p - 1)) / (1 - correlation**2)


def blocks(rng: Generator, n: int, p: int, correlation: float) -> np.ndarray:
    """Gaussian rows in independent, equicorrelated blocks of four."""
    columns = rng.standard_normal((p // 4, 4, n)) * math.sqrt(1 - correlation)
    columns += rng.standard_normal((p // 4, 1, n)) * math.sqrt(correlation)
    return columns.reshape(p, n).T


def blocks_precision(j: int, p: int, correlation: float) -> float:
    """Ω_jj of `blocks`."""
    return (1 + 2 * correlation) / ((1 - correlation) * (1 + 3 * correlation))


def fair(
    response: str = "rate_marriage",
    predictors: Sequence[str] = ("age", "yrs_married", "children", "religious", "educ"),
) -> tuple[pd.Series, pd.DataFrame]:
    """Ray Fair's 1978 survey of marriages, as shipped with statsmodels."""
    table = sm.datasets.fair.load_pandas().data
    return table[response], table[list(predictors)]


def randhie() -> tuple[pd.Series, pd.DataFrame]:
    """The RAND Health Insurance Experiment, as shipped with statsmodels."""
    table = sm.datasets.randhie.load_pandas().data
    return table["mdvis"], table.drop(columns="mdvis")


def parkinsons(path: Path) -> tuple[pd.Series, pd.DataFrame]:
    """Tsanas and Little's Parkinsons Telemonitoring data, comma- or tab-separated."""
    table = pd.read_csv(path, sep=None, engine="python", encoding="utf-8-sig")
    left_out = ["subject#", "motor_UPDRS", "total_UPDRS"]
    return table["total_UPDRS"], table.drop(columns=left_out, errors="ignore")
