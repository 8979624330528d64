"""What the commands that read a file share: its flags, and errors and advice in terms of flags."""

import inspect
import json
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer
from pydantic import BaseModel, ValidationError

from fieldlife import __version__
from fieldlife.errors import ConvergenceError, InputError, Place
from fieldlife.notices import Noticed
from fieldlife.reading.errors import FileError
from fieldlife_service.importing.options import ImportQuery, import_limits
from fieldlife_service.importing.printing import Answer, Sections, bullets, harmless
from fieldlife_service.jobs.runs import StoredRun
from fieldlife_service.settings import Settings

if TYPE_CHECKING:
    from fieldlife.reading.results import Reading

_RUN_FORMAT = 1
_MOST_RUN_BYTES = 2**30

File = Annotated[Path, typer.Argument(help="A CSV, TSV, text, xlsx, xls or ods file, or - for standard input.")]
Fixed = Annotated[list[str] | None, typer.Option(help="A known parameter, such as shape=2. Repeatable.")]
SaveRun = Annotated[Path | None, typer.Option(help="Write this run's data and result to a file, for a later review.")]
Previous = Annotated[Path | None, typer.Option(help="The file of an earlier run, to review against these data.")]


def flags_named(*fields: str) -> dict[str, str]:
    return {name: "--" + name.replace("_", "-") for name in fields}


_IMPORT_FLAGS = flags_named(*ImportQuery.model_fields)
_PANEL = "Reading the file"
_HELP = {
    "mapping": "A file that --save-mapping wrote, to read this one in the same way.",
    "save_mapping": "Write how the file was read to this JSON file, for --mapping.",
}


def with_import_options(command: Callable[..., None], query: type[BaseModel] = ImportQuery) -> Callable[..., None]:
    """Give the command a flag for each query parameter of the import route, so that the two cannot drift apart."""
    signature = inspect.signature(command)
    parameters = [one for one in signature.parameters.values() if one.kind is not one.VAR_KEYWORD]
    for name, field in query.model_fields.items():
        option = typer.Option(flags_named(name)[name], help=_HELP.get(name, field.description), rich_help_panel=_PANEL)
        # A yes or no takes a value too, so that the advice in an error holds for both the route and the command.
        kind = str | None if field.annotation == bool | None or name == "run_out" else field.annotation
        annotation = Annotated[kind, option]  # type: ignore[valid-type]
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    saving = Annotated[Path | None, typer.Option(help=_HELP["save_mapping"], rich_help_panel=_PANEL)]
    parameters.append(
        inspect.Parameter("save_mapping", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=saving)
    )
    command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {one.name: one.annotation for one in parameters}
    return command


class Terminal:
    """`flags` has the command's flag for each field of its request. A dot joins the names of a nested field."""

    def __init__(self, flags: Mapping[str, str]) -> None:
        self.flags = {**_IMPORT_FLAGS, **flags}
        self._reading: Reading | None = None

    def read(self, file: Path, options: dict[str, Any]) -> "Reading":
        from fieldlife.reading.reader import read_file

        sizes = import_limits(Settings())
        content = self.content(file, sizes.file_bytes)
        reading = read_file(content, ImportQuery(**self.query(options)).options(), sizes)
        self.save_mapping(reading.mapping, options)
        self._reading = reading
        return reading

    def query(self, flags: dict[str, Any]) -> dict[str, Any]:
        """The route's parameters, from the flags for reading."""
        query = {name: value for name, value in flags.items() if name != "save_mapping"}
        if (path := query["mapping"]) is not None and not path.lstrip().startswith("{"):
            query["mapping"] = self.content(Path(path), 1_000_000).decode("utf-8-sig", "replace")
        return query

    def save_mapping(self, mapping: dict[str, Any], flags: dict[str, Any]) -> None:
        if flags["save_mapping"]:
            self.save("--save-mapping", flags["save_mapping"], mapping)

    def content(self, file: Path, most_bytes: int) -> bytes:
        """One byte over the limit is enough for the reader to refuse the file."""
        try:
            with nullcontext(sys.stdin.buffer) if str(file) == "-" else file.open("rb") as stream:
                return stream.read(most_bytes + 1)
        except OSError as error:
            self.fail(f"Cannot read {file}: {error.strerror}.")

    def save(self, flag: str, path: Path, value: Mapping[str, Any], indent: int | None = 2) -> None:
        """Write JSON. A file is replaced only if it begins as this one does, so that a slip cannot lose the data."""
        text = json.dumps(value, indent=indent) + "\n"
        try:
            old = b"".join(self.content(path, 200).split()) if path.is_file() else b""
            if old and not old.startswith(f'{{"{next(iter(value))}"'.encode()):
                self.fail(f"{flag}: {path} holds something else. Give a new file.")
            path.write_text(text, encoding="utf-8")
        except OSError as error:
            self.fail(f"Cannot write {path}: {error.strerror}.")

    def save_run(self, path: Path | None, request: Mapping[str, Any], result: Answer) -> None:
        """`request` is the body of the job that would give this result."""
        if path:
            run = {"run_format": _RUN_FORMAT, "version": __version__, "request": request, "result": result}
            self.save("--save-run", path, run, indent=None)

    def earlier(self, path: Path) -> StoredRun:
        try:
            saved = json.loads(self.content(path, _MOST_RUN_BYTES))
        except (ValueError, RecursionError):
            saved = None
        match saved:
            case {"run_format": int(number)} if number > _RUN_FORMAT:
                fault = "is from a newer release of Fieldlife. Upgrade to read it."
            case {"run_format": int(), "request": dict(request), "result": dict(result)}:
                return StoredRun(request, result)
            case _:
                fault = "is not a file that --save-run wrote."
        raise InputError(("previous",), f"{path} {fault}")

    def known(self, pairs: list[str] | None) -> dict[str, float] | None:
        try:
            split = (pair.rpartition("=") for pair in pairs or ())
            return {name.strip(): float(value) for name, _, value in split} or None
        except ValueError:
            self.fail("`fixed`: Give a name and a number, such as shape=2.")

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """End with a message that names the flag at fault, and not with a traceback."""
        try:
            yield
        except FileError as error:
            self.fail(error.detail)
        except ValidationError as error:
            fault = error.errors()[0]
            self.fail(f"{self._flag(fault['loc']) or fault['loc'][0]}: {fault['msg']}.")
        except InputError as error:
            detail = error.detail
            if error.place[:1] == (
                "data",
            ):  # Its advice means the dataset's fields, not the request's of the same name.
                detail = re.sub(r"`(\w+)`", lambda match: self.flags.get(f"data.{match[1]}", match[0]), detail)
            if error.place[:1] == ("model",):
                self.fail(f"In the model{''.join(f', {key}' for key in error.place[1:])}: {detail}")
            if (row := self._row(error.place)) and self._reading:  # The reader may know a remedy for that row.
                detail = " ".join([detail, *self.worded(self._reading.to_dict())])
            where = row or self._flag(error.place)
            self.fail(f"{where}: {detail}" if where else detail)
        except ConvergenceError as error:
            self.fail(f"The solver did not converge on these data, so no number is given. {error}")

    def worded(self, answer: Answer, level: str = "warning") -> list[str]:
        """The answer's notices of one level, each with its remedy if the command has a flag for it."""
        texts = []
        for notice in (one for one in answer["notices"] if one["level"] == level):
            flag, choices = self._flag(tuple((notice["field"] or "").split("/")[1:])), " or ".join(notice["choices"])
            remedy = "" if flag is None else f" Set {flag} to {choices}." if choices else f" See {flag}."
            texts.append(notice["message"] + remedy)
        return texts

    def show(self, answer: Answer, reading: Noticed, lines: list[str], sections: Sections) -> None:
        """`lines` come first, then the reasons to doubt them, then the `sections`."""
        read = reading.to_dict()
        sections = {
            "Warnings": bullets(self.worded(read) + self.worded(answer)),
            "Notes": bullets(self.worded(answer, "note")),
            **sections,
            "How the data were read": bullets(self.worded(read, "note")),
        }
        self.echo("\n".join(lines + [line for title, body in sections.items() if body for line in ("", title, *body)]))

    def show_json(self, answer: Answer, reading: Noticed, notes_as: str, **extras: Any) -> None:
        """The file's warnings come before the answer's, and its notes go under the name `notes_as`."""
        read = reading.to_dict()
        extras |= {
            "warnings": [*map(self.with_flags, read["warnings"]), *answer["warnings"]],
            notes_as: list(map(self.with_flags, read["notes"])),
            "notices": [one for one in read["notices"] if one["level"] == "warning"] + answer["notices"],
            "time_unit": read["time_unit"],
        }
        typer.echo(json.dumps(answer | extras, indent=2))

    def with_flags(self, text: str) -> str:
        def flag(match: re.Match[str]) -> str:
            return self.flags.get(f"data.{match[1]}" if match[2] else match[1], match[0])

        return re.sub(r"`(\w+)`(\s+in\s+`data`)?", flag, text)

    def echo(self, text: str, *, err: bool = False) -> None:
        encoding = (sys.stderr if err else sys.stdout).encoding or "utf-8"
        typer.echo(self.with_flags(text).encode(encoding, "backslashreplace").decode(encoding), err=err)

    def fail(self, message: str) -> NoReturn:
        self.echo(harmless(message), err=True)
        raise typer.Exit(1)

    def _row(self, place: Place) -> str | None:
        """The place in the file of a value of the dataset."""
        if (reading := self._reading) is None:
            return None
        match place:
            case ("data", "shipments", int(index), *_):
                return f"Shipment {reading.dataset['shipments'][index].get('label', index + 1)}"
            case ("data", "covariates", column, int(index)) if reading.rows is not None:
                return f"Row {reading.rows[index]}, column {column}"
            case ("data", str(name), int(index)) if reading.rows is not None:
                before = len(reading.dataset["failures"]) if name.startswith("survivor") else 0
                return f"Row {reading.rows[before + index]}"
        return None

    def _flag(self, place: Place) -> str | None:
        names = [name for name in place if isinstance(name, str)]
        keys = [f"{names[0]}.{names[-1]}", names[0], names[-1]] if names else []
        return next((self.flags[key] for key in keys if key in self.flags), None)
