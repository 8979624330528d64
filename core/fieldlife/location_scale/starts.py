"""Where the search for a maximum begins."""

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.data.observations import Observations
from fieldlife.distributions.model import FRACTION, LOCATION, SPREAD
from fieldlife.location_scale.surface import Surface
from fieldlife.location_scale.terms import Terms


def first_guesses(terms: Terms, surface: Surface, betas: Floats, *, failures_only: bool = False) -> Floats:
    """For each beta, the Weibull that expects as many failures as were seen, matched at the centre.

    Windows are ignored. With `failures_only` so are survivors, which suits a small defective fraction.
    """
    exposure, failures = np.full(betas.size, 1e-300), 0.0
    for kind, y, end, powers in surface.groups:
        if kind != "survived" or not failures_only:
            weights = np.maximum(powers[1], 0.0) if terms.truncated else powers[1]
            middle = 0.5 * (y + end) if kind == "between" else y - 0.7 / terms.frame.unit if kind == "failed" else y
            exposure += np.vecdot(np.exp(np.minimum(np.multiply.outer(betas, middle), 500.0)), weights)
            failures += 0.0 if kind == "survived" else weights.sum()
    hazard = np.minimum(np.maximum(max(failures, 0.5) / exposure, 1e-200), 1e200)
    z = terms.form.family.at_hazard(hazard)
    points = np.zeros((betas.size, terms.size))
    points[:, 0] = -z
    points[:, 1] = betas * hazard / -terms.form.family.survival(z)[1] if terms.free[LOCATION] else betas
    return terms.held(points)


def spread_of_starts(terms: Terms, surface: Surface) -> Floats:
    """Starts for a surface that may have several peaks: narrow and wide lives, early and late."""
    betas = np.array([1.1, 0.35, 3.5]) if terms.free[SPREAD] else np.ones(1)
    points = [first_guesses(terms, surface, betas)]
    if terms.size == 3:
        points.append(first_guesses(terms, surface, betas, failures_only=True))
    if terms.free[LOCATION]:
        shifts = [2.0] * (terms.size == 3 or terms.data.right_truncated) + [-2.0] * terms.data.left_truncated
        for shift in shifts:
            points.append(points[1 if terms.size == 3 else 0][:2] + np.eye(terms.size)[0] * shift)
    starts = np.concatenate(points)
    if terms.size == 3 and terms.free[FRACTION]:
        starts[betas.size :, FRACTION] = _matching_gammas(terms, surface, starts[betas.size :])
    return starts


def scouts_for(terms: Terms, surface: Surface) -> Floats | None:
    """Starts from which to look for other ridges. A concave surface has none, and a large sample's are far below."""
    return None if terms.concave or sum(part.y.size for part in terms.parts) > 500 else spread_of_starts(terms, surface)


def _matching_gammas(terms: Terms, surface: Surface, points: Floats) -> Floats:
    """The log of the fraction at which each point expects about as many failures as were seen."""
    expected = np.full(len(points), float(surface.seen))
    for kind, y, _, powers in surface.groups:
        if kind == "survived":
            failing = terms.form.family.failure(points[:, 1:2] * y - points[:, :1])[0]
            expected += np.exp(failing) @ np.maximum(powers[1], 0.0)
    return np.asarray(np.log(np.clip(surface.seen / expected, 1e-15, 0.95)))


def thinned(data: Observations, rows: int) -> Observations:
    """An even sample of about `rows` failures and as many survivors, weighted to stand for all of them."""
    kept, weights = [], []
    # The golden ratio's multiples are evenly spread, and fall in with no period in the rows' order.
    marks = np.sort(np.modf(np.arange(1, rows + 1) * 0.6180339887498949)[0])
    for members in (np.flatnonzero(data.failed), np.flatnonzero(~data.failed)):
        counts = data.counts[members]
        if members.size > rows:
            total = counts.sum()
            alike = counts.max() == counts.min()
            picks = (marks * members.size).astype(np.intp) if alike else np.cumsum(counts).searchsorted(marks * total)
            # One far outlier can set the spread, so the earliest and the latest rows are always kept.
            ages = data.lower[members]
            extremes = members[[ages.argmin(), ages.argmax()]]
            members = np.concatenate((members[np.minimum(picks, members.size - 1)], extremes))
            counts = np.concatenate((np.full(rows, total / rows), data.counts[extremes]))
        kept.append(members)
        weights.append(counts)
    return data.select(np.concatenate(kept), np.concatenate(weights))
