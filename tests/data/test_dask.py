"""What only Dask storage has to get right."""

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from privlm._data import rows_from
from privlm._errors import InputError

rng = np.random.default_rng(0)
X = rng.normal(size=(400, 6)).round(2)
X[::7, 1], X[3, 2], X[5, 3] = np.nan, 1e308, np.inf
y = rng.normal(size=400)


def answers(rows):
    def weights(block):
        return np.nan_to_num(np.tanh(block * 10))

    piece = rows.split([250, 150], 3)[0]
    return [
        rows.total(lambda block: weights(block).sum(axis=0), [-1, 2, 5]),
        piece.screen(None, weights, [-1, 2]),
        piece.screen(0.6, weights, [-1, 2]),
        piece.clipped_cross(1.0, weights, [-1]),
    ]


def assert_as_in_memory(rows):
    for found, expected in zip(answers(rows), answers(rows_from(y, X)), strict=True):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


def test_threads_raise_no_warning():
    with dask.config.set(scheduler="threads"):
        assert_as_in_memory(rows_from(y, da.from_array(X, (70, 4))))


def test_rows_outlive_a_cluster_and_its_restart():
    rows = rows_from(da.from_array(y, 150), da.from_array(X, (100, 4)))
    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        assert_as_in_memory(rows)
        client.restart()
        assert_as_in_memory(rows)
    assert_as_in_memory(rows)


def test_a_dask_response_beside_an_array():
    assert_as_in_memory(rows_from(da.from_array(y, 150), X))


def test_passes_over_the_chunks():
    reads = []

    def counted(chunk):
        reads.append(1)
        return chunk

    source = da.from_array(X, (100, 6)).map_blocks(counted, meta=X[:0, :0])

    def passes(operation, *arguments):
        reads.clear()
        operation(*arguments)
        return len(reads) / 4

    rows = rows_from(y, source)
    assert passes(rows.split, [200, 200], 0) == 0
    assert passes(rows.total, np.nansum, [0, 1]) == 1
    assert passes(rows.total, np.nansum, [1, -1]) == 0
    assert passes(rows.screen, 0.6, np.tanh, [0, -1]) == 1
    assert passes(rows.clipped_cross, 0.6, np.tanh, [0, -1]) == 1
    assert passes(rows.screen, None, np.tanh, [-1]) <= 4
    assert passes(rows.screen, None, np.tanh, [-1]) == 1


@pytest.mark.parametrize("predictors", [X, da.from_array(X, 100)], ids=["numpy", "dask"])
def test_lengths_found_to_differ_are_refused(predictors):
    lazy = da.from_array(y, 100)
    shorter = lazy[da.arange(400, chunks=100) > 0]
    with pytest.raises(InputError, match="399 rows and X has 400"):
        rows_from(shorter, predictors)
    assert np.isnan(shorter.shape[0])


def test_arrays_from_one_data_frame():
    frame = dd.from_pandas(pd.DataFrame(X).add_prefix("x").assign(y=y), npartitions=3)
    assert_as_in_memory(rows_from(frame["y"].values, frame.drop(columns="y").values))
