"""Each chart, from its request to its bytes: the core works out the numbers, and then they are drawn."""

import json

from fieldlife import Fit, Observations
from fieldlife.estimation.solution import Level
from fieldlife.plots.efficiency import efficiency_plot
from fieldlife.plots.life import probability_plot, reliability_plot
from fieldlife.plots.likelihood import likelihood_plot
from fieldlife.plots.returns import returns_plot
from fieldlife.plots.simulation import simulation_plot
from fieldlife.returns.results import Forecast
from fieldlife.simulation.simulation import SimulationResult, SimulationRow
from fieldlife_service.charts import fits, forecasts, plans
from fieldlife_service.charts.canvas import render
from fieldlife_service.charts.schemas import EfficiencyChartRequest
from fieldlife_service.estimation.schemas import FitRequest
from fieldlife_service.jobs.kinds import SimulationRequest


def probability(body: FitRequest, fit: Fit, format: str) -> bytes:
    return render(fits.probability, format, probability_plot(fit, _level(body)))


def reliability(body: FitRequest, fit: Fit, format: str) -> bytes:
    return render(fits.reliability, format, reliability_plot(fit, _level(body), body.times))


def likelihood(body: FitRequest, fit: Fit, format: str) -> bytes:
    return render(fits.likelihood, format, likelihood_plot(fit, _level(body)))


def forecast(data: Observations, result: Forecast, format: str) -> bytes:
    return render(forecasts.forecast, format, returns_plot(data, result), result)


def efficiency(body: EfficiencyChartRequest, format: str) -> bytes:
    life, labels = body.model.life(), body.names()
    plot = efficiency_plot(life, [scheme.scheme() for scheme in body.schemes], quantile=body.quantile)
    return render(plans.efficiency, format, plot, life, body.quantile, labels)


def simulation(request: str, result: str, format: str) -> bytes:
    """From a job's request and result, as they are stored."""
    body, fields = SimulationRequest.model_validate(json.loads(request)), json.loads(result)
    found = SimulationResult(**{**fields, "rows": [SimulationRow(**row) for row in fields["rows"]]})
    plot = simulation_plot([scheme.model_dump() for scheme in body.schemes], found.rows)
    return render(plans.simulation, format, plot, body.model.life(), found)


def _level(body: FitRequest) -> Level:
    return Level(body.confidence, body.interval, body.sides, body.terminated)
