"""Requests of the charts and the report."""

import json
from typing import Annotated, Any

from pydantic import Field

from fieldlife import Fit, InputError, groups, modes, regression
from fieldlife.charts import words
from fieldlife.charts.headline import with_headline_age
from fieldlife.competing.results import ModesResult
from fieldlife.distributions.model import DistributionName
from fieldlife.estimation.calibration import usual_interval
from fieldlife.estimation.results import Interval
from fieldlife.regressions.results import GroupsResult, RegressionResult
from fieldlife.returns.request import ForecastDistribution
from fieldlife.returns.results import Forecast
from fieldlife.simulation.simulation import SimulationResult, SimulationRow
from fieldlife_service.datasets import CovariateValue
from fieldlife_service.estimation.regressions import RegressionTerm
from fieldlife_service.estimation.schemas import FitRequest
from fieldlife_service.jobs.kinds import SimulationRequest
from fieldlife_service.planning.schemas import TargetFields
from fieldlife_service.planning.schemes import AnyScheme
from fieldlife_service.returns.schemas import ForecastOptions, ForecastRequest
from fieldlife_service.schema import Column, Schema


class EfficiencyChartRequest(TargetFields):
    """Schemes to compare as the true mean life moves away from the model's."""

    schemes: Column[AnyScheme]
    """From 1 to 8 schemes. A design is laid out once, for its own `guess` or else for the model."""
    labels: Column[str] | None = None
    """A name for each scheme; by default its settings. A long one is cut short."""

    def chart_options(self) -> dict[str, Any]:
        settings = [words.capital(words.scheme(scheme.model_dump())) for scheme in self.schemes]
        labels = settings if self.labels is None else self.labels
        return {"schemes": [scheme.scheme() for scheme in self.schemes], "quantile": self.quantile, "labels": labels}


class SimulationChartRequest(Schema):
    """A simulation to draw."""

    job: str
    """The `id` of a simulation job that has succeeded."""


def stored_simulation(request: str, result: str) -> tuple[SimulationResult, dict[str, Any]]:
    """The subject and the options of a chart, from a job's request and result as they are stored."""
    body, fields = SimulationRequest.model_validate(json.loads(request)), json.loads(result)
    found = SimulationResult(**{**fields, "rows": [SimulationRow(**row) for row in fields["rows"]]})
    return found, {"life": body.model.life(), "schemes": [scheme.model_dump() for scheme in body.schemes]}


class ReportRequest(FitRequest):
    """A fit to report, and perhaps a forecast from it."""

    distribution: ForecastDistribution | None = None  # type: ignore[assignment]
    """The life distribution, as in a fit. With a `forecast` it may be `auto`: the fit is then the best model."""
    interval: Interval = "likelihood"
    """As in a fit. Left out, it is `calibrated` where there are under 100 failures and that can be done."""
    title: str | None = None
    """The heading of the page. It is cut short after 200 characters."""
    forecast: ForecastOptions | None = None
    """For shipments, what to forecast. The data, the model and the confidence are those of the fit."""

    terms: Annotated[Column[RegressionTerm], Field(max_length=100)] | None = None
    """To report a regression instead, its terms. The distribution is then `weibull` by default."""
    at: Annotated[Column[dict[str, CovariateValue]], Field(max_length=200)] = []
    """With `terms`, the conditions at which to give life."""
    by: str | None = None
    """To report a comparison of groups instead, the covariate that names them."""

    without: Annotated[Column[str], Field(max_length=100)] | None = None
    """The modes that a redesign removes. Data with `modes` are reported by mode, unless given another model."""

    def by_mode(self) -> ModesResult | None:
        """The modes and their system, if the report is of those."""
        plain = not (self.terms or self.by or self.at or self.fixed or self.forecast) and self.population == "all"
        if not plain or self.distribution == "auto" or self.threshold:
            if self.without is not None:
                raise InputError(("without",), "A report of failure modes takes a distribution and no other model.")
            return None
        if self.without is None and not any(getattr(self.data, "modes", None) or ()):
            return None
        distribution: DistributionName = self.distribution or "weibull"
        options = {name: value for name, value in self.summary_options().items() if name != "terminated"}
        data = self.data.observations()
        options["times"] = with_headline_age(self.times, data)
        return modes(data, distribution, without=self.without or (), **options)

    def comparison(self) -> RegressionResult | GroupsResult | None:
        """The regression or the groups, if the report is of either."""
        if self.at and self.terms is None:
            raise InputError(("at",), "Conditions belong to a regression. Give `terms` too.")
        if self.terms is None and self.by is None:
            return None
        if self.distribution == "auto":
            raise InputError(("distribution",), "`auto` weighs models for a forecast. Name one distribution.")
        self.refuse_threshold()
        others = {"fixed": self.fixed, "population": self.population != "all", "forecast": self.forecast}
        for name, given in {**others, "by": self.terms is not None and self.by is not None}.items():
            if given:
                raise InputError((name,), "A report of a regression, or of groups, cannot take this too. Leave it out.")
        distribution: DistributionName = self.distribution or "weibull"
        data, options = self.data.observations(), self.summary_options()
        del options["terminated"]
        if "interval" not in self.model_fields_set:
            options["interval"] = usual_interval(data)
        if self.by is not None:
            return groups(data, self.by, distribution, **options)
        return regression(data, [term.model_dump() for term in self.terms or ()], distribution, at=self.at, **options)

    def subjects(self) -> tuple[Fit, Forecast | None]:
        """The fit and the forecast. Where the forecast adds to the model, the fit is the forecast's own."""
        if self.forecast is None:
            if self.distribution == "auto":
                raise InputError(
                    ("distribution",), "`auto` weighs models for a forecast. Give `forecast`, or name one."
                )
            return self.fit(), None
        if self.distribution == "auto" or self.forecast.lots == "varying" or self.forecast.changes:
            outlook = self._outlook(self.forecast)
            return outlook.fitted, outlook
        return self.fit(), self._outlook(self.forecast)

    def _outlook(self, options: ForecastOptions) -> Forecast:
        shared = {name: getattr(self, name) for name in self.model_fields_set & ForecastRequest.model_fields.keys()}
        try:
            return ForecastRequest.model_construct(**shared, **dict(options)).result()
        except InputError as error:
            raise (
                error.within("forecast") if error.place and error.place[0] in ForecastOptions.model_fields else error
            ) from None
