"""The standard variables `Z` of the location-scale distributions, `log T = mu + sigma Z`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from fieldlife.arrays import Floats, Numbers, log1mexp
from fieldlife.derivatives import Curve, Derivatives


class Tails(NamedTuple):
    lower: bool
    upper: bool


@dataclass(frozen=True)
class Family:
    """A standard variable with a log-concave density. Each tail has its own formula, so that neither loses digits."""

    name: str
    """That of its constant in this module."""
    log_density: Curve
    log_survival: Curve
    log_cdf: Curve
    log_hazard: Curve
    quantile: Callable[[Numbers], Numbers]
    """The `z` below which this share lies."""
    at_hazard: Callable[[Numbers], Numbers]
    """The `z` at which the cumulative hazard reaches this value."""
    log_mean: Curve
    """`log E exp(sigma Z)` as a function of `sigma`: the cumulant generating function."""
    power_tails: Tails = Tails(False, False)  # noqa: RUF009 - A tuple cannot change.
    """Which tails are powers of time. The others come near one only as sigma grows."""
    least_exponent: float = 1.0
    """As the scale shrinks and the upper tail nears a power law, the mean tends to 0 if its exponent is above this."""
    ceiling: float = np.inf
    """A `z` beyond which nothing survives, and the squares of the derivatives would overflow."""

    def __reduce__(self) -> str:
        """It is pickled by name."""
        return self.name


def _extreme_log_density(z: Floats) -> Derivatives:
    log_survival = -np.exp(z)
    return Derivatives(z + log_survival, 1 + log_survival, log_survival)


def _extreme_log_survival(z: Floats) -> Derivatives:
    value = -np.exp(z)
    return Derivatives(value, value, value)


def _extreme_log_cdf(z: Floats) -> Derivatives:
    hazard = np.exp(np.minimum(np.maximum(z, -600.0), 7.0))
    slope = hazard / np.expm1(hazard)
    return Derivatives(np.where(z < -40, z, log1mexp(hazard)), slope, slope * (1 - slope - hazard))


def _extreme_log_mean(sigma: Floats) -> Derivatives:
    # Adding a tiny sigma to 1 would lose its digits, so the series of log gamma serves there.
    value = np.where(sigma < 1e-5, sigma * (np.pi**2 / 12 * sigma - np.euler_gamma), special.gammaln(1 + sigma))
    return Derivatives(value, special.digamma(1 + sigma), special.zeta(2, 1 + sigma))


def _normal_log_density(z: Floats) -> Derivatives:
    return Derivatives(-0.5 * z * z - 0.9189385332046727, -z, np.full(z.shape, -1.0))


def _normal_log_cdf(z: Floats) -> Derivatives:
    value = special.log_ndtr(z)
    slope = np.exp(-0.5 * z * z - 0.9189385332046727 - value)
    if z.size and z.min() < -30:  # Out here the two large logs cancel, and the scaled error function does not.
        slope = np.where(z < -30, 0.7978845608028654 / special.erfcx(-0.7071067811865476 * z), slope)
        return Derivatives(value, slope, np.where(z < -300, z**-2.0 - 6 * z**-4.0 - 1, -slope * (slope + z)))
    return Derivatives(value, slope, -slope * (slope + z))


def _normal_log_hazard(z: Floats) -> Derivatives:
    survival = _normal_log_cdf(-z)
    value = np.where(z > 30, np.log(survival.slope), _normal_log_density(z).value - survival.value)
    return Derivatives(value, survival.slope - z, -survival.curvature - 1)


def _logistic_log_density(z: Floats) -> Derivatives:
    size = np.abs(z)
    value = -size - 2 * np.log1p(np.exp(-size))
    return Derivatives(value, -np.tanh(0.5 * z), -2 * np.exp(value))


def _logistic_log_cdf(z: Floats) -> Derivatives:
    value = np.minimum(z, 0.0) - np.log1p(np.exp(-np.abs(z)))
    slope = np.exp(value - z)
    return Derivatives(value, slope, -slope * np.exp(value))


def _logistic_log_mean(sigma: Floats) -> Derivatives:
    """`log Gamma(1 + sigma) + log Gamma(1 - sigma)`, which is infinite from 1 on."""
    below = np.minimum(sigma, 1.0)
    value = np.where(sigma < 1e-4, (np.pi * sigma) ** 2 / 6, -np.log(np.sinc(below)))
    slope = special.digamma(1 + below) - special.digamma(1 - below)
    curvature = special.zeta(2, 1 + below) + special.zeta(2, 1 - below)
    return Derivatives(np.where(sigma < 1, value, np.inf), slope, curvature)


def _mirrored(curve: Curve) -> Curve:
    def mirrored(z: Floats) -> Derivatives:
        value, slope, curvature = curve(-z)
        return Derivatives(value, -slope, curvature)

    return mirrored


EXTREME_VALUE = Family(
    "EXTREME_VALUE",
    _extreme_log_density,
    _extreme_log_survival,
    _extreme_log_cdf,
    lambda z: Derivatives(z, np.ones_like(z), np.zeros_like(z)),
    quantile=lambda share: np.log(-np.log1p(-share)),
    at_hazard=np.log,
    log_mean=_extreme_log_mean,
    power_tails=Tails(lower=True, upper=False),
    least_exponent=float(np.exp(-1)),
    ceiling=300.0,
)
NORMAL = Family(
    "NORMAL",
    _normal_log_density,
    _mirrored(_normal_log_cdf),
    _normal_log_cdf,
    _normal_log_hazard,
    quantile=special.ndtri,
    at_hazard=lambda hazard: -special.ndtri_exp(-hazard),
    log_mean=lambda sigma: Derivatives(0.5 * sigma * sigma, sigma, np.ones_like(sigma)),
    least_exponent=0.5,
)
LOGISTIC = Family(
    "LOGISTIC",
    _logistic_log_density,
    _mirrored(_logistic_log_cdf),
    _logistic_log_cdf,
    _logistic_log_cdf,
    quantile=special.logit,
    at_hazard=lambda hazard: hazard + log1mexp(hazard),
    log_mean=_logistic_log_mean,
    power_tails=Tails(lower=True, upper=True),
)
