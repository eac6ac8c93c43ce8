"""Families, units, weights, subsets and offsets, from the user's call to statsmodels' answer."""

import re

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import privlm
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from models.examples import assert_like, panel
from privlm import GLM, InputError, LinearModel
from scipy import sparse

DATA = panel()
CLUSTERED = {"cov_type": "cluster", "cov_kwds": {"groups": DATA.id}}
BINOMIAL, POISSON = sm.families.Binomial(), sm.families.Poisson()


def linear(formula, data=DATA, **options):
    return LinearModel.from_formula(formula, data, **options)


def test_units_weights_and_a_subset_together():
    kept = DATA[DATA.z > -1]
    exact = smf.wls("y ~ x + wave", kept, weights=kept.w).fit(
        cov_type="cluster", cov_kwds={"groups": kept.id}
    )
    fit = linear("y ~ x + wave", unit="id", weights="w", subset="z > -1").fit(1000, seed=0)
    assert_like(fit, exact)
    assert fit.nobs == 1500


@pytest.mark.parametrize("formula", ["y ~ x + z | id + wave", "y ~ x + z + C(id) | wave"])
def test_an_absorbed_unit_gives_the_within_estimator(formula):
    columns = pd.get_dummies(DATA[["y", "x", "z", "wave"]], drop_first=True, dtype=float)
    within = columns - columns.groupby(DATA.id).transform("mean")
    fit = linear(formula, unit="id").fit(1000, seed=0)
    assert list(fit.params.index) == ["x", "z"]
    assert_like(fit, sm.OLS(within.pop("y"), within).fit(**CLUSTERED))
    assert fit.predict(DATA[["x", "z"]]).mean() == pytest.approx(DATA.y.mean(), abs=0.05)


def test_a_poisson_model_with_an_offset(tmp_path):
    exact = smf.glm("visits ~ x + wave", DATA, family=POISSON, offset=np.log(DATA.years))
    formula = "visits ~ x + wave + offset(log(years))"
    fit = GLM.from_formula(formula, DATA, family=POISSON).fit(1000, seed=0)
    exact = exact.fit(cov_type="HC0")
    assert_like(fit, exact)
    fit.save(tmp_path / "fit.json")
    predicted = privlm.load(tmp_path / "fit.json").predict(DATA)
    assert predicted.to_numpy() == pytest.approx(exact.fittedvalues.to_numpy(), rel=0.03)


def test_a_binomial_response_may_be_logical_numeric_or_two_levels():
    levels = pd.Categorical(np.where(DATA.sick, "ill", "well"), ["well", "ill"])
    exact = smf.glm("s ~ x", DATA.assign(s=DATA.sick * 1), family=BINOMIAL).fit(**CLUSTERED)
    for response, event in ((DATA.sick, "True"), (DATA.sick * 1.0, "1"), (levels, "ill")):
        data = DATA.assign(s=response)
        for model in (
            GLM.from_formula("s ~ x", data, family="binomial", unit="id"),
            GLM(data.s, data[["x"]], family="binomial", unit=data.id),
        ):
            fit = model.fit(1000, seed=0)
            assert_like(fit, exact)
            assert fit._context.event == event


def test_every_storage_gives_the_same_fit():
    y, X = DATA.visits.to_numpy(), DATA[["x", "z"]].to_numpy()
    beside = {
        "unit": DATA.id,
        "weights": DATA.w,
        "subset": DATA.z > -1,
        "offset": np.log(DATA.years),
    }
    lazy = {name: da.from_array(each.to_numpy(), 2500) for name, each in beside.items()}
    formula, named = "visits ~ x + z + offset(log(years))", {"weights": "w", "subset": "z > -1"}
    models = [
        GLM(y, X, "poisson", **beside),
        GLM(y, sparse.csr_array(X), "poisson", **{k: list(v) for k, v in beside.items()}),
        GLM(da.from_array(y, 2000), da.from_array(X, 3000), "poisson", **lazy),
        GLM.from_formula(formula, DATA.astype({"id": str}), "poisson", unit="id", **named),
        GLM.from_formula(formula, dd.from_pandas(DATA, 3), "poisson", unit="id", **named),
    ]
    first, *others = (model.fit(4, seed=0).params.to_numpy() for model in models)
    for params in others:
        assert params == pytest.approx(first, rel=1e-6)


def test_the_dot_reaches_neither_the_unit_nor_the_weights():
    model = linear("y ~ .", DATA[["y", "x", "w", "id"]], unit="id", weights="w")
    assert list(model.fit(4, seed=0).params.index) == ["Intercept", "x"]


def test_nothing_shows_the_identifiers_or_the_number_of_rows(tmp_path):
    names = pd.Categorical("secret" + DATA.id.astype(str))
    model = linear("y ~ x + wave + id", DATA.assign(id=names), unit="id")
    fit = model.fit(4, seed=0)
    fit.save(tmp_path / "fit.json")
    shown = f"{model!r} {fit!r} {fit.summary()} {(tmp_path / 'fit.json').read_text()}"
    assert "secret" not in shown
    assert not re.search(rf"\b{len(DATA)}\b", shown.replace(",", ""))
    assert fit.params.equals(linear("y ~ x + wave | id", unit="id").fit(4, seed=0).params)


def test_a_level_is_named_by_its_units_not_its_rows():
    prolific = DATA[:5000].assign(id=DATA.id[0], wave="mine")
    fit = linear("y ~ x + wave", pd.concat([DATA, prolific]), unit="id").fit(20, seed=0)
    assert list(fit.params.index) == ["Intercept", "x", "wave[T.b]", "wave[T.c]", "wave[T.d]"]


def test_levels_outside_the_subset_are_not_found():
    fit = linear("y ~ wave", subset="wave != 'a'").fit(4, seed=0)
    assert list(fit.params.index) == ["Intercept", "wave[T.c]", "wave[T.d]"]


def test_a_budget_refuses_a_call_that_protects_another_unit():
    by_row, by_person = privlm.Budget(9, 1e-5), privlm.Budget(9, 1e-5, unit="id")
    for model, budget in ((linear("y ~ x", unit="id"), by_row), (linear("y ~ x"), by_person)):
        with pytest.raises(InputError, match="protects"):
            model.fit(4, budget=budget)
    LinearModel(DATA.y, DATA.x, unit=DATA.id).fit(4, budget=by_person)
    assert (len(by_row.table), len(by_person.table)) == (0, 1)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: linear("y ~ x", unit="di"), "unit names 'di'.*Did you mean 'id'"),
        (lambda: linear("y ~ x", weights="ww"), "weights names 'ww'"),
        (lambda: linear("y ~ x", weights="wave"), "weights.*wave"),
        (lambda: linear("y ~ x", subset="x"), "true or false"),
        (lambda: linear("y ~ x", subset=np.arange(len(DATA))), "Positions"),
        (lambda: linear("y ~ x", unit=DATA.id[::-1]), "indexes of unit"),
        (lambda: linear("y ~ x", unit=["id", "wave"]), "differ in length"),
        (lambda: linear("y ~ x", unit=3), "one value for each row"),
        (lambda: linear("y ~ x + id", unit="id"), "identifies the units"),
        (lambda: linear("y ~ x * C(id)", unit="id"), "identifies the units"),
        (lambda: linear("y ~ 1 | wave"), "nothing to estimate"),
        (lambda: linear("y ~ x + offset(wave)"), "offset.*wave"),
        (lambda: linear("y ~ x | wave").fit(1, terms=["Intercept"]), "has none"),
        (lambda: linear("y ~ x", DATA.assign(id=7), unit="id").fit(1), "at least 2 units"),
        (lambda: LinearModel(DATA.y, DATA.x, unit="id"), "needs a formula"),
        (lambda: LinearModel(DATA.y[1:].values, DATA.x, unit=DATA.id), r"^\D*differ in length\D*$"),
        (lambda: linear("y ~ x", unit="id").fit(1, method="paper"), "cannot take a unit"),
        (lambda: linear("y ~ x | wave").fit(1, method="paper"), "an absorbed factor"),
        (lambda: GLM(DATA.sick, DATA.x, "binomial").select(1, method="paper"), "binomial family"),
        (lambda: GLM(DATA.sick, DATA.x), "none was given"),
        (lambda: GLM(DATA.sick, DATA.x, "gamma"), '"poisson" .log link.*gamma'),
        (
            lambda: GLM(DATA.sick, DATA.x, sm.families.Binomial(sm.families.links.Probit())),
            "Probit",
        ),
        (lambda: GLM.from_formula("wave ~ x", DATA, "binomial"), "levels are private"),
        (lambda: GLM(DATA.wave.astype("category"), DATA.x, "binomial"), "4 levels"),
        (lambda: GLM.from_formula("sick ~ x | id", DATA, "binomial", unit="id"), "each unit"),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_too_few_units_get_the_warning_that_too_few_rows_get():
    with pytest.warns(privlm.PrivlmWarning, match="noise"):
        linear("y ~ x + z", DATA.assign(id=DATA.id % 42), unit="id").fit(1, seed=0)
