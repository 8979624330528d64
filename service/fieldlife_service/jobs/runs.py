"""An earlier run to review: a job's stored request and result, or a file that a command wrote."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from fieldlife import InputError


class StoredRun(NamedTuple):
    request: dict[str, Any]
    """The body of its job."""
    result: dict[str, Any]

    @contextmanager
    def read_as(self, subject: str) -> Iterator[None]:
        """Refuse a run of anything but this `subject`, and one that cannot be read: a file may have been edited."""
        if (found := self.request.get("route", self.request.get("kind"))) != subject:
            raise InputError(
                ("previous",), f"The earlier run must be a {subject} too, and it is of the kind {found!r}."
            )
        try:
            yield
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(("previous",), "The earlier run's request or result is damaged.") from error
