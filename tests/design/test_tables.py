"""Tables as users hold them: polars, Arrow, dicts, and columns of objects from a database."""

import datetime
import warnings
from decimal import Decimal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import privlm
import pyarrow as pa
import pytest
from privlm import LinearModel
from privlm._audit import check_neighbours

pytestmark = pytest.mark.filterwarnings("error")
N = 3000
RNG = np.random.default_rng(0)
DATA = pd.DataFrame({"a": RNG.normal(size=N), "b": RNG.normal(size=N)})
DATA["y"] = DATA.a - 2 * DATA.b + RNG.normal(size=N)
CONTAINERS = {
    "polars": pl.from_pandas,
    "arrow": pa.Table.from_pandas,
    "batch": pa.RecordBatch.from_pandas,
    "dict of polars": lambda frame: pl.from_pandas(frame).to_dict(),
    "dict of arrow": lambda frame: {name: pa.array(frame[name]) for name in frame},
    "dask": lambda frame: dd.from_pandas(frame, npartitions=3),
}


def fitted(formula, data, epsilon=4, **options):
    return LinearModel.from_formula(formula, data, **options).fit(epsilon, terms="all", seed=0)


@pytest.fixture(scope="module")
def survey():
    """The 1996 American National Election Study, from statsmodels, with gaps and dates added."""
    from statsmodels.datasets import anes96

    real, rng = anes96.load_pandas().data, np.random.default_rng(1)
    table = pd.DataFrame(
        {
            "y": real.selfLR,
            "age": real.age.astype("Int64"),
            "dole": (real.vote == 1).astype("boolean"),
            "party": pd.cut(real.PID, [-1, 1, 4, 6], labels=["dem", "ind", "rep"]).astype("str"),
            "asked": pd.Timestamp("1996-09-03") + pd.to_timedelta(real.index % 63, "D"),
        }
    )
    return table.mask(rng.random(table.shape) < 0.02)


@pytest.mark.parametrize("container", CONTAINERS)
def test_every_container_gives_the_same_fit_and_predictions(container, survey):
    expected, fit = (fitted("y ~ .", each, 8) for each in (survey, CONTAINERS[container](survey)))
    assert {"age", "dole[T.True]", "party[T.rep]", "asked"} <= set(expected.params.index)
    assert np.isfinite(expected.bse).all()
    pd.testing.assert_series_equal(fit.params, expected.params, rtol=1e-7, atol=0)
    pd.testing.assert_series_equal(fit.bse, expected.bse, rtol=1e-7, atol=0)
    reordered = CONTAINERS[container](survey.iloc[:200, ::-1])
    np.testing.assert_array_equal(expected.predict(reordered), expected.predict(survey[:200]))


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas, pl.LazyFrame])
def test_predict_matches_columns_by_name(convert):
    for fit in (fitted("y ~ a + b", DATA), LinearModel(DATA.y, DATA[["a", "b"]]).fit(4, seed=0)):
        new = DATA[["b", "a"]][:5]
        np.testing.assert_array_equal(fit.predict(convert(new)), fit.predict(new))
        with pytest.raises(privlm.InputError, match="no column 'b'"):
            fit.predict(convert(new.rename(columns={"b": "c"})))


def test_polars_and_arrow_serve_as_y_and_x():
    expected = LinearModel(DATA.y, DATA[["a", "b"]]).fit(4, seed=0).params
    polars, arrow = pl.from_pandas(DATA), pa.table(DATA)
    for y, X in (polars["y"], polars.drop("y")), (arrow["y"], arrow.drop_columns("y")):
        pd.testing.assert_series_equal(LinearModel(y, X).fit(4, seed=0).params, expected)


def test_a_lazy_polars_frame_is_refused_with_its_cure():
    with pytest.raises(privlm.InputError, match=r"lazy polars.*collect"):
        LinearModel.from_formula("y ~ a", pl.LazyFrame(DATA))


def test_a_saved_index_is_not_a_predictor():
    table = pa.Table.from_pandas(DATA.set_axis(np.arange(N) ** 2))
    assert list(fitted("y ~ .", table).params.index) == ["Intercept", "a", "b"]


def test_only_levels_in_the_type_are_public():
    cells = ["rare", *["u", "v"] * (N // 2)][:N]
    declared = pl.Series(cells, dtype=pl.Enum(["v", "u", "rare"]))
    assert "g[T.rare]" in fitted("y ~ g", {"y": DATA.y, "g": declared}).params
    for copied in pl.Series(cells, dtype=pl.Categorical), pa.array(cells).dictionary_encode():
        assert list(fitted("y ~ g", {"y": DATA.y, "g": copied}).params.index[1:]) == ["g[T.v]"]


@pytest.mark.parametrize("wrap", [pd.Series, lambda array: array])
@pytest.mark.parametrize("dtype", [pd.StringDtype("pyarrow"), pd.ArrowDtype(pa.large_string())])
def test_text_that_is_not_utf8_raises_nothing_in_a_dict(wrap, dtype):
    def column(first):
        cells = pa.array([first, *[b"a", b"b"] * (N // 2)][:N], pa.large_binary())
        return wrap(pd.array(cells.view(pa.large_string()), dtype=dtype))

    comparison = check_neighbours(
        lambda g: fitted("y ~ g", {"y": DATA.y, "g": g}), column(b"a"), column(b"secret\xff")
    )
    assert comparison.passed
    assert comparison.error is None


OBJECTS = {
    "Decimal": lambda k: Decimal(k) / 100,
    "float": lambda k: k / 100,
    "date": lambda k: datetime.date(2020, 1, 1) + datetime.timedelta(k),
    "datetime": lambda k: datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC) + k * HOUR,
    "timedelta": lambda k: k * HOUR,
}
HOUR = datetime.timedelta(hours=1)
# What one step of k is worth in the units that the column is read in.
STEPS = {"Decimal": 0.01, "float": 0.01, "date": 1, "datetime": 3600, "timedelta": 3600}


def confounded(kind):
    rng = np.random.default_rng(2)
    k = rng.integers(-2000, 2000, N)
    control = pd.Series([None, "?", *map(OBJECTS[kind], k[2:].tolist())], dtype=object)
    x = k / 1000 + rng.normal(size=N)
    return pd.DataFrame({"y": 3 * k / 1000 + rng.normal(size=N), "x": x, "control": control})


@pytest.mark.parametrize(
    ("kind", "in_dask"), [*((kind, False) for kind in OBJECTS), ("Decimal", True), ("date", True)]
)
def test_a_control_of_objects_is_read_as_numbers(kind, in_dask):
    data = confounded(kind)
    fit = fitted("y ~ x + control", dd.from_pandas(data, 2) if in_dask else data)
    assert fit.params["x"] == pytest.approx(0, abs=0.1)
    assert fit.params["control"] * STEPS[kind] == pytest.approx(0.003, rel=0.05)
    assert "objects in control" in " ".join(str(fit.summary()).split())
    assert np.corrcoef(fit.predict(data[2:]), data.y[2:])[0, 1] > 0.9


@pytest.mark.parametrize("kind", OBJECTS)
def test_objects_can_be_converted_in_the_formula(kind):
    data = confounded(kind)
    bare, converted = (fitted(f"y ~ {term}", data, 1e4) for term in ("control", "float(control)"))
    np.testing.assert_allclose(converted.params.iloc[1], bare.params.iloc[1], rtol=0.01)


def test_objects_keep_their_levels_where_the_formula_or_most_cells_say_so():
    doses = pd.Series([Decimal("0.5"), Decimal("1.5")] * (N // 2), dtype=object)
    words = pd.Series((["u", "v"] * 3 + [0.5]) * N, dtype=object)[:N]
    data = DATA.assign(dose=doses, word=words, code=(DATA.a > 0).astype(int).astype(object))
    assert list(fitted("y ~ C(dose) + word + code", data).params.index[1:]) == [
        "C(dose)[T.1.5]",
        "word[T.v]",
        "word[T.(other)]",
        "code[T.1]",
    ]


@pytest.mark.parametrize("terms", [["f[T.b]"], ["f[T.b]", "f[T.c]"], ["fa:x", "f[T.b]", "fc"]])
def test_reading_objects_as_numbers_raises_nothing_when_it_recodes_a_factor(terms):
    data = confounded("Decimal").assign(f=pd.Categorical([*"abc"] * (N // 3)))
    data["y"] += 5 * data.f.cat.codes
    formula = "y ~ 0 + control + f" + " + f:x" * ("fa:x" in terms)
    model = LinearModel.from_formula(formula, data, bounds={"f[T.c]": (0, 1)})
    fit = model.fit(100, terms=terms, seed=0)
    assert fit.params[["f[a]", "f[b]", "f[c]"]].tolist() == pytest.approx([0, 5, 10], abs=0.2)
    assert "f[T.b] is no longer a column" in " ".join(str(fit.summary()).split())


def test_the_type_of_objects_is_decided_through_the_gate():
    """Exactly half of the cells are numbers, so the one that differs would tip an exact vote."""
    cells = [Decimal(k) for k in range(N // 2)] + ["u"] * (N // 2)
    pair = [DATA.assign(v=pd.Series([first, *cells[1:]], dtype=object)) for first in (1.5, "u")]
    pair[0].loc[N - 1, "v"] = pair[1].loc[N - 1, "v"] = Decimal(1)
    for seed in range(3):
        comparison = check_neighbours(lambda data: fitted("y ~ a + v", data), *pair, seed)
        assert comparison.passed
        assert comparison.moves["levels of v"] > 0


def test_the_summary_names_the_units_of_times_and_they_cannot_be_mixed():
    came = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(N), "h")
    data = DATA.assign(came=came, left=came + pd.to_timedelta(DATA.a.abs(), "D"))
    summary = " ".join(str(fitted("y ~ as.numeric(left - came)", data).summary()).split())
    assert "counted in seconds (came, left)" in summary
    with pytest.raises(privlm.InputError, match="mixes seconds with days"):
        LinearModel.from_formula("y ~ I(left - as.Date(came))", data)


@pytest.mark.parametrize("dtype", [float, pd.SparseDtype(float, 0)])
@pytest.mark.parametrize("y_is_array", [False, True])
def test_y_and_a_frame_are_both_snapshots(y_is_array, dtype):
    y = DATA.y.to_numpy(copy=True) if y_is_array else DATA.y.copy()
    X = DATA[["a", "b"]].astype(dtype)
    model = LinearModel(y, X)
    before = model.fit(4, seed=0).params
    with warnings.catch_warnings(action="ignore"):  # pandas is retiring `inplace`.
        y.sort() if y_is_array else y.sort_values(inplace=True)
        X.sort_values("b", inplace=True)
    pd.testing.assert_series_equal(model.fit(4, seed=0).params, before)
