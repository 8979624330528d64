"""The numbers behind the chart of failure modes."""

from dataclasses import dataclass

import numpy as np

from fieldlife.arrays import Floats, quietly
from fieldlife.competing.analysis import system_answers
from fieldlife.competing.results import ModesResult
from fieldlife.competing.solution import PartOfJoint
from fieldlife.curves.curve import nonparametric
from fieldlife.estimation.solution import Quantity
from fieldlife.plots.life import Line

_MOST_POINTS = 80


@dataclass(frozen=True)
class ModesPlot:
    """Shares of all units failed, by age."""

    modes: dict[str, Line]
    """The cumulative incidence of each remaining mode that has an estimate. They add up to `total`."""
    total: Line | None
    least: Line
    most: Line
    """With `least`, the limits for the system, with any modes that lack an estimate."""
    before: Line | None
    """The total before a redesign."""
    points: Line | None
    """The data's own curve, for all modes together, if it describes all units."""
    end: float


@quietly
def modes_plot(result: ModesResult) -> ModesPlot:
    """With terms, it is at the first condition."""
    solution, at = result.solution, next((one.at for one in result.predictions), None)
    data, labels = solution.data, [mode.label for mode in result.modes]
    oldest = float(np.where(data.failed, data.upper, data.lower).max())
    end = max([oldest, *(row.time for row in result.system.reliability)]) or 1.0
    ages, marks = (end * np.linspace(0, 1, count)[1:] ** 2 for count in (81, 17))
    kept = [mode for mode, label in enumerate(labels) if label not in result.without]
    asked = [Quantity("reliability", at=age, condition=at) for age in marks.tolist()]
    limits = 1 - system_answers(solution, kept, asked, result.level).table
    curves, total, before = {}, None, None
    if drawn := [mode for mode in kept if mode in solution.estimable]:
        system = PartOfJoint(solution, drawn)
        x, life = system.life.coordinates.values(system.maximum.point), system.life_at(at)
        curves = {labels[m]: Line(ages, _incidence(life.log_incidence(m, x, ages[:, None]).value)) for m in drawn}
        total = Line(ages, -np.expm1(system.log_survival(ages, at)))
    if result.without and len(solution.estimable) == len(labels):
        before = Line(ages, -np.expm1(PartOfJoint(solution, solution.estimable).log_survival(ages, at)))
    curve, points = nonparametric(data.select(tested)) if (tested := solution.rows_at(at)).any() else None, None
    if curve and curve.conditional is None and (before or not result.without):
        rows = [curve.points[index] for index in range(0, len(curve.points), 1 + len(curve.points) // _MOST_POINTS)]
        points = Line(np.array([row.time for row in rows]), 1 - np.array([row.estimate for row in rows], dtype=float))
    return ModesPlot(curves, total, Line(marks, limits[:, 3]), Line(marks, limits[:, 2]), before, points, end)


def _incidence(logs: Floats) -> Floats:
    """Before a mode can act, its integral is empty."""
    return np.asarray(np.nan_to_num(np.exp(logs[:, 0])))
