"""From a design to its columns: find levels, then pool, leave out or absorb the rare ones."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

from .._base import text
from .._base.errors import spelled
from .._design import Control, Design, Realized
from .._privacy.gate import Gate
from .absorbing import Absorber, Asked, differenced_rho
from .baselines import baseline_note, moved_baselines
from .levels import SMALL_SHARE, Survey, Surveyor

# Demeaning within units loses every predictor that is constant in them, so dummies are kept while
# they cover this share of the rows. A factor that is nested in the unit has no named level at all.
_MOST = 0.5


@dataclass
class Settled:
    design: Design
    realized: Realized
    notes: list[str]
    # The notes that the caller should not miss.
    alerts: list[str] = field(default_factory=list)


def settle(design: Design, gate: Gate, asked: Asked, absorbs: bool) -> Settled:
    """`absorbs` is whether the method can fit a model with an absorbed factor."""
    # The whole call's, so that the choices agree with any warning that came before the charge.
    surveyor, rho = Surveyor(design, gate), gate.allowance.rho
    notes: list[str] = []
    alerts: list[str] = []
    surveys = _surveys(design, surveyor, Absorber.of(design, asked, rho), absorbs)
    if types := {name: each.type_ for name, each in surveys.items() if each.type_ is not None}:
        design = design.retyped(types)
        surveys = {name: each for name, each in surveys.items() if name not in types}
        notes.append(
            f"The objects in {', '.join(types)} are mostly numbers or times, and were read as such."
        )
    scattered = [n for n, each in surveys.items() if each.scattered and n in design.written_text]
    absorbing_notes: list[str] = []
    if absorbs:
        design = _absorbing(design, surveyor, surveys, asked, rho, absorbing_notes)
    counted = design.structure.counted
    notes += [
        f"Most {counted} are alone in their level of {name}, which leaves little to fit. "
        f"If it holds numbers, write {spelled('float', 'as.numeric')}({name})."
        for name in scattered
        if name in surveys or not design.within
    ]
    notes += absorbing_notes
    found, pooled, required = {}, set(), set()
    hidden = {control.name for control in design.controls if control.absorbed}
    for name, survey in surveys.items():
        found[name] = survey.named
        is_written = name in design.written_text or name in hidden
        # One dummy for unlike levels would leave the other terms confounded.
        if survey.mixed and is_written and (name in hidden or _has_company(design, name)):
            required.add(name)
        elif survey.unnamed or (is_written and len(survey.named) == 1):
            pooled.add(name)
    moved = moved_baselines(design, gate)
    realized = design.realize(found, frozenset(pooled), moved, frozenset(required))
    for name, survey in surveys.items():
        if name in required:
            notes.append(_left_out_note(name, survey, design.structure.family))
            alerts += notes[-1:] if survey.unnamed > SMALL_SHARE else []
        else:
            notes.append(_found_note(name, survey, name in pooled, realized.baselines.get(name)))
    notes += [baseline_note(baseline, stand_in) for baseline, stand_in in moved.items()]
    return Settled(design, realized, [*notes, *realized.notes], alerts)


def _surveys(
    design: Design, surveyor: Surveyor, absorber: Absorber, absorbs: bool
) -> dict[str, Survey]:
    able = [c.name for c in design.controls if absorbs and absorber.can_difference(c)]
    private = [name for name in able if name in design.text_columns]
    # Only one factor can be differenced, so with two, the names of either may be needed.
    spare = private if len(private) == 1 and absorber.to_difference() is None else []
    hidden = {
        control.name
        for control in design.controls
        if control.absorbed and control.name in spare and control.name not in design.undecided
        if control.name not in design.absorbing(control.name, swept=True).text_columns
    }
    return {
        name: surveyor.survey(name, name in spare, name in hidden) for name in design.text_columns
    }


def _absorbing(
    design: Design,
    surveyor: Surveyor,
    surveys: dict[str, Survey],
    asked: Asked,
    rho: float,
    notes: list[str],
) -> Design:
    """Absorb what is too rare to name or too wide to fit. `surveys` is changed to match."""
    absorber = Absorber.of(design, asked, rho)
    reported = {control.name for control in design.controls if absorber.is_reported(control)}
    widths = {name: max(len(each.named) - (not each.unnamed), 1) for name, each in surveys.items()}
    # A column of names is no control, unless the formula says so.
    controlled = design.written_text | {name for name in surveys if not surveys[name].scattered}
    rare = {
        name: each.unnamed
        for name, each in surveys.items()
        if name in controlled and _is_rare(each, name in reported)
    }
    if control := Absorber.of(design, asked, rho, widths, rare).to_difference():
        design, rho = design.absorbing(control.name, swept=True), differenced_rho(rho)
        why = "too rare to name" if control.name in rare else "too many to fit"
        if not control.absorbed:
            notes.append(f"The levels of {control.name} are {why}, so it was absorbed.")
        notes.append(
            f"{control.name} was absorbed by differences between rows of the same level, which "
            "need no level named and pool none."
        )
        if control.name not in design.text_columns:
            surveys.pop(control.name, None)
    for control, count in Absorber.of(design, asked, rho, widths).to_thin():
        design = design.absorbing(control.name, swept=False)
        levels = control.levels or tuple(surveys[control.name].named)
        surveys[control.name] = surveyor.commonest(control.name, levels, count)
    if control := _to_demean(Absorber.of(design, asked, rho, widths), surveyor, surveys, rare):
        design = design.absorbing(control.name, swept=True)
        notes.append(_demeaned_note(control.name, str(design.structure.unit)))
        if control.name not in design.text_columns:
            del surveys[control.name]
    notes += [
        f"{control.name} was absorbed by dummies, which are not reported."
        for control in design.controls
        if control.absorbed
    ]
    return design


def _to_demean(
    absorber: Absorber, surveyor: Surveyor, surveys: dict[str, Survey], rare: Collection[str]
) -> Control | None:
    """The factor that dummies serve worst, if demeaning within units would keep more rows."""
    kept = {
        control: 1 - survey.unnamed if survey.named else 0.0
        for control in absorber.design.controls
        if absorber.can_demean(control) and (control.absorbed or control.name in rare)
        if (survey := surveys.get(control.name)) and survey.mixed
    }
    worst = min(kept, key=kept.__getitem__, default=None)
    if worst is None or kept[worst] >= _MOST:
        return None
    return worst if surveyor.paired_share(worst.name) >= kept[worst] else None


def _demeaned_note(name: str, unit: str) -> str:
    return (
        f"Dummies could not cover most rows of {name}, so it was absorbed by deviations from the "
        f"mean of each level's rows within each {unit}. That is the within estimator if {name} is "
        f"nested in {unit}; otherwise it controls for every pair of the two. A predictor that is "
        "constant in those rows is not identified."
    )


def _is_rare(survey: Survey, is_reported: bool) -> bool:
    """Whether dummies cannot control for it. A reported factor may lose a few rows to stay so."""
    is_costly = survey.unnamed > SMALL_SHARE or not is_reported
    return survey.mixed and is_costly


def _has_company(design: Design, name: str) -> bool:
    """Whether the model has any column that is not one of this factor's own dummies."""
    is_control = any(control.name == name for control in design.controls)
    return not is_control or design.p > len(design.columns_of_control(name))


def _left_out_note(name: str, survey: Survey, family: str) -> str:
    levels = text.counted(len(survey.named), "level")
    note = (
        f"This budget could fit {levels} of {name}. About {_percent(survey.unnamed)} of rows have "
        "other levels, and were left out, because pooling them would confound the other terms."
    )
    if family == "gaussian" or survey.unnamed <= SMALL_SHARE:
        return note
    return (
        f"{note} A {family} model needs a dummy for each level: merge the levels of {name}, leave "
        "it out, or absorb it in a linear model."
    )


def _found_note(name: str, survey: Survey, pooled: bool, baseline: str | None) -> str:
    if len(survey.named) + pooled < 2:
        declared = spelled(f"levels={{{name!r}: [...]}}", f"levels = list({name} = c(...))")
        return (
            f"{'Only one' if survey.named else 'No'} level of {name} was common enough to name, so "
            f"it is not in the model. If its levels are public, declare them with {declared}."
        )
    found = f"Found privately: {text.counted(len(survey.named), 'level')} of {name}"
    found += "" if baseline is None else f", with {baseline!r} as the baseline"
    if survey.unnamed:
        share = _percent(survey.unnamed)
        return f"{found}. About {share} of rows have levels too rare to name, pooled as (other)."
    if pooled:
        return f"{found}. Any other was too rare to name, and stands in the table as (other)."
    if survey.unnoticed <= 1:
        return f"{found}. None was pooled, and none was seen to be left out."
    return (
        f"{found}. None was pooled; rarer ones, with under about {math.ceil(survey.unnoticed)} "
        "rows or units in all, would have been left out unseen."
    )


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < SMALL_SHARE else f"{share:.0%}"
