"""Limits on the shape of a JSON request, checked before it is validated."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from fastapi import HTTPException

from fieldlife import InputError
from fieldlife.errors import Place
from fieldlife_service.settings import Settings

# No schema comes near this. Validation would make an error of each unknown field, at a kilobyte apiece.
_MOST_FIELDS = 100

Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])


class Allowance(NamedTuple):
    """The values that a body may hold for each row of FIELDLIFE_MAX_ROWS, and what to do with one that has more."""

    values_per_row: int
    advice: str


USUAL = Allowance(6, "Merge equal rows, and give their counts.")  # A row has at most five values.


def allows(allowance: Callable[[bytes], Allowance]) -> Callable[[Endpoint], Endpoint]:
    """Declare that a route's allowance depends on its body."""

    def declare(endpoint: Endpoint) -> Endpoint:
        vars(endpoint)["allowance"] = allowance
        return endpoint

    return declare


def check_unparsed(body: bytes, settings: Settings, endpoint: Callable[..., Any]) -> None:
    """Parsed values take up to forty times the memory of their text, so they are counted first."""
    if len(body) <= settings.max_rows:
        return
    allowance = endpoint.allowance(body) if hasattr(endpoint, "allowance") else USUAL
    # Once validated, a list takes the memory of four, and an object of up to forty.
    values = body.count(b",") + 4 * body.count(b"[") + 40 * body.count(b"{")
    if values > (most := allowance.values_per_row * settings.max_rows) + 1000:
        detail = (
            f"The body counts as {values:,} values, and the limit is {most:,} "
            f"({allowance.values_per_row} times FIELDLIFE_MAX_ROWS)."
        )
        raise HTTPException(413, f"{detail} {allowance.advice}")


def check_parsed(node: Any, settings: Settings, place: Place = ()) -> None:
    if len(place) >= settings.max_depth:
        raise InputError(place, f"This is nested more than {settings.max_depth} deep (FIELDLIFE_MAX_DEPTH).")
    if len(node) > settings.max_rows:
        detail = f"This has more than {settings.max_rows:,} entries (FIELDLIFE_MAX_ROWS)."
        raise InputError(place, f"{detail} {USUAL.advice}")
    if isinstance(node, dict):
        if len(node) > _MOST_FIELDS:
            raise InputError(place, f"This object has more than {_MOST_FIELDS} fields. Give rows as lists.")
        children = node.items()
    elif {dict, list}.isdisjoint(map(type, node)):
        return
    else:
        children = enumerate(node)  # type: ignore[assignment]
    for key, child in children:
        if isinstance(child, dict | list):
            check_parsed(child, settings, (*place, key))
