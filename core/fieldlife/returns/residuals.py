"""The Nevada chart of the returns, beside the one that a model expects."""

from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Floats, Indices, totals_by
from fieldlife.data.observations import Observations
from fieldlife.distributions.field import RecordedFailures, whole_if_near
from fieldlife.likelihood.field import FieldTerms
from fieldlife.returns.designs import in_order_shipped

_MOST_COLUMNS = 120


class Residuals(NamedTuple):
    """A row for each shipment, oldest first, and a column for each calendar period, the latest last.

    The expected counts are those of a lot of average level. Before a shipment left, both counts are 0.
    """

    labels: list[str]
    width: float
    """The length of a column: one period, or several if the data span more than 120."""
    observed: Floats
    expected: Floats
    ages: Floats
    """The age from shipment at the end of each cell."""
    designs: Indices
    log_gradients: Floats
    """The derivatives of the log of `expected` in each free parameter, along the first axis."""
    on_file: Floats
    """The share of each column's failures that the model takes to be on file. `expected` allows for it."""

    @property
    def pearson(self) -> Floats:
        """`(observed - expected) / sqrt(expected)`, and NaN where nothing is expected."""
        return np.where(self.expected > 0, (self.observed - self.expected) / np.sqrt(self.expected), np.nan)


def _on_file(delays: Floats, columns: int, periods: int) -> Floats:
    """For each row of `delays`, the mean share on file over the periods of each column, the latest last.

    Only the periods within the longest delay fall short, so a column may hold any number of them.
    """
    filed = delays.cumsum(axis=1)
    shortfall = np.pad((filed[:, -1:] - filed).cumsum(axis=1), ((0, 0), (1, 0)))
    ends = np.minimum(float(periods) * np.arange(columns + 1), filed.shape[1]).astype(np.intp)
    shares: Floats = filed[:, -1:] - np.diff(shortfall[:, ends])[:, ::-1] / float(periods)
    return shares


def residuals(data: Observations, terms: FieldTerms, point: Floats) -> Residuals:
    assert data.shipping is not None
    model, lots, period = terms.model, terms.lots, data.shipping.period
    span = max(int(np.ceil(whole_if_near(lots.ages.max(keepdims=True) / period))[0]), 1)
    periods = -(-span // _MOST_COLUMNS)
    columns, width = -(-span // periods), periods * period
    edges = np.maximum(lots.ages[:, None] - width * np.arange(columns, -1, -1), 0.0)
    ago = np.floor(whole_if_near((lots.ages[lots.owners] - data.upper[: lots.owners.size]) / width))
    cells = lots.owners * columns + np.maximum(columns - 1 - ago, 0).astype(np.intp)
    observed = totals_by(cells, data.counts[: cells.size], lots.ages.size * columns).reshape(-1, columns)

    coordinates = model.coordinates
    steps = 1e-6 * coordinates.step_scales(point) * np.where(point == coordinates.upper, -1, 1)
    x = coordinates.values(np.vstack((point, (point + np.diag(steps))[coordinates.free])))
    recorded = RecordedFailures(model, edges, lots.designs[:, None], model.field.warranty)
    filed = _on_file(np.atleast_2d(model.reporting_delay(x)), columns, periods)[:, None]
    log_unit = terms.log_unit(coordinates.values(point))
    chances = np.maximum(np.diff(recorded.chances(x, log_unit)[:, recorded.index]), 0.0) * filed
    units = (
        lots.returned / np.maximum(chances[0].sum(axis=1), 1e-300)
        if lots.returns_only
        else lots.returned + lots.survivors
    )
    gradients = np.log(chances[1:] / chances[0]) / steps[coordinates.free, None, None]
    order = in_order_shipped(data.shipping)
    return Residuals(
        [data.shipping.cohorts[index].label for index in order.tolist()],
        width,
        observed[order],
        (units[:, None] * chances[0])[order],
        edges[order, 1:],
        lots.designs[order],
        np.where(np.isfinite(gradients), gradients, 0.0)[:, order],
        filed[0, 0],
    )
