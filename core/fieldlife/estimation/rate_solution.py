"""Models with one unknown: an exponential rate on some clock. Every quantity is monotone in that rate."""

from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np
from scipy import special

from fieldlife.arrays import Floats, Numbers
from fieldlife.data.observations import Observations
from fieldlife.distributions.model import RateForm
from fieldlife.errors import InputError
from fieldlife.estimation.existence import existence, truncation_evidence
from fieldlife.estimation.results import Bound, Reason
from fieldlife.estimation.solution import Level, Quantity, Solution
from fieldlife.exponential.likelihood import Rows
from fieldlife.exponential.solver import Verdict, edge_limit, likelihood_limits, solve


class RateSolution(Solution):
    unknowns = 1

    def __init__(self, data: Observations, form: RateForm) -> None:
        self.clock = form.clock
        self.parameters = {parameter.name: parameter for parameter in form.parameters}
        self.names = tuple(self.parameters)
        self.rows = Rows(data.occupied(), form.clock)
        self.likelihood = self.rows.likelihood()
        rates, found = solve(self.likelihood)
        self.rate = float(rates[0])
        self.existence = existence(cast(Reason, Verdict(found[0]).name), data, self._evidence())
        if self.existence.exists:
            self.log_likelihood = float(self.likelihood.value(rates)[0]) + self._log_jacobian()

    @cached_property
    def error(self) -> float:
        """The standard error of the log of the rate."""
        return float(self.likelihood.slopes(np.array([self.rate]))[1][0] ** -0.5)

    def estimates(self, quantities: Sequence[Quantity]) -> Floats:
        values = np.array([self._at(quantity, np.float64(self.rate)) for quantity in quantities])
        values[:, 1] = np.abs(values[:, 0] * values[:, 1]) * self.error
        return values

    def covariance(self) -> Floats:
        slopes = [np.prod(self._at(Quantity("parameter", name), np.float64(self.rate))) for name in self.names]
        return np.asarray(np.outer(slopes, slopes) * self.error**2, dtype=float)

    def log_survival(self, times: Floats) -> Floats:
        return np.asarray(-self.rate * self.clock.read(times))

    def limits(self, quantities: Sequence[Quantity], level: Level) -> Floats:
        scores = np.array([-level.score, level.score])
        if level.interval == "likelihood":
            rates = likelihood_limits(self.likelihood, self.rate, self.error, scores)
        elif level.interval == "wald":
            rates = self.rate * np.exp(scores * self.error)
        else:
            rates = self._chi_square(level)
        return self._map(quantities, rates)

    def bounds(self, quantities: Sequence[Quantity], confidence: float) -> tuple[Bound | None, Floats]:
        """With no failures, or all in the first interval, the likelihood is the chance of the most extreme
        outcome, and the bound is exact: it puts that chance at 1 - confidence. For late failures it is the
        likelihood-ratio bound, measured from the supremum at rate 0."""
        reason = self.existence.reason
        rates = np.full(2, np.nan)
        if reason == "no_failures":
            rates[1] = -np.log1p(-confidence) / self.likelihood.exposure[0]
        elif reason == "failures_too_early" and not self.likelihood.exact[0]:
            rates[0] = edge_limit(self.likelihood, np.inf, -np.log1p(-confidence))
        elif reason == "failures_too_late" and confidence > 0.5:
            rates[1] = edge_limit(self.likelihood, 0.0, 0.5 * special.ndtri(confidence) ** 2)
        lower, upper = self._map([Quantity("parameter", self.names[0])], rates)[0]
        bound = None
        if np.isfinite(lower):
            bound = Bound(self.names[0], "lower", float(lower))
        elif np.isfinite(upper):
            bound = Bound(self.names[0], "upper", float(upper))
        return bound, self._map(quantities, rates)

    def _map(self, quantities: Sequence[Quantity], rates: Floats) -> Floats:
        """Limits on each quantity, from a lower and an upper limit on the rate."""
        rates = np.where((rates > 0) & (rates < np.inf), rates, np.nan)
        limits = np.empty((len(quantities), 2))
        for row, quantity in enumerate(quantities):
            rises = quantity.kind == "parameter" and self.parameters[quantity.name].power > 0
            limits[row] = self._at(quantity, rates if rises else rates[::-1])[0]
        return limits

    def _at(self, quantity: Quantity, rate: Numbers) -> tuple[Numbers, Numbers]:
        """A quantity at a rate, and the derivative of its log in the log of the rate."""
        if quantity.kind == "parameter":
            _, factor, power = self.parameters[quantity.name]
            return factor * rate**power, power
        if quantity.kind == "mean_life":
            return self.clock.mean_life(rate)
        if quantity.kind == "reliability":
            hazard = rate * self.clock.read(np.float64(quantity.at))
            return np.exp(-hazard), np.minimum(hazard, 1e300)
        reading = -np.log1p(-quantity.at) / rate
        time = self.clock.time(reading)
        return time, reading / time / np.exp(self.clock.log_speed(time))

    def _chi_square(self, level: Level) -> Floats:
        if self.likelihood.widths.size:
            raise InputError(
                ("interval",),
                "Chi-square limits need exact failure times and no right truncation. Use `likelihood`.",
            )
        failures = self.likelihood.exact[0]
        lower = special.gammaincinv(failures, level.tail)
        upper = special.gammainccinv(failures + (level.terminated == "time"), level.tail)
        return np.asarray(np.array([lower, upper]) / self.likelihood.exposure[0])

    def _log_jacobian(self) -> float:
        """What turns the densities of exact failures from the clock's scale to that of time."""
        if self.clock.is_plain:
            return 0.0
        data, exact = self.rows.data, self.rows.exact
        return float(data.counts[exact] @ self.clock.log_speed(data.lower[exact]))

    def _evidence(self) -> dict[str, float]:
        evidence = {"exposure": float(self.likelihood.exposure[0])} if self.clock.is_plain else {}
        return evidence | truncation_evidence(self.rows.data, self.clock)
