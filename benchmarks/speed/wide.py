"""Analyses that screen many columns, in each storage."""

import tempfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import privlm
from scipy import sparse

from .harness import EPSILON, Row, Setting, extra_bytes, gaussian, megabytes, response, selecting


def selections(setting: Setting) -> Iterator[Row]:
    size, rng = setting.size(10_000), np.random.default_rng(0)

    def row(name: str, work: Callable[[], Any], held: int, most: int = 0) -> Row:
        time, unit = setting.beside_a_pass(work, y, X) if most else (setting.seconds(work), 0)
        peak = extra_bytes(work)
        if most:
            setting.aim(f"`select`, {name}: passes", time / unit, most)
            setting.aim(f"`select`, {name}: extra memory over X", peak / held, 0.15)
        return {
            f"`select`, n = p = {size:,}": name,
            "X (MB)": megabytes(held),
            "seconds": f"{time:.2f}",
            "passes": f"{time / unit:.1f}" if unit else "",
            "extra MB": megabytes(peak),
        }

    y, X = gaussian(size, size)
    for order, name in ("C", "C order"), ("F", "Fortran order"):
        X = np.asarray(X, order=order)
        checksum = zlib.crc32(X.ravel("K"))
        yield row(name, selecting(y, X), X.nbytes, 20)
        yield row(f"{name}, `standardized=True`", selecting(y, X, True), X.nbytes, 15)
        if zlib.crc32(X.ravel("K")) != checksum:
            raise RuntimeError("select changed X.")
    for blocks, name in (False, "one block"), (True, "a block a column, as from `read_csv`"):
        yield row(f"`y ~ .` on a frame of {name}", _by_formula(y, X, blocks), X.nbytes)
    yield row("float32", selecting(y, X.astype(np.float32)), X.nbytes // 2)
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "X.npy"), X)
        yield row("memory-mapped", selecting(y, np.load(path, mmap_mode="r")), X.nbytes)
    X = (X > 0).astype(np.int8) + (X > 1.3)
    yield row("int8 genotypes", selecting(response(X, rng), X), X.nbytes)
    shape = 10 * size, 10 * size
    X = sparse.random_array(
        shape, density=0.001, format="csr", rng=rng, data_sampler=rng.standard_normal
    )
    name = f"sparse, but n = p = {10 * size:,}, 0.1% filled"
    yield row(name, selecting(response(X, rng), X), X.data.nbytes + X.indices.nbytes)


def _by_formula(y: np.ndarray, X: np.ndarray, blocks: bool) -> Callable[[], Any]:
    names = [f"x{j}" for j in range(X.shape[1])]
    if blocks:
        frame = pd.DataFrame(dict(zip(names, map(np.copy, X.T), strict=True)), copy=False)
    else:
        frame = pd.DataFrame(X, columns=names, copy=False)
    data = pd.concat([pd.Series(y, name="y"), frame], axis=1)
    return lambda: privlm.LinearModel.from_formula("y ~ .", data).select(EPSILON)


def named_terms(setting: Setting) -> Iterator[Row]:
    y, X = gaussian(2000, 2000, signals=3)
    for terms in [0], list(range(10)):
        time = setting.seconds(lambda t=terms: privlm.LinearModel(y, X).fit(EPSILON, terms=t), 9)
        yield {"terms in one `fit`, n = p = 2,000": str(len(terms)), "seconds": f"{time:.3f}"}
