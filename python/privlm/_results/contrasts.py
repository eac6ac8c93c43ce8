"""statsmodels' test results, printed in significant digits and with the mark of a seeded run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.contrast import ContrastResults, WaldTestResults

from .._base import text
from .._base.types import Floats
from . import normal
from .checks import check_alpha
from .summary import Table, TableSummary


def inference_headings(alpha: float) -> list[str]:
    return ["coef", "std err", "z", "P>|z|", f"[{alpha / 2:g}", f"{1 - alpha / 2:.12g}]"]


def inference_cells(estimate: float, error: float, z: float, alpha: float) -> list[str]:
    """One row under `inference_headings`."""
    digits = text.digits_for(estimate, error)
    margin = normal.critical_value(alpha) * error
    return [
        text.number(estimate, digits),
        text.number(error),
        f"{z:.3f}" if abs(z) < 1e6 else text.number(z),
        text.pvalue(float(normal.two_sided(np.asarray(z)))),
        text.number(estimate - margin, digits),
        text.number(estimate + margin, digits),
    ]


class ZTest(ContrastResults):
    def __init__(self, effect: Floats, errors: Floats, targets: Floats, seeded: bool) -> None:
        z = normal.z_values(effect - targets, errors)
        super().__init__(effect=effect, statistic=z, sd=errors, distribution="norm")
        self._seeded = seeded

    def summary(
        self, xname: Sequence[str] | None = None, alpha: float = 0.05, title: str | None = None
    ) -> Table:
        check_alpha(alpha)
        names = self.c_names if xname is None else xname
        lines = zip(names, self.effect, self.sd, self.statistic, strict=True)
        rows = [[name, *inference_cells(b, error, z, alpha)] for name, b, error, z in lines]
        title = "Test for Constraints" if title is None else text.printable(title)
        seeded = f" ({text.SEEDED})" if self._seeded else ""
        return Table(rows, inference_headings(alpha), title + seeded)

    def __repr__(self) -> str:
        return str(self)


class WaldTest(ContrastResults):
    def __init__(self, statistic: float | Floats, freedom: int, seeded: bool) -> None:
        super().__init__(
            statistic=statistic, df_denom=freedom, distribution="chi2", dist_args=(freedom,)
        )
        self._seeded = seeded

    def summary(self, *args: Any, **kwargs: Any) -> str:
        return super().summary() + (f" ({text.SEEDED})" if self._seeded else "")

    def __repr__(self) -> str:
        return str(self)


class FTest(ContrastResults):
    """The Wald statistic over its degrees of freedom. The denominator's are infinite."""

    def __init__(self, statistic: float, freedom: int, seeded: bool) -> None:
        super().__init__(F=statistic / freedom, df_num=freedom, df_denom=np.inf)
        # SciPy's F distribution does not take the limit.
        self.pvalue = stats.chi2.sf(statistic, freedom)
        self._seeded = seeded

    def summary(self, *args: Any, **kwargs: Any) -> str:
        return (
            f"<Wald test (F): F={self.fvalue}, p={self.pvalue}, df_denom=inf, df_num={self.df_num}>"
            + (f" ({text.SEEDED})" if self._seeded else "")
        )

    def __repr__(self) -> str:
        return str(self)


class TermTests(WaldTestResults):
    def __init__(self, tests: Sequence[tuple[str, ContrastResults]], notes: Sequence[str]) -> None:
        table = pd.DataFrame(
            [(test.statistic, float(test.pvalue), test.df_denom) for _, test in tests],
            index=[name for name, _ in tests],
            columns=["statistic", "pvalue", "df_constraint"],
        )
        super().__init__(None, "chi2", None, table=table)
        self._notes = notes

    def __str__(self) -> str:
        rows = [
            [name, text.number(statistic), text.pvalue(pvalue), str(freedom)]
            for name, statistic, pvalue, freedom in self.table.itertuples()
        ]
        if not rows:
            return "No terms to test."
        table = Table(rows, self.col_names, "Wald Tests by Term")
        return TableSummary([table], self._notes).as_text()

    def __repr__(self) -> str:
        return str(self)
