"""One record-and-replay comparison of an analysis on two neighbouring data sets."""

import io
import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._display.progress import reporting_to
from .._privacy.accounting import epsilon_for
from .._privacy.gate import Responder, responding_with
from .._privacy.ledger import Privacy
from .._privacy.noise import Noise, SeededNoise
from .difference import first_difference
from .tape import Diverged, Exchange, Recorder, Replayer, Tape

# Costs are added here in another order than in the ledger.
_ROUNDING = 1 + 1e-12


@dataclass(frozen=True)
class Comparison:
    """What one pair of neighbours showed. A pass with an `error` has tested little."""

    violations: tuple[str, ...]
    releases: int
    # By label, the farthest that an exact answer moved, as a share of its sensitivity.
    moves: Mapping[str, float]
    rho_moved: float  # the cost of the releases whose exact answers moved at all
    rho: float  # what the analysis was allowed
    error: Exception | None  # raised by the analysis on the first data set
    warnings: tuple[str, ...]  # likewise, each as "Category: message"

    @property
    def passed(self) -> bool:
        return not self.violations

    @property
    def largest_move(self) -> float:
        return max(self.moves.values(), default=0.0)


@dataclass(frozen=True)
class _Run:
    """All that a caller can see of an analysis."""

    result: Any
    error: Exception | None
    warnings: tuple[str, ...]
    printed: str


def check_neighbours(
    analysis: Callable[[Any], Any], data: Any, neighbour: Any, seed: int | None = 0
) -> Comparison:
    """Run `analysis(data)`, then give `analysis(neighbour)` the very same noisy answers.

    (a) The neighbour must ask the same questions, each exact answer may move by at most its
    sensitivity, and those that move at all must cost at most ρ in all. (b) Results, warnings,
    errors and printed output must be identical, for only a leak around the gate can part them.

    The analysis must open its own gates. With `seed=None` they keep their own source of noise.
    """
    tape, other_tape = Tape(), Tape()
    seeded = None if seed is None else SeededNoise(seed)
    run = _observe(analysis, data, lambda noise: Recorder(seeded or noise, tape))
    violations = list(_unaccounted(tape, run.result))
    try:
        other = _observe(analysis, neighbour, lambda noise: Replayer(noise, other_tape, tape))
    except Diverged as divergence:
        violations.append(str(divergence))
    else:
        violations += _unlike(run, tape, other, other_tape)

    moves: dict[str, float] = defaultdict(float)
    moved = []
    for at, (one, two) in enumerate(zip(tape.exchanges, other_tape.exchanges, strict=False)):
        label, share = one.question.label, _share_moved(one, two)
        moves[label] = max(moves[label], share)
        if share > 0:
            moved.append(one)
        if share > 1:
            how = f"moved by {share:.10g} times its sensitivity"
            fault = how if share < math.inf else "is not finite, or changed its shape"
            violations.append(f"The exact answer of release {at + 1}, {label!r}, {fault}.")
    violations += _overspent(tape, moved)
    rho = sum(allowance.rho for allowance in tape.allowances)
    releases = len(tape.exchanges)
    return Comparison(
        tuple(violations), releases, dict(moves), _cost(moved), rho, run.error, run.warnings
    )


def _observe(
    analysis: Callable[[Any], Any], data: Any, make_responder: Callable[[Noise], Responder]
) -> _Run:
    result, error, printed = None, None, io.StringIO()
    with (
        responding_with(make_responder),
        warnings.catch_warnings(record=True, action="always") as caught,
        reporting_to(lambda *step: print(*step, file=printed), after=0, every=0),
        redirect_stdout(printed),
        redirect_stderr(printed),
    ):
        try:
            result = analysis(data)
        except Exception as raised:
            error = raised
    # The garbage collector's complaints belong to whatever ran before.
    ours = [each for each in caught or () if each.category is not ResourceWarning]
    warned = tuple(f"{each.category.__name__}: {each.message}" for each in ours)
    return _Run(result, error, warned, printed.getvalue())


def _unlike(run: _Run, tape: Tape, other: _Run, other_tape: Tape) -> Iterator[str]:
    pairs = {
        "error": (run.error, other.error),
        "warnings": (run.warnings, other.warnings),
        "printed output": (run.printed, other.printed),
        "allowance": (tape.allowances, other_tape.allowances),
        "number of releases": (len(tape.exchanges), len(other_tape.exchanges)),
        "result": (run.result, other.result),
    }
    for name, pair in pairs.items():
        if difference := first_difference(*pair, name):
            yield f"Something bypassed the noise: {difference}."


def _share_moved(one: Exchange, other: Exchange) -> float:
    mechanism = one.question.mechanism
    if not isinstance(one.exact, Mapping):
        finite = np.isfinite(one.exact).all() and np.isfinite(other.exact).all()
        if not finite or one.exact.shape != other.exact.shape:
            return math.inf
    with np.errstate(all="ignore"):
        distance = mechanism.distance(one.exact, other.exact)
        return float(np.divide(distance, mechanism.sensitivity)) if distance else 0.0


def _overspent(tape: Tape, moved: list[Exchange]) -> Iterator[str]:
    """Adds the costs up afresh, trusting neither the ledger nor its claims of disjoint rows."""
    for call, allowance in enumerate(tape.allowances):
        own = [each for each in moved if each.question.call == call]
        if not _cost(own) <= allowance.rho * _ROUNDING:
            yield f"The releases that moved cost rho = {_cost(own):.6g}, over {allowance.rho:.6g}."
        delta = sum(each.question.mechanism.threshold_delta for each in own)
        if not delta <= allowance.threshold_delta * _ROUNDING:
            yield f"Thresholds cost delta = {delta:.6g}, over {allowance.threshold_delta:.6g}."
        pieces = {piece for each in own for piece in each.question.part}
        if len(pieces) > len({split for split, _ in pieces}):
            yield "One row moved answers on two pieces that were charged as disjoint."


def _unaccounted(tape: Tape, result: Any) -> Iterator[str]:
    """Holds the guarantee that a result states against what was really released."""
    privacy = getattr(result, "privacy", None)
    if not isinstance(privacy, Privacy) or len(tape.allowances) != 1:
        return
    made = [(e.question.label, e.question.part, _cost([e])) for e in tape.exchanges]
    if made != [(each.label, each.part, each.rho) for each in privacy.releases]:
        yield (
            f"The {len(privacy.releases)} releases that the result was charged for are not the "
            f"{len(made)} that were made."
        )
    allowance = tape.allowances[0]
    delta = privacy.delta - allowance.threshold_delta
    if not (delta > 0 and epsilon_for(allowance.rho, delta) <= privacy.epsilon * (1 + 1e-9)):
        yield f"The run was allowed rho = {allowance.rho:.6g}, more than its stated epsilon."


def _cost(exchanges: list[Exchange]) -> float:
    return float(sum(each.question.mechanism.cost(each.answer) for each in exchanges))
