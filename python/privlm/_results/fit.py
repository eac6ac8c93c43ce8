"""The result of `fit`: intervals and tests."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import PredictionResults
from statsmodels.stats.contrast import ContrastResults

from .._base import text
from .._base.errors import InputError
from .._base.outcomes import Inference
from .._base.types import Floats
from . import families, lm_style, margins, normal, plots, prediction, scope
from .base import Plot, Results
from .checks import check_alpha, check_choice
from .context import Context
from .contrasts import FTest, TermTests, WaldTest, ZTest, inference_cells, inference_headings
from .hypotheses import constraints
from .summary import Table
from .terms import ReportedTerm, reported_terms, tested_spans


class FitResults(Results):
    """Private estimates with normal intervals and tests, under statsmodels' names.

    A term that the budget could not identify has an infinite standard error and a p-value of 1.
    """

    _title = "Private {} Results"
    _verb = "fit"
    use_t = False

    def __init__(self, context: Context, inference: Inference, terms_mode: str) -> None:
        super().__init__(context, inference)
        self._inference = inference
        self._terms_mode = terms_mode  # "all", "named" or "select"

    @property
    def params(self) -> pd.Series:
        return self._by_term(self._inference.estimates.values)

    @property
    def bse(self) -> pd.Series:
        """Standard errors, covering both sampling and privacy noise."""
        return self._by_term(np.sqrt(np.diag(self._covariance)))

    @property
    def tvalues(self) -> pd.Series:
        """z statistics."""
        return self._by_term(normal.z_values(self.params.to_numpy(), self.bse.to_numpy()))

    @property
    def pvalues(self) -> pd.Series:
        return self._by_term(normal.two_sided(self.tvalues.to_numpy()))

    @property
    def privacy_share(self) -> pd.Series:
        """The share of each term's variance, from 0 to 1, that is due to privacy."""
        noise, total = np.diag(self._inference.privacy_cov), np.diag(self._covariance)
        share = np.isinf(total).astype(float)
        np.divide(noise, total, out=share, where=np.isfinite(total) & (total > 0))
        return self._by_term(share)

    @property
    def scale(self) -> float:
        """The private residual variance; NaN when it was not measured, and for a GLM."""
        return float(self._inference.scale)

    @property
    def rsquared(self) -> float:
        """The private R²; NaN when it was not measured, and for a GLM."""
        return float(self._inference.rsquared)

    @property
    def rsquared_adj(self) -> float:
        """NaN too with a unit or an absorbed factor, whose rows or levels are not counted."""
        predictor, context = self._inference.predictor, self._context
        rows = self.nobs if math.isnan(self.complete) else self.complete
        freedom = rows - len(predictor.values)
        if freedom <= 0 or context.unit is not None or context.absorbed:
            return math.nan
        return 1 - (1 - self.rsquared) * (rows - predictor.intercept) / freedom

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals at level `1 - alpha`: lower ends in column 0, upper ends in column 1."""
        check_alpha(alpha)
        margin = normal.critical_value(alpha) * self.bse
        return pd.DataFrame({0: self.params - margin, 1: self.params + margin})

    def cov_params(self) -> pd.DataFrame:
        """The covariance of `params`, sampling and privacy noise together."""
        return pd.DataFrame(self._covariance, index=self._terms(), columns=self._terms())

    def ratios(self, alpha: float = 0.05) -> pd.DataFrame:
        """A GLM's odds or rate ratios: columns `ratio`, `lower`, `upper` and `pvalue`."""
        if not self._context.is_glm:
            raise InputError("A linear fit has no odds or rate ratios. See params and conf_int().")
        logs = np.column_stack([self.params, self.conf_int(alpha)])
        table = pd.DataFrame(families.exp(logs), self._terms(), ["ratio", "lower", "upper"])
        return table.assign(pvalue=self.pvalues.to_numpy())

    def get_margeff(
        self,
        at: str = "overall",
        method: str = "dydx",
        atexog: Any = None,
        dummy: bool = False,
        count: bool = False,
    ) -> margins.MarginalEffects:
        """Average marginal effects, which the fit has already paid for.

        Only statsmodels' defaults were released, so other options are refused.
        """
        margins.check_options(at=at, method=method, atexog=atexog, dummy=dummy, count=count)
        released = margins.released_margins(self._context, self._inference)
        if released is None:
            raise InputError("This fit released no marginal effects. See ratios().")
        return margins.MarginalEffects(self._context, released)

    def t_test(self, r_matrix: Any) -> ContrastResults:
        """A z test of each linear constraint.

        `r_matrix` is a string such as `"age = 0, a - 2 * b = 1"`, a list of such strings, a matrix
        R for `R @ params = 0`, or a tuple `(R, q)` for `R @ params = q`.
        """
        weights, targets = constraints(r_matrix, self._terms())
        errors = np.sqrt(normal.variances(weights, self._covariance))
        effect = weights @ self._inference.estimates.values
        return ZTest(effect, errors, targets, self.privacy.seeded)

    def wald_test(self, r_matrix: Any, *, scalar: bool = True) -> ContrastResults:
        """A χ² test of all the constraints together, written as for `t_test`.

        A constraint that needs an unidentified term adds a degree of freedom and no evidence.
        """
        weights, targets = constraints(r_matrix, self._terms())
        estimates = self._inference.estimates.values
        statistic, freedom = normal.wald(weights, targets, estimates, self._covariance)
        shaped = statistic if scalar else np.array([[statistic]])
        return WaldTest(shaped, freedom, self.privacy.seeded)

    def f_test(self, r_matrix: Any) -> ContrastResults:
        """`wald_test` as an F statistic, with the same p-value."""
        test = self.wald_test(r_matrix)
        return FTest(test.statistic, test.df_denom, self.privacy.seeded)

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Any]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool = True,
    ) -> TermTests:
        """A χ² test of each term given all the others, a factor as a whole. See its `table`.

        Parameters
        ----------
        skip_single
            Leave out terms with one column.
        extra_constraints
            Pairs of a name and a hypothesis, written as for `t_test`.
        combine_terms
            For each string, also test together all the terms whose names contain it.
        """
        if not scalar:
            raise InputError("The table holds plain numbers. Leave out scalar=False.")
        terms, intercept = self._reported_terms, self._inference.estimates.intercept
        tested = tested_spans(terms, intercept, skip_single, combine_terms or ())
        identity = np.eye(len(self.params))
        hypotheses = [(name, identity[list(span)]) for name, span in tested]
        hypotheses += extra_constraints or []
        notes = [scope.guarantee(self._context)]
        if partial := [term.label for term in terms if not term.whole]:
            notes.append(f"Only the reported columns of {text.listed(partial)} are tested.")
        notes += [f"{text.SEEDED}."] if self.privacy.seeded else []
        return TermTests([(name, self.wald_test(each)) for name, each in hypotheses], notes)

    def predict(
        self, new_data: Any = None, *, which: str = "mean", offset: Any = None
    ) -> pd.Series | Floats:
        """The predicted response for each new row; NaN where a value that it needs is missing.

        `which="linear"` gives a GLM's linear predictor instead. `offset` is for a model built
        from arrays, and is 0 by default; a formula reads its own. When `params` holds only some of
        the terms, this uses the sparse fit behind them.
        """
        inference = self._inference
        coefficients = inference.estimates if self._covers_predictor else inference.predictor
        return prediction.predict(self._context, coefficients, new_data, which, offset)

    def get_prediction(
        self, new_data: Any = None, *, which: str | None = None, offset: Any = None
    ) -> PredictionResults | prediction.MeanPrediction:
        """Predictions with intervals for the mean: see `summary_frame()`.

        `which="linear"` gives them on a GLM's link scale. A linear fit has intervals for a new
        response too. They assume normal errors of one variance, and are infinite when `scale` was
        not measured.
        """
        context = self._context
        check_choice("which", which or "mean", prediction.SCALES)
        if context.absorbed:
            raise InputError(
                f"Intervals for predictions need the effects of {text.listed(context.absorbed)}, "
                "which were absorbed and not released. Predict without intervals, or fit a model "
                "that absorbs nothing."
            )
        if not self._covers_predictor:
            raise InputError(
                "Intervals for predictions need the covariance of every term of the predictor, "
                'and this fit has it for only some. Fit with terms="all" or terms="select", or '
                "predict without intervals."
            )
        rows, linear = prediction.linear_predictor(
            context, self._inference.estimates, new_data, offset
        )
        variances = np.where(np.isnan(linear), np.nan, normal.variances(rows, self._covariance))
        labels = prediction.row_labels(new_data)
        if context.is_glm:
            return prediction.MeanPrediction(
                linear, variances, context.family_traits, labels, which
            )
        scale = math.inf if math.isnan(self.scale) else self.scale
        return PredictionResults(linear, variances, scale, dist=stats.norm, row_labels=labels)

    @property
    def _reported_terms(self) -> list[ReportedTerm]:
        return reported_terms(self._context, self._inference.estimates)

    @property
    def _covariance(self) -> Floats:
        return self._inference.sampling_cov + self._inference.privacy_cov

    @property
    def _covers_predictor(self) -> bool:
        """Whether `params` has every term that predicts, and so can predict by itself."""
        estimates, predictor = self._inference.estimates, self._inference.predictor
        has_columns = set(predictor.columns) <= set(estimates.columns)
        return has_columns and estimates.intercept >= predictor.intercept

    def _by_term(self, values: Floats) -> pd.Series:
        return pd.Series(values, index=self._terms(), dtype=float, copy=True)

    def _terms(self) -> list[str]:
        return self._context.term_names(self._inference.estimates)

    def _saved(self) -> dict[str, Any]:
        return {"inference": self._inference, "terms_mode": self._terms_mode}

    def _plots(self) -> dict[str, Plot]:
        table = pd.DataFrame({"estimate": self.params, "error": self.bse})
        table = table.assign(share=self.privacy_share, term=-1)
        for term in self._reported_terms:
            table.iloc[list(term.positions), -1] = term.index
        kinds: dict[str, Plot] = {"intervals": lambda ax: plots.intervals(ax, table)}
        if self._context.is_glm:
            slopes, name = table[table["term"] >= 0], self._context.family_traits.ratio
            kinds["ratios"] = lambda ax: plots.ratios(ax, slopes, name)
        return kinds

    def _headline(self) -> str:
        unidentified = int(np.isinf(self.bse).sum())
        terms = text.counted(len(self.params), "term")
        return f"{terms}, {unidentified} not identified" if unidentified else terms

    def _facts(self) -> list[tuple[str, str]]:
        shown, available = len(self._inference.estimates.columns), len(self._context.schema.names)
        how = {"all": "", "named": ", named", "select": ", selected"}[self._terms_mode]
        facts = [
            ("Predictors:", f"{shown} of {available}{how}"),
            ("Covariance Type:", "robust" if self._context.unit is None else "cluster"),
        ]
        if self.method == "paper":  # whose errors assume one variance
            facts.pop()
        if not self._context.is_glm:
            facts.append(("R-squared:", text.measured(self.rsquared)))
            facts.append(("Residual std dev:", text.measured(math.sqrt(self.scale))))
        return facts

    def _tables(self, alpha: float) -> list[Table]:
        lines = zip(
            self._terms(), self.params, self.bse, self.tvalues, self.privacy_share, strict=True
        )
        rows = [
            [name, *inference_cells(estimate, error, z, alpha), text.percent(share)]
            for name, estimate, error, z, share in lines
        ]
        return [Table(rows, [*inference_headings(alpha), "privacy"])] if rows else []

    def _lm_lines(self) -> list[str]:
        names = self._context.term_names(self._inference.estimates, for_r=True)
        pairs = lm_style.estimates_and_errors(list(self.params), list(self.bse))
        lines = zip(names, pairs, self.tvalues, self.pvalues, self.privacy_share, strict=True)
        rows = [
            [name, *pair, lm_style.fixed(z, 3), text.pvalue(p), lm_style.stars(p), text.percent(s)]
            for name, pair, z, p, s in lines
        ]
        headings = ["Estimate", "Std. Error", "z value", "Pr(>|z|)", "", "Privacy"]
        table = ["Coefficients:", *lm_style.matrix(rows, headings)] if rows else ["No Coefficients"]
        legend = lm_style.SIGNIFICANCE_LEGEND if (self.pvalues < 0.1).any() else []
        spread = [
            f"Residual standard error: {text.measured(math.sqrt(self.scale))}",
            f"Multiple R-squared: {text.measured(self.rsquared)}",
        ]
        dispersion = ["(Robust standard errors: no dispersion parameter is assumed)"]
        return [*table, *legend, "", *(dispersion if self._context.is_glm else spread)]

    def _notes(self, for_r: bool) -> list[str]:
        names = self._context.term_names(self._inference.estimates, for_r)
        notes = []
        if names:
            notes.append(
                "Standard errors cover both sampling and privacy noise. The privacy column is the "
                "share of each variance that is due to privacy."
            )
        if self._context.unit is not None:
            notes.append(f"Standard errors are clustered by {self._context.unit}.")
        if math.isnan(self.scale) and not self._context.is_glm and not self._context.absorbed:
            notes.append(
                "The residual spread was not measured, so intervals for a new response are "
                "infinite."
            )
        if self._terms_mode == "select":
            notes.append(self._selection_note())
        return [*notes, *self._widening_notes(names), *self._inference.notes]

    def _selection_note(self) -> str:
        chosen, available = len(self._inference.estimates.columns), len(self._context.schema.names)
        if not chosen:
            return f"No predictor of {available} was chosen, on rows set aside for the choice."
        return (
            f"The predictors ({chosen} of {available}) were chosen on other rows than those "
            "behind these estimates and intervals."
        )

    def _widening_notes(self, names: list[str]) -> list[str]:
        reasons = dict.fromkeys(
            np.flatnonzero(np.isinf(self.bse)).tolist(), "not identified at this budget"
        )
        by_reason = defaultdict(list)
        for position, reason in sorted((reasons | dict(self._inference.widened)).items()):
            by_reason[reason].append(names[position])
        return [
            f"Widened for {'every term' if len(terms) == len(names) > 1 else text.listed(terms)}: "
            f"{reason.removesuffix('.')}."
            for reason, terms in by_reason.items()
        ]
