"""Passes over Dask storage, and a cluster whose memory is a quarter of the data."""

import logging
import os
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
import privlm
from privlm._display.progress import reporting_to

from .harness import EPSILON, Row, Setting, gaussian, timed

_WORKER_BYTES = 500_000_000
_COLUMNS = 2000
_CHUNK_ROWS = 1250
_SIGNALS = 10


def counted_passes(setting: Setting) -> Iterator[Row]:
    """How often each chunk of X is read, with room to keep the model's columns and with none."""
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
        with mock.patch.object(chunked, "_LOCAL_CACHE_BYTES", 0):
            unkept = count(y, X, analyse, **options)
        terabytes = 8 * X.shape[1] * 1e9 / 1e12
        yield {
            "analysis": name,
            "rows × columns": f"{len(X):,} × {X.shape[1]:,}",
            "passes, columns kept": str(kept),
            "passes, none kept": str(unkept),
            "TB read at 10⁹ rows": f"{kept * terabytes:.3g} to {unkept * terabytes:.4g}",
        }


def on_a_cluster(setting: Setting) -> Iterator[Row]:
    import dask.array as da
    import dask.dataframe as dd
    from distributed import Client, LocalCluster

    chunks = setting.size(4 * 2 * _WORKER_BYTES // (8 * _COLUMNS * _CHUNK_ROWS))
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            memory_limit=_WORKER_BYTES,
            local_directory=folder,
            silence_logs=logging.CRITICAL,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        y = np.concatenate([_write_chunk(folder, number) for number in range(chunks)])
        X = da.map_blocks(
            partial(_read_chunk, folder),
            chunks=((_CHUNK_ROWS,) * chunks, (_COLUMNS,)),
            meta=np.empty((0, 0)),
        )
        shape = f"{len(X):,} × {_COLUMNS:,}"

        def select() -> Any:
            return privlm.LinearModel(y, X).select(EPSILON, seed=0)

        victim = min(client.run(_process_id).values())
        time, calm = timed(select)
        true = len({f"x{j}" for j in range(_SIGNALS)} & set(calm.selected))
        outcome = f"{true} of {_SIGNALS} signals, and {len(calm.selected) - true} others"
        yield _row("`select` on a Dask array", shape, X.nbytes, time, outcome)

        killer = threading.Timer(0.1, os.kill, (victim, signal.SIGKILL))

        def after_release(_: float, label: str) -> None:
            # By the first picks, the workers hold columns and are about to start another pass.
            if label == "screening" and killer.ident is None:
                killer.start()

        try:
            with reporting_to(after_release, after=0, every=0):
                time, disturbed = timed(select)
        finally:
            killer.cancel()
        client.wait_for_workers(2)
        if victim in client.run(os.getpid).values():
            raise RuntimeError("The analysis ended before the worker was killed.")
        same = disturbed.candidates.equals(calm.candidates) and disturbed.selected == calm.selected
        outcome = "the same answer, to the bit" if same else "**a different answer**"
        yield _row("the same, with a worker killed midway", shape, X.nbytes, time, outcome)

        y, table = gaussian(setting.size(2_000_000), 20, signals=3)
        frame = pd.DataFrame(table).add_prefix("x").assign(y=y).sort_values("y", ignore_index=True)
        for number, start in enumerate(range(0, len(frame), 100_000)):
            frame[start : start + 100_000].to_parquet(Path(folder, f"{number:03}.parquet"))

        def fit(data: Any) -> Any:
            return privlm.LinearModel.from_formula("y ~ .", data).fit(EPSILON, terms="all", seed=0)

        files = sorted(map(str, Path(folder).glob("*.parquet")))
        time, lazy = timed(lambda: fit(dd.read_parquet(files)))
        gap = ((lazy.params - fit(frame).params) / lazy.bse).abs().max()
        outcome = f"within {gap:.0e} standard errors of the fit in memory"
        shape = f"{len(frame):,} × 20"
        yield _row("`fit` from `read_parquet`, sorted by y", shape, table.nbytes, time, outcome)


def _process_id() -> int:
    """Calling this also makes a worker pay for its imports before the clock starts."""
    return os.getpid()


def _row(work: str, shape: str, size: int, time: float, outcome: str) -> Row:
    return {
        f"two workers of {_WORKER_BYTES // 10**6} MB": work,
        "rows × columns": shape,
        "X over their memory": f"{size / (2 * _WORKER_BYTES):.1f}",
        "seconds": f"{time:.0f}",
        "outcome": outcome,
    }


def _write_chunk(folder: str, number: int) -> np.ndarray:
    """Saves some rows of X, and returns their response. The rows are sorted by the last column."""
    rng = np.random.default_rng(number)
    X = rng.standard_normal((_CHUNK_ROWS, _COLUMNS))
    X[:, -1] = number + np.sort(rng.random(_CHUNK_ROWS))
    np.save(Path(folder, f"{number}.npy"), X)
    return 0.1 * X[:, :_SIGNALS].sum(axis=1) + rng.standard_normal(_CHUNK_ROWS)


def _read_chunk(folder: str, block_id: tuple[int, int]) -> np.ndarray:
    return np.load(Path(folder, f"{block_id[0]}.npy"))
