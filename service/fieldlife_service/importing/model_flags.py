"""From the flags of `fieldlife fit` to the analysis that they ask for."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar, get_args

import fieldlife
from fieldlife import InputError
from fieldlife.data.covariates import Labels
from fieldlife.data.design import Condition
from fieldlife.data.observations import Observations
from fieldlife.data.relations import TemperatureUnit

_Found = TypeVar("_Found")
# A flag with such a value asks nothing of an analysis that lacks it.
_DEFAULTS = {"population": "all", "terminated": "time"}


def term_of(flag: str) -> dict[str, str]:
    """From COLUMN:RELATION or COLUMN:RELATION:UNIT, where the column's name may hold colons too."""
    parts = flag.split(":")
    has_unit = len(parts) > 2 and (parts[-2].strip() == "arrhenius" or parts[-1].strip() in get_args(TemperatureUnit))
    unit = {"unit": parts.pop().strip()} if has_unit else {}
    relation, column = parts.pop().strip(), ":".join(parts).strip()
    if not column:
        raise InputError(("terms",), "Give a column and a relation, such as Celsius:arrhenius or Supplier:factor.")
    return {"column": column, "relation": relation, **unit}


def conditions_of(flags: Sequence[str], is_text: Mapping[str, bool], names: Mapping[str, str]) -> list[Condition]:
    """A column that comes again starts the next condition. `names` has the header behind a column's letter."""
    conditions: list[Condition] = []
    for flag in flags:
        typed, equals, text = (part.strip() for part in flag.partition("="))
        if not is_text:
            raise InputError(("at",), "A condition belongs to a model with terms, which `terms` gives to a fit.")
        if not equals or (name := names.get(typed, typed)) not in is_text:
            raise InputError(("at",), f"Give a term's column and a value, such as {next(iter(is_text))}=10.")
        if not conditions or name in conditions[-1]:
            conditions.append({})
        try:
            conditions[-1][name] = text if is_text[name] else float(text)
        except ValueError:
            raise InputError(("at",), f"Give a number for {typed}, with a decimal point.") from None
    return conditions


def analysis(data: Observations, flags: dict[str, Any], *, by_mode: bool) -> dict[str, Any]:
    """The answer. The data's first covariates are the columns of `terms` or `by`, which may have been letters."""
    terms, by, distributions = flags["terms"], flags["by"], _by_label(flags["distribution"] or [])
    if terms and by is not None:
        raise InputError(("by",), "Use this or `terms`. Among terms, a group is one such as Supplier:factor.")
    typed = [term["column"] for term in terms]
    if len(data.covariates) < len(typed) + (by is not None):
        raise InputError(("terms" if terms else "by",), "Name each column once, by its header or letter.")
    names = dict(zip(typed, data.covariates, strict=False))
    is_text = {name: isinstance(data.covariates[name], Labels) for name in names.values()}
    options: dict[str, Any] = flags | {
        "distribution": distributions.pop("", None),
        "distributions": distributions,
        "terms": [term | {"column": names[term["column"]]} for term in terms],
        "at": conditions_of(flags["at"] or [], is_text, names),
        "by": by and next(iter(data.covariates)),
    }
    if by_mode or flags["without"] or distributions or (data.modes and not (terms or by)):
        if data.modes is None:
            raise InputError((), "These flags are for modes of failure. Give `mode_column` too.")
        options["fixed"] = _fixed_by_mode(flags["fixed"] or {}, data.modes.levels)
        return _called(fieldlife.modes, data, options, "`mode_column`").to_dict()
    if terms:
        return _called(fieldlife.regression, data, options, "`terms`").to_dict()
    if by:
        return _called(fieldlife.groups, data, options, "`by`").to_dict()
    model = {name: options.pop(name) for name in ("distribution", "fixed", "population", "threshold")}
    return fieldlife.fit(data, **model).summary(**_given(options)).to_dict()


def _by_label(flags: Sequence[str]) -> dict[str, str]:
    return {label: name for label, _, name in (flag.rpartition(":") for flag in flags)}


def _fixed_by_mode(known: Mapping[str, float], labels: Sequence[str]) -> dict[str, dict[str, float]]:
    """A known parameter is for one mode, as `Seal:shape`, or else for every mode."""
    fixed: dict[str, dict[str, float]] = {}
    for flag, value in sorted(known.items(), key=lambda item: ":" in item[0]):
        label, _, name = flag.rpartition(":")
        for mode in [label] if label else labels:
            fixed.setdefault(mode, {})[name] = value
    return fixed


def _given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: value
        for name, value in options.items()
        if (value or isinstance(value, float)) and value != _DEFAULTS.get(name)
    }


def _called(function: Callable[..., _Found], data: Observations, options: Mapping[str, Any], flag: str) -> _Found:
    given = _given(options)
    for name in given:
        if name not in inspect.signature(function).parameters:
            raise InputError((name,), f"This cannot go with {flag}. Leave it out.")
    return function(data, **given)
