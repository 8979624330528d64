"""Why a file was not read."""

from collections.abc import Iterable
from typing import Any

from fieldlife.errors import InputError

_MOST_CHOICES = 60
_LONGEST_QUOTE = 60


class FileError(InputError):
    """A file that cannot be read as it is. `parameter` is the option that settles the matter, if one does."""

    _usual_code = "unreadable_file"

    def __init__(
        self, detail: str, parameter: str | None = None, choices: Iterable[str] = (), code: str | None = None
    ) -> None:
        super().__init__((parameter,) if parameter else (), detail, code or self._usual_code)
        self.parameter = parameter
        self.choices = list(choices)[:_MOST_CHOICES]

    def __str__(self) -> str:
        return self.detail

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.detail, self.parameter, self.choices, self.code)


class TooLargeError(FileError):
    """A file that is past one of the limits."""

    _usual_code = "file_too_large"


def question(
    cause: str, parameter: str, choices: Iterable[str] = (), *, to: str = "", code: str = "question"
) -> FileError:
    """The refusal to guess: its cause, and the option to set."""
    options = list(choices)
    return FileError(
        f"{cause} Set `{parameter}` to {to or listed(map(quoted, options), 'or')}.", parameter, options, code
    )


def quoted(text: str) -> str:
    """A user's text, short and on one line."""
    short = " ".join(text[: 2 * _LONGEST_QUOTE].split())
    return f'"{short[:_LONGEST_QUOTE]}..."' if len(short) > _LONGEST_QUOTE else f'"{short}"'


def listed(items: Iterable[object], joint: str = "and", most: int = 8) -> str:
    words = list(items)
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1:,} more"]
    return f"{', '.join(map(str, words[:-1]))} {joint} {words[-1]}" if len(words) > 1 else "".join(map(str, words))
