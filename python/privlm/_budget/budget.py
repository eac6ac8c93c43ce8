"""The budget as its users see it."""

import os
from dataclasses import astuple, fields
from datetime import UTC, datetime
from decimal import ROUND_DOWN, Context
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._base import text
from .._base.errors import InputError, PrivlmError, spelled
from .._privacy.accounting import Allowance
from .._privacy.checks import checked_delta, checked_epsilon
from .account import Account, Charge
from .ledger_file import FileStore
from .plot import spending
from .store import MemoryStore, Store

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LONGEST_MODEL = 200


class BudgetExceededError(PrivlmError):
    """A call asked for more than its budget has left. It was not charged, and read no row."""


class Budget:
    """A limit on the privacy cost of all the calls that are given it as `budget=`.

    Together those calls are (epsilon, delta)-differentially private, even if each is chosen after
    seeing the last. Costs add up in zCDP's ρ, so several calls cost less than the sum of their ε.

    Parameters
    ----------
    epsilon, delta
        The total.
    path
        An SQLite ledger that lasts, and that processes share, in Python and R. It is created if
        need be; an existing one must have the same total and unit. Without it, the budget lives
        in memory.
    unit
        The column that identifies whom the total protects, such as a person. Every call must have
        the same `unit`. Without it, the total protects a row, and calls must have none.
    """

    def __init__(
        self,
        epsilon: float,
        delta: float,
        path: str | os.PathLike[str] | None = None,
        *,
        unit: str | None = None,
    ) -> None:
        asked = Account(checked_epsilon(epsilon), checked_delta(delta), unit=_checked_unit(unit))
        self._path = None if path is None else _resolved(path)
        self._store: Store = (
            MemoryStore(asked) if self._path is None else FileStore(self._path, if_new=asked)
        )
        found = self._store.read()
        if not found.has_total(asked.epsilon, asked.delta):
            raise InputError(
                f"The ledger {str(self._path)!r} has the total epsilon = {found.epsilon!r}, "
                f"delta = {found.delta!r}, not epsilon = {asked.epsilon!r}, delta = "
                f"{asked.delta!r}. A total never changes: open the ledger with its own."
            )
        if found.unit != asked.unit:
            raise InputError(
                f"The ledger {str(self._path)!r} protects {_protected(found.unit)}, not "
                f"{_protected(asked.unit)}. That never changes: open it {_naming(found.unit)}, or "
                "start another ledger."
            )
        self._total = Account(found.epsilon, found.delta, unit=found.unit)

    @property
    def epsilon(self) -> float:
        return self._total.epsilon

    @property
    def delta(self) -> float:
        return self._total.delta

    @property
    def rho(self) -> float:
        """The total in zCDP, which the `rho` column of `table` may add up to."""
        return self._total.rho

    @property
    def unit(self) -> str | None:
        return self._total.unit

    @property
    def path(self) -> Path | None:
        return self._path

    @property
    def spent_epsilon(self) -> float:
        """The ε of one call that would cost as much as all the calls so far."""
        return self._store.read().spent_epsilon

    @property
    def remaining_epsilon(self) -> float:
        """The largest ε that one more call may ask. It exceeds `epsilon - spent_epsilon`."""
        return self._store.read().remaining_epsilon

    @property
    def table(self) -> pd.DataFrame:
        """One line per call: when, what, its own ε and δ, its ρ, and its share of the total."""
        charges = self._store.read().charges
        headings = [field.name for field in fields(Charge)]
        table = pd.DataFrame([astuple(charge) for charge in charges], columns=headings)
        table = table.astype(dict.fromkeys(["epsilon", "delta", "rho"], float))
        table["time"] = pd.to_datetime(table["time"], utc=True)
        table["share"] = table["rho"] / self.rho
        return table.set_axis(pd.RangeIndex(1, len(charges) + 1, name="call"))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each call's share of the total, and what is left, on `ax` or a new figure."""
        if ax is not None and not hasattr(ax, "set_yticks"):
            raise InputError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
        return spending(ax, self._store.read())

    def __repr__(self) -> str:
        where = "" if self._path is None else f", path={str(self._path)!r}"
        where += "" if self.unit is None else f", unit={self.unit!r}"
        try:
            state = _standing(self._store.read())
        except PrivlmError as error:
            state = f"unusable. {error}"
        return f"<Budget(epsilon={self.epsilon:g}, delta={self.delta:g}{where}): {state}>"

    def __copy__(self) -> "Budget":
        return self

    def __deepcopy__(self, memo: Any) -> "Budget":
        return self

    def _quote(
        self, epsilon: float, delta: float, thresholded: bool, unit: str | None = None
    ) -> Allowance:
        """What `_charge` would allow just now. It charges nothing."""
        return _allowance(self._store.read(), epsilon, delta, thresholded, unit)

    def _charge(
        self, quote: Allowance, analysis: str, model: str, unit: str | None = None
    ) -> Allowance:
        """Record the cost for good, then return what it has bought."""
        model = text.printable(model)
        if len(model) > _LONGEST_MODEL:
            model = model[: _LONGEST_MODEL - 3] + "..."
        bought = quote

        def charge_for(account: Account) -> Charge:
            nonlocal bought
            thresholded = quote.threshold_delta > 0
            bought = _allowance(account, quote.epsilon, quote.delta, thresholded, unit)
            now = datetime.now(UTC).isoformat(timespec="seconds")
            # As floats, which is how SQLite will hand them back to be checksummed.
            costs = map(float, (bought.epsilon, bought.delta, bought.rho))
            return Charge(now, analysis, model, *costs)

        self._store.append(charge_for)
        return bought


def _allowance(
    account: Account, epsilon: float, delta: float, thresholded: bool, unit: str | None
) -> Allowance:
    if unit != account.unit:
        raise InputError(
            f"This call protects {_protected(unit)}, but the budget protects "
            f"{_protected(account.unit)}, and their costs do not add up. Nothing was charged. "
            f"Write the model {_naming(account.unit)}, or use a budget {_naming(unit)}."
        )
    if not account.covers_delta(delta):
        raise BudgetExceededError(
            f"This call asks for delta = {delta:g}, more than the budget's whole delta of "
            f"{account.delta:g}. Nothing was charged. Leave delta out, or lower it."
        )
    if not account.covers_epsilon(epsilon):
        raise BudgetExceededError(
            f"This call asks for epsilon = {epsilon:g}, which would overdraw the budget of epsilon "
            f"= {account.epsilon:g} ({_standing(account)}). Nothing was charged."
        )
    return account.allowance(epsilon, delta, thresholded)


def _standing(account: Account) -> str:
    calls = text.counted(len(account.charges), "call")
    spent = f"{text.percent(account.spent_rho / account.rho)} spent on {calls}"
    if not (left := account.remaining_epsilon):
        return f"{spent}; no more calls are possible"
    # Rounded down, so that a call which copies the figure is accepted.
    shown = float(Context(prec=4, rounding=ROUND_DOWN).create_decimal(repr(left)))
    return f"{spent}; one more call may ask for epsilon up to {shown:g}"


def _protected(unit: str | None) -> str:
    return "one row" if unit is None else f"all the rows of one {unit!r}"


def _naming(unit: str | None) -> str:
    return "without unit" if unit is None else f"with unit{spelled('=', ' = ')}{unit!r}"


def _checked_unit(unit: Any) -> str | None:
    """Its type alone is shown, since a column of identifiers is private."""
    if unit is None:
        return None
    if not isinstance(unit, str) or not unit:
        raise InputError(
            'A budget\'s unit must be the name of a column, such as "id", and not its values; got '
            f"{'empty text' if isinstance(unit, str) else 'a ' + type(unit).__name__}."
        )
    if "\0" in unit or unit.encode(errors="replace").decode() != unit:
        raise InputError(f"A ledger cannot hold the name {unit!a}. Rename that column.")
    return str(unit)


def _resolved(path: Any) -> Path:
    """Absolute, so that a change of working directory cannot lead to a second ledger."""
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f'path must be a file name, such as "study.ledger"; got {path!r}.')
    return Path(os.path.realpath(os.path.expanduser(name)))
