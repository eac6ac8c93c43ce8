"""The method of Cai, Li, Xia and Zhang, "Differentially Private Estimation and Inference in
High-Dimensional Regression with FDR Control", Journal of Machine Learning Research 27 (2026).

Run it by passing `method="paper"`, or a `Paper` with its constants, to a `LinearModel`.

==========  ==============================  ==========================================
Algorithm   Function                        Run by
==========  ==============================  ==========================================
1           `peel`                          every gradient step
2           `sparse_regression`             `estimate`, `fit`, `select`
2           `sparse_regression_at`          `estimate(sparsity=...)`
3           `precision_column`              `fit`
4           `confidence_intervals`          `fit`
5           `fdr_control`, `private_ols`    `select`
6           `precision_column_at`           Algorithm 3, at each sparsity
==========  ==============================  ==========================================

These functions are here to be read beside the paper. They take privlm's internal handle on the
rows, which only a `LinearModel` creates, so that no step can run outside a call's privacy budget.
Their signatures may change between versions; `Paper` is the stable interface.
"""

from ._fdr import fdr_control as fdr_control
from ._fdr import private_ols as private_ols
from ._intervals import confidence_intervals as confidence_intervals
from ._method import Paper
from ._sparse import peel as peel
from ._sparse import precision_column as precision_column
from ._sparse import precision_column_at as precision_column_at
from ._sparse import sparse_regression as sparse_regression
from ._sparse import sparse_regression_at as sparse_regression_at

__all__ = ["Paper"]
