"""Why a file was not read."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from fieldlife.errors import InputError

_MOST_CHOICES = 60
_LONGEST_QUOTE = 60


class Preview(NamedTuple):
    """The start of the table, as its cells were split."""

    columns: list[str]
    rows: list[list[str]]


class FileError(InputError):
    """A file that cannot be read as it is. `parameter` is the option that settles the matter, if one does."""

    usual_code = "unreadable_file"
    preview: Preview | None = None
    """The first rows, if the file got as far as a table."""

    def __init__(self, detail: str, parameter: str | None = None, choices: Iterable[str] = (), code: str = "") -> None:
        super().__init__((parameter,) if parameter else (), detail, code or self.usual_code)
        self.parameter = parameter
        self.choices = list(choices)[:_MOST_CHOICES]

    def __str__(self) -> str:
        return self.detail

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.detail,), vars(self)


class TooLargeError(FileError):
    """A file that is past one of the limits."""

    usual_code = "file_too_large"


def question(
    cause: str, parameter: str, choices: Iterable[str] = (), *, to: str = "", code: str = "question"
) -> FileError:
    """The refusal to guess: its cause, and the option to set."""
    options = list(choices)
    advice = to or listed(map(quoted, options), "or")
    return FileError(f"{cause} Set `{parameter}` to {advice}.", parameter, options, code)


def choice(cause: str, parameter: str, effects: Mapping[str, str], *, otherwise: str = "") -> FileError:
    """A question whose choices say what each will do, as in `"true" to take the rise along each row`.

    `otherwise` describes any answer that is not among the choices.
    """
    ways = [f"{quoted(value)} {effect}" for value, effect in effects.items()] + [otherwise] * bool(otherwise)
    return question(cause, parameter, effects, to=", or to ".join(ways))


def no_effect(parameter: str, cause: str) -> FileError:
    """Whoever gives an option believes something of the file, so it is never passed over in silence."""
    return FileError(f"{cause} So `{parameter}` has no effect. Remove it.", parameter, code="option_not_used")


def quoted(text: str) -> str:
    """A user's text, short and on one line."""
    short = " ".join(text[: 2 * _LONGEST_QUOTE].split())
    return f'"{short[:_LONGEST_QUOTE]}..."' if len(short) > _LONGEST_QUOTE else f'"{short}"'


def listed(items: Iterable[object], joint: str = "and", most: int = 8) -> str:
    words = list(items)
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1:,} more"]
    return f"{', '.join(map(str, words[:-1]))} {joint} {words[-1]}" if len(words) > 1 else "".join(map(str, words))


def named_rows(rows: Sequence[int] | Any) -> str:
    """The file's rows, from a list or an array of their numbers."""
    return f"row{'s' * (len(rows) > 1)} {listed(rows)}"
