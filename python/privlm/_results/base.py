"""What the three kinds of result share."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

from statsmodels.iolib.summary import Summary

from .._base import text
from .._base.errors import InputError, RowLevelError, suggestion
from .._privacy.ledger import Privacy
from . import codec, files, plots
from .context import Context
from .lm_style import LmSummary
from .summary import Table, TableSummary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Plot = Callable[["Axes | None"], "Axes"]

_SEEDED_NOTE = (
    f"{text.SEEDED}. Anyone who knows or guesses the seed can remove the noise, "
    "so this result is for simulation and teaching only."
)


def refuse_rows(what: str) -> NoReturn:
    raise RowLevelError(
        f"{what} is not available: it would reveal the confidential rows one by one, so a private "
        "result holds none of them. To predict for rows that you may see, pass them to predict()."
    )


class RowLevel:
    """An attribute that statsmodels has, and that explains why it is refused here."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type) -> "RowLevel":
        return self if instance is None else refuse_rows(self._name)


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
    wresid = RowLevel()
    fittedvalues = RowLevel()
    get_influence = RowLevel()
    outlier_test = RowLevel()

    def __init__(self, context: Context) -> None:
        self._context = context

    @property
    def privacy(self) -> Privacy:
        """The guarantee (`epsilon`, `delta`, `rho`) and a `table` of every release."""
        return self._context.privacy

    @property
    def nobs(self) -> int:
        """The number of rows, incomplete ones included."""
        return self._context.nobs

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
        seeded = [_SEEDED_NOTE] if self.privacy.seeded else []
        if style == "lm":
            notes = [self._guarantee(), *self._notes(for_r=True), *seeded]
            return LmSummary(self._call(), self._lm_lines(), notes)
        title = f"{self._title} ({text.SEEDED})" if seeded else self._title
        tables = [Table(self._header(), title=title), *self._tables(alpha)]
        return TableSummary(tables, [self._guarantee(), *self._notes(for_r=False), *seeded])

    def plot(self, ax: "Axes | None" = None, *, kind: str | None = None) -> "Axes":
        """Draw the result with matplotlib, on `ax` or a new figure, and return the axes.

        `kind` is "intervals" for a fit, "bic" or "coefficients" for an estimate, "candidates" for
        a selection, or "budget" for any. The default is the first of these that applies.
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
        return text.printable(
            f"<{type(self).__name__} for {self._context.schema.response}: {self._headline()}; "
            f"n={self.nobs}, epsilon={privacy.epsilon:g}, delta={privacy.delta:.3g}{seeded}>"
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
        }
        if self.privacy.seeded:
            rows["SEEDED"] = "not for release"
        return {name: _constant(value) for name, value in rows.items()}

    def _header(self) -> list[list[str]]:
        facts = [
            ("Dep. Variable:", self._context.schema.response),
            ("No. Observations:", str(self.nobs)),
            ("Method:", self.method),
            *self._facts(),
            ("Epsilon:", f"{self.privacy.epsilon:g}"),
            ("Delta:", f"{self.privacy.delta:.3g}"),
            ("Rho (zCDP):", f"{self.privacy.rho:.4g}"),
            ("Unit of privacy:", self.privacy.unit),
        ]
        facts += [("", "")] * (len(facts) % 2)
        half = len(facts) // 2
        return [[*one, *other] for one, other in zip(facts[:half], facts[half:], strict=True)]

    def _guarantee(self) -> str:
        privacy = self.privacy
        return (
            f"Differential privacy: epsilon = {privacy.epsilon:g}, delta = {privacy.delta:.3g} "
            f"(rho = {privacy.rho:.4g}), for the replacement of {privacy.unit} among {self.nobs}; "
            f'method "{self.method}".'
        )

    def _call(self) -> str:
        formula = self._context.formula
        model = "LinearModel(y, X)" if formula is None else f"LinearModel.from_formula({formula!r})"
        return f"{model}.{self._verb}(epsilon={self.privacy.epsilon:g})"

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


def check_alpha(alpha: Any) -> None:
    if not (isinstance(alpha, Real) and 0 < float(alpha) < 1):
        raise InputError(
            f"alpha must lie strictly between 0 and 1, not {alpha!r}. For 95% intervals use 0.05."
        )


def check_choice(argument: str, value: Any, choices: Sequence[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        raise InputError(f"Unknown {argument} {value!r}. {suggestion(str(value), choices)}")


def _constant(value: str) -> Callable[[Results], str]:
    return lambda _: value
