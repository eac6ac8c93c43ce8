# %% [markdown]
# # A custodian's study
#
# You hold a survey of 6,366 married women, who were asked whether they had had an affair. A
# researcher wants a table for a paper: **are affairs less common in happy marriages, once length
# of marriage and religion are allowed for?** Your ethics board allows ε = 2 and δ = 10⁻⁶ for all
# that is ever published from the survey.
#
# The data are from Ray Fair, "A Theory of Extramarital Affairs" (*Journal of Political Economy*,
# 1978). They are public and ship with statsmodels; here they stand in for confidential rows.
#
# Nothing on this page is seeded, because a budget refuses a seed. The numbers change from run to
# run, as those of a real release would.

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import privlm
from statsmodels.datasets import fair

data = fair.load_pandas().data
scratch = tempfile.TemporaryDirectory()  # A real study keeps its folder for good.
folder = Path(scratch.name)

# %% [markdown]
# ## Plan
#
# Budget spent on a hopeless analysis is gone, so first check that the question can be answered.
# The largest model has four predictors. The researcher wants each effect to within 0.05 residual
# standard deviations per standard deviation of the predictor.

# %%
print(privlm.plan(n=6366, p=4, epsilon=1, precision=0.05))

# %% [markdown]
# ε = 1 is enough, with a margin for columns that are less tidy than the forecast assumes. We agree
# on three models, at ε = 0.5, 1 and 1, and keep the rest for the referees.
#
# ## Open a budget
#
# With a `path`, the account is a file. It outlives this process, and R can open it too.

# %%
budget = privlm.Budget(epsilon=2, delta=1e-6, path=folder / "survey.ledger")

# %% [markdown]
# ## Fit the models
#
# The response is whether a woman reported any affair, so a coefficient is a difference in
# probability. She rated her marriage from 1 (very poor) to 5 (very good), and how religious she was
# from 1 to 4. Those ranges come from the questionnaire. Declaring them saves budget; taking them
# from `data.min()` would leak.

# %%
scales = {"rate_marriage": (1, 5), "religious": (1, 4), "educ": (9, 20)}
protocol = {
    "crude": ("rate_marriage", 0.5),
    "adjusted": ("rate_marriage + yrs_married + religious", 1),
    "schooling": ("rate_marriage + yrs_married + religious + educ", 1),
}
fits = {}
for name, (terms, epsilon) in protocol.items():
    model = privlm.LinearModel.from_formula(f"I(affairs > 0) ~ {terms}", data, bounds=scales)
    fits[name] = model.fit(epsilon, budget=budget)

print(budget.table[["epsilon", "rho", "share"]].round(3))
budget.plot()
plt.show()

# %% [markdown]
# The three ε add up to 2.5, and yet over a third of the budget is left. Costs add up in another
# unit, ρ, which grows roughly as ε². Two small analyses are cheaper than one of twice the size.
#
# ## Be refused
#
# The researcher now asks for every column, at ε = 2.

# %%
everything = privlm.LinearModel.from_formula("I(affairs > 0) ~ .", data)
try:
    everything.fit(epsilon=2, budget=budget)
except privlm.BudgetExceededError as refusal:
    print(refusal)

# %% [markdown]
# No row was read, and nothing was charged. A second try at a disappointing model is charged like
# any other call, so agree on the models beforehand.
#
# ## Save
#
# A result cannot be made again for free, so save it at once. The file holds released numbers and no
# rows. It is what leaves your hands; the table below can be made on the researcher's machine.

# %%
for name, fit in fits.items():
    fit.save(folder / f"{name}.json")

released = {name: privlm.load(folder / f"{name}.json") for name in protocol}

# %% [markdown]
# ## Make the table
#
# `privlm.table` sets the models side by side, with the cost of each in its foot.

# %%
table = privlm.table(released)
print(table)

# %% [markdown]
# The same table for the manuscript, and the sentences that go with it:

# %%
print(table.as_latex())

# %%
adjusted = released["adjusted"]
low, high = 100 * adjusted.conf_int().loc["rate_marriage"]
print(
    "With each step up in the rating of a marriage, the probability of an affair\n"
    f"changes by {100 * adjusted.params['rate_marriage']:.1f} percentage points "
    f"(95% interval {low:.1f} to {high:.1f}).\n"
    f"Together the models are ({budget.epsilon:g}, {budget.delta:g})-differentially private for "
    "each respondent.\nStandard errors include the privacy noise."
)

# %% [markdown]
# ## Conclusion
#
# Affairs are much less common in happy marriages, by roughly 15 percentage points for each step of
# the rating, and length of marriage and religion explain little of that. The survey cannot say
# which is cause and which effect. The coefficient of schooling is small, and can fall on either
# side of significance from one run to the next; report its interval as it came.
#
# The ledger remembers what is left for the revision:

# %%
reopened = privlm.Budget(epsilon=2, delta=1e-6, path=folder / "survey.ledger")
print(f"One more call may ask for epsilon = {reopened.remaining_epsilon:.2f}")

# %% tags=["remove-cell"]
# What the text says of the output, as far as that holds for any noise.
assert len(reopened.table) == 3
assert reopened.table["share"].sum() < 2 / 3
assert privlm.plan(n=6366, p=4, epsilon=1).half_width < 0.05
assert abs(adjusted.params["rate_marriage"] + 0.145) < 6 * adjusted.bse["rate_marriage"]
scratch.cleanup()
