"""The settings that the accuracy benchmark runs, and how many times."""

import math
import warnings
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import privlm
from numpy.random import Generator

from .. import designs
from ..rivals import lasso_data_splitting
from . import blocks, crowds, intervals, planning, real_columns, selection

CORRELATIONS = [
    *(("toeplitz", each) for each in (0.0, 0.2, 0.4, 0.6)),
    *(("blocks", each) for each in (0.05, 0.1, 0.15, 0.2)),
]
TWISTS: dict[str, dict[str, Any]] = {
    "Gaussian": {},
    **{f"{kind} columns": {"columns": kind} for kind in ("skewed", "binary", "genotype")},
    "units 1e-12 to 1e12, offsets to 1e9": {"units": True},
    **{f"{kind} errors": {"errors": kind} for kind in ("t3", "skewed", "heteroskedastic")},
    "rows sorted by y": {"sort": True},
    "2% of cells missing": {"missing": 0.02},
}
PARKINSONS_COLUMNS = {
    "Parkinson's": ["age", "sex", "test_time", "HNR", "DFA"],
    "Parkinson's, heavy tails": ["age", "test_time", "Jitter(%)", "RPDE", "DFA", "PPE"],
}


@dataclass(frozen=True)
class Case:
    section: str
    labels: dict[str, Any]
    runs: int
    experiment: Callable[[Generator, int], Any]
    summarise: Callable[[Any], dict[str, Any]] = intervals.summarise


def wide_cases() -> Iterator[Case]:
    def case(section: str, runs: int = 600, **setting: Any) -> Case:
        labels = {"design": setting["family"], "correlation": setting["correlation"]}
        labels |= {"ε": setting["epsilon"], "standardized": setting["standardized"]}
        if section == "Weak budgets":
            labels |= {"n": setting.get("n", 2000), "terms": setting.get("terms", 1)}
        return Case(section, labels, runs, partial(intervals.wide, **setting))

    for (epsilon, declared), (family, correlation) in product(
        [(4, True), (4, False), (1, True)], CORRELATIONS
    ):
        yield case(
            "Wide data",
            family=family,
            correlation=correlation,
            epsilon=epsilon,
            standardized=declared,
        )
    weak = [(0.25, 2000, 1), (4, 500, 1), (1, 500, 1), (4, 2000, 10), (1, 2000, 10)]
    for (epsilon, n, terms), correlation in product(weak, (0.2, 0.4, 0.6)):
        setting = {"epsilon": epsilon, "n": n, "terms": terms, "correlation": correlation}
        runs = 600 if terms == 1 else 120
        yield case("Weak budgets", runs, family="toeplitz", standardized=True, **setting)


def real_cases(parkinsons: Path | None) -> Iterator[Case]:
    tables = {"fair": designs.fair(), "randhie": designs.randhie()}
    tables["fair, affairs"] = designs.fair("affairs", ["age", "rate_marriage", "religious"])
    if parkinsons:
        y, X = designs.parkinsons(parkinsons)
        tables |= {name: (y, X[columns]) for name, columns in PARKINSONS_COLUMNS.items()}
        tables["Parkinson's, all columns"] = y, X
    for (name, (y, X)), epsilon in product(tables.items(), (4, 1)):
        experiment = partial(intervals.resampled, y=y, X=X, epsilon=epsilon)
        yield Case("Real tables", {"table": name, "ε": epsilon}, 500, experiment)


def awkward_cases() -> Iterator[Case]:
    section = "Beyond Gaussian designs"
    for name, twist in TWISTS.items():
        experiment = partial(intervals.awkward, epsilon=1, n=5000, p=8, **twist)
        yield Case(section, {"data": name, "n": 5000, "p": 8, "ε": 1}, 150, experiment)
    signals = {f"{count} signals": {"signals": count} for count in (10, 30)}
    for name, twist in (TWISTS | {"1 signal": {"signals": 1}} | signals).items():
        experiment = partial(intervals.awkward, epsilon=4, n=2000, p=500, **twist)
        yield Case(section, {"data": name, "n": 2000, "p": 500, "ε": 4}, 500, experiment)


def crowd_cases() -> Iterator[Case]:
    names = ("count", "on_term", "on_response", "n", "p")
    others = [(8, 0.35, 0.2), (35, 0.2, 0.12), (80, 0.11, 0.06)]
    settings = [(19, 0.3, 0.3, 2000, 500), *((*each, 3000, 400) for each in others)]
    settings.append((5, 0.6, 0.6, 500, 500))
    for setting, epsilon in product(settings, (1, 4)):
        labels = dict(zip(names, setting, strict=True))
        run = partial(crowds.even, epsilon=epsilon, **labels)
        yield Case(
            "Even crowds of confounders", labels | {"ε": epsilon}, 300, run, crowds.summarise
        )
    for kind, epsilon in product((*crowds.FITTED, *crowds.HELD_OUT), (1, 4)):
        run = partial(crowds.drawn, kind=kind, n=3000, epsilon=epsilon)
        labels = {"kind": kind, "ε": epsilon}
        yield Case("Drawn crowds of confounders", labels, 300, run, crowds.summarise)


def selection_cases(parkinsons: Path | None) -> Iterator[Case]:
    names = ("n", "p", "correlation", "signals", "standardized")
    large = [(10_000, 10_000, 0.2, signals) for signals in (30, 3, 0)]
    for setting, declared in product([*large, (5000, 800, 0.7, 15), (5000, 800, 0.9, 15)], (1, 0)):
        labels = dict(zip(names, (*setting, bool(declared)), strict=True))
        rival = lasso_data_splitting if labels["signals"] == 30 else None
        experiment = partial(selection.simulated, rival=rival, **labels)
        runs = 40 if rival else 100 if setting in large else 200
        yield Case("Selection", labels, runs, experiment, selection.summarise)
    for rule, correlation in product(("mirror", "mirror+"), (0.2, 0.7, 0.9)):
        labels = {"rule": rule, "correlation": correlation}
        setting = {"n": 5000, "p": 800, "signals": 15, "standardized": False}
        experiment = partial(selection.simulated, **setting, **labels)
        yield Case("Selection by the mirror rules", labels, 100, experiment, selection.summarise)
    labels = {"n": 20_000, "p": 1000, "correlation": 0.3, "signals": 10}
    experiment = partial(selection.logistic, **labels)
    yield Case("Logistic selection", labels, 50, experiment, selection.summarise)
    if parkinsons:
        y, X = designs.parkinsons(parkinsons)
        experiment = partial(selection.with_added_noise, y=y, X=X)
        yield Case("Parkinson's selection", {"ε": 4}, 100, experiment, selection.summarise)
    for epsilon in (4, 1):
        for correlation in (0.2, 0.5, 0.7, 0.9):
            labels = {"n": 5000, "p": 800, "correlation": correlation, "signals": 15}
            experiment = partial(intervals.after_selection, epsilon=epsilon, **labels)
            yield Case("Intervals after selection", {"ε": epsilon, **labels}, 120, experiment)


def real_column_cases() -> Iterator[Case]:
    for section, experiment, summarise in (
        ("Selection among real columns", real_columns.selections, selection.summarise),
        ("One term among real columns", real_columns.intervals, intervals.summarise),
    ):
        for (table, package), epsilon in product(real_columns.TABLES.items(), (1, 4)):
            run = partial(experiment, package=package, table=table, epsilon=epsilon)
            yield Case(section, {"table": table, "ε": epsilon}, 100, run, summarise)


def block_cases() -> Iterator[Case]:
    for section, runs, experiment, summarise in (
        ("Selection among correlated blocks", 100, blocks.selections, selection.summarise),
        ("Chosen terms among correlated blocks", 60, blocks.intervals, intervals.summarise),
    ):
        for design, epsilon in product(blocks.DESIGNS, (1, 4)):
            run = partial(experiment, design=design, epsilon=epsilon)
            yield Case(section, {"design": design, "ε": epsilon}, runs, run, summarise)


def planning_cases() -> Iterator[Case]:
    settings = [(8000, 2, 1, 2), (800, 2, 1, 2), (1500, 6, 1, 6), (4000, 15, 2, 15)]
    settings += [(600, 1, 1, 1), (2500, 12, 1.5, 12), (30_000, 60, 2, 60)]
    settings += [(50_000, 8, 0.2, 8), (10_000, 40, 1, 40), (3000, 500, 2, 1), (8000, 500, 1, 5)]
    settings += [(2000, 1000, 1.5, 1), (20_000, 500, 0.5, 2)]
    for n, p, epsilon, terms in settings:
        experiment = partial(planning.compare, n=n, p=p, epsilon=epsilon, terms=terms)
        yield Case("Planning", {"n": n, "p": p, "ε": epsilon, "terms": terms}, 40, experiment, dict)


def measure(case: Case, fraction: float) -> dict[str, Any]:
    """Each case has its own random stream, whatever else is run."""
    rng = np.random.default_rng(zlib.crc32(repr((case.section, case.labels)).encode()))
    with warnings.catch_warnings(action="ignore", category=privlm.PrivlmWarning):
        found = case.summarise(case.experiment(rng, max(math.ceil(case.runs * fraction), 3)))
    return case.labels | {name: _cell(value) for name, value in found.items()}


def _cell(value: Any) -> str:
    if isinstance(value, int):
        return str(value)
    return "∞" if value == math.inf else f"{value:.3f}" if value < 1 else f"{value:.3g}"


def all_cases(parkinsons: Path | None) -> list[Case]:
    return [
        *wide_cases(),
        *real_cases(parkinsons),
        *awkward_cases(),
        *crowd_cases(),
        *selection_cases(parkinsons),
        *real_column_cases(),
        *block_cases(),
        *planning_cases(),
    ]
