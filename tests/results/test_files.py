import copy
import json
import os
import pickle
import struct

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from privlm import LinearModel
from privlm._base.errors import InputError
from privlm._results import from_json, load, to_json
from results import examples

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def path(tmp_path):
    examples.fit().save(tmp_path / "fit.json")
    return tmp_path / "fit.json"


@pytest.mark.parametrize("make", [*examples.KINDS, *examples.AWKWARD.values()])
def test_a_result_survives_a_file_and_a_pickle(make, path):
    result = make()
    result.save(path)
    json.loads(path.read_text(), parse_constant=pytest.fail)
    for twin in (load(path), pickle.loads(pickle.dumps(result))):
        assert type(twin) is type(result)
        assert twin.privacy == result.privacy
        assert to_json(twin) == to_json(result)
        assert str(twin.summary()) == str(result.summary())
        assert str(twin.summary(style="lm")) == str(result.summary(style="lm"))
        if hasattr(result, "predict"):
            assert (twin.predict(np.eye(3)) == result.predict(np.eye(3))).all()
    assert os.listdir(path.parent) == [path.name]


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.floats(allow_nan=False), min_size=4, max_size=4), st.text())
def test_floats_and_text_return_exactly(values, note):
    stored = json.dumps(to_json(examples.fit(values, notes=(note,))), allow_nan=False)
    twin = from_json(json.loads(stored))
    assert twin.params.to_numpy().tobytes() == np.array(values).tobytes()
    assert twin._inference.notes == (note,)


@pytest.mark.parametrize("analysis", ["fit", "estimate", "select"])
def test_no_value_or_seed_reaches_a_file_or_a_pickle(analysis, path):
    value, seed = 123456.789, 987654321
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(3000, 3)), columns=["y", "a", "b"])
    data["group"] = ["marked-level", *["north", "south", "east"] * 1000][:3000]
    data.loc[0, ["y", "a"]] = value
    result = getattr(LinearModel.from_formula("y ~ .", data), analysis)(4, seed=seed)
    result.save(path)
    stored = path.read_bytes() + pickle.dumps(result)
    binary = [struct.pack("<d", value), struct.pack(">d", value), struct.pack("<i", seed)]
    for mark in (b"marked-level", str(value).encode(), str(seed).encode(), *binary):
        assert mark not in stored
    assert str(load(path).summary()) == str(result.summary())


def test_numpy_scalars_are_saved_as_plain_numbers(path):
    examples.fit(columns=tuple(np.arange(3)), widened={np.int64(1): "why"}).save(path)
    assert "Widened for age: why." in str(load(path).summary())


def test_a_seeded_file_says_so(path):
    assert "not for release" not in path.read_text()
    examples.fit(seeded=True).save(path)
    assert "not for release" in path.read_text()[:100]
    assert load(path).privacy.seeded


def test_a_file_cut_anywhere_is_called_truncated(path):
    content = path.read_bytes().rstrip()
    for length in [*range(0, len(content), 7), len(content) - 1]:
        path.write_bytes(content[:length])
        with pytest.raises(InputError, match="is truncated"):
            load(path)


@pytest.mark.parametrize(
    "content",
    [b"a,b\n1,2\n", b"[1]", b'{"a": 1}', b"{\\rtf", b"{\xff\xfe", b'{"a":' * 9999, pickle.dumps(1)],
    ids=lambda content: repr(content[:8]),
)
def test_a_foreign_file_is_called_foreign(path, content):
    path.write_bytes(content)
    with pytest.raises(InputError, match="not a privlm result"):
        load(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 2,\n', '"version": 3,\n', "newer privlm.*Upgrade"),
        ('"version": 2,\n', '"version": "2",\n', "damaged.*version"),
        ("37.2", "37.3", "damaged.*checksum"),
        ('"sha256"', '"other"', "damaged.*checksum"),
        ("37.2", "37,,", "damaged.*not valid JSON"),
        ('"Infinity"', "Infinity", "damaged.*not valid JSON"),
    ],
)
def test_an_altered_file_names_the_cause(path, old, new, message):
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load(path)


def test_layout_and_line_endings_do_not_matter(path):
    reformatted = json.dumps(json.loads(path.read_text()), indent=2, sort_keys=True)
    path.write_text(reformatted, encoding="utf-8-sig", newline="\r\n")
    assert load(path).params["age"] == -3.87


def mutations(node):
    """Change `node` in place, one entry at a time."""
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        original = node[key]
        for wrong in (None, -1, 99, "x", [], {}):
            node[key] = wrong
            yield
        node[key] = original
        if isinstance(original, dict | list) and key not in ("encoder", "releases"):
            yield from mutations(original)


@pytest.mark.parametrize("make", examples.KINDS)
def test_a_malformed_document_is_refused_or_usable(make):
    document, refusals = to_json(make()), 0
    for _ in mutations(document):
        try:
            result = from_json(copy.deepcopy(document))
        except InputError:
            refusals += 1
        else:
            assert "epsilon" in str(result.summary(style="lm"))
    assert refusals > 200


def test_a_missing_or_unknown_field_is_named():
    document = to_json(examples.fit())
    document["inference"]["spread"] = document["inference"].pop("scale")
    with pytest.raises(InputError, match="unknown field 'spread'"):
        from_json(document)
    del document["inference"]["spread"]
    with pytest.raises(InputError, match=r"inference\.scale is missing"):
        from_json(document)


def test_a_failed_save_keeps_the_old_file(path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match=r"No space.*fit\.json"):
        examples.estimate().save(path)
    assert path.read_bytes() == before
    assert os.listdir(path.parent) == [path.name]


def test_saving_again_keeps_permissions_and_links(path):
    path.chmod(0o600)
    link = path.with_name("link.json")
    link.symlink_to(path)
    examples.selection().save(link)
    assert load(path).rule == "bh"
    assert path.stat().st_mode & 0o777 == 0o600


def test_wrong_paths_name_the_cure(tmp_path):
    with pytest.raises(InputError, match="create its folder"):
        examples.fit().save(tmp_path / "absent" / "fit.json")
    with pytest.raises(InputError, match="not a file"):
        examples.fit().save(tmp_path)
    with pytest.raises(InputError, match="no file"):
        load(tmp_path / "absent.json")
    with pytest.raises(InputError, match="must be a file name"):
        load(3)
