"""Three private analyses of a survey of marriages. The noise is fresh on every run."""

import privlm
from statsmodels.datasets import fair

print(
    "Data: 6,366 married women, one row each, from Ray Fair (Journal of Political Economy,\n"
    "1978), as shipped with statsmodels. It is public; here it stands in for confidential\n"
    "data. The response is whether a woman reported an affair."
)
model = privlm.GLM.from_formula("I(affairs > 0) ~ .", fair.load_pandas().data, family="binomial")

print("\nmodel.fit(epsilon=1): intervals and tests\n")
print(model.fit(epsilon=1).summary())

print("\nmodel.estimate(epsilon=1): sparse coefficients\n")
print(model.estimate(epsilon=1).summary())

print("\nmodel.select(epsilon=1, fdr=0.1): discoveries at a false discovery rate\n")
print(model.select(epsilon=1, fdr=0.1).summary())
