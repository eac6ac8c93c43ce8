"""The picture of a budget."""

from typing import TYPE_CHECKING

from .._base import text
from .._display import axes
from .account import Account

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CALLS = 25


def spending(ax: "Axes | None", account: Account) -> "Axes":
    """Each call's bar starts where the last one ended, and the final bar is what is left."""
    bars = [
        (f"{number}. {charge.analysis} {charge.model}", charge.rho, f"ε = {charge.epsilon:.4g}")
        for number, charge in enumerate(account.charges, 1)
    ]
    if len(bars) > _MOST_CALLS:
        early = len(bars) - _MOST_CALLS + 1
        bars[:early] = [(f"calls 1 to {early}", sum(rho for _, rho, _ in bars[:early]), "")]
    bars.append(("left", account.remaining_rho, f"ε ≈ {account.remaining_epsilon:.4g}"))
    labels, costs, notes = zip(*bars, strict=True)
    total = account.rho
    shares = [rho / total for rho in costs]
    starts = [sum(shares[:row]) for row in range(len(shares))]

    title = f"Budget (ε = {account.epsilon:g}, δ = {account.delta:.3g})"
    ax = axes.row_axes(ax, labels, title, "")
    colours = [axes.BLUE] * (len(bars) - 1) + [axes.GREY]
    ax.barh(range(len(bars)), shares, 0.6, left=starts, color=colours)
    beside = zip(map(text.percent, shares), notes, strict=True)
    axes.write_beside(ax, [f"{share}  {note}".rstrip() for share, note in beside])
    ax.set_xlim(0, 1)
    ax.xaxis.set_major_formatter("{x:.0%}")
    ax.set_xlabel("share of the total ρ (zCDP)")
    return ax
