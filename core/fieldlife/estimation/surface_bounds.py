"""What data still show when a model with several unknowns has no MLE."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from fieldlife.arrays import Floats
from fieldlife.distributions.model import FRACTION, LOCATION, SPREAD
from fieldlife.estimation.results import Bound
from fieldlife.estimation.solution import Quantity
from fieldlife.location_scale.links import link_for
from fieldlife.location_scale.newton import Ending, climb
from fieldlife.location_scale.profile import profile_limits
from fieldlife.location_scale.search import Summit
from fieldlife.location_scale.starts import spread_of_starts
from fieldlife.location_scale.surface import Surface
from fieldlife.location_scale.terms import Terms

# The role that runs away for each reason, and the direction in which the data still bound it.
_BOUNDED = {
    "no_failures": (LOCATION, -1),
    "failures_too_late": (LOCATION, -1),
    "failures_too_early": (LOCATION, 1),
    "no_spread": (SPREAD, 1),
    "unbounded_spread": (SPREAD, -1),
}


def surface_bounds(
    terms: Terms, surface: Surface, summit: Summit, quantities: Sequence[Quantity], confidence: float
) -> tuple[Bound | None, Floats]:
    """The bound on the parameter that runs away, and the limits on the same side of each quantity."""
    limits = np.full((len(quantities), 2), np.nan)
    role, direction = _BOUNDED.get(summit.reason, (None, 0))
    if summit.reason == "no_failures" and not terms.free[LOCATION]:
        role, direction = (FRACTION, 1) if terms.form.limited and terms.free[FRACTION] else (SPREAD, 1)
    if role is None or not terms.free[role] or summit.value == np.inf:
        return None, limits
    parameter = next(parameter for parameter in terms.form.parameters if parameter.role == role)
    wanted = [Quantity("parameter", parameter.name)]
    rows = [row for row, quantity in enumerate(quantities) if quantity.kind in ("quantile", "reliability")]
    rows = rows if role == LOCATION else []
    # Before any life can end, reliability is 1 whatever the parameters.
    unborn = [
        row
        for row in rows
        if quantities[row].kind == "reliability" and not terms.form.clock.read(np.float64(quantities[row].at))
    ]
    limits[unborn, int(direction > 0)] = 1.0
    rows = [row for row in rows if row not in unborn]
    wanted += [quantities[row] for row in rows]
    one_sided = role == LOCATION and summit.climbs is None and not terms.data.right_truncated
    if one_sided and terms.free[SPREAD:].any():
        ends = _success_run(terms, wanted, direction, confidence)
    else:
        ends = _likelihood_ratio(terms, surface, summit, wanted, direction, confidence)
    limits[rows, int(direction > 0)] = ends[1:]
    if not np.isfinite(ends[0]) or (role == FRACTION and ends[0] > 1 - 1e-9):
        return None, limits
    return Bound(parameter.name, "upper" if direction * (parameter.sign or 1) > 0 else "lower", float(ends[0])), limits


def inner_points(terms: Terms, surface: Surface, summit: Summit, fall: float) -> tuple[float, Floats]:
    """The supremum of a likelihood with no maximum, and points within `fall` of it that are not far out."""
    starts, top = spread_of_starts(terms, surface), summit.value
    if np.isnan(top):
        climbs = climb(surface.at, starts, terms.free)
        best = int(climbs.values.argmax())
        top = climbs.values[best] if climbs.endings[best] != Ending.unfinished else np.nan
    climbs = climb(surface.at, starts, terms.free, enough=top - 0.3 * fall)
    return top, climbs.points[climbs.values > top - fall]


def _likelihood_ratio(
    terms: Terms, surface: Surface, summit: Summit, wanted: Sequence[Quantity], direction: int, confidence: float
) -> Floats:
    """Measured from the supremum. Where the data may be a most extreme outcome, the cut is the exact one."""
    regular = summit.reason == "unbounded_spread" or (summit.climbs is not None and summit.reason != "no_spread")
    fall = 0.5 * special.ndtri(max(confidence, 0.5)) ** 2 if regular else -np.log1p(-confidence)
    top, starts = inner_points(terms, surface, summit, fall)
    if not (len(starts) and fall > 1e-6):
        return np.full(len(wanted), np.nan)
    links = [link_for(terms, quantity) for quantity in wanted]
    strides = np.array([0.5 * direction * (link.lifelong or 1) for link in links])
    ends = profile_limits(surface, terms.free, links, strides, starts, top, fall)
    return np.array([link.value(end) if np.isfinite(end) else np.nan for link, end in zip(links, ends, strict=True)])


def _success_run(terms: Terms, wanted: Sequence[Quantity], direction: int, confidence: float) -> Floats:
    """Bounds that hold for any distribution: if `n` units all outlived an age, each had a chance of at least
    `(1 - confidence) ** (1 / n)` of doing so. The same goes for units that had all failed by an age."""
    data, form = terms.data, terms.form
    from_new = terms.opens == 0
    ages = (data.lower if direction < 0 else -data.upper)[from_new]
    order = np.argsort(-ages)
    ages = ages[order]
    # The least chance of each age's outcome, which falls as fewer units reach that age.
    chances = np.exp(np.log1p(-confidence) / np.cumsum(data.counts[from_new][order]))
    ends = np.full(len(wanted), np.nan)
    for row, quantity in enumerate(wanted):
        if quantity.kind == "reliability":
            reached = chances[ages >= -direction * quantity.at]
            ends[row] = np.nan if not reached.size else reached[-1] if direction < 0 else 1 - reached[-1]
        elif quantity.kind == "quantile" or direction > 0 or not form.limited:
            share = quantity.at if quantity.kind == "quantile" else np.exp(form.family.failure(np.zeros(1))[0][0])
            shown = np.abs(ages[chances >= (1 - share if direction < 0 else share)])
            ends[row] = shown[0] if shown.size and shown[0] > 0 else np.nan
    ends[0] = form.parameters[0].value(np.log(form.clock.read(ends[0])))
    return ends
