"""Build the handle on a design's rows, with the gate that its unit of privacy needs."""

from collections.abc import Sequence

from .._base.types import Floats
from .._data import (
    CHANGED_PER_CHAIN,
    ChainRows,
    MaskedRows,
    ResidualRows,
    Rows,
    UnitRows,
    summation_depth,
)
from .._design import Design, Realized
from .._privacy.gate import Gate
from .confidential import Confidential


def for_fit(design: Design, realized: Realized, gate: Gate, chains: int) -> Confidential:
    """The rows that the model is fitted to. `chains` counts only if they are differenced."""
    if realized.levels is None:
        return Confidential(_undifferenced(design, realized, gate, design.within), gate)
    rows = ChainRows(realized.rows, realized.levels, chains, gate.public_seed())
    group = CHANGED_PER_CHAIN * chains
    return Confidential(rows, gate.for_groups(group, rows.n, summation_depth(rows.n)))


def for_residuals(
    design: Design, realized: Realized, gate: Gate, columns: Sequence[int], slopes: Floats
) -> Confidential:
    """What released slopes leave of the response, with no factor absorbed."""
    rows = _undifferenced(design, realized, gate, within=False)
    return Confidential(ResidualRows(rows, columns, slopes), gate)


def _undifferenced(design: Design, realized: Realized, gate: Gate, within: bool) -> Rows:
    units, rows = design.structure.units, realized.rows
    if units is not None:
        weighted = realized.schema.weighted
        return UnitRows.of(rows, units, gate.public_seed(), within, weighted, realized.cells)
    return MaskedRows(rows) if design.structure.drops_rows else rows
