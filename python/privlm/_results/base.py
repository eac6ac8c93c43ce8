"""What the three kinds of result share."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from statsmodels.iolib.summary import Summary

from .._base import text
from .._base.errors import InputError
from .._base.outcomes import Inference, Selection, SparseFit
from .._privacy.ledger import Privacy
from . import codec, files, plots, scope
from .checks import check_alpha, check_choice
from .context import Context
from .lm_style import LmSummary
from .refusals import Likelihood, OtherCovariance, RowLevel
from .summary import Table, TableSummary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Plot = Callable[["Axes | None"], "Axes"]

_SEEDED_NOTE = (
    f"{text.SEEDED}. Anyone who knows or guesses the seed can remove the noise, "
    "so this result is for simulation and teaching only."
)


@dataclass(frozen=True)
class ModelNames:
    """Stands where statsmodels keeps the model, for tools such as `summary_col`."""

    endog_names: str
    exog_names: list[str]
    formula: str | None

    endog = RowLevel()
    exog = RowLevel()


class Results(ABC):
    _title: ClassVar[str]
    _verb: ClassVar[str]  # the method of the model that gives this kind of result

    resid = RowLevel()
    resid_pearson = RowLevel()
    resid_response = RowLevel()
    resid_deviance = RowLevel()
    resid_working = RowLevel()
    resid_anscombe = RowLevel()
    mu = RowLevel()
    wresid = RowLevel()
    fittedvalues = RowLevel()
    get_influence = RowLevel()
    outlier_test = RowLevel()
    get_robustcov_results = OtherCovariance()
    HC0_se = OtherCovariance()
    HC1_se = OtherCovariance()
    HC2_se = OtherCovariance()
    HC3_se = OtherCovariance()
    llf = Likelihood()
    llnull = Likelihood()
    llr = Likelihood()
    llr_pvalue = Likelihood()
    prsquared = Likelihood()
    aic = Likelihood()
    bic = Likelihood()
    deviance = Likelihood()
    null_deviance = Likelihood()
    pearson_chi2 = Likelihood()
    pseudo_rsquared = Likelihood()
    ssr = Likelihood()
    ess = Likelihood()
    centered_tss = Likelihood()
    mse_resid = Likelihood()
    fvalue = Likelihood()
    f_pvalue = Likelihood()
    compare_f_test = Likelihood()
    compare_lr_test = Likelihood()

    def __init__(self, context: Context, outcome: Inference | SparseFit | Selection) -> None:
        self._context = context
        self._outcome = outcome

    @property
    def privacy(self) -> Privacy:
        """The guarantee (`epsilon`, `delta`, `rho`) and a `table` of every release."""
        return self._context.privacy

    @property
    def nobs(self) -> int:
        """The number of rows, incomplete ones included; with a unit, the number of units."""
        return self._context.nobs

    @property
    def complete(self) -> float:
        """A private count of the complete rows, or of the units with one; NaN if not measured."""
        return self._count(self._outcome.complete)

    @property
    def limited(self) -> float:
        """About how many extreme rows, or units, had their pull limited; NaN if not measured."""
        return self._count(self._outcome.limited)

    @property
    def family(self) -> str:
        return self._context.family

    @property
    def method(self) -> str:
        return self._context.method

    @property
    def model(self) -> ModelNames:
        """The names of the response and the terms. It holds no data."""
        return ModelNames(self._context.schema.response, self._terms(), self._context.formula)

    def summary(self, *, alpha: float = 0.05, style: str = "statsmodels") -> Summary:
        """The result as a table, in statsmodels' layout or, with `style="lm"`, in R's.

        Intervals, where the table has them, are at level `1 - alpha`.
        """
        check_choice("style", style, ["statsmodels", "lm"])
        check_alpha(alpha)
        context, seeded = self._context, self.privacy.seeded
        notes = [
            scope.guarantee(context),
            *self._notes(for_r=style == "lm"),
            *scope.notes(context, self.complete, self.limited),
            *([_SEEDED_NOTE] if seeded else []),
        ]
        if style == "lm":
            return LmSummary(self._call(), self._lm_lines() + scope.family_lines(context), notes)
        title = self._title.format("GLM" if context.is_glm else "Regression")
        title += f" ({text.SEEDED})" if seeded else ""
        return TableSummary([Table(self._header(), title=title), *self._tables(alpha)], notes)

    def plot(self, ax: "Axes | None" = None, *, kind: str | None = None) -> "Axes":
        """Draw the result with matplotlib, on `ax` or a new figure, and return the axes.

        `kind` is "intervals" for a fit, or "ratios" for a GLM's odds or rate ratios; "bic" or
        "coefficients" for an estimate; "candidates" for a selection; or "budget" for any. The
        default is the first of these that applies.
        """
        kinds = self._plots() | {"budget": lambda ax: plots.budget(ax, self.privacy)}
        kind = next(iter(kinds)) if kind is None else kind
        if not (isinstance(kind, str) and kind in kinds):
            choices = ", ".join(map(repr, kinds))
            raise InputError(f"This result has no plot of kind {kind!r}. Choose from {choices}.")
        if ax is not None and not hasattr(ax, "set_yticks"):
            raise InputError(
                f"ax must be one matplotlib Axes, not {type(ax).__name__}. "
                'To choose a plot, write plot(kind="budget").'
            )
        ax = kinds[kind](ax)
        if self.privacy.seeded:
            plots.mark_seeded(ax)
        return ax

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result as JSON, which `privlm.load` opens. The file holds no rows."""
        files.write(path, to_json(self))

    def __repr__(self) -> str:
        privacy = self.privacy
        seeded = f"; {text.SEEDED}" if privacy.seeded else ""
        count = "n" if self._context.unit is None else "units"
        return text.printable(
            f"<{type(self).__name__} for {self._context.schema.response}: {self._headline()}; "
            f"{count}={self.nobs}, epsilon={privacy.epsilon:g}, delta={privacy.delta:.3g}{seeded}>"
        )

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    @property
    def default_model_infos(self) -> dict[str, Callable[["Results"], str]]:
        """The rows that statsmodels' `summary_col` adds under the coefficients."""
        rows = {
            "N": str(self.nobs),
            "epsilon": f"{self.privacy.epsilon:g}",
            "delta": f"{self.privacy.delta:.3g}",
            "unit": self.privacy.unit,
        }
        if self.privacy.seeded:
            rows["SEEDED"] = "not for release"
        return {name: _constant(value) for name, value in rows.items()}

    def _count(self, noisy: float) -> float:
        return float(np.round(np.clip(noisy, 0, self.nobs))) + 0.0

    def _header(self) -> list[list[str]]:
        facts = [
            *scope.facts(self._context, self.complete),
            *self._facts(),
            ("Epsilon:", f"{self.privacy.epsilon:g}"),
            ("Delta:", f"{self.privacy.delta:.3g}"),
            ("Rho (zCDP):", f"{self.privacy.rho:.4g}"),
            ("Unit of privacy:", self.privacy.unit),
        ]
        facts += [("", "")] * (len(facts) % 2)
        half = len(facts) // 2
        return [[*one, *other] for one, other in zip(facts[:half], facts[half:], strict=True)]

    def _call(self) -> str:
        context = self._context
        options = {
            "family": context.family if context.is_glm else None,
            "unit": context.unit,
            "weights": context.weights,
            "subset": context.subset,
        }
        given = "".join(f", {name}={value!r}" for name, value in options.items() if value)
        data = "(y, X" if context.formula is None else f".from_formula({context.formula!r}"
        model = "GLM" if context.is_glm else "LinearModel"
        return f"{model}{data}{given}).{self._verb}(epsilon={self.privacy.epsilon:g})"

    @abstractmethod
    def _terms(self) -> list[str]: ...

    @abstractmethod
    def _headline(self) -> str:
        """The finding in a few words."""

    @abstractmethod
    def _facts(self) -> list[tuple[str, str]]:
        """Labelled values for the head of the summary."""

    @abstractmethod
    def _tables(self, alpha: float) -> list[Table]: ...

    @abstractmethod
    def _lm_lines(self) -> list[str]: ...

    @abstractmethod
    def _notes(self, for_r: bool) -> list[str]: ...

    @abstractmethod
    def _plots(self) -> dict[str, Plot]:
        """By kind, the default first."""

    @abstractmethod
    def _saved(self) -> dict[str, Any]:
        """The dataclasses and plain values that, with the context, rebuild the result."""


def to_json(result: Results) -> dict[str, Any]:
    """The saved form of a result, in types that strict JSON can hold."""
    notice = {"notice": _SEEDED_NOTE} if result.privacy.seeded else {}
    parts = {"context": result._context, **result._saved()}
    return {
        "format": files.FORMAT,
        "version": files.VERSION,
        **notice,
        "kind": result._verb,
        **{name: codec.encode(part, type(part)) for name, part in parts.items()},
    }


def _constant(value: str) -> Callable[[Results], str]:
    return lambda _: value
