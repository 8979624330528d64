"""What to know before using a result, in a form that a program can act on and each front end can word."""

import dataclasses
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from fieldlife.results import Result

# `solution: Basis[Solution] = NOT_GIVEN` declares what a result was made from, for its charts and further analyses.
# That is an argument and an attribute, but no field, so `dataclasses.asdict` gives plain values.
T = TypeVar("T")
if TYPE_CHECKING:
    Basis = Annotated[T, "basis"]
else:
    Basis = dataclasses.InitVar
NOT_GIVEN: Any = None


@dataclass(frozen=True)
class Notice(Result):
    """One thing to know before using the numbers."""

    code: str
    """What it is about, as a word that does not change between releases."""
    level: Literal["warning", "note"]
    """A `warning` may change a decision. A `note` only informs."""
    message: str
    """The matter in an engineer's words. It names no field, flag or control."""
    field: str | None
    """A JSON Pointer to the part of the request that would settle it, or null."""
    choices: list[str]
    """The values of that field to choose from. It is empty if they are not a few fixed ones."""
    marked: str | None = dataclasses.field(default=None, repr=False, compare=False)
    """The message with the names of columns and parameters between backticks."""

    @property
    def text(self) -> str:
        """The message, with the remedy in the terms of the API and the library."""
        message = self.marked or self.message
        if self.field is None:
            return message
        path = re.sub(r"^.*/\d+/|^/data/|^/", "", self.field).replace("/", ".").replace("~1", "/").replace("~0", "~")
        # A forecast has a `warranty` of its own.
        name = "`warranty` in `data`" if self.field == "/data/warranty" else f"`{path}`"
        if not self.choices:
            return f"{message} See {name}."
        return f"{message} Set {name} to {' or '.join(f'`{choice}`' for choice in self.choices)}."


def warning(code: str, message: str, field: str | None = None, choices: Iterable[str] = ()) -> Notice:
    """`message` may put the names of columns and parameters between backticks, which only `text` keeps."""
    return Notice(code, "warning", re.sub("`([^`]+)`", r"\1", message), field, list(choices), message)


def note(code: str, message: str, field: str | None = None, choices: Iterable[str] = ()) -> Notice:
    return dataclasses.replace(warning(code, message, field, choices), level="note")


def distinct(notices: Iterable[Notice]) -> list[Notice]:
    return list({notice.text: notice for notice in notices}.values())


def listed(names: Sequence[object], separator: str = ", ", most: int = 6) -> str:
    """Names for a message, cut short if they are many."""
    return separator.join(map(str, names[:most])) + (f" and {len(names) - most:,} more" if len(names) > most else "")


@dataclass(frozen=True, kw_only=True)
class Noticed(Result):
    """A result with notices. Its `warnings` are made from them, and so are its `notes` if it declares those alike."""

    warnings: list[str] = dataclasses.field(init=False, default_factory=list)
    """Why a value is null, and what else to know before using the numbers: the text of each warning in `notices`."""
    notices: list[Notice] = dataclasses.field(default_factory=list)
    """The warnings and notes, each with a code and the field that would settle it."""

    def __post_init__(self, *basis: Any) -> None:
        if basis:
            names = [
                one.name for one in self.__dataclass_fields__.values() if isinstance(one.type, dataclasses.InitVar)
            ]
            vars(self).update(zip(names, basis, strict=True))
        for level in ("warning", "note"):
            if f"{level}s" in self.__dataclass_fields__:
                object.__setattr__(self, f"{level}s", [one.text for one in self.notices if one.level == level])
