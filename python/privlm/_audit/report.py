"""What an audit found."""

from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from .._base.text import counted, printable
from .check import Comparison

_VIOLATIONS_SHOWN = 5


class AuditReport:
    """True if the audit passed. It describes the rows exactly, so it is not private itself."""

    def __init__(self, trials: Sequence[tuple[str, Comparison]], unit: str = "row") -> None:
        self._trials, self._unit = tuple(trials), unit

    @property
    def passed(self) -> bool:
        return not self.violations

    @property
    def violations(self) -> list[str]:
        """One sentence for each fault, led by the kind of neighbours that showed it."""
        return [f"{kind}: {fault}" for kind, each in self._trials for fault in each.violations]

    @property
    def table(self) -> pd.DataFrame:
        """One line per kind of neighbours. No number in the last two columns may exceed 1."""
        by_kind = defaultdict(list)
        for kind, comparison in self._trials:
            by_kind[kind].append(comparison)
        lines = [
            {
                "pairs": len(pairs),
                "failed": sum(not each.passed for each in pairs),
                "releases": sum(each.releases for each in pairs),
                "move / sensitivity": max(each.largest_move for each in pairs),
                "cost / rho": max(each.rho_moved / (each.rho or 1.0) for each in pairs),
            }
            for pairs in by_kind.values()
        ]
        return pd.DataFrame(lines, index=list(by_kind))

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        pairs = f"{counted(len(self._trials), 'pair')} of data sets that differ in one {self._unit}"
        failed = sum(not each.passed for _, each in self._trials)
        verdict = f"FAILED on {failed} of {pairs}" if failed else f"passed on {pairs}"
        table = self.table.to_string(float_format="{:.3f}".format)
        notes = [printable(note) for note in (*self._findings(), *self._errors())]
        return "\n".join([f"Privacy audit {verdict}.", "", table, "", *notes])

    def _findings(self) -> list[str]:
        violations = self.violations
        if not violations:
            return [
                "No exact answer moved by more than its sensitivity, those that moved cost no more",
                "than rho, and the same noisy answers gave the same results, warnings and errors.",
                "An audit can find a fault, but cannot prove that there is none.",
            ]
        hidden = len(violations) - _VIOLATIONS_SHOWN
        more = [f"... and {hidden} more."] if hidden > 0 else []
        return [*violations[:_VIOLATIONS_SHOWN], *more]

    def _errors(self) -> list[str]:
        errors = [each.error for _, each in self._trials if each.error is not None]
        if not errors:
            return []
        return [f"An error stopped the analysis of {counted(len(errors), 'pair')}: {errors[0]!r}"]
