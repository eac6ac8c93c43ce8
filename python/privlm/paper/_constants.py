"""The paper's constants, checked."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.errors import InputError, spelled
from .._privacy.checks import checked_count


@dataclass(frozen=True)
class Constants:
    """Each is described under `Paper`."""

    K: int | None = None
    T: int | None = None
    step: float | None = None
    R: float | None = None
    c_x: float | None = None
    C: float | None = None
    c_B: float = 0.01
    shares: tuple[float, float, float, float] = (0.25, 0.25, 0.25, 0.25)
    correction: bool = True

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "c_B": _checked_number("c_B", self.c_B, 0),
            "shares": _checked_shares(self.shares),
            "correction": _checked_flag("correction", self.correction),
        }
        for name, least, most in [("K", 0, 30), ("T", 1, 1000)]:
            if getattr(self, name) is not None:
                checked[name] = checked_count(name, getattr(self, name), least, most)
        for name in ["step", "R", "c_x", "C"]:
            if getattr(self, name) is not None:
                checked[name] = _checked_number(name, getattr(self, name), 1e-12)
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _checked_number(name: str, value: Any, least: float) -> float:
    if not (_is_number(value) and least <= value <= 1e12):
        raise InputError(
            f"{name} must be a number from {least:g} to 1e12; got {value!r}. "
            "Leave it out to get the default."
        )
    return float(value)


def _checked_flag(name: str, value: Any) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        choices = spelled("True or False", "TRUE or FALSE")
        raise InputError(f"{name} must be {choices}; got {value!r}.")
    return bool(value)


def _checked_shares(shares: Any) -> tuple[float, ...]:
    ordered = isinstance(shares, (list, tuple)) or np.ndim(shares) == 1
    parts = list(shares) if ordered else []
    if not (
        len(parts) == 4
        and all(_is_number(part) and 0.001 <= part <= 1 for part in parts)
        and math.isclose(sum(parts), 1, abs_tol=1e-6)
    ):
        example = spelled("(0.4, 0.3, 0.2, 0.1)", "c(0.4, 0.3, 0.2, 0.1)")
        raise InputError(
            "shares must be four numbers of at least 0.001 that add up to 1, such as "
            f"{example}: for the sparse estimate, the precision columns, the debiasing and the "
            f"residual variance; got {shares!r}."
        )
    return tuple(map(float, parts))
