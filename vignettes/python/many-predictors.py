# %% [markdown]
# # Many predictors
#
# **Which of 1,000 genetic variants affect blood pressure, and by how much?** A genotype identifies
# its owner, so such data are rarely shared. Those below are **simulated**, which lets us check
# each answer against the truth.
#
# Each of 10,000 people carries 0, 1 or 2 copies of each variant. Seven variants shift systolic
# pressure by 3 to 6 mmHg a copy, an eighth by only 0.3, and the rest do nothing.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import privlm

rng = np.random.default_rng(1)
n, p = 10_000, 1_000
names = [f"v{number}" for number in range(1, p + 1)]
copies = pd.DataFrame(rng.binomial(2, rng.uniform(0.2, 0.5, p), (n, p)), columns=names)
truth = pd.Series(0.0, index=names)
truth.iloc[99:800:100] = [6, -6, 5, -5, 4, -4, 3, 0.3]  # v100, v200, ..., v800
pressure = (120 + copies @ truth + rng.normal(0, 10, n)).rename("pressure")

model = privlm.LinearModel(pressure, copies)

# %% [markdown]
# The columns go in as they are: standardizing them first would read every row outside the
# guarantee. Before spending anything, ask what is within reach.

# %%
print(privlm.plan(n=n, p=p, epsilon=2))

# %% [markdown]
# Say that earlier studies put the residual standard deviation near 10 mmHg, and that of a variant
# near 0.65 copies. A standardized effect of 0.1 is therefore about 1.5 mmHg a copy. Expect to find
# the seven, and to miss the eighth.
#
# Each call below has a `seed`, so that the page comes out the same each time. **A real release must
# not have one**: whoever guesses it can subtract the noise.
#
# ## Estimate: a sparse model that predicts
#
# `estimate` tries models of growing size, and keeps the one with the lowest private BIC.

# %%
estimate = model.estimate(epsilon=2, seed=1)
print(estimate.summary())
estimate.plot()
plt.show()

# %% [markdown]
# The criterion falls as each real effect enters, and the search ends when no other variant is worth
# its penalty. Use this result as you would a lasso fit, to predict. It has no standard errors and
# makes no promise about which of its terms are real.
#
# ## Select: a list with an error rate
#
# To report discoveries, use `select`. It screens the variants on some of the rows and tests the
# survivors on the others. On average, at most `fdr` of its list is false.

# %%
selection = model.select(epsilon=2, fdr=0.1, seed=2)
print("selected:", selection.selected)
print("of which false:", [name for name in selection.selected if truth[name] == 0])
selection.plot()
plt.show()

# %% [markdown]
# The seven stand far beyond the cutoff. A candidate near the line deserves less trust: at an FDR of
# 0.1, a list of this length will often hold one false name.
#
# ## Fit: intervals that survive selection
#
# It is tempting to pass that list to `fit(terms=...)`. That would be private, but the intervals
# would be wrong, because a variant that was picked for a lucky estimate keeps its luck on the same
# rows. `terms="select"` chooses on one part of the rows and estimates on the other.

# %%
fit = model.fit(epsilon=2, terms="select", seed=3)
table = fit.conf_int().set_axis(["lower", "upper"], axis=1).drop("Intercept")
table = table.assign(estimate=fit.params, truth=truth)
table["covered"] = table["truth"].between(table["lower"], table["upper"])
print(table[["truth", "estimate", "lower", "upper", "covered"]].round(2))

# %% [markdown]
# Each interval covers its true value about 19 times in 20, so an occasional miss is in order.
# Terms named in advance, by an earlier study for instance, need no split and can use every row:
# `model.fit(epsilon=2, terms=["v100", "v800"])`.
#
# ## Conclusion
#
# Seven variants affect blood pressure, by 3 to 6 mmHg a copy, and each effect is known to within
# about 1 mmHg. The eighth is too faint for this study, so absence from the list is no evidence of
# no effect.
#
# We ran three analyses to show them, and each cost ε = 2. A real study would run the one that
# answers its question, under a [budget](custodian-study.html). These variants are also
# independent. Where predictors are strongly correlated, as neighbouring variants are, read a
# discovery as pointing to its group.

# %% tags=["remove-cell"]
# What the text says of the output.
strong = list(truth.index[truth.abs() >= 3])
assert set(strong) <= set(estimate.support) & set(selection.selected) & set(table.index)
assert len(selection.selected) <= 11
assert table["covered"][strong].sum() >= 5
assert fit.bse[strong].median() < 0.5
