"""Logs as lines of JSON. They hold no bodies, queries, headers or messages of exceptions, which may be users' data."""

import json
import logging
import re
import traceback
import warnings
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_FRAME = re.compile(r'^ *File "(.+)", line (\d+), in (.+)$', re.MULTILINE)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, Any] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "process": record.process,
            "message": record.getMessage().strip(),
        }
        if identifier := request_id.get():
            line["request_id"] = identifier
        if record.exc_info and (error := record.exc_info[1]):
            frames = [(frame.filename, frame.lineno, frame.name) for frame in traceback.extract_tb(error.__traceback__)]
            # An error from a child process brings its traceback in a note.
            frames += [frame for note in getattr(error, "__notes__", ()) for frame in _FRAME.findall(note)]
            line |= {"error": type(error).__name__, "traceback": ["{}:{} in {}".format(*frame) for frame in frames]}
        return json.dumps(line | getattr(record, "fields", {}))


def start_logging() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(handlers=[handler])
    for name in ("fieldlife_service", "uvicorn.error"):
        logging.getLogger(name).setLevel(logging.INFO)
    warnings.showwarning = _log_warning


def _log_warning(message: Any, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any) -> None:
    logging.getLogger(__name__).warning("%s at %s:%d", category.__name__, filename, lineno)


def route_of(scope: Any) -> str:
    """The route's pattern, such as `/v1/jobs/{job_id}`. The path itself is the caller's text."""
    route: str = scope.get("state", {}).get("route") or getattr(scope.get("route"), "path", "other")
    return route
