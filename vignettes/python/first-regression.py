# %% [markdown]
# # A first private regression
#
# **Are marriages with children rated less happy, or have they just lasted longer?** In 1974 a
# magazine asked its readers to rate their marriages. We answer the question as if the replies of
# those 6,366 women were confidential, and compare the answer with ordinary least squares (OLS).
#
# The data are from Ray Fair, "A Theory of Extramarital Affairs" (*Journal of Political Economy*,
# 1978). They are public and ship with statsmodels, one row to a woman. That matters: privlm
# protects a row, unless [told who the rows belong to](panel-study.html).

# %%
import matplotlib.pyplot as plt
import pandas as pd
import privlm
import statsmodels.formula.api as smf
from statsmodels.datasets import fair

data = fair.load_pandas().data

# %% [markdown]
# ## Write the model down first
#
# With confidential rows, every look that shapes a published result is a leak. So the model comes
# from the codebook, not from plots of the data.
#
# | column | meaning |
# |---|---|
# | `rate_marriage` | from 1 (very poor) to 5 (very good) |
# | `children` | how many she has |
# | `yrs_married` | years of marriage |
# | `religious` | from 1 (not at all) to 4 (strongly) |
#
# Each further term shares the same budget, so write only those that the question needs.

# %%
formula = "rate_marriage ~ children + yrs_married + religious"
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
# Read it as you would any regression. Religious women rate their marriages higher, and both
# children and years go with slightly lower ratings. Three things are new:
#
# - The standard errors, intervals and p-values cover the privacy noise as well as sampling.
# - The last column is the share of each variance that privacy adds. Near 0%, a larger ε would buy
#   nothing. Near 100%, it is ε that limits you.
# - Privacy must hide any handful of rows, so the pull of the most extreme is limited. The notes say
#   about how many those are. Even the count of complete rows has noise in it.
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
# The estimates agree to within their uncertainty, and the private intervals are longer by about
# half. The cost shows in `children` and `yrs_married`. They rise together, so they are hard to tell
# apart: OLS detects each, and the private fit may not. Testing them jointly is free, and leaves no
# doubt.

# %%
together = fit.wald_test("children = 0, yrs_married = 0")
print(f"chi2 = {together.statistic:.1f}, p = {together.pvalue:.1g}")

# %% [markdown]
# ## Choose ε
#
# The choice is a policy, set by the harm that a disclosure would do. A total near 1 is a strong
# guarantee; above 4 the guarantee says little. Statistics can only tell you what each value buys.
# `plan` forecasts that from the size of the problem, without reading a row.

# %%
for epsilon in (0.25, 0.5, 1, 2, 4):
    inflation = privlm.plan(n=6366, p=3, epsilon=epsilon).inflation
    print(f"epsilon {epsilon:<4}  standard errors {inflation:.2f} times those of OLS")

# %% [markdown]
# Beyond ε = 2 there is little left to gain. The forecast is for well-behaved columns, so expect
# somewhat more on real ones, as above. Do not choose ε by trying several on the real rows: each
# try is spent, whether or not you keep it.
#
# ## Predict
#
# Whatever is computed from a result costs nothing more. Here is the mean rating at three stages of
# a marriage, for a woman who is mildly religious.

# %%
stages = pd.DataFrame(
    {"children": [0, 2, 3], "yrs_married": [1, 10, 20], "religious": 2},
    index=["newly wed", "ten years", "twenty years"],
)
ratings = fit.get_prediction(stages).summary_frame()[["mean", "mean_ci_lower", "mean_ci_upper"]]
print(ratings.round(2))

# %% [markdown]
# ## Conclusion
#
# Ratings fall by about a third of a point over twenty years and three children. A release at ε = 1
# shows that as clearly as the raw rows do. How much of it goes with the children is a finer
# question, which needs a larger ε or more rows. The survey cannot say what is cause and what
# effect.
#
# Next: [a yes-or-no outcome](binary-outcome.html), and [a custodian's study](custodian-study.html)
# for several models of the same rows.

# %% tags=["remove-cell"]
# What the text says of the output.
assert fit.conf_int().loc["religious", 0] > 0
assert together.pvalue < 0.001
assert ((fit.params - ols.params).abs() < 4 * fit.bse).all()
assert (fit.bse / ols.bse).median() < 2.5
assert abs(ratings["mean"].iloc[0] - ratings["mean"].iloc[-1] - 0.35) < 0.2
