"""R's arguments as the Python interface takes them. That interface does the checking."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, repr=False)
class Unusable:
    """Stands for a value of the wrong type or length, so that an error can show it as R would."""

    shown: str

    def __repr__(self) -> str:
        return self.shown


def value(sent: Any) -> Any:
    """The inverse of R's `as_scalar`, `as_flag` and `as_values`."""
    if isinstance(sent, list):
        return [value(each) for each in sent]
    if isinstance(sent, dict):
        if "shown" in sent:
            return Unusable(sent["shown"])
        return dict(zip(sent["names"], value(sent["values"]), strict=True))
    # R's 5 is a double.
    if isinstance(sent, float) and sent.is_integer() and abs(sent) <= 2**53:
        return int(sent)
    return sent


def values(sent: dict[str, Any]) -> dict[str, Any]:
    return {name: value(each) for name, each in sent.items()}


def from_zero(terms: Any) -> Any:
    """R counts positions from 1."""
    if not isinstance(terms, list):
        return terms
    return [term - 1 if type(term) is int else term for term in terms]
