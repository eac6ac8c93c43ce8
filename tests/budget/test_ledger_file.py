"""A ledger lasts, and one that cannot be trusted is refused and left as it is."""

import errno
import os
import pickle
import shutil
import signal
import sqlite3
import threading
import time
from contextlib import closing
from pathlib import Path

import privlm
import pytest
from budget.examples import charge, small_model
from privlm._budget import ledger_file

FIXTURE = Path(__file__).parent / "fixtures" / "ledger-v1.sqlite"


@pytest.fixture
def path(tmp_path):
    """A ledger with two charges, under a name that a URI would misread."""
    path = tmp_path / "a study?mode=memory#1 100%.ledger"
    budget = privlm.Budget(1, 1e-6, path)
    charge(budget, 0.3)
    charge(budget, 0.4)
    return path


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute(statement)


def assert_refused(path, message):
    before = path.read_bytes()
    with pytest.raises(privlm.InputError, match=message):
        privlm.Budget(1, 1e-6, path)
    assert path.read_bytes() == before


def test_version_1_opens_and_takes_charges(tmp_path):
    budget = privlm.Budget(2, 1e-6, shutil.copy(FIXTURE, tmp_path))
    table = budget.table
    assert list(table["analysis"]) == ["fit", "select"]
    assert list(table["model"]) == ["y ~ âge + region", "y on 2 columns of X"]
    assert list(table["epsilon"]) == [1, 0.5]
    assert budget.remaining_epsilon == pytest.approx(1.5823999, rel=1e-6)
    assert budget.unit is None
    with pytest.raises(privlm.InputError, match="protects one row, not all the rows of one 'id'"):
        privlm.Budget(2, 1e-6, budget.path, unit="id")
    assert budget.path.read_bytes() == FIXTURE.read_bytes()
    charge(budget, 1)
    assert privlm.Budget(2, 1e-6, budget.path).table.head(2).equals(table)
    assert len(budget.table) == 3


def test_version_2_opens_with_its_unit_alone(tmp_path):
    path = shutil.copy(FIXTURE.with_name("ledger-v2.sqlite"), tmp_path)
    with pytest.raises(privlm.InputError, match="open it with unit='patient'"):
        privlm.Budget(2, 1e-6, path)
    budget = privlm.Budget(2, 1e-6, path, unit="patient")
    charge(budget, 0.5)
    assert list(budget.table["epsilon"]) == [1, 0.5]


@pytest.mark.parametrize("in_memory", [False, True])
def test_a_call_that_protects_another_unit_is_refused_for_nothing(in_memory, tmp_path):
    budget = privlm.Budget(1, 1e-6, None if in_memory else tmp_path / "ledger", unit="id")
    with pytest.raises(privlm.InputError, match="This call protects one row"):
        small_model().fit(1, budget=budget)
    quote = budget._quote(1, 1e-6, False, "id")
    with pytest.raises(privlm.InputError, match="one 'family', but the budget"):
        budget._charge(quote, "fit", "y ~ x", "family")
    with pytest.raises(privlm.InputError, match="the budget protects one row"):
        privlm.Budget(1, 1e-6)._quote(1, 1e-6, False, "id")
    assert budget.table.empty


@pytest.mark.parametrize("unit", ["", ["Ada", "Bo"], 3, "a\0", "\ud800"])
def test_a_unit_is_a_name(unit, tmp_path):
    with pytest.raises(privlm.InputError, match="name") as refusal:
        privlm.Budget(1, 1e-6, tmp_path / "ledger", unit=unit)
    assert "Ada" not in str(refusal.value)
    assert os.listdir(tmp_path) == []


def test_reopened_and_unpickled_budgets_are_one_ledger(path):
    first = privlm.Budget(1, 1e-6, path)
    charge(privlm.Budget(1, 1e-6, str(path)), 0.1)
    charge(pickle.loads(pickle.dumps(first)), 0.2)
    assert list(first.table["epsilon"]) == [0.3, 0.4, 0.1, 0.2]
    assert os.listdir(path.parent) == [path.name]


def test_a_relative_path_survives_a_change_of_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    budget = privlm.Budget(1, 1e-6, ":memory:")
    monkeypatch.chdir(tmp_path.parent)
    charge(budget, 0.5)
    assert len(privlm.Budget(1, 1e-6, tmp_path / ":memory:").table) == 1


@pytest.mark.parametrize("total", [(2, 1e-6), (0.5, 1e-6), (1, 1e-7), (1 + 1e-9, 1e-6)])
def test_another_total_is_refused(path, total):
    with pytest.raises(privlm.InputError, match=r"has the total epsilon = 1\.0, delta = 1e-06"):
        privlm.Budget(*total, path)


def test_a_total_that_differs_in_its_last_bit_is_the_same(path):
    assert privlm.Budget(1 + 2e-16, 1e-6, path).epsilon == 1


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("DELETE FROM charges WHERE number = 2", "checksum"),
        ("DELETE FROM charges", "checksum"),
        ("UPDATE charges SET rho = rho / 2", "checksum"),
        ("UPDATE charges SET rho = x'00'", "checksum"),
        ("UPDATE charges SET model = CAST(x'ff' AS TEXT)", "damaged"),
        ("UPDATE budget SET epsilon = 9", "checksum"),
        ("DELETE FROM budget", "damaged"),
        ("DROP TABLE charges", "damaged"),
        ("PRAGMA application_id = 0", "not a privlm ledger"),
        ("PRAGMA user_version = 3", "newer privlm"),
        ("PRAGMA user_version = 1", "checksum"),
        ("UPDATE budget SET unit = 'id'", "checksum"),
    ],
)
def test_an_edited_ledger_is_refused(path, statement, message):
    open_already = privlm.Budget(1, 1e-6, path)
    execute(path, statement)
    assert_refused(path, message)
    with pytest.raises(privlm.InputError, match=message):
        charge(open_already, 0.1)
    assert "unusable" in repr(open_already)


def test_a_truncated_or_foreign_file_is_refused(path):
    whole = path.read_bytes()
    for size in [0, 1, 15, 99, *range(100, len(whole), 397), len(whole) - 1]:
        path.write_bytes(whole[:size])
        assert_refused(path, "never resets")
    path.write_text("y,x\n1,2\n" * 100)
    assert_refused(path, "not a privlm ledger")


def test_no_changed_byte_alters_the_account_unnoticed(path):
    whole = path.read_bytes()
    account = privlm.Budget(1, 1e-6, path)._store.read()
    refused = 0
    for at in [*range(100), *(at for at in range(100, len(whole)) if whole[at])]:
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x81]) + whole[at + 1 :])
        try:
            assert privlm.Budget(1, 1e-6, path)._store.read() == account
        except privlm.PrivlmError:
            refused += 1
    assert refused > 300


def test_a_lost_ledger_is_not_made_anew(path):
    budget = privlm.Budget(1, 1e-6, path)
    pickled = pickle.dumps(budget)
    path.unlink()
    with pytest.raises(privlm.InputError, match="is missing"):
        charge(pickle.loads(pickled), 0.1)
    assert not path.exists()
    privlm.Budget(1, 1e-6, path)
    with pytest.raises(privlm.InputError, match="replaced by another ledger"):
        charge(budget, 0.1)


def test_a_ledger_that_stays_locked_is_not_called_damaged(path, monkeypatch):
    monkeypatch.setattr(ledger_file, "_PATIENCE", 0.01)
    budget = privlm.Budget(1, 1e-6, path)
    with closing(sqlite3.connect(path, isolation_level=None)) as holder:
        holder.execute("BEGIN IMMEDIATE")
        with pytest.raises(privlm.PrivlmError, match="Close the program that holds it"):
            charge(budget, 0.1)
    assert len(budget.table) == 2


@pytest.mark.parametrize("lock", ["BEGIN IMMEDIATE", "BEGIN EXCLUSIVE", "BEGIN"])
def test_ctrl_c_is_heard_while_waiting_for_a_lock(path, lock, monkeypatch):
    monkeypatch.setattr(ledger_file, "_PATIENCE", 10)
    budget, handler = privlm.Budget(1, 1e-6, path), signal.getsignal(signal.SIGINT)
    with closing(sqlite3.connect(path, isolation_level=None)) as holder:
        holder.execute(lock)
        holder.execute("SELECT * FROM budget").fetchall()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        start = time.monotonic()
        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            charge(budget, 0.1)
        signal.signal(signal.SIGINT, handler)
    assert time.monotonic() - start < 5
    assert len(budget.table) == 2


def test_an_sqlite_that_cannot_serialize(tmp_path, monkeypatch):
    def connect(*arguments, factory=sqlite3.Connection, **options):
        lacking = type("Connection", (factory,), {"serialize": None})
        return real(*arguments, factory=lacking, **options)

    real = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", connect)
    assert privlm.Budget(1, 1e-6, tmp_path / "ledger").remaining_epsilon == 1


def test_a_file_system_without_hard_links(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", unsupported)
    charge(privlm.Budget(1, 1e-6, tmp_path / "ledger"), 0.5)
    assert len(privlm.Budget(1, 1e-6, tmp_path / "ledger").table) == 1
    assert os.listdir(tmp_path) == ["ledger"]


def test_any_formula_can_be_recorded(path):
    budget = privlm.Budget(1, 1e-6, path)
    budget._charge(budget._quote(0.1, 1e-6, False), "fit", "'; DROP TABLE\0\ud800" + " + x" * 5000)
    recorded = budget.table["model"].iloc[-1]
    assert recorded.startswith("'; DROP TABLE\\x00\\ud800 + x")
    assert len(recorded) == 200


def test_wrong_paths_name_the_cure(tmp_path):
    for path, message in [
        (tmp_path / "absent" / "ledger", "create its folder"),
        (tmp_path, "not a file"),
        (tmp_path / ("x" * 300), "Cannot create"),
        ("", "must be a file name"),
        (3, "must be a file name"),
    ]:
        with pytest.raises(privlm.InputError, match=message):
            privlm.Budget(1, 1e-6, path)
