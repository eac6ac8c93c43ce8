"""The public entry: check the arguments, open the gate, run a method and wrap its answer."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from .._base.errors import InputError, PrivlmWarning, spelled
from .._base.outcomes import Inference, Selection, SparseFit
from .._budget import Budget
from .._data import summation_depth
from .._design import Design, Realized, design_from_arrays, design_from_formula
from .._display.progress import tracking
from .._methods.cutoffs import MIRRORS, RULES
from .._methods.method import Method, Request
from .._privacy import checks
from .._privacy.accounting import Allowance, allowance_for, default_delta
from .._privacy.gate import Gate
from .._privacy.noise import load_opendp
from .._queries.confidential import Confidential
from .._results import Context, EstimateResults, FitResults, SelectionResults
from .._tight.engine import Tight
from ..paper import Paper
from .levels import realize

Bounds = tuple[float, float] | Mapping[str, tuple[float, float]] | None
Outcome = TypeVar("Outcome", bound=Inference | SparseFit | Selection)
_METHODS: dict[str, Callable[[], Method]] = {"tight": Tight, "paper": Paper}


class LinearModel:
    """A linear regression on confidential rows.

    Building one spends no budget. Each call of `fit`, `estimate` or `select` is
    (epsilon, delta)-differentially private on its own, for the replacement of one row.

    Parameters
    ----------
    y, X
        The response and the predictors: NumPy, pandas, SciPy sparse or Dask. Missing and infinite
        values are allowed; a row that lacks a value contributes nothing where it is needed.
    intercept
        Whether to fit an intercept. Do not add a constant column yourself.
    bounds
        Public ranges: one pair, or a mapping from name to pair. They save budget.
    standardized
        True if you know, without looking at the rows, that the predictors have centre near 0 and
        spread near 1. It saves budget. Privacy holds even if this or `bounds` is wrong.
    """

    def __init__(
        self,
        y: Any,
        X: Any,
        intercept: bool = True,
        bounds: Bounds = None,
        standardized: bool = False,
    ) -> None:
        self._design = design_from_arrays(
            y, X, intercept=intercept, bounds=bounds, standardized=standardized
        )

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        bounds: Bounds = None,
        levels: Mapping[str, Sequence[Any]] | None = None,
        standardized: bool = False,
    ) -> "LinearModel":
        """A model from a formula such as "y ~ ." and a data frame.

        `levels` maps a text column to its public levels; without it they are found privately.
        """
        return cls._of(
            design_from_formula(
                formula, data, bounds=bounds, levels=levels, standardized=standardized
            )
        )

    @classmethod
    def _of(cls, design: Design) -> "LinearModel":
        model = cls.__new__(cls)
        model._design = design
        return model

    def __repr__(self) -> str:
        return f"<privlm.LinearModel: {self._title()}, {self._design.n} rows>"

    def fit(
        self,
        epsilon: float,
        delta: float | None = None,
        terms: str | Sequence[str | int] = "auto",
        *,
        method: str | Method = "tight",
        budget: Budget | None = None,
        seed: int | None = None,
    ) -> FitResults:
        """Estimates, confidence intervals and tests.

        Parameters
        ----------
        epsilon, delta
            The privacy budget of the whole call. delta defaults to min(1e-6, n ** -1.1).
        terms
            "all"; a list of names, or of 0-based positions among the columns of X; "select", to
            choose terms on some rows and infer on the rest; or "auto", which takes "all" or
            "select" by n, p and the budget.
        method
            "tight", "paper", or a `Paper` with its constants.
        budget
            A `Budget` to charge before any row is read. Its delta caps the default one.
        seed
            For simulation and teaching only: a seeded result is not private.
        """
        design, engine = self._design, _engine(method)
        allowance = self._allowance(epsilon, delta, budget, seed)
        asked = checks.checked_terms(terms)
        if asked == "auto":
            asked = "all" if engine._prefers_all_terms(design.n, design.p, allowance) else "select"
        count = design.p if asked == "all" else None
        if isinstance(asked, list):
            count = design.check_terms(asked)

        def analyse(data: Confidential, realized: Realized) -> Inference:
            nonlocal asked
            schema = realized.schema
            if asked == "select":
                return engine._fit_selected(data, schema)
            everything = schema.intercept, range(data.p)
            intercept, columns = (
                realized.positions(asked) if isinstance(asked, list) else everything
            )
            most = min(engine._most_terms, design.n - 1)
            if len(columns) <= most:
                return engine._fit(data, schema, intercept, columns)
            # The budget is spent by now, and an error would give nothing for it.
            asked = "select"
            note = (
                f"The levels found make {len(columns):,} terms, and this call can fit at most "
                f"{most:,}, so terms were selected instead. Declare fewer levels to fit them all."
            )
            warnings.warn(note, PrivlmWarning, stacklevel=4)
            inference = engine._fit_selected(data, schema)
            return replace(inference, notes=(*inference.notes, note))

        request = Request("fit", design.n, design.p, allowance, terms=count)
        context, inference = self._run(engine, request, budget, seed, analyse)
        return FitResults(context, inference, "named" if isinstance(asked, list) else asked)

    def estimate(
        self,
        epsilon: float,
        delta: float | None = None,
        sparsity: int | None = None,
        *,
        method: str | Method = "tight",
        budget: Budget | None = None,
        seed: int | None = None,
    ) -> EstimateResults:
        """Sparse coefficients, without error bars.

        `sparsity` is the number of non-zero slopes; DP-BIC chooses it unless it is given. The other
        arguments are those of `fit`.
        """
        design, engine = self._design, _engine(method)
        allowance = self._allowance(epsilon, delta, budget, seed)
        if sparsity is not None:
            why = ", the number of predictors"
            sparsity = checks.checked_count("sparsity", sparsity, 1, design.p, why)

        def analyse(data: Confidential, realized: Realized) -> SparseFit:
            return engine._estimate(data, realized.schema, sparsity)

        request = Request("estimate", design.n, design.p, allowance, sparsity=sparsity)
        return EstimateResults(*self._run(engine, request, budget, seed, analyse))

    def select(
        self,
        epsilon: float,
        delta: float | None = None,
        fdr: float = 0.1,
        rule: str | None = None,
        *,
        f: str = "sum",
        method: str | Method = "tight",
        budget: Budget | None = None,
        seed: int | None = None,
    ) -> SelectionResults:
        """Predictors that matter, with the false discovery rate held at `fdr`.

        Parameters
        ----------
        rule
            "bh" (the default) applies Benjamini–Hochberg to tests on held-out rows. "mirror" (the
            default of method="paper") can exceed `fdr` when signals are few. "mirror+" does not,
            but finds nothing short of 1/fdr discoveries.
        f
            How the mirror rules combine the two estimates: "sum", "product" or "min".

        The other arguments are those of `fit`.
        """
        design, engine = self._design, _engine(method)
        allowance = self._allowance(epsilon, delta, budget, seed)
        fdr = checks.checked_fdr(fdr)
        used = engine._default_rule if rule is None else checks.checked_choice("rule", rule, RULES)
        checks.checked_choice("f", f, MIRRORS)

        def analyse(data: Confidential, realized: Realized) -> Selection:
            return engine._select(data, realized.schema, fdr, used, f)

        request = Request("select", design.n, design.p, allowance, rule=used)
        return SelectionResults(*self._run(engine, request, budget, seed, analyse), fdr, used)

    def _title(self) -> str:
        return self._design.formula or f"y on {self._design.p} columns of X"

    def _allowance(self, epsilon: Any, delta: Any, budget: Any, seed: Any) -> Allowance:
        """What the call would be allowed. Nothing is charged yet."""
        n, thresholded = self._design.n, bool(self._design.text_columns)
        if n < 2:
            raise InputError("A regression needs at least 2 rows, and a private one hundreds.")
        epsilon = checks.checked_epsilon(epsilon)
        if budget is None:
            return allowance_for(epsilon, checks.checked_delta(delta, n), thresholded)
        _check_budget(budget, seed)
        delta = min(default_delta(n), budget.delta) if delta is None else delta
        return budget._quote(epsilon, checks.checked_delta(delta, n), thresholded)

    def _run(
        self,
        engine: Method,
        request: Request,
        budget: Budget | None,
        seed: Any,
        analyse: Callable[[Confidential, Realized], Outcome],
    ) -> tuple[Context, Outcome]:
        """Every check comes first. No row is read until the budget is charged."""
        design = self._design
        seed = checks.checked_seed(seed)
        engine._vet(request)
        allowance = request.allowance
        if budget is not None:
            load_opendp()  # First, so that a broken installation costs nothing.
            allowance = budget._charge(allowance, request.analysis, self._title())
        # Under the caller's np.seterr, whether an exact value underflows would show as an error.
        with tracking(request.analysis) as step, np.errstate(under="ignore"):
            gate = Gate.open(allowance, design.n, summation_depth(design.n), seed, step)
            realized, notes = realize(design, gate)
            outcome = analyse(Confidential(realized.rows, gate), realized)
        context = Context(
            realized.schema,
            realized.encoder,
            design.n,
            design.formula,
            engine._name,
            gate.privacy(),
        )
        return context, replace(outcome, notes=(*outcome.notes, *notes))


def _check_budget(budget: Any, seed: Any) -> None:
    if not isinstance(budget, Budget):
        make = spelled("privlm.Budget(epsilon, delta)", "privlm_budget(epsilon, delta)")
        raise InputError(
            f"budget must be made by {make}, and is a total for several calls; got "
            f"{type(budget).__name__}. The budget of this call alone is epsilon."
        )
    if seed is not None:
        raise InputError(
            "A seeded run cannot be charged to a budget: anyone who knows or guesses the seed can "
            "remove its noise. Nothing was charged. Leave out seed to release a result, or leave "
            "out budget to simulate on made-up data."
        )


def _engine(method: Any) -> Method:
    if isinstance(method, Method):
        return method
    if isinstance(method, str) and method in _METHODS:
        return _METHODS[method]()
    constants = spelled("privlm.Paper(...)", "privlm_paper(...)")
    raise InputError(f'method must be "tight", "paper" or {constants}; got {method!r}.')
