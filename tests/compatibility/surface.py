"""What a program can rely on in Python and on the command line. Run as a script, it prints that as JSON.

Classes are known by name, so one that is only returned may move to another module.
"""

import dataclasses
import importlib
import inspect
import json
from functools import cached_property
from typing import Literal, get_args, get_origin, get_type_hints

import typer

from fieldlife_service.cli import app
from fieldlife_service.settings import Settings

# What the docs tell users to import, beside the two `__all__` lists.
DOCUMENTED = {
    "fieldlife.curves.curve": ["plotting_positions"],
    "fieldlife.estimation.solution": ["Level"],  # The plots take one.
    "fieldlife.plots.efficiency": ["efficiency_plot"],
    "fieldlife.plots.life": ["probability_plot", "reliability_plot"],
    "fieldlife.plots.likelihood": ["likelihood_plot"],
    "fieldlife.plots.returns": ["returns_plot"],
    "fieldlife.plots.simulation": ["simulation_plot"],
}
# The library's own working, which a public class holds or returns.
INTERNAL = {"Solution", "Origin", "Cells", "Family", "Model"}


def surface():
    """For each name, its parameters if it takes any, or its schema if it is a setting."""
    found, seen = {}, set()
    public = {name: importlib.import_module(name).__all__ for name in ("fieldlife", "fieldlife.planning")}
    for module, names in (public | DOCUMENTED).items():
        for name in names:
            value = getattr(importlib.import_module(module), name)
            found[f"{module}.{name}"] = parameters(value)
            if callable(value):
                add_members(value if inspect.isclass(value) else hints(value).get("return"), found, seen)
    return found | commands() | settings()


def add_members(kind, found, seen):
    for inner in get_args(kind):
        add_members(inner, found, seen)
    if not (inspect.isclass(kind) and kind.__module__.startswith("fieldlife")) or kind.__name__ in seen | INTERNAL:
        return
    seen.add(kind.__name__)
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    members = {name: inspect.getattr_static(kind, name) for name in dir(kind)}
    for name in (*fields, *getattr(kind, "_fields", ()), *members):
        member = members.get(name)
        function = member.fget if isinstance(member, property) else getattr(member, "func", member)
        if name.startswith("_") or not (name in hints(kind) or inspect.isfunction(function)):
            continue
        is_field = name in hints(kind)
        is_value = is_field or isinstance(member, property | cached_property)
        found[f"{kind.__name__}.{name}"] = None if is_value else parameters(function)
        add_members(hints(kind)[name] if is_field else hints(function).get("return"), found, seen)


def hints(value):
    try:
        return get_type_hints(inspect.unwrap(value))
    except NameError:  # A type that is imported only for the type checker.
        return {}


def parameters(function):
    if not callable(function):
        return None
    if inspect.isclass(function) and not inspect.isfunction(function.__init__):
        return []
    return [
        parameter(one.name, one.kind.name, None if one.default is one.empty else repr(one.default), one.annotation)
        for one in inspect.signature(function).parameters.values()
    ]


def parameter(name, kind, default, annotation=None):
    return {"name": name, "kind": kind, "default": default, "choices": choices(annotation)}


def choices(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for inner in get_args(annotation) for choice in choices(inner)]


def commands():
    def described(flag, one):
        kind = "KEYWORD_ONLY" if flag.startswith("-") else "POSITIONAL_ONLY"
        default = None if one.required else repr(one.default)
        return parameter(flag, kind, default, one.type_descriptor.annotation)

    return {
        f"fieldlife {name}": [described(flag, one) for one in command.params for flag in one.opts + one.secondary_opts]
        for name, command in typer.main.get_command(app).commands.items()
    }


def settings():
    """Each as a JSON schema, with its type, limits and default."""
    prefix = Settings.model_config["env_prefix"]
    return {prefix + name.upper(): one for name, one in Settings.model_json_schema()["properties"].items()}


if __name__ == "__main__":
    print("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(one)}" for name, one in surface().items()) + "\n}")
