"""The plots. Each draws released numbers on `ax`, or on a new figure, and returns the axes."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._base import text
from .._base.types import Floats
from .._display.axes import BLUE, GREY, MOST_ROWS, ORANGE, new_axes, row_axes, write_beside
from .._privacy.ledger import Ledger, Privacy
from . import families, normal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_RELEASES = 25
# Terms share an axis until the largest is this many times the smallest.
_COMPARABLE = 25
_LEVEL = 0.95
_CRITICAL = normal.critical_value(1 - _LEVEL)
# A vast interval runs off the axis, rather than squeeze the others to points.
_WIDEST_LOG_RATIO = math.log(1000)

Scale = Callable[[Floats], Floats]


def intervals(ax: "Axes | None", table: pd.DataFrame) -> "Axes":
    """Each interval, and inside it the part that sampling alone would give.

    `table` has the `estimate`, `error` and privacy's `share`, and the `term` of each coefficient.
    """
    ax = row_axes(ax, list(table.index), f"{_LEVEL:.0%} intervals", "No terms", width=7.5)
    table = table.head(MOST_ROWS)
    if not table.empty:
        ax.axvline(0, color=GREY, linewidth=0.8, zorder=1)
        units = _row_units(ax, table)
        _draw_intervals(ax, table, lambda values: values / units, np.asarray)
    return ax


def ratios(ax: "Axes | None", table: pd.DataFrame, name: str) -> "Axes":
    """As `intervals`, exponentiated, on one logarithmic axis."""
    title = f"{name.capitalize()}s, with {_LEVEL:.0%} intervals"
    ax = row_axes(ax, list(table.index), title, "No terms", width=7.5)
    table = table.head(MOST_ROWS)
    if table.empty:
        return ax
    known = table[np.isfinite(table["error"])]
    margin = _CRITICAL * known["error"]
    ends = np.r_[0, known["estimate"] - margin, known["estimate"] + margin]
    low, high = np.clip([ends.min(), ends.max()], -_WIDEST_LOG_RATIO, _WIDEST_LOG_RATIO)
    pad = 0.05 * (high - low) or 1.0
    low, high = low - pad, high + pad
    ax.set_xscale("log")
    ax.set_xlim(math.exp(low), math.exp(high))
    ticks = _ratio_ticks(math.exp(low), math.exp(high))
    ax.set_xticks(ticks, labels=[f"{tick:g}" for tick in ticks])
    ax.set_xticks([], minor=True)
    ax.set_xlabel(f"{name} (logarithmic)")
    ax.axvline(1, color=GREY, linewidth=0.8, zorder=1)
    _draw_intervals(ax, table, lambda values: np.exp(np.clip(values, low, high)), families.exp)
    return ax


def coefficients(ax: "Axes | None", params: pd.Series) -> "Axes":
    ax = row_axes(ax, list(params.index), "Coefficients that are not zero", "No coefficients")
    values = params.to_numpy()[:MOST_ROWS]
    if len(values):
        ax.barh(range(len(values)), values, 0.5, color=BLUE)
        ax.axvline(0, color=GREY, linewidth=0.8)
        ax.set_xlabel("coefficient")
        write_beside(ax, [text.number(value) for value in values])
    return ax


def candidates(ax: "Axes | None", table: pd.DataFrame, cutoff: float, statistic: str) -> "Axes":
    ax = row_axes(ax, list(table.index), "Candidates against the cutoff", "No candidates")
    table = table.head(MOST_ROWS)
    if table.empty:
        return ax
    rows, values = np.arange(len(table)), table["statistic"].to_numpy()
    chosen = table["selected"].to_numpy()
    ax.plot(values[chosen], rows[chosen], "o", color=BLUE, label="selected")
    ax.plot(values[~chosen], rows[~chosen], "o", color=GREY, mfc="white", label="not selected")
    ax.axvline(0, color=GREY, linewidth=0.8, zorder=1)
    if math.isfinite(cutoff):
        ax.axvline(cutoff, color=ORANGE, linestyle="--", label=f"cutoff {text.number(cutoff, 3)}")
        # A few huge statistics would squeeze the close calls together.
        if np.abs(values).max() > _COMPARABLE * cutoff > 0:
            ax.set_xscale("symlog", linthresh=10 ** math.floor(math.log10(cutoff)))
            ax.xaxis.set_major_formatter("{x:g}")
            ax.autoscale(axis="x")
            statistic += " (logarithmic away from 0)"
    else:
        statistic += " (no cutoff meets the target FDR)"
    ax.set_xlabel(statistic)
    _legend(ax)
    return ax


def bic_path(ax: "Axes | None", path: pd.DataFrame) -> "Axes":
    ax = new_axes(ax, 6.4, 4.2)
    ax.set_title("DP-BIC path")
    ax.plot(path["sparsity"], path["bic"], "o-", color=BLUE, label="DP-BIC")
    ax.plot(path["sparsity"], path["loss"], ".--", color=GREY, label="loss without the penalty")
    best = path.nsmallest(1, "bic")
    ax.plot(best["sparsity"], best["bic"], "o", color=ORANGE, ms=13, mfc="none", label="lowest")
    ax.set_xscale("symlog", base=2, linthresh=1)
    ticks = path["sparsity"].iloc[:: math.ceil(len(path) / 12)]
    ax.set_xticks(ticks, labels=ticks.astype(str))
    ax.set_xlabel("sparsity")
    ax.set_ylabel("private criterion")
    _legend(ax)
    return ax


def budget(ax: "Axes | None", privacy: Privacy) -> "Axes":
    """The cost of each kind of release to the row that paid most for it."""
    by_label: dict[str, Ledger] = defaultdict(Ledger)
    for release in privacy.releases:
        by_label[release.label].add(release)
    ranked = sorted(by_label, key=lambda label: -by_label[label].spent())
    bars = [(label, by_label[label].spent()) for label in ranked[:_MOST_RELEASES]]
    if rest := ranked[_MOST_RELEASES:]:
        pooled = Ledger(release for label in rest for release in by_label[label].releases)
        bars.append((text.counted(len(rest), "other kind"), pooled.spent()))
    total = Ledger(privacy.releases).spent()
    labels, costs = zip(("all releases", total), *bars, strict=True)
    title = f"Budget spent (ε = {privacy.epsilon:g}, δ = {privacy.delta:.3g})"
    ax = row_axes(ax, labels, title, "No releases")
    ax.barh(range(len(costs)), costs, 0.6, color=[ORANGE] + [BLUE] * len(bars))
    write_beside(ax, [text.percent(cost / total) if total else "" for cost in costs])
    ax.locator_params(axis="x", nbins=5)
    shared = sum(costs[1:]) > total * (1 + 1e-9)
    note = "\nWork on disjoint rows costs its maximum, not its sum." if shared else ""
    ax.set_xlabel(f"cost in ρ (zCDP){note}")
    return ax


def mark_seeded(ax: "Axes") -> None:
    ax.title.set_text(f"{ax.get_title()}\n{text.SEEDED}")


def _draw_intervals(ax: "Axes", table: pd.DataFrame, placed: Scale, printed: Scale) -> None:
    estimate, error, share = table[["estimate", "error", "share"]].to_numpy().T
    known, rows = np.isfinite(error), np.arange(len(table))
    margin = _CRITICAL * np.where(known, error, 0)
    for half, colour, thickness, label in (
        (margin, ORANGE, 2.5, "with privacy noise"),
        (margin * np.sqrt(1 - share), BLUE, 6, "sampling alone"),
    ):
        ends = placed(estimate - half)[known], placed(estimate + half)[known]
        ax.hlines(rows[known], *ends, color=colour, linewidth=thickness, label=label)
    centres = placed(estimate)[known]
    ax.plot(centres, rows[known], "o", color="black", markersize=3, label="estimate")
    across = ax.get_yaxis_transform()
    for row in rows[~known]:
        ax.plot([0.015, 0.985], [row, row], ":", color=ORANGE, transform=across)
        ax.plot([0.015], [row], "<", [0.985], [row], ">", color=ORANGE, transform=across)
    numbers = printed(np.column_stack([estimate, estimate - margin, estimate + margin]))
    write_beside(ax, [_interval_text(*each) for each in zip(numbers, known, strict=True)])
    _legend(ax)


def _row_units(ax: "Axes", table: pd.DataFrame) -> Floats:
    """What to divide each row by: 1 if the terms can share an axis, else its term's size."""
    reach = table["estimate"].abs() + _CRITICAL * table["error"]
    sizes = reach.where(np.isfinite(reach)).groupby(table["term"].to_numpy()).transform("max")
    if sizes.max() <= _COMPARABLE * sizes.min():
        ax.set_xlabel("coefficient")
        return np.ones(len(table))
    ax.set_xlabel("coefficient, each term on its own scale")
    ax.set_xticks([0], labels=["0"])
    ax.set_xlim(-1.08, 1.08)
    for row in np.flatnonzero(np.diff(table["term"])):
        ax.axhline(row + 0.5, color=GREY, linewidth=0.5)
    return np.where(sizes > 0, sizes, 1.0)


def _ratio_ticks(low: float, high: float) -> Floats:
    from matplotlib.ticker import LogLocator, MaxNLocator

    steps = (1, 2, 5) if high / low < 1000 else (1,)
    locator = MaxNLocator(6) if high / low < 8 else LogLocator(subs=steps, numticks=20)
    ticks = np.asarray(locator.tick_values(low, high))
    return ticks[(low <= ticks) & (ticks <= high)]


def _legend(ax: "Axes") -> None:
    """Between the title and the axes, where it hides no row."""
    ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3,
        frameon=False,
        fontsize="small",
        borderaxespad=0,
        columnspacing=1,
    )
    ax.set_title(ax.get_title(), pad=22)


def _interval_text(numbers: Floats, known: bool) -> str:
    if not known:
        return "not identified"
    digits = text.digits_for(numbers[0], (numbers[0] - numbers[1]) / _CRITICAL, at_least=3)
    centre, low, high = (text.number(each, digits) for each in numbers)
    return f"{centre} [{low}, {high}]"
