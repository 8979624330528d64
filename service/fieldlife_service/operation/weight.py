"""Which requests are heavy: those that may keep a core busy for more than a moment."""

from typing import Any

import jiter

# A body above this size is heavy whatever it asks for.
LIGHT_BYTES = 32 * 1024

_HEAVY_ROUTES = ("/v1/charts/", "/v1/report", "/v1/plans/small-sample")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# Each entry of these lists is a fit, a design or a pair of limits to find.
_COSTLY_LISTS = ("requests", "schemes", "quantiles", "times")
_MOST_LIGHT_ENTRIES = 24
_MOST_LIGHT_FORECAST_CELLS = 1500


def is_heavy(path: str, body: bytes) -> bool:
    if len(body) > LIGHT_BYTES or path.startswith(_HEAVY_ROUTES):
        return True
    if path == "/v1/import":  # A small workbook may unpack to a large one.
        return any(mark in body for mark in _WORKBOOK_MARKS)
    try:
        request = jiter.from_json(body.removeprefix(b"\xef\xbb\xbf"))
    except ValueError:
        return False  # The route will refuse it at once.
    return _entries(request) > _MOST_LIGHT_ENTRIES or _forecast_cells(request) > _MOST_LIGHT_FORECAST_CELLS


def _entries(request: Any) -> int:
    if not isinstance(request, dict):
        return 0
    lists = [request[name] for name in _COSTLY_LISTS if isinstance(request.get(name), list)]
    return sum(1 + _entries(entry) for entries in lists for entry in entries)


def _forecast_cells(request: Any) -> float:
    match request:
        case {"data": {"shipments": list(shipments)}, "periods": int(periods) | float(periods)}:
            future, hidden = request.get("future_shipments"), request.get("backtest")
            count = len(shipments) + (len(future) if isinstance(future, list) else 0)
            return float(count * (min(periods, 1e6) + (min(hidden, 1e6) if isinstance(hidden, int | float) else 0) + 1))
    return 0
