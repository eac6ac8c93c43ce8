"""Limits hold however the terms arise, and what passes one is settled quickly in little memory."""

import subprocess
import sys

import numpy as np
import pandas as pd
import privlm
import pytest
from design.frames import realize_all
from privlm._design import design_from_formula


def crossed(n, levels):
    rng = np.random.default_rng(0)
    names = np.array([f"level {i}" for i in range(levels)])
    columns = {name: names[rng.integers(levels, size=n)] for name in "ghk"}
    return pd.DataFrame({"y": rng.normal(size=n), "x": rng.normal(size=n), **columns})


@pytest.mark.parametrize("terms", ["all", ["g:h"]])
def test_declared_levels_past_the_limit_of_terms_are_refused(terms):
    data = crossed(5000, 40).astype({"g": "category", "h": "category"})
    with pytest.raises(privlm.InputError, match=r"at most 1,?000 terms"):
        privlm.LinearModel.from_formula("y ~ g*h", data).fit(8, terms=terms)


@pytest.mark.parametrize("terms", ["all", ["g:h"]])
def test_found_levels_past_the_limit_of_terms_are_selected_from(terms):
    model = privlm.LinearModel.from_formula("y ~ g*h", crossed(6000, 33))
    with pytest.warns(privlm.PrivlmWarning, match="at most 1,000, so terms were selected"):
        fit = model.fit(8, terms=terms, seed=0)
    assert len(fit.params) < 50
    assert "were selected instead" in " ".join(str(fit.summary()).split())


def test_interactions_of_found_levels_are_pooled_well_within_memory(monkeypatch):
    monkeypatch.setattr("privlm._design.frame_design.MAX_COLUMNS", 20_000)
    result = realize_all(design_from_formula("y ~ g*h*k", crossed(200, 20)))
    assert 1500 < result.rows.p < 2100
    assert "most common of g, h, k" in result.notes[0]


PAST_A_LIMIT = """
import resource, time
import numpy as np, pandas as pd, privlm
resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30, 4 * 2**30))
data = pd.DataFrame(np.zeros((20_000, 41)), columns=["y", *(f"x{j}" for j in range(40))])
factors = [f"factor(x{j}, levels = 1:10000)" for j in range(3)]
for formula in [
    "y ~ .^40",
    "y ~ " + "*".join(data.columns[1:]),
    "y ~ " + ":".join(factors),
    "y ~ " + ":".join(f"C(x{j})" for j in range(40)),
    "y ~ " + ":".join(f"poly(x{j}, 30, raw = TRUE)" for j in range(5)),
    "y ~ " + ":".join(f"I(x0 + {j})" for j in range(20_000)),
    "y ~ ordered(x0, levels = 1:96)",
    "y ~ cut(x0, seq(0, 1, 1e-12))",
    "y ~ I(x0 %in% c(" + "1:10000, " * 20_000 + "0))",
    "y ~ I(x0 == " + '"\\\\' * 100_000,
]:
    start = time.process_time()
    try:
        privlm.LinearModel.from_formula(formula, data)
    except privlm.InputError as error:
        assert time.process_time() - start < 10, formula[:40]
        assert len(str(error)) < 1000, formula[:40]
    else:
        raise AssertionError(formula[:40])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems ignore the cap")
def test_a_formula_past_a_limit_is_refused_in_seconds_under_4_gb():
    subprocess.run([sys.executable, "-c", PAST_A_LIMIT], check=True, timeout=240)
