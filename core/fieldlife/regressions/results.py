"""The records that regressions and comparisons of groups return. None stands for an undefined or unbounded value."""

from dataclasses import dataclass

from fieldlife.data.design import Relation
from fieldlife.data.observations import Observations
from fieldlife.estimation.fit import Fit
from fieldlife.estimation.fitted import FittedModel
from fieldlife.estimation.results import Bound, Calibration, Estimate, FitResult, Interval, LifeAtCondition, Sides, Test
from fieldlife.notices import NOT_GIVEN, Basis, Noticed
from fieldlife.regressions.existence import RegressionReason
from fieldlife.regressions.solution import RegressionSolution
from fieldlife.results import Result


@dataclass(frozen=True)
class ChiSquareTest(Test):
    """A test that could be made. Its statistic is chi-square if the simpler model is true."""

    statistic: float
    p_value: float


@dataclass(frozen=True)
class RegressionEvidence(Result):
    """What lies behind the verdict on a regression."""

    units: int
    """The number of units in the data."""
    failures: int
    """The number of them that are known to have failed."""
    terms: list[str]
    """For `separation` and `collinear`, the columns at fault; otherwise empty."""


@dataclass(frozen=True)
class RegressionExistence(Result):
    """Whether the data support a maximum-likelihood estimate of every coefficient."""

    exists: bool
    """True if the likelihood has one finite maximum."""
    reason: RegressionReason
    """Why it has or has not, as a fixed word."""
    message: str
    """The cause, and the test that would settle it."""
    evidence: RegressionEvidence
    """The figures and columns behind the verdict."""


@dataclass(frozen=True)
class AccelerationFactor(Estimate):
    """Life at the first condition of `at`, over life at a tested condition."""

    at: dict[str, float | str]
    """The tested condition."""
    units: int
    """The units tested at this condition."""
    failures: int
    """The number of them that failed."""


@dataclass(frozen=True)
class RegressionTests(Result):
    """Likelihood-ratio tests of a regression and of what it assumes."""

    terms: dict[str, ChiSquareTest | None]
    """For each column, the model against the same without that term; null where either has no supremum."""
    common_spread: ChiSquareTest | None
    """A spread for each condition against one, each with its own location. Null where conditions do not repeat."""
    relation: ChiSquareTest | None
    """A location for each condition against the terms. Null where conditions do not repeat, or are too few."""

    def statements(self) -> list[tuple[str, ChiSquareTest | None]]:
        """Each test, with what a small p-value speaks against."""
        return [
            *((f"{column} has no effect", test) for column, test in self.terms.items()),
            ("The spread is the same at every condition", self.common_spread),
            ("Life follows the chosen relation", self.relation),
        ]


@dataclass(frozen=True)
class RegressionResult(Noticed):
    """Life against stresses and factors, or the reason why there is no estimate."""

    distribution: str
    """The distribution that was fitted."""
    terms: dict[str, Relation]
    """The relation of each column."""
    existence: RegressionExistence
    """Whether an estimate exists."""
    units: int
    """The number of units in the data."""
    failures: int
    """The number of them that are known to have failed."""
    confidence: float
    """The confidence of the limits and of `bounds`."""
    interval: Interval
    """The method behind the limits."""
    sides: Sides
    """Which limits were asked for."""
    coefficients: dict[str, Estimate] | None
    """Of the location of log life, or null without an MLE. An `arrhenius` term's is the activation energy in eV."""
    parameters: dict[str, Estimate] | None
    """Those that are common to all conditions, such as `shape` or `fraction`; null without an MLE."""
    determined: dict[str, Estimate]
    """Without an MLE, the coefficients and the spread that the data determine all the same; otherwise empty."""
    bounds: list[Bound]
    """Without an MLE, the one-sided statements that hold for the others; otherwise empty."""
    log_likelihood: float | None
    """The maximum, on the time scale and without combinatorial constants."""
    aic: float | None
    """Akaike's information criterion."""
    predictions: list[LifeAtCondition]
    """Life at each condition of `at`."""
    acceleration_factors: list[AccelerationFactor]
    """One for each tested condition, in order of appearance. Empty without `at`, or with over 100 conditions."""
    tests: RegressionTests | None
    """The tests, or null if they were turned off."""
    model: FittedModel | None
    """The fitted life, to keep and to give to `predict`; null without an MLE."""
    solution: Basis[RegressionSolution] = NOT_GIVEN
    data: Basis[Observations] = NOT_GIVEN
    calibration: Calibration | None = None
    """For calibrated limits, their method: `conditional` is exact, and `modified_root` is as near as can be."""
    bias_reduced: dict[str, float] | None = None
    """With calibrated limits, the median-unbiased shape or sigma: it lies above the truth as often as below."""


@dataclass(frozen=True)
class Group(Result):
    """One group, fitted alone."""

    label: str
    """Its value in the column."""
    fit: FitResult
    """Its own fit, or the reason why it has none."""


@dataclass(frozen=True)
class LifeRatio(Estimate):
    """A group's life over the first group's, given a common spread. It is then the same for every quantile."""

    label: str
    """The group."""


@dataclass(frozen=True)
class GroupTests(Result):
    """Tests that the groups are alike. One that the data cannot support is null, and a warning says why."""

    same_distribution: ChiSquareTest | None
    """A location and a spread for each group, against one of each."""
    same_spread: ChiSquareTest | None
    """A spread for each group against one, among the groups that have an MLE."""
    same_location: ChiSquareTest | None
    """A location for each group against one, given a common spread."""
    log_rank: ChiSquareTest | None
    """The log-rank test, which assumes no distribution."""

    def statements(self) -> list[tuple[str, ChiSquareTest | None]]:
        """Each test, with what a small p-value speaks against."""
        return [
            ("The groups have one distribution", self.same_distribution),
            ("They have one spread", self.same_spread),
            ("Given one spread, they have one location", self.same_location),
            ("They have one life, by the log-rank test", self.log_rank),
        ]


@dataclass(frozen=True)
class GroupsResult(Noticed):
    """A fit for each group, and how the groups differ."""

    by: str
    """The column that names the groups."""
    groups: list[Group]
    """In order of appearance."""
    life_ratios: list[LifeRatio]
    """One for each group after the first."""
    tests: GroupTests
    """Whether the groups differ."""
    fits: Basis[list[Fit]] = NOT_GIVEN
    data: Basis[Observations] = NOT_GIVEN
