"""Finding the levels of text columns, before any engine sees the design."""

import math

from .._design import Design, Realized
from .._privacy.gate import Gate
from .._queries.levels import Levels
from .baselines import baseline_note, moved_baselines

_SHARE_EACH, _SHARE_MOST = 0.08, 0.3
_MOST_LEVELS = 500  # per column; the rest are pooled, however common


def realize(design: Design, gate: Gate) -> tuple[Realized, tuple[str, ...]]:
    """The design with its common levels named, and notes for the summary."""
    found, pooled, notes = _found_levels(design, gate)
    moved = moved_baselines(design, gate)
    notes += [baseline_note(baseline, stand_in) for baseline, stand_in in moved.items()]
    realized = design.realize(found, frozenset(pooled), moved)
    return realized, (*notes, *realized.notes)


def _found_levels(design: Design, gate: Gate) -> tuple[dict[str, list[str]], set[str], list[str]]:
    """The common levels of each text column, the columns that pool the rest, and notes."""
    names = design.text_columns
    if not names:
        return {}, set(), []
    rho = min(_SHARE_EACH, _SHARE_MOST / len(names)) * gate.remaining
    delta = 0.999 * gate.allowance.threshold_delta / len(names)
    found, pooled = {}, set()
    for name in names:
        levels = Levels(design, gate, name)
        counts = levels.common(0.8 * rho, delta)
        found[name] = sorted(counts, key=lambda level: -counts[level])[:_MOST_LEVELS]
        named = sum(counts[level] for level in found[name])
        unnamed = levels.present(0.2 * rho) - named
        noise = math.sqrt((len(found[name]) / 0.8 + 2.5) / rho)
        if unnamed > max(3 * noise, 0.5):
            pooled.add(name)
    notes = [
        f"Levels of {', '.join(names)} were found privately. Levels too rare to name are pooled, "
        "or their rows left out if even the pool is rare."
    ]
    if empty := [name for name in names if not found[name]]:
        notes.append(f"No level of {', '.join(empty)} was common enough to name.")
    return found, pooled, notes
