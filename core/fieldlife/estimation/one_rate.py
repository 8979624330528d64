"""The fast path for one unknown: an exponential rate on a transform of time. Every quantity is monotone in it."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
from scipy import special

from fieldlife.arrays import Floats, Numbers
from fieldlife.data.design import Condition
from fieldlife.data.observations import Observations
from fieldlife.distributions.life_model import LifeModel
from fieldlife.distributions.location_scale import LocationScale
from fieldlife.distributions.model import Model
from fieldlife.distributions.transforms import PowerTransform, TimeTransform
from fieldlife.errors import InputError
from fieldlife.estimation.calibration import Calibrated
from fieldlife.estimation.existence import existence, truncation_evidence
from fieldlife.estimation.results import Bound, Reason
from fieldlife.estimation.solution import Level, Quantity, Solution
from fieldlife.exponential.likelihood import RateRows
from fieldlife.exponential.solver import Verdict, likelihood_limits, limit_from_supremum, solve
from fieldlife.likelihood.limits import Limits
from fieldlife.likelihood.maximum import Maximum
from fieldlife.likelihood.models import likelihood_of
from fieldlife.likelihood.newton import maximise


class RatePower(NamedTuple):
    """A parameter that equals `factor * rate ** power`."""

    factor: float
    power: float


def rate_form(data: Observations, model: Model) -> tuple[TimeTransform, dict[str, RatePower]]:
    """The transform of time on which the model is exponential, and its parameters, the main one first."""
    if model.distribution != "weibull":
        return model.transform, {parameter.name: RatePower(1.0, -parameter.sign) for parameter in model.parameters}
    shape, data = model.fixed["shape"], data.occupied()
    times = np.concatenate((data.lower, data.upper, data.left_truncation, data.right_truncation))
    times = times[(times > 0) & (times < np.inf)]
    shortest, longest = (float(times.min()), float(times.max())) if times.size else (1.0, 1.0)
    if shape * math.log(longest / shortest) > 500:
        raise InputError(("fixed", "shape"), "This shape is too steep for times this far apart. Lower it.")
    return PowerTransform(shape, longest), {"scale": RatePower(longest, -1 / shape)}


def location_at(model: Model, parameters: Mapping[str, RatePower], rates: Numbers) -> Numbers:
    """The location `mu` of log life, at these rates."""
    main = model.parameters[0]
    factor, power = parameters[main.name]
    return main.sign * (math.log(factor) + power * np.log(rates))


class RateSolution(Solution):
    def __init__(self, data: Observations, model: Model) -> None:
        self.data, self.model = data, model
        self.transform, self.parameters = rate_form(data, model)
        self.names, self.unknowns = tuple(self.parameters), 1
        self.rows = RateRows(data.occupied(), self.transform)
        self.rate_likelihood = self.rows.likelihood()
        rates, found = solve(self.rate_likelihood)
        self.rate = float(rates[0])
        self.existence = existence(cast(Reason, Verdict(found[0]).name), data, self._evidence())
        if self.existence.exists:
            self.log_likelihood = float(self.rate_likelihood.value(rates)[0]) + self._log_jacobian()

    @cached_property
    def maximum(self) -> Maximum:  # type: ignore[override]
        """The verdict and the estimate stay those of the exact solver."""
        likelihood = likelihood_of(self.data, self.model)
        if not self.existence.exists:
            return Maximum(likelihood, self.existence.reason, np.nan)
        run = maximise(likelihood.at, self._points(likelihood.life, self.rate), likelihood.coordinates, steps=0)
        return Maximum(likelihood, "exists", float(run.values[0]), run._replace(converged=np.ones(1, dtype=bool)))

    @property
    def on_boundary(self) -> bool:
        return False

    @cached_property
    def error(self) -> float:
        """The standard error of the log of the rate."""
        return float(self.rate_likelihood.slopes(np.array([self.rate]))[1][0] ** -0.5)

    def estimates(self, quantities: Sequence[Quantity]) -> Floats:
        values = np.array([self._at(quantity, np.float64(self.rate)) for quantity in quantities])
        values[:, 1] = np.abs(values[:, 0] * values[:, 1]) * self.error
        return values

    def covariance(self, quantities: Sequence[Quantity]) -> Floats:
        slopes = [np.prod(self._at(quantity, np.float64(self.rate))) for quantity in quantities]
        return np.asarray(np.outer(slopes, slopes) * self.error**2, dtype=float)

    def log_survival(self, times: Floats, condition: Condition | None = None) -> Floats:
        return np.asarray(-self.rate * self.transform(times))

    def limits(self, quantities: Sequence[Quantity], level: Level) -> Limits:
        scores = np.array([-level.score, level.score])
        if level.interval == "likelihood":
            rates = likelihood_limits(self.rate_likelihood, self.rate, self.error, scores)
        elif level.interval == "wald":
            rates = self.rate * np.exp(scores * self.error)
        else:
            rates = self._chi_square(level)
        limits = self._map(quantities, rates)
        # Like a saved model, it takes the Wald limits of a remaining life on the log of that life.
        if level.interval == "wald" and (
            rows := [row for row, one in enumerate(quantities) if one.given_age is not None]
        ):
            limits.values[rows] = super().limits([quantities[row] for row in rows], level).values
        return limits

    def calibrated(self, quantities: Sequence[Quantity], level: Level) -> Calibrated | str:
        if self.data.right_truncated or self.data.left_truncated:
            return "the data are truncated"
        return super().calibrated(quantities, level)

    def bounds(self, quantities: Sequence[Quantity], confidence: float) -> tuple[Bound | None, Limits]:
        """With no failures, or all in the first interval, the likelihood is the chance of the most extreme
        outcome, and the bound is exact: it puts that chance at 1 - confidence. For late failures it is the
        likelihood-ratio bound, measured from the supremum at rate 0."""
        reason = self.existence.reason
        rates = np.full(2, np.nan)
        if reason == "no_failures":
            rates[1] = -np.log1p(-confidence) / self.rate_likelihood.exposure[0]
        elif reason == "failures_too_early" and not self.rate_likelihood.exact[0]:
            rates[0] = limit_from_supremum(self.rate_likelihood, np.inf, -np.log1p(-confidence))
        elif reason == "failures_too_late" and confidence > 0.5:
            rates[1] = limit_from_supremum(self.rate_likelihood, 0.0, 0.5 * special.ndtri(confidence) ** 2)
        lower, upper = self._map([Quantity("parameter", self.names[0])], rates).values[0]
        bound = None
        if np.isfinite(lower):
            bound = Bound(self.names[0], "lower", float(lower))
        elif np.isfinite(upper):
            bound = Bound(self.names[0], "upper", float(upper))
        return bound, self._map(quantities, rates)

    def _map(self, quantities: Sequence[Quantity], rates: Floats) -> Limits:
        """Limits on each quantity, from a lower and an upper limit on the rate."""
        rates = np.where((rates > 0) & (rates < np.inf), rates, np.nan)
        limits = np.empty((len(quantities), 2))
        for row, quantity in enumerate(quantities):
            rises = self.parameters[quantity.name].power > 0 if quantity.name else quantity.kind == "hazard"
            limits[row] = self._at(quantity, rates if rises else rates[::-1])[0]
        return Limits.of(limits)

    def _at(self, quantity: Quantity, rate: Numbers) -> tuple[Numbers, Numbers]:
        """A quantity at a rate, and the derivative of its log in the log of the rate."""
        if quantity.kind == "parameter":
            factor, power = self.parameters[quantity.name]
            return factor * rate**power, power
        if quantity.kind == "hazard" and self.model.distribution == "exponential":
            return rate, 1.0
        if quantity.kind == "hazard" or quantity.given_age is not None:
            # The coordinate `alpha` is minus the log of the rate, apart from a constant.
            value = self.function(quantity).at(self.life.coordinates.variables(self._points(self.life, rate)))
            values, slopes = np.broadcast_arrays(value.value, -value.gradient[0] / value.value)
            values = np.where(np.isnan(rate), np.nan, values.reshape(np.shape(rate)))
            return values, np.where((values == 0) | quantity.is_sure(self.life), 0.0, slopes.reshape(np.shape(rate)))
        if quantity.kind == "mean_life":
            return self.transform.mean_life(rate)
        if quantity.kind == "reliability":
            hazard = rate * self.transform(np.float64(quantity.at))
            return np.exp(-hazard), np.minimum(hazard, 1e300)
        transformed = -np.log1p(-quantity.at) / rate
        time = self.transform.inverse(transformed)
        return time, transformed / time / np.exp(self.transform.log_slope(time))

    def _points(self, life: LifeModel, rates: Numbers) -> Floats:
        assert isinstance(life, LocationScale)
        mu = location_at(self.model, self.parameters, np.nan_to_num(rates, nan=1.0))
        return life.coordinates.points(life.coordinates_at({"location": mu}))

    def _chi_square(self, level: Level) -> Floats:
        if self.rate_likelihood.widths.size:
            raise InputError(
                ("interval",),
                "Chi-square limits need exact failure times and no right truncation. Use `likelihood`.",
            )
        failures = self.rate_likelihood.exact[0]
        lower = special.gammaincinv(failures, level.tail)
        upper = special.gammainccinv(failures + (level.terminated == "time"), level.tail)
        return np.asarray(np.array([lower, upper]) / self.rate_likelihood.exposure[0])

    def _log_jacobian(self) -> float:
        """What turns the densities of exact failures from transformed time to time."""
        if self.transform.is_identity:
            return 0.0
        data, exact = self.rows.data, self.rows.exact
        return float(data.counts[exact] @ self.transform.log_slope(data.lower[exact]))

    def _evidence(self) -> dict[str, float]:
        evidence = {"exposure": float(self.rate_likelihood.exposure[0])} if self.transform.is_identity else {}
        return evidence | truncation_evidence(self.rows.data, self.transform)
