"""What else a life test might have shown: every outcome of a unit, with the number of units expected to have it.

Expectations over these give the covariances of scores that the modified signed root needs. The rows do not say how
long a failed unit would have been watched, so that comes from the reversed Kaplan-Meier curve. The modified root
depends little on that choice (Pierce and Bellio, 2006).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from fieldlife.arrays import Floats, Indices, Numbers, totals_by
from fieldlife.data.observations import Observations
from fieldlife.data.samples import even_marks
from fieldlife.derivatives import Dual
from fieldlife.distributions.coordinates import Point
from fieldlife.distributions.life_model import LifeModel

_MOST_STOPS, _MOST_INSPECTIONS, _MOST_CONDITIONS = 8, 60, 200
# Exact times are integrated over the logit of the share failed, in panels that these and the stops bound.
_PANELS = np.array([-40.0, -24, -16, -10, -6, -3, 0, 3, 8, 16, 32])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


class Outcomes:
    """For a regression, `regressors` has a column for each row of the data, whose product with a point is `alpha`."""

    def __init__(self, life: LifeModel, data: Observations, point: Floats, regressors: Floats | None = None) -> None:
        self.life, inspections = life, _inspections(data)
        if regressors is None:
            parts = [_outcomes(life, life.coordinates.columns(point), data, data.units, inspections)]
            self.regressors = None
        else:
            conditions, codes = np.unique(regressors, axis=1, return_inverse=True)
            units, chosen = totals_by(codes, data.counts), np.arange(conditions.shape[1])
            if chosen.size > _MOST_CONDITIONS:
                chosen = np.cumsum(units).searchsorted(even_marks(_MOST_CONDITIONS) * data.units)
                units[chosen] = data.units / chosen.size
            # A condition with few units cannot show its own censoring.
            pooled, alphas = data.units < 3 * conditions.shape[1], point @ conditions
            parts = [
                _outcomes(
                    life,
                    {"alpha": alphas[code], "beta": point[-1]},
                    data if pooled or chosen.size < alphas.size else data.select(codes == code),
                    units[code],
                    inspections,
                )
                for code in chosen.tolist()
            ]
            self.regressors = conditions[:, chosen.repeat([part.units.size for part in parts])]
        self.lower, self.upper, self.units = (np.concatenate(columns) for columns in zip(*parts, strict=True))

    def scores(self, points: Floats) -> tuple[Floats, Floats]:
        """The log-likelihood of each outcome at each point, and its gradient along a last axis."""
        values, gradients = np.empty((len(points), self.units.size)), np.empty((*points.shape, self.units.size))
        exact, survived = self.lower == self.upper, self.upper == np.inf
        for kind, rows in enumerate(map(np.flatnonzero, (exact, survived, ~exact & ~survived))):
            if rows.size:
                x, lower, upper = self._variables(points, rows), self.lower[rows], self.upper[rows]
                formula = (self.life.log_density, self.life.log_survival)[min(kind, 1)]
                logs = self.life.log_probability(x, lower, upper) if kind == 2 else formula(x, lower)
                own = np.broadcast_to(logs.gradient, (len(logs.gradient), *logs.value.shape)).swapaxes(0, 1)
                if self.regressors is not None:
                    own, in_beta = own[:, :1] * self.regressors[:, rows], own[:, 1]
                    own[:, -1] += in_beta
                values[:, rows], gradients[..., rows] = logs.value, own
        return values, gradients.swapaxes(1, 2)

    def _variables(self, points: Floats, rows: Indices) -> Point:
        if self.regressors is None:
            return self.life.coordinates.variables(points)
        in_alpha, in_beta = np.eye(2)[:, :, None, None]
        return {
            "alpha": Dual(points @ self.regressors[:, rows], in_alpha),
            "beta": Dual(points[:, -1:], in_beta),
        }


class _Rows(NamedTuple):
    lower: Floats
    upper: Floats
    units: Floats


def _inspections(data: Observations) -> Floats | None:
    """One schedule as coarse as the failures' intervals: None for exact times, empty if each unit is seen once."""
    counted = data.failed & (data.lower < data.upper)
    if data.counts[counted].sum() < 0.5 * data.failures:
        return None
    if not data.lower[data.failed].any() and np.ptp(data.upper[data.failed]) > 0:
        return np.empty(0)
    ends = np.unique(np.concatenate((data.lower[counted], data.upper[counted], [0.0])))
    spans = ends.searchsorted(data.upper[counted]) - ends.searchsorted(data.lower[counted])
    stride = int(np.quantile(spans, 0.5, weights=data.counts[counted], method="inverted_cdf"))
    schedule = ends[:0:-stride][::-1]
    return schedule if schedule.size <= _MOST_INSPECTIONS else None


def _outcomes(life: LifeModel, x: Point, data: Observations, units: float, inspections: Floats | None) -> _Rows:
    if inspections is not None and not inspections.size:
        stops, shares = _coarsened(
            np.where(data.failed, data.upper, data.lower), data.counts / data.units, _MOST_INSPECTIONS
        )
        lower, upper, chances = np.zeros(stops.size), stops, shares * life.cdf(x, stops)
    elif inspections is not None:
        stops, shares = _stops(data, float(max(inspections[-1], data.lower.max())))
        upper = np.union1d(inspections[inspections < stops[-1]], stops[stops > 0])
        lower = np.append(0.0, upper[:-1])
        chances = np.exp(life.log_probability(x, lower, upper)) * (shares @ (stops[:, None] >= upper))
    else:
        stops, shares = _stops(data, np.inf)
        ends = np.clip(life.log_cdf(x, stops) - life.log_survival(x, stops), _PANELS[0], _PANELS[-1])
        edges = np.union1d(_PANELS[(min(ends[-1], 0) - 22 < _PANELS) & (ends[-1] > _PANELS)], ends)
        halves = 0.5 * np.diff(edges)[:, None]
        logits = (edges[:-1, None] + halves * (1 + _NODES)).ravel()
        lower = upper = life.age_at(x, special.log_expit(-logits)).ravel()
        densities = special.expit(logits) * special.expit(-logits)
        chances = (halves * _WEIGHTS).ravel() * densities * (shares @ (ends[:, None] >= logits))
    lasting: Numbers = shares * np.exp(life.log_survival(x, stops))
    rows = _Rows(
        np.append(lower, stops), np.append(upper, np.full(stops.size, np.inf)), units * np.append(chances, lasting)
    )
    # An outcome too unlikely to matter may also be too extreme to evaluate.
    kept = (rows.units > 1e-12) & (rows.lower < np.inf) & (rows.upper != life.start)
    return _Rows._make(column[kept] for column in rows)


def _stops(data: Observations, last: float) -> tuple[Floats, Floats]:
    """The ages at which units are due to leave the test, and the share due at each. The rest stay until `last`."""
    stops, index = np.unique(np.append(data.lower[~data.failed], last), return_inverse=True)
    leaving = totals_by(index[:-1], data.counts[~data.failed], stops.size)
    failing = totals_by(
        stops.searchsorted(data.upper[data.failed]).clip(max=stops.size - 1), data.counts[data.failed], stops.size
    )
    watched = data.units - np.cumsum(failing + leaving) + leaving
    hazards = np.append(leaving[:-1] / np.maximum(watched[:-1], 1.0), 1.0)
    return _coarsened(stops, hazards * np.append(1.0, np.cumprod(1 - hazards[:-1])), _MOST_STOPS)


def _coarsened(times: Floats, shares: Floats, most: int) -> tuple[Floats, Floats]:
    """At most so many of the times, as quantiles that stand for the rest."""
    times, index = np.unique(times[shares > 0], return_inverse=True)
    shares = totals_by(index, shares[shares > 0])
    if times.size <= most:
        return times, shares
    chosen, counts = np.unique(
        np.cumsum(shares).searchsorted((np.arange(most) + 0.5 - 1e-9) / most), return_counts=True
    )
    return times[chosen], counts / most
