"""R holds a budget as a plain handle, so that every copy of it leads to the one account."""

import os
import uuid
from typing import Any

from .._base.errors import InputError
from .._budget import Budget
from .._budget.budget import _standing
from . import conversion
from .plain import Plain, record, strings, table

_in_memory: dict[str, Budget] = {}


def create(epsilon: Any, delta: Any, path: Any, unit: str | None = None) -> Plain:
    budget = Budget(*conversion.value([epsilon, delta, path]), unit=unit)
    if budget.path is None:
        identity = uuid.uuid4().hex
        _in_memory[identity] = budget
    else:
        identity = _ledger_identity(budget)
    where = None if budget.path is None else str(budget.path)
    return record(
        epsilon=budget.epsilon, delta=budget.delta, path=where, id=identity, unit=budget.unit
    )


def behind(handle: dict[str, Any]) -> Budget:
    path = handle.get("path")
    if path is None:
        if handle["id"] not in _in_memory:
            raise InputError(
                "This budget has no path, so it lives only in the R process that made it; a copy "
                "could spend the whole total again. Create it with a path, and every process will "
                "share that one ledger."
            )
        return _in_memory[handle["id"]]
    # Opening a path with no file would start a new ledger.
    if os.path.lexists(path):
        budget = Budget(handle["epsilon"], handle["delta"], path, unit=handle.get("unit"))
        if _ledger_identity(budget) == handle["id"]:
            return budget
    raise InputError(
        f"The ledger {path!r} is missing, or was replaced after this budget opened it. privlm "
        "never resets a ledger: restore its latest copy."
    )


def state(handle: dict[str, Any]) -> Plain:
    budget = behind(handle)
    calls = budget.table.reset_index(drop=True)
    calls["time"] = [time.timestamp() for time in calls["time"]]
    return record(
        epsilon=budget.epsilon,
        delta=budget.delta,
        rho=budget.rho,
        path=handle.get("path"),
        unit=budget.unit,
        spent_epsilon=float(budget.spent_epsilon),
        remaining_epsilon=float(budget.remaining_epsilon),
        calls=table(calls),
        standing=strings([_standing(budget._store.read())]),
    )


def _ledger_identity(budget: Budget) -> str:
    store: Any = budget._store
    return str(store._id)
