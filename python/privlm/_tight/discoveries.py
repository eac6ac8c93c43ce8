"""From a joint fit of the candidates to single discoveries, and groups that cannot be parted."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtrc, ndtr, ndtri

from .._base.outcomes import Inference, Selection
from .._base.types import Floats
from .._methods.cutoffs import bh_cutoff, mirror_cutoff, mirror_statistics, screened_z
from . import search_tuning as tuning
from .bic import leaving
from .frame import Frame
from .search import Search

# From z statistics, the share of each variance that screening saw, and their columns: honest |z|.
Adjustment = Callable[[Floats, Floats, Sequence[int]], Floats]


def among_all(tested: Inference, frame: Frame, n: int, fdr: float) -> Selection:
    """Benjamini–Hochberg on two-sided tests of columns that were not chosen by the rows."""
    return _two_sided(tested, frame, n, fdr, lambda z, _share, _columns: np.abs(z), 0)


def among_screened(tested: Inference, frame: Frame, search: Search, fdr: float) -> Selection:
    """The same for columns that `search` chose on these rows, allowing for that choice."""
    tilt = search.law.largest_sd / search.finest_scale

    def adjusted(z: Floats, share: Floats, columns: Sequence[int]) -> Floats:
        if not search.picked:
            return np.abs(z)
        honest = screened_z(z, share, tilt, len(search.picked) / search.data.p)
        return np.where(np.isin(columns, list(search.picked)), honest, np.abs(z))

    dropped = len(search.picked - set(tested.estimates.columns))
    return _two_sided(tested, frame, search.data.n, fdr, adjusted, dropped)


def by_mirror(
    tested: Inference, screened: Frame, n: int, fdr: float, plus: bool, f: str
) -> Selection:
    """The mirror rules, from a fit on `n` screening rows and a test on the others."""
    plain = _untested(tested)
    at = screened.coordinates(plain.columns)
    # Both halves are put on the scale of a z statistic, so that units do not matter.
    spread = math.sqrt(screened.error + screened.residual_spread**2 / n)
    first = screened.coefficients[at] / np.linalg.norm(screened.whitening[at], axis=1) / spread
    second = plain.estimate / plain.bse
    statistic = mirror_statistics(first, second, f)
    return replace(
        _above(plain, statistic, mirror_cutoff(statistic, fdr, plus)),
        screening_estimate=screened.in_units().values[at],
        pvalues=np.where(np.isfinite(plain.bse), ndtr(-np.sign(first) * second), 1.0),
        split=True,
        complete=math.nan,  # Only the testing rows were counted.
    )


def _two_sided(
    tested: Inference, frame: Frame, n: int, fdr: float, adjusted: Adjustment, dropped: int
) -> Selection:
    """`dropped` more columns were picked and pruned, and count as tests that failed."""
    plain = _untested(tested)
    covariance, groups = tested.sampling_cov + tested.privacy_cov, []
    # Screening sees sampling error, of which a column with correlates shares only part with its z.
    seen = (1 - np.array(plain.privacy_share)) / variance_inflation(covariance)
    size = adjusted(plain.estimate / plain.bse, seen, plain.columns)
    cutoff = bh_cutoff(np.append(size, np.zeros(dropped)), fdr / 2)
    selection = replace(_above(plain, size, cutoff), pvalues=2 * ndtr(-size))

    unproven = np.flatnonzero((size <= cutoff) & np.isfinite(plain.bse))
    tests = [
        (at, _wald(plain, covariance, at), seen[at]) for at in _entangled(covariance, unproven)
    ]
    for at, wald, share in [*tests, *_collinear(plain, frame, n)]:
        columns = [plain.columns[each] for each in at]
        joint = np.full(at.size, ndtri(max(chdtrc(at.size, wald), 1e-300) / 2))
        if adjusted(joint, share, columns).min() > cutoff:
            groups.append(tuple(columns))
    return replace(selection, groups=tuple(groups))


def _wald(plain: Selection, covariance: Floats, at: np.ndarray) -> float:
    z, sds = plain.estimate[at] / plain.bse[at], plain.bse[at]
    correlation = covariance[np.ix_(at, at)] / np.outer(sds, sds)
    return float(z @ np.linalg.pinv(correlation, hermitian=True) @ z)


def _collinear(
    plain: Selection, frame: Frame, n: int
) -> Iterator[tuple[np.ndarray, float, Floats]]:
    """Sets with no standard errors apart, each with a rough Wald statistic and sampling's share."""
    coordinates = np.array(frame.coordinates(plain.columns), dtype=int)
    rows = frame.whitening[coordinates]
    sampling = tuning.ROUGH_WALD_MARGIN * frame.residual_spread**2 / (frame.present * n)
    variance = sampling + frame.error
    for at in _entangled(rows @ rows.T, np.flatnonzero(np.isinf(plain.bse))):
        sizes = leaving(frame.coefficients, frame.whitening, coordinates[at].tolist())[1]
        yield at, float(sizes @ sizes) / variance, np.full(at.size, sampling / variance)


def variance_inflation(covariance: Floats) -> Floats:
    """How many times each variance exceeds what it would be were the other columns unrelated."""
    sds, inflation = np.sqrt(np.diag(covariance)), np.ones(len(covariance))
    finite = np.isfinite(sds)
    correlation = covariance[np.ix_(finite, finite)] / np.outer(sds[finite], sds[finite])
    inflation[finite] = np.diag(np.linalg.pinv(correlation, hermitian=True))
    return np.maximum(inflation, 1.0)


def _entangled(covariance: Floats, among: np.ndarray) -> list[np.ndarray]:
    """The sets of two or more positions whose estimates are linked by strong correlations."""
    part = covariance[np.ix_(among, among)]
    sds = np.sqrt(np.diag(part))
    count, labels = connected_components(
        np.abs(part) > tuning.GROUP_CORRELATION * np.outer(sds, sds)
    )
    sets = (among[labels == label] for label in range(count))
    return [each for each in sets if each.size > 1]


def _untested(tested: Inference) -> Selection:
    sampling = np.diag(tested.sampling_cov)
    variance = sampling + np.diag(tested.privacy_cov)
    unknown = np.full(variance.size, math.nan)
    return Selection(
        columns=tested.estimates.columns,
        screening_estimate=unknown,
        estimate=tested.estimates.values,
        bse=np.sqrt(variance),
        pvalues=unknown,
        statistic=unknown,
        cutoff=math.inf,
        selected=(),
        notes=tested.notes,
        privacy_share=tuple((1 - sampling / variance).tolist()),
        split=False,
        complete=tested.complete,
        limited=tested.limited,
    )


def _above(selection: Selection, statistic: Floats, cutoff: float) -> Selection:
    pairs = zip(selection.columns, statistic, strict=True)
    selected = tuple(column for column, value in pairs if value > cutoff)
    return replace(selection, statistic=statistic, cutoff=cutoff, selected=selected)
