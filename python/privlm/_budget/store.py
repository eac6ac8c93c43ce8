"""Where an account is kept, and the store that lasts as long as one process."""

import os
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import NoReturn, Protocol

from .._base.errors import InputError
from .account import Account, Charge


class Store(Protocol):
    def read(self) -> Account: ...

    def append(self, charge_for: Callable[[Account], Charge]) -> None:
        """Read the account and add a charge as one step, which no other caller can come between."""


class MemoryStore:
    def __init__(self, account: Account) -> None:
        self._account = account
        self._lock = threading.Lock()
        self._process = os.getpid()

    def read(self) -> Account:
        self._refuse_if_forked()
        return self._account

    def append(self, charge_for: Callable[[Account], Charge]) -> None:
        self._refuse_if_forked()
        with self._lock:
            charges = (*self._account.charges, charge_for(self._account))
            self._account = replace(self._account, charges=charges)

    def __reduce__(self) -> NoReturn:
        _refuse_second_copy("be pickled or sent to another process")

    def _refuse_if_forked(self) -> None:
        if os.getpid() != self._process:
            _refuse_second_copy("be used in a forked process")


def _refuse_second_copy(action: str) -> NoReturn:
    raise InputError(
        f"A budget without a path cannot {action}, because each copy could spend the whole total. "
        "Create it with a path, and every process will share that one ledger."
    )
