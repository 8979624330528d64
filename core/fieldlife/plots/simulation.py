"""A simulation's rows as curves: against the sample size, or against the setting in which its schemes differ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.simulation.simulation import SimulationRow

MOST_LINES = 6
Settings = Mapping[str, Any]


@dataclass(frozen=True)
class Trace:
    """One line. `scheme` holds the settings that its points share, and `units` their sample size, if they do."""

    scheme: Settings
    units: int | None
    estimator: str
    x: Floats
    relative_bias: Floats
    relative_mse: Floats
    efficiency: Floats
    undefined: Floats


@dataclass(frozen=True)
class SimulationPlot:
    across: str
    """`units`, the name of a setting, or `scheme` for the position in the request, from 1."""
    traces: list[Trace]
    lines: int
    """The lines for each estimator, of which at most `MOST_LINES` are kept, evenly spread."""


def simulation_plot(schemes: Sequence[Settings], rows: Sequence[SimulationRow]) -> SimulationPlot:
    """`schemes` holds each scheme's settings by name. The axis is the one that leaves the fewest lines."""
    numeric = [name for name in schemes[0] if all(isinstance(scheme.get(name), int | float) for scheme in schemes)]
    layouts = {across: _lines(schemes, rows, across) for across in ("units", *numeric)}
    across = min(layouts, key=lambda name: len(layouts[name]))
    lines, by_position = layouts[across], _lines(schemes, rows, "scheme")
    if len(lines) > MOST_LINES and len(by_position) < len(lines) and (across == "units" or len(lines) >= len(schemes)):
        across, lines = "scheme", by_position
    traces = []
    for index in np.unique(np.linspace(0, len(lines) - 1, MOST_LINES).round().astype(int)):
        shared, points = lines[index]
        points.sort(key=lambda point: point[0])
        for estimator in dict.fromkeys(row.estimator for row in rows):
            table = [
                (x, row.relative_bias, row.relative_mse, row.efficiency, row.undefined_probability)
                for x, row in points
                if row.estimator == estimator
            ]
            units = None if across == "units" else points[0][1].units
            traces.append(Trace(shared, units, estimator, *np.array(table, dtype=float).T))
    return SimulationPlot(across, traces, len(lines))


def _lines(
    schemes: Sequence[Settings], rows: Sequence[SimulationRow], across: str
) -> list[tuple[Settings, list[tuple[float, SimulationRow]]]]:
    shared = [{name: value for name, value in scheme.items() if across not in (name, "scheme")} for scheme in schemes]
    family = [shared.index(settings) for settings in shared]
    lines: dict[tuple[int, int], list[tuple[float, SimulationRow]]] = {}
    for row in rows:
        x = row.units if across == "units" else row.scheme + 1 if across == "scheme" else schemes[row.scheme][across]
        lines.setdefault((family[row.scheme], 0 if across == "units" else row.units), []).append((x, row))
    return [(shared[position], points) for (position, _), points in lines.items()]
