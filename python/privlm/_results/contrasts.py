"""statsmodels' test results, printed in significant digits and with the mark of a seeded run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from statsmodels.stats.contrast import ContrastResults

from .._base import text
from .._base.types import Floats
from . import normal
from .base import check_alpha
from .summary import Table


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
