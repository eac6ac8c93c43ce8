"""An error or a NumPy warning after the charge would waste the budget, and could leak."""

import warnings

import numpy as np
import pandas as pd
import privlm
from hypothesis import given, settings
from hypothesis import strategies as st
from privlm._privacy.gate import Responder, responding_with

EXTREMES = [np.nan, np.inf, -np.inf, 1.7e308, -1.7e308, 1e160, 5e-324, 0.0]
COLUMNS = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "heavy": lambda rng, n: rng.standard_cauchy(n) ** 3,
    "zero": lambda rng, n: np.zeros(n),
    "constant": lambda rng, n: np.full(n, rng.choice(EXTREMES + [7.0] * 4)),
    "duplicate": lambda rng, n: np.sin(np.arange(n)),
    "rare": lambda rng, n: 1.0 * (rng.random(n) < 0.01),
    "huge": lambda rng, n: rng.uniform(-1, 1, n) * 10.0 ** rng.choice([30, 150, 200, 308]),
    "tiny": lambda rng, n: rng.standard_normal(n) * 10.0 ** -rng.choice([30, 150, 200, 320]),
    "timestamp": lambda rng, n: 1.7e18 + rng.integers(10**4, size=n),
    "extremes": lambda rng, n: rng.choice(EXTREMES, n),
    "holes": lambda rng, n: np.where(rng.random(n) < 0.5, np.nan, rng.standard_normal(n)),
}
CALLS = [
    ("fit", {}),
    ("fit", {"terms": "all"}),
    ("fit", {"terms": "select"}),
    ("fit", {"terms": [0]}),
    ("estimate", {}),
    ("estimate", {"sparsity": 1}),
    ("select", {"rule": "bh"}),
    ("select", {"rule": "mirror", "f": "product"}),
]
BOUNDS = [None, None, None, (0, 100), (5, 5), (-1e300, 1e300), (0, 1e-300)]


class Watched(Responder):
    opened = False

    def begin(self, allowance):
        Watched.opened = True

    def answer(self, label, part, mechanism, exact):
        # NumPy's noise would pass these on in silence, but OpenDP's refuses them.
        assert 0 < mechanism.scale < np.inf, label
        assert isinstance(exact, dict) or np.isfinite(exact / mechanism.scale).all(), label
        return super().answer(label, part, mechanism, exact)


def analyse(n, kinds, text, intercept, declared, call, method, epsilon, delta, seed):
    rng = np.random.default_rng(seed)
    names = ["y", *(f"x{j}" for j in range(len(kinds) - 1))]
    data = pd.DataFrame({name: COLUMNS[k](rng, n) for name, k in zip(names, kinds, strict=True)})
    if text:
        data["text"] = rng.integers(text, size=n).astype(str)
    formula = " + ".join([f"y ~ {int(intercept)}", *data.columns[1:]])
    Watched.opened = False
    with warnings.catch_warnings(action="error"), responding_with(Watched):
        warnings.simplefilter("ignore", privlm.PrivlmWarning)
        try:
            model = privlm.LinearModel.from_formula(formula, data, **declared)
            result = getattr(model, call[0])(epsilon, delta, method=method, seed=seed, **call[1])
        except privlm.InputError:
            if Watched.opened:
                raise
            return
        assert result.privacy.rho > 0
        assert str(result.summary())
        if call[0] == "fit":
            assert not result.params.isna().any()
            assert (result.bse >= 0).all()


ARGUMENTS = {
    "n": st.sampled_from([2, 3, 4, 7, 30, 200, 1500]),
    "kinds": st.lists(st.sampled_from(list(COLUMNS)), min_size=1, max_size=9),
    "text": st.sampled_from([0, 0, 0, 1, 3, 10**6]),
    "intercept": st.booleans(),
    "declared": st.fixed_dictionaries(
        {"standardized": st.booleans(), "bounds": st.sampled_from(BOUNDS)}
    ),
    "call": st.sampled_from(CALLS),
    "method": st.sampled_from(["tight", "paper"]),
    "epsilon": st.sampled_from([1e-4, 0.01, 1, 4, 100, 1e5, 1e9]),
    "delta": st.sampled_from([None, None, 1e-100, 0.99]),
    "seed": st.integers(0, 2**32),
}


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.fixed_dictionaries(ARGUMENTS))
def test_an_analysis_that_starts_finishes_in_silence(arguments):
    analyse(**arguments)
