"""Processes that race for one ledger, or die while they hold it."""

import itertools
import multiprocessing
import os
import shutil
import signal
import sqlite3
import sys
import time
from pathlib import Path

import privlm
import pytest
from budget.examples import charge
from privlm._budget import ledger_file

# Forked, because a new interpreter takes seconds to import its libraries.
pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork"),
    pytest.mark.filterwarnings("ignore:This process:DeprecationWarning"),
]


@pytest.fixture
def fork():
    return multiprocessing.get_context("fork")


def exit_code(fork, target):
    process = fork.Process(target=target)
    process.start()
    process.join(60)
    return process.exitcode


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def test_eight_processes_create_and_drain_one_ledger_without_overspending(fork, tmp_path):
    path, start, granted = tmp_path / "ledger", fork.Barrier(8), fork.Array("i", 8)

    def drain(number):
        start.wait(60)
        budget = privlm.Budget(1, 1e-6, path)
        quote = budget._quote(0.1, 1e-6, False)
        start.wait(60)
        with pytest.raises(privlm.BudgetExceededError):  # noqa: PT012
            while True:
                budget._charge(quote, "fit", str(number))
                granted[number] += 1
                time.sleep(0.005)

    processes = [fork.Process(target=drain, args=(number,)) for number in range(8)]
    for process in processes:
        process.start()
    for process in processes:
        process.join(120)
    assert [process.exitcode for process in processes] == [0] * 8

    budget = privlm.Budget(1, 1e-6, path)
    table = budget.table
    assert [(table["model"] == str(number)).sum() for number in range(8)] == list(granted)
    assert len(table) == int(budget.rho / table["rho"].iloc[0])
    assert table["model"].nunique() > 1
    assert os.listdir(tmp_path) == ["ledger"]


@pytest.mark.parametrize("earlier", [None, "ledger-v1.sqlite"])
def test_a_kill_at_each_line_of_creating_or_migrating_leaves_a_whole_ledger(
    earlier, fork, tmp_path
):
    writers = ("_create", "_write_draft", "_write_new", "append", "_migrate", "_transaction")

    def open_and_charge(path, lines):
        def trace(frame, event, argument):
            # Loading only reads, and would multiply the kills tenfold.
            code = frame.f_code
            if code.co_filename != ledger_file.__file__ or code.co_name not in writers:
                return None
            if event == "line" and next(lines) == 0:
                die()
            return trace

        sys.settrace(trace)
        charge(privlm.Budget(2, 1e-6, path), 0.5)
        sys.settrace(None)

    charges = []
    for line in itertools.count():
        path, lines = tmp_path / f"ledger {line}", itertools.count(line, -1)
        if earlier:
            shutil.copy(Path(__file__).parent / "fixtures" / earlier, path)
        code = exit_code(fork, lambda: open_and_charge(path, lines))  # noqa: B023
        budget = privlm.Budget(2, 1e-6, path)
        charges.append(len(budget._store.read().charges))
        charge(budget, 0.1)
        if code != -signal.SIGKILL:
            break
    assert code == 0
    assert charges == sorted(charges)
    assert (charges[0], charges[-2]) == ((2, 3) if earlier else (0, 1))


def test_a_kill_after_pages_reach_the_file_is_rolled_back(fork, tmp_path):
    budget = privlm.Budget(1, 1e-6, tmp_path / "ledger")
    charge(budget, 0.5)
    before = budget.path.read_bytes()

    def half_write():
        database = sqlite3.connect(budget.path, isolation_level=None)
        database.executescript("PRAGMA cache_size = 1; BEGIN; UPDATE charges SET rho = 0;")
        database.execute("UPDATE budget SET id = zeroblob(1000000)")
        die()

    assert exit_code(fork, half_write) == -signal.SIGKILL
    assert budget.path.read_bytes() != before
    assert budget.spent_epsilon == pytest.approx(0.5)


def test_a_kill_at_any_moment_loses_no_charge_that_was_granted(fork, tmp_path):
    budget, granted = privlm.Budget(100, 1e-6, tmp_path / "ledger"), fork.RawValue("i", 0)

    def keep_charging():
        while True:
            charge(budget, 0.01)
            granted.value += 1

    for delay in range(15):
        granted.value = before = len(budget.table)
        process = fork.Process(target=keep_charging)
        process.start()
        while granted.value == before and process.is_alive():
            time.sleep(0.001)
        time.sleep(delay / 2000)
        process.kill()
        process.join()
        assert process.exitcode == -signal.SIGKILL
        assert len(budget.table) - granted.value in (0, 1)


def test_a_budget_in_memory_is_refused_in_a_forked_process(fork):
    budget = privlm.Budget(1, 1e-6)

    def spend():
        with pytest.raises(privlm.InputError, match="forked process"):
            charge(budget, 1)

    assert exit_code(fork, spend) == 0
    assert budget.remaining_epsilon == 1
