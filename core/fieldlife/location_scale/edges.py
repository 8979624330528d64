"""The ways in which a maximum can be missing, worked out from the rows without any search."""

from typing import NamedTuple

import numpy as np

from fieldlife.arrays import EPSILON, Flags, Floats
from fieldlife.data.observations import Observations
from fieldlife.distributions.clocks import LogClock
from fieldlife.distributions.model import FRACTION, LOCATION, SPREAD
from fieldlife.estimation.results import Reason
from fieldlife.exponential.likelihood import Rows
from fieldlife.exponential.solver import solve
from fieldlife.location_scale.terms import Terms


class Edge(NamedTuple):
    """A limit of the model, with the log-likelihood that it approaches (infinite, or NaN if not worked out)."""

    reason: Reason
    value: float
    exponent: float = np.nan


def certain_edge(terms: Terms) -> Edge | None:
    """The reason why no maximum exists, if the rows alone prove one. For a concave surface, None proves one exists."""
    data, known = terms.data, terms.form.known
    if not terms.free.any():
        return None
    lower, upper = terms.lower, terms.upper
    if terms.truncated:
        # Mass beyond a window piles up at its nearer end, so a row that reaches that end reaches on for ever.
        lower, upper = np.where(lower > terms.opens, lower, 0.0), np.where(upper < terms.closes, upper, np.inf)
    latest, earliest = lower.max(), upper.min()
    any_exact = bool(terms.exact.any())
    best = np.inf if any_exact else 0.0 if known.get(FRACTION, 0.0) == 0 else np.nan
    if latest == 0 and earliest == np.inf and not any_exact:
        return Edge("no_information", 0.0)
    if terms.size == 3 and terms.free[FRACTION] and (terms.closes < np.inf).all():
        return Edge("no_information", np.nan)
    if not data.failures and (LOCATION not in known or (terms.size == 3 and terms.free[FRACTION])):
        return Edge("no_failures", 0.0)
    if LOCATION in known:
        return _with_known_location(terms, latest, earliest, best)
    # With a known spread the density at a window's end stays finite, so only a search can tell.
    if SPREAD not in known or not any_exact or not terms.truncated:
        if earliest == np.inf:
            return Edge("failures_too_late", best)
        if latest == 0:
            return Edge("failures_too_early", best)
    some_never_fail = terms.size == 3 and known.get(FRACTION) != 0
    if some_never_fail and any_exact and not terms.lower[data.failed].any():
        return Edge("failures_too_early", np.inf)  # The density at 0 is the rate, which can grow for ever.
    if SPREAD not in known:
        if latest < earliest or (latest == earliest and any_exact):
            return Edge("no_spread", best)
        if some_never_fail and any_exact and terms.lower[data.failed].max() <= terms.upper.min():
            return Edge("no_spread", np.inf)
    if not any_exact and _distinct_chances(terms) < np.count_nonzero(terms.free):
        return Edge("no_information", np.nan)
    if terms.concave and SPREAD not in known and not any_exact:
        if latest == earliest:
            return Edge("no_spread", np.nan)
        if (tails := _tails(terms)) is not None:
            (failed, early), (survived, late) = tails
            if early / failed <= late / survived + 8 * EPSILON * (1 + abs(terms.frame.centre)) / terms.frame.unit:
                return Edge("unbounded_spread", np.nan)
    return None


def _with_known_location(terms: Terms, latest: float, earliest: float, best: float) -> Edge | None:
    first, last = terms.frame.y(np.array([latest, earliest])).round(13).tolist()
    if not terms.concave:
        spike = terms.free[SPREAD] and best == np.inf and terms.form.known.get(FRACTION, 0.0) == 0
        return Edge("no_spread", np.inf) if spike and first <= 0 <= last else None
    tails = _tails(terms)
    if first <= 0 <= last:
        if tails is not None and all(abs(total) <= 1e-13 * count for count, total in tails):
            return Edge("no_information", np.nan)
        return Edge("no_spread" if terms.data.failures else "no_failures", best if first < 0 < last or best else np.nan)
    if tails is not None:
        zero = np.zeros(1)
        slope = terms.form.family.failure(zero)[1] * tails[0][1] + terms.form.family.survival(zero)[1] * tails[1][1]
        if slope[0] <= 1e-14 * terms.data.units:
            return Edge("unbounded_spread", np.nan)
    return None


def _tails(terms: Terms) -> list[tuple[float, float]] | None:
    """If every row is left- or right-censored: the count and the total log time of each of those two kinds."""
    parts = {part.kind: part for part in terms.parts}
    if "exact" in parts or "between" in parts:
        return None
    sums = {group.kind: group.powers[1:3].sum(axis=1) for group in terms.surface().groups}
    return [tuple(sums.get(kind, (0.0, 0.0))) for kind in ("failed", "survived")]


def _distinct_chances(terms: Terms) -> int:
    """How many free probabilities the likelihood of counted data rests on, or at least 4 if it is more."""
    ends = np.concatenate([part.y for part in terms.parts] + [part.end for part in terms.parts if part.end is not None])
    distinct = 0
    if len(set(ends[:64].tolist())) >= 6:
        return 4
    while ends.size and distinct < 6:
        ends, distinct = ends[ends != ends[0]], distinct + 1
    return distinct - terms.truncated * (int((terms.opens > 0).all()) + int((terms.closes < np.inf).all()))


def power_edges(terms: Terms) -> list[Edge]:
    """The limits that truncation opens: a power law as the scale grows, and a Pareto as it shrinks.

    In both, log time within a window is exponential, backwards or forwards, so the exponential's exact
    solver gives their best log-likelihoods.
    """
    if not terms.truncated or not terms.free[: SPREAD + 1].all():
        return []
    edges = []
    bounded, delayed = terms.closes < np.inf, terms.opens > 0
    if (bounded | ~terms.data.failed).all():
        columns = (1 / terms.upper, 1 / terms.lower, 1 / terms.closes, 1 / terms.opens)
        edges.append(_power_edge("failures_too_late", terms, bounded, columns))
    if (delayed | (terms.lower == 0)).all() and terms.form.known.get(FRACTION, 0.0) == 0:
        edges.append(
            _power_edge("failures_too_early", terms, delayed, (terms.lower, terms.upper, terms.opens, terms.closes))
        )
    return edges


def _power_edge(reason: Reason, terms: Terms, kept: Flags, columns: tuple[Floats, ...]) -> Edge:
    """The rows that are not `kept` have a chance of 1 at this edge."""
    lower, upper, opens, closes = columns if kept.all() else (column[kept] for column in columns)
    counts, exact = terms.data.counts[kept], terms.exact[kept]
    table = Observations("intervals", lower, upper, counts, opens, closes, ())
    likelihood = Rows(table, LogClock(float(opens.min()))).likelihood()
    rate, verdict = solve(likelihood)
    if verdict[0]:
        rate[0] = 1e-30
    jacobian = counts[exact] @ np.log(terms.lower[kept][exact])
    return Edge(reason, float(likelihood.value(rate)[0] - jacobian), float(rate[0]))
