"""The result of `select`: discoveries at a false discovery rate."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from .._base import text
from .._base.outcomes import Selection
from . import lm_style, plots
from .base import Plot, Results
from .context import Context
from .summary import Table


class SelectionResults(Results):
    """The predictors discovered, and the candidates among which they were found."""

    _title = "Private Selection Results"
    _verb = "select"

    def __init__(self, context: Context, selection: Selection, fdr: float, rule: str) -> None:
        super().__init__(context, selection)
        self._selection = selection
        self._fdr = float(fdr)
        self._rule = rule

    @property
    def selected(self) -> list[str]:
        """The discoveries, in the order of the columns."""
        return self._context.column_names(sorted(self._selection.selected))

    @property
    def groups(self) -> list[list[str]]:
        """Sets of predictors that point to a signal, but whose members cannot be told apart."""
        return self._groups(for_r=False)

    @property
    def candidates(self) -> pd.DataFrame:
        """The predictors that passed screening, strongest first.

        `statistic` is on the scale of `cutoff`. Under rule "bh" all rows are used, and the
        two-sided `pvalue` allows for the screening. Under the mirror rules `screening_estimate`
        comes from the rows that chose the candidates, and `estimate`, `bse` and the one-sided
        `pvalue` from the others.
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

    def _groups(self, for_r: bool) -> list[list[str]]:
        groups = sorted(map(sorted, self._selection.groups))
        return [self._context.column_names(group, for_r) for group in groups]

    def _candidates(self, for_r: bool) -> pd.DataFrame:
        selection = self._selection
        table = pd.DataFrame(
            {
                "screening_estimate": selection.screening_estimate,
                "estimate": selection.estimate,
                "bse": selection.bse,
                "privacy_share": selection.privacy_share or math.nan,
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
    def _tested_all(self) -> bool:
        return len(self._selection.columns) == len(self._context.schema.names)

    @property
    def _statistic_name(self) -> str:
        if not self._selection.split:
            return "absolute z" if self._tested_all else "absolute z, adjusted for screening"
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
        groups = f", and {text.counted(len(self.groups), 'group')}" if self.groups else ""
        return f"{len(self.selected)} of {available} selected at FDR {self.fdr:g}{groups}"

    def _facts(self) -> list[tuple[str, str]]:
        return [
            ("Predictors:", str(len(self._context.schema.names))),
            ("Candidates:", str(len(self._selection.columns))),
            ("Selected:", str(len(self.selected))),
            *([("Groups:", str(len(self.groups)))] if self.groups else []),
            ("Target FDR:", f"{self.fdr:g}"),
            ("Rule:", self.rule),
        ]

    def _tables(self, alpha: float) -> list[Table]:
        table = self.candidates
        pairs = [
            (text.number(estimate, text.digits_for(estimate, error)), text.number(error))
            for estimate, error in zip(table["estimate"], table["bse"], strict=True)
        ]
        screening = [text.number(each) for each in table["screening_estimate"]]
        pvalue = "P>z" if self._selection.split else "P>|z|"
        headings = ["screening", "coef", "std err", "privacy", pvalue, "statistic", "selected"]
        rows, headings = self._cells(table, screening, pairs, headings)
        return [Table(rows, headings)] if rows else []

    def _lm_lines(self) -> list[str]:
        table = self._candidates(for_r=True)
        pairs = lm_style.estimates_and_errors(list(table["estimate"]), list(table["bse"]))
        screening = lm_style.estimates_and_errors(
            list(table["screening_estimate"]), [math.nan] * len(table)
        )
        pvalue = "Pr(>z)" if self._selection.split else "Pr(>|z|)"
        headings = [
            "Screening",
            "Estimate",
            "Std. Error",
            "Privacy",
            pvalue,
            "Statistic",
            "Selected",
        ]
        rows, headings = self._cells(table, [first for first, _ in screening], pairs, headings)
        lines = ["Candidates:", *lm_style.matrix(rows, headings)] if rows else ["No Candidates"]
        return [*lines, "", f'Rule "{self.rule}": {self._headline()}']

    def _cells(
        self,
        table: pd.DataFrame,
        screening: list[str],
        pairs: Sequence[tuple[str, str]],
        headings: list[str],
    ) -> tuple[list[list[str]], list[str]]:
        """The rows and headings of a printed table, less the columns that this result lacks."""
        selection, errors = self._selection, self._has_errors
        shown = [selection.split, True, errors, bool(selection.privacy_share), errors, True, True]
        rows = []
        for row, first, pair in zip(table.itertuples(), screening, pairs, strict=True):
            share, verdict = f"{row.privacy_share:.0%}", "yes" if row.selected else "no"
            cells = [
                first,
                *pair,
                share,
                text.pvalue(row.pvalue),
                text.number(row.statistic),
                verdict,
            ]
            rows.append([row.Index, *compress(cells, shown)])
        return rows, list(compress(headings, shown))

    def _notes(self, for_r: bool) -> list[str]:
        if not self._selection.columns:
            return ["No predictor passed screening.", *self._selection.notes]
        cutoff = (
            f"the cutoff is {text.number(self.cutoff)}"
            if math.isfinite(self.cutoff)
            else "no cutoff meets the target FDR"
        )
        if self._selection.split:
            source = (
                "The screening estimates come from the rows that chose the candidates, and the "
                "other estimates from the remaining rows."
            )
            sides = "one-sided, in the direction of the screening estimate"
        elif self._tested_all:
            source, sides = "Every predictor was tested, on all rows.", "two-sided"
        else:
            source = "All rows chose the candidates and then tested them, so estimates run large."
            sides = "two-sided, and allow for that choice"
        notes = [f"{source} The statistic is the {self._statistic_name}; {cutoff}."]
        if self._has_errors:
            notes.append(
                f"Standard errors cover both sampling and privacy noise. The p-values are {sides}."
            )
        if self._context.unit is not None:
            notes.append(f"Standard errors are clustered by {self._context.unit}.")
        if self._selection.privacy_share:
            notes.append("The privacy column is the share of each variance that is due to privacy.")
        notes += [
            f"Group {number} points to a signal, but its members cannot be told apart, so none "
            f"is selected on its own: {', '.join(group)}."
            for number, group in enumerate(self._groups(for_r), 1)
        ]
        return [*notes, *self._selection.notes]
