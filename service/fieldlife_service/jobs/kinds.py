"""The kinds of job: their requests, and their results as tables."""

from abc import abstractmethod
from typing import Annotated, Any, Literal

from pydantic import Field

from fieldlife.simulation.simulation import Simulation, SimulationResult
from fieldlife.simulation.study import Study
from fieldlife_service.planning.schemas import EstimatorFields
from fieldlife_service.planning.schemes import AnyScheme
from fieldlife_service.schema import Column, Count, Fraction, Schema, publish

publish(SimulationResult)


class StudyRequest(Schema):
    replications: Count
    """How many samples to draw; in a simulation, for each cell of the grid."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    """The seed. The same request and seed give the same result. Without one, the job draws one and reports it."""

    @abstractmethod
    def study(self) -> Study:
        """The work to do. `seed` must be set by now."""


class SimulationRequest(StudyRequest, EstimatorFields):
    """Measure the errors of estimators over a grid of schemes and sample sizes."""

    kind: Literal["simulation"]
    """The kind of job."""
    schemes: Annotated[Column[AnyScheme], Field(max_length=200)]
    """The ways of observing the test."""
    units: Annotated[Column[Count], Field(max_length=200)]
    """The sample sizes. For shipments, the defective units in each."""
    coverage: bool = False
    """Whether to measure how often the MLE's two-sided limits hold the truth."""
    confidence: Fraction = 0.95
    """The confidence of those limits."""
    interval: Literal["likelihood", "wald"] = "likelihood"
    """The method of those limits."""

    def study(self) -> Study:
        options = self.model_dump(exclude={"kind", "model", "schemes"})
        return Simulation(self.model.life(), [scheme.scheme() for scheme in self.schemes], **options)


JobRequest = Annotated[SimulationRequest, Field(discriminator="kind")]
JobResult = SimulationResult

EXAMPLES: dict[str, dict[str, Any]] = {
    "simulation": {
        "kind": "simulation",
        "model": {"distribution": "exponential", "mean": 800},
        "schemes": [{"kind": "censored", "stop": 1000}, {"kind": "grouped", "inspections": [250, 500, 1000]}],
        "units": [20, 50],
        "estimators": ["mle", "mle_jackknife"],
        "replications": 20000,
        "seed": 1,
    },
}


def table(kind: str, result: dict[str, Any]) -> list[dict[str, Any]]:
    """A result as flat rows, for CSV."""
    rows: list[dict[str, Any]] = result["rows"]
    return rows
