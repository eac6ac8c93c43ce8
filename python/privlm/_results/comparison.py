"""Several fits side by side, as a paper prints them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from .._base import text
from .._base.errors import InputError, caller_is_r, spelled
from . import families, scope
from .checks import check_alpha
from .fit import FitResults
from .summary import Table, TableSummary, aligned

_STARS = ((0.001, "***"), (0.01, "**"), (0.05, "*"))
_LATEX_LABELS = {"Epsilon": r"$\varepsilon$", "Delta": r"$\delta$", "R-squared": "$R^2$"}

Rows = list[list[str]]


def table(
    fits: Iterable[FitResults] | Mapping[str, FitResults],
    *,
    exponentiate: bool = False,
    intervals: bool = False,
    alpha: float = 0.05,
    digits: int = 3,
    stars: bool = True,
) -> TableSummary:
    """A table of several fits, with each one's epsilon and unit of privacy in its foot.

    It has `as_text`, `as_latex` (which needs booktabs), `as_html` and `as_csv`, and spends nothing.

    Parameters
    ----------
    fits
        Results of `fit`: a list, or a dict whose keys head the columns.
    exponentiate
        Show odds or rate ratios, with intervals, for the GLMs among them.
    intervals
        Show intervals at level `1 - alpha` in place of standard errors.
    digits
        Significant digits; an estimate gets more where its standard error needs them.
    stars
        Mark p-values below 0.05, 0.01 and 0.001.
    """
    headings, models = _named(fits)
    check_alpha(alpha)
    if not (isinstance(digits, Integral) and 1 <= digits <= 15):
        raise InputError(f"digits must be a whole number from 1 to 15, not {digits!r}.")
    if exponentiate and not any(fit._context.is_glm for fit in models):
        raise InputError("exponentiate is for binomial and Poisson fits. Leave it out.")
    intervals = intervals or exponentiate
    columns = [
        _cells(fit, exponentiate, alpha if intervals else None, digits, stars) for fit in models
    ]
    body = []
    for term in dict.fromkeys(term for column in columns for term in column):
        above, below = zip(*(column.get(term, ("", "")) for column in columns), strict=True)
        body += [[term[0], *above], ["", *below]]
    spread = (
        f"{100 * (1 - alpha):.10g}% intervals, in brackets,"
        if intervals
        else "Standard errors, in parentheses,"
    )
    notes = [f"{spread} cover both sampling and privacy noise."]
    if stars:
        notes.append("Wald tests: * p < 0.05, ** p < 0.01, *** p < 0.001.")
    if len(models) > 1:
        notes.append("The privacy costs of models fitted to the same data add up.")
    if any(fit.privacy.seeded for fit in models):
        notes.append(f"{text.SEEDED}.")
    return _Comparison([_ModelTable(headings, body, _foot(models, exponentiate))], notes)


def _named(fits: Any) -> tuple[list[str], list[FitResults]]:
    if isinstance(fits, Mapping):
        headings, models = [str(name) for name in fits], list(fits.values())
    else:
        models = list(fits) if isinstance(fits, Iterable) else [fits]
        headings = [f"({number})" for number in range(1, len(models) + 1)]
    if not models or not all(isinstance(fit, FitResults) for fit in models):
        makers = spelled("a model's fit()", "privlm() or privglm()")
        raise InputError(f"A table needs standard errors. Give it results of {makers}.")
    return headings, models


def _cells(
    fit: FitResults, exponentiate: bool, alpha: float | None, digits: int, stars: bool
) -> dict[tuple[str, int], tuple[str, str]]:
    """Each term's estimate, and what stands under it. R's names may repeat, so they are counted."""
    context = fit._context
    names = context.term_names(fit._inference.estimates, caller_is_r())
    numbers = np.column_stack([fit.params, fit.conf_int(alpha or 0.05)])
    errors, pvalues = fit.bse.to_numpy(), fit.pvalues.to_numpy()
    if exponentiate and context.is_glm:
        numbers = families.exp(numbers)
        with np.errstate(over="ignore", invalid="ignore"):
            errors = np.where(np.isinf(errors), np.inf, np.nan_to_num(errors * numbers[:, 0]))
    cells: dict[tuple[str, int], tuple[str, str]] = {}
    for at, name in enumerate(names):
        key, error = (name, names[:at].count(name)), errors[at]
        if math.isinf(error):
            cells[key] = "not identified", ""
            continue
        shown = text.digits_for(numbers[at, 0], error, digits)
        estimate, low, high = (text.number(each, shown) for each in numbers[at])
        mark = next((mark for level, mark in _STARS if stars and pvalues[at] < level), "")
        below = f"({text.number(error, digits)})" if alpha is None else f"[{low}, {high}]"
        cells[key] = estimate + mark, below
    return cells


def _foot(fits: Sequence[FitResults], exponentiate: bool) -> Rows:
    """A row that is empty for every model is left out."""
    any_glm = any(fit._context.is_glm for fit in fits)
    columns = []
    for fit in fits:
        context, privacy = fit._context, fit.privacy
        by_row, reported = context.unit is None, len(fit._inference.estimates.columns)
        scale = context.family_traits.ratio if context.is_glm else "coefficient"
        available = len(context.schema.names)
        columns.append(
            {
                "Response": context.schema.response,
                "Event": context.event or "",
                "Family": context.family if any_glm else "",
                "Scale": scale if exponentiate else "",
                "Predictors shown": f"{reported} of {available}" if reported < available else "",
                "Absorbed": ", ".join(context.absorbed),
                "Weights": context.weights or "",
                "Subset": context.subset or "",
                "Clustered by": context.unit or "",
                "Rows": str(fit.nobs) if by_row else "",
                "Units": "" if by_row else str(fit.nobs),
                "Complete": "" if math.isnan(fit.complete) else scope.count_text(fit.complete),
                "R-squared": "" if context.is_glm else text.measured(fit.rsquared, 3),
                "Epsilon": f"{privacy.epsilon:g}",
                "Delta": f"{privacy.delta:.3g}",
                "Unit of privacy": privacy.unit,
            }
        )
    rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    return [row for row in rows if any(row[1:])]


class _ModelTable(Table):
    """A rule parts the coefficients from the foot."""

    def __init__(self, headings: Sequence[str], body: Rows, foot: Rows) -> None:
        super().__init__([*body, *foot], [text.printable(each) for each in headings])
        self._body = len(body)

    def as_text(self, **options: Any) -> str:
        # Stars hang to the right of the aligned numbers.
        rows = [
            [label, *(cell + " " * (3 - len(cell) + len(cell.rstrip("*"))) for cell in cells)]
            for label, *cells in self._all_rows
        ]
        head, *lines = aligned(rows, gap=2)
        thick, thin = (mark * text.width(head) for mark in "=-")
        lines = [thick, head, thin, *lines[: self._body], thin, *lines[self._body :], thick]
        return "\n".join(line.rstrip() for line in lines)

    def as_latex_tabular(self, center: bool = True, **options: Any) -> str:
        body = [
            [text.latex(label), *map(_latex_number, cells)]
            for label, *cells in self._rows[: self._body]
        ]
        foot = [
            [_LATEX_LABELS[label], *map(_latex_number, cells)]
            if label in _LATEX_LABELS
            else [label, *map(text.latex, cells)]
            for label, *cells in self._rows[self._body :]
        ]
        head = [["", *map(text.latex, self._headings)]]
        parts = ["\n".join(" & ".join(row) + r" \\" for row in rows) for rows in (head, body, foot)]
        opening = rf"\begin{{tabular}}{{l{'c' * len(self._headings)}}}"
        ruled = "\n\\midrule\n".join(filter(None, parts))
        return "\n".join([opening, r"\toprule", ruled, r"\bottomrule", r"\end{tabular}"])


class _Comparison(TableSummary):
    def as_latex(self) -> str:
        """No float and no caption: those are the author's."""
        notes = " ".join(map(text.latex, self._notes))
        lines = [r"\begin{center}", self.tables[0].as_latex_tabular(), ""]
        lines += [r"\smallskip", rf"\parbox{{0.9\linewidth}}{{\footnotesize {notes}}}"]
        return "\n".join([*lines, r"\end{center}"])


def _latex_number(cell: str) -> str:
    """A cell of our own numbers, in math mode: true minus signs, powers of ten, raised stars."""
    if not cell or cell.startswith("not "):
        return cell
    number = cell.rstrip("*")
    stars = rf"\rlap{{$^{{{cell[len(number) :]}}}$}}" if number != cell else ""
    number = re.sub(r"e([-+]\d+)", lambda power: rf"\times 10^{{{int(power[1])}}}", number)
    return "$" + number.replace("inf", r"\infty") + "$" + stars
