"""What every summary says of the rows behind it: which counted, how much, and who is protected."""

import math

from .._base import text
from .context import Context

_FEW = 0.5  # a share of complete rows below this is stressed


def guarantee(context: Context) -> str:
    privacy = context.privacy
    replaced = privacy.unit if context.unit is None else f"all the rows of {privacy.unit}"
    return (
        f"Differential privacy: epsilon = {privacy.epsilon:g}, delta = {privacy.delta:.3g} "
        f"(rho = {privacy.rho:.4g}), for the replacement of {replaced} among {context.nobs}; "
        f'method "{context.method}".'
    )


def count_text(count: float) -> str:
    return "not measured" if math.isnan(count) else f"about {count:.0f}"


def facts(context: Context, complete: float) -> list[tuple[str, str]]:
    """Labelled values for the head of a summary."""
    model = [("Dep. Variable:", context.schema.response)]
    if context.is_glm:
        family = context.family_traits
        model += [("Event:", context.event)] if context.event is not None else []
        model += [("Model Family:", family.title), ("Link Function:", family.link)]
    return [
        *model,
        ("No. Observations:" if context.unit is None else "No. Units:", str(context.nobs)),
        (f"Complete {context.noun}s:", count_text(complete)),
        ("Method:", context.method),
    ]


def family_lines(context: Context) -> list[str]:
    """For R's layout, which has no head."""
    if not context.is_glm:
        return []
    return [f"Family: {context.family}, with the {context.family_traits.link.lower()} link"]


def notes(context: Context, complete: float, limited: float) -> list[str]:
    said = []
    if context.event is not None:
        said.append(f"The event modelled is {context.schema.response} = {context.event}.")
    if context.absorbed:
        said.append(
            f"Absorbed: {text.listed(context.absorbed)}. Each level has an effect of its own, "
            "which is controlled for and not reported. Predictions are for an average level."
        )
    if context.subset is not None:
        said.append(f"Only rows where {context.subset} are used; their exact number stays private.")
    if context.weights is not None:
        said.append(
            f"Rows are weighted by {context.weights}. Strata and sampling units are not used, so "
            "the standard errors are not those of a complex survey design."
        )
    if not math.isnan(complete):
        said.append(_complete_note(context, complete))
    return [*said, _limited_note(context, limited)]


def _complete_note(context: Context, complete: float) -> str:
    share = complete / context.nobs
    opening = f"{'Only about' if share < _FEW else 'About'} {share:.0%}"
    whole = "rows are complete" if context.unit is None else "units have a complete row"
    note = f"{opening} of {whole} ({complete:.0f}, a private count)."
    if f"{share:.0%}" == "100%":
        return note
    causes = ["lacks a value"]
    if support := context.family_traits.support:
        causes.append(f"has a response that is not {support}")
    if context.weights is not None:
        causes.append("has no positive weight")
    if context.subset is not None:
        causes.append("is outside the subset")
    return f"{note} A row contributes nothing if it {', or '.join(causes)}."


def _limited_note(context: Context, limited: float) -> str:
    if math.isnan(limited):
        return (
            f"The most extreme {context.noun}s had their pull limited; how many was not measured."
        )
    extreme = text.counted(int(limited), f"extreme {context.noun}")
    whose = "its" if limited == 1 else "their"
    contrast = " Without privacy, each would count in full." if limited else ""
    return f"About {extreme} had {whose} pull limited (a private count).{contrast}"
