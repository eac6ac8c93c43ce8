"""Growing the working regression: screen, add the picks, refit, and screen the new residuals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, ndtri

from .._base.schema import Schema
from .._methods.locate import locate
from .._queries.confidential import Confidential
from .._queries.screening import Probes, Screen, centred_probes, screening_sensitivity
from .bic import pruned
from .newton import step, track_spread
from .start import count_complete, start
from .whiten import measure, rho_for_edge

_FIRST_CORRELATION = 0.35  # The first round looks for correlations about this strong.
_STOP_ODDS = 1.5  # Log odds that a round stops rather than picks a column of pure noise.
_FINEST = 0.3  # Gumbel noise below this share of the sampling noise buys nothing more.
_MOST_REFITS = 12
_LEAST_COMPLETE = 0.3  # Columns are added only while this share of rows would stay complete.
_GUARDED = 15
_HEAD_START = 0.09


@dataclass(frozen=True)
class ScoreLaw:
    """How screening scores behave on Gaussian data. It sets thresholds, never noise."""

    n: int
    tests: int
    standardized: bool

    @property
    def per_correlation(self) -> float:
        return self.n * (0.566 if self.standardized else 0.6)

    @property
    def sd(self) -> float:
        return math.sqrt(self.n) * (0.69 if self.standardized else 0.83)

    @property
    def null_maximum(self) -> float:
        return self.sd * float(-ndtri(0.25 / self.tests))

    def cost(self, scale: float) -> float:
        """ρ for one pick, with a margin for rounding."""
        return 1.01 * (screening_sensitivity(self.standardized) / scale) ** 2 / 2

    def scale_for(self, rho: float) -> float:
        return math.sqrt(self.cost(1.0) / rho)

    def threshold(self, scale: float) -> float:
        """The score that beats all the null columns together, once Gumbel noise is added."""
        ranks = np.unique(np.geomspace(1, self.tests + 1, 60).round()) - 1
        nulls = -self.sd * ndtri((ranks[1:] + ranks[:-1]) / (4 * self.tests))
        return scale * (float(logsumexp(nulls / scale, b=np.diff(ranks))) + _STOP_ODDS)


class Search:
    """Looks for the columns that predict the response, or any of the `terms`.

    A round pays only for the picks that it makes. So strong columns are found first and cheaply,
    and each round that runs dry halves the noise, until the budget or the sampling error stops it.
    """

    def __init__(
        self, data: Confidential, schema: Schema, terms: Sequence[int], capacity: int
    ) -> None:
        self._data, self._schema, self._terms = data, schema, tuple(terms)
        self._fittable = max(capacity, len(terms))
        self._total = data.remaining
        self._screen: Screen | None = None
        self.law = ScoreLaw(data.n, max(data.p * (1 + len(terms)), 1), schema.standardized)
        self.frame = start(data, schema, terms, 0.02 + 0.002 * len(terms))

    @property
    def has_terms(self) -> bool:
        return bool(self._terms)

    @property
    def room(self) -> int:
        """How many more columns the budget can fit, and the missing cells leave rows for."""
        count = len(self.frame.columns)
        kept_each = self.frame.present ** (1 / max(count, 1))
        size = min(self._fittable, self._data.p)
        # The number of columns that a budget can fit grows as the 2/3 power of the rows.
        while size > count and (
            kept_each**size < _LEAST_COMPLETE or size > self._fittable * kept_each ** (2 * size / 3)
        ):
            size -= 1
        return size - count

    def run(self, keep: float) -> None:
        """Search until only `keep` of the budget is left, or nothing more can be found."""
        law, data = self.law, self._data
        finest = _FINEST * law.sd
        scale = max(_FIRST_CORRELATION * law.per_correlation / (math.log(law.tests) + 3), finest)
        expected, refits, dry_at = 4, 0, math.inf
        while self.room > 0 and refits < _MOST_REFITS:
            pot = 0.7 * (data.remaining - keep)
            if pot < 0.01 * self._total:
                return
            scale = max(scale, law.scale_for(pot / (expected + 0.01)))
            if scale > 0.8 * dry_at:
                return
            most = max(8, 2 * len(self.frame.columns))
            count = min(self.room, most, int(pot / law.cost(scale)))
            picks = self.screen().pick(scale, count, law.threshold(scale))
            before = set(self.frame.columns)
            if picks:
                self._add(picks)
                self._refit()
                refits += 1
                if not self._terms:
                    self.frame = pruned(self.frame, data.n)
            found = len(set(self.frame.columns) - before)
            dry_at = math.inf if found else scale
            expected = max(2, found)
            if len(picks) < count or not found:
                scale = max(scale / 2, finest)

    def fill(self, count: int, rho: float) -> None:
        """Add the `count` best columns, however weak, for `rho`. They are not yet fitted."""
        count = min(count, self._data.p - len(self.frame.columns))
        if count > 0:
            self._add(self.screen().pick_blended(0.0, self.law.scale_for(rho / count), count))

    def guard(self, count: int, rho: float, twin: float) -> None:
        """Like `fill`, but mindful that a column may stand in for a correlated one that was missed.

        That is likeliest for the weakest columns. Columns correlated with them above `twin` are
        added outright, and their lesser neighbours get a head start.
        """
        frame, law, data = self.frame, self.law, self._data
        if self.room <= 0:
            return
        strength = np.abs(frame.coefficients)[frame.coordinates(frame.columns)]
        weakest = [frame.columns[at] for at in np.argsort(strength)[:_GUARDED]]
        screen = self._screen_for(weakest, partial=False)
        keep, picks = data.remaining - rho, []
        scale = twin * law.per_correlation / (2 * math.log(law.tests) + 12)
        if twins := min(2 * len(weakest), self.room - 1, int(0.3 * rho / law.cost(scale))):
            picks = screen.pick_blended(1.0, scale, twins, twin * law.per_correlation)
        count = min(count, self.room - len(picks))
        scale = law.scale_for((data.remaining - keep) / count)
        self._add(picks + screen.pick_blended(_HEAD_START if weakest else 0.0, scale, count))

    def _add(self, columns: Sequence[int]) -> None:
        most = min(0.16 * self._total, 0.5 * self._data.remaining)
        rho = 0.001 * self._total * len(columns)
        self.frame = self.frame.extended(locate(self._data, self._schema, columns, rho, most))
        self._screen = None

    def screen(self) -> Screen:
        if self._screen is None:
            self._screen = self._screen_for(self._terms, partial=True)
        return self._screen

    def _screen_for(self, terms: Sequence[int], partial: bool) -> Screen:
        probes = self._probes(terms, partial)
        if self._schema.standardized:  # Codes by the median sum to zero already.
            rho = self._share(0.002, probes.offsets.size * 800 / self._data.n**2, 0.01)
            probes = centred_probes(self._data, probes, rho)
        return Screen(self._data, probes, self._schema.standardized)

    def _probes(self, terms: Sequence[int], partial: bool) -> Probes:
        """The response's residual, then each term: if `partial`, less its fit on the others."""
        frame = self.frame
        contrasts = np.zeros((frame.size + 1, 1 + len(terms)))
        contrasts[:, 0] = np.append(-frame.coefficients, 1.0) / frame.residual_spread
        at = frame.coordinates(terms)
        if partial:
            rows = frame.whitening[at]
            contrasts[:-1, 1:] = frame.whitening @ rows.T / np.linalg.norm(rows, axis=1)
        else:
            contrasts[at, range(1, 1 + len(at))] = 1.0
        scaling = frame.scaling
        if not frame.coefficients.any():
            # Nothing is fitted yet. Without an intercept the response is not even centred.
            scaling = replace(
                scaling,
                centre=np.append(scaling.centre[:-1], frame.response.centre),
                spread=np.append(scaling.spread[:-1], frame.response.spread),
            )
        return Probes(scaling, contrasts, np.zeros(contrasts.shape[1]))

    def _refit(self) -> None:
        data, frame = self._data, self.frame
        frame = count_complete(data, frame, self._share(0.0005, 200 / data.n**2, 0.005))
        rows = frame.present * data.n
        for _ in range(2):
            rho = self._share(0.01, rho_for_edge(frame.size, rows, 0.4), 0.05)
            frame, curvature = measure(data, frame, rho)
            if curvature.spectrum.resolved.all() or curvature.spectrum.edge > 0.6:
                break
        for _ in range(3):
            before = frame.residual_spread
            # Enough that the step's noise adds about 3% to the residual variance.
            rho = self._share(0.005, 150 * (frame.size / rows) ** 2, 0.03)
            frame, _ = step(data, frame, curvature.damped(), rho)
            frame = track_spread(data, frame, rho / 10, self._share(0.01, 0.0, 0.01))
            if frame.residual_spread > 0.6 * before:
                break
        self.frame = frame

    def _share(self, least: float, wanted: float, most: float) -> float:
        """`wanted` ρ, kept between two shares of the search's budget."""
        rho = min(max(wanted, least * self._total), most * self._total)
        return min(rho, 0.2 * self._data.remaining)
