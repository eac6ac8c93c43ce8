"""Fits of few columns on many rows."""

import importlib.util
from collections.abc import Callable, Iterator
from typing import Any

import statsmodels.api as sm

from .harness import (
    EPSILON,
    PANEL_FORMULA,
    Row,
    Setting,
    extra_bytes,
    fitting,
    gaussian,
    megabytes,
    model,
    of_family,
    panel,
)

Work = Callable[[], Any]


def beside_plain_fits(setting: Setting) -> Iterator[Row]:
    n = setting.size(1_000_000)

    def row(work: str, ours: Work, peer: str, theirs: Work, most: float, repeats: int) -> Row:
        time, their_time = setting.in_turns([ours, theirs], repeats)
        peak, their_peak = extra_bytes(ours), extra_bytes(theirs)
        return {
            f"{n:,} rows, nothing declared": work,
            "seconds": f"{time:.2f}",
            "extra MB": megabytes(peak),
            "non-private peer": peer,
            "its seconds": f"{their_time:.2f}",
            "its extra MB": megabytes(their_peak),
            "ratio of times": setting.aim(f"{work}: times {peer}", time / their_time, most),
        }

    y, X = gaussian(n, 20, signals=3)
    events = of_family("binomial", y)
    yield row(
        "linear, 20 predictors",
        lambda: model("gaussian", y, X).fit(EPSILON, terms="all"),
        "statsmodels' OLS with HC1",
        lambda: sm.OLS(y, sm.add_constant(X)).fit(cov_type="HC1").bse,
        most=1,
        repeats=5,
    )
    yield row(
        "logistic, 20 predictors",
        lambda: model("binomial", events, X).fit(EPSILON, terms="all"),
        "statsmodels' GLM",
        lambda: sm.GLM(events, sm.add_constant(X), family=sm.families.Binomial()).fit().bse,
        most=1,
        repeats=1,
    )
    if importlib.util.find_spec("pyfixest"):
        import pyfixest

        levels = setting.size(10_000)
        data = panel(n, levels)
        yield row(
            f"5 predictors, absorbing {levels:,} levels",
            fitting(data, absorbed=True),
            "pyfixest",
            lambda: pyfixest.feols(f"{PANEL_FORMULA} | g", data, vcov="hetero").se(),
            most=3,
            repeats=9,
        )


def with_units(setting: Setting) -> Iterator[Row]:
    """Each formula by row, and with `g` as the unit of privacy."""
    n = setting.size(1_000_000)
    for work, family, absorbed in (
        ("linear", "gaussian", False),
        ("logistic", "binomial", False),
        ("linear, absorbing the units", "gaussian", True),
    ):
        data = panel(n, n // 5, family)
        works = fitting(data, absorbed, family), fitting(data, absorbed, family, unit="g")
        time, unit_time = setting.in_turns(works, 1 if absorbed else 7)
        peak, unit_peak = map(extra_bytes, works)
        setting.aim(f"{work}, with `unit=`: times the time by row", unit_time / time, 2)
        setting.aim(f"{work}, with `unit=`: times the memory by row", unit_peak / peak, 2)
        yield {
            f"{n:,} rows of {n // 5:,} units, 5 predictors": work,
            "seconds by row": f"{time:.2f}",
            "with `unit=`": f"{unit_time:.2f}",
            "extra MB by row": megabytes(peak),
            "MB with `unit=`": megabytes(unit_peak),
        }
