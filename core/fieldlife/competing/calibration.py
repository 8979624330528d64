"""Calibrated limits on functions of several modes, by the modified signed root."""

import numpy as np
from scipy import special

from fieldlife.arrays import Floats, Numbers
from fieldlife.data.observations import Observations
from fieldlife.distributions.competing_risks import CompetingRisks
from fieldlife.distributions.coordinates import Point
from fieldlife.likelihood.limits import Inference, Limits, limits_from_links
from fieldlife.likelihood.modified_root import ModifiedRoot
from fieldlife.likelihood.outcomes import Outcomes


class _OutcomesByMode(Outcomes):
    """The system's outcomes, with each failure divided among the modes in the ratio of their hazards."""

    def __init__(self, system: CompetingRisks, data: Observations, point: Floats) -> None:
        self.system = system
        super().__init__(system, data, point)
        failed, x = self.upper < np.inf, system.coordinates.values(point[None])
        self.failures, self.stops = self.upper[failed], self.lower[~failed]
        hazards = special.softmax(np.vstack(self._log_hazards(x)), axis=0)
        self.units = np.append(hazards * self.units[failed], self.units[~failed])

    def scores(self, points: Floats) -> tuple[Floats, Floats]:
        x = self.system.coordinates.variables(points)
        lasting = self.system.log_survival(x, self.failures)
        logs = [hazard + lasting for hazard in self._log_hazards(x)] + [self.system.log_survival(x, self.stops)]
        gradients = [np.broadcast_to(part.gradient, (points.shape[1], *part.value.shape)) for part in logs]
        return np.hstack([part.value for part in logs]), np.concatenate(gradients, axis=2).transpose(1, 2, 0)

    def _log_hazards(self, x: Point) -> list[Numbers]:
        return [self.system.only([mode]).log_density_over_survival(x, self.failures) for mode in self.system.parts]


def calibrated_limits(system: CompetingRisks, data: Observations, inference: Inference, score: float) -> Limits:
    root = ModifiedRoot(inference, _OutcomesByMode(system, data, inference.maximum.point))
    return limits_from_links(inference.functions, root.quantiles(np.array([-score, score])))
