"""The last result that this process worked out, kept so that its charts need not repeat the analysis.

A chart's request has the same body as its analysis. Only charts reuse a result: an analysis itself is always run.
"""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from fieldlife.charts.catalogue import names

_MOST_BYTES = 2**20  # A result holds its data, and an idle process should not hold much.
_text: ContextVar[bytes | None] = ContextVar("text", default=None)
_last: dict[tuple[type, bytes | None], object] = {}


def note(text: bytes) -> None:
    """Say what the current request's body was, before it was parsed."""
    _text.set(text if len(text) <= _MOST_BYTES else None)


def kept(analysis: Callable[[Any], object], body: Any) -> object:
    """A new result, which is kept if it has charts."""
    result = analysis(body)
    if names(result) and _text.get():
        _last.clear()
        _last[type(body), _text.get()] = result
    return result


def reused(analysis: Callable[[Any], object], body: Any) -> object:
    """The last result if it came from this kind of request and the very same bytes, or else a new one."""
    return _last.get((type(body), _text.get())) or kept(analysis, body)
