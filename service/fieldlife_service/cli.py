"""The `fieldlife` command. Each subcommand imports what it needs, so that none waits for the others' libraries."""

import ipaddress
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from typing import Annotated, NoReturn

import typer
from pydantic import ValidationError

from fieldlife import __version__
from fieldlife_service.errors import SetupError, UnavailableError
from fieldlife_service.importing.command import fit, predict
from fieldlife_service.importing.forecast_command import forecast
from fieldlife_service.importing.portfolio_command import portfolio
from fieldlife_service.jobs import process
from fieldlife_service.operation.logs import start_logging
from fieldlife_service.operation.processes import loading
from fieldlife_service.settings import Settings

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"fieldlife {__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Estimate product life from incomplete data."""


app.command()(fit)
app.command()(predict)
app.command()(forecast)
app.command()(portfolio)


@app.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")] = 8000,
) -> None:
    """Run the service, with a worker for its jobs."""
    with _configured() as settings:
        if not (settings.api_keys or settings.allow_no_keys or _is_loopback(host)):
            raise SetupError(
                f"Anyone who can reach {host} could use the service. Set FIELDLIFE_API_KEYS; or, if something else "
                "guards it, FIELDLIFE_ALLOW_NO_KEYS=true."
            )
        with process.embedded_worker(settings) if settings.embedded_worker else nullcontext():
            with loading():
                from fieldlife_service.server import run_server
            run_server(settings, host, port)


@app.command()
def worker() -> None:
    """Run jobs from the database, with no API."""
    with _configured() as settings:
        process.run_worker(settings)


@app.command()
def migrate() -> None:
    """Create the job database's tables, or bring them up to date."""
    from fieldlife_service.jobs.database import Database

    with _configured() as settings, closing(Database(settings.database_url)) as database:
        database.migrate()
    typer.echo("The database is up to date.")


@contextmanager
def _configured() -> Iterator[Settings]:
    """The settings, for a command whose faults of set-up should end in a message and not in a traceback."""
    start_logging()
    try:
        settings = Settings()
    except ValidationError as error:
        faults = [f"FIELDLIFE_{str(fault['loc'][0]).upper()}: {fault['msg']}." for fault in error.errors()]
        _fail("\n".join(faults).replace("Value error, ", ""), process.REFUSED)
    try:
        yield settings
    except SetupError as error:
        _fail(str(error), process.REFUSED)
    except UnavailableError as error:
        _fail(str(error), 1)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _fail(message: str, code: int) -> NoReturn:
    typer.echo(message, err=True)
    raise typer.Exit(code)
