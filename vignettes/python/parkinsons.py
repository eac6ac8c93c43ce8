# %% [markdown]
# # Parkinson's disease: a recording is not a patient
#
# **Can a recording of the voice track the severity of Parkinson's disease?** Cai, Li, Xia and Zhang
# ("Differentially Private Estimation and Inference in High-Dimensional Regression with FDR
# Control", *Journal of Machine Learning Research* 27, 2026) ask this of 16 predictors, hidden among
# columns of pure noise. We follow their analysis, and then ask whom it protects.
#
# ## Get the data
#
# Download *Parkinsons Telemonitoring*, by Athanasios Tsanas and Max Little, from the UCI Machine
# Learning Repository. It has 5,875 recordings of 42 people. Name the file, `parkinsons_updrs.data`,
# in the environment variable `PARKINSONS_FILE`, or set `path` below. A copy that a spreadsheet
# has saved as text works too. Without a file, this page runs on a **simulated stand-in**, which
# says nothing about the disease.

# %%
import csv
import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import privlm
import statsmodels.api as sm

path = os.environ.get("PARKINSONS_FILE")
rng = np.random.default_rng(1)

voice = ["Jitter(%)", "Jitter(Abs)", "Jitter:PPQ5", "Shimmer", "Shimmer(dB)", "Shimmer:APQ5"]
voice += ["Shimmer:APQ11", "Shimmer:DDA", "NHR", "HNR", "RPDE", "DFA", "PPE"]
predictors = ["age", "sex", "test_time", *voice]
needed = ["subject#", "total_UPDRS", *predictors]


def read_recordings(path: str) -> pd.DataFrame:
    """Finds the header, which decides the separator. Types are stated, not guessed."""
    raw = Path(path).read_bytes()
    encoding = "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    lines = raw.decode(encoding, errors="replace").splitlines()
    start = next((i for i, line in enumerate(lines) if "subject#" in line.lower()), None)
    if start is None:
        raise ValueError(f"{path} has no line of column names with subject#. Save it as CSV text.")
    header, *rows = csv.reader(
        lines[start:], delimiter=max(",;\t|", key=lines[start].count), skipinitialspace=True
    )
    header = [name.strip().lower() for name in header]
    if lacking := [name for name in needed if header.count(name.lower()) != 1]:
        raise ValueError(f"{path} must have one column named {lacking[0]}. Download it again.")
    rows = [[cell.strip() for cell in row] for row in rows if "".join(row).strip()]
    if not rows or any(len(row) < len(header) or any(row[len(header) :]) for row in rows):
        raise ValueError(f"{path} needs lines of data that match its header. Download it again.")
    cells = pd.DataFrame(
        {name: [row[header.index(name.lower())] for row in rows] for name in needed}
    )
    try:
        # No value reaches 1,000, so a comma is a decimal mark.
        return cells.replace(",", ".", regex=True).replace(["", "NA"], "nan").astype(float)
    except ValueError as error:
        raise ValueError(f"{path} must hold plain numbers: {error}") from None


def simulate_recordings(patients: int = 42, each: int = 140) -> pd.DataFrame:
    """Severity and most of the voice belong to the patient, and repeat in every recording."""
    who = np.repeat(np.arange(patients), each)
    traits = rng.normal(size=(patients, len(voice)))[who]
    table = pd.DataFrame(traits + rng.normal(size=traits.shape), columns=voice)
    table["subject#"] = who + 1
    table["age"] = rng.permutation(np.linspace(45, 85, patients).round())[who]
    table["sex"] = who % 2
    table["test_time"] = rng.uniform(0, 180, len(who))
    severity = 0.6 * table["age"] - 10 + rng.normal(0, 7, patients)[who]
    table["total_UPDRS"] = severity - table["HNR"] + rng.normal(0, 2, len(who))
    return table[needed]


data = read_recordings(path) if path else simulate_recordings()
label = "Parkinsons Telemonitoring" if path else "SIMULATED STAND-IN"
print(f"{label}: {len(data)} recordings")

# %% [markdown]
# The response, `total_UPDRS`, is a clinical score that rises with severity. We leave out
# `motor_UPDRS`, which is a part of it, and three voice measures that nearly repeat others.
#
# The calls below are seeded so that the page comes out the same each time. **A real release must
# not be**: whoever guesses the seed can subtract the noise.
#
# ## Which predictors matter?
#
# As in the paper, we add 100 columns of noise. Any of them that is selected is a known mistake.


# %%
def with_noise(count: int) -> privlm.LinearModel:
    noise = pd.DataFrame(rng.normal(size=(len(data), count)), index=data.index).add_prefix("noise")
    return privlm.LinearModel(data["total_UPDRS"], data[predictors].join(noise))


model = with_noise(100)
for epsilon in (0.5, 4):
    selection = model.select(epsilon, fdr=0.1, seed=1)
    print(f"epsilon = {epsilon}:", ", ".join(selection.selected) or "nothing")
selection.plot().set_title(f"Candidates at ε = 4\n{label}; seeded, not for release", pad=22)
plt.show()

# %% [markdown]
# At ε = 0.5, the value that the paper uses for its intervals, there is little to find beyond age.
# At ε = 4 voice measures join it, while few noise columns do, if any. Many of the measures are
# strongly correlated in the real file, so which of them appear varies with the noise.
#
# This is privlm's default engine. `method="paper"` runs the algorithms as printed, and warns that
# at this size their noise swamps any signal.
#
# ## How large are the effects?
#
# The paper next hides the predictors among 5,000 noise columns, and spends ε = 0.5 on each
# interval. We spend ε = 2 on four terms that it singles out. It chose them from these same rows, so
# the intervals illustrate the method and confirm nothing. The yardstick is least squares, without
# privacy, on the 16 real columns alone.

# %%
named = ["age", "HNR", "DFA", "PPE"]
fit = with_noise(5000).fit(epsilon=2, terms=named, seed=2)
ols = sm.OLS(data["total_UPDRS"], sm.add_constant(data[predictors]), missing="drop")
by_row = ols.fit(cov_type="HC1")
table = {"OLS": by_row.params, "private": fit.params, "OLS se": by_row.bse, "se": fit.bse}
print(label, pd.DataFrame(table).loc[named].round(3), sep="\n")

# %% [markdown]
# The private intervals are roughly twice as wide. They pay for the noise, and for not knowing which
# 5,000 columns to ignore. They can also miss the yardstick: where the search overlooks one of
# several correlated measures, the others take on part of its effect.
#
# ## Whom did that protect?
#
# **Protecting a recording does not protect a patient.** The guarantee is for one row, and each
# patient gave about 140. For a person with k rows, ε is at least about k times as large, so ε = 0.5
# for a recording is 70 or more for a patient. That is no protection at all.
#
# The same repetition flatters the standard errors, private or not, since they take the rows as
# independent. It misleads selection too. In the stand-in only age and HNR affect severity; any
# other measure on the list is a chance trait of 42 people, repeated 140 times. The noise columns
# give no hint of this, because they are drawn afresh for each row. Here is least squares again,
# with errors clustered by patient:

# %%
patients = data["subject#"].loc[ols.data.row_labels]
clusters = {"groups": pd.factorize(patients)[0]}
by_patient = ols.fit(cov_type="cluster", cov_kwds=clusters)
errors = pd.DataFrame({"se by row": by_row.bse, "se by patient": by_patient.bse})
print(label, errors.loc[named].round(3), sep="\n")

# %% [markdown]
# ## What 42 patients allow
#
# `unit` protects all of a patient's recordings together, and clusters the errors by patient. Ask
# for just two terms, at ε = 2 and then at values that protect nobody.

# %%
formula = "total_UPDRS ~ age + HNR"
model = privlm.LinearModel.from_formula(formula, data, unit="subject#")
per_patient = {f"ε = {epsilon}": model.fit(epsilon, seed=3) for epsilon in (2, 20, 1000)}
two = ols.data.orig_exog[["const", "age", "HNR"]]
exact = sm.OLS(ols.data.orig_endog, two).fit(cov_type="cluster", cov_kwds=clusters)
allowed = pd.DataFrame({name: each.bse for name, each in (per_patient | {"OLS": exact}).items()})
print(f"{label}: standard errors", allowed.loc[["age", "HNR"]].round(3), sep="\n")

# %% [markdown]
# At ε = 2 privlm warns, before it spends anything, that the noise will swamp the result, and it
# does. Only at an ε that guarantees nothing do the errors come near those of clustered least
# squares. `plan` says how many patients it would take to estimate a standardized effect to within
# 0.1:

# %%
print(privlm.plan(n=42, p=2, epsilon=2, precision=0.1).n_needed)

# %% [markdown]
# ## Conclusion
#
# Recording by recording, severity goes with age and with some measures of the voice, and private
# selection can tell those from noise. But the study has 42 patients. Counted properly, they give
# far weaker evidence than 5,875 rows suggest, and they are too few to hide any one of them: the
# private intervals say nothing. A study that protects patients needs many hundreds of them, not
# more recordings of each: see the [panel study](panel-study.html).

# %% tags=["remove-cell"]
# What the text says of the output.
assert "age" in selection.selected
assert set(selection.selected) & set(voice)
assert (by_patient.bse[named] > 2 * by_row.bse[named]).all()
assert (per_patient["ε = 2"].bse[["age", "HNR"]] > 3 * exact.bse[["age", "HNR"]]).all()
assert (per_patient["ε = 1000"].bse[["age", "HNR"]] < 2 * exact.bse[["age", "HNR"]]).all()
