"""From a table of observations to the terms of its likelihood, on standardised log time."""

import math
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats, Indices, Numbers, run_starts
from fieldlife.data.observations import Observations
from fieldlife.distributions.model import FRACTION, LOCATION, SPREAD, SurfaceForm
from fieldlife.location_scale.surface import Group, Surface, TermKind

# An interval narrower than this, in standardised log time, is its density times its width. At this width
# that approximation and the difference of two tails both err by about 1e-10.
NARROWEST = 1e-6
# In a frame narrower than this, the rounding of a time's log is no longer small beside the spread.
_TIGHT = 1e-5


class Frame(NamedTuple):
    """Standardised log time is `(log reading - centre) / unit`."""

    centre: float
    unit: float

    def y(self, reading: Numbers) -> Numbers:
        offset = np.log(reading) - self.centre
        if self.unit < _TIGHT:
            origin = math.exp(self.centre)
            offset = np.where(np.abs(offset) < 0.1, np.log1p((reading - origin) / origin), offset)
        return offset / self.unit

    def standard(self, points: Floats, role: int) -> Floats:
        """Mu, log sigma or log fraction, at each point."""
        if role == LOCATION:
            return np.asarray(self.centre + self.unit * points[..., 0] / points[..., 1])
        return np.log(self.unit / points[..., 1]) if role == SPREAD else points[..., 2]


class _Part(NamedTuple):
    """Terms of one kind: the rows that they come from, their signs, and where each run of equal ones starts."""

    kind: TermKind
    y: Floats
    end: Floats | None
    rows: Indices
    signs: Numbers = None
    starts: Indices | None = None


class Terms:
    """The rows of a table, as readings of the model's clock, sorted into terms.

    The frame is centred on a fixed location and scaled by a fixed spread, so that fixing a parameter
    is always holding one coordinate of the points.
    """

    def __init__(self, data: Observations, form: SurfaceForm, frame: Frame | None = None) -> None:
        self.data, self.form = data, form
        read = form.clock.read
        self.lower, self.upper = read(data.lower), read(data.upper)
        self.opens, self.closes = read(data.left_truncation), read(data.right_truncation)
        self.truncated = data.right_truncated or (data.left_truncated and bool(self.opens.max() > 0))
        self.exact: Flags = data.lower == data.upper
        self.size = 3 if form.limited else 2
        self.free = np.array([role not in form.known for role in range(self.size)])
        self._exact_rows, self._between_rows = np.flatnonzero(self.exact), np.flatnonzero(data.failed & ~self.exact)
        self._exact_logs = self._logs_of_exact()
        self.frame = frame or self._frame()
        self.parts = self._parts()

    @property
    def concave(self) -> bool:
        return not (self.truncated or self.form.limited)

    def held(self, points: Floats) -> Floats:
        """The points with their fixed coordinates put right."""
        known = self.form.known
        for role, value in ((LOCATION, 0.0), (SPREAD, 1.0), (FRACTION, known.get(FRACTION))):
            if role in known:
                points[..., role] = value
        return points

    def surface(self, counts: Floats | None = None) -> Surface:
        """The likelihood of each row of `counts` (a column for each row here); by default, of the data."""
        counts = self.data.counts if counts is None else counts
        groups, exact = [], np.zeros(counts.shape[:-1])
        for kind, y, end, rows, signs, starts in self.parts:
            weights = counts.take(rows, axis=-1)
            if signs is not None:
                weights = weights * signs
            if starts is not None:
                weights = np.add.reduceat(weights, starts, axis=-1)
            if kind == "exact":
                exact = weights.sum(axis=-1)
            groups.append(Group.of(kind, y, weights, end))
        seen = counts @ (self.data.failed & (self.closes == np.inf)) if self.form.limited else exact
        return Surface(self.form.family, tuple(groups), self.form.limited, exact, seen)

    def constant(self) -> float:
        """What turns the surface's value into the data's log-likelihood on the scale of time."""
        counts, clock, rows = self.data.counts, self.form.clock, self._exact_rows
        logs = self._exact_logs + math.log(self.frame.unit)
        if not clock.is_plain:
            logs -= clock.log_speed(self.data.lower[rows])
        return float(counts[self._narrow_rows] @ np.log(self._narrow_widths) - np.einsum("i,i", counts[rows], logs))

    def _logs_of_exact(self) -> Floats:
        readings = self.lower[self._exact_rows]
        if not readings.all():
            # Only exponential lives can end at reading 0, and their density is flat there.
            others = np.concatenate((self.lower, self.upper))
            readings = np.maximum(readings, 1e-20 * others[others > 0].min(initial=1.0))
        return np.asarray(np.log(readings))

    def _frame(self) -> Frame:
        """The middle and the spread of the failures' log times."""
        known, counts = self.form.known, self.data.counts
        logs, weights, blur = self._exact_logs, counts[self._exact_rows], 0.0
        if self.form.known.get(SPREAD) == 0 and not (positive := self.lower[self._exact_rows] > 0).all():
            logs, weights = logs[positive], weights[positive]  # A failure at 0 has no log to average.
        if self._between_rows.size:
            rows = self._between_rows
            ends = np.log(self.upper[rows])
            halves = np.minimum(0.5 * (ends - np.log(self.lower[rows])), 0.7)
            logs, weights = np.concatenate((logs, ends - halves)), np.concatenate((weights, counts[rows]))
            blur = counts[rows] @ halves**2 / 3
        centre, unit = math.log(self.lower.max() or 1.0), 0.0
        if logs.size:
            total = weights.sum()
            centre = float(np.einsum("i,i", weights, logs) / total)
            offsets = logs - centre
            unit = math.sqrt((np.einsum("i,i,i", weights, offsets, offsets) + blur) / total)
        # Survivors far beyond a tight cluster of failures widen the frame, unless they may never fail.
        if not (self.form.limited and unit > 1e-12):
            unit = max(unit, (math.log(self.lower.max() or 1e-300) - centre) / 6)
        if LOCATION in known:
            centre, unit = known[LOCATION], max(unit, abs(known[LOCATION] - centre) / 3)
        return Frame(centre, math.exp(known[SPREAD]) if SPREAD in known else unit if unit > 1e-14 else 1.0)

    def _parts(self) -> list[_Part]:
        frame, lower, upper = self.frame, self.lower, self.upper
        rows, exact, y = self._between_rows, self._exact_rows, (self._exact_logs - frame.centre) / frame.unit
        if frame.unit < _TIGHT:
            y = frame.y(lower[exact])
        self._narrow_rows, self._narrow_widths = rows[:0], np.empty(0)
        if rows.size and (narrow := upper[rows] < lower[rows] * (1 + NARROWEST * frame.unit)).any():
            self._narrow_rows, rows = rows[narrow], rows[~narrow]
            starts, ends = self.data.lower[self._narrow_rows], self.data.upper[self._narrow_rows]
            self._narrow_widths = np.log1p(self.form.clock.span(starts, ends) / lower[self._narrow_rows]) / frame.unit
            exact = np.concatenate((exact, self._narrow_rows))
            y = np.concatenate((y, frame.y(lower[self._narrow_rows]) + 0.5 * self._narrow_widths))
        parts = [_Part("exact", y, None, exact)]
        survivors = np.flatnonzero(~self.data.failed)
        if not (rows.size or self.truncated):
            ages = lower[survivors]
            if not ages.all():
                survivors, ages = survivors[ages > 0], ages[ages > 0]
            parts.append(_Part("survived", frame.y(ages), None, survivors))
            return [part for part in parts if part.rows.size]
        rows = np.concatenate((rows, survivors))
        starts, ends, signs = lower[rows], upper[rows], None
        if self.truncated:
            signs = np.repeat(np.array([1, -1], np.int8), [rows.size, lower.size])
            rows = np.concatenate((rows, np.arange(lower.size)))
            starts, ends = np.concatenate((starts, self.opens)), np.concatenate((ends, self.closes))
        merge = self.truncated or self.data.shipping is not None
        return [part for part in parts + _spans(frame, rows, starts, ends, signs, merge) if part.rows.size]


def _spans(frame: Frame, rows: Indices, starts: Floats, ends: Floats, signs: Numbers, merge: bool) -> list[_Part]:
    """Ranges of age, split by which of their ends are finite. Merging lets equal rows and windows cancel."""
    kinds = (starts > 0) + np.int8(2) * (ends < np.inf)
    parts = []
    named: tuple[tuple[int, TermKind], ...] = ((1, "survived"), (2, "failed"), (3, "between"))
    for code, kind in named:
        chosen = firsts = np.flatnonzero(kinds == code)
        if chosen.size:
            runs = None
            if merge:
                chosen = chosen[np.lexsort((ends[chosen], starts[chosen]))]
                runs = run_starts(starts[chosen], ends[chosen])
                firsts = chosen[runs]
            y = frame.y((ends if kind == "failed" else starts)[firsts])
            end = frame.y(ends[firsts]) if kind == "between" else None
            parts.append(_Part(kind, y, end, rows[chosen], None if signs is None else signs[chosen], runs))
    return parts
