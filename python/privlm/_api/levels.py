"""Finding the levels of a text column, and how many rows they leave unnamed."""

import math
from dataclasses import dataclass, field

from scipy.special import ndtri

from .._design import Design
from .._design.reading.columns import ColumnType
from .._design.reading.objects import MARKS, type_from_counts
from .._privacy.gate import Gate
from .._queries.levels import Levels, paired_share

# Shares of the call's budget, chosen so that at ε = 1 the first look names a level of 280 rows and
# notices 100 unnamed ones, and the second names a level of 110. Most columns need only the first.
_FIRST_NAMING, _FIRST_COUNT = 0.015, 0.02
_RECOUNT, _SECOND_NAMING, _LATER_COUNT = 0.04, 0.1, 0.02
# All columns together spend at most these shares on their first looks, and on later ones.
_FIRST_LOOKS, _LATER_LOOKS = 0.16, 0.2
_MOST_OF_LATER = 0.6  # of what is left for later looks, for any one of them
# At this ρ a count's noise is a quarter of a row, and more would tell nothing new.
_AMPLE = 8.0
# In standard deviations of a noisy count: worth a second look, evident, and beyond doubt.
_SUSPECT, _EVIDENT, _PLAIN = 1.0, 2.5, 4.0
# A level with this share of the threshold is seldom named, and one with twice that usually is.
_MISSED = 0.7
# Pooling m rows of unlike levels can move a slope by about m/√n of its standard error.
_HARMLESS_ROWS_PER_ROOT = 0.5
# Past this share of unnamed rows, a factor is absorbed if it can be.
SMALL_SHARE = 0.05
_MOST_LEVELS = 500  # per column; the rest count as unnamed, however common
# Chosen for time: from so many rows, levels are counted before any is named, if this share will do.
_TALL, _CHEAP = 50_000, 0.005


@dataclass
class Survey:
    """What was released about one column. Counts are of units."""

    counts: dict[str, float] = field(default_factory=dict)
    # The share of its rows whose levels have no name; 0 unless evident.
    unnamed: float = 0.0
    # Whether those rows evidently hold several levels, for which one dummy cannot control.
    mixed: bool = False
    # Whether most rows are alone in their level, as in a column of names.
    scattered: bool = False
    # Up to about this many rows could have unnamed levels unnoticed.
    unnoticed: float = 0.0
    # What a column of objects turned out to hold, if not text.
    type_: ColumnType | None = None

    @property
    def named(self) -> list[str]:
        """Most frequent first."""
        return sorted(self.counts, key=lambda level: -self.counts[level])[:_MOST_LEVELS]


class Surveyor:
    """Spends more on a column only when its first look leaves rows unaccounted for."""

    def __init__(self, design: Design, gate: Gate) -> None:
        self._design, self._gate, self._budget = design, gate, gate.remaining
        count = max(len(design.text_columns), 1)
        self._first = min(1.0, _FIRST_LOOKS / (count * (_FIRST_NAMING + _FIRST_COUNT)))
        self._later = _LATER_LOOKS
        self._harmless = _HARMLESS_ROWS_PER_ROOT * math.sqrt(design.n)
        self._delta = 0.999 * gate.allowance.threshold_delta / (2 * count)

    def survey(self, name: str, can_absorb: bool, is_hidden: bool = False) -> Survey:
        """A column that `can_absorb` is not named again if that would still leave many rows out.

        If it also `is_hidden`, so that no term shows its levels, it may not be named at all.
        """
        levels = Levels(self._design, self._gate, name)
        if is_hidden and (countless := self._if_countless(levels)):
            return countless
        survey = Survey(levels.common(self._rho(_FIRST_NAMING * self._first), self._delta))
        unnamed = self._unnamed(levels, survey, self._rho(_FIRST_COUNT * self._first))
        has_room = len(survey.counts) < _MOST_LEVELS
        if unnamed and has_room and not (can_absorb and self._is_hopeless(levels, unnamed)):
            more = levels.common(self._later_rho(_SECOND_NAMING), self._delta)
            if more.keys() - survey.counts.keys():
                survey.counts |= more
                unnamed = self._unnamed(levels, survey, self._later_rho(_LATER_COUNT))
        present = self._present(levels, survey, unnamed)
        if name in self._design.undecided:
            survey.type_ = type_from_counts(survey.counts, present)
            unnamed += sum(survey.counts.pop(mark, 0.0) for mark in MARKS)
        if unnamed and survey.type_ is None:
            survey.unnamed = min(unnamed / present, 1.0)
            rho = self._later_rho(_LATER_COUNT, to_see=unnamed / 2)
            mixed = levels.mixed(survey.named, rho)
            survey.mixed = mixed > max(self._harmless, _EVIDENT * _sd(rho))
            if mixed > present / 2:
                repeats = levels.repeats(self._later_rho(_LATER_COUNT, to_see=present / 4))
                survey.scattered = repeats < present / 2
        return survey

    def _if_countless(self, levels: Levels) -> Survey | None:
        """With this many levels, no naming could spare differences, and each level takes a draw."""
        enough = _MOST_LEVELS + self._harmless
        if self._design.n < _TALL or _PLAIN * _sd(self._rho(_CHEAP)) > enough:
            return None
        rhos = [self._later_rho(_LATER_COUNT, to_see=enough) for _ in range(2)]
        present, repeats = levels.unnamed((), rhos[0]), levels.repeats(rhos[1])
        if present - repeats < enough + _EVIDENT * math.hypot(*map(_sd, rhos)):
            return None
        return Survey(unnamed=1.0, mixed=True, scattered=repeats < present / 2)

    def _unnamed(self, levels: Levels, survey: Survey, rho: float) -> float:
        """The units whose levels have no name, counted again if in doubt; 0 unless evident."""
        count = levels.unnamed(survey.named, rho)
        if _SUSPECT < count / _sd(rho) < _PLAIN:
            more = self._later_rho(_RECOUNT)
            count = (rho * count + more * levels.unnamed(survey.named, more)) / (rho + more)
            rho += more
        survey.unnoticed = _EVIDENT * _sd(rho)
        return count if count > max(survey.unnoticed, 0.5) else 0.0

    def _is_hopeless(self, levels: Levels, unnamed: float) -> bool:
        """Whether more than a small share lies in levels that a second naming would miss too."""
        small = SMALL_SHARE * self._design.n
        if unnamed < 2 * small:
            return False
        threshold = -float(ndtri(self._delta)) * math.sqrt(2) * _sd(self._rho(_SECOND_NAMING))
        rho = self._later_rho(_LATER_COUNT, to_see=unnamed / 4)
        return levels.in_small_levels(_MISSED * threshold, rho) > small + 2 * _EVIDENT * _sd(rho)

    def commonest(self, name: str, declared: tuple[str, ...], count: int) -> Survey:
        """The `count` commonest of a factor's declared levels."""
        levels = Levels(self._design, self._gate, name)
        noisy = levels.declared(declared, self._later_rho(_RECOUNT))
        kept = sorted(noisy, key=lambda level: -noisy[level])[:count]
        survey = Survey({level: noisy[level] for level in kept}, mixed=True)
        rho = self._later_rho(_LATER_COUNT) / 2
        unnamed = max(levels.unnamed(kept, rho), 0.0)
        survey.unnamed = min(unnamed / max(levels.unnamed((), rho), 1.0), 1.0)
        return survey

    def paired_share(self, name: str) -> float:
        """The share of rows that demeaning within units would keep."""
        rho = self._later_rho(_LATER_COUNT, to_see=SMALL_SHARE * self._design.n)
        return paired_share(self._design, self._gate, name, rho)

    def _present(self, levels: Levels, survey: Survey, unnamed: float) -> float:
        """About how many units have a level. A unit's share is in no count of named levels."""
        if unnamed and self._design.structure.unit is not None:
            return max(levels.unnamed((), self._later_rho(_LATER_COUNT) / 4), unnamed)
        return min(sum(survey.counts.values()) + unnamed, self._design.n) or 1.0

    def _rho(self, share: float) -> float:
        return min(share * self._budget, _AMPLE)

    def _later_rho(self, share: float, to_see: float = 0.0) -> float:
        """At most this share, and no more than makes a count of `to_see` plain."""
        share = min(share, _MOST_OF_LATER * self._later)
        if to_see:
            share = min(share, (_PLAIN / to_see) ** 2 / (2 * self._budget))
        self._later -= share
        return self._rho(share)


def _sd(rho: float) -> float:
    """The noise of a count."""
    return 1 / math.sqrt(2 * rho)
