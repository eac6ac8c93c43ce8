"""Numbers as text, and users' text made harmless."""

import math
import unicodedata
from collections.abc import Sequence

SEEDED = "SEEDED: not for release"

_DIGITS = 4
_NAMES_LISTED = 12
# pdfLaTeX stops at these, which are common in the names of levels and of variables.
_MATH = {"≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx", "Δ": "Delta", "λ": "lambda"} | {
    letter: unicodedata.name(letter).split()[-1].lower() for letter in "αβγδεθκμπρστχω"
}
_LATEX = str.maketrans(
    {character: "\\" + character for character in "#$%&_{}"}
    | {character: rf"\ensuremath{{\{name}}}" for character, name in _MATH.items()}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # Bare, these would be read as options of the line break before them.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    }
)


def printable(text: str) -> str:
    """Spell out the characters that could break a line, drive a terminal or reorder text."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def latex(text: str) -> str:
    return text.translate(_LATEX)


def width(text: str) -> int:
    """The columns that `text` takes in a terminal."""
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.combining(c) > 0 for c in text)


def number(value: float, digits: int = _DIGITS) -> str:
    """`digits` significant digits, in whatever unit."""
    if value == 0:
        return "0"
    if digits <= _magnitude(value) < 6:
        return f"{value:.0f}"
    return f"{value:#.{digits}g}".removesuffix(".")


def measured(value: float, digits: int = _DIGITS) -> str:
    return "not measured" if math.isnan(value) else number(value, digits)


def digits_for(estimate: float, error: float, at_least: int = _DIGITS) -> int:
    """Enough digits of an estimate to reach the second digit of its standard error."""
    if not (0 < error < math.inf):
        return at_least
    return min(15, max(at_least, _magnitude(estimate) - _magnitude(error) + 2))


def pvalue(value: float) -> str:
    return "<2e-16" if value < 2e-16 else number(value, 3)


def percent(share: float) -> str:
    return "<1%" if 0 < share < 0.005 else f"{share:.0%}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    shown = ", ".join(names[:_NAMES_LISTED])
    hidden = len(names) - _NAMES_LISTED
    return f"{shown} and {hidden} more" if hidden > 0 else shown


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0
