"""Completes the OpenAPI document with what FastAPI cannot see in the routes."""

from typing import Any

from fastapi import FastAPI

from fieldlife_service import problems

_KEY = {"type": "http", "scheme": "bearer", "description": "Needed if FIELDLIFE_API_KEYS is set."}


def install(app: FastAPI) -> None:
    describe = app.openapi

    def describe_fully() -> dict[str, Any]:
        document = describe()
        document["components"]["securitySchemes"] = {"key": _KEY}
        for path, operations in document["paths"].items():
            for method, operation in operations.items():
                if path.startswith("/v1"):
                    _add_gate(method, operation)
                operation["responses"] = dict(sorted(operation["responses"].items()))
        schemas = document["components"]["schemas"]
        for node in (document["paths"], *schemas.values()):
            _tidy(node, schemas)
        return document

    app.openapi = describe_fully  # type: ignore[method-assign]


def _add_gate(method: str, operation: dict[str, Any]) -> None:
    """The key that the gate asks for, and the answers that a request can get before its route runs."""
    operation["security"] = [{"key": []}, {}]
    statuses = [401, 403, 503]
    if method in ("post", "patch"):
        statuses += [408, 413, 422]
    if "application/json" in operation.get("requestBody", {}).get("content", {}):
        statuses.append(415)
    for status, response in problems.responses(*statuses).items():
        operation["responses"].setdefault(str(status), response)


def _tidy(node: Any, schemas: dict[str, Any]) -> None:
    """Mend what would trouble a client generator, anywhere inside `node`."""
    if isinstance(node, dict) and "itemSchema" in node:
        # FastAPI takes this word from OpenAPI 3.2. In 3.1 it may stand only as an extension.
        node["x-oai-itemSchema"] = node.pop("itemSchema")
    for key, child in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        _tidy(child, schemas)
        if isinstance(child, dict) and {"title", "properties"} <= child.keys():
            # A model that is written out in place would become a new class each time.
            schemas.setdefault(child["title"], child)
            node[key] = {"$ref": f"#/components/schemas/{child['title']}"}
