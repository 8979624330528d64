"""A model solved on a dataset, and how any quantity gets its estimate and limits from that."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldlife.arrays import Flags, Floats, finite_or_none
from fieldlife.data.design import Condition, Design, coefficient_names
from fieldlife.data.observations import Observations
from fieldlife.distributions.coordinates import Function
from fieldlife.distributions.life_model import LifeModel
from fieldlife.distributions.model import Model
from fieldlife.errors import InputError
from fieldlife.estimation.bounds import bounds_without_mle, limits_before_failure
from fieldlife.estimation.calibration import Calibrated, calibrated, not_calibrated
from fieldlife.estimation.existence import existence, truncation_evidence
from fieldlife.estimation.fitted import Covariance, FittedModel
from fieldlife.estimation.quantities import Answers, with_certainties
from fieldlife.estimation.quantities import Level as Level
from fieldlife.estimation.quantities import Quantity as Quantity
from fieldlife.estimation.results import Bound, Existence
from fieldlife.likelihood.limits import Inference, Limits
from fieldlife.likelihood.maximum import Maximum, find_maximum
from fieldlife.likelihood.models import likelihood_of
from fieldlife.likelihood.table import TableLikelihood
from fieldlife.notices import Notice, warning

# Samples of one population hardly ever let a mixture gain this much log-likelihood.
_CLEAR_GAIN = 10.0


class Solution:
    """Any smooth model, solved by the likelihood engine. Arrays have a row for each quantity, with NaN for a gap.

    Every analysis asks it for `answers`. A subclass changes only the step that its kind of model needs: one unknown
    rate has an exact solver, a threshold or a guarantee time makes corners, and terms may determine only some things.
    """

    log_likelihood: float = np.nan
    design: Design | None = None
    """The values of the model's terms, if it has any."""
    _last: tuple[list[Quantity], Inference] | None = None

    def __init__(self, data: Observations, model: Model, maximum: Maximum | None = None) -> None:
        self.data, self.model = data, model
        self.maximum = maximum or self._search(likelihood_of(data, model))
        self.names: tuple[str, ...] = tuple(self.life.parameters)
        """The parameters that are estimated."""
        self.unknowns = int(self.likelihood.coordinates.free.sum())
        if self.maximum.reason != "exists" and not self.unknowns:
            raise InputError(("fixed",), "With these values the data are all but impossible. Correct one, or free it.")
        self.existence = self._existence()
        if self.existence.exists:
            self.log_likelihood = self.maximum.log_likelihood

    @property
    def likelihood(self) -> TableLikelihood:
        assert isinstance(self.maximum.likelihood, TableLikelihood)
        return self.maximum.likelihood

    @property
    def life(self) -> LifeModel:
        return self.likelihood.life

    def life_at(self, condition: Condition | None) -> LifeModel:
        return self.life

    @property
    def on_boundary(self) -> bool:
        """Whether an estimate is at the end of its range, as a fraction of 1 is."""
        return bool(self.maximum.at_bound.any())

    @property
    def irregularity(self) -> str | None:
        """Why some quantities have no standard error or Wald limits, if the likelihood is not smooth at its peak."""
        return None

    def is_irregular(self, quantity: Quantity) -> bool:
        """Whether this is one of those quantities."""
        return False

    def answers(self, quantities: Sequence[Quantity], level: Level) -> Answers:
        """What the data determine gets an estimate and limits. The rest gets the bound that still holds."""
        determined, found, bound, notices = self.determines(quantities), None, None, []
        known, others = (
            [one for one, flag in zip(quantities, determined, strict=True) if flag == side] for side in (1, 0)
        )
        if level.interval == "calibrated":
            tried = self.calibrated(known, level) if self.existence.exists else "the whole model has no estimate"
            if isinstance(tried, str):
                level, notices = replace(level, interval="likelihood"), [not_calibrated(tried)] * bool(known)
            else:
                found, notices = tried, tried.notices
        table, failed = np.full((len(quantities), 4), np.nan), np.zeros((len(quantities), 2), dtype=bool)
        if known:
            own = Answers.of(known, level, self.estimates(known), found.limits if found else self.limits(known, level))
            table[determined], failed[determined] = own.table, own.failed
        if others:
            bound, (table[~determined, 2:], failed[~determined]) = self.bounds(others, level.confidence)
        return Answers(quantities, level, table, failed, determined, bound, found, notices)

    def determines(self, quantities: Sequence[Quantity]) -> Flags:
        return np.full(len(quantities), self.existence.exists)

    def function(self, quantity: Quantity) -> Function:
        return quantity.of(self.life_at(quantity.condition))

    def inference(self, quantities: Sequence[Quantity]) -> Inference:
        """The last one is kept, since the estimates, the limits and the covariance each ask for it."""
        if (last := self._last) is None or last[0] != list(quantities):
            last = self._last = list(quantities), Inference(self.maximum, [self.function(one) for one in quantities])
        return last[1]

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_last": None}  # Its functions cannot be pickled.

    def estimates(self, quantities: Sequence[Quantity]) -> Floats:
        """Columns of estimates and standard errors. This and the next four need the quantities to be determined."""
        inference = self.inference(quantities)
        return np.column_stack((inference.estimates, inference.std_errors))

    def covariance(self, quantities: Sequence[Quantity]) -> Floats:
        return self.inference(quantities).covariance

    def log_survival(self, times: Floats, condition: Condition | None = None) -> Floats:
        life = self.life_at(condition)
        return np.asarray(life.log_survival(life.coordinates.values(self.maximum.point), times)[0])

    def limits(self, quantities: Sequence[Quantity], level: Level) -> Limits:
        if level.interval == "chi_square":
            raise InputError(("interval",), "Chi-square limits need a model with one unknown rate. Use `likelihood`.")
        inference = self.inference(quantities)
        limits = (inference.wald_limits if level.interval == "wald" else inference.likelihood_limits)(level.score)
        return with_certainties(quantities, inference, limits, self.life.start)

    def calibrated(self, quantities: Sequence[Quantity], level: Level) -> Calibrated | str:
        """Limits whose tails each keep their level, or why there are none."""
        if self.model.population != "all" or self.model.field is not None or self.model.threshold:
            return "they are known only for one population with no threshold and no field conditions"
        inference = self.inference(quantities)
        found = calibrated(inference, self.likelihood, level.score, stopped_at_failure=level.terminated == "failure")
        if not isinstance(found, str):
            with_certainties(quantities, inference, found.limits, self.life.start)
        return found

    def bounds(self, quantities: Sequence[Quantity], confidence: float) -> tuple[Bound | None, Limits]:
        """Without an MLE: the bound that still holds, and the limits that follow from it."""
        if self.model.population == "mixture" and self.model.distribution == "gamma":
            # On a level likelihood the profile takes thousands of steps, and here each costs a search for a quantile.
            return None, limits_before_failure(self.likelihood.in_service, quantities, confidence)
        functions = [self.function(quantity) for quantity in quantities]
        return bounds_without_mle(self.maximum, self.life, quantities, functions, confidence)

    def remarks(self, level: Level) -> list[Notice]:
        """Warnings that only this kind of model has. The MLE must exist."""
        # Chance alone often gives a mixture on exact times a local maximum, a little above one population.
        if self.model.population != "mixture" or not (self.data.lower == self.data.upper).any():
            return []
        single = [boundary.value for boundary in self.maximum.boundaries if boundary.reason == "one_population"]
        if not single or (gain := self.maximum.value - max(single)) > _CLEAR_GAIN:
            return []
        message = (
            f"Two populations gain only {gain:.2g} in log-likelihood over one, which chance alone may give. Test them "
            "with `populations` before relying on the split."
        )
        return [warning("weak_mixture", message)]

    def unknown_parameters(self, condition: Condition | None = None) -> list[Quantity]:
        """Those of life at a condition, then the terms' coefficients. `rate` is only another name for `mean`."""
        own = [Quantity("parameter", name, condition=condition) for name in self.names if name != "rate"]
        slopes = [Quantity("coefficient", name) for name in self.design.names[1:]] if self.design else []
        return own[: self.unknowns] + slopes

    def fitted_model(self, reference: Condition | None = None) -> FittedModel | None:
        """With terms, its parameters are those at `reference`, by default the condition central to the failures."""
        if not self.existence.exists:
            return None
        model, design = self.model, self.design
        reference = reference or (design.central_condition if design else {})
        names = {"guarantee_time", *(parameter.name for parameter in model.parameters), *coefficient_names(model.terms)}
        asked = [one for one in self.unknown_parameters(reference or None) if one.name in names]
        values = {name: value for name, value in model.fixed.items() if name in names}
        if "rate" in values and not design:
            values["mean"] = 1 / values.pop("rate")
        if not np.isfinite(estimates := self.estimates(asked)[:, 0] if asked else np.empty(0)).all():
            return None
        pairs = list(zip(asked, estimates.tolist(), strict=True))
        known = {name: values.pop(name) for name in design.known} if design else {}
        slopes = known | {one.name: value for one, value in pairs if one.kind == "coefficient"}
        return FittedModel(
            distribution=model.distribution,
            population=model.population,
            parameters={one.name: value for one, value in pairs if one.kind == "parameter"} | values,
            coefficients={name: slopes[name] for name in coefficient_names(model.terms)},
            terms=list(model.terms),
            reference=reference,
            covariance=self.covariance_of(asked),
            oldest_age=self.data.oldest_age,
            failures=self.data.failures,
            ranges=design.ranges if design else {},
            time_unit=self.data.time_unit,
        )

    def covariance_of(self, parameters: Sequence[Quantity]) -> Covariance:
        matrix = self.covariance(parameters).tolist() if parameters else []
        return Covariance([one.name for one in parameters], [list(map(finite_or_none, row)) for row in matrix])

    def _search(self, likelihood: TableLikelihood) -> Maximum:
        return find_maximum(likelihood)

    def _existence(self) -> Existence:
        evidence = truncation_evidence(self.likelihood.data)
        return existence(self.maximum.reason, self.data, evidence, variant=self._variant())

    def _variant(self) -> str:
        """Which wording explains the verdict."""
        reason = self.maximum.reason
        if reason == "exists":
            return "" if self.likelihood.is_concave or not self.unknowns else "search"
        if self.model.population == "mixture" and self.data.failures:
            return "mixture"
        if reason == "no_failures" and self.data.failures:
            return "design"
        if reason == "unbounded_spread" and self.model.distribution == "gamma" and self.data.left_truncated:
            return "late_entry"
        if "fraction" in self.names and (self.likelihood.data.right_truncation < np.inf).all():
            return "returns_only"
        return "search" if self.maximum.runs is not None else "counts" if np.isnan(self.maximum.value) else ""
