"""The result of `select`: discoveries at a false discovery rate."""

import math
from typing import Any

import numpy as np
import pandas as pd

from .._outcomes import Selection
from . import lm_style, plots, text
from .base import Plot, Results
from .context import Context
from .summary import Table


class SelectionResults(Results):
    """The predictors discovered, and the candidates among which they were found."""

    _title = "Private Selection Results"
    _verb = "select"

    def __init__(self, context: Context, selection: Selection, fdr: float, rule: str) -> None:
        super().__init__(context)
        self._selection = selection
        self._fdr = float(fdr)
        self._rule = rule

    @property
    def selected(self) -> list[str]:
        """The discoveries, in the order of the columns."""
        return self._context.column_names(sorted(self._selection.selected))

    @property
    def candidates(self) -> pd.DataFrame:
        """The predictors that passed screening, strongest first.

        `screening_estimate` comes from the rows that chose them; `estimate`, `bse` and the
        one-sided `pvalue` come from the other rows. `statistic` is on the scale of `cutoff`.
        """
        return self._candidates(for_r=False)

    @property
    def cutoff(self) -> float:
        """The statistic that a candidate needed; inf when none could pass."""
        return float(self._selection.cutoff)

    @property
    def fdr(self) -> float:
        """The false discovery rate that was asked for."""
        return self._fdr

    @property
    def rule(self) -> str:
        return self._rule

    def _candidates(self, for_r: bool) -> pd.DataFrame:
        selection = self._selection
        table = pd.DataFrame(
            {
                "screening_estimate": selection.screening_estimate,
                "estimate": selection.estimate,
                "bse": selection.bse,
                "statistic": selection.statistic,
                "pvalue": selection.pvalues,
                "selected": np.isin(selection.columns, selection.selected),
            },
            index=self._context.column_names(selection.columns, for_r),
        )
        return table.sort_values("statistic", ascending=False, kind="stable")

    @property
    def _has_errors(self) -> bool:
        return not np.isnan(self._selection.bse).all()

    @property
    def _statistic_name(self) -> str:
        return "one-sided z" if self.rule == "bh" else "mirror statistic"

    def _terms(self) -> list[str]:
        return list(self._context.schema.names)

    def _saved(self) -> dict[str, Any]:
        return {"selection": self._selection, "fdr": self.fdr, "rule": self.rule}

    def _plots(self) -> dict[str, Plot]:
        table, statistic = self.candidates, self._statistic_name
        return {"candidates": lambda ax: plots.candidates(ax, table, self.cutoff, statistic)}

    def _headline(self) -> str:
        available = text.counted(len(self._context.schema.names), "predictor")
        return f"{len(self.selected)} of {available} selected at FDR {self.fdr:g}"

    def _facts(self) -> list[tuple[str, str]]:
        return [
            ("Predictors:", str(len(self._context.schema.names))),
            ("Candidates:", str(len(self._selection.columns))),
            ("Selected:", str(len(self.selected))),
            ("Target FDR:", f"{self.fdr:g}"),
            ("Rule:", self.rule),
        ]

    def _tables(self, alpha: float) -> list[Table]:
        rows = [
            [
                row.Index,
                text.number(row.screening_estimate),
                text.number(row.estimate, text.digits_for(row.estimate, row.bse)),
                *([text.number(row.bse), text.pvalue(row.pvalue)] if self._has_errors else []),
                text.number(row.statistic),
                "yes" if row.selected else "no",
            ]
            for row in self.candidates.itertuples()
        ]
        errors = ["std err", "P>z"] if self._has_errors else []
        headings = ["screening", "coef", *errors, "statistic", "selected"]
        return [Table(rows, headings)] if rows else []

    def _lm_lines(self) -> list[str]:
        table = self._candidates(for_r=True)
        pairs = lm_style.estimates_and_errors(list(table["estimate"]), list(table["bse"]))
        screening = lm_style.estimates_and_errors(
            list(table["screening_estimate"]), [math.nan] * len(table)
        )
        rows = [
            [
                row.Index,
                first,
                estimate,
                *([error, text.pvalue(row.pvalue)] if self._has_errors else []),
                text.number(row.statistic),
                "yes" if row.selected else "no",
            ]
            for row, (first, _), (estimate, error) in zip(
                table.itertuples(), screening, pairs, strict=True
            )
        ]
        errors = ["Std. Error", "Pr(>z)"] if self._has_errors else []
        headings = ["Screening", "Estimate", *errors, "Statistic", "Selected"]
        lines = ["Candidates:", *lm_style.matrix(rows, headings)] if rows else ["No Candidates"]
        return [*lines, "", f'Rule "{self.rule}": {self._headline()}']

    def _notes(self, for_r: bool) -> list[str]:
        if not self._selection.columns:
            return ["No predictor passed screening.", *self._selection.notes]
        cutoff = (
            f"the cutoff is {text.number(self.cutoff)}"
            if math.isfinite(self.cutoff)
            else "no cutoff meets the target FDR"
        )
        notes = [
            "The screening estimates come from the rows that chose the candidates, and the other "
            f"estimates from the remaining rows. The statistic is the {self._statistic_name}; "
            f"{cutoff}."
        ]
        if self._has_errors:
            notes.append(
                "Standard errors cover both sampling and privacy noise. The p-values are "
                "one-sided, in the direction of the screening estimate."
            )
        return [*notes, *self._selection.notes]
