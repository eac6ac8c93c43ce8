"""The models that users build."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._design import design_from_arrays, design_from_formula
from .families import checked_family
from .model import Model

Bounds = tuple[float, float] | Mapping[str, tuple[float, float]] | None


class LinearModel(Model):
    """A linear regression on confidential rows.

    Building one spends no budget. Each call of `fit`, `estimate` or `select` is
    (epsilon, delta)-differentially private on its own, for the replacement of one row, or of all
    the rows of one `unit`.

    Parameters
    ----------
    y, X
        The response and the predictors: NumPy, pandas, polars, Arrow, SciPy sparse or Dask. Missing
        and infinite values are allowed; a row that lacks a value contributes nothing where it is
        needed.
    intercept
        Whether to fit an intercept. Do not add a constant column yourself.
    bounds
        Public ranges: one pair, or a mapping from name to pair. They save budget.
    standardized
        True if you know, without looking at the rows, that the predictors have centre near 0 and
        spread near 1. It saves budget. Privacy holds even if this or `bounds` is wrong.
    unit
        An identifier for each row, such as its person's. The guarantee then covers all the rows of
        one unit, however many, and errors are clustered by unit. The number of units is public.
    weights
        A sampling weight for each row. A zero, negative or missing one drops its row. Errors are
        robust, and use no strata or sampling units.
    subset
        True for each row to use, decided from that row alone. How many there are stays private.
    """

    def __init__(
        self,
        y: Any,
        X: Any,
        intercept: bool = True,
        bounds: Bounds = None,
        standardized: bool = False,
        *,
        unit: Any = None,
        weights: Any = None,
        subset: Any = None,
    ) -> None:
        self._design = design_from_arrays(
            y,
            X,
            intercept=intercept,
            bounds=bounds,
            standardized=standardized,
            unit=unit,
            weights=weights,
            subset=subset,
        )

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        bounds: Bounds = None,
        levels: Mapping[str, Sequence[Any]] | None = None,
        standardized: bool = False,
        *,
        unit: Any = None,
        weights: Any = None,
        subset: Any = None,
    ) -> "LinearModel":
        """A model from a data frame and a formula, such as "y ~ ." or "y ~ x | site".

        A factor after `|` is absorbed: controlled for in full, and not reported. `levels` maps a
        text column to its public levels; without it they are found privately. `unit` and `weights`
        name columns, and `subset` is a condition on one row, such as "age >= 18".
        """
        return cls._of(
            design_from_formula(
                formula,
                data,
                bounds=bounds,
                levels=levels,
                standardized=standardized,
                unit=unit,
                weights=weights,
                subset=subset,
            )
        )


class GLM(Model):
    """A logistic or Poisson regression on confidential rows, with robust errors.

    Parameters
    ----------
    family
        "binomial" (logit link) or "poisson" (log link), or statsmodels' object for either. A
        binomial response is 0 or 1, logical, or has two declared levels, of which the second is the
        event. A response outside the family's range counts as missing.
    offset
        A number for each row that is added to the linear predictor, such as the log of its
        exposure. `predict` takes one too. In a formula, write `offset(...)`.

    The other arguments are those of `LinearModel`.
    """

    def __init__(
        self,
        y: Any,
        X: Any,
        family: Any = None,
        *,
        intercept: bool = True,
        bounds: Bounds = None,
        standardized: bool = False,
        unit: Any = None,
        weights: Any = None,
        subset: Any = None,
        offset: Any = None,
    ) -> None:
        self._design = design_from_arrays(
            y,
            X,
            intercept=intercept,
            bounds=bounds,
            standardized=standardized,
            family=checked_family(family),
            unit=unit,
            weights=weights,
            subset=subset,
            offset=offset,
        )

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        family: Any = None,
        *,
        bounds: Bounds = None,
        levels: Mapping[str, Sequence[Any]] | None = None,
        standardized: bool = False,
        unit: Any = None,
        weights: Any = None,
        subset: Any = None,
    ) -> "GLM":
        """A model from a data frame and a formula, such as "visits ~ age + offset(log(years))".

        The arguments are those of `GLM` and of `LinearModel.from_formula`.
        """
        return cls._of(
            design_from_formula(
                formula,
                data,
                bounds=bounds,
                levels=levels,
                standardized=standardized,
                family=checked_family(family),
                unit=unit,
                weights=weights,
                subset=subset,
            )
        )
