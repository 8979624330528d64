"""The ways in which a location-scale maximum can be missing, worked out from the rows without any search.

Values here are whole log-likelihoods, on the scale of time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import EPSILON, Flags, Floats
from fieldlife.data.observations import Observations
from fieldlife.data.samples import Ages
from fieldlife.distributions.coordinates import Role
from fieldlife.distributions.life_model import LifeModel
from fieldlife.distributions.location_scale import LocationScale
from fieldlife.distributions.model import Model
from fieldlife.distributions.transforms import IDENTITY, LogTransform
from fieldlife.exponential.likelihood import RateRows
from fieldlife.exponential.solver import solve
from fieldlife.likelihood.interface import Boundary, Reason
from fieldlife.likelihood.table import Terms


class Rows(NamedTuple):
    """A table as a location-scale model sees it."""

    life: LifeModel
    data: Observations
    ages: Ages
    """On transformed time."""
    terms: Sequence[Terms]
    """On standardised log time."""
    is_truncated: bool

    @property
    def location_scale(self) -> LocationScale:
        own = self.life.susceptible
        assert isinstance(own, LocationScale)
        return own

    @property
    def is_concave(self) -> bool:
        return not self.is_truncated and self.life.susceptible is self.life

    @property
    def fraction_may_be_one(self) -> bool:
        return self.life.all_fail or self.life.coordinates.is_free("log_fraction")


class _Censored(NamedTuple):
    units: float
    total_y: float


def proven(rows: Rows) -> Boundary | None:
    """The reason why no maximum exists, if the rows alone prove one."""
    life, data, ages = rows.life, rows.data, rows.ages
    if not life.coordinates.free.any():
        return None
    free_location, free_spread, free_fraction = map(life.coordinates.is_free, ("alpha", "beta", "log_fraction"))
    lower, upper = ages.lower, ages.upper
    if rows.is_truncated:
        # Mass beyond a window piles up at its nearer end, so a row that touches that end is as if open-ended.
        lower = np.where(lower > ages.left_truncation, lower, 0.0)
        upper = np.where(upper < ages.right_truncation, upper, np.inf)
    latest, earliest = lower.max(), upper.min()
    any_exact = bool((data.lower == data.upper).any())
    # The likelihood when every row is fitted perfectly. A known fraction below 1 stands in the way of that.
    best = np.inf if any_exact else 0.0 if rows.fraction_may_be_one else np.nan
    if latest == 0 and earliest == np.inf and not any_exact:
        return Boundary("no_information", 0.0)
    if free_fraction and (ages.right_truncation < np.inf).all():
        return Boundary("no_information", np.nan)
    if not data.failures and (free_location or free_fraction):
        return Boundary("no_failures", 0.0)
    if not free_location:
        return _with_known_location(rows, latest, earliest, best)
    # With a known spread the density at a window's end stays finite, so only a search can tell.
    if free_spread or not any_exact or not rows.is_truncated:
        if earliest == np.inf:
            return Boundary("failures_too_late", best)
        if latest == 0:
            return Boundary("failures_too_early", best)
    if latest == 0 and rows.fraction_may_be_one and not rows.location_scale.family.power_tails.upper:
        return Boundary("failures_too_early", best)  # The hazard at the start of each window can grow for ever.
    if not life.all_fail and any_exact:  # The survivors may be units that cannot fail, so only the failures count.
        last_failure = ages.lower[data.failed].max()
        if last_failure == 0:
            return Boundary("failures_too_early", np.inf)  # The density at 0 is the rate, which can grow for ever.
        if free_spread and last_failure <= ages.upper.min():
            return Boundary("no_spread", np.inf)
    if free_spread and (latest < earliest or (latest == earliest and any_exact)):
        return Boundary("no_spread", best)
    if not any_exact and _free_probabilities(rows) < np.count_nonzero(life.coordinates.free):
        return Boundary("no_information", np.nan)
    if rows.is_concave and free_spread and not any_exact:
        if latest == earliest:
            return Boundary("no_spread", np.nan)
        if (censored := _only_censored(rows)) is not None:
            (left, right), rounding = censored, rows.location_scale.log_time.rounding
            if left.total_y / left.units <= right.total_y / right.units + 8 * EPSILON * rounding:
                return Boundary("unbounded_spread", np.nan)
    return None


def _with_known_location(rows: Rows, latest: float, earliest: float, best: float) -> Boundary | None:
    life = rows.location_scale
    first, last = life.log_time(np.array([latest, earliest])).round(13).tolist()
    if not rows.is_concave:
        spike = life.coordinates.is_free("beta") and best == np.inf and rows.fraction_may_be_one
        return Boundary("no_spread", np.inf) if spike and first <= 0 <= last else None
    censored = _only_censored(rows)
    if first <= 0 <= last:
        if censored is not None and all(abs(side.total_y) <= 1e-13 * side.units for side in censored):
            return Boundary("no_information", np.nan)
        reason: Reason = "no_spread" if rows.data.failures else "no_failures"
        # A censored row that ends at the location itself keeps a chance below 1, so the supremum is then not known.
        is_perfect = first < 0 < last or best != 0
        return Boundary(reason, best if is_perfect else np.nan)
    if censored is not None:  # The slope in beta, at beta = 0.
        (left, right), zero = censored, np.zeros(1)
        slope = life.family.log_cdf(zero).slope * left.total_y + life.family.log_survival(zero).slope * right.total_y
        if slope[0] <= 1e-14 * rows.data.units:
            return Boundary("unbounded_spread", np.nan)
    return None


def _only_censored(rows: Rows) -> tuple[_Censored, _Censored] | None:
    """The left-censored and the right-censored units, if there are no others."""
    sums = {each.censoring: _Censored(each.weights.sum(), float(each.weights @ each.times)) for each in rows.terms}
    if "exact" in sums or "interval" in sums:
        return None
    return sums.get("left", _Censored(0.0, 0.0)), sums.get("right", _Censored(0.0, 0.0))


def _free_probabilities(rows: Rows) -> int:
    """How many free probabilities the likelihood of counted data rests on, or at least 4 if it is more."""
    ends, distinct = np.concatenate([column for terms in rows.terms for column in (terms.times, terms.ends)]), 0
    if len(set(ends[:64].tolist())) >= 6:
        return 4
    while ends.size and distinct < 6:
        ends, distinct = ends[ends != ends[0]], distinct + 1
    if not rows.is_truncated:
        return distinct
    return distinct - int(rows.ages.left_truncation.all()) - int((rows.ages.right_truncation < np.inf).all())


def power_laws(rows: Rows) -> list[Boundary]:
    """The limits that truncation opens: a power law as the scale grows, and a Pareto as it shrinks.

    In both, log time within a window is exponential, backwards or forwards, so the exponential's exact
    solver gives their best log-likelihoods. For a life on plain time, it is time itself that is exponential.
    """
    if not (rows.is_truncated and all(map(rows.life.coordinates.is_free, ("alpha", "beta")))):
        return []
    found, (lower, upper, left, right) = [], rows.ages
    if ((bounded := right < np.inf) | ~rows.data.failed).all():
        if rows.life.plain_time:
            last = right[bounded].max(initial=0.0)
            backwards = Ages._make(np.where(end > 0, last - end, np.inf) for end in (upper, lower, right, left))
        else:
            backwards = Ages(1 / upper, 1 / lower, 1 / right, 1 / left)
        found.extend(_power_law(rows, "failures_too_late", bounded, backwards))
    if ((delayed := left > 0) | (lower == 0)).all() and rows.fraction_may_be_one:
        found.extend(_power_law(rows, "failures_too_early", delayed, rows.ages))
    return found


def _power_law(rows: Rows, reason: Reason, kept: Flags, ages: Ages) -> list[Boundary]:
    """The rows that are not `kept` have a chance of 1 at this boundary."""
    counts: Floats = rows.data.counts[kept]
    ages, exact = ages if kept.all() else ages.take(kept), (rows.data.lower == rows.data.upper)[kept]
    if plain_time := rows.life.plain_time:
        likelihood = RateRows(Ages._make(end / plain_time.unit for end in ages).table(counts), IDENTITY).likelihood()
        jacobian = counts[exact].sum() * np.log(plain_time.unit)
    else:
        likelihood = RateRows(ages.table(counts), LogTransform(float(ages.left_truncation.min()))).likelihood()
        jacobian = counts[exact] @ np.log(rows.ages.lower[kept][exact])
    exponent, verdict = solve(likelihood)
    if verdict[0]:
        exponent[0] = 1e-30
    found = [tail_boundary(rows.life, reason, float(likelihood.value(exponent)[0] - jacobian))]
    # The mean life follows the scale down only where the tail is light enough.
    if reason == "failures_too_early" and not plain_time:
        value = likelihood.value(np.maximum(exponent, rows.location_scale.family.least_exponent))[0] - jacobian
        found.append(Boundary(reason, float(value), {**found[0].exceptions, "mean_life": -1}))
    return found


def limited_pareto(rows: Rows) -> tuple[Observations, Model] | None:
    """Under left truncation the fraction can rise to 1 as the scale shrinks, which leaves this problem."""
    life, (lower, _, left, _) = rows.location_scale, rows.ages
    if not all(map(rows.life.coordinates.is_free, ("alpha", "log_fraction"))):
        return None
    if ("spread" in life.known and not life.family.power_tails.upper) or not left.any() or lower[left == 0].any():
        return None
    if life.plain_time:  # The counterpart of a Pareto is an exponential from the first entry.
        ages = Ages._make(np.maximum(end - left[left > 0].min(), 0.0) for end in rows.ages.take(left > 0))
        known = {"mean": float(np.exp(life.known["spread"]))} if "spread" in life.known else {}
        return ages.table(rows.data.counts[left > 0]), Model("exponential", known, "limited")
    fixed = {"guarantee_time": float(left[left > 0].min())}
    fixed |= {"shape": float(np.exp(-life.known["spread"]))} if "spread" in life.known else {}
    return rows.data.select(left > 0), Model("pareto", fixed, "limited")


def tail_boundary(life: LifeModel, reason: Reason, value: float) -> Boundary:
    """The boundary at which the data lie in one tail, a power law."""
    own = life.susceptible
    assert isinstance(own, LocationScale)
    tails, early = own.family.power_tails, reason == "failures_too_early"
    exceptions: dict[Role, int] = {"spread": int(not (tails.upper if early else tails.lower)), "fraction": int(early)}
    if early and not life.plain_time:  # A heavy tail can keep the mean up while the scale shrinks.
        exceptions["mean_life"] = 0
    return Boundary(reason, value, exceptions)
