"""Life distributions that are a location and a scale on log time: `log T = mu + sigma Z`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from fieldlife.arrays import Floats, Numbers, log1mexp

# A log of a density or of a tail at `z`, with its first and second derivatives.
Curve = Callable[[Floats], tuple[Floats, Floats, Floats]]


@dataclass(frozen=True)
class Family:
    """The standard variable `Z`. Each tail has its own formula, so that neither loses digits."""

    density: Curve
    survival: Curve
    failure: Curve
    quantile: Callable[[Numbers], Numbers]
    """The `z` below which this share lies."""
    at_hazard: Callable[[Numbers], Numbers]
    """The `z` at which minus the log of the survival reaches this value."""
    log_mean: Callable[[Numbers], Numbers]
    """The log of the mean of `exp(sigma Z)`, for a `sigma`."""
    power_tails: tuple[bool, bool] = (False, False)
    """Whether the lower and the upper tail are powers of time. Others come near one only as sigma grows."""
    ceiling: float = np.inf
    """A `z` beyond which nothing survives, and the squares of the curves would overflow."""


@dataclass(frozen=True)
class Distribution:
    """A family, and its names. Parameters called `scale` and `shape` are `exp(mu)` and `1 / sigma`."""

    family: Family
    location: str
    spread: str

    def standard(self, name: str, value: Numbers) -> Numbers:
        """`mu` or `sigma`, from the value of the parameter that stands for it."""
        return np.log(value) if name == "scale" else 1 / value if name == "shape" else value


def _extreme_density(z: Floats) -> tuple[Floats, Floats, Floats]:
    fall = -np.exp(z)
    return z + fall, 1 + fall, fall


def _extreme_survival(z: Floats) -> tuple[Floats, Floats, Floats]:
    fall = -np.exp(z)
    return fall, fall, fall


def _extreme_failure(z: Floats) -> tuple[Floats, Floats, Floats]:
    hazard = np.exp(np.minimum(np.maximum(z, -600.0), 7.0))
    slope = hazard / np.expm1(hazard)
    return np.where(z < -40, z, log1mexp(hazard)), slope, slope * (1 - slope - hazard)


def _extreme_log_mean(sigma: Numbers) -> Numbers:
    # Adding a tiny sigma to 1 would lose its digits, so the series of log gamma serves there.
    return np.where(sigma < 1e-5, sigma * (np.pi**2 / 12 * sigma - np.euler_gamma), special.gammaln(1 + sigma))


def _normal_density(z: Floats) -> tuple[Floats, Floats, Floats]:
    return -0.5 * z * z - 0.9189385332046727, -z, np.full(z.shape, -1.0)


def _normal_failure(z: Floats) -> tuple[Floats, Floats, Floats]:
    value = special.log_ndtr(z)
    slope = np.exp(-0.5 * z * z - 0.9189385332046727 - value)
    if z.size and z.min() < -30:  # Out here the two large logs cancel, and the scaled error function does not.
        slope = np.where(z < -30, 0.7978845608028654 / special.erfcx(-0.7071067811865476 * z), slope)
        return value, slope, np.where(z < -300, z**-2.0 - 6 * z**-4.0 - 1, -slope * (slope + z))
    return value, slope, -slope * (slope + z)


def _logistic_density(z: Floats) -> tuple[Floats, Floats, Floats]:
    size = np.abs(z)
    value = -size - 2 * np.log1p(np.exp(-size))
    return value, -np.tanh(0.5 * z), -2 * np.exp(value)


def _logistic_failure(z: Floats) -> tuple[Floats, Floats, Floats]:
    value = np.minimum(z, 0.0) - np.log1p(np.exp(-np.abs(z)))
    slope = np.exp(value - z)
    return value, slope, -slope * np.exp(value)


def _logistic_log_mean(sigma: Numbers) -> Numbers:
    finite = np.where(sigma < 1e-4, (np.pi * sigma) ** 2 / 6, -np.log(np.sinc(np.minimum(sigma, 1.0))))
    return np.where(sigma < 1, finite, np.inf)


def _mirror(curve: Curve) -> Curve:
    def mirrored(z: Floats) -> tuple[Floats, Floats, Floats]:
        value, slope, bend = curve(-z)
        return value, -slope, bend

    return mirrored


EXTREME_VALUE = Family(
    _extreme_density,
    _extreme_survival,
    _extreme_failure,
    quantile=lambda share: np.log(-np.log1p(-share)),
    at_hazard=np.log,
    log_mean=_extreme_log_mean,
    power_tails=(True, False),
    ceiling=300.0,
)
NORMAL = Family(
    _normal_density,
    _mirror(_normal_failure),
    _normal_failure,
    quantile=special.ndtri,
    at_hazard=lambda hazard: -special.ndtri_exp(-hazard),
    log_mean=lambda sigma: 0.5 * sigma * sigma,
)
LOGISTIC = Family(
    _logistic_density,
    _mirror(_logistic_failure),
    _logistic_failure,
    quantile=special.logit,
    at_hazard=lambda hazard: hazard + log1mexp(hazard),
    log_mean=_logistic_log_mean,
    power_tails=(True, True),
)

DISTRIBUTIONS = {
    "weibull": Distribution(EXTREME_VALUE, "scale", "shape"),
    "lognormal": Distribution(NORMAL, "mu", "sigma"),
    "loglogistic": Distribution(LOGISTIC, "scale", "shape"),
}
