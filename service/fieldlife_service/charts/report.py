"""The printable report: one page that needs no script and no other file."""

import base64
from collections.abc import Callable
from importlib.metadata import version

import jinja2
import numpy as np

from fieldlife import Observations
from fieldlife_service.charts import forecasts, pictures, words
from fieldlife_service.charts.schemas import ReportRequest

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MOST_ROWS = 40


def _or_dash(show: Callable[[float], str]) -> Callable[[float | None], str]:
    return lambda value: "\N{EN DASH}" if value is None else show(value)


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
    "capital": words.capital,
    "plain": words.plain,
    "source": lambda svg: "data:image/svg+xml;base64," + base64.b64encode(svg).decode(),
}


def page(body: ReportRequest) -> str:
    fit = body.fit()
    result, forecast = fit.summary(**body.summary_options()), body.outlook()
    data = fit.data.distinct()
    return _TEMPLATES.get_template("report.html").render(
        title=words.plain(body.title or "", 200) or "Life data report",
        policy=POLICY,
        version=version("fieldlife"),
        most_rows=_MOST_ROWS,
        fit=result,
        model=words.model(result),
        verdict=words.verdict(result),
        data=fit.data,
        truncated=data.left_truncated or data.right_truncated,
        summarised=len(data) > _MOST_ROWS,
        rows=_summary(data) if len(data) > _MOST_ROWS else _rows(data),
        probability=pictures.probability(body, fit, "svg"),
        reliability=pictures.reliability(body, fit, "svg"),
        likelihood=pictures.likelihood(body, fit, "svg"),
        forecast=forecast,
        asked=body.forecast,
        outlook=forecast and forecasts.outlook(forecast),
        returns=forecast and pictures.forecast(fit.data, forecast, "svg"),
    )


def _rows(data: Observations) -> list[tuple[str, str, float, str]]:
    """What happened, at what age, to how many units, and the ages at which they could be seen."""
    rows = []
    columns = (data.lower, data.upper, data.counts, data.left_truncation, data.right_truncation)
    for lower, upper, count, opens, closes in zip(*columns, strict=True):
        outcome = "Still working at" if upper == np.inf else "Failed at" if lower == upper else "Failed between"
        rows.append((outcome, _ages(lower, lower if upper == np.inf else upper), count, _window(opens, closes)))
    return rows


def _summary(data: Observations) -> list[tuple[str, str, float, str]]:
    """The same columns, with one row for each outcome."""
    exact = data.lower == data.upper
    outcomes = {
        "Failed at a known age": exact,
        "Failed within an interval": data.failed & ~exact,
        "Still working": ~data.failed,
    }
    ends = np.where(data.failed, data.upper, data.lower)
    return [
        (
            outcome,
            _ages(data.lower[rows].min(), ends[rows].max()),
            data.counts[rows].sum(),
            _window(data.left_truncation[rows].min(), data.right_truncation[rows].max()),
        )
        for outcome, rows in outcomes.items()
        if rows.any()
    ]


def _ages(first: float, last: float) -> str:
    return " \N{EN DASH} ".join(words.number(age, 8) for age in dict.fromkeys((first, last)))


def _window(opens: float, closes: float) -> str:
    return f"from {words.number(opens, 8)}" if closes == np.inf else _ages(opens, closes)
