"""What data still show when a model has no MLE."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from fieldlife.arrays import Floats
from fieldlife.data.observations import Observations
from fieldlife.distributions.coordinates import Function, Role
from fieldlife.distributions.life_model import LifeModel
from fieldlife.distributions.location_scale import LocationScale
from fieldlife.estimation.quantities import Quantity
from fieldlife.estimation.results import Bound
from fieldlife.likelihood.limits import Limits, one_sided_limits
from fieldlife.likelihood.maximum import Maximum
from fieldlife.likelihood.table import TableLikelihood

# The role that runs away for each reason, and the direction in which the data still bound its link.
_BOUNDED: dict[str, tuple[Role, int]] = {
    "no_failures": ("location", -1),
    "failures_too_late": ("location", -1),
    "failures_too_early": ("location", 1),
    "no_spread": ("spread", 1),
    "unbounded_spread": ("spread", -1),
}


def bounds_without_mle(
    maximum: Maximum, life: LifeModel, quantities: Sequence[Quantity], functions: Sequence[Function], confidence: float
) -> tuple[Bound | None, Limits]:
    """The bound on the parameter that runs away, and the limits on the same side of each quantity."""
    likelihood = maximum.likelihood
    assert isinstance(likelihood, TableLikelihood)
    limits, data = Limits.of(np.full((len(quantities), 2), np.nan)), likelihood.in_service
    names = {function.role: name for name, function in reversed(list(life.parameters.items()))}
    unknowns = int(life.coordinates.free.sum())
    role, direction = _BOUNDED.get(maximum.reason, ("other", 0))
    if maximum.reason == "no_failures" and role not in names:
        role, direction = "fraction" if "fraction" in names else "spread", 1
    if not direction or role not in names or maximum.value == np.inf:
        return None, limits
    parameter, side = life.parameters[names[role]], int(direction > 0)
    rows = [row for row, q in enumerate(quantities) if role == "location" and q.kind in ("quantile", "reliability")]
    unborn = [row for row in rows if quantities[row].is_sure(life)]
    limits.values[unborn, side] = 1.0
    rows = [row for row in rows if row not in unborn]
    if role == "location" and maximum.runs is None and not data.right_truncated and unknowns > 1:
        run = _SuccessRun(data, life.start, direction, confidence)
        limits.values[rows, side] = [run.limit(quantities[row]) for row in rows]
        value = run.location_bound(life, parameter)
    else:
        wanted = [parameter, *(functions[row] for row in rows)]
        directions = np.array([direction * (function.with_life or 1) for function in wanted])
        found = one_sided_limits(maximum.region(bound_fall(maximum, confidence)), wanted, directions)
        limits.values[rows], limits.failed[rows], value = found.values[1:], found.failed[1:], np.fmax(*found.values[0])
        limits.failed[[quantity.name == names[role] for quantity in quantities]] = found.failed[0]
    if not np.isfinite(value) or (role == "fraction" and value > 1 - 1e-9):
        return None, limits
    return Bound(names[role], "upper" if (direction > 0) == parameter.is_increasing else "lower", float(value)), limits


def bound_fall(maximum: Maximum, confidence: float) -> float:
    """The fall from the supremum at a one-sided bound. Where the data may be a most extreme outcome, it is exact."""
    regular = maximum.reason == "unbounded_spread" or (maximum.runs is not None and maximum.reason != "no_spread")
    return float(0.5 * special.ndtri(max(confidence, 0.5)) ** 2 if regular else -np.log1p(-confidence))


def success_run_limits(data: Observations, quantities: Sequence[Quantity], direction: int, confidence: float) -> Limits:
    """The limits on quantiles and reliability that hold for any distribution. Right-truncated rows set none."""
    limits, run = Limits.of(np.full((len(quantities), 2), np.nan)), _SuccessRun(data, 0.0, direction, confidence)
    for row, quantity in enumerate(quantities):
        if quantity.kind in ("quantile", "reliability") and not data.right_truncated:
            limits.values[row, int(direction > 0)] = run.limit(quantity)
    return limits


def limits_before_failure(data: Observations, quantities: Sequence[Quantity], confidence: float) -> Limits:
    """The success run of all the units, up to the last age at which none can have failed."""
    sound = replace(data, lower=np.minimum(data.lower, data.lower[data.failed].min(initial=np.inf)))
    return success_run_limits(sound, quantities, -1, confidence)


class _SuccessRun:
    """Bounds that hold for any distribution.

    If `n` units all outlived an age (`direction` -1), each had a chance of at least `(1 - confidence) ** (1 / n)` of
    doing so. The same goes for units that had all failed by an age (`direction` 1).
    """

    def __init__(self, data: Observations, start: float, direction: int, confidence: float) -> None:
        from_new = data.left_truncation <= start
        ages = (data.lower if direction < 0 else data.upper)[from_new]
        order = np.argsort(direction * ages)
        self.direction, self.ages = direction, ages[order]
        # The least chance of each age's outcome, which rises as more units vouch for it.
        self.chances: Floats = np.exp(np.log1p(-confidence) / np.cumsum(data.counts[from_new][order]))

    def limit(self, quantity: Quantity) -> float:
        if (
            quantity.given_age is not None
        ):  # A unit that has reached an age is at least as likely to outlive a later one.
            whole = quantity._replace(
                at=quantity.age if quantity.kind == "reliability" else quantity.at, given_age=None
            )
            found = self.limit(whole) - quantity.given_age * (quantity.kind == "quantile")
            return found if self.direction < 0 and found > 0 else np.nan
        if quantity.kind == "reliability":
            shown = self.chances[self.direction * self.ages <= self.direction * quantity.at]
            return np.nan if not shown.size else float(shown[-1] if self.direction < 0 else 1 - shown[-1])
        shown = self.ages[self.chances >= (1 - quantity.at if self.direction < 0 else quantity.at)]
        return float(shown[0]) if shown.size and shown[0] > 0 else np.nan

    def location_bound(self, life: LifeModel, location: Function) -> float:
        """A location is the quantile at `z = 0` of the units that can fail."""
        own = life.susceptible
        if not isinstance(own, LocationScale) or (self.direction < 0 and not life.all_fail):
            return np.nan
        age = self.limit(Quantity("quantile", at=float(np.exp(own.family.log_cdf(np.zeros(1)).value[0]))))
        return float(location.inverse(own.log_time.link_unit * own.y(np.float64(age))))
