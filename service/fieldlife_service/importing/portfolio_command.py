"""`fieldlife portfolio`: watch a product line with no server."""

import sys
from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fieldlife_service.importing import printing
from fieldlife_service.importing.options import PartsQuery, import_limits
from fieldlife_service.importing.terminal import Previous, SaveRun, Terminal, flags_named, with_import_options
from fieldlife_service.settings import Settings

if TYPE_CHECKING:
    from fieldlife.simulation.study import Study

_TERMINAL = Terminal(
    flags_named(
        "periods",
        "warranty",
        "confidence",
        "false_discovery_rate",
        "failure_cost",
        "previous",
        *PartsQuery.model_fields,
    )
)
# Starting a process takes about as long as forecasting so many parts.
_PARTS_FOR_A_PROCESS = 8


@partial(with_import_options, query=PartsQuery)
def portfolio(
    sales: Annotated[Path, typer.Argument(help="The table of sales; or a workbook with a sheet for each table.")],
    claims: Annotated[Path | None, typer.Argument(help="The table of claims.")] = None,
    periods: Annotated[int, typer.Option(help="How many periods to forecast.")] = 12,
    warranty: Annotated[
        float | None, typer.Option(help="The age, in periods, after which failures do not count.")
    ] = None,
    confidence: Annotated[float, typer.Option(help="The confidence of the limits.")] = 0.95,
    false_discovery_rate: Annotated[float, typer.Option(help="The share of the alarms that may be false.")] = 0.05,
    failure_cost: Annotated[
        float | None, typer.Option(help="The cost of a failure, where the claims give none.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(help="Also write a row for each part to this CSV file.")] = None,
    save_run: SaveRun = None,
    previous: Previous = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the job's result, with the notes.")] = False,
    **reading: Any,
) -> None:
    """Find the parts that have got worse, and the reserve for them all, with no server."""
    from fieldlife.portfolios.portfolio import PortfolioStudy
    from fieldlife.reading.parts.reader import join_tables
    from fieldlife_service.jobs.portfolio import earlier_portfolio, table
    from fieldlife_service.jobs.spreadsheets import as_csv

    settings = Settings()
    sizes = import_limits(settings)
    if csv and csv.resolve() in (sales.resolve(), *(one and one.resolve() for one in (claims, previous, save_run))):
        _TERMINAL.fail("--csv names one of the tables or a run's file. Give a new file.")
    with _TERMINAL.explaining():
        first, second = (file and _TERMINAL.content(file, sizes.file_bytes) for file in (sales, claims))
        imported = join_tables(first, second, PartsQuery(**_TERMINAL.query(reading)).options(), sizes)
        _TERMINAL.save_mapping(imported.mapping, reading)
        parts = [replace(one, failure_cost=failure_cost) if one.failure_cost is None else one for one in imported.parts]
        options: dict[str, Any] = {"periods": periods, "warranty": warranty, "confidence": confidence}
        options |= {"false_discovery_rate": false_discovery_rate, "as_of": imported.as_of}
        earlier = earlier_portfolio(_TERMINAL.earlier(previous)) if previous else None
        study = PortfolioStudy(parts, **options, earlier=earlier)
    answer = _completed(study, min(settings.processes, study.chunks // _PARTS_FOR_A_PROCESS)).to_dict()
    if as_json:
        _TERMINAL.show_json(
            answer, imported, "reading_notes", claims=imported.claims.to_dict(), mapping=imported.mapping
        )
    else:
        _TERMINAL.show(answer, imported, *printing.portfolio(answer, f"{periods:,} {imported.time_unit}", confidence))
    priced = [one | {"failure_cost": part.failure_cost} for one, part in zip(imported.datasets, parts, strict=True)]
    _TERMINAL.save_run(save_run, {"kind": "portfolio", "parts": priced, **options}, answer)
    try:
        if csv:
            csv.write_text(as_csv(table(answer)), encoding="utf-8", newline="")
    except OSError as error:
        _TERMINAL.fail(f"Cannot write {csv}: {error.strerror}.")


def _completed(study: "Study", processes: int) -> Any:
    """The bar goes to standard error, and only a terminal shows it."""
    from fieldlife_service.jobs.chunks import tallies
    from fieldlife_service.jobs.pool import ProcessPool

    with ExitStack() as stack:
        batches: Iterable[list[Any]] = ([study.run(index)] for index in range(study.chunks))
        if processes > 1:
            pool = stack.enter_context(closing(ProcessPool(processes)))
            batches = stack.enter_context(closing(tallies(pool, "portfolio", study, 0)))
        progress = typer.progressbar(length=study.chunks, label="Forecasting the parts", show_pos=True, file=sys.stderr)
        bar, state = stack.enter_context(progress), None
        for batch in batches:
            state = reduce(study.merge, batch, state)
            bar.update(len(batch))
    return study.result(state)
