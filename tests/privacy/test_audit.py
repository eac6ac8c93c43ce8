"""`privlm.audit` as a user meets it, and the neighbours that it makes."""

import numpy as np
import pandas as pd
import privlm
import pytest
from privacy.examples import arrays, frame
from privlm._audit import check_neighbours
from privlm._audit.attacks import ATTACKS
from privlm._audit.difference import first_difference
from privlm._audit.neighbours import Roles, neighbours
from scipy import sparse

CONTAINERS = {
    "frame": frame(40),
    "float32": arrays(40)[1].astype(np.float32),
    "int8": (10 * arrays(40)[1]).astype(np.int8),
    "sparse": sparse.coo_matrix(arrays(40)[1].round()),
    "mapping": {"y": arrays(40)[0], "text": np.array(["a", "b"] * 20, dtype=object)},
}


def as_frame(data):
    return pd.DataFrame(data.toarray() if sparse.issparse(data) else data)


@pytest.mark.parametrize("kind", CONTAINERS)
@pytest.mark.parametrize("attack", ATTACKS, ids=lambda attack: attack.name)
def test_neighbours_differ_in_one_row_and_keep_their_types(kind, attack):
    data = CONTAINERS[kind]
    before = as_frame(data).copy()
    changed = []
    for seed in range(4):
        pair = neighbours(data, attack, seed, Roles(lambda name, position: position == 0))
        assert [type(each) for each in pair] == [type(data)] * 2
        one, other = map(as_frame, pair)
        assert list(one.dtypes) == list(other.dtypes) == list(before.dtypes)
        changed.append(len(one.compare(other)))
    assert max(changed) == 1
    pd.testing.assert_frame_equal(as_frame(data), before)


def test_a_report_reads_as_a_verdict():
    report = privlm.audit("y ~ age + region", frame(), epsilon=2, pairs=12)
    assert report
    assert repr(report).startswith("Privacy audit passed on 12 pairs")
    assert list(report.table.index) == [attack.name for attack in ATTACKS]
    assert report.table["pairs"].sum() == 12
    assert 0.99 < report.table["move / sensitivity"].max() <= 1
    assert 0.5 < report.table["cost / rho"].max() <= 1


def test_preprocessing_that_reads_other_rows_fails():
    def centred(data):
        return privlm.LinearModel(data["y"], data["age"] - data["age"].mean()).fit(1)

    report = privlm.audit(centred, frame(), pairs=3)
    assert not report
    assert "FAILED" in repr(report)
    assert report.violations[0] in repr(report)


def test_dropping_incomplete_rows_fails_and_a_row_by_row_change_passes():
    def fit(data):
        return privlm.LinearModel.from_formula("y ~ age", data).fit(1)

    assert not privlm.audit(lambda data: fit(data.dropna()), frame(), pairs=4)
    assert privlm.audit(lambda data: fit(data.assign(age=data["age"] / 10)), frame(), pairs=4)


def test_an_error_after_the_first_release_is_shown():
    def broken(data):
        privlm.LinearModel(*data).fit(1)
        raise KeyError("late")

    assert "An error stopped the analysis of 2 pairs" in repr(
        privlm.audit(broken, arrays(), pairs=2)
    )


def test_a_result_made_under_audit_is_marked_as_not_for_release():
    kept = []
    data = arrays()
    check_neighbours(lambda rows: kept.append(privlm.LinearModel(*rows).fit(1)), data, data)
    assert [result.privacy.seeded for result in kept] == [True, True]
    assert not privlm.LinearModel(*data).fit(1).privacy.seeded


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (arrays(), {}, "Give the epsilon"),
        (arrays(), {"epsilon": -1}, "epsilon must be"),
        (arrays(), {"epsilon": 1, "trems": "all"}, "'trems'. Did you mean 'terms'"),
        (arrays(), {"epsilon": 1, "pairs": 0}, "pairs must be"),
        (arrays(), {"epsilon": 1, "budget": privlm.Budget(1, 1e-6)}, "spends no budget"),
        ((*arrays(), "predict"), {"epsilon": 1}, "analysis must be one of"),
        (("y ~ aeg", frame()), {"epsilon": 1}, "Did you mean 'age'"),
        (("y ~ age", "file.csv"), {"epsilon": 1}, "needs a data frame"),
        ((privlm.LinearModel(*arrays()), None), {"epsilon": 1}, "builds the model itself"),
        ((len, frame()), {"epsilon": 1}, "Set epsilon inside it"),
    ],
)
def test_wrong_arguments_name_the_cure(arguments, options, message):
    with pytest.raises(privlm.InputError, match=message):
        privlm.audit(*arguments, **options)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (0.0, -0.0),
        (1, 1.0),
        (np.arange(5000.0), np.where(np.arange(5000) == 2500, 2500.000000001, np.arange(5000))),
        ({"a": 1, "b": 2}, {"b": 2, "a": 1}),
        ({1, 2}, {1, 3}),
        (pd.Series([1.0], ["a"]), pd.Series([1.0], ["b"])),
        (pd.DataFrame({"a": ["x", None]}), pd.DataFrame({"a": ["x", "y"]})),
        (ValueError("a"), ValueError("b")),
    ],
)
def test_the_least_difference_is_seen(one, other):
    assert first_difference([one], [other], "result").startswith("result[0]")
    assert first_difference([one, float("nan")], [one, float("nan")], "result") is None
