"""The record of one call's releases, and the rule by which their costs add up."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

# The rows that a release read: () for all of them, then one (split, piece) pair per division.
Part = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Release:
    label: str
    mechanism: str
    sensitivity: float
    scale: float
    rho: float
    delta: float = 0.0
    part: Part = ()


@dataclass(frozen=True)
class Privacy:
    """The guarantee of a result, and every release behind it."""

    epsilon: float
    delta: float
    rho: float
    seeded: bool
    releases: tuple[Release, ...]
    unit_column: str | None = None

    @property
    def unit(self) -> str:
        """What is protected: "one row", or all the rows of, say, "one id"."""
        return f"one {self.unit_column or 'row'}"

    @property
    def table(self) -> pd.DataFrame:
        """One line per release. Costs on disjoint rows do not add: the dearest piece counts."""
        lines = [
            (r.label, r.mechanism, _describe(r.part), r.sensitivity, r.scale, r.rho, r.delta)
            for r in self.releases
        ]
        headings = ["release", "mechanism", "rows", "sensitivity", "scale", "rho", "delta"]
        return pd.DataFrame(lines, columns=headings)

    def __repr__(self) -> str:
        caveat = ", SEEDED: not for release" if self.seeded else ""
        return (
            f"Privacy(epsilon={self.epsilon:g}, delta={self.delta:.3g}, rho={self.rho:.4g}, "
            f"{len(self.releases)} releases{caveat})"
        )


class Ledger:
    """A running total of ρ for the row that has paid most.

    Each cost may depend on earlier answers. Stopping before any row's total passes a limit fixed
    in advance is still zCDP at that limit (Feldman and Zrnic 2021; Whitehouse, Ramdas, Rogers
    and Wu 2023, with the δ of thresholds).
    """

    def __init__(self, releases: Iterable[Release] = ()) -> None:
        self.releases: list[Release] = []
        self.delta = 0.0
        self._rho: dict[Part, float] = defaultdict(float)
        for release in releases:
            self.add(release)

    def add(self, release: Release) -> None:
        self.releases.append(release)
        self._rho[release.part] += release.rho
        self.delta += release.delta

    def spent(self, part: Part = ()) -> float:
        """The most that any row of `part` can have paid."""
        return _dearest(list(self._rho.items()), part)

    def mean_spent(self, pieces: Sequence[int]) -> float:
        """What a row has paid on average, if split k made `pieces[k]` equal pieces."""
        return sum(
            rho / math.prod(pieces[split] for split, _ in part) for part, rho in self._rho.items()
        )


def _dearest(costs: list[tuple[Part, float]], within: Part) -> float:
    """Pieces of one split share no row, so they cost their maximum; separate splits add."""
    total = 0.0
    pieces: dict[tuple[int, int], list[tuple[Part, float]]] = defaultdict(list)
    for part, rho in costs:
        if part:
            pieces[part[0]].append((part[1:], rho))
        else:
            total += rho
    by_split: dict[int, float] = defaultdict(float)
    for (split, piece), inner in pieces.items():
        on_path = bool(within) and within[0][0] == split
        if not on_path or within[0][1] == piece:
            by_split[split] = max(by_split[split], _dearest(inner, within[1:] if on_path else ()))
    return total + sum(by_split.values())


def _describe(part: Part) -> str:
    return ", ".join(f"split {split + 1} piece {piece + 1}" for split, piece in part) or "all"
