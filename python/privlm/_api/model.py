"""The public entry: check the arguments, open the gate, run a method and wrap its answer."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from .._base.errors import InputError, check_then_warn, spelled
from .._base.outcomes import Selection, SparseFit
from .._base.schema import Schema
from .._budget import Budget
from .._design import Design
from .._methods.cutoffs import MIRRORS, RULES
from .._methods.method import Method
from .._privacy import checks
from .._privacy.accounting import Allowance, allowance_for, default_delta
from .._privacy.noise import load_opendp
from .._queries.confidential import Confidential
from .._results import Context, EstimateResults, FitResults, SelectionResults
from .._tight.engine import Tight
from ..paper import Paper
from .call import Call

_METHODS: dict[str, Callable[[], Method]] = {"tight": Tight, "paper": Paper}


class Model:
    """The analyses that every model offers."""

    _design: Design

    @classmethod
    def _of(cls, design: Design) -> Self:
        model = cls.__new__(cls)
        model._design = design
        return model

    def __repr__(self) -> str:
        units = self._design.structure.counted
        return f"<privlm.{type(self).__name__}: {self._title()}, {self._design.n} {units}>"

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
            choose terms on some rows and infer on the rest; or "auto", which takes "all" for a
            formula that writes its terms out, and otherwise "all" or "select" by n, p and the
            budget. Named terms are controlled for all other written ones.
        method
            "tight", "paper", or a `Paper` with its constants.
        budget
            A `Budget` to charge before the analysis starts. Its delta caps the default one.
        seed
            For simulation and teaching only: a seeded result is not private.
        """
        design, engine = self._design, _engine(method)
        allowance = self._allowance(epsilon, delta, budget, seed)
        asked = checks.checked_terms(terms)
        if isinstance(asked, list):
            design.check_terms(asked)
            asked = design.named_terms(asked)
        call = Call(design, engine, allowance, asked)
        context, inference = self._run(call, "fit", budget, seed)
        return FitResults(
            context, inference, "named" if isinstance(call.terms, list) else call.terms
        )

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

        def analyse(data: Confidential, schema: Schema) -> SparseFit:
            return engine._estimate(data, schema, sparsity)

        call = Call(design, engine, allowance)
        return EstimateResults(
            *self._run(call, "estimate", budget, seed, analyse, sparsity=sparsity)
        )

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
            "bh" (the default) applies Benjamini–Hochberg to tests that allow for the screening.
            "mirror" (the default of method="paper") can exceed `fdr` when signals are few.
            "mirror+" does not, but finds nothing short of 1/fdr discoveries.
        f
            How the mirror rules combine the two estimates: "sum", "product" or "min".

        The other arguments are those of `fit`.
        """
        design, engine = self._design, _engine(method)
        allowance = self._allowance(epsilon, delta, budget, seed)
        fdr = checks.checked_fdr(fdr)
        used = engine._default_rule if rule is None else checks.checked_choice("rule", rule, RULES)
        checks.checked_choice("f", f, MIRRORS)

        def analyse(data: Confidential, schema: Schema) -> Selection:
            return engine._select(data, schema, fdr, used, f)

        call = Call(design, engine, allowance)
        context, selection = self._run(call, "select", budget, seed, analyse, rule=used)
        return SelectionResults(context, selection, fdr, used)

    def _title(self) -> str:
        return self._design.formula or f"y on {self._design.p} columns of X"

    def _allowance(self, epsilon: Any, delta: Any, budget: Any, seed: Any) -> Allowance:
        """What the call would be allowed. Nothing is charged yet."""
        n, thresholded = self._design.n, bool(self._design.text_columns)
        if n < 2:
            units = self._design.structure.counted
            raise InputError(f"A regression needs at least 2 {units}, and a private one hundreds.")
        epsilon = checks.checked_epsilon(epsilon)
        if budget is None:
            return allowance_for(epsilon, checks.checked_delta(delta, n), thresholded)
        _check_budget(budget, seed)
        delta = min(default_delta(n), budget.delta) if delta is None else delta
        unit = self._design.structure.unit
        return budget._quote(epsilon, checks.checked_delta(delta, n), thresholded, unit)

    def _run(
        self,
        call: Call,
        analysis: str,
        budget: Budget | None,
        seed: Any,
        analyse: Callable[[Confidential, Schema], Any] | None = None,
        **details: Any,
    ) -> tuple[Context, Any]:
        """Every check comes first. No cell but an identifier is read until the charge."""
        seed = checks.checked_seed(seed)
        # Under the caller's np.seterr, whether an exact value underflows would show as an error.
        with np.errstate(under="ignore"):
            check_then_warn(lambda: call.engine._vet(call.request(analysis, **details)))
            call.design.structure.check_units()
            allowance = self._charged(call.allowance, analysis, budget)
            return call.run(analysis, allowance, seed, analyse)

    def _charged(self, allowance: Allowance, analysis: str, budget: Budget | None) -> Allowance:
        if budget is None:
            return allowance
        load_opendp()  # First, so that a broken installation costs nothing.
        return budget._charge(allowance, analysis, self._title(), self._design.structure.unit)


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
