"""An analysis is one class: its request, with the way to its result. Its route and charts follow from that."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, get_type_hints

from fieldlife_service.schema import Schema, publish


class Analysis(Schema):
    @abstractmethod
    def result(self) -> Any:
        """Its annotation is the route's response, and its docstring the route's description."""

    def chart_options(self) -> dict[str, Any]:
        """What a chart of the result needs besides that result."""
        return {}


class Declaration(NamedTuple):
    request: type[Analysis]
    tag: str
    operation_id: str
    examples: dict[str, dict[str, Any]]

    @property
    def response(self) -> Any:
        return get_type_hints(self.request.result)["return"]


ANALYSES: dict[str, Declaration] = {}
"""By route, the path after `/v1/`."""

_Request = TypeVar("_Request", bound=type[Analysis])


def declared(route: str, tag: str, name: str = "", **examples: dict[str, Any]) -> Callable[[_Request], _Request]:
    """`tag` is its heading on /docs. `name` is its operation id, where that does not follow from the route."""

    def declare(request: _Request) -> _Request:
        operation_id = name or route.replace("plans/", "plan_").replace("-", "_")
        ANALYSES[route] = Declaration(request, tag, operation_id, examples)
        publish(ANALYSES[route].response)
        return request

    return declare
