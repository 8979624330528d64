"""Which requests are heavy: those that may keep a core busy for more than a moment.

Work is counted in searches, such as the one for a pair of profile limits on a small dataset. Awkward data make a
search take about 25 ms. The count comes before validation, so it must stand any JSON.
"""

from typing import Any

import jiter

# A body above this size is heavy whatever it asks for.
LIGHT_BYTES = 32 * 1024

_HEAVY_ROUTES = ("/v1/charts/", "/v1/report", "/v1/plans/small-sample")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MOST_LIGHT_SEARCHES = 32
_FIT = 4  # The estimate, and the limits of its parameters.
_ONE_UNKNOWN = 0.2  # Such a model has nothing to profile out.
_VALUES = 200  # So many values in a dataset add the time of a search on none.
_FORECAST_CELLS = 50  # So many pairs of a shipment and a period cost a search.
_FINE_SCHEME = 15  # A design to find, or a grid of up to 200,000 cells to sum over.
# The searches that a route makes beyond a fit's: refits, or the iterations of Turnbull's estimate.
_EXTRA = {"/v1/jackknife": 6, "/v1/nonparametric": 6}


def is_heavy(path: str, body: bytes) -> bool:
    if len(body) > LIGHT_BYTES or path.startswith(_HEAVY_ROUTES):
        return True
    if path == "/v1/import":  # A small workbook may unpack to a large one.
        return any(mark in body for mark in _WORKBOOK_MARKS)
    try:
        request = jiter.from_json(body.removeprefix(b"\xef\xbb\xbf"))
    except ValueError:
        return False  # The route will refuse it at once.
    return _searches(path, request) > _MOST_LIGHT_SEARCHES


def _searches(path: str, request: Any) -> float:
    if not isinstance(request, dict):
        return 0
    inner = sum(_searches(path, item) for item in [*_list(request, "requests"), request.get("fit")])
    limits = len(_list(request, "quantiles")) + len(_list(request, "times")) + _EXTRA.get(path, 0)
    fits = (
        _models(path, request) * (_FIT + limits) * (1 + _values(request["data"]) / _VALUES) if "data" in request else 0
    )
    return inner + fits + _forecast(request) + _schemes(request)


def _models(path: str, request: dict[str, Any]) -> float:
    if path == "/v1/compare":
        return len(_list(request, "distributions")) or 4
    if path == "/v1/nonparametric":
        return 1
    simple = request.get("distribution") in (None, "exponential") and request.get("population") != "limited"
    return _ONE_UNKNOWN if simple else 1


def _forecast(request: dict[str, Any]) -> float:
    shipments = len(_list(request.get("data"), "shipments")) + len(_list(request, "future_shipments"))
    spans = [request.get("periods"), request.get("backtest")]
    periods = sum(min(span, 1e6) + 1 for span in spans if isinstance(span, int | float) and span > 0)
    return shipments * periods / _FORECAST_CELLS


def _schemes(request: dict[str, Any]) -> float:
    schemes = [*_list(request, "schemes"), request.get("scheme"), request.get("versus")]
    return sum(
        _FINE_SCHEME if scheme.get("kind") in ("designed", "rounded", "shipments") else 1 + _values(scheme) / _VALUES
        for scheme in schemes
        if isinstance(scheme, dict)
    )


def _list(node: Any, name: str) -> list[Any]:
    value = node.get(name) if isinstance(node, dict) else None
    return value if isinstance(value, list) else []


def _values(node: Any) -> int:
    if isinstance(node, dict | list):
        return sum(map(_values, node.values() if isinstance(node, dict) else node))
    return 1
