"""Deciding privately whether a factor's declared baseline has rows, and what stands in if not."""

import math

import numpy as np

from .._design import Baseline, Design
from .._privacy.gate import Gate
from .._queries.levels import DeclaredLevels

# Shares of the budget for each look at the baselines still in doubt. Most need only the first.
_LOOK_SHARES = (0.0025, 0.0075, 0.0225)
_STAND_IN_SHARE = 0.006
# In standard deviations of a noisy count: above the first a level plainly has rows, and an empty
# one seldom passes the second.
_PLAIN, _EMPTY = 4.0, 2.5
# A level that seems to hold this share of the rows stays, however noisy its count.
_NEGLIGIBLE_SHARE = 0.0125


def moved_baselines(design: Design, gate: Gate) -> dict[Baseline, str]:
    """A stand-in for each baseline that is clearly empty or negligible."""
    budget = gate.remaining
    least_sd = 1 / math.sqrt(2 * sum(_LOOK_SHARES) * budget)
    doubtful = {
        baseline: DeclaredLevels(design, gate, baseline)
        for baseline in design.baselines
        if _negligible(design.n, baseline, least_sd) > 0
    }
    # The looks at one baseline are averaged, each weighted by its cost.
    weighted, spent, sd = dict.fromkeys(doubtful, 0.0), 0.0, math.inf
    for share in _LOOK_SHARES:
        if not doubtful:
            return {}
        rho = share * budget / len(doubtful)
        spent += rho
        sd = 1 / math.sqrt(2 * spent)
        for baseline, levels in list(doubtful.items()):
            weighted[baseline] += rho * levels.baseline_count(rho)
            if weighted[baseline] / spent > _PLAIN * sd:
                del doubtful[baseline]
    empty = [each for each in doubtful if weighted[each] / spent < _negligible(design.n, each, sd)]
    return {
        baseline: _stand_in(baseline, doubtful[baseline], _STAND_IN_SHARE * budget / len(empty))
        for baseline in empty
    }


def baseline_note(baseline: Baseline, stand_in: str) -> str:
    if baseline.polynomial:
        return (
            f"A level of {baseline.name} has few rows or none, which polynomial contrasts cannot "
            f"do without. It is coded by dummies, with {stand_in!r} as the baseline."
        )
    return (
        f"The level {baseline.levels[0]!r} of {baseline.name} has few rows or none, so "
        f"{stand_in!r} is the baseline in its place."
    )


def _negligible(n: int, baseline: Baseline, sd: float) -> float:
    """The noisy count below which a baseline moves. It is plainly less than the average level's."""
    return min(_EMPTY * sd, _NEGLIGIBLE_SHARE * n, n / len(baseline.levels) - _PLAIN * sd)


def _stand_in(baseline: Baseline, levels: DeclaredLevels, rho: float) -> str:
    """The next level that plainly has rows, or else the one that seems to have most."""
    counts = levels.counts(rho)
    first = 0 if baseline.polynomial else 1
    capped = np.minimum(counts.value[first:], _PLAIN * counts.sd)
    return baseline.levels[first + int(np.argmax(capped))]
