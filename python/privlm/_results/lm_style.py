"""The layout of R's `summary.lm`. R prints this very text, so it names neither language."""

import html
import math
from collections.abc import Sequence

from statsmodels.iolib.summary import Summary

from .._base import text
from .summary import aligned, as_csv, wrapped

SIGNIFICANCE_LEGEND = ["---", "Signif. codes:  0 '***' 0.001 '**' 0.01 '*' 0.05 '.' 0.1 ' ' 1"]

_STARS = ((0.001, "***"), (0.01, "** "), (0.05, "*  "), (0.1, ".  "))
_WIDEST_FIXED = 12


class LmSummary(Summary):
    """The text is a Call block, a blank line, then `body`. `call` is a single line."""

    def __init__(self, call: str, lines: Sequence[str], notes: Sequence[str]) -> None:
        super().__init__()
        self.call = text.printable(call)
        self.body = "\n".join([*lines, "", *wrapped(map(text.printable, notes))])

    def __repr__(self) -> str:
        return self.as_text()

    def as_text(self) -> str:
        return f"Call:\n{self.call}\n\n{self.body}"

    def as_html(self) -> str:
        return f"<pre>{html.escape(self.as_text())}</pre>"

    def as_latex(self) -> str:
        # Not verbatim, which a column's name could end.
        lines = [text.latex(line).replace(" ", "~") for line in self.as_text().splitlines()]
        body = "\\\\\n".join(rf"\mbox{{{line}}}" for line in lines)
        return f"\\begin{{flushleft}}\\ttfamily\n{body}\n\\end{{flushleft}}"

    def as_csv(self) -> str:
        return as_csv([line] for line in self.as_text().splitlines())


def matrix(rows: Sequence[Sequence[str]], headings: Sequence[str]) -> list[str]:
    """The lines of a matrix as R prints it."""
    cells = [[text.printable(cell) for cell in row] for row in rows]
    return [line.rstrip() for line in aligned([["", *headings], *cells], gap=1)]


def stars(pvalue: float) -> str:
    return next((mark for level, mark in _STARS if pvalue < level), "   ")


def fixed(value: float, decimals: int) -> str:
    return f"{value:.{decimals}f}" if math.isfinite(value) else _not_finite(value)


def estimates_and_errors(
    estimates: Sequence[float], errors: Sequence[float]
) -> list[tuple[str, str]]:
    """Both columns with the same decimals, or both in scientific notation, as R does."""
    pairs = list(zip(estimates, errors, strict=True))
    sizes = [abs(value) for pair in pairs for value in pair if value and math.isfinite(value)]
    decimals = max(0, 3 - math.floor(math.log10(min(sizes, default=1.0))))
    if len(fixed(max(sizes, default=1.0), decimals)) <= _WIDEST_FIXED:
        return [(fixed(estimate, decimals), fixed(error, decimals)) for estimate, error in pairs]
    digits = max(text.digits_for(estimate, error) for estimate, error in pairs)
    return [(_scientific(estimate, digits), _scientific(error, 4)) for estimate, error in pairs]


def _scientific(value: float, digits: int) -> str:
    return f"{value:.{digits - 1}e}" if math.isfinite(value) else _not_finite(value)


def _not_finite(value: float) -> str:
    return "NA" if math.isnan(value) else "Inf" if value > 0 else "-Inf"
