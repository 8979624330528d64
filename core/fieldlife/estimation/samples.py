"""A batch of samples, and the MLE of each: what jackknives, bootstraps and simulations all refit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats, Indices
from fieldlife.data.observations import Observations, Origin
from fieldlife.distributions.clocks import Clock
from fieldlife.distributions.model import SurfaceForm
from fieldlife.estimation.results import Reason
from fieldlife.exponential.likelihood import Rows
from fieldlife.exponential.solver import solve
from fieldlife.location_scale.edges import certain_edge, power_edges
from fieldlife.location_scale.newton import Ending, climb
from fieldlife.location_scale.search import search
from fieldlife.location_scale.surface import Group, Surface, TermKind
from fieldlife.location_scale.terms import NARROWEST, Frame, Terms


class Ages(NamedTuple):
    """Rows that failed in `(lower, upper]`, and are seen only within `(opens, closes]`."""

    lower: Floats
    upper: Floats
    opens: Floats
    closes: Floats

    @classmethod
    def of(cls, data: Observations) -> "Ages":
        return cls(data.lower, data.upper, data.left_truncation, data.right_truncation)

    def take(self, index: Indices | Flags | int | slice | tuple[slice, None]) -> "Ages":
        return Ages._make(column[index] for column in self)

    def table(self, counts: Floats) -> Observations:
        return Observations("intervals", self.lower, self.upper, counts, self.opens, self.closes, (Origin(0, ()),))


@dataclass(frozen=True)
class Samples:
    """`counts` has a row for each sample. The `ages` are shared by all, or have the shape of `counts`."""

    ages: Ages
    counts: Floats

    @classmethod
    def sharing(cls, ages: Ages, counts: Floats) -> "Samples":
        held = np.flatnonzero(counts.any(axis=0))
        return cls(ages.take(held), counts[:, held])

    @classmethod
    def gathered(cls, ages: Ages, counts: Floats, owners: Indices, size: int) -> "Samples":
        """From one list of rows and the sample that owns each. Short samples are filled up with empty rows."""
        order = np.argsort(owners, kind="stable")
        lengths = np.bincount(owners, minlength=size)
        steps = np.arange(lengths.max())
        rows = order[np.minimum((np.cumsum(lengths) - lengths)[:, None] + steps, order.size - 1)]
        return cls(ages.take(rows), counts[rows] * (steps < lengths[:, None]))

    @property
    def shared(self) -> bool:
        return self.ages.lower.ndim == 1

    def take(self, members: Indices) -> "Samples":
        return Samples(self.ages if self.shared else self.ages.take(members), self.counts[members])

    def without(self, members: Indices, rows: Indices) -> "Samples":
        """Each of these samples, less one unit of its row."""
        rest = self.take(members)
        rest.counts[np.arange(members.size), rows] -= 1
        return rest

    def table(self, member: int) -> Observations:
        held = self.counts[member] > 0
        return (self.ages if self.shared else self.ages.take(member)).take(held).table(self.counts[member, held])

    def rates(self, clock: Clock) -> Floats:
        """The MLE of each sample's exponential rate on a clock; NaN where there is none.

        The solver needs shared rows, so samples with ages of their own go in small groups that pool theirs.
        """
        size, width = self.counts.shape
        if self.shared:
            return solve(Rows(self.ages.table(np.ones(width)), clock).likelihood(self.counts.T.copy()))[0]
        rates, step = [], int(np.clip(np.sqrt(50_000 / width), 1, 64))
        for first in range(0, size, step):
            counts = self.counts[first : first + step]
            pooled = Ages._make(column.ravel() for column in self.ages.take(slice(first, first + step)))
            spread = (np.eye(len(counts))[:, :, None] * counts).reshape(len(counts), -1)
            rates.append(Samples(pooled, spread).rates(clock))
        return np.concatenate(rates)

    def surface(self, form: SurfaceForm, frame: Frame) -> Surface:
        if self.shared:
            return Terms(self.ages.table(np.ones(self.counts.shape[1])), form, frame).surface(self.counts)
        lower, upper, opens, closes = (form.clock.read(column) for column in self.ages)
        exact = upper <= lower * (1 + NARROWEST * frame.unit)
        # Only exponential lives can end at reading 0, and their density is flat there.
        middles = np.where(upper > 0, 0.5 * (lower + upper), 1e-20 * np.exp(frame.centre))
        groups = _group("exact", frame, self.counts * exact, middles)
        for starts, ends, weights in ((lower, upper, self.counts * ~exact), (opens, closes, -self.counts)):
            begun, bounded = starts > 0, ends < np.inf
            groups += _group("survived", frame, weights * (begun & ~bounded), starts)
            groups += _group("failed", frame, weights * (bounded & ~begun), ends)
            groups += _group("between", frame, weights * (begun & bounded), starts, ends)
        seen = np.vecdot(self.counts, (upper < np.inf) & (closes == np.inf))
        return Surface(form.family, tuple(groups), form.limited, np.vecdot(self.counts, exact), seen)

    def peaks(self, form: SurfaceForm, frame: Frame, starts: Sequence[Floats]) -> Floats:
        """The MLE of each sample as a point; NaN where there is none. A start is one point, or one for each sample.

        A peak of a concave surface is the MLE. On any other it must also beat the edges that a fit would try.
        """
        size = len(self.counts)
        free = np.array([role not in form.known for role in range(2 + form.limited)])
        if not self.counts.any():
            return np.full((size, free.size), np.nan)
        surface = self.surface(form, frame)
        if not surface.groups:
            return np.full((size, free.size), np.nan)
        climbs = [climb(surface.at, start + np.zeros((size, 1)), free, steps=100) for start in starts]
        best = np.argmax([each.values + 1e-8 * (each.endings == Ending.peak) for each in climbs], axis=0)
        points, values, endings = (
            np.array([each[part] for each in climbs])[best, np.arange(size)] for part in range(3)
        )
        found = endings == Ending.peak
        concave = not (form.limited or self.ages.opens.any() or self.ages.closes.min() < np.inf)
        points[~found] = np.nan
        for member in np.flatnonzero(self.counts.any(axis=1) & ~(found & concave)).tolist():
            terms = Terms(self.table(member), form, frame)
            height = values[member] + terms.constant() - 1e-9 - 1e-14 * terms.data.units
            if certain_edge(terms) or any(edge.value >= height > -np.inf for edge in power_edges(terms)):
                points[member] = np.nan
            elif not found[member]:
                points[member] = searched(terms.data, form, frame)[1]
        return np.asarray(points)


def searched(data: Observations, form: SurfaceForm, frame: Frame) -> tuple[Reason, Floats]:
    """The verdict of a whole search of one sample, and its MLE as a point in `frame`, or NaN."""
    terms = Terms(data, form)
    summit = search(terms, terms.surface())
    if summit.reason != "exists" or summit.climbs is None:
        return summit.reason, np.full(terms.size, np.nan)
    point = summit.climbs.points[0].copy()
    point[0] += point[1] * (terms.frame.centre - frame.centre) / terms.frame.unit
    point[1] *= frame.unit / terms.frame.unit
    return summit.reason, point


def _group(kind: TermKind, frame: Frame, weights: Floats, starts: Floats, ends: Floats | None = None) -> list[Group]:
    """The terms that have weight, moved to the front of each sample. Harmless ones fill the gaps."""
    held = weights != 0
    if not held.any():
        return []
    y, end = np.where(held, frame.y(starts), 0.0), None if ends is None else np.where(held, frame.y(ends), 1.0)
    if (width := held.sum(axis=1).max()) < held.shape[1]:
        front = np.arange(len(held))[:, None], np.argsort(~held, axis=1, kind="stable")[:, :width]
        y, weights, end = y[front], weights[front], None if end is None else end[front]
    return [Group.of(kind, y, weights, end)]
