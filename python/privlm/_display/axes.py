"""Axes with one labelled row for each item, which most plots are drawn on."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._base import text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From Okabe and Ito's palette, which readers with colour blindness can tell apart.
BLUE, ORANGE, GREY = "#0072B2", "#E69F00", "#777777"
MOST_ROWS = 100
_LONGEST_LABEL = 40


def new_axes(ax: "Axes | None", width: float, height: float) -> "Axes":
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Run: pip install matplotlib") from error
    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def row_axes(
    ax: "Axes | None", names: Sequence[str], title: str, when_empty: str, width: float = 5.5
) -> "Axes":
    """Axes with one labelled row for each name, from the top down."""
    labels = [_shortened(text.printable(name)) for name in names[:MOST_ROWS]]
    longest = max(map(text.width, labels), default=0)
    ax = new_axes(ax, width + 0.08 * longest, 1.9 + 0.22 * max(len(labels), 4))
    ax.set_yticks(range(len(labels)), labels=labels, parse_math=False, usetex=False)
    ax.set_ylim(max(len(labels), 1) - 0.4, -0.6)
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)
    ax.set_title(title if len(names) == len(labels) else f"{title}: {len(labels)} of {len(names)}")
    if not labels:
        ax.set_xticks([])
        ax.text(0.5, 0.5, when_empty, transform=ax.transAxes, ha="center", va="center")
    return ax


def write_beside(ax: "Axes", lines: Sequence[str]) -> None:
    right = ax.secondary_yaxis("right")
    right.set_yticks(range(len(lines)), labels=lines, fontsize="small")
    right.tick_params(length=0)


def _shortened(label: str) -> str:
    """Cut from the middle, since levels of one factor differ only at the end."""
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[: half - 1]}…{label[-half:]}"
