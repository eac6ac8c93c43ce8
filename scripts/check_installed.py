"""Fit real data with an installed privlm, unseeded so that OpenDP is exercised too."""

import importlib
import importlib.util
import sys
from pathlib import Path

import privlm
import statsmodels.api as sm
from statsmodels.datasets import fair

assert Path(privlm.__file__).is_relative_to(sys.prefix), (
    f"{privlm.__file__} is not the installed one"
)

data = fair.load_pandas().data.drop(columns="affairs")
predictors = sm.add_constant(data.drop(columns="rate_marriage"))
ols = sm.OLS(data["rate_marriage"], predictors).fit(cov_type="HC1")
model = privlm.LinearModel.from_formula("rate_marriage ~ .", data)
for epsilon, widest in ((1000, 1.2), (1, 50)):
    fit = model.fit(epsilon=epsilon)
    assert "religious" in str(fit.summary())
    inflation = (fit.bse / ols.bse).median()
    distance = ((fit.params - ols.params).abs() / fit.bse).max()
    print(
        f"epsilon = {epsilon}: errors {inflation:.2f} times OLS's, estimates within {distance:.2f}"
    )
    assert 0.9 < inflation < widest
    assert distance < 6

# An analysis would fall back on NumPy in silence if these failed to compile.
if importlib.util.find_spec("numba"):
    importlib.import_module("privlm._data.kernels")
