"""Results built from made-up released numbers."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from privlm._base.outcomes import BicPath, Coefficients, Inference, Margins, Selection, SparseFit
from privlm._base.schema import Schema
from privlm._design import design_from_arrays, design_from_formula
from privlm._privacy.ledger import Privacy, Release
from privlm._results import Context, EstimateResults, FitResults, SelectionResults
from scipy.stats import norm

NAMES = ("age", "Jitter(%)", "region[T.south]")
RELEASES = (
    Release("scales", "gaussian", 2.0, 20.0, 0.005),
    Release("screening", "top-k", 4.0, 30.0, 0.012, part=((0, 0),)),
    Release("score", "gaussian", 1.0, 9.0, 0.006, part=((0, 1),)),
    Release("score", "gaussian", 1.0, 8.0, 0.009, part=((0, 1),)),
    Release("score", "gaussian", 1.0, 15.0, 0.002, part=((0, 0),)),
)


def context(names=NAMES, seeded=False, intercept=True, releases=RELEASES, response="y", **model):
    """New data for its results is an array, or a frame with columns x0, x1, ..."""
    design = design_from_arrays(
        np.zeros(20), np.zeros((20, len(names))), intercept=True, bounds=None, standardized=False
    )
    r_names = tuple(name.replace("[T.south]", "south") for name in names)
    schema = Schema(response, tuple(names), r_names, intercept, False, {0: (0.0, 1.0)})
    privacy = Privacy(1.0, 1e-6, 0.02, seeded, releases)
    return Context(schema, design.realize({}).encoder, 5000, "y ~ .", "tight", privacy, **model)


def fit(
    values=(37.2, -3.87, 0.03, 1.0),
    sampling=(1.0, 0.3, 1e-3, 1.0),
    noise=(1.0, 0.1, 1e-4, np.inf),
    mode="all",
    columns=None,
    predictor=None,
    scale=2.0,
    widened=None,
    notes=(),
    complete=np.nan,
    limited=np.nan,
    **about,
):
    """`sampling` and `noise` are covariance matrices or their diagonals."""
    about = context(**about)
    columns = tuple(range(len(about.schema.names))) if columns is None else columns
    estimates = Coefficients(columns, len(values) > len(columns), np.array(values, dtype=float))
    parts = [np.diag(c) if np.ndim(c) == 1 else c for c in (sampling, noise)]
    inference = Inference(
        estimates,
        *parts,
        predictor or estimates,
        scale,
        0.3,
        widened or {},
        notes,
        complete,
        limited,
    )
    return FitResults(about, inference, mode)


def estimate(columns=(2, 0), values=(1.5, 2.0, -3e-12), path=True, **about):
    coefficients = Coefficients(columns, len(values) > len(columns), np.array(values, dtype=float))
    tried = BicPath((0, 1, 2, 4), (9.0, 3.0, 2.0, 1.9), (0.0, 0.25, 0.5, 1.0))
    return EstimateResults(context(**about), SparseFit(coefficients, tried if path else BicPath()))


def selection(columns=(1, 2, 0), z=(-0.5, 3.0, 10.0), cutoff=2.0, rule="bh", groups=(), **about):
    z = np.array(z, dtype=float)
    blank = 0.0 if rule == "bh" else np.nan
    chosen = tuple(column for column, each in zip(columns, z, strict=True) if each >= cutoff)
    errors = np.full(len(z), 0.2) + blank
    found = Selection(
        columns,
        np.ones(len(z)),
        0.2 * z,
        errors,
        norm.sf(z) + blank,
        z,
        cutoff,
        chosen,
        groups=groups,
    )
    return SelectionResults(context(**about), found, 0.1, rule)


def study(rows=2000):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"age": rng.normal(50, 10, rows), "dose": rng.normal(size=rows)})
    data["site"] = pd.Categorical(rng.choice(["a", "b", "c"], rows))
    signal = 0.02 * (data["age"] - 50) + 0.5 * (data["site"] == "c")
    return data.assign(
        gaussian=signal + rng.normal(size=rows),
        binomial=1.0 * (signal > rng.logistic(size=rows)),
        poisson=rng.poisson(np.exp(signal)),
    )


def twins(family, right="site + age + site:dose", **model):
    """statsmodels' fit to `study()`, and a result that holds its numbers."""
    data, formula = study(), f"{family} ~ {right}"
    exact = sm.GLM.from_formula(formula, data, family=getattr(sm.families, family.title())())
    exact = exact.fit(cov_type="HC0")
    realized = design_from_formula(
        formula, data, bounds=None, levels=None, standardized=False
    ).realize({})
    names, privacy = list(realized.schema.names), Privacy(1.0, 1e-6, 0.02, False, RELEASES)
    about = Context(
        realized.schema, realized.encoder, 2000, formula, "tight", privacy, family, **model
    )
    terms, columns = ["Intercept", *names], tuple(range(len(names)))
    estimates = Coefficients(columns, True, exact.params[terms].to_numpy())
    half = exact.cov_params().loc[terms, terms].to_numpy() / 2
    effects = exact.get_margeff()
    order = effects.summary_frame().index.get_indexer(names)
    spread = effects.margeff_cov[np.ix_(order, order)] / 2
    margins = Margins(columns, effects.margeff[order], spread, spread)
    inference = Inference(estimates, half, half, estimates, np.nan, np.nan, margins=margins)
    return FitResults(about, inference, "all"), exact


KINDS = [fit, estimate, selection]

AWKWARD = {
    "fit without terms": lambda: fit((), (), (), "select", columns=(), scale=np.nan),
    "fit with nothing identified": lambda: fit(noise=[np.inf] * 4, scale=np.nan),
    "fit without variance": lambda: fit((0, 0, 1, 2), [0.0] * 4, [0.0] * 4, scale=0.0),
    "fit in extreme units": lambda: fit(
        (1.7e9, 3e-12, -4e12, 1), (1, 1e-24, 1e24, 1), (1, 1e-25, 1e23, 0)
    ),
    "logistic fit with vast intervals": lambda: fit(
        (900, -900, 0, 1), (1e6, 1e6, 1e9, 1), family="binomial", event="yes", scale=np.nan
    ),
    "estimate without terms": lambda: estimate((), ()),
    "estimate at a given sparsity": lambda: estimate(path=False),
    "selection without candidates": lambda: selection((), (), np.inf, releases=()),
    "selection without discoveries": lambda: selection(cutoff=np.inf, rule="mirror"),
}
