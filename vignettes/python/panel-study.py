# %% [markdown]
# # A panel: protecting people, not rows
#
# **Did a training programme raise wages?** An agency has the yearly wages of 12,000 workers from
# 2015 to 2022. In 2019 the programme opened to some of them. We estimate its effect by a difference
# in differences, and promise privacy to each worker, however many rows he or she has.
#
# The panel is **simulated**, so that we know the answer: the programme adds 0.05 to the log wage.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import privlm
import statsmodels.api as sm

rng = np.random.default_rng(1)
workers, years = 12000, np.arange(2015, 2023)
skill = rng.normal(0, 0.4, workers)
eligible = skill + rng.normal(0, 0.4, workers) < -0.1  # The programme is for the low paid.
luck = rng.normal(0, 0.06, (workers, len(years))).cumsum(axis=1)  # Good and bad years persist.

who, when = np.divmod(np.arange(luck.size), len(years))
data = pd.DataFrame({"id": who, "year": years[when], "eligible": 1 * eligible[who]})
data["trained"] = data["eligible"] * (data["year"] >= 2019)
trend = 3 + 0.02 * when + rng.normal(0, 0.1, luck.size)
data["log_wage"] = trend + skill[who] + luck.ravel() + 0.05 * data["trained"]
data = data.sample(frac=0.85, random_state=1)  # Some years are missing; any order will do.

# %% [markdown]
# ## Say whom to protect
#
# By default privlm protects one row. A worker with 8 rows would then have an ε of 8 or more, and
# the errors would take those rows as independent. `unit="id"` mends both. The number of workers is
# then public, and the number of rows is not.
#
# A budget records its unit, and refuses a call that protects anything else. It also refuses a seed,
# so the numbers on this page change from run to run.

# %%
budget = privlm.Budget(epsilon=2, delta=1e-6, unit="id")
try:
    privlm.LinearModel.from_formula("log_wage ~ trained", data).fit(1, budget=budget)
except privlm.InputError as refusal:
    print(refusal)

# %% [markdown]
# ## The difference in differences
#
# Trained workers earn less than others, because the low paid were chosen. So we compare each worker
# with himself or herself, and take out what each year did to everyone. Factors after `|` are
# controlled for and not reported. The years are public, so we list them.

# %%
options = {"unit": "id", "levels": {"year": list(years)}}
model = privlm.LinearModel.from_formula("log_wage ~ trained | id + year", data, **options)
fit = model.fit(epsilon=1, budget=budget)
print(fit.summary())

# %% [markdown]
# ## Beside the non-private fit
#
# This is the within estimator, with errors clustered by worker.

# %%
columns = pd.get_dummies(data, columns=["year"], drop_first=True, dtype=float)
columns = columns.drop(columns=["id", "eligible"])
within = columns - columns.groupby(data["id"]).transform("mean")
exact = sm.OLS(within.pop("log_wage"), within).fit(
    cov_type="cluster", cov_kwds={"groups": data["id"]}
)
both = {"within": exact.params, "private": fit.params, "within se": exact.bse, "se": fit.bse}
print(pd.DataFrame(both).loc[["trained"]].round(4))

# %% [markdown]
# ## Were the trends parallel?
#
# The estimate assumes that both groups would have moved alike without the programme. To check, give
# the eligible a term for each period, measured from 2018. This is a second release, and is charged.

# %%
periods = {"2015-16": (2015, 2016), "2017": (2017, 2017), "2019-20": (2019, 2020)}
periods["2021-22"] = (2021, 2022)
gaps = {name: data["eligible"] * data["year"].between(*ends) for name, ends in periods.items()}
terms = " + ".join(f"`{name}`" for name in gaps)
model = privlm.LinearModel.from_formula(
    f"log_wage ~ {terms} | id + year", data.assign(**gaps), **options
)
study = model.fit(epsilon=1.5, budget=budget)

_, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
ax.errorbar([2015.5, 2017, 2019.5, 2021.5], study.params, 1.96 * study.bse, fmt="o", capsize=3)
ax.axhline(0, color="grey", linewidth=0.8)
ax.axvline(2018.5, color="grey", linestyle=":")
ax.set(title="The eligible against the rest, with 95% intervals", ylabel="log wage, from 2018")
plt.show()

before = study.wald_test(np.eye(4)[:2])
print(f"Both gaps before 2019 are zero: p = {before.pvalue:.2f}")

# %% [markdown]
# ## Conclusion
#
# The gap is flat before the programme, but for chance, and about 0.05 after it. Both releases
# together protect each worker at ε = 2. Accuracy comes from the number of workers: more years of
# the same few would not do, as the [Parkinson's vignette](parkinsons.html) shows.
#
# For a survey panel, add `weights="w"`. To study one group, add `subset="age < 30"` and do not
# filter beforehand, which would publish the size of the group.

# %% tags=["remove-cell"]
# What the text says of the output, as far as that holds for any noise.
assert fit.nobs == data["id"].nunique()
assert len(budget.table) == 2
assert abs(fit.params["trained"] - 0.05) < 6 * fit.bse["trained"]
assert (abs(study.params - [0, 0, 0.05, 0.05]) < 6 * study.bse).all()
