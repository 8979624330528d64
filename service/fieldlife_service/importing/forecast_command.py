"""`fieldlife forecast`: forecast the returns in a file with no server."""

from dataclasses import replace
from typing import Annotated, Any

import typer

from fieldlife.notices import note
from fieldlife_service.importing import printing
from fieldlife_service.importing.terminal import (
    File,
    Fixed,
    Previous,
    SaveRun,
    Terminal,
    flags_named,
    with_import_options,
)

_WAITS = ("sales_lag", "reporting_delay")
_TERMINAL = Terminal(
    flags_named("distribution", "fixed", "population", "confidence", "periods", "warranty", "backtest", "lots")
    | flags_named(*_WAITS, "returns_at", "failure_cost", "recall_cost", "previous")
    | {"changes": "--change", "future_shipments": "--future-shipment", "data.warranty": "--recorded-until"}
)


def _condition(description: str) -> Any:
    return typer.Option(help=description, rich_help_panel="What you know about the field")


@with_import_options
def forecast(
    file: File,
    periods: Annotated[int, typer.Option(help="How many periods to forecast.")] = 12,
    distribution: Annotated[
        str, typer.Option(help="auto weighs the models; or exponential, weibull, lognormal, loglogistic or pareto.")
    ] = "auto",
    fixed: Fixed = None,
    confidence: Annotated[float, typer.Option(help="The confidence of the limits.")] = 0.95,
    warranty: Annotated[float | None, typer.Option(help="The age after which failures do not count.")] = None,
    future_shipment: Annotated[
        list[int] | None, typer.Option(help="The units to ship in a coming period. Repeat it for each in turn.")
    ] = None,
    failure_cost: Annotated[float | None, typer.Option(help="The cost of one failure in the field.")] = None,
    recall_cost: Annotated[float | None, typer.Option(help="The cost of the whole recall.")] = None,
    backtest: Annotated[int | None, typer.Option(help="How many of the last periods to hide and forecast.")] = None,
    returns_at: Annotated[str | None, typer.Option(help="interval (the default) or period_end.")] = None,
    sales_lag: Annotated[
        str | None, _condition("The shares that enter service 0, 1, 2, ... periods after shipment, as in 0.5,0.3,0.2.")
    ] = None,
    reporting_delay: Annotated[
        str | None, _condition("The shares of failures that are filed 0, 1, 2, ... periods late, as in 0.6,0.4.")
    ] = None,
    recorded_until: Annotated[
        float | None, _condition("The age in service after which failures are not recorded: the data's warranty.")
    ] = None,
    lots: Annotated[str | None, _condition("alike, or varying if each shipment has its own level of risk.")] = None,
    change: Annotated[list[str] | None, _condition("A shipment that begins a new design. Repeatable.")] = None,
    population: Annotated[str | None, _condition("all, limited (only a fraction can fail) or mixture.")] = None,
    save_run: SaveRun = None,
    previous: Previous = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the answer of /v1/forecast, with the notes.")] = False,
    **reading: Any,
) -> None:
    """Forecast the returns in a Nevada chart or a ledger, with no server."""
    from fieldlife_service.analyses.forecasts import ForecastRequest
    from fieldlife_service.jobs.analysis import earlier_forecast

    if (failure_cost is None) != (recall_cost is None):
        _TERMINAL.fail("A recall decision needs both `failure_cost` and `recall_cost`.")
    conditions = _given(
        sales_lag=_shares(sales_lag, "sales_lag"),
        reporting_delay=_shares(reporting_delay, "reporting_delay"),
        warranty=recorded_until,
        returns_at=returns_at,
    )
    request = _given(
        periods=periods,
        distribution=distribution,
        fixed=_TERMINAL.known(fixed),
        population=population,
        confidence=confidence,
        warranty=warranty,
        future_shipments=future_shipment or None,
        recall=_given(failure_cost=failure_cost, recall_cost=recall_cost) or None,
        backtest=backtest,
        lots=lots,
        changes=change or None,
    )
    with _TERMINAL.explaining():
        imported = _TERMINAL.read(file, reading)
        if imported.dataset["kind"] != "shipments":
            _TERMINAL.fail("A forecast needs returns by shipment, and this file gives a list of ages. Use `fit` on it.")
        request["data"] = imported.dataset | conditions
        earlier = earlier_forecast(_TERMINAL.earlier(previous)) if previous else None
        answer = ForecastRequest.model_validate(request).result(earlier).to_dict()
    replaced = [_TERMINAL.flags[name] for name in _WAITS if name in conditions.keys() & imported.dataset]
    notes = [note("wait_replaced", f"{flag} replaces the file's.") for flag in replaced]
    imported = replace(imported, notices=imported.notices + notes)
    if as_json:
        _TERMINAL.show_json(answer, imported, "reading_notes", layout=imported.layout, mapping=imported.mapping)
    else:
        _TERMINAL.show(answer, imported, *printing.forecast(answer, imported.time_unit, warranty or recorded_until))
    _TERMINAL.save_run(save_run, {"kind": "analysis", "route": "forecast", "request": request}, answer)


def _given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _shares(text: str | None, name: str) -> list[float] | None:
    try:
        return None if text is None else [float(share) for share in text.split(",")]
    except ValueError:
        _TERMINAL.fail(f"`{name}`: Give shares with commas between, such as 0.5,0.3,0.2.")
