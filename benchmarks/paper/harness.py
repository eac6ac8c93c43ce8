"""Running experiments, and tabulating their runs with Monte Carlo errors."""

import math
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from tqdm import tqdm

from ..tables import markdown

# What one method gave in one run: text labels the line, and numbers are averaged over runs.
Line = dict[str, Any]


@dataclass(frozen=True)
class Setting:
    """`run(rng, runs)` yields the lines of each run in turn, so that runs can share a design."""

    labels: dict[str, str]
    runs: int
    run: Callable[[Generator, int], Iterator[list[Line]]]


@dataclass(frozen=True)
class Experiment:
    title: str
    settings: Sequence[Setting]
    published: Sequence[Line] = ()


def seed_from(rng: Generator) -> int:
    return int(rng.integers(2**62))


def report(experiment: Experiment, seed: int, runs: int | None = None) -> str:
    """A Markdown section. Each setting has its own random stream, whatever else is run."""
    rows, started = [], time.process_time()
    counts = [runs or setting.runs for setting in experiment.settings]
    with tqdm(total=sum(counts), desc=experiment.title.partition(":")[0], unit="run") as bar:
        for setting, count in zip(experiment.settings, counts, strict=True):
            stream = zlib.crc32(repr((experiment.title, setting.labels)).encode())
            lines = []
            for run in setting.run(np.random.default_rng([seed, stream]), count):
                lines += run
                bar.update()
            rows += [{**setting.labels, **row} for row in _summarise(lines)]
            rows += [row for row in experiment.published if setting.labels.items() <= row.items()]
    each = " or ".join(map(str, sorted(set(counts))))
    footer = f"Runs for each setting: {each}. CPU time: {time.process_time() - started:.0f} s."
    return f"### {experiment.title}\n\n{markdown(pd.DataFrame(rows))}\n\n{footer}\n"


def _summarise(lines: list[Line]) -> Iterator[Line]:
    table = pd.DataFrame(lines)
    labels = [name for name, value in lines[0].items() if isinstance(value, str)]
    for key, group in table.groupby(labels, sort=False):
        measures = group.drop(columns=labels).astype(float)
        cells = {name: _mean_and_error(values.dropna()) for name, values in measures.items()}
        yield {**dict(zip(labels, key, strict=True)), **cells}


def _mean_and_error(values: pd.Series) -> str:
    """An error is a standard error. Infinite values, from unbounded intervals, are counted."""
    finite = values[np.isfinite(values)]
    unbounded = f"∞ in {len(values) - len(finite)}" if len(finite) < len(values) else ""
    if finite.empty:
        return unbounded
    mean, error = finite.mean(), finite.sem() if len(finite) > 1 else 0.0
    if error > 1e-9 * abs(mean):
        digits = min(max(0, 1 - math.floor(math.log10(3 * error))), 4)
        cell = f"{mean:.{digits}f} ± {error:.{digits}f}"
    else:
        cell = f"{mean:.3g}"
    return f"{cell} ({unbounded})" if unbounded else cell
