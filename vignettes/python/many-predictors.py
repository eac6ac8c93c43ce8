# %% [markdown]
# # Many predictors
#
# **Which of 1,000 genetic variants affect blood pressure, and by how much?** A genotype identifies
# its owner, so such data are rarely shared. Those below are **simulated**, which lets us check
# each answer against the truth.
#
# Each of 10,000 people carries 0, 1 or 2 copies of each variant. As in real genomes, many variants
# are rare, so their columns are mostly zero, and neighbours are correlated in blocks. Seven
# variants shift systolic pressure by 4 to 10 mmHg a copy, an eighth by only 0.3, and the rest do
# nothing. One of the seven, v300, has a neighbour that nearly always matches it.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import privlm
from scipy.stats import norm

rng = np.random.default_rng(1)
n, p = 10_000, 1_000
names = [f"v{number}" for number in range(1, p + 1)]
frequency = np.resize([0.4, 0.25, 0.1, 0.05, 0.03, 0.15, 0.3], p)


def chromosome() -> np.ndarray:
    """Whether each person has each variant. Blocks of five share part of their liability."""
    shared = rng.standard_normal((n, p // 5)).repeat(5, axis=1)
    return norm.cdf(0.8 * shared + 0.6 * rng.standard_normal((n, p))) < frequency


copies = pd.DataFrame(1.0 * chromosome() + chromosome(), columns=names)
copies["v301"] = copies["v300"].where(rng.random(n) < 0.998, copies["v301"])
truth = pd.Series(0.0, index=names)
truth.iloc[99:800:100] = [5, -9, 6, -4, 7, -10, 4, 0.3]  # v100, v200, ..., v800
pressure = (120 + copies @ truth + rng.normal(0, 10, n)).rename("pressure")

model = privlm.LinearModel(pressure, copies)

# %% [markdown]
# The columns go in as they are: standardizing them first would read every row outside the
# guarantee. Before spending anything, ask what is within reach.

# %%
print(privlm.plan(n=n, p=p, epsilon=2))

# %% [markdown]
# Say that earlier studies put the residual standard deviation near 10 mmHg. That of a common
# variant is near 0.65 copies, and that of a rare one near 0.25. A standardized effect of 0.1 is
# therefore 1.5 to 4 mmHg a copy. Expect to find the seven, and to miss the eighth.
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
# makes no promise about which of its terms are real: either of v300 and v301 predicts as well.
#
# ## Select: a list with an error rate
#
# To report discoveries, use `select`. It screens the variants and tests the survivors jointly,
# allowing for the screening. On average, at most `fdr` of its list is false.

# %%
selection = model.select(epsilon=2, fdr=0.1, seed=2)
print("selected:", selection.selected)
print("of which false:", [name for name in selection.selected if truth[name] == 0])
print("groups:", selection.groups)
selection.plot()
plt.show()

# %% [markdown]
# Six variants stand far beyond the cutoff, rare ones among them. Their neighbours go with pressure
# too, but the joint test clears them. A candidate near the line deserves less trust: at an FDR of
# 0.1, a list of this length will often hold one false name.
#
# ## What to do with correlated predictors
#
# The budget cannot tell v300 from v301, so neither is selected, and they are reported as a group.
# Report them as one finding: "v300 or a variant close to it". Do not promote the member with the
# larger estimate. A fit that holds both gives each a vast or infinite interval. To measure the
# pair's effect, keep one member by a rule that ignores the estimates, such as the first, and read
# its coefficient as the group's.

# %%
thinned = privlm.LinearModel(pressure, copies.drop(columns="v301"))

# %% [markdown]
# ## Fit: intervals that survive selection
#
# It is tempting to pass that list to `fit(terms=...)`. That would be private, but the intervals
# would be wrong, because a variant that was picked for a lucky estimate keeps its luck on the same
# rows. `terms="select"` chooses on one part of the rows and estimates on the other.

# %%
fit = thinned.fit(epsilon=2, terms="select", seed=3)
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
# Seven signals affect blood pressure, by 4 to 10 mmHg a copy. Six are traced to one variant, and
# one to a pair. The effects of common variants are known to within about 1 mmHg, and those of rare
# ones to within 2 or 3. The eighth is too faint for this study, so absence from the list is no
# evidence of no effect.
#
# We ran three analyses to show them, and each cost ε = 2. A real study would run the one that
# answers its question, under a [budget](custodian-study.html).

# %% tags=["remove-cell"]
# What the text says of the output.
strong = list(truth.index[truth.abs() >= 3])
alone = set(strong) - {"v300"}
assert alone <= set(estimate.support) & set(selection.selected)
assert ["v300", "v301"] in selection.groups
assert len(selection.selected) <= 9
assert table["covered"][strong].sum() >= 5
assert fit.bse[strong].median() < 0.75
