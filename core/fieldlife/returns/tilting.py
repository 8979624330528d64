"""How unlikely a total of independent counts is: its deviance, as the Legendre transform of its cumulants.

A total is a sum of binomial counts, `n` units each with chance `q`; or, where only returns are known, of
negative binomial counts with mean `n q`. Its cumulant function at tilt `s` is

    K(s) = sum of sign n log(1 + sign q (exp(s) - 1)),

with `sign` 1 or -1, and the log-likelihood that an outcome `k` costs is the largest `s k - K(s)`.
"""

from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Floats, Indices
from fieldlife.roots import Members, find_roots


class Totals(NamedTuple):
    """Several totals. The terms of each are consecutive; `owner` says whose, and `firsts` where each begins."""

    units: Floats
    chances: Floats
    sign: int
    owner: Indices
    firsts: Indices

    def add(self, terms: Floats) -> Floats:
        return np.add.reduceat(terms, self.firsts)

    def tilts(self, outcomes: Floats) -> Floats:
        """The tilt that moves each total's mean to its outcome, which must lie strictly within its range."""
        odds = self.chances / (1 - self.sign * self.chances)
        top = np.maximum.reduceat(odds, self.firsts)
        shares = odds / top[self.owner]
        # The unknown is the log of the tilted mean per unit of the leading term, which keeps a negative
        # binomial away from its pole and makes the equation nearly straight.
        stiffness = self.sign * shares + (self.sign < 0)
        weights = self.units * shares
        everyone = np.zeros(outcomes.size)

        def equations(x: Floats, members: Members) -> tuple[Floats, Floats]:
            everyone[members] = np.clip(x, -600.0, 600.0)
            lead = np.exp(everyone)[self.owner]
            ease = 1 / (1 + stiffness * lead)
            means = weights * lead * ease
            mean, slope = self.add(means), self.add(means * ease)
            value, rise = np.log(outcomes / mean), slope / mean
            if self.sign > 0:  # On the logit scale, because a binomial total has a ceiling.
                room = self.add(self.units * ease)
                value, rise = value + np.log(room / (self.add(self.units) - outcomes)), rise + slope / room
            value = np.where(np.isfinite(value), value, 0.0)
            return np.where(np.abs(x) > 600, 0.0, value[members]), -np.nan_to_num(rise, nan=1.0)[members] - 1e-300

        lead = find_roots(equations, np.nan_to_num(np.log(outcomes / self.add(weights))), tolerance=1e-8)
        return np.asarray((lead if self.sign > 0 else -np.logaddexp(0.0, -lead)) - np.log(top))

    def bases(self, tilts: Floats) -> Floats:
        """`1 + sign q (exp(s) - 1)` for each term."""
        change = self.sign * self.chances * np.expm1(tilts)[self.owner]
        if self.sign < 0:
            return np.asarray(1 + change)
        return np.asarray(1 - self.chances + self.chances * np.exp(tilts)[self.owner])

    def deviances(self, outcomes: Floats, tilts: Floats) -> Floats:
        """Half the deviance of each outcome, given its tilt."""
        change = self.sign * self.chances * np.expm1(tilts)[self.owner]
        logs = np.where(change > -0.5, np.log1p(change), np.log(self.bases(tilts)))
        return np.asarray(tilts * outcomes - self.sign * self.add(self.units * logs))


def layout(sizes: Indices) -> tuple[Indices, Indices]:
    """`owner` and `firsts` for totals with these numbers of terms."""
    return np.repeat(np.arange(sizes.size), sizes), np.cumsum(sizes) - sizes
