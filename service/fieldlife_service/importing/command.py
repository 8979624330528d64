"""`fieldlife fit`: fit a file with no server."""

from typing import Annotated, Any

import typer

from fieldlife_service.importing import printing
from fieldlife_service.importing.terminal import File, Fixed, Terminal, flags_named, with_import_options

_TERMINAL = Terminal(
    flags_named("distribution", "fixed", "population", "threshold", "confidence", "interval", "sides", "terminated")
    | {
        "quantiles": "--quantile",
        "times": "--time",
        "terms": "--term",
        "at": "--at",
        "by": "--by",
        "without": "--without",
    }
)


@with_import_options
def fit(
    file: File,
    distribution: Annotated[
        str | None,
        typer.Option(
            help="exponential (the default, but weibull with --term, --by or --mode-column), weibull, lognormal, "
            "loglogistic, gamma, normal, logistic, smallest_extreme_value or pareto."
        ),
    ] = None,
    fixed: Fixed = None,
    population: Annotated[str, typer.Option(help="all, limited (only a fraction can fail) or mixture.")] = "all",
    threshold: Annotated[bool, typer.Option("--threshold", help="Estimate an age before which nothing fails.")] = False,
    confidence: Annotated[float, typer.Option(help="The confidence of the limits.")] = 0.95,
    interval: Annotated[str, typer.Option(help="likelihood, calibrated, wald or chi_square.")] = "likelihood",
    sides: Annotated[str, typer.Option(help="both, lower or upper.")] = "both",
    terminated: Annotated[str, typer.Option(help="Whether the test stopped at a time or a failure.")] = "time",
    quantile: Annotated[list[float] | None, typer.Option(help="A share failed, such as 0.1. Repeatable.")] = None,
    time: Annotated[list[float] | None, typer.Option(help="An age for the reliability. Repeatable.")] = None,
    term: Annotated[
        list[str] | None,
        typer.Option(help="For a regression, COLUMN:RELATION, with arrhenius, log, linear or factor. Repeatable."),
    ] = None,
    at: Annotated[list[str] | None, typer.Option(help="A term's value in use, such as Celsius=10. Repeatable.")] = None,
    by: Annotated[str | None, typer.Option(help="A column whose groups are to be compared.")] = None,
    without: Annotated[
        list[str] | None, typer.Option(help="With --mode-column, a mode that a redesign removes. Repeatable.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the answer of the route, with the notes.")] = False,
    **reading: Any,
) -> None:
    """Fit a life distribution to a spreadsheet, with no server."""
    from fieldlife.charts.headline import headline_age
    from fieldlife_service.analyses.estimation import FitRequest
    from fieldlife_service.importing.covariate_flags import CovariateFlags
    from fieldlife_service.importing.mode_flags import modes_result

    model = {
        "distribution": distribution,
        "fixed": _TERMINAL.known(fixed),
        "population": population,
        "threshold": threshold,
    }
    limits = {"confidence": confidence, "interval": interval, "sides": sides, "terminated": terminated}
    with _TERMINAL.explaining():
        covariates = CovariateFlags(term or [], at or [], by)
        columns = ",".join(filter(None, [*covariates.columns, reading["covariate_columns"]]))
        imported = _TERMINAL.read(file, reading | {"covariate_columns": columns or None})
        request = {"data": imported.dataset, **model, **limits, "quantiles": quantile or [], "times": time or []}
        if without or ("modes" in imported.dataset and not covariates.columns):
            answer = modes_result(request | {"terms": term, "by": by}, without or []).to_dict()
        elif covariates.columns:
            answer = covariates.result(request, imported).to_dict()
        else:
            if not (as_json or quantile or time or imported.data.failures):
                request["times"] = [headline_age(imported.data)]
            answer = FitRequest.model_validate(request).result().to_dict()
    if as_json:
        _TERMINAL.show_json(answer, imported, "notes", layout=imported.layout)
    else:
        level = f"{'two' if sides == 'both' else 'one'}-sided, at {100 * confidence:g}% confidence"
        _TERMINAL.show(answer, imported, printing.life(answer, imported.time_unit, level, _TERMINAL.worded), {})
