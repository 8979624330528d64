"""The gamma life, whose density is `t^(shape - 1) exp(-t / scale)` over `Gamma(shape) scale^shape`.

Its coordinates are the logs of the mean and of the shape, which are orthogonal in a complete sample.
"""

import math
from collections.abc import Mapping
from functools import cached_property, partial

import numpy as np
from scipy import special

from fieldlife.arrays import Flags, Floats, Numbers
from fieldlife.derivatives import value_of, where
from fieldlife.distributions import incomplete_gamma
from fieldlife.distributions.coordinates import Coordinate, Coordinates, Function, Point
from fieldlife.distributions.families import EXTREME_VALUE
from fieldlife.distributions.life_model import LifeModel
from fieldlife.distributions.location_scale import LocationScale
from fieldlife.distributions.time_scales import LogTime


class Gamma(LifeModel):
    """`known` holds any fixed `scale` and `shape`. `log_mean` is on `log_time`, and idle if the scale is known."""

    def __init__(self, log_time: LogTime, known: Mapping[str, float]) -> None:
        self.log_time, self.known = log_time, known
        self.coordinates = Coordinates(
            Coordinate("log_mean", 0.0 if "scale" in known else None),
            Coordinate("log_shape", math.log(known["shape"]) if "shape" in known else None),
        )
        self._life = partial(Function, with_life=1, resolution=1e-9 * min(log_time.unit, 1.0))

    @cached_property
    def parameters(self) -> dict[str, Function]:  # type: ignore[override]
        if "scale" in self.known:  # The shape alone then says how long life is.
            found = {"shape": self._life("location", lambda x, _: x["log_shape"], np.exp, horizon=32.0)}
        else:
            found = {
                "scale": self._life("location", self._log_scale, self.log_time.age),
                "shape": Function("spread", lambda x, _: -x["log_shape"], lambda link: np.exp(-link), horizon=32.0),
            }
        return {name: function for name, function in found.items() if name not in self.known}

    @property
    def intercepts(self) -> dict[str, Function]:
        return {"intercept": self._life("location", self._log_scale, self.log_time.location)}

    def log_density(self, x: Point, times: Numbers) -> Numbers:
        if self.known.get("shape") == 1:  # The density is flat at 0, which has no log.
            times = np.maximum(times, 1e-20 * math.exp(self.log_time.centre))
        u = self.log_time(times) * self.log_time.unit - self._log_mean(x)
        return incomplete_gamma.log_density(x["log_shape"], u) - np.log(times)

    def log_survival(self, x: Point, times: Numbers) -> Numbers:
        return self._tail(x, times, upper=True)

    def log_cdf(self, x: Point, times: Numbers) -> Numbers:
        return self._tail(x, times, upper=False)

    def _tail(self, x: Point, times: Numbers, *, upper: bool) -> Numbers:
        y = self.log_time(times)
        inner = np.isfinite(value_of(y))
        # Beyond this nothing survives, and the squares of the derivatives would overflow.
        u = np.minimum(where(inner, y, 0.0) * self.log_time.unit - self._log_mean(x), 300.0 - x["log_shape"])
        tail = incomplete_gamma.log_tail(x["log_shape"], u, upper=upper)
        return tail if inner.all() else where(inner, tail, np.where((value_of(y) > 0) == upper, -np.inf, 0.0))

    def age_at(self, x: Point, log_survival: Floats) -> Floats:
        """SciPy's inverse needs no search, unless the survival underflows."""
        if np.min(log_survival, initial=0.0) < -700:
            return super().age_at(x, log_survival)
        shape, hazard = np.broadcast_arrays(np.exp(x["log_shape"]), -log_survival)
        standard, early = np.empty(shape.shape), hazard < 1
        standard[early] = special.gammaincinv(shape[early], -np.expm1(-hazard[early]))
        standard[~early] = special.gammainccinv(shape[~early], np.exp(-hazard[~early]))
        return np.asarray(standard / shape * self.log_time.age(self._log_mean(x)))

    def mean_life(self) -> Function:
        return self._life("mean_life", lambda x, _: self._log_mean(x), self.log_time.age)

    def stretched(self, x: Point, log_factor: Numbers) -> Point:
        return {**x, "log_mean": x["log_mean"] + log_factor / self.log_time.unit}

    def narrowed(self, x: Point, factor: Numbers) -> Point:
        return {**x, "log_shape": x["log_shape"] + 2 * np.log(factor)}

    def log_spread(self, x: Point) -> Floats:
        return np.asarray(0.5 * np.log(special.zeta(2, np.exp(x["log_shape"]))))

    def is_narrow(self, lower: Floats, upper: Floats) -> Flags:
        return self.log_time.is_narrow(lower, upper)

    def _log_age_bracket(self, x: Point, logits: Floats) -> tuple[Floats, Floats]:
        shape, small = np.exp(x["log_shape"]), special.expit(-np.abs(logits))
        standard = np.where(logits < 0, special.gammaincinv(shape, small), special.gammainccinv(shape, small))
        log_age = np.log(standard / shape) + self._log_mean(x) + self.log_time.centre
        middle, room = np.clip(np.nan_to_num(log_age), -745.0, 745.0), np.where(standard > 1e-300, 1.0, 1490.0)
        return middle - room, middle + room

    @cached_property
    def weibull(self) -> LocationScale:
        """A life with the same kind of lower tail, whose starts are easily found."""
        return LocationScale(EXTREME_VALUE, self.log_time)

    def like_weibull(self, x: Point) -> dict[str, Floats]:
        """The coordinates of gamma lives that have these Weibulls' spread, and their share failed at the centre."""
        (centre, unit), share = self.log_time, np.clip(-np.expm1(-np.exp(-x["alpha"])), 1e-100, 1 - 1e-9)
        if "scale" in self.known:
            shape = special.gdtrib(1.0, share, math.exp(centre) / self.known["scale"])
            return {"log_mean": 0 * share, "log_shape": np.log(np.where(shape > 0, shape, 1.0))}
        power = x["beta"] / unit
        # Far down the lower tail the two shapes agree. In the body a gamma needs about the square of a Weibull's.
        shape = self.known.get("shape", np.maximum(power, power**2 / (1 - np.log(share))))
        standard = np.maximum(special.gammaincinv(shape, share), 1e-200)
        return {"log_mean": np.log(shape / standard) / unit, "log_shape": np.log(shape) + 0 * share}

    def _log_scale(self, x: Point, _: Floats) -> Numbers:
        return self._log_mean(x) - x["log_shape"]

    def _log_mean(self, x: Point) -> Numbers:
        """Less the centre of `log_time`."""
        own = x["log_mean"] * self.log_time.unit
        if "scale" in self.known:
            return own + x["log_shape"] + (math.log(self.known["scale"]) - self.log_time.centre)
        return own
