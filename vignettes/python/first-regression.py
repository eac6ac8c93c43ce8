# %% [markdown]
# # A first private regression
#
# **Do people see a doctor less often when they pay part of the bill?** The RAND Health Insurance
# Experiment assigned families to insurance plans, from free care to paying nearly the whole fee,
# and counted their visits. We answer the question as if those records were confidential, and
# compare the answer with ordinary least squares (OLS).
#
# The data were collected by the RAND Corporation. This subset, from Cameron and Trivedi
# (*Microeconometrics: Methods and Applications*, 2005), is public and ships with statsmodels.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import privlm
import statsmodels.formula.api as smf
from statsmodels.datasets import randhie

data = randhie.load_pandas().data

# %% [markdown]
# ## Write the model down first
#
# With confidential rows, every look that shapes a published result is a leak. So the model comes
# from the codebook, not from plots of the data.
#
# | column | meaning |
# |---|---|
# | `mdvis` | visits to a doctor in the year |
# | `lncoins` | log(1 + the percentage of each bill that the patient pays) |
# | `idp` | 1 on the plan with an individual deductible |
# | `physlm` | 1 with a physical limitation |
# | `disea` | chronic diseases |
#
# Counts of visits have a long right tail. Long tails are costly under privacy, since the noise must
# hide the most extreme row, so we model log(1 + visits).

# %%
formula = "np.log1p(mdvis) ~ lncoins + idp + physlm + disea"
model = privlm.LinearModel.from_formula(formula, data)
fit = model.fit(epsilon=1, seed=1)
print(fit.summary())

# %% [markdown]
# `epsilon` (ε) is the privacy cost of the whole call: the smaller it is, the less anyone can learn
# about one row. We gave no ranges and standardized nothing; privlm measures what it needs out of
# the same ε.
#
# **Leave `seed` out of a real analysis.** It is here so that this page comes out the same each
# time. Whoever guesses the seed can subtract the noise, which is why the table is marked as not
# for release.
#
# ## Read the table
#
# Read it as you would any regression. Paying more goes with fewer visits (`lncoins` and `idp` are
# negative), and worse health with more. Two things are new:
#
# - The standard errors, intervals and p-values cover the privacy noise as well as sampling.
# - The last column is the share of each variance that privacy adds. Near 0%, a larger ε would buy
#   nothing. Near 100%, it is ε that limits you.
#
# The plot shows the same split. Blue is the interval from sampling alone, and orange is the rest.

# %%
fit.plot()
plt.show()

# %% [markdown]
# ## Beside the non-private fit
#
# We can make this comparison only because the data are public. privlm's standard errors allow for
# unequal variances, so OLS gets robust ones too.

# %%
ols = smf.ols(formula, data).fit(cov_type="HC1")
both = pd.DataFrame({"OLS": ols.params, "private": fit.params, "OLS se": ols.bse, "se": fit.bse})
print(both.assign(ratio=fit.bse / ols.bse).round(4))

# %% [markdown]
# The estimates differ by little next to their standard errors, and the private intervals are
# longer by well under a factor of two.
#
# ## Choose ε
#
# The choice is a policy, set by the harm that a disclosure would do. A total near 1 is a strong
# guarantee; above 4 the guarantee says little. Statistics can only tell you what each value buys.
# `plan` forecasts that from the size of the problem, without reading a row.

# %%
for epsilon in (0.25, 0.5, 1, 2, 4):
    inflation = privlm.plan(n=20190, p=4, epsilon=epsilon).inflation
    print(f"epsilon {epsilon:<4}  standard errors {inflation:.2f} times those of OLS")

# %% [markdown]
# Beyond ε = 1 there is little left to gain. The forecast is for well-behaved columns, so expect
# somewhat more on real ones, as above. Do not choose ε by trying several on the real rows: each
# try is spent, whether or not you keep it.
#
# ## Predict
#
# Whatever is computed from a result costs nothing more. Take a person with no physical limitation
# and a `disea` of 10, on plans that charge 0%, 25% and 95% of the bill.

# %%
paid = np.array([0, 25, 95])
people = pd.DataFrame({"lncoins": np.log1p(paid), "idp": 0, "physlm": 0, "disea": 10}, index=paid)
logs = fit.get_prediction(people).summary_frame()[["mean", "mean_ci_lower", "mean_ci_upper"]]
visits = np.expm1(logs).set_axis(["visits", "lower", "upper"], axis=1).rename_axis("% paid")
print(visits.round(2))

# %% [markdown]
# These are typical counts, back-transformed from the log scale, and lie below the mean count.
#
# ## Conclusion
#
# Cost sharing reduces visits. A typical person goes about 1.9 times a year when care is free, and
# about 1.2 times when paying nearly the whole fee. A release at ε = 1 supports the same conclusion
# as the raw rows.
#
# One caution: a row here is one person in one year, and people were followed for several years.
# Both the guarantee and the standard errors treat rows as separate people. To protect a person,
# reduce the data to one row each; the [Parkinson's vignette](parkinsons.html) shows why.

# %% tags=["remove-cell"]
# What the text says of the output.
assert (fit.conf_int().loc[["lncoins", "idp"], 1] < 0).all()
assert (fit.conf_int().loc[["physlm", "disea"], 0] > 0).all()
assert ((fit.params - ols.params).abs() < 2.5 * fit.bse).all()
assert (fit.bse < 1.8 * ols.bse).all()
assert np.allclose(visits["visits"][[0, 95]], [1.9, 1.2], atol=0.1)
