"""Time and memory on one machine."""

import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import privlm
import statsmodels.api as sm
from scipy import sparse

from .harness import (
    EPSILON,
    Row,
    Setting,
    extra_bytes,
    gaussian,
    one_pass,
    response,
    seconds,
    selecting,
)


def against_targets(setting: Setting) -> Iterator[Row]:
    for section in _wide, _terms, _tall, _formula, _scaling, _sparse:
        for work, measured, most, unit, detail in section(setting):
            yield {
                "work": work,
                "target": f"≤ {most:g} {unit}",
                "measured": f"{measured:.3g}",
                "met": "yes" if measured <= most else "**no**",
                "from": detail,
            }


Figure = tuple[str, float, float, str, str]


def _wide(setting: Setting) -> Iterator[Figure]:
    size = setting.size(10_000)
    y, X = gaussian(size, size)
    for order, name in ("C", "C"), ("F", "Fortran"):
        X = np.asarray(X, order=order)
        checksum = zlib.crc32(X.ravel("K"))
        for standardized, most in (True, 15), (False, 30):
            declared = "`standardized=True`" if standardized else "nothing declared"
            work = selecting(y, X, standardized)
            unit, time = one_pass(y, X), seconds(work, setting.repeats(9))
            label = f"`select`, n = p = {size:,}, {name} order, {declared}"
            yield label, time / unit, most, "passes", f"{time:.3f} s; a pass takes {unit:.4f} s"
            peak = extra_bytes(work)
            if zlib.crc32(X.ravel("K")) != checksum:
                raise RuntimeError("select changed X.")
            yield "its extra memory", peak / X.nbytes, 0.35, "of X", f"{peak / 1e6:.0f} MB"


def _terms(setting: Setting) -> Iterator[Figure]:
    y, X = gaussian(2000, 2000, signals=3)

    def time(count: int) -> float:
        terms = list(range(count))
        return seconds(
            lambda: privlm.LinearModel(y, X).fit(EPSILON, terms=terms), setting.repeats(9)
        )

    one, ten = time(1), time(10)
    label = "ten terms in one `fit`, n = p = 2,000"
    yield label, ten / one, 3, "times one term", f"{ten:.3f} s and {one:.3f} s"


def _tall(setting: Setting) -> Iterator[Figure]:
    n, repeats = setting.size(1_000_000), setting.repeats(3)
    y, X = gaussian(n, 20, signals=3)
    ols = seconds(lambda: sm.OLS(y, sm.add_constant(X)).fit(cov_type="HC1").bse, repeats)
    ours = seconds(lambda: privlm.LinearModel(y, X).fit(EPSILON, terms="all"), repeats)
    label = f"all terms, n = {n:,}, p = 20, nothing declared"
    yield label, ours / ols, 3, "times OLS with HC1", f"{ours:.2f} s and {ols:.2f} s"


def _formula(setting: Setting) -> Iterator[Figure]:
    size, repeats = setting.size(10_000), setting.repeats(5)
    y, X = gaussian(size, size)
    X = np.asfortranarray(X)  # as pandas keeps it
    columns = {f"x{j}": X[:, j] for j in range(size)}
    frames = {
        "in one block": pd.DataFrame(X, columns=list(columns), copy=False),
        "in a block each, as from `read_csv`": pd.DataFrame(
            {name: column.copy() for name, column in columns.items()}, copy=False
        ),
    }
    array = seconds(selecting(y, X), repeats)
    for layout, frame in frames.items():
        data = pd.concat([pd.Series(y, name="y"), frame], axis=1)
        time = seconds(
            lambda data=data: privlm.LinearModel.from_formula("y ~ .", data).select(EPSILON),
            repeats,
        )
        label = f"`y ~ .` and `select`, {size:,} columns {layout}"
        yield label, time - array, 1, "s more than an array", f"{time:.2f} s and {array:.2f} s"


def _scaling(setting: Setting) -> Iterator[Figure]:
    def cost(n: int, p: int) -> tuple[float, int]:
        work = selecting(*gaussian(n, p))
        return seconds(work, setting.repeats(5)), extra_bytes(work)

    n, p = setting.size(5000), setting.size(2000)
    base_time, base_peak = cost(n, p)
    for axis, shape in ("rows", (10 * n, p)), ("columns", (n, 10 * p)):
        time, peak = cost(*shape)
        label = f"`select` on ten times the {axis} of n = {n:,}, p = {p:,}"
        yield label, time / base_time, 12, "times the time", f"{time:.2f} s and {base_time:.2f} s"
        detail = f"{peak / 1e6:.0f} MB and {base_peak / 1e6:.0f} MB"
        yield "its extra memory", peak / base_peak, 12, "times", detail


def _sparse(setting: Setting) -> Iterator[Figure]:
    size, rng = setting.size(100_000), np.random.default_rng(0)
    X = sparse.random_array(
        (size, size), density=0.001, format="csr", rng=rng, data_sampler=rng.standard_normal
    )
    work = selecting(response(X, rng), X)
    time, held = seconds(work, setting.repeats(3)), X.data.nbytes + X.indices.nbytes
    label = f"`select`, sparse, n = p = {size:,}, 0.1% filled"
    detail = f"X takes {held / 1e6:.0f} MB; {time:.1f} s"
    yield label, (held + extra_bytes(work)) / 1e9, 2, "GB with X", detail


def storages(setting: Setting) -> Iterator[Row]:
    size, rng = setting.size(10_000), np.random.default_rng(0)

    def row(name: str, y: np.ndarray, X: Any) -> Row:
        work = selecting(y, X)
        return {
            f"`select`, n = p = {size:,}, nothing declared": name,
            "X (MB)": f"{X.nbytes / 1e6:.0f}",
            "seconds": f"{seconds(work, setting.repeats(3)):.2f}",
            "extra memory (MB)": f"{extra_bytes(work) / 1e6:.0f}",
        }

    y, X = gaussian(size, size)
    yield row("float64", y, X)
    yield row("float32", y, X.astype(np.float32))
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "X.npy"), X)
        yield row("float64, memory-mapped", y, np.load(Path(folder, "X.npy"), mmap_mode="r"))
    genotypes = (X > 0).astype(np.int8) + (X > 1.3)
    yield row("int8 genotypes", response(genotypes, rng), genotypes)
