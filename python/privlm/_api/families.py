"""The families of generalized linear models, by name or as statsmodels' objects."""

from typing import Any

from .._base.errors import InputError, spelled

_LINKS = {"binomial": "logit", "poisson": "log", "gaussian": "identity"}
# Errors are robust, so a free dispersion changes nothing.
_ALIASES = {"quasibinomial": "binomial", "quasipoisson": "poisson"}


def checked_family(family: Any, link: str | None = None) -> str:
    """The family's name. Only its canonical link is offered."""
    name = family
    if _is_from_statsmodels(family):
        name = family.__name__ if isinstance(family, type) else type(family).__name__
        link = None if isinstance(family, type) else type(family.link).__name__
    if isinstance(name, str):
        known = _ALIASES.get(name.lower(), name.lower())
        if known in _LINKS and (link is None or link.lower() == _LINKS[known]):
            return known
    quote = spelled('"', "")
    offered = ", ".join(f"{quote}{each}{quote} ({own} link)" for each, own in _LINKS.items())
    got = "none was given" if name is None else f"got {name!r}"
    raise InputError(
        f"family must be one of {offered}; {got}{f' with the {link} link' if link else ''}."
    )


def _is_from_statsmodels(family: Any) -> bool:
    cls = family if isinstance(family, type) else type(family)
    return cls.__module__ == "statsmodels.genmod.families.family"
