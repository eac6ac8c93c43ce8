"""Reads of Dask storage, and clusters whose memory does and does not hold the data."""

import logging
import os
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
import privlm
from privlm._display.progress import reporting_to

from .harness import EPSILON, Row, Setting, gaussian

_WORKER_BYTES = 500_000_000
_COLUMNS = 2000
_CHUNK_ROWS = 1250
_CHUNKS_OF_100_MB = (25_000, 500), (6250, 2000), (2000, 6250)
_SIGNALS = 10
_ALLOWANCES = "_LOCAL_CACHE_BYTES", "_CLIENT_BYTES", "MAX_CACHED_CODES"


def counted_passes(setting: Setting) -> Iterator[Row]:
    """How often each chunk of X is read, with room to keep columns and codes, and with none."""
    import dask
    import dask.array as da
    from privlm._data import chunked

    def count(y: np.ndarray, X: np.ndarray, analyse: Callable[..., Any], **options: Any) -> int:
        reads = []

        def read(chunk: np.ndarray) -> np.ndarray:
            reads.append(1)
            return chunk

        lazy = da.from_array(X, (len(X) // 2, -1), name=False).map_blocks(read, meta=X[:0])
        with dask.config.set(scheduler="synchronous"):
            analyse(privlm.LinearModel(y, lazy, **options))
        return len(reads) // lazy.npartitions

    tall = gaussian(setting.size(500_000), 20, signals=3)
    wide = gaussian(setting.size(20_000), _COLUMNS)
    select = partial(privlm.LinearModel.select, epsilon=EPSILON, seed=0)
    fit = partial(privlm.LinearModel.fit, epsilon=EPSILON, seed=0)
    for name, (y, X), analyse, options in (
        ("`fit`, all terms", tall, partial(fit, terms="all"), {}),
        ("`fit`, one term", wide, partial(fit, terms=[0]), {}),
        ("`select`", wide, select, {}),
        ("`select`, `standardized=True`", wide, select, {"standardized": True}),
    ):
        kept = count(y, X, analyse, **options)
        with mock.patch.multiple(chunked, **dict.fromkeys(_ALLOWANCES, 0)):
            unkept = count(y, X, analyse, **options)
        if analyse is select:
            setting.aim(f"{name} on Dask: reads of X", kept, 10)
        yield {
            "analysis": name,
            "rows × columns": f"{len(X):,} × {X.shape[1]:,}",
            "reads of X": str(kept),
            "with nothing kept": str(unkept),
        }


def in_memory(setting: Setting) -> Iterator[Row]:
    """The same rows as one array, and persisted on a cluster."""
    setting = replace(setting, clock=time.perf_counter)  # Other processes do the work.
    for height, width in _CHUNKS_OF_100_MB:
        yield from _held_by_cluster(setting, height, width)


def _held_by_cluster(setting: Setting, height: int, width: int) -> Iterator[Row]:
    chunks, chunk = setting.size(20), partial(_chunk, height, width)
    y, X = np.empty(chunks * height), np.empty((chunks * height, width))
    for number in range(chunks):
        rows = slice(number * height, (number + 1) * height)
        X[rows] = chunk((number, 0))
        y[rows] = _response(X[rows], number)
    # Even an idle cluster slows this process, so the two sides cannot take turns.
    before = setting.seconds(_selecting(y, X), 5)
    with _cluster(memory_limit=5 * 10**9) as (client, _):  # One worker alone can hold X.
        lazy = _lazy(chunk, chunks, height, width).persist()
        seconds = setting.seconds(_selecting(y, lazy), 5)
        killed = _with_a_worker_killed(setting, client, y, lazy, _selecting(y, lazy)())
    alone = (before + setting.seconds(_selecting(y, X), 5)) / 2
    name = f"`select` on a cluster, {width:,} columns: times without Dask"
    ratio = setting.aim(name, seconds / alone, 5)
    yield _row("`select` on two workers", X, seconds, f"{ratio} times the {alone:.2f} without Dask")
    yield killed


def beyond_memory(setting: Setting) -> Iterator[Row]:
    """Two workers whose memory is a quarter of X, which is read from files in every pass."""
    import dask.dataframe as dd

    setting = replace(setting, clock=time.perf_counter)
    chunks = setting.size(4 * 2 * _WORKER_BYTES // (8 * _COLUMNS * _CHUNK_ROWS))
    with _cluster(memory_limit=_WORKER_BYTES) as (client, folder):
        y = np.concatenate([_write_chunk(folder, number) for number in range(chunks)])
        X = _lazy(partial(_read_chunk, folder), chunks, _CHUNK_ROWS, _COLUMNS)
        seconds, calm = setting.timed(_selecting(y, X))
        true = len({f"x{j}" for j in range(_SIGNALS)} & set(calm.selected))
        outcome = f"{true} of {_SIGNALS} signals, and {len(calm.selected) - true} others"
        yield _row("`select` on two workers of 500 MB", X, seconds, outcome)
        yield _with_a_worker_killed(setting, client, y, X, calm)

        y, table = gaussian(setting.size(2_000_000), 20, signals=3)
        frame = pd.DataFrame(table).add_prefix("x").assign(y=y).sort_values("y", ignore_index=True)
        for number, start in enumerate(range(0, len(frame), 100_000)):
            frame[start : start + 100_000].to_parquet(Path(folder, f"{number:03}.parquet"))

        def fit(data: Any) -> Any:
            return privlm.LinearModel.from_formula("y ~ .", data).fit(EPSILON, terms="all", seed=0)

        files = sorted(map(str, Path(folder).glob("*.parquet")))
        seconds, lazy = setting.timed(lambda: fit(dd.read_parquet(files)))
        gap = ((lazy.params - fit(frame).params) / lazy.bse).abs().max()
        outcome = f"within {gap:.0e} standard errors of the fit in memory"
        yield _row("`fit` from `read_parquet`, sorted by y", table, seconds, outcome)


@contextmanager
def _cluster(memory_limit: int) -> Iterator[tuple[Any, str]]:
    """A client of two workers on loopback, and a folder."""
    from distributed import Client, LocalCluster

    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            memory_limit=memory_limit,
            local_directory=folder,
            silence_logs=logging.CRITICAL,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        client.run(_process_id)
        yield client, folder


def _selecting(y: np.ndarray, X: Any) -> Callable[[], Any]:
    return lambda: privlm.LinearModel(y, X).select(EPSILON, seed=0)


def _with_a_worker_killed(setting: Setting, client: Any, y: np.ndarray, X: Any, calm: Any) -> Row:
    victim = min(client.run(_process_id).values())
    killed = threading.Event()

    def after_release(_: float, label: str) -> None:
        # By the first picks, the workers hold codes and are about to start another pass.
        if label == "screening" and not killed.is_set():
            killed.set()
            os.kill(victim, signal.SIGKILL)

    with reporting_to(after_release, after=0, every=0):
        seconds, disturbed = setting.timed(_selecting(y, X))
    if not killed.is_set():
        raise RuntimeError("The analysis ended before the worker was killed.")
    client.wait_for_workers(2)
    same = disturbed.candidates.equals(calm.candidates) and disturbed.selected == calm.selected
    setting.aim("answers changed by a killed worker", not same, 0)
    outcome = "the same answer, to the bit" if same else "**a different answer**"
    return _row("the same, with a worker killed midway", X, seconds, outcome)


def _process_id() -> int:
    """Calling this also makes a worker pay for its imports before the clock starts."""
    return os.getpid()


def _row(work: str, X: Any, seconds: float, outcome: str) -> Row:
    return {
        "work": work,
        "rows × columns": f"{len(X):,} × {X.shape[1]:,}",
        "X (GB)": f"{X.nbytes / 1e9:.1f}",
        "seconds": f"{seconds:.1f}",
        "outcome": outcome,
    }


def _lazy(read: Callable[..., np.ndarray], chunks: int, height: int, width: int) -> Any:
    import dask.array as da

    return da.map_blocks(read, chunks=((height,) * chunks, (width,)), meta=np.empty((0, 0)))


def _chunk(height: int, width: int, block_id: tuple[int, int]) -> np.ndarray:
    """The rows of all chunks are sorted by the last column."""
    rng = np.random.default_rng(block_id[0])
    X = rng.standard_normal((height, width))
    X[:, -1] = block_id[0] + np.sort(rng.random(height))
    return X


def _response(X: np.ndarray, number: int) -> np.ndarray:
    error = np.random.default_rng([number, 1]).standard_normal(len(X))
    return 0.1 * X[:, :_SIGNALS].sum(axis=1) + error


def _write_chunk(folder: str, number: int) -> np.ndarray:
    """Saves some rows of X, and returns their response."""
    X = _chunk(_CHUNK_ROWS, _COLUMNS, (number, 0))
    np.save(Path(folder, f"{number}.npy"), X)
    return _response(X, number)


def _read_chunk(folder: str, block_id: tuple[int, int]) -> np.ndarray:
    return np.load(Path(folder, f"{block_id[0]}.npy"))
