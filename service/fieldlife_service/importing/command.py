"""`fieldlife fit` and `fieldlife predict`: fit a file, and use the model later, with no server."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from fieldlife.notices import Noticed
from fieldlife_service.importing import printing
from fieldlife_service.importing.terminal import File, Fixed, Terminal, flags_named, with_import_options
from fieldlife_service.settings import Settings

_TERMINAL = Terminal(
    flags_named("distribution", "fixed", "population", "threshold", "confidence", "interval", "sides", "terminated")
    | flags_named("given_age", "at", "by", "without")
    | {"quantiles": "--quantile", "times": "--time", "terms": "--term", "distributions": "--distribution"}
    | {"terms.unit": "UNIT in --term COLUMN:arrhenius:UNIT"}
)
_Confidence = Annotated[float, typer.Option(help="The confidence of the limits.")]
_Sides = Annotated[str, typer.Option(help="both, lower or upper.")]
_Quantiles = Annotated[list[float] | None, typer.Option(help="A share failed, such as 0.1. Repeatable.")]
_Times = Annotated[list[float] | None, typer.Option(help="An age for the reliability and the hazard. Repeatable.")]
_GivenAge = Annotated[float | None, typer.Option(help="An age at which a unit still works, for its remaining life.")]
_At = Annotated[list[str] | None, typer.Option(help="A term's value in use, such as Celsius=10. Repeatable.")]


@with_import_options
def fit(
    file: File,
    distribution: Annotated[
        list[str] | None,
        typer.Option(
            help="exponential (the default, but weibull with --term, --by or --mode-column), weibull, lognormal, "
            "loglogistic, gamma, normal, logistic, smallest_extreme_value or pareto. "
            "Repeatable as MODE:NAME, for one mode."
        ),
    ] = None,
    fixed: Fixed = None,
    population: Annotated[str, typer.Option(help="all, limited (only a fraction can fail) or mixture.")] = "all",
    threshold: Annotated[bool, typer.Option("--threshold", help="Estimate an age before which nothing fails.")] = False,
    confidence: _Confidence = 0.95,
    interval: Annotated[str, typer.Option(help="likelihood, calibrated, wald or chi_square.")] = "likelihood",
    sides: _Sides = "both",
    terminated: Annotated[str, typer.Option(help="Whether the test stopped at a time or a failure.")] = "time",
    quantile: _Quantiles = None,
    time: _Times = None,
    given_age: _GivenAge = None,
    term: Annotated[
        list[str] | None,
        typer.Option(
            help="For a regression, COLUMN:RELATION, with arrhenius, log, linear or factor. A temperature is in "
            "Celsius unless it ends in :kelvin or :fahrenheit. Repeatable."
        ),
    ] = None,
    at: _At = None,
    by: Annotated[str | None, typer.Option(help="A column whose groups are to be compared.")] = None,
    by_mode: Annotated[
        bool, typer.Option("--by-mode", help="With --mode-column and --term, give each mode its own coefficients.")
    ] = False,
    without: Annotated[
        list[str] | None, typer.Option(help="With --mode-column, a mode that a redesign removes. Repeatable.")
    ] = None,
    save_model: Annotated[Path | None, typer.Option(help="Write the model to this JSON file, for predict.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the answer of the route, with the notes.")] = False,
    **reading: Any,
) -> None:
    """Fit a life distribution to a spreadsheet, with no server."""
    from fieldlife.charts.headline import headline_age
    from fieldlife_service.importing.model_flags import analysis, term_of

    flags: dict[str, Any] = {"distribution": distribution, "fixed": _TERMINAL.known(fixed), "population": population}
    flags |= {"confidence": confidence, "interval": interval, "sides": sides, "terminated": terminated}
    flags |= {"quantiles": quantile, "times": time, "given_age": given_age}
    flags |= {"threshold": threshold, "at": at, "by": by, "without": without}
    if save_model and by is not None:
        _TERMINAL.fail("--save-model: Groups have no one model. Use `terms` with a factor, such as Supplier:factor.")
    with _TERMINAL.explaining():
        terms = flags["terms"] = [term_of(flag) for flag in term or ()]
        columns = ",".join(filter(None, [*(one["column"] for one in terms), by, reading["covariate_columns"]]))
        imported = _TERMINAL.read(file, reading | {"covariate_columns": columns or None})
        if not (as_json or quantile or time or terms or imported.data.failures):
            flags["times"] = [headline_age(imported.data)]
        answer = analysis(imported.data, flags, by_mode=by_mode)
    if as_json:
        _TERMINAL.show_json(answer, imported, "notes", layout=imported.layout, mapping=imported.mapping)
    else:
        lines = printing.life(answer, imported.time_unit, _level(confidence, sides), _TERMINAL.worded)
        if terms and imported.data.modes and "modes" not in answer:
            lines.append("The modes of failure are pooled. For a fit of each, add --by-mode.")
        _TERMINAL.show(answer, imported, lines, {})
    if save_model:
        if answer["model"] is None:
            _TERMINAL.fail("--save-model: There is no estimate, so no model was saved.")
        _TERMINAL.save("--save-model", save_model, answer["model"])


def predict(
    model: Annotated[Path, typer.Argument(help="A saved model, or - for standard input.")],
    quantile: _Quantiles = None,
    time: _Times = None,
    given_age: _GivenAge = None,
    at: _At = None,
    confidence: _Confidence = 0.95,
    sides: _Sides = "both",
    as_json: Annotated[bool, typer.Option("--json", help="Print the answer of the route.")] = False,
) -> None:
    """Give reliability, hazard and remaining life from a saved model, with no data."""
    import fieldlife
    from fieldlife_service.importing.model_flags import conditions_of

    with _TERMINAL.explaining():
        saved = fieldlife.FittedModel.from_json(_TERMINAL.content(model, Settings().max_file_bytes))
        answer = fieldlife.predict(
            saved,
            quantiles=quantile or (),
            times=time or (),
            given_age=given_age,
            at=conditions_of(at or (), {term.column: bool(term.levels) for term in saved.terms}, {}),
            confidence=confidence,
            sides=sides,  # type: ignore[arg-type]  # The library checks it.
        ).to_dict()
    if as_json:
        typer.echo(json.dumps(answer | {"time_unit": saved.time_unit}, indent=2))
    else:
        lines = printing.prediction(answer, saved, _level(confidence, sides))
        _TERMINAL.show(answer, Noticed(), lines, {})


def _level(confidence: float, sides: str) -> str:
    return f"{'two' if sides == 'both' else 'one'}-sided, at {100 * confidence:g}% confidence"
