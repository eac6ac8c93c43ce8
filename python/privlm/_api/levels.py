"""Finding the levels of text columns, before any engine sees the design."""

import math

from .._design import Design, Realized
from .._design.reading.objects import MARKS, type_from_counts
from .._privacy.gate import Gate
from .._queries.levels import Levels
from .baselines import baseline_note, moved_baselines

_SHARE_EACH, _SHARE_MOST = 0.08, 0.3
_MOST_LEVELS = 500  # per column; the rest are pooled, however common


def realize(design: Design, gate: Gate) -> tuple[Realized, tuple[str, ...]]:
    """The design with its common levels named, and notes for the summary."""
    design, found, pooled, notes = _found_levels(design, gate)
    moved = moved_baselines(design, gate)
    notes += [baseline_note(baseline, stand_in) for baseline, stand_in in moved.items()]
    realized = design.realize(found, frozenset(pooled), moved)
    return realized, (*notes, *realized.notes)


def _found_levels(
    design: Design, gate: Gate
) -> tuple[Design, dict[str, list[str]], set[str], list[str]]:
    """The common levels of each text column, the columns that pool the rest, and notes.

    They follow the design, in which columns of objects now have the type that their cells showed.
    """
    names = design.text_columns
    if not names:
        return design, {}, set(), []
    rho = min(_SHARE_EACH, _SHARE_MOST / len(names)) * gate.remaining
    delta = 0.999 * gate.allowance.threshold_delta / len(names)
    found, pooled, types = {}, set(), {}
    for name in names:
        levels = Levels(design, gate, name)
        counts = levels.common(0.8 * rho, delta)
        present = levels.present(0.2 * rho)
        if name in design.undecided:
            if type_ := type_from_counts(counts, present):
                types[name] = type_
                continue
            counts = {level: count for level, count in counts.items() if level not in MARKS}
        found[name] = sorted(counts, key=lambda level: -counts[level])[:_MOST_LEVELS]
        named = sum(counts[level] for level in found[name])
        unnamed = present - named
        noise = math.sqrt((len(found[name]) / 0.8 + 2.5) / rho)
        if unnamed > max(3 * noise, 0.5):
            pooled.add(name)
    notes = []
    if found:
        notes.append(
            f"Levels of {', '.join(found)} were found privately. Levels too rare to name are "
            "pooled, or their rows left out if even the pool is rare."
        )
    if empty := [name for name in found if not found[name]]:
        notes.append(f"No level of {', '.join(empty)} was common enough to name.")
    if types:
        design = design.retyped(types)
        notes.append(
            f"The objects in {', '.join(types)} are mostly numbers or times, and were read as such."
        )
    return design, found, pooled, notes
