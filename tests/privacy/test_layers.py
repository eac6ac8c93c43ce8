"""The shape of the source that lets a reviewer read only the gate and the queries."""

import ast
import graphlib
import itertools
import sys
from functools import partial
from pathlib import Path

import privlm
import pytest
from privacy.examples import arrays
from privlm._queries.confidential import Confidential

ROOT = Path(privlm.__file__).parent
SOURCES = {path.relative_to(ROOT): ast.parse(path.read_bytes()) for path in ROOT.rglob("*.py")}
# From the top. A part may import only the parts after it.
LAYERS = [
    "_bridge",
    "__init__",
    "_audit",
    "_api",
    "_budget",
    "_results",
    "_display",
    "paper",
    "_tight",
    "_methods",
    "_queries",
    "_design",
    "_data",
    "_privacy",
    "_base",
]
MAY_HOLD_ROWS = {"_queries", "_api", "_audit"}
STORES_ROWS = {"_design", "_data"}


def part_of(path):
    return path.parts[0].removesuffix(".py")


def imports(path):
    """Absolute names, each as a tuple."""
    for node in ast.walk(SOURCES[path]):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = ("privlm", *path.parts)[: -node.level] if node.level else ()
            module = (*base, *(node.module.split(".") if node.module else ()))
            yield from ((*module, alias.name) for alias in node.names)


def parts_imported(path):
    names = [(*name, "__init__")[1] for name in imports(path) if name[0] == "privlm"]
    return {name if name in LAYERS else "__init__" for name in names} - {part_of(path)}


def parts_using(*attributes):
    return {
        part_of(path)
        for path, tree in SOURCES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr in attributes
    }


def test_every_part_has_a_layer():
    assert {part_of(path) for path in SOURCES} <= set(LAYERS)


def test_imports_point_down():
    upward = [
        f"{path} imports {part}"
        for path in SOURCES
        for part in parts_imported(path)
        if LAYERS.index(part) < LAYERS.index(part_of(path))
    ]
    assert upward == []
    assert "_queries" in parts_imported(Path("_api/model.py"))


def test_imports_point_one_way_within_the_design():
    """From the top: the designs themselves, encoding, the formula language, and reading."""

    def depth(names):
        rooms = ["encoding", "language", "reading"]
        return rooms.index(names[0]) if names and names[0] in rooms else -1

    steps = {
        (str(path), depth(path.parts[1:]), depth(name[2:]))
        for path in SOURCES
        for name in imports(path)
        if part_of(path) == "_design" and name[:2] == ("privlm", "_design")
    }
    assert [path for path, source, target in steps if target < source] == []
    assert {(0, 1), (1, 2)} <= {step[1:] for step in steps}


def test_the_papers_modules_import_in_no_cycle():
    needs = {
        path.stem: {name[2] for name in imports(path) if name[:2] == ("privlm", "paper")}
        for path in SOURCES
        if part_of(path) == "paper"
    }
    order = list(graphlib.TopologicalSorter(needs).static_order())
    assert order.index("_constants") < order.index("_planner")


def test_only_queries_and_the_entry_touch_the_rows_or_the_gate():
    assert "_queries" in parts_using("gate")
    assert parts_using("gate", "_gate") <= MAY_HOLD_ROWS
    assert parts_using("clipped_cross", "level_counts") <= MAY_HOLD_ROWS | STORES_ROWS


@pytest.mark.filterwarnings("ignore::privlm.PrivlmWarning")
def test_only_queries_open_the_handle_as_analyses_run(monkeypatch):
    """Other objects have a count called `rows`, which the source alone cannot tell apart."""
    openers = set()

    def watched(handle, name):
        if name in ("rows", "gate", "_batches", "__dict__"):
            openers.add(sys._getframe(1).f_globals["__name__"].split(".")[1])
        return object.__getattribute__(handle, name)

    monkeypatch.setattr(Confidential, "__getattribute__", watched)
    for p, method in itertools.product([3, 60], ["tight", "paper"]):
        model = privlm.LinearModel(*arrays(p=p))
        for analysis in model.fit, partial(model.fit, terms=[0]), model.estimate, model.select:
            analysis(4, method=method, seed=0)
    assert openers == {"_queries"}


def test_methods_do_not_reach_inside_a_query():
    """A query object may keep exact answers in private attributes, as `Screen` does."""
    private = {
        node.attr
        for path, tree in SOURCES.items()
        if part_of(path) in ("_queries", "_privacy")
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr[0] == "_" != node.attr[1:2]
    }
    reached = [
        f"{path}:{node.lineno} {node.attr}"
        for path, tree in SOURCES.items()
        if part_of(path) in ("_tight", "paper", "_methods")
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr in private
        if getattr(node.value, "id", None) not in ("self", "cls")
    ]
    assert private
    assert reached == []


@pytest.mark.parametrize("part", ["_tight", "paper", "_methods", "_results"])
def test_what_sees_only_released_numbers_imports_no_storage(part):
    assert not any("_data" in parts_imported(path) for path in SOURCES if part_of(path) == part)


def test_noise_has_one_source():
    users = {str(path) for path in SOURCES for name in imports(path) if name[0] == "opendp"}
    assert users == {str(Path("_privacy/noise.py"))}
    assert not parts_using("random") & {"_tight", "paper", "_queries", "_methods", "_api"}
