"""Files in every released format must keep opening. Never regenerate one; add another."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from privlm._results import load
from scipy.special import expit

FIXTURES = Path(__file__).parent / "fixtures"


def test_a_version_1_fit_opens():
    fit = load(FIXTURES / "fit-v1.json")
    assert list(fit.params.index) == ["Intercept", "log(age)", "Jitter(%)", "region[T.south]"]
    assert fit.params.tolist() == [37.2, -3.87, 0.03, 1.0]
    assert_allclose(fit.bse**2, [2, 0.4, 0.0011, np.inf])
    assert np.isnan(fit.scale)
    new = pd.DataFrame({"age": [1, np.e], "Jitter(%)": [0, 100], "region": ["north", "south"]})
    assert_allclose(fit.predict(new), [37.2, 37.2 - 3.87 + 3 + 1])
    assert "Widened for regionsouth: its slope" in str(fit.summary(style="lm"))


def test_a_version_1_estimate_opens():
    est = load(FIXTURES / "estimate-v1.json")
    assert est.params.to_dict() == {"Intercept": 1.5, "x0": -3e-12, "x1": 0, "x2": 2}
    assert_allclose(est.predict([[1e12, 5, 1]]), [0.5])
    assert est.bic_path["bic"].tolist() == [9, 3.25, 2.5, 2.9]


def test_a_version_1_selection_opens():
    sel = load(FIXTURES / "select-v1.json")
    assert sel.selected == ["log(age)", "region[T.south]"]
    assert (sel.rule, sel.fdr, sel.cutoff, sel.privacy.seeded) == ("mirror", 0.1, 2, True)
    assert sel.candidates["statistic"].tolist() == [10, 3, -0.5]


@pytest.mark.parametrize("kind", ["fit", "estimate", "select"])
def test_a_version_1_file_keeps_its_releases_and_plots(kind):
    result = load(FIXTURES / f"{kind}-v1.json")
    assert (result.privacy.epsilon, result.privacy.delta, result.nobs) == (1, 1e-6, 5000)
    assert result.privacy.releases[1].part == ((0, 0),)
    assert result.plot(Figure().subplots()).has_data()


@pytest.mark.parametrize("kind", ["fit", "estimate", "select"])
def test_a_version_1_file_is_migrated_whole(kind, tmp_path):
    old = json.loads((FIXTURES / f"{kind}-v1.json").read_text())
    load(FIXTURES / f"{kind}-v1.json").save(tmp_path / "again.json")
    new = json.loads((tmp_path / "again.json").read_text())
    assert (old.pop("version"), new["version"]) == (1, 2)
    del old["sha256"], old["context"]["encoder"]  # the encoder has a version of its own
    assert holds(new, old)
    assert (new["context"]["family"], new["context"]["unit"]) == ("gaussian", None)
    assert load(tmp_path / "again.json").privacy.unit == "one row"


def test_a_version_2_fit_opens():
    fit = load(FIXTURES / "fit-v2.json")
    assert (fit.family, fit.privacy.unit, fit.nobs) == ("binomial", "one id", 2000)
    assert (fit.complete, fit.limited) == (1968, 6)
    assert_allclose(fit.predict({"a": 1, "group": "u"}), expit(0.053691 + 0.540698), rtol=1e-5)
    margins = fit.get_margeff()
    assert_allclose([margins.margeff[0], margins.margeff_se[0]], [0.125567, 0.008498], rtol=1e-4)
    for phrase in ("died = yes", "where count > 0", "weighted by w"):
        assert phrase in str(fit.summary())


def test_a_version_2_estimate_opens():
    est = load(FIXTURES / "estimate-v2.json")
    assert_allclose(est.predict({"a": 1, "years": 3}), 3 * np.exp(0.296444 - 0.985237), rtol=1e-5)


def test_a_version_2_selection_opens():
    sel = load(FIXTURES / "select-v2.json")
    assert (sel.selected, sel.groups) == (["flag[T.True]", "group[T.w]"], [["a", "twin"]])
    assert "Absorbed: site" in str(sel.summary())


def holds(new, old):
    if isinstance(old, dict):
        return all(holds(new[name], value) for name, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old
