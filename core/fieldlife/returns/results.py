"""The records that a forecast returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Self

from fieldlife.data.observations import Observations
from fieldlife.estimation.fit import Fit
from fieldlife.estimation.results import Existence, FitResult
from fieldlife.notices import NOT_GIVEN, Basis, Notice, Noticed
from fieldlife.results import Result
from fieldlife.returns.residuals import Residuals

if TYPE_CHECKING:
    from fieldlife.returns.request import Run

Setting = Literal["returns_only", "all_can_fail", "defective_fraction"]
Outlier = Literal["high", "low", "late", "early"]
CheckName = Literal["life", "lots", "calendar", "warranty_end", "backtest"]
Decision = Literal["recall", "no_recall", "undecided"]


@dataclass(frozen=True)
class Count(Result):
    """A future number of returns, with limits that carry both counting noise and the error of the fit."""

    expected: float | None
    """The expected number, or null where the data give none."""
    lower: int
    """The lower prediction limit."""
    upper: int | None
    """The upper prediction limit, or null where the data set none."""


@dataclass(frozen=True)
class Period(Result):
    """The returns in one coming period."""

    period: int
    """The period, counted from 1."""
    expected: float | None
    """The expected returns in this period, or null where the data give none."""
    lower: int
    """Their lower prediction limit."""
    upper: int | None
    """Their upper prediction limit, or null where the data set none."""
    cumulative: Count
    """The returns from now to the end of this period."""


@dataclass(frozen=True)
class ShipmentOutlook(Result):
    """One shipment's returns, past and future."""

    label: str
    """The shipment's label."""
    returned: int
    """Its returns so far."""
    remaining: Count
    """Its units that have yet to fail, within the warranty if there is one."""
    outlier: Outlier | None
    """How it differs from the rest by more than chance, if it does: `high` or `low` returns for its size; or,
    without quantities, `late` or `early` ones."""
    p_value: float | None
    """The chance of such a difference in any of the shipments tested; null if it has none to be compared with."""


@dataclass(frozen=True)
class Recall(Result):
    """Whether a recall costs less than the failures that it would prevent."""

    break_even: float
    """The number of field failures that cost as much as the recall."""
    expected_failure_cost: float | None
    """The cost of the failures that are expected to remain; null where there is no expected number."""
    decision: Decision
    """`recall` if even the lower limit is above the break-even, `no_recall` if even the upper is below it."""
    summary: str
    """The decision and its grounds, in one sentence."""


@dataclass(frozen=True)
class HiddenPeriod(Result):
    """The forecast of one hidden period, beside what happened."""

    period: int
    """The hidden period, counted from 1."""
    forecast: Count
    """What the earlier data foretold."""
    actual: int
    """The returns that came."""
    within_limits: bool | None
    """Whether they lie within the limits; null if they rule nothing out."""


@dataclass(frozen=True)
class Backtest(Result):
    """How the same model would have forecast the last periods, had it not seen them."""

    existence: Existence
    """Whether the earlier data had an MLE."""
    periods: list[HiddenPeriod]
    """Each hidden period."""
    total: Count
    """The forecast for all of them together."""
    actual: int
    """The returns that came in all of them."""
    within_limits: bool | None
    """Whether that total lies within its limits; null if they rule nothing out."""
    left_out: list[str]
    """Shipments that are in neither forecast nor fact: without quantities, those that had not yet shipped."""


@dataclass(frozen=True)
class ReviewedPeriod(Result):
    """What was foretold from an earlier forecast's date to the end of one period, beside what came."""

    period: int
    """The period, counted from 1 at the earlier forecast."""
    expected: float | None
    """The returns that should be on file by now, or null where the earlier data gave no number."""
    lower: int
    """Their lower prediction limit."""
    upper: int | None
    """Their upper prediction limit, or null where the earlier data set none."""
    actual: int
    """The returns that are on file."""
    held: bool | None
    """Whether they lie within the limits; null if those rule nothing out."""
    failures: float | None
    """The failures that were expected, on file or not. Without late claims it equals `expected`."""


@dataclass(frozen=True)
class Review(Result):
    """An earlier forecast against the new data, for the shipments that both have."""

    _leading = ("periods",)

    periods: list[ReviewedPeriod]
    """Running totals for each whole period that has passed, up to the earlier forecast's last."""
    elapsed: float
    """The periods that have passed."""
    confidence: float
    """The confidence of the limits, which is the earlier forecast's."""
    late_claims: bool
    """Whether it allows for claims that are not yet filed."""
    returns_added: int
    """The returns that the new data add to periods which the earlier data covered, such as late claims."""
    returns_removed: int
    """Those that they remove from such periods. One that has moved counts as both."""
    quantities_changed: int
    """The shipments whose `shipped` has changed."""
    shipments_missing: int
    """The earlier shipments that the new data lack. They are left out."""
    new_shipments: int
    """The shipments that the earlier data lacked. They are left out."""
    new_returns: int
    """Their returns."""
    reproduced: bool
    """Whether this release gets the earlier forecast's expected total from the earlier data, to 0.1%."""

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        return cls(**{**values, "periods": [ReviewedPeriod(**period) for period in values["periods"]]})


@dataclass(frozen=True)
class Check(Result):
    """A test of the model that the forecast used."""

    name: CheckName
    """What is tested: returns by age, by shipment, by calendar period, after the warranty, or in hidden periods."""
    passed: bool | None
    """False if the p-value is under 0.01; null if the data cannot tell."""
    p_value: float | None
    """The chance of so large a departure if the model is right."""
    message: str
    """What was found. For a failure, the likely cause and the field that deals with it."""
    notice: Notice | None = field(default=None, repr=False, compare=False)
    """The warning that a failure raises."""


@dataclass(frozen=True)
class WeighedModel(Result):
    """One of the models that `auto` keeps in play."""

    name: str
    """Its life, and the conditions that it adds to those told."""
    weight: float
    """Its Akaike weight among them."""
    expected: float | None
    """The failures that it expects over all the forecast periods; null if it has no estimate."""


@dataclass(frozen=True)
class Forecast(Noticed):
    """How many more units will come back."""

    _leading = ("recall", "periods", "remaining", "unreported")

    setting: Setting
    """What is known: only the returns; or quantities too, with every unit or only a fraction able to fail."""
    fit: FitResult
    """The fit behind the forecast; under `auto`, the best one."""
    periods: list[Period]
    """The returns in each coming period, future shipments included."""
    remaining: Count
    """The units already shipped that have yet to fail, within the warranty if there is one."""
    shipments: list[ShipmentOutlook]
    """The same for each shipment."""
    recall: Recall | None
    """The recall decision, if its costs were given."""
    backtest: Backtest | None
    """The back-test, if one was asked for."""
    unreported: Count | None
    """With a reporting delay, the failures that have happened and are not yet on file. `remaining` leaves them out."""
    checks: list[Check]
    """Tests of the model by age, lot and calendar period, and a back-test. One that fails is also a warning."""
    models: list[WeighedModel]
    """Under `auto`, the models in play, the best first."""
    review: Review | None
    """In a job with `previous`, how the earlier forecast has held; otherwise null."""
    notes: list[str] = field(init=False, default_factory=list)
    """What `auto` found, what knowledge would narrow the limits, and what no data can show."""
    data: Basis[Observations] = NOT_GIVEN
    residuals: Basis[Residuals | None] = NOT_GIVEN
    fitted: Basis[Fit] = NOT_GIVEN
    run: Basis["Run"] = NOT_GIVEN
