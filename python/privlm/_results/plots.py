"""The plots. Each draws released numbers on `ax`, or on a new figure, and returns the axes."""

import math
from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._base import text
from .._base.types import Floats
from .._display.axes import BLUE, GREY, MOST_ROWS, ORANGE, new_axes, row_axes, write_beside
from .._privacy.ledger import Ledger, Privacy
from . import normal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_RELEASES = 25
# Terms share an axis until the largest is this many times the smallest.
_COMPARABLE = 25
_LEVEL = 0.95


def intervals(ax: "Axes | None", params: pd.Series, bse: pd.Series, share: pd.Series) -> "Axes":
    """Each interval, and inside it the part that sampling alone would give."""
    ax = row_axes(ax, list(params.index), f"{_LEVEL:.0%} intervals", "No terms", width=7.5)
    estimate, error, noise = (each.to_numpy()[:MOST_ROWS] for each in (params, bse, share))
    if not len(estimate):
        return ax
    known = np.isfinite(error)
    rows = np.arange(len(estimate))
    margin = normal.critical_value(1 - _LEVEL) * error
    centre, whole = estimate[known], margin[known]
    unit = _row_units(ax, np.abs(centre) + whole)
    for half, colour, thickness, label in (
        (whole, ORANGE, 2.5, "with privacy noise"),
        (whole * np.sqrt(1 - noise[known]), BLUE, 6, "sampling alone"),
    ):
        ends = (centre - half) / unit, (centre + half) / unit
        ax.hlines(rows[known], *ends, color=colour, linewidth=thickness, label=label)
    ax.plot(centre / unit, rows[known], "o", color="black", markersize=3, label="estimate")
    across = ax.get_yaxis_transform()
    for row in rows[~known]:
        ax.plot([0.015, 0.985], [row, row], ":", color=ORANGE, transform=across)
        ax.plot([0.015], [row], "<", [0.985], [row], ">", color=ORANGE, transform=across)
    write_beside(ax, [_interval_text(*each) for each in zip(estimate, error, margin, strict=True)])
    _legend(ax)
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


def _row_units(ax: "Axes", sizes: Floats) -> Floats:
    """What to divide each row by: 1 if the rows can share an axis, else the row's own size."""
    ax.axvline(0, color=GREY, linewidth=0.8, zorder=1)
    if len(sizes) and sizes.max() <= _COMPARABLE * sizes.min():
        ax.set_xlabel("coefficient")
        return np.ones_like(sizes)
    ax.set_xlabel("coefficient, each row on its own scale")
    ax.set_xticks([0], labels=["0"])
    ax.set_xlim(-1.08, 1.08)
    return np.where(sizes > 0, sizes, 1.0)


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


def _interval_text(estimate: float, error: float, margin: float) -> str:
    if not math.isfinite(error):
        return "not identified"
    digits = text.digits_for(estimate, error)
    centre, low, high = (text.number(estimate + side * margin, digits) for side in (0, -1, 1))
    return f"{centre} [{low}, {high}]"
