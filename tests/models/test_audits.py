"""The replay audit on every new kind of model, and the sensitivity of the counts of levels."""

import math

import dask.dataframe as dd
import numpy as np
import pandas as pd
import privlm
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from models.examples import households, notes, panel, sites
from privlm._audit import check_neighbours
from privlm._audit.attacks import UNIT_ATTACKS
from privlm._audit.neighbours import Roles
from privlm._audit.units import unit_neighbours
from privlm._design import MOST_HELD, design_from_formula
from privlm._privacy.accounting import allowance_for
from privlm._privacy.gate import Gate
from privlm._queries import handles
from privlm._queries.levels import Levels, paired_share
from queries.watching import watched_gate

pytestmark = pytest.mark.filterwarnings("ignore::privlm.PrivlmWarning")
PANEL, SITES = panel(500), sites(150, n=1500, text=True)
WIDE = PANEL[["y", "x", "id"]].join(
    pd.DataFrame(np.random.default_rng(0).normal(size=(len(PANEL), 70))).add_prefix("v")
)


@pytest.mark.parametrize(
    ("formula", "data", "analysis", "options"),
    [
        ("y ~ x + wave", PANEL, "fit", {"unit": "id", "weights": "w", "subset": "z > -2"}),
        ("y ~ x + z | id + wave", PANEL, "fit", {"unit": "id"}),
        ("y ~ x + z | person", households(900), "fit", {"unit": "home", "weights": "w"}),
        ("y ~ .", WIDE, "select", {"unit": "id"}),
        ("y ~ . | id", WIDE, "estimate", {"unit": "id"}),
        ("sick ~ x | wave", PANEL, "fit", {"family": "binomial"}),
        ("visits ~ x + offset(log(years))", PANEL, "fit", {"family": "poisson", "unit": "id"}),
        ("y ~ x + g", SITES, "fit", {}),
        ("y ~ . | id", WIDE, "select", {}),
    ],
)
def test_the_audit_passes(formula, data, analysis, options):
    report = privlm.audit(formula, data, analysis, epsilon=8, pairs=13, **options)
    assert report, report
    assert "An error stopped" not in repr(report)
    assert report.table["move / sensitivity"].max() > 0.3


@pytest.mark.parametrize("change", ["replaced", "of another home", "moved to the front"])
def test_swapping_a_person_moves_only_that_home(change):
    data = households(900)
    data = data.sort_values("home", kind="stable", ignore_index=True)
    own, last = data.person == data.person[0], data.person[data.home == data.home.max()]
    # A level that appears early changes the codes of the levels in other homes.
    name = {"replaced": "new", "of another home": data.person[999]}.get(change, last.iloc[-1])
    other = data.assign(person=data.person.mask(own, name), y=data.y.mask(own, -1e3 * data.x))

    def analysis(frame):
        fit = privlm.LinearModel.from_formula("y ~ x + z | person", frame, unit="home").fit(8)
        assert "nested in home" in notes(fit)
        return fit

    comparison = check_neighbours(analysis, data, other)
    assert comparison.passed, comparison.violations
    assert comparison.error is None
    assert comparison.largest_move > 0.3


def test_values_given_by_row_change_with_their_rows():
    beside = {"unit": PANEL.id.to_numpy(), "weights": PANEL.w}
    report = privlm.audit(PANEL.y, PANEL[["x"]].to_numpy(), epsilon=8, pairs=4, **beside)
    assert repr(report).startswith(
        "Privacy audit passed on 4 pairs of data sets that differ in one unit"
    )
    assert "An error stopped" not in repr(report)


def test_protecting_rows_fails_an_audit_of_units():
    def by_row(data):
        return privlm.LinearModel.from_formula("y ~ x", data).fit(1)

    assert not privlm.audit(by_row, PANEL, unit="id", pairs=2)


def test_an_understated_group_fails_the_audit(monkeypatch):
    monkeypatch.setattr(Gate, "for_groups", lambda gate, *_: gate)
    monkeypatch.setattr(handles.Confidential, "__post_init__", lambda _: None)
    assert not privlm.audit("y ~ x | g", SITES, epsilon=8, pairs=3)


@pytest.mark.parametrize("attack", UNIT_ATTACKS, ids=lambda attack: attack.name)
def test_neighbours_differ_in_one_unit(attack):
    one, other = unit_neighbours(PANEL, attack, 0, Roles(lambda name, _: name == "y", unit="id"))
    (old,), (new,) = set(one.id) - set(other.id), set(other.id) - set(one.id)
    assert (other.id == new).sum() == attack.rows
    rest = (each[each.id != own].reset_index(drop=True) for each, own in ((one, old), (other, new)))
    pd.testing.assert_frame_equal(*rest)


def test_no_unit_moves_a_count_of_levels_by_more_than_its_sensitivity():
    def asked(own):
        data = pd.DataFrame({"g": [*"aaabbcd", *own], "id": [*range(7), *[9] * len(own)], "y": 0.0})
        gate, seen = watched_gate(allowance_for(9, 1e-6, True), 8, 8)
        design = design_from_formula("y ~ g", data, unit="id")
        paired_share(design, gate, "g", 0.01)
        levels = Levels(design, gate, "g")
        levels.common(0.01, 1e-8)
        levels.declared(list("abcd"), 0.01)
        levels.unnamed(["a"], 0.01)
        levels.mixed(["a"], 0.01)
        levels.repeats(0.01)
        levels.in_small_levels(3, 0.01)
        return seen

    many = [f"own {k}" for k in range(3 * MOST_HELD)]
    units = [["a"], ["b"] * 999, ["c"], list("abcd"), ["new"] * 999, many, [*many, "c"], [None]]
    answers = [asked(own) for own in units]
    for query in zip(*answers, strict=True):
        mechanism = query[0][0]
        farthest = max(mechanism.distance(one, other) for _, one in query for _, other in query)
        assert math.isclose(farthest, mechanism.sensitivity, rel_tol=1e-6)
        assert farthest <= mechanism.sensitivity


def test_units_in_files_that_a_null_retypes(tmp_path):
    """A row without an identifier turns its file's identifiers into floats, and changes nothing."""
    data = PANEL[["y", "x", "w", "id"]].assign(id=PANEL.id * 2**40 + 1)
    extra = data[:1].assign(id=pd.array([None], "Int64"))
    frames = []
    for side, added in enumerate(([], [extra])):
        paths = [tmp_path / f"{side}-{k}.parquet" for k in range(2)]
        for path, part in zip(paths, (data[:900], pd.concat([data[900:], *added])), strict=True):
            pq.write_table(
                pa.Table.from_pandas(part, preserve_index=False).replace_schema_metadata(), path
            )
        frames.append(dd.from_map(pd.read_parquet, paths))

    def analysis(frame):
        return privlm.LinearModel.from_formula("y ~ x", frame, unit="id", weights="w").fit(8)

    comparison = check_neighbours(analysis, *frames)
    assert comparison.passed, comparison.violations
    assert (comparison.error, comparison.largest_move) == (None, 0)
