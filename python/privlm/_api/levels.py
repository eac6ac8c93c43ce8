"""Finding the levels of text columns, before any engine sees the design."""

import math

from .._design import Design, Realized
from .._privacy.gate import Gate
from .._queries.levels import Levels

_SHARE_EACH, _SHARE_MOST = 0.08, 0.3
_MOST_LEVELS = 500  # per column; the rest are pooled, however common


def realize(design: Design, gate: Gate) -> tuple[Realized, tuple[str, ...]]:
    """The design with its common levels named, and notes for the summary."""
    names = design.text_columns
    if not names:
        return design.realize({}), ()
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
    return design.realize(found, pooled=frozenset(pooled)), tuple(notes)
