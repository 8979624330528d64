"""A model with terms, solved on a table: what the data determine of it, and the bounds that hold for the rest."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from fieldlife.arrays import Flags, Floats, Numbers
from fieldlife.data.design import Condition, Design
from fieldlife.distributions.accelerated import Accelerated
from fieldlife.distributions.coordinates import Function, Point
from fieldlife.distributions.model import Model
from fieldlife.estimation.bounds import bound_fall
from fieldlife.estimation.fit import solution_for
from fieldlife.estimation.quantities import Answers
from fieldlife.estimation.results import Bound, Existence
from fieldlife.estimation.solution import Level, Quantity, Solution
from fieldlife.estimation.threshold import ThresholdSolution
from fieldlife.likelihood.limits import Limits, one_sided_limits
from fieldlife.likelihood.maximum import Maximum
from fieldlife.likelihood.newton import maximise
from fieldlife.likelihood.regression import RegressionLikelihood
from fieldlife.likelihood.threshold import with_threshold
from fieldlife.regressions.existence import verdict_on
from fieldlife.regressions.verdicts import message_on


class RegressionSolution(Solution):
    """`maximum` is over what the data determine, which may be less than the `whole` model."""

    design: Design

    def __init__(self, design: Design, model: Model) -> None:
        self.design, self.model, self.whole = design, model, RegressionLikelihood.on(design, model)
        self.data = design.data.pooled() if model.threshold else self.whole.data
        self.verdict = verdict_on(self.whole)
        if model.threshold:  # Where life from a known start has no estimate, it has none from an unknown one.
            rest = Maximum(self.whole, "not_applicable", np.nan)
            if self.exists:
                rest = self._search(with_threshold(self.whole, self.data, model))
            self.verdict = self.verdict._replace(
                reason=rest.reason if self.exists else self.verdict.reason, rest=rest, cone=None
            )
        self.maximum = self.verdict.rest
        self.accelerated = Accelerated(self.life, len(design.matrix), self.whole.log_time)
        self.names, self.unknowns = tuple(self.life.parameters), int(self.accelerated.coordinates.free.sum())
        self._intercepts = tuple(self.life.intercepts)
        self.log_likelihood = self.verdict.supremum if self.exists else np.nan

    @property
    def exists(self) -> bool:
        return self.verdict.reason == "exists"

    @cached_property
    def existence(self) -> Existence:  # type: ignore[override]
        """In the words of a plain fit, for which terms that cannot be told apart leave no information."""
        reason, evidence = self.verdict.reason, {"units": float(self.data.units), "failures": float(self.data.failures)}
        message = message_on(self.verdict, self.design, self._variant())
        return Existence(
            self.exists,
            "no_information" if reason == "separation" or reason == "collinear" else reason,
            message,
            evidence,
        )

    def coefficients(self) -> list[Quantity]:
        return [Quantity("coefficient", name) for name in (*self._intercepts, *self.design.names[1:])]

    def common_parameters(self) -> list[Quantity]:
        """Those that the terms leave alone, such as the shape."""
        return [Quantity("parameter", name) for name in self.names if name not in self._locations]

    @cached_property
    def _locations(self) -> list[str]:
        return [parameter.name for parameter in self.model.parameters if parameter.role == "location"]

    def life_at(self, condition: Condition | None) -> Accelerated:
        """Without a condition, at the centre of the regressors."""
        return self.accelerated if condition is None else self.accelerated.at(self.design.regressors(condition))

    def function(self, quantity: Quantity) -> Function:
        if quantity.kind == "parameter":
            own = self.life.parameters[quantity.name]
            return self.life_at(quantity.condition).lifted(own) if quantity.name in self._locations else own
        if quantity.kind not in ("coefficient", "ratio"):
            return super().function(quantity)
        first, *others = self._contrasts(quantity)
        if (
            others
        ):  # On time itself a term shifts life, so each quantile has its own ratio. This is that of the medians.
            median = self.whole.life.susceptible.quantile(0.5)
            above, below = (self.accelerated.at(condition).lifted(median) for condition in (first, *others))

            def link(x: Point, _: Floats) -> Numbers:
                return np.log(above.at(x)) - np.log(below.at(x))

            return Function("other", link, np.exp, horizon=16.0)
        if quantity.name in self._intercepts and quantity.kind == "coefficient":
            # The link is kept near 1 in size, however far the stresses lie from 0.
            return (
                self.accelerated.at(first)
                .lifted(self.life.intercepts[quantity.name])
                .scaled(1 / np.abs(first[:-1]).max())
            )
        change = self.accelerated.change(first)
        return (
            replace(change, inverse=lambda link: np.exp(change.inverse(link))) if quantity.kind == "ratio" else change
        )

    def _contrasts(self, quantity: Quantity) -> list[Floats]:
        """The conditions, or the difference of two, through which alone a quantity rests on the coefficients."""
        design, size = self.design, len(self.design.matrix) + 1
        if quantity.kind == "ratio":
            above, below = design.regressors(quantity.condition), design.regressors(quantity.over)
            return [above, below] if self.life.plain_time else [(above - below) * (np.abs(above - below) > 1e-10)]
        if quantity.kind == "coefficient" and quantity.name not in self._intercepts:
            index = design.names.index(quantity.name)
            return [(np.arange(size) == index) / design.scales[index]]
        if quantity.kind == "parameter" and quantity.name not in self._locations:
            return [np.zeros(size)]
        return [design.regressors(quantity.condition)]

    def determines(self, quantities: Sequence[Quantity]) -> Flags:
        if self.verdict.cone is None or self.maximum.reason != "exists":
            return np.full(len(quantities), self.maximum.reason == "exists")
        return np.array([self.fixes(np.transpose(self._contrasts(one))[:-1]).all() for one in quantities])

    def fixes(self, regressors: Floats) -> Flags:
        """For each column, whether the data fix the life of units with those regressors."""
        cone = self.verdict.cone
        if self.maximum.reason != "exists" or cone is None:
            return np.full(regressors.shape[1], self.maximum.reason == "exists")
        return np.asarray(np.abs(cone.basis.T @ regressors).max(axis=0) <= 1e-6 * np.abs(regressors).max(axis=0))

    def answers(self, quantities: Sequence[Quantity], level: Level) -> Answers:
        """Before any life can end, reliability is 1 whatever the data."""
        found = super().answers(quantities, level)
        sure = [one.is_sure(self.life) for one in quantities]
        if any(sure):
            found.table[sure], found.failed[sure] = (1.0, 0.0, 1.0, 1.0), False
        return found

    def bounds(self, quantities: Sequence[Quantity], confidence: float) -> tuple[Bound | None, Limits]:
        """A quantity that can run only one way is bounded on the other, by a fall from the supremum."""
        likelihood, top, cone = self.verdict.likelihood, self.maximum, self.verdict.cone
        limits, directions = Limits.of(np.full((len(quantities), 2), np.nan)), np.zeros(len(quantities))
        functions = [self.function(quantity) for quantity in quantities]
        if top.reason in ("no_spread", "unbounded_spread") and not self.model.threshold:
            directions[[function.role == "spread" for function in functions]] = 1 if top.reason == "no_spread" else -1
        elif cone is not None and (top.reason == "exists" or not likelihood.has_spread):
            ways: dict[bytes, int] = {}
            for row, (quantity, function) in enumerate(zip(quantities, functions, strict=True)):
                weights = self._contrasts(quantity)[0][:-1]
                if (key := weights.tobytes()) not in ways:
                    ways[key] = cone.reaches(-weights) - cone.reaches(weights)
                is_settled = quantity.is_sure(self.life) or (
                    quantity.kind == "hazard" and quantity.at <= self.life.start
                )
                directions[row] = 0 if is_settled else ways[key] * function.with_life
            top = Maximum(likelihood, "no_failures", top.log_likelihood - likelihood.constant)
        if (rows := np.flatnonzero(directions)).size and top.value != np.inf:
            region, own = top.region(bound_fall(top, confidence)), [functions[row] for row in rows.tolist()]
            limits.values[rows], limits.failed[rows] = one_sided_limits(region, own, directions[rows])
        if self.maximum.reason != "exists":
            self._add_own_bounds(quantities, limits, confidence)
        return None, limits

    def _add_own_bounds(self, quantities: Sequence[Quantity], limits: Limits, confidence: float) -> None:
        """Where not even the spread is known, a tested condition still has the bounds that its own units set."""
        by_condition: dict[str, list[int]] = {}
        for row, quantity in enumerate(quantities):
            if quantity.condition is not None and not quantity.name:
                by_condition.setdefault(str(quantity.condition), []).append(row)
        for rows in by_condition.values():
            tested = self.design.rows_at(quantities[rows[0]].condition)
            if tested.any() and np.isnan(limits.values[rows]).all():
                own = solution_for(self.data.select(tested), self.model.without_terms())
                if not own.existence.exists:
                    limits.values[rows], limits.failed[rows] = own.bounds(
                        [quantities[row] for row in rows], confidence
                    )[1]

    def suprema_without(self, dropped: Flags) -> Floats:
        """Of the log-likelihood, for each row of `dropped`, when the coefficients that it marks are 0."""
        likelihood, found = self.likelihood, np.full(len(dropped), np.nan)
        if self.exists and likelihood.is_concave and len(dropped):
            # All are searched at once, from the peaks of the quadratic that matches the likelihood at its maximum.
            held, peak = np.pad(dropped, ((0, 0), (0, 1))), self.maximum
            blocks = np.where(held[:, None] & held[:, :, None], peak.covariance, np.eye(peak.point.size))
            starts = peak.point - np.linalg.solve(blocks, (peak.point * held)[..., None])[..., 0] @ peak.covariance
            starts[held], starts[:, -1] = 0.0, np.maximum(starts[:, -1], 0.1 * peak.point[-1])
            free = likelihood.coordinates.free & ~held
            runs = maximise(likelihood.at, starts, likelihood.coordinates, free=free, tolerance=1e-4, steps=30)
            found[runs.converged] = runs.values[runs.converged] + likelihood.constant
        for row in np.flatnonzero(np.isnan(found)).tolist():
            smaller = replace(self.design, matrix=self.design.matrix[~dropped[row]])
            found[row] = solution_with_terms(smaller, self.model).verdict.supremum
        return found


class _WithThreshold(RegressionSolution, ThresholdSolution):
    """The threshold is the same at every condition, and the terms act on the life beyond it."""


def solution_with_terms(design: Design, model: Model) -> RegressionSolution:
    return (_WithThreshold if model.threshold and "threshold" not in model.fixed else RegressionSolution)(design, model)
