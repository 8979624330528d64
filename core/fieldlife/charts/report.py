"""The printable report: one page that needs no script and no other file."""

import base64
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jinja2
import numpy as np

from fieldlife import checks
from fieldlife._version import __version__
from fieldlife.charts import catalogue, forecasts, headline, stored, words
from fieldlife.competing.results import ModesResult
from fieldlife.data.design import described
from fieldlife.data.observations import Observations
from fieldlife.estimation.comparison import Comparison, compare, usual_distributions
from fieldlife.estimation.envelope import NOT_FITTED
from fieldlife.estimation.fit import Fit
from fieldlife.notices import Notice, Noticed
from fieldlife.regressions.results import GroupsResult, RegressionResult
from fieldlife.results import Result
from fieldlife.returns.results import Forecast, Review

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MOST_ROWS = 40


def _or_dash(show: Callable[[float], str]) -> Callable[[float | None], str]:
    return lambda value: "\N{EN DASH}" if value is None else show(value)


def _worded(notice: Notice) -> str:
    """A report has no controls, so it names a setting in words."""
    if notice.field is None:
        return notice.message
    setting = "age at which records stop" if notice.field == "/data/warranty" else notice.field.rpartition("/")[2]
    choices = f" (try {' or '.join(notice.choices)})" if notice.choices else ""
    return f"{notice.message} Setting to review: {setting.replace('_', ' ')}{choices}."


def _texts(result: Noticed, level: str = "warning") -> list[str]:
    return [_worded(notice) for notice in result.notices if notice.level == level]


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__, "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {
    "number": _or_dash(words.number),
    "count": _or_dash(lambda value: f"{value:,.0f}"),
    "percent": _or_dash(words.percent),
    "name": words.name,
    "parameter": words.parameter,
    "capital": words.capital,
    "listed": words.listed,
    "life": words.life,
    "terms": words.terms,
    "effect": words.effect,
    "plain": words.plain,
    "age": headline.age,
    "unit_of": headline.unit_of,
    "condition": described,
    "about": words.count,
    "worded": _worded,
    "texts": _texts,
    "source": lambda svg: "data:image/svg+xml;base64," + base64.b64encode(svg).decode(),
}
_TEMPLATES.globals |= {"policy": POLICY, "version": __version__, "most_rows": _MOST_ROWS, "verdict": words.verdict}


def _render(template: str, title: str | None, time_unit: str, **values: Any) -> str:
    title = words.plain(title or "", 200) or "Life data report"
    return _TEMPLATES.get_template(template).render(title=title, time_unit=time_unit, **values)


def page(
    fit: Fit,
    *,
    title: str | None = None,
    time_unit: str | None = None,
    forecast: Forecast | None = None,
    asked: Mapping[str, Any] | None = None,
    others: Mapping[str, Result] | None = None,
    quantiles: Sequence[float] = (),
    given_age: float | None = None,
    **options: Any,
) -> str:
    """`asked` holds the arguments behind the `forecast`. The other options are those of `Fit.summary`.

    Each of the `others` gets a section under its heading, with its tables and its charts.
    """
    times = headline.with_headline_age(checks.asked_times(options.get("times", ())), fit.data)
    figures: dict[str, Any] = options | {"quantiles": quantiles, "times": times, "given_age": given_age}
    result, data = fit.summary(**figures), fit.data.distinct()
    comparison = None if forecast else _comparison(fit, figures)
    unit = words.plain(time_unit or fit.data.time_unit or "", 20)
    asked = {"future_shipments": None, "recall": None, **(asked or {})}
    envelope = comparison.envelope if comparison else None
    # Limits that leave out a model only because it could not be fitted do not hold under every model.
    not_fitted = [one for one in comparison.ranking if one.existence.reason in NOT_FITTED] if comparison else []
    under_all = envelope and not not_fitted and headline.supported(envelope, unit, fit.data)
    shipping = fit.data.shipping
    warranty = asked.get("warranty") or (shipping.warranty if shipping and shipping.warranty < np.inf else None)
    return _render(
        "report.html",
        title,
        unit,
        fit=result,
        model=words.model(result),
        comparison=comparison,
        not_fitted=not_fitted,
        under_all=under_all,
        under_this=headline.supported(result, unit, fit.data),
        sample=words.sample(result),
        data=fit.data,
        truncated=data.left_truncated or data.right_truncated,
        summarised=len(data) > _MOST_ROWS,
        rows=_rows(data),
        fit_charts=_charts(fit, unit, **options),
        forecast=forecast,
        asked=asked,
        warranty=warranty,
        outlook=forecast and forecasts.outlook(forecast),
        unreported=forecast and forecast.unreported and forecasts.unreported(forecast.unreported),
        conditions=_conditions(fit.data),
        forecast_charts=_charts(forecast, unit),
        others=[(heading, other._repr_html_(), _charts(other, unit)) for heading, other in (others or {}).items()],
    )


def _comparison(fit: Fit, figures: Mapping[str, Any]) -> Comparison | None:
    """The usual models beside the fit's own. Known parameters, a threshold and a mixture have no such rivals."""
    model = fit.solution.model
    if model.fixed or model.threshold or model.population == "mixture":
        return None
    names = list(dict.fromkeys((*usual_distributions(fit.data), model.distribution)))
    return compare(fit.data, names, population=model.population, **figures)


def regression_page(
    result: RegressionResult | GroupsResult, *, title: str | None = None, time_unit: str | None = None
) -> str:
    """The report of a regression or of groups. It holds no pooled fit, which would describe none of the conditions."""
    unit = words.plain(time_unit or result.data.time_unit or "", 20)
    return _render(
        "regression_report.html",
        title,
        unit,
        regression=result if isinstance(result, RegressionResult) else None,
        groups=result,
        fit=result if isinstance(result, RegressionResult) else result.groups[0].fit,
        tests=result.tests.statements() if result.tests else [],
        charts=_charts(result, unit),
    )


def modes_page(result: ModesResult, *, title: str | None = None, time_unit: str | None = None) -> str:
    """The report of failure modes and their system."""
    data = result.data
    unit = words.plain(time_unit or data.time_unit or "", 20)
    return _render(
        "modes_report.html",
        title,
        unit,
        result=result,
        fit=result.modes[0].fit,
        models=[alone.model for alone in result.solution.alone],
        assumed=words.modes(result),
        failures=data.failures,
        lead=headline.supported(result.system, unit, data),
        lacking=any(mode.shares and not mode.fit.existence.exists for mode in result.modes),
        charts=_charts(result, unit),
    )


def stored_page(result: Mapping[str, Any], title: str, origin: Mapping[str, str | None]) -> str:
    """The report of a result that any release stored as JSON. `origin` says how it was made."""
    return _render(
        "stored_report.html",
        title,
        "",
        origin=origin,
        warnings=list(dict.fromkeys(stored.texts(result, "warnings"))),
        notes=list(dict.fromkeys(stored.texts(result, "notes"))),
        charts=_charts(Review.from_dict(result["review"]), "") if result.get("review") else {},
        sections=stored.sections(result),
    )


def _charts(subject: object, time_unit: str, **options: Any) -> dict[str, tuple[bytes, str]]:
    """Each chart of the subject by name, with the words for a reader who cannot see it."""
    return {
        name: (catalogue.picture(subject, name, "svg", time_unit, **options), catalogue.CHARTS[name].shows)
        for name in catalogue.names(subject)
    }


def _conditions(data: Observations) -> list[str]:
    """How returns reach the table, where that is not plain."""
    if data.shipping is None:
        return []
    sentences = []
    for shares, event, effect in (
        (data.shipping.sales_lag, "Units enter service", "The ages below count from shipment."),
        (data.shipping.reporting_delay, "Failures are filed", "Some units listed as working have failed."),
    ):
        if shares is not None and len(shares) > 1:
            mean = words.number(float(np.arange(len(shares)) @ shares), 3)
            sentences.append(f"{event} after a wait of 0 to {len(shares) - 1} periods, {mean} on average. {effect}")
    if data.shipping.warranty < np.inf:
        end = words.number(data.shipping.warranty)
        sentences.append(f"Failures after age {end} in service are not recorded, so older units may not be working.")
    return sentences


def _rows(data: Observations) -> list[tuple[str, str, float, str]]:
    """What happened, at what age, to how many units, and the ages at which they could be seen."""
    exact = data.lower == data.upper
    if len(data) > _MOST_ROWS:
        names = np.select([exact, data.failed], ["Failed at a known age", "Failed within an interval"], "Still working")
        groups = [np.flatnonzero(names == name) for name in np.unique(names)]
    else:
        names = np.select([exact, data.failed], ["Failed at", "Failed between"], "Still working at")
        groups = list(np.arange(len(data))[:, None])
    ends = np.where(data.failed, data.upper, data.lower)
    return [
        (
            str(names[rows[0]]),
            _ages(data.lower[rows].min(), ends[rows].max()),
            data.counts[rows].sum(),
            _window(data.left_truncation[rows].min(), data.right_truncation[rows].max()),
        )
        for rows in groups
    ]


def _ages(first: float, last: float) -> str:
    return " \N{EN DASH} ".join(words.number(age, 8) for age in dict.fromkeys((first, last)))


def _window(opens: float, closes: float) -> str:
    return f"from {words.number(opens, 8)}" if closes == np.inf else _ages(opens, closes)
