"""Models and schemes: what plans and simulations take to be true, and how it is observed."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from fieldlife import planning
from fieldlife.data.life_tests import Recorded
from fieldlife.planning.designs import Design
from fieldlife.planning.schemes import Scheme
from fieldlife_service.schema import Column, Count, Fraction, Positive, Schema


class LifeSchema(Schema):
    def built(self) -> planning.Life:
        return planning.Life(**self.model_dump(exclude_none=True))


class ExponentialModel(LifeSchema):
    """A constant failure rate. Give `mean` or `rate`."""

    distribution: Literal["exponential"]
    """The distribution."""
    mean: Positive | None = None
    """The mean life."""
    rate: Positive | None = None
    """The failure rate: one over the mean."""


class ParetoModel(LifeSchema):
    """Pareto lives with a known guarantee time."""

    distribution: Literal["pareto"]
    """The distribution."""
    shape: Positive
    """The shape, which is the parameter to estimate."""
    guarantee_time: Positive
    """The age before which no unit fails."""


class WeibullModel(LifeSchema):
    """Weibull lives."""

    distribution: Literal["weibull"]
    """The distribution."""
    scale: Positive
    """The age by which 63.2% have failed."""
    shape: Positive
    """The shape."""


class LognormalModel(LifeSchema):
    """Lives whose logs are normal."""

    distribution: Literal["lognormal"]
    """The distribution."""
    mu: float
    """The mean of the natural log of the life."""
    sigma: Positive
    """The standard deviation of the natural log of the life."""


class LoglogisticModel(LifeSchema):
    """Lives whose logs are logistic."""

    distribution: Literal["loglogistic"]
    """The distribution."""
    scale: Positive
    """The median life."""
    shape: Positive
    """The shape."""


Model = Annotated[
    ExponentialModel | ParetoModel | WeibullModel | LognormalModel | LoglogisticModel,
    Field(discriminator="distribution"),
]


class SchemeSchema(Schema):
    _core: ClassVar[type[Scheme]]

    def built(self) -> Scheme:
        return self._core(**self.arguments("kind"))


class CompleteScheme(SchemeSchema):
    """Every unit runs to failure, and its time is known."""

    kind: Literal["complete"]
    """The kind of scheme."""

    _core = planning.Complete


class CensoredScheme(SchemeSchema):
    """Exact failure times until a fixed stop."""

    kind: Literal["censored"]
    """The kind of scheme."""
    stop: Positive
    """When the test stops."""

    _core = planning.Censored


class RoundedScheme(SchemeSchema):
    """Failure times rounded to a grid."""

    kind: Literal["rounded"]
    """The kind of scheme."""
    width: Positive
    """The step of the grid."""
    stop: Positive | None = None
    """When the test stops: a multiple of the width. By default every unit runs to failure."""
    recorded: Recorded = "midpoint"
    """What is written down: the interval's `midpoint`, the `nearest` multiple of the width, or the `ceiling`."""

    _core = planning.Rounded


class GroupedScheme(SchemeSchema):
    """Failures counted at given inspections."""

    kind: Literal["grouped"]
    """The kind of scheme."""
    inspections: Annotated[Column[Positive], Field(max_length=10_000)]
    """The inspection times, in increasing order. The test ends at the last."""

    _core = planning.Grouped


class DesignFields(Schema):
    design: Design
    """The rule that places the inspections."""
    count: Count
    """The number of inspections, from 1 to 100."""
    stop: Positive | None = None
    """The time of the last inspection. `equal_spacing` and `log_spacing` need this or `survival`."""
    survival: Fraction | None = None
    """Instead of `stop`: the chance of outliving the last inspection, if the guess is right."""
    guess: Positive | None = None
    """The mean life that the design is made for; by default the model's."""
    mean_range: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    """The lowest and highest mean life to allow for. `robust` needs it."""


class DesignedScheme(DesignFields, SchemeSchema):
    """Failures counted at inspections that a design places."""

    kind: Literal["designed"]
    """The kind of scheme."""

    _core = planning.Designed


class ShipmentsScheme(SchemeSchema):
    """Only the returns of shipments are known, so the data are right-truncated."""

    kind: Literal["shipments"]
    """The kind of scheme."""
    ages: Annotated[Column[Positive], Field(max_length=1000)]
    """How long each shipment will have been in the field."""
    period: Positive | None = None
    """The length of the periods in which returns are counted. Without it their exact ages are known."""

    _core = planning.Shipments


AnyScheme = Annotated[
    CompleteScheme | CensoredScheme | RoundedScheme | GroupedScheme | DesignedScheme | ShipmentsScheme,
    Field(discriminator="kind"),
]
