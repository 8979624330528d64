"""The global maximum of one sample's likelihood, or the edge that beats it."""

from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.distributions.model import SPREAD, Model
from fieldlife.estimation.results import Reason
from fieldlife.location_scale.edges import Edge, certain_edge, power_edges
from fieldlife.location_scale.newton import Climb, Ending, climb
from fieldlife.location_scale.starts import first_guesses, spread_of_starts, thinned
from fieldlife.location_scale.surface import Surface
from fieldlife.location_scale.terms import Terms

# Above this many terms, a search starts from a fit to a sample of the rows.
_MANY_TERMS = 40_000


class Summit(NamedTuple):
    """What a search found. Values are on the surface's own scale."""

    reason: Reason
    value: float
    """The maximum; or the supremum, which may be infinite, or NaN where it is not known."""
    climbs: Climb | None
    """Where each start ended, the best first."""
    edges: tuple[Edge, ...] = ()


def search(terms: Terms, surface: Surface) -> Summit:
    edge = certain_edge(terms)
    if edge is not None:
        return Summit(edge.reason, edge.value - terms.constant(), None)
    # The last step's error is its square. Only the standard errors are a whole step behind, and in a large
    # sample a millionth of them is not worth another pass over the rows.
    tolerance = 1e-6 if len(terms.data) > _MANY_TERMS else 1e-7
    climbs = climb(surface.at, starting_points(terms, surface), terms.free, tolerance=tolerance, one_surface=True)
    if terms.concave:
        found = climbs.endings[0] == Ending.peak
        return Summit("exists" if found else "not_converged", climbs.values[0] if found else np.nan, climbs)

    slack = 1e-9 + 1e-14 * terms.data.units
    # A peak that ties with a run still short of it, or with a plateau beside it, takes the lead.
    climbs = climbs.take(np.argsort(-(climbs.values + slack * (climbs.endings == Ending.peak))))
    value, ending = float(climbs.values[0]), climbs.endings[0]
    constant = terms.constant()
    edges = tuple(edge._replace(value=edge.value - constant) for edge in power_edges(terms) + _limited_edges(terms))
    highest = max(edges, key=lambda edge: edge.value, default=None)
    if highest is not None and highest.value >= value - slack:
        return Summit(highest.reason, highest.value, climbs, edges)
    if ending == Ending.peak:
        return Summit("exists", value, climbs, edges)
    if climbs.points[0, SPREAD] > 1e6:
        return Summit("no_spread", value if ending == Ending.level else np.inf, climbs, edges)
    if ending == Ending.level:
        return Summit(_direction(terms, climbs.points[0]), value, climbs, edges)
    return Summit("not_converged", np.nan, climbs, edges)


def _limited_edges(terms: Terms) -> list[Edge]:
    """Under left truncation the fraction can rise to 1 as the scale shrinks, which leaves a limited Pareto."""
    form = terms.form
    if not form.limited or form.known.keys() - {SPREAD} or (form.known and not form.family.power_tails[1]):
        return []
    delayed = terms.opens > 0
    if not delayed.any() or terms.lower[~delayed].any():
        return []
    fixed = {"guarantee_time": float(terms.opens[delayed].min())}
    fixed |= {"shape": float(np.exp(-form.known[SPREAD]))} if form.known else {}
    edge = Terms(terms.data.select(delayed), Model("pareto", fixed, "limited").surface_form())
    value = search(edge, edge.surface()).value + edge.constant()
    return [] if np.isnan(value) else [Edge("failures_too_early", value)]


def starting_points(terms: Terms, surface: Surface) -> Floats:
    many = sum(part.y.size for part in terms.parts) > _MANY_TERMS
    if many:
        sample = Terms(thinned(terms.data, _MANY_TERMS // 5), terms.form, terms.frame)
        summit = search(sample, sample.surface())
        if summit.climbs is not None and summit.reason == "exists":
            peaks = distinct_ends(summit.climbs.take(summit.climbs.endings == Ending.peak))
            return peaks[:1] if terms.concave else np.vstack((peaks, spread_of_starts(terms, surface)[:1]))
    return first_guesses(terms, surface, np.array([1.1])) if terms.concave else spread_of_starts(terms, surface)


def distinct_ends(climbs: Climb) -> Floats:
    """One point for each different height that the climbs reached, in their order."""
    repeats = np.abs(np.diff(climbs.values, prepend=np.inf)) < 1e-6
    return climbs.points[~repeats]


def _direction(terms: Terms, point: Floats) -> Reason:
    """Which edge a climb was running to when it levelled off, from where it had put the mass of life."""
    ends = np.concatenate([part.y for part in terms.parts] + [part.end for part in terms.parts if part.end is not None])
    z = point[1] * np.unique(ends) - point[0]
    below, above = np.exp(terms.form.family.failure(z)[0]), np.exp(terms.form.family.survival(z)[0])
    if below[-1] < 1e-4:
        return "failures_too_late" if terms.data.failures else "no_failures"
    if above[0] < 1e-4:
        return "failures_too_early"
    if terms.free[SPREAD] and z[-1] - z[0] < 1e-4:
        return "unbounded_spread"
    if terms.free[SPREAD] and np.count_nonzero(np.minimum(below, above) > 1e-5) <= 1:
        return "no_spread"
    return "no_information"
