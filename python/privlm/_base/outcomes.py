"""What a method hands to the results layer: released numbers, in the data's own units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from .types import Floats


@dataclass(frozen=True)
class Coefficients:
    """A linear predictor. `values` starts with the intercept when there is one."""

    columns: tuple[int, ...]
    intercept: bool
    values: Floats


@dataclass(frozen=True)
class Margins:
    """Average marginal effects on the response's scale: one derivative for each reported slope.

    The covariances follow `Inference`'s, also for an effect that is not identified.
    """

    columns: tuple[int, ...]
    values: Floats
    sampling_cov: Floats
    privacy_cov: Floats


@dataclass(frozen=True)
class Inference:
    """Estimates with a normal approximation, whose covariance is the sum of two parts.

    `privacy_cov` holds the noise and the allowances for what privacy hides. A term that is not
    identified has a finite estimate, `inf` on the diagonal of `privacy_cov` and zeros beside it.
    """

    estimates: Coefficients
    sampling_cov: Floats
    privacy_cov: Floats
    # For `predict`. It has more columns than `estimates` when only some terms were asked for.
    predictor: Coefficients
    scale: float  # residual variance; NaN when not measured, and always for a GLM
    rsquared: float  # likewise
    # Position in `estimates.values` -> why its interval was widened, as a clause.
    widened: Mapping[int, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # whole sentences for the summary
    # The noisy count of complete rows, or of units with a complete row; NaN when not measured.
    complete: float = math.nan
    # About how many extreme rows, or units, had their pull limited; NaN likewise.
    limited: float = math.nan
    margins: Margins | None = None  # of a GLM
    # Column -> its noisy mean over the complete rows, where adjusted means hold a covariate.
    means: Mapping[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class BicPath:
    """One entry per candidate sparsity; DP-BIC is `loss + penalty`. Empty for a given sparsity."""

    sparsity: tuple[int, ...] = ()
    loss: tuple[float, ...] = ()
    penalty: tuple[float, ...] = ()


@dataclass(frozen=True)
class SparseFit:
    """The non-zero coefficients."""

    coefficients: Coefficients
    path: BicPath
    notes: tuple[str, ...] = ()
    complete: float = math.nan  # as in `Inference`
    limited: float = math.nan


@dataclass(frozen=True)
class Selection:
    """Every array has one entry per candidate in `columns`."""

    columns: tuple[int, ...]
    screening_estimate: Floats  # from the rows that chose the candidates
    estimate: Floats  # from the other rows
    bse: Floats  # of `estimate`; inf when not identified, NaN when the method has none
    pvalues: Floats  # one-sided, in the direction of `screening_estimate`; NaN likewise
    statistic: Floats  # larger is stronger: the one-sided z for "bh", else the mirror statistic
    cutoff: float  # on the scale of `statistic`; inf when nothing can pass
    selected: tuple[int, ...]  # a subset of `columns`
    notes: tuple[str, ...] = ()
    privacy_share: tuple[float, ...] = ()  # of each variance; empty when the method has none
    # False when the tests used all rows: two-sided, with no screening estimate.
    split: bool = True
    complete: float = math.nan  # as in `Inference`
    limited: float = math.nan
    # Sets of columns that point to a signal, but whose members cannot be told apart.
    groups: tuple[tuple[int, ...], ...] = ()
