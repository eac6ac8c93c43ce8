"""An account in an SQLite file. docs/budget.md describes the format."""

import hashlib
import json
import os
import sqlite3
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any, NoReturn

from .._base.errors import InputError, PrivlmError
from .account import Account, Charge

VERSION = 2
_APPLICATION_ID = int.from_bytes(b"plmB")
_PATIENCE = 60  # seconds to wait for another process's transaction
_NAP = 0.1  # seconds of that wait that SQLite takes at a time, deaf to Ctrl-C
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {VERSION};
CREATE TABLE budget (
    id TEXT NOT NULL, epsilon REAL NOT NULL, delta REAL NOT NULL, sha256 TEXT NOT NULL, unit TEXT
);
CREATE TABLE charges (
    number INTEGER PRIMARY KEY, time TEXT NOT NULL, analysis TEXT NOT NULL, model TEXT NOT NULL,
    epsilon REAL NOT NULL, delta REAL NOT NULL, rho REAL NOT NULL
);
"""
_CHARGE_COLUMNS = "time, analysis, model, epsilon, delta, rho"


class _PatientConnection(sqlite3.Connection):
    """Waits for a lock in Python, where an interrupt is heard."""

    def execute(self, statement: str, parameters: Any = (), /) -> sqlite3.Cursor:
        deadline = time.monotonic() + _PATIENCE
        while True:
            try:
                return super().execute(statement, parameters)
            except sqlite3.OperationalError as error:
                if _code_of(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
            # SQLite does not always wait before it gives up.
            time.sleep(_NAP / 10)


class FileStore:
    """Holds no connection between calls, so any copy, in any process, is the same ledger."""

    def __init__(self, path: Path, if_new: Account) -> None:
        self._path = path
        if not os.path.lexists(path):
            _create(path, if_new)
        with self._transaction("DEFERRED") as database:
            self._id = self._load(database)[0]

    def read(self) -> Account:
        with self._transaction("DEFERRED") as database:
            return self._account(database)

    def append(self, charge_for: Callable[[Account], Charge]) -> None:
        with self._transaction("IMMEDIATE") as database:
            account = self._account(database)
            charge = charge_for(account)
            after = replace(account, charges=(*account.charges, charge))
            _migrate(database)
            insert = f"INSERT INTO charges ({_CHARGE_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?)"
            database.execute(insert, astuple(charge))
            database.execute("UPDATE budget SET sha256 = ?", (_checksum(self._id, after),))

    @contextmanager
    def _transaction(self, kind: str) -> Iterator[sqlite3.Connection]:
        """On the disk when the block ends, or else not at all."""
        if not self._path.is_file():
            self._refuse("is missing, or is not a file")
        # mode=rw, because SQLite would otherwise put an empty file in place of a lost one.
        address = f"{self._path.as_uri()}?mode=rw"
        try:
            connection = sqlite3.connect(
                address, _NAP, isolation_level=None, uri=True, factory=_PatientConnection
            )
            with closing(connection) as database:
                database.execute("PRAGMA synchronous = EXTRA")
                database.execute("PRAGMA fullfsync = ON")
                database.execute(f"BEGIN {kind}")
                yield database
                database.execute("COMMIT")
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            self._explain(error)

    def _account(self, database: sqlite3.Connection) -> Account:
        identity, account = self._load(database)
        if identity != self._id:
            self._refuse("was replaced by another ledger after this budget opened it")
        return account

    def _load(self, database: sqlite3.Connection) -> tuple[str, Account]:
        mark, version, pages = (
            database.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "page_count")
        )
        if not pages:
            self._refuse("is empty, as a ledger that lost its charges would be")
        if mark != _APPLICATION_ID or version < 1:
            self._refuse("is damaged, or is not a privlm ledger")
        if version > VERSION:
            raise InputError(
                f"The ledger {str(self._path)!r} was written by a newer privlm, in format version "
                f"{version}; this one reads up to version {VERSION}. Upgrade privlm."
            )
        columns = "id, epsilon, delta, sha256, " + ("unit" if version > 1 else "NULL")
        totals = database.execute(f"SELECT {columns} FROM budget").fetchall()
        if len(totals) != 1 or database.execute("PRAGMA quick_check").fetchall() != [("ok",)]:
            self._refuse("is damaged: its tables are not intact")
        identity, epsilon, delta, checksum, unit = totals[0]
        lines = database.execute(f"SELECT {_CHARGE_COLUMNS} FROM charges ORDER BY number")
        account = Account(epsilon, delta, tuple(Charge(*line) for line in lines), unit)
        if checksum != _checksum(identity, account, version):
            self._refuse("is damaged: its charges do not match its checksum")
        return identity, account

    def _explain(self, error: Exception) -> NoReturn:
        code = _code_of(error)
        if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            cure = "Close the program that holds it, and try again"
        elif code in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM):
            cure = "You need permission to write both the file and its folder"
        elif code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            cure = "Check the disk, and try again"
        else:
            self._refuse(f"is damaged, or is not a privlm ledger ({error})")
        raise PrivlmError(
            f"Cannot use the ledger {str(self._path)!r}: {error}. No row was read. {cure}."
        ) from error

    def _refuse(self, problem: str) -> NoReturn:
        raise InputError(
            f"The ledger {str(self._path)!r} {problem}. privlm never resets a ledger: restore its "
            "latest copy, or start a new budget at a path where there is no file."
        )


def _code_of(error: Exception) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _migrate(database: sqlite3.Connection) -> None:
    """Within a charge's transaction, so that a kill leaves the old ledger or the new one."""
    if database.execute("PRAGMA user_version").fetchone()[0] == 1:
        database.execute("ALTER TABLE budget ADD COLUMN unit TEXT")
        database.execute("PRAGMA user_version = 2")


def _create(path: Path, account: Account) -> None:
    """Put a whole ledger at `path` in one step, unless another process gets there first."""
    if not path.parent.is_dir():
        raise InputError(f"Cannot keep a ledger at {str(path)!r}: create its folder first.")
    identity = uuid.uuid4().hex
    draft = path.with_name(f".privlm-{identity}.tmp")
    try:
        _write_draft(draft, identity, account)
        try:
            os.link(draft, path)
        except OSError:
            # Without hard links, a racing process may find half a file, which it refuses.
            _write_new(path, draft.read_bytes())
    except FileExistsError:
        pass
    except (OSError, sqlite3.Error) as error:
        raise InputError(
            f"Cannot create the ledger {str(path)!r}: {getattr(error, 'strerror', error)}. Choose "
            "a folder that you can write to."
        ) from error
    finally:
        draft.unlink(missing_ok=True)


def _write_draft(draft: Path, identity: str, account: Account) -> None:
    _write_new(draft, b"")
    total = identity, account.epsilon, account.delta, _checksum(identity, account), account.unit
    with closing(sqlite3.connect(draft, isolation_level=None)) as database:
        # No journal file: a draft that is cut short is never used.
        database.execute("PRAGMA journal_mode = MEMORY")
        database.executescript(f"PRAGMA synchronous = FULL; BEGIN; {_SCHEMA}")
        database.execute("INSERT INTO budget VALUES (?, ?, ?, ?, ?)", total)
        database.execute("COMMIT")


def _write_new(path: Path, content: bytes) -> None:
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _checksum(identity: str, account: Account, version: int = VERSION) -> str:
    """Finds accidents and hand edits. It cannot stop someone who sets out to forge a ledger."""
    charges = [list(vars(charge).values()) for charge in account.charges]
    unit = [account.unit] if version > 1 else []
    contents = json.dumps([identity, account.epsilon, account.delta, charges, *unit], default=repr)
    return hashlib.sha256(contents.encode()).hexdigest()
