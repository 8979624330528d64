"""A life whose threshold is unknown: its regular maximum, and limits that allow for the first failure."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from fieldlife.distributions.coordinates import Function
from fieldlife.distributions.life_model import LifeModel
from fieldlife.errors import InputError
from fieldlife.estimation.bounds import limits_before_failure, success_run_limits
from fieldlife.estimation.results import Bound, Existence
from fieldlife.estimation.solution import Level, Quantity, Solution
from fieldlife.likelihood.limits import Inference, Limits
from fieldlife.likelihood.maximum import Maximum, find_maximum
from fieldlife.likelihood.table import TableLikelihood
from fieldlife.likelihood.threshold import ThresholdLikelihood
from fieldlife.notices import Notice, warning

_THRESHOLD = Quantity("parameter", "threshold")
_TIE = 1e-7
# The values before the threshold. Each is also the side, 0 for lower and 1 for upper, of the limit that it can be.
_CERTAIN = {"reliability": 1, "hazard": 0}


class ThresholdSolution(Solution):
    def _search(self, likelihood: TableLikelihood) -> Maximum:
        assert isinstance(likelihood, ThresholdLikelihood)
        self.uncut, self.first = likelihood, likelihood.shifted.gaps.first
        self._maxima = [find_maximum(piece) for piece in likelihood.pieces()]
        return self._best()

    def _existence(self) -> Existence:
        found = super()._existence()
        return replace(found, evidence={**found.evidence, "first_failure": self.first}) if self.data.failures else found

    def _best(self) -> Maximum:
        """The highest of the pieces' maxima, unless other thresholds tie with it."""
        maxima = self._maxima
        if maxima[0].runs is None:
            return maxima[0]
        heights = np.array([one.runs.values[0] if one.runs else -np.inf for one in maxima])
        best = maxima[int(np.argmax(heights + _TIE * np.array([one.reason == "exists" for one in maxima])))]
        if best.reason == "unbounded_likelihood" and not self.uncut.first_is_exact:
            # The chance of the first interval stays above 0 only as the spread grows without end.
            return replace(best, reason="unbounded_spread", value=np.inf)
        if best.reason == "exists":
            gap = best.point[self.uncut.gap_index]
            for gaps, _, heights in (_piece(one).pilot.profile for one in maxima):
                if (np.abs(heights - best.value)[np.abs(gaps - gap) > 0.05 * gap + 1e-12] < 0.1 * _TIE).any():
                    return replace(best, reason="no_information")
        return best

    @property
    def _is_at_first_failure(self) -> bool:
        return bool(self.maximum.point[self.uncut.gap_index] == 0)

    def function(self, quantity: Quantity) -> Function:
        if quantity.kind not in _CERTAIN:
            return super().function(quantity)
        # Before the threshold the log of a hazard is infinite, though not at any earlier threshold.
        # The profile can follow that if it is plus infinity, so the link changes its sign.
        own, life = super().function(quantity), self.life_at(quantity.condition)
        if own.is_log_probability:
            own = LifeModel.reliability(life, quantity.at)
        return replace(own.scaled(-1.0), may_be_infinite=True)

    def limits(self, quantities: Sequence[Quantity], level: Level) -> Limits:
        if level.interval not in ("likelihood", "wald"):
            raise InputError(("interval",), "A fit with an unknown threshold takes `likelihood` or `wald` limits.")
        ages = np.array([one.at if one.kind == "hazard" else np.inf for one in quantities])
        earliest, latest = self._where_hazard_jumps(level) if (ages <= self.first).any() else (0.0, -1.0)
        is_early = ages <= latest
        # The threshold's own limits reach the points at which an early reliability is below 1.
        asked = [*compress(quantities, ~is_early), _THRESHOLD]
        functions = [self.function(quantity) for quantity in asked]
        if level.interval == "wald":
            limits = Inference(self.maximum, functions).wald_limits(level.score)
        else:
            limits = self._likelihood_limits(functions, level.score)
            if self._is_at_first_failure and level.score > 0:
                wider = self._likelihood_limits(functions, self._corner_score(level))
                early = [one.kind in ("quantile", "reliability") or one.name == "threshold" for one in asked]
                limits.values[early, 0], limits.failed[early, 0] = wider.values[early, 0], wider.failed[early, 0]
        for quantity, estimate, pair, failed in zip(asked, self.estimates(asked)[:, 0], *limits, strict=True):
            if (quantity.kind, quantity.name) == _THRESHOLD[:2]:
                pair[:] = np.clip(pair, 0.0, self.first)
                if level.interval == "likelihood" and self._reaches_first_failure(level.score):
                    pair[1], failed[1] = self.first, False
            elif quantity.kind in _CERTAIN and level.interval == "likelihood":
                is_open, side = np.isnan(pair), _CERTAIN[quantity.kind]
                pair[is_open[side] & is_open & ~failed & ((np.arange(2) == side) | (estimate == side))] = side
        found = Limits.of(np.column_stack((np.zeros(ages.size), np.where(ages < earliest, 0.0, np.nan))))
        found.values[~is_early], found.failed[~is_early] = limits.values[:-1], limits.failed[:-1]
        return found

    def _where_hazard_jumps(self, level: Level) -> tuple[float, float]:
        """If the shape can be 1 or less, the hazard jumps at the threshold, and has no profile within its limits."""
        shape = [Quantity("parameter", "shape")] * ("shape" in self.names)
        (earliest, latest), *shapes = self.limits([_THRESHOLD, *shape], level).values
        is_smooth = (shapes[0][0] if shapes else self._shape()) > 1
        return (0.0, -1.0) if is_smooth else (earliest, float(np.fmin(latest, self.first)))

    def _likelihood_limits(self, functions: Sequence[Function], score: float) -> Limits:
        """Over the region's part in each piece."""
        found = []
        for maximum in self._maxima:
            room = score**2 - 2 * (self.maximum.value - maximum.value)
            if maximum is self.maximum or (maximum.reason == "exists" and room > 0 and score > 0):
                within = self._short_of_the_spike(maximum, score)[0]
                found.append(Inference(within, functions).likelihood_limits(np.sign(score) * np.sqrt(room)))
        values, failed = np.array([one.values for one in found]), np.logical_or.reduce([one.failed for one in found])
        # In a piece whose thresholds are all later than an age, reliability there has no limits but 1.
        for role, value in _CERTAIN.items():
            values[np.isnan(values).all(axis=2) & [function.role == role for function in functions]] = value
        joined = np.column_stack((values[..., 0].min(axis=0), values[..., 1].max(axis=0)))
        return Limits(np.where(failed, np.nan, joined), failed)

    def _short_of_the_spike(self, maximum: Maximum, score: float) -> tuple[Maximum, float]:
        """The maximum with its gap ended where the profile is lowest before the first failure; and that height."""
        piece, runs = _piece(maximum), maximum.runs
        _, _, least, most = piece.shifted.gaps
        if not (piece.first_is_exact and piece.is_last_piece and least > 0) or runs is None:
            return maximum, -np.inf
        peak, (gaps, points, _) = maximum.peaks[:, piece.gap_index].min(), piece.pilot.profile
        heights = piece.at(points).value
        if heights.min(where=gaps < peak, initial=np.inf) > maximum.value - 0.5 * score**2 - 1:
            gaps, _, heights = piece.slices(np.geomspace(peak, least, 60)[1:])
        lowest = int(np.where(gaps < peak, heights, np.inf).argmin())
        kept = runs.take(runs.points[:, piece.gap_index] > gaps[lowest])
        return replace(maximum, likelihood=piece.between(gaps[lowest], most), runs=kept), float(heights[lowest])

    def _reaches_first_failure(self, score: float) -> bool:
        return score > 0 and self._short_of_the_spike(self.maximum, score)[1] > self.maximum.value - 0.5 * score**2

    def _corner_score(self, level: Level) -> float:
        """At the first failure, twice the fall to the true threshold is about chi-square with 2 degrees of freedom.

        The factor makes it exact for a complete or failure-terminated exponential sample (Lawless, 2003, chapter 4).
        All the error lies on one side.
        """
        failures = self.data.failures
        return float(np.sqrt(-2 * np.log1p(-level.confidence) * failures / max(failures - 1, 1)))

    def bounds(self, quantities: Sequence[Quantity], confidence: float) -> tuple[Bound | None, Limits]:
        """Life begins before the first failure, and the units that lasted until then bound its start."""
        if self.maximum.reason in ("no_failures", "failures_too_early") and self.maximum.runs is None:
            direction = 1 if self.data.failures else -1
            limits = success_run_limits(self.uncut.data, quantities, direction, confidence)
        else:
            limits = limits_before_failure(self.uncut.data, quantities, confidence)
        return Bound("threshold", "upper", self.first) if self.data.failures else None, limits

    def remarks(self, level: Level) -> list[Notice]:
        notes, gap = {}, self.maximum.point[self.uncut.gap_index]
        if gap == 1:
            notes["no_threshold"] = (
                "`threshold` is at its bound, 0: the data show no sign of an age before which nothing fails."
            )
        if self._is_at_first_failure:
            notes["threshold_at_first_failure"] = (
                "`threshold` is at the first failure, so it is too late on average. Its lower `likelihood` limit "
                "allows for that, as do those of quantiles and reliability. Wald limits do not."
            )
        elif (shape := self._shape()) <= 2 and self.uncut.first_is_exact:
            notes["irregular_threshold"] = (
                f"With a threshold and a shape of 2 or less (here {shape:.3g}), the usual theory of standard errors "
                "and limits does not hold. Take them as rough, above all for `threshold` and for early ages."
            )
        if level.interval == "likelihood" and self._reaches_first_failure(level.score):
            notes["threshold_reaches_first_failure"] = (
                f"The data do not rule out a threshold at the first failure, {self.first:.6g}, where the likelihood "
                "grows without end. So that is its upper limit. The other limits hold for thresholds up to where the "
                "likelihood begins to rise again, and may be too narrow. Compare a fit without a threshold."
            )
        return [warning(code, message) for code, message in notes.items()]

    def _shape(self) -> float:
        """The power of the lower tail. A lognormal's is lighter than any."""
        if "shape" in self.names:
            return float(self.estimates([Quantity("parameter", "shape")])[0, 0])
        return self.model.fixed.get("shape", 1.0 if self.model.distribution == "exponential" else np.inf)

    def _variant(self) -> str:
        return "threshold" if self.maximum.reason == "unbounded_likelihood" else super()._variant()


def _piece(maximum: Maximum) -> ThresholdLikelihood:
    assert isinstance(maximum.likelihood, ThresholdLikelihood)
    return maximum.likelihood
