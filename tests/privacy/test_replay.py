"""Record and replay over every public analysis, on neighbours made by design and by search."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import privlm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from privacy.examples import arrays, frame
from privlm._audit import check_neighbours
from scipy import sparse

METHODS = ["tight", "paper"]
# By name: the number of columns, the analysis and its options.
CALLS = {
    "all terms": (3, "fit", {"terms": "all"}),
    "automatic terms": (3, "fit", {}),
    "named terms": (3, "fit", {"terms": ["Intercept", 1]}),
    "named terms among many": (70, "fit", {"terms": ["x0", 7]}),
    "selected terms": (40, "fit", {"terms": "select"}),
    "DP-BIC": (4, "estimate", {}),
    "DP-BIC among many": (70, "estimate", {}),
    "given sparsity": (70, "estimate", {"sparsity": 3}),
    "bh": (40, "select", {"rule": "bh", "fdr": 0.2}),
    "mirror": (40, "select", {"rule": "mirror", "f": "product"}),
    "mirror+": (40, "select", {"rule": "mirror+", "f": "min", "fdr": 0.5}),
}
DECLARATIONS = [
    {},
    {"intercept": False},
    {"standardized": True},
    {"standardized": True, "intercept": False},
    {"bounds": (-4, 4)},
    {"bounds": (0, 100), "intercept": False},
    {"bounds": (-100, 0)},
    {"bounds": (5, 5)},
    {"bounds": {"x1": (-1, 1), "y": (-9, 9)}, "standardized": True},
]
STORAGES = {
    "float32": lambda X: X.astype(np.float32),
    "int8": lambda X: (X * 2).astype(np.int8),
    "fortran": np.asfortranarray,
    "masked": lambda X: np.ma.masked_greater(X, 2.5),
    "frame": pd.DataFrame,
    "csr": lambda X: sparse.csr_array(X * (X > 0.5)),
    "csc float32": lambda X: sparse.csc_matrix(X * (X > -0.5), dtype=np.float32),
}


def assert_passes(report):
    assert report.violations == []
    assert "An error stopped" not in repr(report), repr(report)
    assert (report.table["releases"] > 0).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("call", CALLS)
def test_every_analysis_withstands_every_kind_of_neighbour(call, method):
    p, analysis, options = CALLS[call]
    y, X = arrays(600, p)
    assert_passes(privlm.audit(y, X, analysis, epsilon=4, method=method, pairs=10, **options))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("declared", DECLARATIONS, ids=str)
def test_outliers_stay_within_the_sensitivity_whatever_is_declared(declared, method):
    for analysis, p in ("fit", 2), ("estimate", 70), ("select", 20):
        y, X = arrays(500, p)
        assert_passes(privlm.audit(y, X, analysis, epsilon=4, method=method, pairs=3, **declared))


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize(
    "options", [{}, {"standardized": True}, {"method": "paper"}], ids=lambda each: str(each)
)
def test_every_storage_in_memory(storage, options):
    y, X = arrays(500, 12)
    assert_passes(privlm.audit(y, STORAGES[storage](X), "select", epsilon=4, pairs=10, **options))


@pytest.mark.parametrize("analysis", ["select", "fit"])
def test_the_checks_after_a_search_among_tied_and_correlated_columns(analysis):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((1500, 240))
    X[:, 40:] = X[:, 40:] > rng.uniform(-1.5, 1.5, 200)
    X[:, 0] += 0.3 * X[:, 1:20].sum(axis=1)
    X[:, 21] = 0.75 * X[:, 20] + 0.66 * X[:, 21]
    y = (0.3 * X[:, 1:20].sum(axis=1) if analysis == "fit" else 0.3 * X[:, 20]) + rng.normal(
        size=1500
    )
    labels = []

    def run(data):
        model = privlm.LinearModel(*data)
        result = model.fit(3, terms=[0], seed=1) if analysis == "fit" else model.select(3, seed=1)
        labels.extend(release.label for release in result.privacy.releases)
        return result

    for row, response in (np.full(240, 1e9), -1e9), (1 - X[0], -y[0]), (np.full(240, np.nan), 9):
        neighbour = np.append(response, y[1:]), np.vstack([row, X[1:]])
        assert check_neighbours(run, (y, X), neighbour).violations == ()
    wanted = "screening agreement" if analysis == "fit" else "screening rivals"
    assert {wanted, "screening offset"} <= set(labels)


def test_a_memory_mapped_array(tmp_path):
    def analysis(data):
        np.save(tmp_path / "X.npy", data[1])
        return privlm.LinearModel(data[0], np.load(tmp_path / "X.npy", mmap_mode="r")).select(4)

    assert_passes(privlm.audit(analysis, arrays(500, 12), pairs=4))


@pytest.mark.parametrize("method", [{}, {"method": privlm.Paper(K=1, T=2)}], ids=METHODS)
def test_dask_arrays(method):
    y, X = arrays(500, 6)
    y, X = da.from_array(y, 300), da.from_array(X, (300, 6))
    assert_passes(privlm.audit(y, X, "select", epsilon=4, pairs=4, **method))


def test_a_dask_frame():
    data = dd.from_pandas(frame()[["y", "age", "region"]], npartitions=2)
    assert_passes(privlm.audit("y ~ .", data, epsilon=4, pairs=4))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("formula", "analysis", "options"),
    [
        ("y ~ .", "fit", {}),
        ("y ~ .", "select", {"levels": {"region": ["north", "south"]}}),
        ("y ~ age + region", "fit", {"terms": ["region"], "delta": 1e-4}),
        ("log(y) ~ exp(age / 40) + I(dose ** 9) + I(1 / visits) + sqrt(dose)", "fit", {}),
        ("y ~ 0 + age * region + C(visits)", "estimate", {}),
    ],
)
def test_formulas_that_overflow_and_columns_of_every_type(formula, analysis, options, method):
    report = privlm.audit(formula, frame(), analysis, epsilon=4, method=method, pairs=10, **options)
    assert_passes(report)


def test_the_papers_constants_cannot_weaken_privacy():
    for constants in [
        privlm.Paper(K=2, T=3, step=50, R=0.01, c_x=100, C=1e6),
        privlm.Paper(K=0, T=1, R=1e6, c_x=0.1, C=1e-3, c_B=0, correction=False),
        privlm.Paper(T=2, shares=(0.97, 0.01, 0.01, 0.01)),
    ]:
        for analysis in "fit", "select":
            y, X = arrays(400, 5)
            assert_passes(privlm.audit(y, X, analysis, epsilon=4, method=constants, pairs=4))


@pytest.mark.parametrize("method", METHODS)
def test_opendps_noise_passes_too(method):
    y, X = arrays(500, 3)
    other = X.copy()
    other[0] = 1e300

    def analysis(predictors):
        return privlm.LinearModel(y, predictors).select(4, method=method)

    comparison = check_neighbours(analysis, X, other, seed=None)
    assert (comparison.violations, comparison.error) == ((), None)
    assert comparison.largest_move > 0


cells = st.one_of(st.floats(), st.floats(-5, 5), st.sampled_from([0.0, 1.0, -1.0]))


@settings(max_examples=80, deadline=None, derandomize=True)
@given(
    rows=st.tuples(*[st.lists(cells, min_size=5, max_size=5)] * 2),
    call=st.sampled_from(list(CALLS)),
    method=st.sampled_from(METHODS),
    declared=st.sampled_from(DECLARATIONS),
    epsilon=st.sampled_from([0.01, 1, 10, 1e4]),
    tied=st.booleans(),
    seed=st.integers(0, 2**32),
)
def test_any_two_rows_are_hidden(rows, call, method, declared, epsilon, tied, seed):
    p, analysis, options = CALLS[call]
    if "Intercept" in options.get("terms", ()):
        declared = declared | {"intercept": True}
    table = np.column_stack(arrays(301, p, seed))
    table = table.round() if tied else table
    one, other = (np.vstack([np.resize(row, p + 1), table[1:]]) for row in rows)

    def run(data):
        model = privlm.LinearModel(data[:, 0], data[:, 1:], **declared)
        return getattr(model, analysis)(epsilon, method=method, **options)

    comparison = check_neighbours(run, one, other, seed)
    assert (comparison.violations, comparison.error) == ((), None)
