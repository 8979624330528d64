"""The curve as arrays: which estimator the data call for, and which part of the curve they determine."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from fieldlife.arrays import Floats, Indices, finite_or_none, quietly
from fieldlife.curves.cells import Cells, Rows, in_cuts, innermost
from fieldlife.curves.levels import Levels, Sealed, by_hazards, by_masses
from fieldlife.data.observations import Observations
from fieldlife.notices import Notice, warning
from fieldlife.results import Result

Method = Literal["kaplan_meier", "turnbull", "lynden_bell"]

# How often a stretch of age that nothing ties to the rest is cut off before the curve is given up.
_MOST_TRIMS = 8


@dataclass(frozen=True)
class Span(Result):
    """The ages in `(after, until]`."""

    after: float
    """The age at which the span starts."""
    until: float | None
    """The age at which it ends; null if it has no end."""


@dataclass(frozen=True)
class Steps:
    """The curve at the end of each fall, and the spans, one to a row of `gaps`, in which it is unknown."""

    method: Method
    time: Floats
    working: Floats
    failed: Floats
    variance: Floats
    gaps: Floats
    conditional: Span | None
    closed_form: bool
    rows: Rows
    """The rows behind the curve, between the cuts of `ages`."""
    ages: Floats
    notices: list[Notice]


@quietly
def steps(data: Observations) -> Steps:
    data = data.occupied().tied()
    ages, rows = in_cuts(data)
    top = 2 * ages.size - 1
    # A row that fills its window has a likelihood of 1, and must not widen the ages that the curve claims.
    # So has a survivor of age 0, unless units failed at that age.
    telling = (rows.start > np.maximum(rows.opens, data.upper.min() > 0)) | (rows.end < rows.closes)
    rows = rows.select(telling) if telling.any() else rows
    units = rows.counts.sum()
    rows, start, end, levels = _solve(rows, top)
    for _ in range(_MOST_TRIMS):
        if not isinstance(levels, Sealed) or (part := _main_part(rows, end, levels, units / 2)) is None:
            break
        rows, start, end, levels = _solve(part, top)

    notices = []
    window = Span(float(ages[rows.opens.min() // 2]), finite_or_none(ages[rows.closes.max() // 2]))
    conditional = None if window == Span(0.0, None) else window
    if conditional:
        notices.append(warning("conditional_curve", _conditional_statement(conditional)))
    if left_out := int(units - rows.counts.sum()):
        message = (
            "The risk set empties, so the data fall into stretches of age that nothing links, and a curve across "
            "them would be degenerate or not unique. This one covers only the stretch with the most failures, and "
            f"leaves out {left_out:,} of the {data.units:,} units. Fit a distribution to use them all."
        )
        notices.append(warning("risk_set_empties", message))
    if isinstance(levels, Sealed):
        message = (
            "No curve is given, because it would be degenerate or not unique: the truncation windows do not fix the "
            f"share of failures at ages from {ages[start[levels.first] // 2]:g} to {ages[end[levels.last] // 2]:g}. "
            "Analyse the units that failed there on their own, or fit a distribution."
        )
        notices.append(warning("no_curve", message))
        unknown = np.full(1, np.nan)
        levels = Levels(unknown, unknown, unknown, np.ones(1, dtype=bool), closed_form=False)
        start, end = rows.opens.min(keepdims=True), rows.closes.max(keepdims=True)
    elif np.isnan(levels.working).any():
        message = "The curve is not unique: several fit equally well. Only the points they share are given."
        notices.append(warning("curve_not_unique", message))
    if np.ptp(rows.opens) and np.ptp(rows.closes) and not levels.closed_form and (data.lower < data.upper).any():
        message = "With intervals and windows that differ at both ends, the maximum found may be a local one."
        notices.append(warning("local_maximum", message))

    start, end = start[levels.falls], end[levels.falls]
    working, failed, variance = (values[levels.falls] for values in levels[:3])
    known = ~np.isnan(working)
    # An even cut lies just before an age, and the level at that age belongs to the next cell.
    shown = known & (end < top) & (end % 2 == 1)
    # A span leaves out its first age, so one that must hold an exact age starts at the age before.
    start = np.maximum(start - ~known, 0)
    return Steps(
        _method(data, levels.closed_form),
        ages[end[shown] // 2],
        working[shown],
        failed[shown],
        variance[shown],
        _gaps(ages, start[np.append(True, known[:-1])], end[np.append(known[:-1], True)]),
        conditional,
        levels.closed_form,
        rows,
        ages,
        notices,
    )


def _solve(rows: Rows, top: int) -> tuple[Rows, Indices, Indices, Levels | Sealed]:
    """The rows used, the cuts at which their cells start and end, and the level after each cell."""
    if np.ptp(rows.closes) == 0:
        rows, cells = _largest_piece(rows)
        return rows, cells.start, cells.end, by_hazards(cells)
    if np.ptp(rows.opens) == 0:
        rows, cells = _largest_piece(rows.mirrored(top))
        return rows.mirrored(top), top - cells.end[::-1], top - cells.start[::-1], by_hazards(cells).mirrored()
    cells = innermost(rows)
    return rows, cells.start, cells.end, by_masses(cells)


def _main_part(rows: Rows, ends: Indices, sealed: Sealed, least: float) -> Rows | None:
    """The rows before, in or after a sealed run, given that they fail there, if they hold over `least` units."""
    first, last = rows.opens.min(), rows.closes.max()
    edges = np.unique([first, ends[sealed.first - 1] if sealed.first else first, ends[sealed.last], last])
    for low, high in pairwise(edges):
        inside = (rows.start >= low) & (rows.end <= high)
        # Leaving out a row that may have failed on either side would bias the curve.
        straddles = (rows.start < high) & (rows.end > low) & ~inside
        if rows.counts @ inside > least and not (inside.all() or straddles.any()):
            part = rows.select(inside)
            return part._replace(opens=np.maximum(part.opens, low), closes=np.minimum(part.closes, high))
    return None


def _largest_piece(rows: Rows) -> tuple[Rows, Cells]:
    """The rows of one stretch of age over which the risk set never empties, and their cells.

    Where no unit is known to outlive a cell, the likelihood splits into factors, and each estimates only the
    curve conditional on reaching its own stretch. The stretch with the most failures, then units, is kept.
    """
    cells = innermost(rows)
    breaks = cells.exposure()[:-1] == 0
    if not breaks.any():
        return rows, cells
    piece = np.append(0, np.cumsum(breaks))[cells.rows.opens]
    failures = np.bincount(piece, rows.counts * (rows.end < rows.closes))
    best = np.argmax(np.bincount(piece, rows.counts) * (failures == failures.max()))
    rows = rows.select(piece == best)
    cells = innermost(rows)
    if best < piece.max():
        cells.end[-1] = rows.closes[0]  # Units were seen later, so the curve cannot be said to reach 0 here.
    return rows, cells


def _gaps(ages: Floats, start: Indices, end: Indices) -> Floats:
    spans = np.column_stack((ages[start // 2], ages[end // 2]))
    return np.asarray(spans[spans[:, 0] < spans[:, 1]])


def _method(data: Observations, closed_form: bool) -> Method:
    if data.right_truncated:
        return "lynden_bell" if closed_form and not data.left_truncated else "turnbull"
    return "turnbull" if (data.failed & (data.lower < data.upper)).any() else "kaplan_meier"


def _conditional_statement(window: Span) -> str:
    conditions = [f"survive to age {window.after:g}"] * (window.after > 0)
    conditions += [] if window.until is None else [f"fail by age {window.until:g}"]
    return (
        f"The curve is only conditional: it describes the units that {' and '.join(conditions)}. "
        "The data do not show what share of all units those are, so it is not the reliability of the population."
    )
