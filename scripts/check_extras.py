"""Fit one table through every optional container, and use a ledger, a saved file and a plot."""

import tempfile
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import privlm
import pyarrow as pa
from privlm._data import kernels
from threadpoolctl import threadpool_info

rng = np.random.default_rng(0)
n = 6000
data = pd.DataFrame(
    {
        "x": np.where(rng.random(n) < 0.02, np.nan, rng.normal(size=n)),
        "region": rng.choice(["north", "south", "west"], n),
        "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(365, size=n), unit="D"),
    }
)
data["y"] = data["x"] + (data["region"] == "south") + rng.normal(size=n)


def model(table: object) -> privlm.LinearModel:
    return privlm.LinearModel.from_formula("y ~ x + region + day", table)


expected = model(data).fit(4, seed=0)
assert abs(expected.params["x"] - 1) < 0.1
for table in (pa.Table.from_pandas(data), pl.from_pandas(data), dd.from_pandas(data, 3)):
    np.testing.assert_allclose(model(table).fit(4, seed=0).params, expected.params, rtol=1e-6)

with tempfile.TemporaryDirectory() as folder:
    budget = privlm.Budget(4, 1e-6, Path(folder, "ledger"))
    assert "x" in model(data).select(4, budget=budget).selected
    assert budget.remaining_epsilon == 0
    expected.save(Path(folder, "fit.json"))
    again = privlm.load(Path(folder, "fit.json"))
np.testing.assert_array_equal(again.predict(data.head()), expected.predict(data.head()))
expected.plot()
assert any(library["user_api"] == "blas" for library in threadpool_info())
# Large screens fall back to NumPy in silence, so only this shows that they compile.
assert kernels.exact_cross(np.ones((99, 2), np.int8, order="F"), np.ones((99, 1))).sum() == 198
print("pandas, Arrow, polars and Dask agree.")
