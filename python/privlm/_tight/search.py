"""Growing the working regression: screen, add the picks, refit, and screen the new residuals."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from .._base.schema import Schema
from .._methods.locate import Location, locate
from .._queries.confidential import Confidential
from . import search_tuning as tuning
from .bic import pruned
from .frame import Frame
from .newton import step, track_spread
from .probing import Probing, residual_size
from .score_law import ScoreLaw, pick_cost, pick_scale
from .shape import with_expected_shape
from .start import count_complete, start
from .whiten import Curvature, measure, rho_for_edge


class Search:
    """Looks for the columns that predict the response, or any of the `terms`.

    A round pays only for the picks that it makes. So strong columns are found first and cheaply,
    and each round that runs dry halves the noise, until the budget or the sampling error stops it.
    The terms and the written columns are in the model throughout, and a factor comes whole.
    """

    def __init__(
        self, data: Confidential, schema: Schema, terms: Sequence[int], capacity: int
    ) -> None:
        self.data, self._schema, self.terms = data.single_rows(), schema, tuple(terms)
        self._total, self.is_of_units = data.remaining, data.clustered
        self._term_of = {column: block for block in schema.blocks for column in block}
        given = self._whole_terms([*terms, *sorted(schema.written)])
        # Controls that were written out take room, but always leave the search some.
        self._capacity = max(capacity, len(given) + (capacity // 2 if schema.written else 0))
        self._too_wide: list[int] = []  # the columns of factors that there is no room for
        self._probing: Probing | None = None
        self._is_fitted = False
        self.picked: set[int] = set()  # for their scores on the response, even if pruned since
        self.finest_scale = math.inf  # of the noise in any pick
        self.curvature: Curvature | None = None  # the latest, while it is of the present columns
        tests = max(data.p * (1 + len(terms)), 1)
        share = tuning.FIRST_SCALES + tuning.SCALES_PER_TERM * len(given)
        self.frame = with_expected_shape(start(self.data, schema, given, share, terms), schema)
        # Of the probes made of columns, and of those that the rounds pick by.
        self.column_law = ScoreLaw(data.n, tests, schema.standardized, bool(data.chains))
        self.residual_size = residual_size(self.frame, schema.family)
        self.law = replace(self.column_law, probe=1.0 if terms else self.residual_size)
        if len(given) > len(terms):
            self._refit()

    def run(self, rho: float, later_picks: int = 0) -> None:
        """Search while `rho` lasts, keeping enough of it for `later_picks` as sharp as the last."""
        law, keep = self.law, self._total - rho
        finest = tuning.FINEST * law.sd
        strong = tuning.FIRST_CORRELATION * law.per_correlation
        scale = max(strong / (math.log(law.tests) + tuning.SURE_ODDS), finest)
        expected, refits, dry_at = tuning.FIRST_PICKS, 0, math.inf
        while (room := self._room(self._capacity)) > 0 and refits < tuning.MOST_REFITS:
            pot = tuning.ROUND_SHARE * (self.data.remaining - keep)
            if pot < tuning.LEAST_ROUND * self._total:
                return
            expected = law.picks_to_plan(pot, expected) if self.terms else expected
            affordable = pick_scale(pot / (expected + later_picks))
            scale = max(scale, affordable)
            if scale > tuning.WORTH_RETRYING * dry_at:
                return
            most = max(tuning.MOST_PICKS, 2 * len(self.frame.columns))
            count = min(room, most, max(int(pot / pick_cost(scale)) - later_picks, expected))
            scores = self._present_probing().scores(scale, self._too_wide)
            picks = scores.pick(scale, self._affordable(count, scale), law.threshold(scale))
            earlier, before = self.frame, set(self.frame.columns)
            if self._add(picks, scale):
                self._refit_from(earlier)
                refits += 1
                if not self.terms:
                    self.frame, self.curvature = pruned(self.frame, self._schema, self.data.n), None
            found = len(set(self.frame.columns) - before)
            # The later picks will find what a further round at this noise could.
            is_dry = len(picks) < count if later_picks else not picks
            dry_at = scale if is_dry or not found else math.inf
            expected = max(tuning.LEAST_PICKS, found)
            if len(picks) < count or not found:
                scale = max(scale / 2, finest)

    def fill(self, count: int, rho: float) -> None:
        """Add the `count` best columns, however weak, for `rho`. They are not yet fitted."""
        keep = self.data.remaining - rho
        scores = self._present_probing().scores(pick_scale(rho / (count + tuning.CENTRING_PICKS)))
        scale = pick_scale((self.data.remaining - keep) / count)
        self._extend(scores.pick_blended(0.0, scale, count))

    def add_near_misses(self, count: int, keep: float, twin: float, capacity: int) -> None:
        """Add columns that nearly stood out, spending all but `keep`. They are not yet fitted.

        A column may stand in for a correlated one that was missed, and the weakest are likeliest
        to. Columns correlated with them above `twin` are added outright, and their lesser
        neighbours get a head start.
        """
        frame, law, data = self.frame, self.law, self.data
        room = min(self._room(self._capacity), max(self._room(capacity), count // 2))
        count, rho = min(count, room), data.remaining - keep
        if count <= 0 or rho < tuning.LEAST_ROUND * self._total:
            return
        found = [column for column in frame.columns if column in self.picked]
        strength = np.abs(frame.coefficients)[frame.coordinates(found)]
        weakest = [found[at] for at in np.argsort(strength)[: tuning.WATCHED]]
        probing = Probing(data, frame, law, weakest, False) if weakest else self._present_probing()
        bar, picks, already = twin * self.column_law.per_correlation, [], set(self.picked)
        scale = bar / (2 * math.log(law.tests) + tuning.TWIN_ODDS)
        affordable = int(tuning.TWIN_SHARE * rho / pick_cost(scale))
        if twins := min(2 * len(weakest), room - 1, affordable):
            scores = probing.scores(scale, self._too_wide, weight=0.0)
            picks = scores.pick_blended(1.0, scale, twins, bar)
        count = min(count, room - len(picks))
        scale = pick_scale((data.remaining - keep) / (count + tuning.CENTRING_PICKS))
        scores = probing.scores(scale, picks + self._too_wide)
        scale = pick_scale((data.remaining - keep) / count)
        head_start = tuning.HEAD_START * self.residual_size if weakest else 0.0
        near = scores.pick_blended(head_start, scale, count)
        self._add(picks + near, scale)
        self.picked -= set(picks) - already

    def remainder(self) -> Probing:
        """The columns left out, against the residuals of a fit on all those that were kept."""
        if not self._is_fitted:
            self._refit()
        return self._present_probing()

    def _room(self, capacity: int) -> int:
        """How many more columns the budget can fit, and the missing cells leave rows for."""
        count = len(self.frame.columns)
        kept_each = self.frame.present ** (1 / max(count, 1))
        size = min(capacity, self.data.p - len(self._too_wide))
        # The number of columns that a budget can fit grows as the 2/3 power of the rows.
        while size > count and (
            kept_each**size < tuning.LEAST_COMPLETE or size > capacity * kept_each ** (2 * size / 3)
        ):
            size -= 1
        return size - count

    def _affordable(self, count: int, scale: float) -> int:
        """Centring may have taken some of a round's budget."""
        return min(count, int(tuning.ROUND_SHARE * self.data.remaining / pick_cost(scale)))

    def _whole_terms(self, columns: Iterable[int]) -> list[int]:
        return list(dict.fromkeys(c for each in columns for c in self._term_of.get(each, (each,))))

    def _add(self, picks: Sequence[int], scale: float) -> bool:
        """Add the terms that these columns belong to. Whether there was room for any."""
        added: list[int] = []
        most = tuning.FACTOR_CAPACITY * self._capacity - len(self.frame.columns)
        for term in dict.fromkeys(self._term_of.get(pick, (pick,)) for pick in picks):
            if len(term) == 1 or len(added) + len(term) <= most:
                added += term
            else:
                self._too_wide += term
        if added:
            self.picked.update(added)
            self.finest_scale = min(self.finest_scale, scale)
            self._extend(added)
        return bool(added)

    def _extend(self, columns: Sequence[int]) -> None:
        located = self._locate(columns, tuning.SCALES_PER_PICK)
        # A rare column has too few rows for so cheap a look to find their size.
        if rare := [column for column in columns if not located[column].varies]:
            located |= self._locate(rare, tuning.SCALES_PER_RARE_PICK)
        self.frame = self.frame.extended(located)
        self._probing = self.curvature = None

    def _locate(self, columns: Sequence[int], share_each: float) -> dict[int, Location]:
        most = min(tuning.MOST_FOR_SCALES * self._total, self.data.remaining / 2)
        rho = share_each * self._total * len(columns)
        return locate(self.data, self._schema, columns, rho, most, self.frame.present)

    def _present_probing(self) -> Probing:
        if self._probing is None:
            self._probing = Probing(self.data, self.frame, self.law, self.terms, partial=True)
        return self._probing

    def _refit_from(self, earlier: Frame) -> None:
        """Refit. Residuals that blow up betray a new column on a wrong scale, so look again."""
        self._refit()
        if self.frame.residual_spread > tuning.BLOWN_UP * earlier.residual_spread:
            added = self.frame.columns[len(earlier.columns) :]
            self.frame = unfitted = earlier.extended(
                self._locate(added, tuning.SCALES_PER_RARE_PICK)
            )
            self._refit()
            if self.frame.residual_spread > tuning.BLOWN_UP * earlier.residual_spread:
                self.frame, self.curvature = unfitted, None

    def _refit(self) -> None:
        data = self.data
        wanted = 1 / (2 * (tuning.COUNT_NOISE * data.n) ** 2)
        frame = count_complete(data, self.frame, self._within(tuning.COUNT, wanted))
        rows = frame.present * data.n
        for _ in range(tuning.MOST_GRAMS):
            rho = self._within(tuning.GRAM, rho_for_edge(frame.size, rows, tuning.GRAM_EDGE))
            frame, curvature = measure(data, frame, rho)
            if curvature.spectrum.resolved.all() or curvature.spectrum.edge > tuning.HOPELESS_EDGE:
                break
        for _ in range(tuning.MOST_STEPS):
            before = frame.residual_spread
            rho = self._within(tuning.STEP, tuning.STEP_RHO * (frame.size / rows) ** 2)
            frame = step(data, frame, curvature.damped(), rho)
            most = self._within((0.0, tuning.MOST_FOR_SPREAD), math.inf)
            if most * (tuning.SPREAD_NOISE * rows) ** 2 > 1 / 2:
                frame = track_spread(data, frame, rho / 10, most)
            if frame.residual_spread > tuning.STILL_FALLING * before:
                break
        self.frame, self.curvature, self._is_fitted, self._probing = frame, curvature, True, None

    def _within(self, shares: tuple[float, float], wanted: float) -> float:
        """`wanted` ρ, kept between two shares of the search's budget."""
        most = shares[1] * (1 + tuning.MORE_PER_TERM * max(len(self.terms) - 1, 0))
        rho = min(max(wanted, shares[0] * self._total), most * self._total)
        return min(rho, tuning.MOST_OF_REMAINING * self.data.remaining)
