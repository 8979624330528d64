"""The joint maximum of several modes, and which of them have an estimate."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from fieldlife.arrays import Flags, Floats, Indices, Numbers, finite_or_none
from fieldlife.competing.calibration import calibrated_limits
from fieldlife.competing.likelihood import ModesLikelihood, factors, untruncated, with_failures
from fieldlife.data.design import MOST_CONDITIONS, Condition, Design, Term
from fieldlife.data.observations import Observations
from fieldlife.distributions.competing_risks import CompetingRisks
from fieldlife.distributions.coordinates import Function
from fieldlife.distributions.model import Model
from fieldlife.errors import InputError
from fieldlife.estimation.calibration import Calibrated, with_infinite_means
from fieldlife.estimation.existence import existence
from fieldlife.estimation.fit import solution_for
from fieldlife.estimation.fitted import Covariance, FittedLife, FittedModel
from fieldlife.estimation.quantities import with_certainties
from fieldlife.estimation.results import Bound, Reason
from fieldlife.estimation.solution import Level, Quantity, Solution
from fieldlife.likelihood.interface import NewtonRun
from fieldlife.likelihood.limits import Inference, Limits
from fieldlife.likelihood.maximum import Maximum
from fieldlife.likelihood.newton import maximise
from fieldlife.regressions.solution import RegressionSolution, solution_with_terms

# A coordinate with a greater variance lies along a ridge, whose curvature is only the error of the quadrature.
_FLAT = 1e6
NOT_CALIBRATED = (
    "for several modes together they need exact failures of known mode, as many for each mode as its unknowns, no "
    "truncation and no terms"
)


class PartOfJoint(Solution):
    """One mode, or the system of several, at the joint maximum. Its limits profile out every mode.

    With another `reason` it is a mode with no estimate, whose own rows give no bound.
    """

    def __init__(self, joint: "ModesSolution", modes: Sequence[int], reason: Reason = "exists") -> None:
        self.joint, self.modes, self.first = joint, modes, joint.alone[modes[0]]
        self.data, self.model, self.design = (
            self.first.data if len(modes) == 1 else joint.data,
            self.first.model,
            self.first.design,
        )
        self.names = self.first.names if len(modes) == 1 else ()
        self.unknowns = sum(joint.alone[mode].unknowns for mode in modes)
        self.existence = existence(reason, self.data, {}, variant="search")
        if joint.maximum is not None:
            self.maximum = joint.maximum

    @property
    def life(self) -> CompetingRisks:
        return self.life_at(None)

    def life_at(self, condition: Condition | None) -> CompetingRisks:
        return self.joint.life_at(condition).only(self.modes)

    def function(self, quantity: Quantity) -> Function:
        return self.life.lifted(self.first.function(quantity)) if len(self.modes) == 1 else super().function(quantity)

    def calibrated(self, quantities: Sequence[Quantity], level: Level) -> Calibrated | str:
        if len(self.modes) == 1 and self.joint.factors:
            return self.first.calibrated(quantities, level)
        if not self.joint.can_calibrate:
            return NOT_CALIBRATED
        inference = self.inference(quantities)
        limits = calibrated_limits(self.joint.life, self.joint.data, inference, level.score)
        limits, notices = with_infinite_means(inference, limits, level.score)
        limits = with_certainties(quantities, inference, limits, self.life.start)
        return Calibrated(limits, "modified_root", np.empty(0), [], notices)

    def bounds(self, quantities: Sequence[Quantity], confidence: float) -> tuple[Bound | None, Limits]:
        return None, Limits.of(np.full((len(quantities), 2), np.nan))


class ModesSolution:
    """`data` holds occupied rows, `codes` the mode of each or -1, `models` a model for each mode, and `values` those
    of any terms."""

    def __init__(
        self, data: Observations, codes: Indices, models: Sequence[Model], values: Mapping[Term, Numbers]
    ) -> None:
        self.data, self.codes, self.factors = data, codes, factors(data, codes)
        self.design = Design.of(data, values) if values else None
        seen = data if self.factors else untruncated(data)
        self.alone: list[Solution] = []
        """For each mode, the fit with all other failures as survivors."""
        for mode, model in enumerate(models):
            rows = with_failures(seen, codes == mode)
            self.alone.append(
                solution_with_terms(Design.of(rows, values, model.fixed), model)
                if values
                else solution_for(rows, model)
            )
        self.solutions = list(self.alone)
        self.maximum: Maximum | None = None
        # Without an MLE of its own, a mode with exact failures closes in on them, and leaves the others alone.
        # Under right truncation it still has a say in which units are seen.
        exact = (data.lower == data.upper) & (not data.right_truncated)
        joined = [
            mode
            for mode, own in enumerate(self.alone)
            if own.existence.exists or (own.data.failures and not exact[codes == mode].any())
        ]
        if joined:
            self._join(joined)
        if data.right_truncated:  # The bounds of a mode's own rows know nothing of the units that went unseen.
            self.solutions = [
                own if own.existence.exists else PartOfJoint(self, [mode], own.existence.reason)
                for mode, own in enumerate(self.solutions)
            ]

    @property
    def estimable(self) -> list[int]:
        return [mode for mode, own in enumerate(self.solutions) if own.existence.exists]

    @property
    def can_calibrate(self) -> bool:
        enough = all(own.existence.exists and own.data.failures >= own.unknowns for own in self.solutions)
        starts = {part.life.start for part in self.life.parts.values()} if enough else ()
        return self.factors and len(starts) == 1 and not (self.data.left_truncated or self.design)

    def life_at(self, condition: Condition | None) -> CompetingRisks:
        if condition is None:
            return self.life
        return CompetingRisks.of({mode: self.alone[mode].life_at(condition) for mode in self.life.parts})

    def rows_at(self, condition: Condition | None) -> Flags:
        return self.design.rows_at(condition) if self.design else np.ones(len(self.data), dtype=bool)

    def fitted_model(self, modes: Mapping[str, int]) -> FittedModel | None:
        """The system of these modes, by label."""
        if not set(modes.values()) <= set(self.estimable) or self.maximum is None:
            return None
        reference = self.design.central_condition if self.design else None
        functions: dict[str, Function] = {}
        lives, whole = {}, None
        for label, mode in modes.items():
            part = PartOfJoint(self, [mode])
            if (whole := part.fitted_model(reference)) is None:
                return None
            lives[label] = FittedLife(
                distribution=whole.distribution, parameters=whole.parameters, coefficients=whole.coefficients
            )
            functions |= {f"{label}/{one.name}": part.function(one) for one in part.unknown_parameters(reference)}
        matrix = Inference(self.maximum, list(functions.values())).covariance.tolist() if functions else []
        assert whole is not None
        return replace(
            whole,
            distribution=None,
            parameters={},
            coefficients={},
            modes=lives,
            covariance=Covariance(list(functions), [list(map(finite_or_none, row)) for row in matrix]),
            oldest_age=self.data.oldest_age,
            failures=self.data.failures,
            ranges=self.design.ranges if self.design else {},
        )

    def _systems(self) -> list[tuple[CompetingRisks, Flags]]:
        """The system at each tested condition, with its rows. Where the likelihood factors, none needs its own."""
        if self.design is None or self.factors:
            return [(self.life, np.ones(len(self.data), dtype=bool))]
        if self.design.conditions is None:
            detail = (
                f"With intervals, unknown modes or right truncation, modes take at most {MOST_CONDITIONS} conditions. "
                "Round the stresses."
            )
            raise InputError(("terms",), detail)
        codes, firsts = self.design.conditions
        return [(self.life_at(self.design.condition_of(row)), codes == codes[row]) for row in firsts.tolist()]

    def _join(self, modes: list[int]) -> None:
        alone = {mode: self.alone[mode] for mode in modes}
        own = {
            mode: one.whole if isinstance(one, RegressionSolution) else one.likelihood for mode, one in alone.items()
        }
        lacking = [mode for mode in modes if not alone[mode].existence.exists]
        start = np.concatenate([own[m].starts()[0] if m in lacking else alone[m].maximum.point for m in modes])
        self.life = CompetingRisks.of({mode: one.life_at(None) for mode, one in alone.items()})
        coordinates, inside = self.life.coordinates, (self.codes < 0) | np.isin(self.codes, modes)
        starts = self._varied(start, modes if self.data.right_truncated else lacking)
        rows, codes = with_failures(self.data, inside), np.where(inside, self.codes, -1)
        likelihood = ModesLikelihood(self._systems(), rows, codes, own, starts, is_product=self.factors)
        runs = maximise(
            likelihood.at, start[None] if self.factors else self._varied(start, modes), coordinates, steps=60
        )
        run = runs.take(np.argsort(-(runs.values + 1e-7 * runs.converged))[:1])
        held: list[int] = []
        finished = bool(run.finished[0])
        if self.data.right_truncated and not self._is_peak(run):
            held = modes  # Returns alone show only the ratios of the modes, so holding one would fix the others.
        while len(held) < len(modes) and not self._is_peak(run):
            variances = self._variances(run)
            loosest = max(set(modes) - set(held), key=lambda mode: variances[self.life.parts[mode].columns].max())
            held += [mode for mode in lacking if mode not in held] or [loosest]
            free = coordinates.free.copy()
            for mode in held:
                free[self.life.parts[mode].columns] = False
            run = maximise(likelihood.at, run.points, coordinates, free=free, steps=60)
        self.maximum = Maximum(likelihood, "exists", float(run.values[0]), run)
        for mode in modes:
            if mode not in held and not self.factors:
                self.solutions[mode] = PartOfJoint(self, [mode])
            elif mode in held and mode not in lacking:
                reason = own[mode].reason_at(run.points[0, self.life.parts[mode].columns], finished)
                reason = "no_information" if lacking and reason == "not_converged" else reason
                self.solutions[mode] = PartOfJoint(self, [mode], reason)

    def _varied(self, start: Floats, modes: Sequence[int]) -> Floats:
        """The start, and the same with each of these modes three times narrower and three times wider."""
        starts = [start]
        for mode, factor in product(modes, (3, 1 / 3)):
            (life, columns), varied = self.life.parts[mode], start.copy()
            varied[columns] = life.coordinates.points(life.narrowed(life.coordinates.columns(start[columns]), factor))[
                0
            ]
            starts += [varied] * bool((varied != start).any())
        if self.data.right_truncated:  # A peak must beat the limit in which every life is far longer than the windows.
            later = [
                life.coordinates.points(life.stretched(life.coordinates.columns(start[columns]), np.log([3.0, 30.0])))
                for life, columns in self.life.parts.values()
            ]
            starts += list(np.hstack(later))
        return np.array(starts)

    def _variances(self, run: NewtonRun) -> Floats:
        return np.asarray(run.covariances[0].diagonal() / self.life.coordinates.step_scales(run.points[0]) ** 2)

    def _is_peak(self, run: NewtonRun) -> bool:
        return bool(run.converged[0] and (self.factors or self._variances(run).max() < _FLAT))
