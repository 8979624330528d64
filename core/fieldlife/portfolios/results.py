"""The records that a portfolio returns."""

from dataclasses import dataclass, field
from typing import Literal

from fieldlife.estimation.fitted import FittedModel
from fieldlife.notices import NOT_GIVEN, Basis, Noticed
from fieldlife.portfolios.alarms import Change
from fieldlife.portfolios.parts import PackedPart, Part
from fieldlife.results import Result
from fieldlife.returns.results import Count, Review

AlarmStatus = Literal["new", "continuing", "cleared"]


@dataclass(frozen=True)
class Cost(Result):
    """What future failures will cost, with prediction limits."""

    expected: float
    """The expected cost."""
    lower: float
    """The lower prediction limit."""
    upper: float
    """The upper prediction limit."""


@dataclass(frozen=True)
class PartOutlook(Result):
    """Whether one part has got worse, and what it will bring."""

    name: str
    """The part's name."""
    alarm: bool
    """Whether its recent lots or periods are worse than its own history, at the `false_discovery_rate`."""
    p_value: float | None
    """The chance of so strong a sign of a rise in any window, if nothing changed; null if it could not be tested."""
    reason: str | None
    """For an alarm: what changed, since when and by how much. Null without an alarm."""
    forecast: Count | None
    """The failures of the next `periods` among the units already shipped; null if nothing can be said."""
    cost: Cost | None
    """Their cost; null without a `failure_cost`, or if the part cannot be forecast."""
    problem: str | None
    """Why the part cannot be forecast, and so is not in the totals; null if it can."""
    change: Change | None
    """For an alarm, whether recent `lots` or recent `periods` are worse."""
    ratio: float | None
    """For an alarm, their rate of returns over the earlier rate at the same ages; null if that was about 0."""
    returned: int | None
    """The returns so far; null if the data are faulty."""
    unreported: float | None
    """With late reports, the expected failures that have happened and are not on file. No other count has them."""
    note: str | None
    """Which of the tests for a rise could not be made, or why there is no review."""
    warranty: float | None = None
    """The age after which its failures do not count; null if there is none, or no forecast."""
    model_name: str | None = None
    """The best of the models that its forecast weighs, in words; null if none has an estimate."""
    model: FittedModel | None = None
    """That model's life, to keep and to give to `predict`."""
    alarm_status: AlarmStatus | None = None
    """With `previous`, whether its alarm is `new`, `continuing` or `cleared`; otherwise null."""
    review: Review | None = None
    """With `previous`, how its earlier forecast has held; null if it had none, or its data do not continue."""


@dataclass(frozen=True)
class Portfolio(Noticed):
    """A product line: the parts that have got worse, and the reserve for all of them."""

    _leading = ("rows", "total", "cost")

    rows: list[PartOutlook]
    """The most urgent first: the alarms by p-value, then the parts with a problem, then the rest by p-value."""
    total: Count
    """The failures of the next `periods` in all the parts that can be forecast."""
    cost: Cost | None
    """The cost of those failures, in the parts that have a `failure_cost`; null if none has."""
    as_of: str | None = None
    """The last day of the data, as the request gave it."""
    periods: int | None = None
    """How many periods were forecast. A result that a release before 0.3.0 stored lacks this and its neighbours."""
    warranty: float | None = None
    """The request's warranty; null where each part has its own."""
    confidence: float | None = None
    """The confidence of the limits."""
    review: Review | None = None
    """With `previous`, the sum of the parts' reviews; otherwise null."""
    parts: Basis[list[Part | PackedPart]] = NOT_GIVEN
    notes: list[str] = field(init=False, default_factory=list)
    """What the alarms and the limits of the totals assume."""
