"""Reads requests off a connection. Uvicorn's parser has no limit on size or time, and drops the body of an upgrade."""

import asyncio
import logging
from typing import Any

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from fieldlife_service import problems
from fieldlife_service.settings import Settings

log = logging.getLogger(__name__)

_LINGER_SECONDS = 2


class BoundedConnection(HttpToolsProtocol):
    """Bounds every run of bytes that is not body: the request line with its headers, and a chunked body's trailers.

    An offer to upgrade, which Java's client makes by default, is ignored (RFC 9110, section 7.8).
    """

    def __init__(self, settings: Settings, **options: Any) -> None:
        super().__init__(**options)
        self._settings = settings
        self._allowance = settings.max_header_bytes
        self._timer: asyncio.TimerHandle | None = None
        self._in_headers = self._refused = False
        self._head_without_offer = b""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._start_timer()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_timer()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        while data and not self._refused and not self.transport.is_closing():
            piece, data = data[: self._allowance], data[self._allowance :]
            self._allowance -= len(piece)
            data = self._parse(piece) + data  # The callbacks below renew the allowance.
            if not self._allowance:
                limit = self._settings.max_header_bytes
                self._refuse(431, f"The URL and headers are over {limit:,} bytes (FIELDLIFE_MAX_HEADER_BYTES).")
        if not self._answering():  # Headers are on their way, or the rest of a body that was refused.
            self._start_timer()

    def _parse(self, data: bytes) -> bytes:
        """Returns what is still to be parsed: the parser stops at an offer, and takes the rest for another protocol."""
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserError:
            self._refuse(400, "This is not a valid HTTP/1.1 request. The service speaks plain HTTP, without TLS.")
        except httptools.HttpParserUpgrade as stop:
            if not self._head_without_offer:
                self._refuse(400, "The service is no HTTP proxy, and does not take CONNECT.")
                return b""
            # The parser cannot be told to decline, so a new one reads the same request without the offer.
            head, self._head_without_offer = self._head_without_offer, b""
            self.parser = httptools.HttpRequestParser(self)
            self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # As Uvicorn sets its own.
            self._parse(head)
            return data[stop.args[0] :]
        return b""

    def on_message_begin(self) -> None:
        self._in_headers = True
        self._stop_timer()
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        self._in_headers, self._allowance = False, self._settings.max_header_bytes
        self._stop_timer()
        if self.parser.should_upgrade() and any(name == b"upgrade" for name, _ in self.headers):
            line = b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, self.parser.get_http_version().encode())
            fields = [b": ".join(field) for field in self.headers if field[0] != b"upgrade"]
            self._head_without_offer = b"\r\n".join([line, *fields, b"", b""])
        else:
            super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._allowance = self._settings.max_header_bytes
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._allowance = self._settings.max_header_bytes
        if not self._head_without_offer:
            super().on_message_complete()

    def _answering(self) -> bool:
        return self.cycle is not None and not self.cycle.response_complete

    def _start_timer(self) -> None:
        self._timer = self._timer or self.loop.call_later(self._settings.max_upload_seconds, self._time_out)

    def _stop_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None

    def _time_out(self) -> None:
        if self._in_headers:
            limit = self._settings.max_upload_seconds
            self._refuse(408, f"The headers took over {limit:g} seconds (FIELDLIFE_MAX_UPLOAD_SECONDS).")
        else:
            self.transport.close()

    def _refuse(self, status: int, detail: str) -> None:
        if self._refused:
            return
        self._refused = True
        log.info("A request was refused unread.", extra={"fields": {"status": status}})
        if self._answering():
            if self._in_headers or self.cycle.response_started:  # The answer would be taken for, or cut into, another.
                self.transport.close()
                return
            self.cycle.disconnected = True  # The route that waits for this body must not answer too.
            self.cycle.message_event.set()
        problem = problems.problem(status, detail)
        response = problem.response({"Connection": "close"})
        headers = [b": ".join(header) for header in (*self.server_state.default_headers, *response.raw_headers)]
        self.transport.write(
            b"\r\n".join([f"HTTP/1.1 {status} {problem.title}".encode(), *headers, b"", response.body])
        )
        # Closing on unread bytes resets the connection, and the client may lose the answer (RFC 9112, section 9.6).
        self.transport.write_eof()
        self.flow.resume_reading()
        self._stop_timer()
        self._timer = self.loop.call_later(_LINGER_SECONDS, self.transport.close)
