"""Which factor to absorb, and how, from public or released sizes alone."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from .._data import CHANGED_PER_CHAIN
from .._design import Control, Design
from .._tight import forecast
from .._tight.sizing import MOST_TERMS, fits_whole, prefers_all_terms

# "auto", "all", "select", or names, as `fit` takes `terms`. The other analyses are "select".
Asked = str | list[str | int]

# Chosen for time: more dummies, or cells of them, are never fitted where differences would do.
_MOST_DUMMIES, _MOST_DUMMY_CELLS = 200, 1 << 28
# Chosen: a written factor with no more dummies than this is worth reporting, however noisily.
_FEW_DUMMIES = 8
# Fitted to site effects with n from 1,500 to 5,000: dummies beat differences while this share of
# the budget would measure their Gram matrix well.
_CLEAR_SHARE = 0.5
# A fit that screens ends with about this many columns.
_SCREENED_COLUMNS = 10
# Derived: K orders add 1/(2K) of the sampling variance, and 32 leave an eighth of a standard error.
_MOST_CHAINS = 32
# Chosen: orders are added until they cost this share of the variance that privacy adds.
_ORDER_SHARE = 0.2
# Chosen for time: the most differenced cells that one pass reads.
_MOST_CELLS = 1 << 23


def is_supported(n: int, p: int, rho: float) -> bool:
    """Whether a fit of p columns at once can be expected to identify them."""
    if prefers_all_terms(n, p, rho) or p <= _SCREENED_COLUMNS:
        return True
    return p <= min(MOST_TERMS, n / 5) and math.isfinite(_inflation(n, p, rho, p))


def most_supported(n: int, rho: float) -> int:
    p = _SCREENED_COLUMNS
    while p < _MOST_DUMMIES and is_supported(n, p + 1, rho):
        p += 1
    return p


def differenced_rho(rho: float) -> float:
    """What a budget is worth to differences, in which one row replaces three."""
    return rho / CHANGED_PER_CHAIN**2


def chain_count(n: int, p: int, rho: float) -> int:
    """More orders cost no privacy, only time: n grows by as much as the noise does."""
    noise = _inflation(n, p, differenced_rho(rho), p) ** 2 - 1
    wanted = 0.5 / (_ORDER_SHARE * max(noise, 1e-9))
    return max(math.ceil(min(wanted, _MOST_CHAINS, _MOST_CELLS // (n * (p + 1)))), 1)


@dataclass(frozen=True)
class Absorber:
    """`widths` are the numbers of dummies of the design's controls."""

    design: Design
    asked: Asked
    rho: float
    widths: Mapping[str, int]
    # The factors whose levels are too rare to name, each with its share of unnamed rows.
    rare: Mapping[str, float]

    @classmethod
    def of(
        cls,
        design: Design,
        asked: Asked,
        rho: float,
        found: Mapping[str, int] | None = None,
        rare: Mapping[str, float] | None = None,
    ) -> "Absorber":
        """Private levels are taken to be two, unless their width has been `found`."""
        declared = {control.name: max(len(control.levels) - 1, 1) for control in design.controls}
        return cls(design, asked, rho, {**declared, **(found or {})}, rare or {})

    def can_difference(self, control: Control) -> bool:
        """Differences cancel a level's effect only in a linear model of unweighted, lone rows."""
        structure = self.design.structure
        plain = structure.family == "gaussian" and structure.weights is structure.unit is None
        return plain and self._is_movable(control)

    def can_demean(self, control: Control) -> bool:
        """In a linear model, so do deviations from the mean of a unit's rows of that level."""
        structure = self.design.structure
        is_linear = structure.family == "gaussian"
        return is_linear and structure.unit is not None and self._is_movable(control)

    def is_reported(self, control: Control) -> bool:
        """Whether the result would show its dummies, if they were fitted."""
        if isinstance(self.asked, list):
            return not control.absorbed and self.design.asks_for(self.asked, control)
        return not control.absorbed

    def to_difference(self) -> Control | None:
        """The factor with most levels, among those that differences serve better than dummies."""
        able = [control for control in self.design.controls if self.can_difference(control)]
        able.sort(key=self._most_levels, reverse=True)
        return next(filter(self._prefers_differences, able), None)

    def to_thin(self) -> list[tuple[Control, int]]:
        """The controls whose dummies cannot be afforded, each with how many levels it may keep."""
        movable = [each for each in self.design.controls if each.written and self._is_movable(each)]
        movable = [each for each in movable if not self._is_candidate(each)]
        movable.sort(key=lambda control: self.widths[control.name])
        others = self._working_size(self._size() - sum(self._width(each) for each in movable))
        if not movable or is_supported(
            self.design.n, others + sum(map(self._width, movable)), self.rho
        ):
            return []
        room, thinned = most_supported(self.design.n, self.rho) - others, []
        for index, control in enumerate(movable):
            share = max(room // (len(movable) - index), _SCREENED_COLUMNS)
            # Leaving levels out costs their rows, so it gains nothing unless most of them go.
            if self._width(control) > 2 * share and (control.absorbed or self.asked != "all"):
                thinned.append((control, share + 1))
            room -= min(self._width(control), share)
        return thinned

    def _is_movable(self, control: Control) -> bool:
        design = self.design
        if control.absorbed:
            return True
        if design.p == len(design.columns_of_control(control.name)):
            return False
        if isinstance(self.asked, list) and design.asks_for(self.asked, control):
            return False
        if self.asked == "select":
            return control.written
        # In a model that is screened anyway, a factor reached through `.` is screened too.
        others = self._size() - self._width(control)
        return control.written or prefers_all_terms(design.n, others, differenced_rho(self.rho))

    def _prefers_differences(self, control: Control) -> bool:
        n, width = self.design.n, self.widths[control.name]
        if self.asked == "all" and not control.absorbed:
            return control.name in self.rare or (not control.levels and width >= MOST_TERMS / 2)
        if control.name in self.rare or width > _MOST_DUMMIES or n * width > _MOST_DUMMY_CELLS:
            return True
        if self._is_candidate(control):
            return False
        without = self._working_size(self._size() - self._width(control))
        size = without + self._width(control)
        is_reported = self.asked == "auto" and not control.absorbed
        # Measured: once they make the Gram matrix noisy, dummies do worse than their forecast.
        rho = _CLEAR_SHARE * self.rho
        is_noisy = fits_whole(n, without, rho) and not fits_whole(n, size, rho)
        if is_noisy and width > max(without, _FEW_DUMMIES if is_reported else _FEW_DUMMIES / 2):
            return True
        if is_reported and prefers_all_terms(n, size, self.rho):
            return False
        terms = min(len(self.asked), without) if isinstance(self.asked, list) else without
        by_dummies = _inflation(n, size, self.rho, size if is_reported else terms)
        by_differences = math.hypot(
            _inflation(n, without, differenced_rho(self.rho), terms),
            math.sqrt(0.5 / chain_count(n, without, self.rho)),
        )
        if math.isinf(min(by_dummies, by_differences)):
            return size > CHANGED_PER_CHAIN * (without + 1)
        return by_differences < by_dummies

    def _is_candidate(self, control: Control) -> bool:
        """In a selection, a written factor is a control only beside `.`."""
        return self.asked == "select" and self.design.written_out and not control.absorbed

    def _width(self, control: Control) -> int:
        return self.widths[control.name]

    def _most_levels(self, control: Control) -> float:
        """Each unnamed row could have a level of its own."""
        return self._width(control) + self.rare.get(control.name, 0.0) * self.design.n

    def _size(self) -> int:
        """The number of columns with dummies for every control."""
        design = self.design
        own = sum(len(design.columns_of_control(control.name)) for control in design.controls)
        return design.p - own + sum(map(self._width, design.controls))

    def _working_size(self, p: int) -> int:
        """How many of p other columns will be fitted together."""
        is_whole = self.asked != "select" and is_supported(self.design.n, p, self.rho)
        return p if is_whole else min(p, _SCREENED_COLUMNS)


def _inflation(n: int, p: int, rho: float, terms: int) -> float:
    """For a fit of all p columns. Asked for fewer terms, the forecast might assume screening."""
    p = max(p, 1)
    return forecast.inflation(n, p, rho, max(terms, 1) if fits_whole(n, p, rho) else p, False)
