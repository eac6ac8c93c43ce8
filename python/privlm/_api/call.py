"""One call, from its public outline to a method's answer."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from .._base.errors import InputError, spelled, warn
from .._base.outcomes import Inference
from .._base.schema import Schema
from .._data import summation_depth, unit_depth
from .._data.threads import one_blas_thread
from .._design import Control, Design, Realized
from .._display.progress import tracking
from .._methods.method import Method, Request
from .._privacy.accounting import Allowance
from .._privacy.gate import Gate
from .._queries.confidential import Confidential
from .._results import Context
from .._tight.engine import Tight
from .absorbing import Absorber, Asked, chain_count, differenced_rho, is_supported
from .fitting import Fitting
from .settling import Settled, settle


@dataclass
class Call:
    """`asked` is what the caller asked of `terms`, and `terms` what the call will report."""

    design: Design
    engine: Method
    allowance: Allowance
    asked: Asked = "select"

    def __post_init__(self) -> None:
        self.terms = self.asked
        self._fallback_note: str | None = None
        self._is_general = isinstance(self.engine, Tight)
        # A formula without `.` offers all its terms for selection.
        self._keeps_written = self.asked != "select" or not self.design.written_out

    def request(self, analysis: Any, **details: Any) -> Request:
        """The outline for the method to vet. Warns if the written model must give way."""
        design, allowance, dummies = self.design, self.allowance, 0
        if not self._is_general:
            _refuse_beyond_paper(design)
        else:
            design, rho, dummies = self._foreseen()
            allowance = replace(allowance, rho=rho)
        if self.asked == "auto":
            takes_all = self._is_general and design.written_out
            takes_all |= self.engine._prefers_all_terms(design.n, design.p + dummies, allowance)
            self.terms = "all" if takes_all else "select"
        self._fall_back(design.written_p + dummies, allowance.rho)
        count = design.p if self.terms == "all" else None
        if isinstance(self.terms, list):
            count = design.check_terms(self.terms)
        structure = design.structure
        clustered = structure.unit is not None
        details |= structure.facts() | {"clustered": clustered, "terms": count}
        details["standardized"] = design.standardized
        details["written_out"] = design.written_out and self._keeps_written
        return Request(analysis, design.n, design.p + dummies, allowance, **details)

    def run(
        self,
        analysis: str,
        allowance: Allowance,
        seed: int | None,
        analyse: Callable[[Confidential, Schema], Any] | None = None,
    ) -> tuple[Context, Any]:
        """Spend `allowance`, which has been charged. Without `analyse`, fit the `terms`."""
        n = self.design.n
        depth = summation_depth(n) if self.design.structure.unit is None else unit_depth(n)
        with (
            tracking(analysis) as step,
            one_blas_thread,
            closing(Gate.open(allowance, n, depth, seed, step)) as gate,
        ):
            settled: Settled = settle(self.design, gate, self.asked, self._is_general)
            for alert in settled.alerts:
                warn(alert)
            chains = self._reconsider(settled, gate.remaining)
            fitting = Fitting(self.engine, settled.design, settled.realized, gate)
            schema = fitting.schema(self._keeps_written)
            analyse = analyse or partial(self._fit, settled.realized)
            outcome = analyse(fitting.handle(chains, predicts=analysis != "select"), schema)
            outcome = fitting.reported(outcome)
        notes = (*outcome.notes, *settled.notes)
        return self._context(settled, gate), replace(outcome, notes=notes)

    def _foreseen(self) -> tuple[Design, float, int]:
        """By the declared levels: the design, what ρ is worth to it, and its unreported dummies."""
        design, rho = self.design, self.allowance.rho
        if control := Absorber.of(design, self.asked, rho).to_difference():
            if self.asked == "auto" and not control.absorbed:
                warn(
                    f"{self._no_dummies(control)}, so it will be absorbed: controlled for in "
                    "full, and not reported. Write it after | to say so."
                )
            design, rho = design.absorbing(control.name, swept=True), differenced_rho(rho)
        absorber = Absorber.of(design, self.asked, rho)
        widths = dict(absorber.widths)
        for control, count in absorber.to_thin():
            commonest = f"the rows of its {count} commonest levels"
            if not absorber.can_demean(control):
                warn(
                    f"{self._no_dummies(control)}, and this model cannot absorb it by differences. "
                    f"Only {commonest} will be used. Merge levels to use all."
                )
            # With more levels than units, a factor after `|` is most likely meant to be nested.
            elif not control.absorbed or len(control.levels) < design.n:
                warn(
                    f"{self._no_dummies(control)}, so it will be absorbed within each unit, or "
                    f"else, if they hold much of the data, only {commonest} will be used."
                )
            design, widths[control.name] = design.absorbing(control.name, False), count - 1
        return design, rho, int(sum(widths[c.name] for c in design.controls if c.absorbed))

    def _fall_back(self, written: int, rho: float) -> None:
        """Screen the written columns, if they are too many to fit."""
        if self.asked == "all" or not (self._is_general and self._keeps_written):
            return
        if is_supported(self.design.n, written, rho):
            return
        self._keeps_written = False
        self.terms = self.terms if isinstance(self.terms, list) else "select"
        instead = (
            "the terms asked for are controlled only for those that screening keeps"
            if isinstance(self.terms, list)
            else "terms are selected among them"
        )
        everything = spelled('terms="all"', 'terms = "all"')
        self._fallback_note = (
            f"{self._sizes()} cannot support the {written:,} columns that the formula writes out, "
            f"so {instead}. Write fewer, or ask for {everything} and accept wide intervals."
        )
        warn(self._fallback_note)

    def _reconsider(self, settled: Settled, rho: float) -> int:
        """Found levels may have changed the size of the fit. Returns the number of chains."""
        realized, n = settled.realized, self.design.n
        p, dummies = len(realized.schema.names), len(realized.dummies)
        worth = (
            self.allowance.rho if realized.levels is None else differenced_rho(self.allowance.rho)
        )
        columns: Sequence[int] = range(p)
        if isinstance(self.terms, list):
            columns = realized.positions(self.terms)[1]
            settled.notes += [
                f"{name} is no longer a column, because how another term was read or absorbed "
                "changed its coding. Its whole term is reported instead."
                for name in realized.recoded(self.terms)
            ]
        most = min(self.engine._most_terms, n - 1)
        # The budget is spent by now, and an error would give nothing for it.
        if self.terms != "select" and len(columns) > most:
            self.terms, self._keeps_written = "select", False
            settled.notes.append(
                f"The levels found make {len(columns):,} terms, and this call can fit at most "
                f"{most:,}, so terms were selected instead. Declare fewer levels to fit them all."
            )
            warn(settled.notes[-1])
        self._fall_back(len(realized.schema.written) + dummies, worth)
        settled.notes += [self._fallback_note] if self._fallback_note else []
        # A factor reached through `.` may have been absorbed, or have many levels.
        has_changed = p != self.design.p and not self.design.written_out
        if self.asked == "auto" and self._is_general and has_changed:
            takes_all = self.terms == "all" and is_supported(n, p + dummies, worth)
            allowance = replace(self.allowance, rho=worth)
            takes_all |= self.engine._prefers_all_terms(n, p + dummies, allowance)
            self.terms = "all" if takes_all else "select"
        is_whole = self.terms == "all" or (
            self.terms != "select" and self._keeps_written and len(realized.schema.written) == p
        )
        # Screening takes its rows to be independent, which one order's nearly are.
        return chain_count(n, p + dummies, rho) if realized.levels is not None and is_whole else 1

    def _fit(self, realized: Realized, data: Confidential, schema: Schema) -> Inference:
        if isinstance(self.terms, list):
            return self.engine._fit(data, schema, *realized.positions(self.terms))
        if self.terms == "select":
            return self.engine._fit_selected(data, schema)
        if schema.absorbed:
            # Every reported column was asked for, so none may be screened away.
            schema = replace(schema, written=frozenset(range(data.p)))
        reported = realized.schema
        return self.engine._fit(data, schema, reported.intercept, range(len(reported.names)))

    def _context(self, settled: Settled, gate: Gate) -> Context:
        design, structure = settled.design, settled.design.structure
        return Context(
            settled.realized.schema,
            settled.realized.encoder,
            design.n,
            design.formula,
            self.engine._name,
            gate.privacy(),
            family=structure.family,
            event=design.event,
            unit=structure.unit,
            weights=structure.weights,
            subset=structure.subset,
            absorbed=design.absorbed,
        )

    def _no_dummies(self, control: Control) -> str:
        levels = f"the {len(control.levels):,} levels of {control.name}"
        return f"{self._sizes()} cannot support a dummy for each of {levels}"

    def _sizes(self) -> str:
        units = self.design.structure.counted
        return f"{self.design.n:,} {units} at epsilon = {self.allowance.epsilon:g}"


def _refuse_beyond_paper(design: Design) -> None:
    structure = design.structure
    beyond = {
        f"a {structure.family} family": structure.family != "gaussian",
        "a unit": structure.unit is not None,
        "weights": structure.weights is not None,
        "an offset": structure.facts()["offset"],
        "an absorbed factor": bool(design.absorbed),
    }
    if found := [name for name, is_there in beyond.items() if is_there]:
        paper, tight = (spelled(f'method="{m}"', f'method = "{m}"') for m in ("paper", "tight"))
        raise InputError(
            f"{paper} fits linear models that protect one row, and cannot take {found[0]}. "
            f"Use the default, {tight}."
        )
