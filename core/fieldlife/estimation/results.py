"""The records that estimation returns. None stands for a value that is undefined or unbounded."""

from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np
from scipy import special

from fieldlife.estimation.fitted import Covariance, FittedModel
from fieldlife.likelihood.interface import Reason as Reason
from fieldlife.notices import Noticed
from fieldlife.results import Result

Interval = Literal["likelihood", "wald", "chi_square", "calibrated"]
Calibration = Literal["conditional", "modified_root"]
Sides = Literal["both", "lower", "upper"]
Terminated = Literal["time", "failure"]


@dataclass(frozen=True)
class Estimate(Result):
    """An estimate with its standard error and confidence limits."""

    estimate: float | None
    """The estimate, or null where there is none."""
    std_error: float | None
    """Its standard error: in a fit, from the observed information."""
    lower: float | None
    """The lower limit; null if it was not asked for or does not close."""
    upper: float | None
    """The upper limit; null if it was not asked for or does not close."""


@dataclass(frozen=True)
class Quantile(Estimate):
    """The age by which a share of the units has failed: a B-life."""

    probability: float
    """The share failed, such as 0.1 for B10."""


@dataclass(frozen=True)
class Reliability(Estimate):
    """The chance that a unit outlives an age."""

    time: float
    """The age."""


@dataclass(frozen=True)
class Hazard(Estimate):
    """The failure rate at an age: failures for each unit of time, among the units that still work."""

    time: float
    """The age."""


@dataclass(frozen=True)
class Extrapolated(Result):
    """Which figures lie far beyond the data. They hold only if the model does, and the data cannot test it there."""

    oldest_age: float
    """The greatest age observed."""
    mean_life: bool
    """Whether the mean life is above `oldest_age`."""
    quantiles: list[bool]
    """For each quantile, whether it is above twice `oldest_age`."""
    reliability: list[bool]
    """For each time, whether it is above twice `oldest_age`."""


@dataclass(frozen=True)
class RemainingLife(Result):
    """The life still to come for a unit that works at some age. Its times count from then."""

    age: float
    """The age at which the unit works."""
    mean_life: Estimate
    """The mean time that it has left."""
    quantiles: list[Quantile]
    """The further times by which it fails with each of the chances asked for."""
    reliability: list[Reliability]
    """The chance that it lasts for each of the further times asked for."""
    extrapolated: Extrapolated | None
    """Which figures reach far beyond the ages observed, counting `age` too; null for a model that had no data."""


@dataclass(frozen=True)
class Test(Result):
    """A test whose statistic is chi-square if the simpler model is true."""

    __test__ = False  # It is no case for pytest to collect.

    statistic: float | None
    """Twice the gain in log-likelihood, unless the test's name says otherwise; null if there is no test."""
    degrees_of_freedom: int
    """The parameters that the larger model adds."""
    p_value: float | None
    """The chance of so large a statistic if the simpler model is true."""
    reason: str | None
    """Why there is no test, if there is none."""

    @classmethod
    def of(cls, statistic: float, freedom: int) -> Self | None:
        """None if the statistic is unknown, or so far below 0 that a search must have missed the larger maximum."""
        if freedom < 1 or not np.isfinite(statistic) or statistic < -1e-3:
            return None
        statistic = max(float(statistic), 0.0)
        return cls(statistic, freedom, float(special.chdtrc(freedom, statistic)), None)


@dataclass(frozen=True, kw_only=True)
class LifeEstimates(Result):
    """What was asked of a life. Where the data do not determine it, each value holds at most a one-sided limit."""

    mean_life: Estimate
    """The mean life."""
    quantiles: list[Quantile]
    """The quantiles asked for."""
    reliability: list[Reliability]
    """Reliability at the times asked for."""
    hazard: list[Hazard]
    """The failure rate at those times."""
    remaining: RemainingLife | None
    """With `given_age`, the life still to come; otherwise null."""
    extrapolated: Extrapolated
    """Which figures lie far beyond the ages observed. All do at a condition outside those that had failures."""


@dataclass(frozen=True, kw_only=True)
class LifeAtCondition(LifeEstimates):
    """Life at one condition. Where the data do not determine it, each value holds at most a one-sided limit."""

    at: dict[str, float | str]
    """The value of each term's column."""


@dataclass(frozen=True)
class Existence(Result):
    """Whether the data support a maximum-likelihood estimate."""

    exists: bool
    """True if the likelihood has one finite maximum."""
    reason: Reason
    """Why it has or has not, as a fixed word."""
    message: str
    """The cause and a remedy, in an engineer's words."""
    evidence: dict[str, float]
    """The figures behind the verdict."""


@dataclass(frozen=True)
class Bound(Result):
    """The one-sided statement that data without an MLE still support."""

    parameter: str
    """The parameter that is bounded."""
    side: Literal["lower", "upper"]
    """`lower` means that the parameter is at least `value`; `upper`, at most."""
    value: float
    """The bound, one-sided at the requested confidence."""


@dataclass(frozen=True)
class Cell(Result):
    """The failures in a range of ages, seen and expected."""

    lower: float
    """The age after which the cell starts."""
    upper: float | None
    """The age at which it ends. Null for a last cell that holds all other units: working, withdrawn or failed later."""
    observed: int
    """The units that the data put in it."""
    expected: float
    """The units that the fitted model puts in it."""


@dataclass(frozen=True)
class GoodnessOfFit(Test):
    """Observed against expected counts, with Pearson's test. Its degrees of freedom are the counts that are free to
    vary, less the parameters estimated."""

    cells: list[Cell] = field(kw_only=True)
    """The counts by age, pooled into at most 40 cells that each expect at least 5 units, if the data hold so many."""

    @property
    def rejects(self) -> bool:
        """Whether the model is clearly wrong, even allowing for the roughness of the test in small samples."""
        return self.p_value is not None and self.p_value < 0.001


@dataclass(frozen=True)
class FitResult(Noticed):
    """A fitted model with its limits, or the reason why there is none."""

    distribution: str
    """The distribution that was fitted."""
    fixed: dict[str, float]
    """The parameters that were taken as known."""
    population: str
    """Whether `all` units can fail, only a `limited` fraction, or they are a `mixture` of two populations."""
    existence: Existence
    """Whether an estimate exists."""
    units: int
    """The number of units in the data."""
    failures: int
    """The number of them that are known to have failed."""
    returns_at: str | None
    """For shipments, how counts of returns were read; otherwise null."""
    confidence: float
    """The confidence of the limits and of `bound`."""
    interval: Interval
    """The method behind the limits. It is `likelihood` where `calibrated` ones were asked for and cannot be given."""
    sides: Sides
    """Which limits were asked for."""
    parameters: dict[str, Estimate] | None
    """Each parameter by name, or null without an MLE. A fixed one has no error."""
    covariance: Covariance | None
    """The covariance of the estimated parameters, or null without an MLE."""
    log_likelihood: float | None
    """The maximum, on the time scale and without combinatorial constants."""
    aic: float | None
    """Akaike's information criterion."""
    aicc: float | None
    """The same, corrected for the number of units; null if there are too few for the correction."""
    mean_life: Estimate | None
    """The mean life, or null without an MLE."""
    quantiles: list[Quantile]
    """The quantiles asked for. Without an MLE each holds only the limit that follows from `bound`."""
    reliability: list[Reliability]
    """Reliability at the times asked for. Without an MLE each holds only the limit that follows from `bound`."""
    goodness_of_fit: GoodnessOfFit | None
    """For counts by period (grouped, rounded, or returns read as intervals) with an MLE; otherwise null."""
    bound: Bound | None
    """Without an MLE, what the data still show, if anything; otherwise null."""
    calibration: Calibration | None = None
    """For calibrated limits, their method: `conditional` is exact, and `modified_root` is as near as can be."""
    bias_reduced: dict[str, float] | None = None
    """With calibrated limits, the median-unbiased shape or sigma: it lies above the truth as often as below."""
    extrapolated: Extrapolated | None = None
    """Which figures lie far beyond the ages observed; null if the model could not be tried."""
    hazard: list[Hazard] = field(default_factory=list)
    """The failure rate at the times asked for."""
    remaining: RemainingLife | None = None
    """With `given_age`, the life still to come; otherwise null."""
    model: FittedModel | None = None
    """The fitted life, to keep and to give to `predict`; null without an MLE."""
