"""How time and memory grow with the rows, columns and levels."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from .harness import EPSILON, Row, Setting, fitting, gaussian, model, of_family, panel

_FAMILIES = ("gaussian", "binomial", "poisson")
_MOST = 12

Work = Callable[[], Any]


def tenfold(setting: Setting) -> Iterator[Row]:
    n, few, p = setting.size(100_000), setting.size(5000), setting.size(2000)
    # Each case makes the work for a family at k times its size, and lists the families that it has.
    cases: dict[str, tuple[Callable[[str, int], Work], tuple[str, ...]]] = {
        f"all terms: rows, from {n:,} × 10": (lambda f, k: _all_terms(f, k * n, 10), _FAMILIES),
        f"all terms: columns, from {n:,} × 5": (lambda f, k: _all_terms(f, n, 5 * k), _FAMILIES),
        f"`select`: rows, from {few:,} × {p:,}": (lambda f, k: _select(f, k * few, p), _FAMILIES),
        "`select`: columns, likewise": (lambda f, k: _select(f, few, k * p), _FAMILIES),
        f"absorbed levels, from 10 in {n:,} rows": (
            lambda f, k: fitting(panel(n, 10 * k, f), True, f),
            _FAMILIES,
        ),
        f"absorbed levels, from 1,000 in {n:,} rows": (
            lambda f, k: fitting(panel(n, 1000 * k, f), True, f),
            _FAMILIES[:1],  # Only a linear model can absorb so many.
        ),
        f"rows and units, from {n:,} and {n // 5:,}": (partial(_by_unit, n, False), _FAMILIES),
        "the same, absorbing the units": (partial(_by_unit, n, True), _FAMILIES[:1]),
    }
    for name, (work, families) in cases.items():
        row = {"times the time / the memory": name} | dict.fromkeys(_FAMILIES, "")
        for family in families:
            time, peak = setting.cost(work(family, 1))
            more_time, more_peak = setting.cost(work(family, 10), 1)
            row[family] = " / ".join(
                setting.aim(f"tenfold {name}, {family}: {what}", ratio, _MOST)
                for what, ratio in (("time", more_time / time), ("memory", more_peak / peak))
            )
        yield row


def _all_terms(family: str, n: int, p: int) -> Work:
    y, X = gaussian(n, p, signals=3)
    y = of_family(family, y)
    return lambda: model(family, y, X).fit(EPSILON, terms="all")


def _select(family: str, n: int, p: int) -> Work:
    y, X = gaussian(n, p)
    y = of_family(family, y)
    return lambda: model(family, y, X).select(EPSILON)


def _by_unit(n: int, absorbed: bool, family: str, times: int) -> Work:
    return fitting(panel(times * n, times * n // 5, family), absorbed, family, unit="g")
