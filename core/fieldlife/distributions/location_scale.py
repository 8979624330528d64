"""Lives that are a location and a scale on log time, `log T = mu + sigma Z`, or on time itself.

On the standardised scale `y` this is `Z = beta y - alpha`, with `alpha = mu / sigma` and `beta = 1 / sigma`.
Without truncation the log-likelihood is concave in `(alpha, beta)` (Burridge, 1981), so these are the coordinates.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats, Numbers
from fieldlife.derivatives import Curve, Derivatives, Dual, compose, log1mexp, value_of, where
from fieldlife.distributions.coordinates import Coordinate, Coordinates, Function, Point, Role
from fieldlife.distributions.families import Family
from fieldlife.distributions.life_model import LifeModel
from fieldlife.distributions.time_scales import JUST_AFTER_ZERO, PlainTime
from fieldlife.distributions.time_scales import LogTime as LogTime
from fieldlife.distributions.transforms import IDENTITY, LogTransform, TimeTransform


class Parameter(NamedTuple):
    """A parameter that is `exp(sign * standard)`, or `standard` itself if `sign` is 0.

    The standard form of a location is `mu`, that of a spread `log sigma`, and that of a fraction its log.
    """

    name: str
    role: Role
    sign: int

    def value(self, standard: Numbers) -> Numbers:
        return np.exp(self.sign * standard) if self.sign else standard

    def standard(self, value: float) -> float:
        return self.sign * math.log(value) if self.sign else value


class LocationScale(LifeModel):
    """`transform` is applied to time first. `known` holds the standard form of each fixed role.

    `log_time` must be centred on a known location and scaled by a known spread, so that fixing a parameter is
    always holding one coordinate.
    """

    def __init__(
        self,
        family: Family,
        log_time: LogTime,
        names: Sequence[Parameter] = (),
        known: Mapping[Role, float] | None = None,
        transform: TimeTransform = IDENTITY,
    ) -> None:
        self.family, self.log_time, self.transform, self.start = family, log_time, transform, transform.start
        self.names, self.known = names, known or {}
        self.coordinates = Coordinates(
            Coordinate("alpha", 0.0 if "location" in self.known else None),
            Coordinate("beta", 1.0 if "spread" in self.known else None, positive=True),
        )
        self.plain_time = log_time if isinstance(log_time, PlainTime) else None
        resolution, horizon = 1e-9 * min(log_time.link_unit, 1.0), 1e6 if self.plain_time else 700.0
        self._life = partial(Function, with_life=1, resolution=resolution, horizon=horizon)

    @cached_property
    def parameters(self) -> dict[str, Function]:  # type: ignore[override]
        return {parameter.name: self._function(parameter) for parameter in self.names}

    def _function(self, parameter: Parameter) -> Function:
        if parameter.role == "spread":
            return Function("spread", self._log_sigma, parameter.value, horizon=16.0)
        # Beside a known `mean`, `rate` is still reported, but it is no unknown.
        role: Role = "other" if "location" in self.known else "location"
        return self._life(role, self._link_at, lambda link: parameter.value(self.log_time.location(link)))

    @property
    def intercepts(self) -> dict[str, Function]:
        return {"intercept": self._life("location", self._link_at, self.log_time.location)}

    def y(self, times: Numbers) -> Numbers:
        return self.log_time(self.transform(times))

    def z(self, x: Point, y: Numbers) -> Numbers:
        return x["beta"] * y - x["alpha"]

    def density_times(self, transformed: Numbers) -> Numbers:
        """A life that can end at 0, where `y` is minus infinity, has a smooth density there. So 0 moves a little."""
        if self.plain_time:
            return where(value_of(transformed) == 0, JUST_AFTER_ZERO, transformed)
        return np.maximum(transformed, 1e-20 * math.exp(self.log_time.centre)) if self.is_exponential else transformed

    @property
    def is_exponential(self) -> bool:
        return self.known.get("spread") == 0

    def log_density(self, x: Point, times: Numbers) -> Numbers:
        return self._per_unit_time(self.family.log_density, x, times)

    def log_density_over_survival(self, x: Point, times: Numbers) -> Numbers:
        return self._per_unit_time(self.family.log_hazard, x, times)

    def _per_unit_time(self, curve: Curve, x: Point, times: Numbers) -> Numbers:
        y = self.log_time(self.density_times(self.transform(times)))
        density = compose(curve, self.z(x, y)) + np.log(x["beta"]) + self.log_time.log_slope(y)
        return density if self.transform.is_identity else density + self.transform.log_slope(times)

    def log_survival(self, x: Point, times: Numbers) -> Numbers:
        return self._tail(self.family.log_survival, x, times, at_start=0.0, at_infinity=-np.inf)

    def log_cdf(self, x: Point, times: Numbers) -> Numbers:
        return self._tail(self.family.log_cdf, x, times, at_start=-np.inf, at_infinity=0.0)

    def cdf(self, x: Point, times: Numbers) -> Numbers:
        return self._tail(self._standard_cdf, x, times, at_start=0.0, at_infinity=1.0)

    def stretched(self, x: Point, log_factor: Numbers) -> Point:
        centre, unit = self.log_time
        if self.plain_time:
            beta = x["beta"] * np.exp(-log_factor)
            return {**x, "alpha": x["alpha"] + (x["beta"] - beta) * (centre / unit), "beta": beta}
        return self.relocated(x, log_factor)

    def relocated(self, x: Point, shift: Numbers) -> Point:
        return {**x, "alpha": x["alpha"] + x["beta"] * shift / self.log_time.unit}

    def narrowed(self, x: Point, factor: Numbers) -> Point:
        return {**x, "beta": x["beta"] * factor}

    def log_spread(self, x: Point) -> Floats:
        return np.asarray(self._log_sigma(x, 0.0))

    def _standard_cdf(self, z: Floats) -> Derivatives:
        log_density = self.family.log_density(z)
        density = np.exp(log_density.value)
        return Derivatives(-np.expm1(self.family.log_survival(z).value), density, density * log_density.slope)

    def _tail(self, curve: Curve, x: Point, times: Numbers, at_start: float, at_infinity: float) -> Numbers:
        y = self.y(times)
        inner = np.isfinite(value_of(y))
        z = self.z(x, y if (all_inner := inner.all()) else where(inner, y, 0.0))
        if (value_of(z) > self.family.ceiling).any():
            z = np.minimum(z, self.family.ceiling)
        if all_inner:
            return compose(curve, z)
        value, slope, curvature = curve(np.asarray(value_of(z)))
        value = np.where(inner, value, np.where(value_of(y) > 0, at_infinity, at_start))
        return z.chain(value, slope * inner, curvature * inner) if isinstance(z, Dual) else value

    def is_narrow(self, lower: Floats, upper: Floats) -> Flags:
        return self.log_time.is_narrow(self.transform(lower), self.transform(upper))

    def reliability(self, time: float) -> Function:
        y = float(self.y(np.float64(self._asked_age(time))))
        return Function("reliability", self.z, lambda z: np.exp(compose(self.family.log_survival, z)), y, with_life=-1)

    def hazard(self, time: float) -> Function:
        """Once life has begun there is no limit to take, which saves the search half its time."""
        function = super().hazard(time)
        return replace(function, link=self.log_density_over_survival) if time > self.start else function

    def quantile(self, share: float) -> Function:
        return self._life("quantile", self._link_at, self._age, float(self.family.quantile(share)))

    def quantile_link(self, x: Point, shares: Numbers) -> Numbers:
        return self._link_at(x, compose(self._standard_quantile, shares))

    def age_at(self, x: Point, log_survival: Floats) -> Floats:
        return np.asarray(self._age(self._link_at(x, self.family.at_hazard(-log_survival))))

    def mean_life(self) -> Function:
        if self.plain_time:
            return self._life("mean_life", self._link_at, self._age, float(self.family.log_mean(np.zeros(1)).slope[0]))
        if isinstance(self.transform, LogTransform):
            start = self.transform.start
            return self._life("mean_life", self._log_pareto_mean, lambda x: start * np.exp(x), may_be_infinite=True)
        heavy = self.family.power_tails.upper
        return self._life("mean_life", self._log_mean, self.log_time.age, may_be_infinite=heavy)

    def standard_parameters(self, x: Point) -> dict[Role, Numbers]:
        return {"location": self.log_time.location(self._link_at(x, 0.0)), "spread": self._log_sigma(x, 0.0)}

    def coordinates_at(self, standard: Mapping[Role, Numbers]) -> dict[str, Numbers]:
        """The inverse of `standard_parameters`. Known roles may be left out."""
        values = {**self.known, **standard}
        sigma = np.exp(values["spread"])
        return {"alpha": (values["location"] - self.log_time.centre) / sigma, "beta": self.log_time.unit / sigma}

    def _link_at(self, x: Point, z: Numbers) -> Numbers:
        return (x["alpha"] + z) * self.log_time.link_unit / x["beta"]

    def _age(self, link: Numbers) -> Numbers:
        return self.transform.inverse(self.log_time.age(link))

    def _log_sigma(self, x: Point, _: Numbers) -> Numbers:
        return math.log(self.log_time.unit) - np.log(x["beta"])

    def _log_mean(self, x: Point, _: Floats) -> Numbers:
        sigma = self.log_time.unit / x["beta"]
        return x["alpha"] * sigma + compose(self.family.log_mean, sigma)

    def _log_pareto_mean(self, x: Point, _: Floats) -> Numbers:
        """In guarantee times the mean is `1 / (1 - 1 / shape)`, and `mu` is minus the log of the shape."""
        mu = self.log_time.centre + self._link_at(x, 0.0)
        return where(value_of(mu) < 0, -log1mexp(-mu), np.inf)

    def _standard_quantile(self, shares: Floats) -> Derivatives:
        z = np.asarray(self.family.quantile(shares))
        density = self.family.log_density(z)
        slope = np.exp(-density.value)
        return Derivatives(z, slope, -density.slope * slope * slope)
