"""The Pareto with an unknown guarantee time: the fits at known ones, joined along their profile likelihood."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np
from scipy import optimize, special

from fieldlife.arrays import Floats
from fieldlife.data.design import Condition
from fieldlife.data.observations import Observations
from fieldlife.distributions.model import Model
from fieldlife.errors import InputError
from fieldlife.estimation.calibration import Calibrated
from fieldlife.estimation.existence import existence
from fieldlife.estimation.guarantee_pivots import Pivots
from fieldlife.estimation.guarantee_profile import DEEPEST, GuaranteeProfile, RateSlice
from fieldlife.estimation.results import Bound, Reason
from fieldlife.estimation.solution import Level, Quantity, Solution
from fieldlife.likelihood.limits import Limits
from fieldlife.likelihood.maximum import Maximum

_START = Quantity("parameter", "guarantee_time")
_MESSAGES: dict[Reason, str] = {
    "no_information": (
        "Many guarantee times fit these data equally well, as when every unit came under observation after it, "
        "or there are too few inspections. Give it as `fixed.guarantee_time`, or observe units from new at more ages."
    ),
    "no_spread": (
        "One age fits every failure, so a guarantee time at that age with an ever larger shape always fits better. "
        "Record more failures or finer times, or give `fixed.shape` or `fixed.guarantee_time`."
    ),
    "unbounded_spread": (
        "The share that has failed hardly grows with age, so the guarantee time runs to zero. Inspect over a "
        "wider range of ages, or give `fixed.guarantee_time`."
    ),
}


class GuaranteeSolution(Solution):
    def __init__(self, data: Observations, model: Model) -> None:
        self.data, self.model = data, model
        others = [parameter.name for parameter in model.parameters if parameter.name not in model.fixed]
        self.names = (*others, _START.name)
        self.unknowns = len(self.names)
        reason: Reason = "no_failures"
        if data.failures:
            self.profile = GuaranteeProfile(data.occupied(), model)
            if model.population == "limited" and (data.left_truncated or not self.profile.rises):
                raise InputError(
                    ("fixed", "guarantee_time"),
                    "A limited population needs the guarantee time, unless the first failure time is exact and "
                    "every unit was seen from new. Give it, or set `population` to `all`.",
                )
            reason, self.depth = self.profile.peak()
        verdict = existence(reason, data, {})
        self.existence = replace(verdict, message=_MESSAGES.get(reason, verdict.message))
        if verdict.exists:
            self.best = self.profile.at(self.depth)
            self.log_likelihood = self.profile.height(self.depth)

    @property
    def maximum(self) -> Maximum:  # type: ignore[override]
        raise InputError(("fixed", "guarantee_time"), "Only a fit can estimate the guarantee time. Give it here.")

    @cached_property
    def pivots(self) -> Pivots | None:
        """The source of the limits, where the data allow it. The MLE must exist."""
        both = self.model.population == "all" and "shape" not in self.model.fixed
        pivots = Pivots.of(self.data.occupied()) if both else None
        return pivots if pivots is not None and pivots.freedom > 0 else None

    def point(self) -> Floats:
        """The estimates of the parameters in `names`."""
        return self._estimates_at(self.depth, [Quantity("parameter", name) for name in self.names])[:, 0]

    @property
    def on_boundary(self) -> bool:
        return self.best.on_boundary

    @property
    def irregularity(self) -> str | None:
        if not self.profile.is_corner(self.depth):
            return None
        where = "at a corner of the likelihood, the start of an interval or a withdrawal"
        if self.depth == 0:
            method = ", with the likelihood-ratio cut for 2 degrees of freedom"
            if self.pivots is not None:
                kind = "approximate" if self.pivots.timed_share else "exact"
                method = f" unless it is `calibrated`. The limits come from {kind} pivots"
                method += ", apart from those of a hazard or a remaining life"
            where = (
                "the first failure, and the truth can only be earlier. So its upper limit is the estimate itself, and "
                f"its lower limit carries the whole confidence{method}"
            )
        return (
            f"The estimate of `guarantee_time` is {where}. It has no standard error, covariance or Wald limits, "
            "nor have the mean life, quantiles and reliability, and other standard errors take it as known. "
            "`likelihood` limits carry the error of every parameter."
        )

    def is_irregular(self, quantity: Quantity) -> bool:
        return (quantity.kind != "parameter" or quantity == _START) and self.profile.is_corner(self.depth)

    def log_survival(self, times: Floats, condition: Condition | None = None) -> Floats:
        return self.best.log_survival(times)

    def estimates(self, quantities: Sequence[Quantity]) -> Floats:
        table = self._estimates_at(self.depth, quantities)
        table[:, 1] = np.hypot(table[:, 1], self._shifts(quantities))
        return table

    def covariance(self, quantities: Sequence[Quantity]) -> Floats:
        matrix, shifts = np.zeros((len(quantities), len(quantities))), self._shifts(quantities)
        if rows := [row for row, quantity in enumerate(quantities) if quantity != _START]:
            matrix[np.ix_(rows, rows)] = self.best.covariance([quantities[row] for row in rows])
        return np.asarray(matrix + np.outer(shifts, shifts))

    def limits(self, quantities: Sequence[Quantity], level: Level) -> Limits:
        if level.interval == "chi_square":
            raise InputError(("interval",), "Chi-square limits need a known guarantee time. Use `likelihood`.")
        if level.interval == "wald":
            return Limits.of(self._wald(quantities, level.score))
        if self.pivots is None:
            return Limits.of(self._profiled(quantities, level))
        limits = np.empty((len(quantities), 2))
        has_pivot = np.array([one.kind != "hazard" and one.given_age is None for one in quantities])
        if own := list(compress(quantities, has_pivot)):
            limits[has_pivot] = self._around_estimates(self.pivots.limits(own, level), own, level)
        if others := list(compress(quantities, ~has_pivot)):
            limits[~has_pivot] = self._profiled(others, level)
        return Limits.of(limits)

    def _profiled(self, quantities: Sequence[Quantity], level: Level) -> Floats:
        fall = 0.5 * level.score**2
        # Twice the fall to the true guarantee time is chi-square on 2 degrees of freedom when a failure marks it.
        wide = -float(np.log1p(-level.confidence)) if self.depth == 0 else fall
        limits = np.empty((len(quantities), 2))
        cuts = [wide if self.is_irregular(quantity) and level.score > 0 else fall for quantity in quantities]
        for cut in set(cuts):
            rows = [row for row, quantity in enumerate(quantities) if cuts[row] == cut and quantity != _START]
            if rows:
                limits[rows] = self._extremes([quantities[row] for row in rows], fall, cut)
        if level.score < 0:
            limits = limits[:, ::-1]
        near, far = self.profile.region(self.depth, wide)
        ends = [self.profile.time(far) if far < DEEPEST else np.nan, self.profile.time(near)]
        limits[[quantity == _START for quantity in quantities]] = ends[::-1] if level.score < 0 < self.depth else ends
        return limits

    def calibrated(self, quantities: Sequence[Quantity], level: Level) -> Calibrated | str:
        """The pivots are the conditional method for this model. Here no limit takes more than its own tail."""
        if self.pivots is None:
            return "the likelihood is not smooth at its peak"
        limits = self.limits(quantities, level)
        start = self.pivots.limits([_START], Level(1 - level.tail, sides="lower"))
        limits.values[[quantity == _START for quantity in quantities]] = start
        return Calibrated(limits, "conditional", np.empty(0), [], [])

    def bounds(self, quantities: Sequence[Quantity], confidence: float) -> tuple[Bound | None, Limits]:
        """Life begins before its first failure. With no failure, the bounds are those of a success run."""
        limits = Limits.of(np.full((len(quantities), 2), np.nan))
        if self.data.failures:
            return Bound(_START.name, "upper", self.profile.ceiling), limits
        # With both its parameters free, the Weibull's bounds hold for any distribution.
        rows = [row for row, quantity in enumerate(quantities) if quantity.kind in ("quantile", "reliability")]
        free = Solution(self.data, Model("weibull", {}))
        limits.values[rows] = free.bounds([quantities[row] for row in rows], confidence)[1].values
        return None, limits

    def _around_estimates(self, limits: Floats, quantities: Sequence[Quantity], level: Level) -> Floats:
        """The estimate of a very low quantile is so biased that exact limits can miss it. They are widened to it."""
        if level.score <= 0:
            return limits
        estimates = self._estimates_at(self.depth, quantities)[:, 0]
        return np.column_stack((np.fmin(limits[:, 0], estimates), np.fmax(limits[:, 1], estimates)))

    def _estimates_at(self, depth: float, quantities: Sequence[Quantity]) -> Floats:
        """Estimates and standard errors that take the guarantee time at this depth as known."""
        table = np.tile([self.profile.time(depth), 0.0], (len(quantities), 1))
        if rows := [row for row, quantity in enumerate(quantities) if quantity != _START]:
            table[rows] = self.profile.at(depth).estimates([quantities[row] for row in rows])
        return table

    @cached_property
    def _curvature(self) -> tuple[float, float]:
        """A step that stays clear of the corners, and the standard error of the depth."""
        step = 1e-4 * float(np.abs(np.append(self.profile.corners, 0.0) - self.depth).min())
        bend = (self.profile.score(self.depth + step) - self.profile.score(self.depth - step)) / (2 * step)
        return step, float(np.float64(bend) ** -0.5)

    def _shifts(self, quantities: Sequence[Quantity]) -> Floats:
        """How far one standard error of the guarantee time moves each estimate along the profile."""
        if self.profile.is_corner(self.depth):
            return np.array([np.nan if self.is_irregular(quantity) else 0.0 for quantity in quantities])
        step, error = self._curvature
        later, earlier = (self._estimates_at(self.depth + move, quantities)[:, 0] for move in (-step, step))
        return np.asarray((later - earlier) / (2 * step) * error)

    def _wald(self, quantities: Sequence[Quantity], score: float) -> Floats:
        """On the log scale; for reliability, on that of the cumulative hazard."""
        limits = np.full((len(quantities), 2), np.nan)
        if self.profile.is_corner(self.depth):
            if rows := [row for row, quantity in enumerate(quantities) if not self.is_irregular(quantity)]:
                level = Level(float(special.ndtr(score)), "wald", "lower")
                limits[rows] = self.best.limits([quantities[row] for row in rows], level).values
            return limits
        for row, (value, error) in enumerate(self.estimates(quantities)):
            moves = np.array([-score, score]) * error / value
            chance = quantities[row].kind == "reliability"
            limits[row] = value ** np.exp(moves / np.log(value)) if chance else value * np.exp(moves)
        return limits

    def _limits_at(self, depth: float, quantities: Sequence[Quantity], fall: float, cut: float) -> Floats:
        """Minus the lower and the upper limits at one depth, from the share of `fall` that the depth leaves.

        Infinity marks a limit that does not close, and minus infinity a depth outside the region.
        """
        spent = (self.log_likelihood - self.profile.height(depth)) / max(cut, 1e-12)
        if not spent <= 1 + 1e-6:
            return np.full((len(quantities), 2), -np.inf)
        confidence = min(float(special.ndtr(np.sqrt(2 * fall * np.clip(1 - spent, 0.0, 1.0)))), 1 - 1e-16)
        fit = self.profile.at(depth)
        if fit.existence.exists:
            limits = fit.limits(quantities, Level(confidence, sides="lower")).values
        else:
            limits = fit.bounds(quantities, max(confidence, 0.5001))[1].values
        return np.where(np.isnan(limits), np.inf, limits * [-1, 1])

    def _extremes(self, quantities: Sequence[Quantity], fall: float, cut: float) -> Floats:
        """Each quantity's range over the region `profile's fall / cut + further fall / fall <= 1`.

        With `cut` equal to `fall` these are profile-likelihood limits. With the guarantee time's wider cut, the
        limits of a low quantile tend to those of the guarantee time, as they must.
        """
        near, far = self.profile.region(self.depth, cut)
        count = 17 if isinstance(self.best, RateSlice) else 7
        spread = near + (far - near) * np.sin(np.linspace(0, np.pi / 2, count)[1:-1]) ** 2
        marks = [depth for depth in self.profile.grid if near < depth < far and depth > 0.01 * min(far, 1.0)]
        depths = sorted({near, far, self.depth, *spread.tolist(), *marks})
        table = np.array([self._limits_at(depth, quantities, fall, cut) for depth in depths])
        widest = table.max(axis=0)
        for (row, side), index in np.ndenumerate(table.argmax(axis=0)):
            if depths[index] == DEEPEST and quantities[row].kind != "reliability":
                if not np.isclose(table[index - 1, row, side], widest[row, side], rtol=1e-6, atol=0):
                    widest[row, side] = np.inf
            elif 0 < index < len(depths) - 1 and np.isfinite(widest[row, side]):
                low, high = depths[index - 1], depths[index + 1]
                found = optimize.minimize_scalar(
                    lambda depth, one, side: min(-self._limits_at(depth, one, fall, cut)[0, side], 1e300),
                    bounds=(low, high),
                    args=([quantities[row]], side),
                    options={"xatol": 1e-3 * (high - low)},
                )
                widest[row, side] = max(widest[row, side], -found.fun)
        return np.asarray(widest * [-1, 1])
