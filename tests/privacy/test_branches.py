"""The replay audit on data that lead the solver down its rarer branches, for each kind of unit."""

import ast
import traceback
from decimal import Decimal
from pathlib import Path

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import privlm
import pytest
from privlm import _queries
from privlm._api import levels
from privlm._audit import check_neighbours, tape
from privlm._audit.attacks import UNIT_ATTACKS
from privlm._audit.files import FILE_ATTACKS, file_neighbours
from privlm._audit.neighbours import Roles
from privlm._audit.units import unit_neighbours
from privlm._data import compiled, kernels
from privlm._design.reading.dask_table import DaskTable
from privlm._methods import locate
from privlm._queries.confidential import Confidential
from privlm._tight import confounding, loss, search_tuning, steps, tuning
from privlm._tight.crowds import Crowds
from scipy import sparse

pytestmark = pytest.mark.filterwarnings("ignore::privlm.PrivlmWarning")


def study(n=3000):
    rng, person = np.random.default_rng(0), np.arange(n) // 2
    x, z, noise = rng.normal(size=(3, n))
    is_far = person % 20 == 0
    heavy = rng.normal(size=n) * rng.lognormal(0, 1.5, n // 2).repeat(2)
    return pd.DataFrame(
        {
            "id": person,
            "clinic": pd.Categorical(rng.integers(400, size=n)),
            "x": x,
            "z": z,
            "y": x + noise,
            "far": np.where(is_far, 1e4 + x, x),
            "tail": np.where(person % 12 == 0, 10 * 6 ** (person % 7 / 6), x),
            "costly": x + noise + 1e5 * (person % 150 == 0) * rng.uniform(1, 2, n),
            "heavy": heavy,
            "curved": np.tanh(heavy) + noise / 10,
            "uneven": x + noise * np.abs(x) ** 2,
            "sick": rng.random(n) < 1 / (1 + np.exp(-x)),
            "visits": rng.poisson(np.exp(x / 2)),
            "w": rng.lognormal(0, 0.5, n),
            "site": pd.Categorical(person % 300),
            "town": [f"t{k}" for k in rng.zipf(1.5, n // 2).repeat(2)],
            "name": [f"n{k}" for k in np.arange(n)],
            "arm": pd.Categorical.from_codes(1 + person % 2, ["unused", "a", "b"]),
            "rare": np.where(person % 40 == 0, rng.lognormal(8, 0.3, n), 0.0),
            "price": [Decimal(f"{each:.2f}") for each in z],
        }
    )


STUDY = study()
KINDS = {"rows": {}, "weighted units": {"unit": "id", "weights": "w"}}
# By name: a formula, options, and the functions that must ask for a release on both neighbours.
BRANCHES = {
    "far predictor": ("y ~ far + z", {}, {"row_bands"}),
    "long tail": ("y ~ tail + z", {"epsilon": 8}, {"row_bands"}),
    "far response": ("costly ~ x", {"epsilon": 16}, {"score_bands"}),
    "full weight": ("curved ~ heavy + z", {}, {"lost_to_weights", "full_weight_step"}),
    "group in doubt": ("y ~ heavy + z", {}, {"score_bands"}),
    "evened scores": ("uneven ~ x + z + heavy", {"epsilon": 30}, {"evened"}),
    "binomial": ("sick ~ far", {"family": "binomial"}, {"row_bands", "margin_sums"}),
    "poisson": ("visits ~ x + offset(z / 9)", {"family": "poisson"}, {"rescale", "margin_sums"}),
    "thinned levels": ("sick ~ x | site", {"family": "binomial"}, {"commonest", "mean_effect"}),
    "rare levels": ("y ~ x + town", {"subset": "z > -1"}, {"common", "mixed"}),
    "lone levels": ("y ~ x + name", {}, {"repeats"}),
    "empty baseline": ("y ~ x + arm", {}, {"baseline_count", "_stand_in"}),
    "flat response": ("rare ~ x", {"epsilon": 2}, {"untied_rows"}),
    "decimals": ("y ~ price + ns(x, knots=[0], lower_bound=-2, upper_bound=2)", {}, {"common"}),
}


@pytest.fixture
def replayed(monkeypatch):
    """The names of all functions that were under way as a release was replayed.

    Each is also listed after its caller, as "caller/function".
    """
    names, answer = set(), tape.Replayer.answer

    def watched(*arguments):
        stack = [frame.f_code.co_name for frame, _ in traceback.walk_stack(None)]
        names.update(stack, map("{}/{}".format, stack[1:], stack))
        return answer(*arguments)

    monkeypatch.setattr(tape.Replayer, "answer", watched)
    return names


@pytest.fixture(autouse=True)
def _every_fit_has_outlying_units(monkeypatch):
    """Only the reading of a released count changes, so privacy must hold all the same."""
    monkeypatch.setattr(loss, "least_group", lambda _: -1e9)


def audited(formula, data=STUDY, **options):
    columns = [name for name in data if name in f"{formula} {options.values()}"]
    report = privlm.audit(formula, data[columns], **{"epsilon": 4, "pairs": 4} | options)
    assert report.violations == []
    assert "An error stopped" not in repr(report), repr(report)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("branch", BRANCHES)
def test_a_rare_branch_is_replayed(branch, kind, replayed):
    formula, options, functions = BRANCHES[branch]
    audited(formula, **options, **KINDS[kind])
    assert functions <= replayed


@pytest.mark.parametrize("branch", ["far predictor", "far response", "full weight"])
def test_a_rare_branch_is_replayed_on_differences(branch, replayed):
    formula, options, functions = BRANCHES[branch]
    audited(f"{formula} | clinic", **options | {"epsilon": 12, "pairs": 3})
    assert functions | {"_mean_residual"} <= replayed


@pytest.mark.parametrize("replacement", [0.0, -1.7e308, np.nan])
def test_the_looks_past_a_far_group_in_two_clusters(replacement, replayed):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(8000, 2))
    y = X[:, 0] + rng.normal(size=8000)
    y[:150] += np.repeat([300, 1e9], [100, 50])
    other = np.where(np.arange(8000) == 149, replacement, y)
    for seed in range(3):
        comparison = check_neighbours(lambda y: privlm.LinearModel(y, X).fit(1), y, other, seed)
        assert (comparison.violations, comparison.error) == ((), None)
    assert {"_top_measured/overshoot", "_looked_beyond/score_bands"} <= replayed


@pytest.mark.parametrize(
    ("formula", "options", "function"),
    [("y ~ x | town", {}, "in_small_levels"), ("y ~ x | name", {"unit": "id"}, "paired_share")],
)
def test_the_counts_that_choose_how_to_absorb(formula, options, function, replayed):
    audited(formula, **options)
    assert function in replayed


@pytest.mark.parametrize(("factor", "is_named"), [("name", False), ("town", True)])
def test_levels_counted_before_any_is_named(factor, is_named, replayed, monkeypatch):
    monkeypatch.setattr(levels, "_TALL", 0)
    audited(f"y ~ x | {factor}", STUDY.astype({factor: "string"}))
    assert "_if_countless" in replayed
    assert ("common" in replayed) == is_named


@pytest.mark.parametrize(
    ("formula", "options", "column"),
    [
        ("y ~ x + town", {"unit": "id"}, "town"),
        ("y ~ x | town", {}, "town"),
        ("y ~ x | clinic", {}, "clinic"),
        ("y ~ x | clinic", {"unit": "id"}, "clinic"),
        ("y ~ x + arm | id", {"unit": "id", "weights": "w"}, "w"),
    ],
)
def test_no_error_tells_one_usable_row_from_none(formula, options, column):
    def analysis(data):
        return privlm.LinearModel.from_formula(formula, data, **options).fit(20)

    data = STUDY[:600]
    none, one = (data.assign(**{column: data[column].where(data.index < k)}) for k in (0, 1))
    comparison = check_neighbours(analysis, none, one)
    assert (comparison.violations, comparison.error) == ((), None)


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array, sparse.csc_array, da.from_array])
def test_a_search_among_units_whose_rows_lie_in_no_order(storage, replayed):
    rng = np.random.default_rng(0)
    X, units = (
        rng.normal(size=(1500, 70)) * (rng.random((1500, 70)) < 0.7),
        rng.integers(700, size=1500),
    )
    y = X[:, 0] + rng.normal(size=1500)
    report = privlm.audit(y, storage(X), "select", epsilon=8, pairs=2, unit=units)
    assert report.violations == []
    assert "pick" in replayed


@pytest.mark.parametrize(
    ("formula", "options"), [("y ~ x", {}), ("y ~ x", {"unit": "id"}), ("y ~ x | clinic", {})]
)
def test_columns_located_from_a_sample(formula, options, replayed, monkeypatch):
    for name, value in {"_TALL": 0, "_LEAST_SAMPLE": 1200, "_SAMPLE_SHARE": 0.9}.items():
        monkeypatch.setattr(locate, name, value)
    monkeypatch.setattr(locate, "_SAMPLE_MARGIN", 0)
    audited(formula, **options)
    assert "_left_by_sample" in replayed


@pytest.fixture
def samplers(monkeypatch):
    """The names of all functions that were under way as a rough fit took a sample."""
    for name, value in {"SAMPLE_PARTS": 2, "LEAST_SAMPLE": 0, "SAMPLE_EDGE": 9}.items():
        monkeypatch.setattr(tuning, name, value)
    monkeypatch.setattr(tuning, "LEAST_UNIT_SAMPLE", 0)
    names, sample = set(), Confidential.sample

    def watched(*arguments):
        names.update(frame.f_code.co_name for frame, _ in traceback.walk_stack(None))
        return sample(*arguments)

    monkeypatch.setattr(Confidential, "sample", watched)
    return names


@pytest.mark.parametrize("formula", ["y ~ x + z", "y ~ x + z | clinic", "sick ~ x"])
def test_a_rough_fit_on_a_sample(formula, samplers):
    audited(formula, epsilon=12, **({"family": "binomial"} if "sick" in formula else {}))
    assert "prepare" in samplers


@pytest.mark.parametrize(
    ("formula", "options"),
    [("y ~ x + z", {"weights": "w"}), ("y ~ x + z | id", {}), ("sick ~ x", {"family": "binomial"})],
)
def test_a_rough_fit_on_a_sample_of_units(formula, options, samplers):
    audited(formula, epsilon=12, unit="id", pairs=6, **options)
    assert "prepare" in samplers


def test_a_rough_fit_on_a_sample_of_dask_rows(samplers):
    with dask.config.set(scheduler="synchronous"):
        audited("y ~ x * z", dd.from_pandas(STUDY[["y", "x", "z"]], 2), epsilon=30, pairs=2)
    assert "prepare" in samplers


def test_scores_evened_on_a_sample(samplers, replayed):
    audited("uneven ~ x + z + heavy", epsilon=100)
    assert "_evened_if_cheap" in samplers
    assert "evened" in replayed


def test_a_closer_look_at_a_named_term_that_seems_constant(replayed):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(3000, 400))
    X[:, 0] = np.where(np.arange(3000) % 60 == 0, rng.lognormal(8, 0.3, 3000), 0)
    report = privlm.audit(X[:, 1] + rng.normal(size=3000), X, "fit", terms=[0], epsilon=4, pairs=2)
    assert report.violations == []
    assert "untied_rows" in replayed


@pytest.fixture
def crowded(monkeypatch):
    """y and X. Released values are read as alarming, so that every follow-up is asked."""
    monkeypatch.setattr(confounding, "_worth_measuring", lambda *_: 1.0)
    monkeypatch.setattr(search_tuning, "RIVAL_SLOPE", 0.0)
    rng = np.random.default_rng(0)
    X = rng.normal(size=(3000, 150))
    X[:, 1:60] += 2 * X[:, :1]
    X[:, 100] = 2.0 * (X[:, 100] > 1)
    return 2 * X[:, 0] + 2 * X[:, 100] + rng.normal(size=3000), X  # The second has no neighbours.


@pytest.mark.parametrize("unit", [None, np.arange(3000) // 2], ids=["rows", "units"])
@pytest.mark.parametrize(
    ("analysis", "options", "functions"),
    [
        ("fit", {"terms": [0]}, {"strengths", "squares"}),
        ("select", {}, {"own_scores", "rival_scores", "pick_rival"}),
        ("fit", {"terms": "select"}, {"own_scores", "rival_scores"}),
    ],
)
def test_checks_for_what_a_search_left_out(analysis, options, functions, unit, replayed, crowded):
    report = privlm.audit(*crowded, analysis, epsilon=8, pairs=2, unit=unit, **options)
    assert report.violations == []
    assert functions <= replayed


@pytest.mark.parametrize(
    ("analysis", "options", "functions"),
    [
        ("fit", {"terms": ["x0"]}, {"strengths", "squares", "_read"}),
        ("select", {}, {"own_scores", "rival_scores"}),
    ],
)
def test_those_checks_on_differences(analysis, options, functions, replayed, crowded):
    data = pd.DataFrame(crowded[1]).add_prefix("x").assign(y=crowded[0], clinic=STUDY.clinic)
    report = privlm.audit("y ~ . | clinic", data, analysis, epsilon=20, pairs=2, **options)
    assert report.violations == []
    assert functions <= replayed


@pytest.mark.parametrize("unit", [None, np.arange(3000) // 2], ids=["rows", "units"])
@pytest.mark.parametrize(("choice", "function"), [(1, "strength"), (-1, "agreement")])
def test_each_kind_of_reading_for_a_crowd(choice, function, unit, replayed, crowded, monkeypatch):
    monkeypatch.setattr(Crowds, "most_telling", lambda _, readings, bias: readings[choice])
    report = privlm.audit(*crowded, "fit", epsilon=8, pairs=2, unit=unit, terms=[0])
    assert report.violations == []
    assert function in replayed


@pytest.mark.parametrize("unit", [None, np.arange(3000) // 2], ids=["rows", "units"])
def test_the_look_for_light_leverages(unit, replayed, crowded, monkeypatch):
    monkeypatch.setattr(tuning, "BEYOND_NARROW", 0.5)
    report = privlm.audit(*crowded, "fit", epsilon=8, pairs=2, unit=unit, terms=[0])
    assert report.violations == []
    assert "narrowed_if_light" in replayed


@pytest.mark.parametrize("standardized", [False, True])
def test_compiled_screens(standardized, replayed, crowded, monkeypatch):
    monkeypatch.setattr(compiled, "kernels", kernels)
    report = privlm.audit(*crowded, "select", epsilon=8, pairs=2, standardized=standardized)
    assert report.violations == []
    assert "pick" in replayed


def test_a_search_raises_nothing_whatever_numpy_is_told(replayed, crowded):
    with np.errstate(all="raise"):
        report = privlm.audit(*crowded, "select", epsilon=8, pairs=1)
    assert report.violations == []
    assert "An error stopped" not in repr(report), repr(report)
    assert "rival_scores" in replayed


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ x + z", {}),
        ("y ~ x + z", {"unit": "id", "weights": "w"}),
        ("y ~ x + z | id", {"unit": "id"}),
        ("y ~ x + z | clinic", {"epsilon": 30}),
        ("sick ~ x + z", {"family": "binomial"}),
        ("visits ~ x + z", {"family": "poisson", "unit": "id"}),
    ],
)
def test_the_steps_that_carry_a_gram_matrix(formula, options, monkeypatch):
    sizes, score_moments = [], steps.score_moments

    def watched(*arguments):
        moments = score_moments(*arguments)
        sizes.append(len(moments.gram.value))
        return moments

    monkeypatch.setattr(steps, "score_moments", watched)
    audited(formula, **{"epsilon": 12, "pairs": 3} | options)
    assert max(sizes) >= 2


def releasing_calls():
    """The file and line of each call in a query that reaches the gate, directly or by a helper."""
    calls = [
        (str(path), function.name, getattr(call.func, "attr", getattr(call.func, "id", "")), call)
        for path in Path(_queries.__file__).parent.glob("*.py")
        for function in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(function, ast.FunctionDef)
        for call in ast.walk(function)
        if isinstance(call, ast.Call)
    ]
    releasing = {"gaussian", "laplace", "laplace_picks", "picks", "frequent"}
    while more := {caller for _, caller, called, _ in calls if called in releasing} - releasing:
        releasing |= more
    return {(path, call.lineno) for path, _, called, call in calls if called in releasing}


def test_every_release_in_the_source_is_replayed(crowded, monkeypatch):
    """A new query fails here until some analysis below leads to it."""
    lines, answer = set(), tape.Replayer.answer

    def watched(*arguments):
        lines.update((frame.f_code.co_filename, at) for frame, at in traceback.walk_stack(None))
        return answer(*arguments)

    monkeypatch.setattr(tape.Replayer, "answer", watched)
    for formula, options, _ in BRANCHES.values():
        audited(formula, **options, pairs=1)
    audited("y ~ x | town", pairs=1)
    audited("y ~ x | name", unit="id", pairs=1)
    y, X = crowded
    for columns, analysis, options in [
        (150, "fit", {"terms": [0]}),
        (150, "select", {}),
        (3, "fit", {"method": privlm.Paper(K=1, T=2)}),
        (3, "select", {"method": privlm.Paper(K=1, T=2)}),
    ]:
        report = privlm.audit(y, X[:, :columns], analysis, epsilon=8, pairs=1, **options)
        assert report.violations == []
    wanted = releasing_calls()
    assert len(wanted) > 40
    assert wanted - lines == set()


@pytest.mark.parametrize("attack", FILE_ATTACKS, ids=lambda attack: attack.name)
def test_units_and_weights_in_files(attack, tmp_path):
    data = STUDY[["y", "x", "id", "visits"]].assign(id=STUDY.id % 700)
    pair = file_neighbours(dd.from_pandas(data, npartitions=2), attack, 0, tmp_path, "id")
    one, other = (DaskTable(each).n for each in pair)
    assert other == one + 2

    def analysis(frame):
        return privlm.LinearModel.from_formula("y ~ x", frame, unit="id", weights="visits").fit(8)

    comparison = check_neighbours(analysis, *pair)
    assert (comparison.violations, comparison.error) == ((), None)


@pytest.mark.parametrize("attack", UNIT_ATTACKS, ids=lambda attack: attack.name)
def test_a_fit_and_the_unit_budget_that_paid_for_it(attack):
    def analysis(data):
        budget = privlm.Budget(8, 1e-6, unit="id")
        model = privlm.LinearModel.from_formula("y ~ x + town", data, unit="id")
        fit = model.fit(4, budget=budget)
        shown = repr(model), repr(budget), str(fit.summary()), fit.privacy.table
        return fit, *shown, budget.table.select_dtypes(exclude="datetimetz")

    roles = Roles(lambda name, _: name == "y", unit="id")
    pair = unit_neighbours(STUDY[["y", "x", "town", "id"]], attack, 0, roles)
    comparison = check_neighbours(analysis, *pair)
    assert (comparison.violations, comparison.error) == ((), None)
    assert comparison.largest_move > 0.3
