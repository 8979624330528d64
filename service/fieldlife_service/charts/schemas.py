"""Requests of the charts and the report."""

from typing import Annotated, Any, TypeVar

from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError, WithJsonSchema

from fieldlife import Fit, InputError
from fieldlife.charts import words
from fieldlife.charts.headline import with_headline_age
from fieldlife.distributions.model import DistributionName
from fieldlife.estimation.calibration import usual_interval
from fieldlife.estimation.results import Interval
from fieldlife.planning import Life
from fieldlife.returns.request import ForecastDistribution
from fieldlife.returns.results import Forecast, Review
from fieldlife.simulation.simulation import SimulationResult, SimulationRow
from fieldlife_service.analyses.declaration import Analysis
from fieldlife_service.analyses.estimation import FitOptions, FitRequest
from fieldlife_service.analyses.forecasts import ForecastOptions, ForecastRequest
from fieldlife_service.analyses.plans import TargetFields
from fieldlife_service.analyses.regressions import GroupsRequest, ModesRequest, RegressionRequest, Terms
from fieldlife_service.analyses.schemes import AnyScheme
from fieldlife_service.datasets import Conditions
from fieldlife_service.jobs.kinds import SimulationRequest
from fieldlife_service.jobs.runs import StoredRun
from fieldlife_service.schema import Column, Labels, Schema

_Request = TypeVar("_Request", bound=Analysis)
_NUMBER = {"type": "number"}
# The analysis that is reported checks it.
_Known = Annotated[Any, WithJsonSchema({"anyOf": [_NUMBER, {"type": "object", "additionalProperties": _NUMBER}]})]


class EfficiencyChartRequest(TargetFields, Analysis):
    """Schemes to compare as the true mean life moves away from the model's."""

    schemes: Column[AnyScheme]
    """From 1 to 8 schemes. A design is laid out once, for its own `guess` or else for the model."""
    labels: Column[str] | None = None
    """A name for each scheme; by default its settings. A long one is cut short."""

    def result(self) -> Life:
        return self.model.built()

    def chart_options(self) -> dict[str, Any]:
        settings = [words.capital(words.scheme(scheme.model_dump())) for scheme in self.schemes]
        labels = settings if self.labels is None else self.labels
        return self.arguments("model") | {"labels": labels}


class SimulationChartRequest(Schema):
    """A simulation to draw."""

    job: str
    """The `id` of a simulation job that has succeeded."""

    def subject(self, run: StoredRun) -> tuple[SimulationResult, dict[str, Any]]:
        """The subject and the options of the chart."""
        if run.request["kind"] != "simulation":
            raise InputError(("job",), f"This job's kind is {run.request['kind']}. Give the id of a simulation.")
        body = SimulationRequest.model_validate(run.request)
        found = SimulationResult(**{**run.result, "rows": [SimulationRow(**row) for row in run.result["rows"]]})
        return found, {"life": body.model.built(), "schemes": [scheme.model_dump() for scheme in body.schemes]}


class ReviewChartRequest(Schema):
    """A review to draw."""

    job: str
    """The `id` of a forecast's or a portfolio's job that had a `previous`, and has succeeded."""
    part: str | None = None
    """The name of one part of a portfolio; by default their total."""

    def subject(self, run: StoredRun) -> tuple[Review, dict[str, Any]]:
        record = run.result
        if self.part is not None:
            record = next((row for row in record.get("rows", ()) if row.get("name") == self.part), {})
        if not record.get("review"):
            raise InputError(("job" if self.part is None else "part",), "The result has no review of this.")
        return Review.from_dict(record["review"]), {}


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

    fixed: dict[str, _Known] | None = None
    """Known parameters, as in the analysis that is reported: by mode, for a report of modes."""
    terms: Terms | None = None
    """To report a regression instead, its terms. The distribution is then `weibull` by default."""
    at: Conditions = []
    """With `terms`, the conditions at which to give life."""
    tests: bool = True
    """For a regression, false saves the further fits that test it."""
    by: str | None = None
    """To report a comparison of groups instead, the covariate that names them."""
    without: Labels | None = None
    """The modes that a redesign removes. Data with `modes` are reported by mode if this is given, even empty, or if
    they are given no other model."""
    distributions: dict[str, DistributionName] | None = None
    """For a report of modes, the distributions of particular ones."""

    def page(self, time_unit: str | None) -> str:
        from fieldlife.charts import report  # The service starts without Matplotlib.

        heading: dict[str, Any] = {"title": self.title, "time_unit": time_unit}
        if self.distribution == "auto" and self.forecast is None:
            raise InputError(("distribution",), "`auto` weighs models for a forecast. Give `forecast`, or name one.")
        if self._is_by_mode():
            modes = self._as(ModesRequest, "failure modes")
            modes.times = list(with_headline_age(self.times, self.data.built()))
            return report.modes_page(modes.result(), **heading)
        if self.terms is not None or self.by is not None:
            request = self._as(GroupsRequest, "groups") if self.terms is None else self._as(RegressionRequest, "terms")
            if "interval" not in self.model_fields_set and self.population == "all" and not self.threshold:
                request = request.model_copy(update={"interval": usual_interval(self.data.built())})
            return report.regression_page(request.result(), **heading)
        if self.at:
            raise InputError(("at",), "Conditions belong to a regression. Give `terms` too.")
        fit, outlook = self._subjects(self._as(FitRequest, "a fit", "forecast"))
        options = self.arguments(of=FitOptions)
        if "interval" not in self.model_fields_set:
            options["interval"] = usual_interval(fit.data, fit.solution.model)
        asked = self.forecast.model_dump() if self.forecast else None
        return report.page(fit, **heading, forecast=outlook, asked=asked, **options)

    def _given(self) -> dict[str, Any]:
        """The fields that say more than their defaults."""
        fields = ReportRequest.model_fields
        return {name: value for name, value in self if value != fields[name].default and value != {}}

    def _is_by_mode(self) -> bool:
        fixed_by_mode = any(isinstance(value, dict) for value in (self.fixed or {}).values())
        if self.without is not None or self.distributions or fixed_by_mode:
            return True
        other_models = {"terms", "by", "at", "fixed", "forecast", "population", "threshold"}
        return any(getattr(self.data, "modes", None) or ()) and other_models.isdisjoint(self._given())

    def _as(self, kind: type[_Request], subject: str, *own: str) -> _Request:
        """The request of the analysis to report. A field that it does not take is refused, unless it is our `own`."""
        given = {name: value for name, value in self._given().items() if name not in ("title", *own)}
        for name in given:
            if name not in kind.model_fields:
                raise InputError((name,), f"A report of {subject} cannot take this too. Leave it out.")
        request = kind.model_construct(**given)
        try:
            if "fixed" in given:
                kind.__pydantic_validator__.validate_assignment(request, "fixed", self.fixed)
        except ValidationError as error:
            raise RequestValidationError(error.errors(), body={"fixed": self.fixed}) from None
        return request

    def _subjects(self, request: FitRequest) -> tuple[Fit, Forecast | None]:
        """The fit and the forecast. Where the forecast adds to the model, the fit is the forecast's own."""
        if self.forecast is None:
            return request.fit(), None
        shared = {name: getattr(self, name) for name in self.model_fields_set & ForecastRequest.model_fields.keys()}
        try:
            outlook = ForecastRequest.model_construct(**shared, **dict(self.forecast)).result()
        except InputError as error:
            is_option = error.place and error.place[0] in ForecastOptions.model_fields
            raise (error.within("forecast") if is_option else error) from None
        adds = self.distribution == "auto" or self.forecast.lots == "varying" or self.forecast.changes
        return outlook.fitted if adds else request.fit(), outlook
