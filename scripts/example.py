"""Three private analyses of visits to the doctor. The noise is fresh on every run."""

import privlm
from statsmodels.datasets import randhie

print(
    "Data: the RAND Health Insurance Experiment, in the subset of Cameron and Trivedi\n"
    "(Microeconometrics, 2005) that ships with statsmodels. It is public; here it stands\n"
    "in for confidential data. The response, mdvis, counts visits to a doctor."
)
# A long tail is costly under privacy, hence the logarithm.
model = privlm.LinearModel.from_formula("np.log1p(mdvis) ~ .", randhie.load_pandas().data)

print("\nmodel.fit(epsilon=1): intervals and tests\n")
print(model.fit(epsilon=1).summary())

print("\nmodel.estimate(epsilon=1): sparse coefficients\n")
print(model.estimate(epsilon=1).summary())

print("\nmodel.select(epsilon=1, fdr=0.1): discoveries at a false discovery rate\n")
print(model.select(epsilon=1, fdr=0.1).summary())
