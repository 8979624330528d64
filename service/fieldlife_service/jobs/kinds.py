"""The kinds of job: their requests, and their results as tables."""

from abc import abstractmethod
from functools import reduce
from operator import or_
from typing import Annotated, Any, Literal

from pydantic import Field

from fieldlife.errors import InputError
from fieldlife.estimation.quantities import Asked, Level
from fieldlife.planning.schemes import Rounded
from fieldlife.portfolios.results import Portfolio
from fieldlife.simulation.bootstrap import Bootstrap, BootstrapResult, Method
from fieldlife.simulation.simulation import Simulation, SimulationResult
from fieldlife.simulation.study import Study
from fieldlife_service.analyses import ANALYSES
from fieldlife_service.analyses.estimation import FitRequest
from fieldlife_service.analyses.plans import EstimatorFields
from fieldlife_service.analyses.regressions import ModesRequest, RegressionRequest
from fieldlife_service.analyses.schemes import AnyScheme
from fieldlife_service.jobs import analysis, portfolio
from fieldlife_service.jobs.schemas import Filing, Seed
from fieldlife_service.samples import TURBINE_PARTS
from fieldlife_service.schema import Column, Count, Fraction, publish

publish(SimulationResult, BootstrapResult, Portfolio)


class StudyRequest(Filing):
    replications: Count
    """How many samples to draw; in a simulation, for each cell of the grid."""
    seed: Seed | None = None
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
    quantile: Fraction | None = None
    """The share failed whose age is estimated, with both parameters unknown.

    By default 0.5 for lognormal and loglogistic models. Without it, a Weibull shape counts as known.
    """

    def study(self) -> Study:
        return Simulation(self.model.built(), **self.arguments("kind", "model", *Filing.model_fields))


class BootstrapRequest(StudyRequest):
    """Find standard errors and limits for a fit by refitting samples like its data."""

    kind: Literal["bootstrap"]
    """The kind of job."""
    fit: FitRequest | None = None
    """The data, the model and what to report. Its `interval` plays no part."""
    regression: RegressionRequest | None = None
    """A regression, in place of `fit`."""
    modes: ModesRequest | None = None
    """An analysis of modes, in place of `fit`."""
    method: Method | None = None
    """`parametric` draws new lives from the fit; `random_weights` reweights the units. By default the data decide."""

    def study(self) -> Study:
        given = {name: one for name in ("fit", "regression", "modes") if (one := getattr(self, name)) is not None}
        if len(given) != 1:
            raise InputError(([*given, "fit"][len(given) > 1],), "Give exactly one of `fit`, `regression` and `modes`.")
        ((name, request),), rounding = given.items(), None
        if request.data.kind == "rounded":
            rounding = Rounded(request.data.width, request.data.stop, request.data.recorded)
        assert self.seed is not None
        try:
            return Bootstrap(
                request.fit() if name == "fit" else request.model_copy(update={"interval": "wald"}).result(),
                Level(request.confidence, sides=request.sides, terminated=getattr(request, "terminated", "time")),
                Asked.checked(request.quantiles, request.times, request.given_age),
                replications=self.replications,
                seed=self.seed,
                method=self.method,
                rounding=rounding,
            )
        except InputError as error:
            raise (error if error.place[0] in BootstrapRequest.model_fields else error.within(name)) from None


JobRequest = Annotated[
    SimulationRequest | BootstrapRequest | portfolio.PortfolioRequest | analysis.AnalysisRequest,
    Field(discriminator="kind"),
]
JobResult: Any = reduce(
    or_, (one.response for one in ANALYSES.values()), SimulationResult | BootstrapResult | Portfolio
)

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
    "bootstrap": {
        "kind": "bootstrap",
        "fit": {"data": TURBINE_PARTS, "distribution": "weibull", "quantiles": [0.1], "times": [12]},
        "replications": 2000,
        "seed": 1,
    },
    "portfolio": {"kind": "portfolio", "parts": [portfolio.PUMP], "periods": 12},
    "analysis": {
        "kind": "analysis",
        "route": "fit",
        "request": {"data": TURBINE_PARTS, "distribution": "weibull", "quantiles": [0.1]},
        "label": "Turbine parts",
        "metadata": {"ticket": "QA-17"},
    },
}


def table(kind: str, result: dict[str, Any]) -> list[dict[str, Any]]:
    """A result as flat rows, for CSV."""
    if kind == "simulation":
        return list(result["rows"])
    if kind == "analysis":
        return list(analysis.table(result))
    if kind == "portfolio":
        return portfolio.table(result)
    named = [(name, None, row) for name, row in (result["parameters"] | result.get("coefficients", {})).items()]
    named += [("quantile", estimate["probability"], estimate) for estimate in result["quantiles"]]
    named += [("reliability", estimate["time"], estimate) for estimate in result["reliability"]]
    # A file travels without the JSON, so each row carries what is needed to judge it.
    context = {name: result[name] for name in ("confidence", "sides", "method", "undefined_share")}
    context["warnings"] = " ".join(result["warnings"])
    columns = ("estimate", "std_error", "lower", "upper")
    return [{"quantity": name, "at": at} | {key: row[key] for key in columns} | context for name, at, row in named]
