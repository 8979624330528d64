"""Every chart. `plot(name)`, `POST /v1/charts/{name}` and the report all take theirs from here."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

from fieldlife import checks
from fieldlife.competing.results import ModesResult
from fieldlife.distributions.life import Life
from fieldlife.errors import InputError
from fieldlife.estimation.fit import Fit
from fieldlife.planning.accelerated import AcceleratedPlan
from fieldlife.planning.demonstration import DemonstrationPlan
from fieldlife.planning.sequential import SequentialPlan
from fieldlife.portfolios.parts import Part
from fieldlife.regressions.results import GroupsResult, RegressionResult
from fieldlife.results import Drawable
from fieldlife.returns.results import Forecast, Review
from fieldlife.simulation.simulation import SimulationResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from fieldlife.charts.canvas import Canvas


class Chart(NamedTuple):
    subject: type
    """What it is a chart of."""
    function: str
    """`module:name` of `draw(canvas, subject, **options)` in this package. As text, it needs no Matplotlib yet."""
    shows: str


# A subject's first chart is the one that `plot()` draws.
CHARTS = {
    "probability": Chart(Fit, "fits:probability", "the data and the fit on the distribution's probability paper"),
    "reliability": Chart(Fit, "fits:reliability", "the fitted reliability with its limits, and the data's own curve"),
    "likelihood": Chart(Fit, "fits:likelihood", "each parameter's profile likelihood, or why there is no MLE"),
    "forecast": Chart(Forecast, "forecasts:forecast", "the returns to date and the forecast, with prediction limits"),
    "residuals": Chart(
        Forecast, "residuals:residuals", "the returns against the model, by shipment and calendar period"
    ),
    "review": Chart(Review, "forecasts:review", "an earlier forecast against the returns that have come since"),
    "history": Chart(Part, "parts:history", "a part's recent lots and periods against its earlier ones"),
    "life_stress": Chart(RegressionResult, "regressions:life_stress", "life against stress, with limits out to use"),
    "conditions": Chart(RegressionResult, "regressions:conditions", "each condition and the model on one paper"),
    "regression_residuals": Chart(RegressionResult, "regressions:residuals", "a regression's standardised residuals"),
    "groups": Chart(GroupsResult, "regressions:groups", "each group and its own fit on one paper"),
    "modes": Chart(ModesResult, "modes:modes", "the share of units failed by each mode, and their sum with limits"),
    "efficiency": Chart(Life, "plans:efficiency", "the efficiency of competing schemes against the true mean life"),
    "demonstration": Chart(
        DemonstrationPlan, "acceptance:demonstration", "the chance of passing, and the cost of a wrong spread"
    ),
    "sequential": Chart(SequentialPlan, "acceptance:sequential", "a sequential test's boundaries, risks and length"),
    "accelerated": Chart(AcceleratedPlan, "accelerated:plan", "a plan's stresses, and the cost of moving the mildest"),
    "simulation": Chart(SimulationResult, "plans:simulation", "a simulation's bias and relative MSE"),
}


def names(subject: object) -> list[str]:
    return [name for name, chart in CHARTS.items() if isinstance(subject, chart.subject)]


def figure(subject: object, name: str | None = None, time_unit: str | None = None, **options: Any) -> "Figure":
    return _drawn(subject, name, time_unit, options).figure


Drawable._figure = figure


def picture(subject: object, name: str, format: str, time_unit: str | None = None, **options: Any) -> bytes:
    """The chart as an `svg` or `png` file."""
    return _drawn(subject, name, time_unit, options).saved(format)


def _drawn(subject: object, name: str | None, time_unit: str | None, options: dict[str, Any]) -> "Canvas":
    from fieldlife.charts.canvas import drawn

    if not (known := names(subject)):
        raise InputError((), f"A {type(subject).__name__} has no chart. Plot a fit or a forecast.")
    name = known[0] if name is None else name
    checks.choice(name, known, "chart")
    draw = resolve_name(f"{__package__}.{CHARTS[name].function}")
    time_unit = time_unit or getattr(getattr(subject, "data", None), "time_unit", None)
    return drawn(lambda canvas: draw(canvas, subject, **options), time_unit)
