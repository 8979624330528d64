"""The numbers behind the charts of a regression: conditions on one paper, life against stress, and residuals."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from fieldlife.arrays import Flags, Floats, Indices, quietly, totals_by
from fieldlife.curves.curve import plotting_positions
from fieldlife.data.design import Condition, Term
from fieldlife.data.life_tests import intervals
from fieldlife.data.observations import Observations
from fieldlife.data.samples import even_marks
from fieldlife.distributions.coordinates import Point
from fieldlife.distributions.families import EXTREME_VALUE
from fieldlife.distributions.model import DISTRIBUTIONS
from fieldlife.estimation.fit import Fit
from fieldlife.estimation.solution import Level, Quantity, Solution
from fieldlife.plots import paper
from fieldlife.regressions.solution import RegressionSolution

MOST_CONDITIONS = 8
MOST_ROWS = 5000
"""Above this the points come from a sample of the rows, and limits are Wald's."""
_MOST_POINTS = 400
# Only a plain location-scale life is straight on its paper.
_LINE_SHARES = special.expit(np.concatenate(([-21.0], np.linspace(-10, 10, 121), [21.0])))


class Points(NamedTuple):
    """Plotting positions."""

    time: Floats
    failed: Floats


_NO_POINTS = Points(np.empty(0), np.empty(0))


class ConditionPlot(NamedTuple):
    condition: Condition
    points: Points
    line: Points | None
    """The model's own line, if the data determine it."""


class StressPlot(NamedTuple):
    """Life against one term, with the others `held`. A factor's `settings` are its codes."""

    term: Term
    held: Condition
    settings: Floats
    median: Floats
    quantile: Floats
    """A row for each setting: estimate, standard error, lower and upper limit."""
    level: Level
    use: float | None
    row_settings: Floats
    row_ages: Floats
    """Each row's age, moved by the model to the held values of the other terms."""
    row_failed: Flags


class Residuals(NamedTuple):
    """Standardised residuals `z`. An interval counts by its middle in `z`, and a one-sided row by its one end."""

    fitted: Floats
    """Each row's fitted median life."""
    z: Floats
    failed: Flags
    points: Points
    """The residuals' own plotting positions, with `z` for time."""


@quietly
def condition_plots(solution: RegressionSolution, at: list[Condition]) -> list[ConditionPlot]:
    """The tested conditions with the most failures, and then the first of `at`, unless it is one of them."""
    design, plots = solution.design, []
    if design.conditions is not None:
        (codes, firsts), data = design.conditions, design.data.pooled()
        failures = totals_by(codes, data.counts * data.failed)
        for code in np.sort(np.argsort(-failures, kind="stable")[: MOST_CONDITIONS - bool(at)]).tolist():
            plots.append(_condition_plot(solution, design.condition_of(firsts[code]), data.select(codes == code)))
    if at and not any(np.allclose(design.regressors(at[0]), design.regressors(plot.condition)) for plot in plots):
        plots.append(_condition_plot(solution, at[0], None))
    return plots


@quietly
def own_plot(fit: Fit) -> tuple[Points, Points | None]:
    """The points of one group, and the line of its own fit."""
    return _condition_plot(fit.solution, {}, fit.data)[1:]


def _condition_plot(solution: Solution, condition: Condition, data: Observations | None) -> ConditionPlot:
    line = model = None
    if solution.determines([Quantity("quantile", at=0.5, condition=condition)])[0]:
        life, model = solution.life_at(condition), partial(solution.log_survival, condition=condition)
        ages = life.age_at(life.coordinates.values(solution.maximum.point), np.log1p(-_LINE_SHARES))[0]
        drawn = (ages > 0) & (ages < np.inf)
        line = Points(ages[drawn], _LINE_SHARES[drawn])
    return ConditionPlot(condition, _NO_POINTS if data is None else _positions(data, model), line)


def _positions(data: Observations, log_survival: Callable[[Floats], Floats] | None) -> Points:
    """Truncated rows show only shares within a span of ages. The model places that span, or they are left out."""
    if not (data := data.select(_sample(len(data), MOST_ROWS))).failures:
        return _NO_POINTS
    time, failed, span, _ = plotting_positions(data)
    if span is not None:
        if log_survival is None:
            return _NO_POINTS
        before, by_end = -np.expm1(np.ravel(log_survival(np.array([span.after, span.until or span.after]))))
        failed = before + failed * ((by_end if span.until else 1.0) - before)
    kept = paper.thin(time, failed, _MOST_POINTS // 2)
    return Points(time[kept], failed[kept])


@quietly
def stress_plot(solution: RegressionSolution, at: list[Condition], share: float, level: Level) -> StressPlot:
    """Against the first term that is a stress, out to every value that `at` gives it; or else the first factor."""
    design, data = solution.design, solution.design.data
    term = next((one for one in design.terms if one.relation != "factor"), design.terms[0])
    base = at[0] if at else design.condition_of(int(data.failed.argmax()))
    conditions: list[Condition]
    values = design.values[term.column].astype(float)
    if term.levels:
        settings = np.arange(float(min(len(term.levels), 20)))
        conditions, use = [base | {term.column: label} for label in term.levels[: settings.size]], None
    else:
        wanted = [float(one[term.column]) for one in at]
        low, high = min([values.min(), *wanted]), max([values.max(), *wanted])
        settings = np.union1d((np.geomspace if term.relation == "log" else np.linspace)(low, high, 13), wanted[:1])
        conditions, use = [base | {term.column: value} for value in settings.tolist()], next(iter(wanted), None)
    level = replace(level, interval="wald") if len(data) > MOST_ROWS and data.failures >= 1000 else level
    quantile, median = (
        solution.answers([Quantity("quantile", at=at_share, condition=one) for one in conditions], method).table
        for at_share, method in ((share, level), (0.5, replace(level, interval="wald")))
    )

    rows = _sample(len(data), _MOST_POINTS)
    ages = np.where(values[rows] <= settings.max(), _ages(data)[rows], np.nan)
    if len(design.terms) > 1:  # Each row keeps its share failed, at the held values of the other terms.
        own = [design.condition_of(row) for row in rows.tolist()]
        here, there = (
            np.transpose([design.regressors(one) for one in each])
            for each in (own, [base | {term.column: one[term.column]} for one in own])
        )
        moves = np.where(np.abs(there - here) < 1e-10, 0.0, there - here)
        known, moved = solution.fixes(moves[:-1]), np.full(rows.size, np.nan)
        if known.any():
            life = solution.life.susceptible
            moved = life.age_at(_point(solution, there), life.log_survival(_point(solution, here), ages))
        ages = np.where(~moves.any(axis=0), ages, np.where(known, moved, np.nan))
    held = {name: value for name, value in base.items() if name != term.column}
    return StressPlot(term, held, settings, median[:, 0], quantile, level, use, values[rows], ages, data.failed[rows])


@quietly
def residuals(solution: RegressionSolution) -> Residuals | None:
    """Of the rows whose life the data determine. If the model is right they are a censored sample of `Z`."""
    design, life = solution.design, solution.life
    rows = _sample(len(design.data), MOST_ROWS)
    if not (rows := rows[solution.fixes(design.matrix[:, rows])]).size:
        return None
    data, point = (
        design.data.pooled().select(rows),
        _point(solution, np.vstack((design.matrix[:, rows], design.offsets[rows]))),
    )
    family = DISTRIBUTIONS[solution.model.distribution].standard or EXTREME_VALUE

    def standard(times: Floats) -> Floats:
        """`exp(z)`, which can stand for an age. Any life has the `z` at which `Z` has the same share failed."""
        z = np.where(times == np.inf, np.inf, family.at_hazard(0.0 - life.log_survival(point, times)))
        return np.asarray(np.exp(np.where(np.isfinite(z), np.clip(z, -200, 200), z)))

    lower, upper, opens, closes = map(standard, (data.lower, data.upper, data.left_truncation, data.right_truncation))
    # Far out the clip may close a window, and such a row says nothing of the shape.
    kept = (opens < closes) & ((lower < upper) | (data.lower == data.upper))
    scaled = intervals(
        lower[kept], upper[kept], data.counts[kept], left_truncation=opens[kept], right_truncation=closes[kept]
    )
    time, failed = _positions(scaled, lambda ages: family.log_survival(np.log(np.maximum(ages, 1e-90))).value)
    few = _sample(len(data), _MOST_POINTS)
    fitted = life.susceptible.age_at(point, np.log(np.full(1, 0.5)))
    return Residuals(fitted[few], np.log(standard(_ages(data)))[few], data.failed[few], Points(np.log(time), failed))


def _point(solution: RegressionSolution, conditions: Floats) -> Point:
    """Each column has the regressors of a condition, and last its offset."""
    return solution.accelerated.at_rows(solution.maximum.point, conditions[:-1], conditions[-1])


def _ages(data: Observations) -> Floats:
    """One age to draw for each row."""
    return np.where(data.failed, np.where(data.lower > 0, np.sqrt(data.lower * data.upper), data.upper), data.lower)


def _sample(size: int, most: int) -> Indices:
    return np.arange(size) if size <= most else np.unique((even_marks(most) * size).astype(np.intp))
