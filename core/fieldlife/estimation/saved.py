"""Reading a saved model. Its JSON may be damaged, edited by hand, or written by a later release."""

import json
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, get_args

import numpy as np

from fieldlife import checks
from fieldlife.data.design import Relation, Term, checked_condition, coefficient_names
from fieldlife.data.relations import TemperatureUnit
from fieldlife.distributions.model import DISTRIBUTIONS, Model, Population, check_threshold, checked_value
from fieldlife.errors import InputError
from fieldlife.estimation.fitted import FORMAT, Covariance, FittedLife, FittedModel
from fieldlife.values import number

_NAMES: dict[type, str] = {dict: "an object", list: "a list", str: "text"}
_MOST_ESTIMATES = 3000


def read_model(saved: Any) -> FittedModel:
    """Errors are placed within `model`."""
    try:
        if isinstance(saved, str | bytes):
            try:
                saved = json.loads(saved)
            except (ValueError, RecursionError) as error:
                raise InputError((), f"This is not JSON ({error}). Give the text as it was saved.") from None
        return _model(_a(dict, saved))
    except InputError as error:
        raise error.within("model") from None


def planning_model(told: Mapping[str, Any]) -> FittedModel:
    """From a distribution beside its parameters, such as `{"distribution": "weibull", "scale": 1000, "shape": 2}`."""
    values = {name: value for name, value in told.items() if name != "distribution" and value is not None}
    try:
        if set(values) == {"rate"}:
            values = {"mean": 1 / checks.positive(values["rate"], "rate")}
        return FittedModel(**vars(_life({"distribution": told.get("distribution"), "parameters": values}, [])))
    except InputError as error:
        raise InputError(("model", *(key for key in error.place if key != "parameters")), error.detail) from None


def _model(saved: Mapping[str, Any]) -> FittedModel:
    if "format" not in saved:
        raise InputError(("format",), "This is missing, so this is no saved model. Give the `model` of a fit, whole.")
    if checks.count(saved["format"], "format", least=1) > FORMAT:
        detail = (
            f"This model was saved by a later release, and this one reads up to format {FORMAT}. Upgrade Fieldlife."
        )
        raise InputError(("format",), detail, "newer_format")
    _refuse_unknown(saved, FittedModel)
    terms = [_term(term, "terms", index) for index, term in enumerate(_a(list, saved.get("terms", []), "terms"))]
    if len(set(names := coefficient_names(terms))) < len(names) or len({term.column for term in terms}) < len(terms):
        raise InputError(("terms",), "A column or a level is listed twice. Give the model as it was saved.")
    modes = {}
    for label, mode in _a(dict, saved.get("modes", {}), "modes").items():
        _refuse_unknown(_a(dict, mode, "modes", label), FittedLife, "modes", label)
        modes[label] = _life(mode, terms, "modes", label)
    if len({Model(mode.distribution or "weibull", {}).may_be_negative for mode in modes.values()}) > 1:
        raise InputError(("modes",), "Lives on time itself cannot compete with lives on log time.")
    if modes and (saved.get("distribution") or saved.get("parameters")):
        raise InputError(("modes",), "A system has no distribution of its own. Give the model as it was saved.")
    life = FittedLife(distribution=None, parameters={}) if modes else _life(saved, terms)
    named = {f"{label}/": mode for label, mode in modes.items()} or {"": life}
    estimates = [prefix + name for prefix, one in named.items() for name in (*one.parameters, *one.coefficients)]
    ranges = {}
    for column, ends in _a(dict, saved.get("ranges", {}), "ranges").items():
        checks.choice(column, [term.column for term in terms if not term.levels], "ranges", column)
        if len(_a(list, ends, "ranges", column)) != 2:
            raise InputError(("ranges", column), "Give the least value and the greatest.")
        own = [term for term in terms if term.column == column]
        ranges[column] = sorted(float(checked_condition(own, {column: end}, "ranges")[column]) for end in ends)
    oldest, failures, unit = map(saved.get, ("oldest_age", "failures", "time_unit"))
    return FittedModel(
        **vars(life),
        terms=terms,
        reference=checked_condition(terms, saved.get("reference"), "reference") if terms else {},
        modes=modes,
        covariance=None if saved.get("covariance") is None else _covariance(saved["covariance"], estimates),
        oldest_age=None
        if oldest is None and not terms
        else float(checks.times([oldest], lambda _: ("oldest_age",))[0]),
        failures=None if failures is None else checks.count(failures, "failures"),
        ranges=ranges,
        time_unit=None if unit is None else _a(str, unit, "time_unit"),
    )


def _life(saved: Mapping[str, Any], terms: list[Term], *place: str) -> FittedLife:
    distribution, population = saved.get("distribution"), saved.get("population", "all")
    checks.choice(_a(str, distribution, *place, "distribution"), DISTRIBUTIONS, *place, "distribution")
    checks.choice(population, get_args(Population), *place, "population")
    assert distribution is not None
    found = {key: _a(dict, saved.get(key, {}), *place, key) for key in ("parameters", "coefficients")}
    model = Model(distribution, {}, population, threshold="threshold" in found["parameters"])
    if model.threshold:
        check_threshold(model, *place, "parameters", "threshold")
    names = [one.name for one in model.parameters if one.name != "rate"] + [
        "guarantee_time"
    ] * model.lacks_guarantee_time
    for key, needed in (("parameters", names), ("coefficients", coefficient_names(terms))):
        if set(found[key]) != set(needed):
            raise InputError((*place, key), f"This {distribution} model needs exactly: {', '.join(needed) or 'none'}.")
    parameters = {
        name: checked_value(model, name, found["parameters"][name], *place, "parameters", name) for name in names
    }
    coefficients = {
        name: _finite(found["coefficients"][name], *place, "coefficients", name) for name in coefficient_names(terms)
    }
    return FittedLife(
        distribution=distribution, population=population, parameters=parameters, coefficients=coefficients
    )


def _term(saved: Any, *place: str | int) -> Term:
    _refuse_unknown(_a(dict, saved, *place), Term, *place)
    checks.choice(relation := saved.get("relation"), get_args(Relation), *place, "relation")
    if (unit := saved.get("unit")) is not None:
        checks.choice(unit, get_args(TemperatureUnit) if relation == "arrhenius" else (), *place, "unit")
    levels = tuple(_a(str, level, *place, "levels") for level in _a(list, saved.get("levels", []), *place, "levels"))
    if bool(levels) != (relation == "factor"):
        raise InputError((*place, "levels"), "A factor lists its levels, and no other term has any.")
    return Term(_a(str, saved.get("column"), *place, "column"), relation, unit, levels)


def _covariance(saved: Any, estimates: list[str]) -> Covariance:
    _refuse_unknown(_a(dict, saved, "covariance"), Covariance, "covariance")
    names, place = _a(list, saved.get("parameters"), "covariance", "parameters"), ("covariance", "matrix")
    for index, name in enumerate(names):
        checks.choice(name, [one for one in estimates if one not in names[:index]], "covariance", "parameters", index)
    rows = [_a(list, row, *place) for row in _a(list, saved.get("matrix"), *place)]
    if {len(rows), *map(len, rows)} != {len(names)} or len(names) > _MOST_ESTIMATES:
        raise InputError(place, f"Give {len(names)} rows of {len(names)} numbers, in the order of `parameters`.")
    matrix = [[None if entry is None else _finite(entry, *place) for entry in row] for row in rows]
    known = np.nan_to_num(np.array(matrix, dtype=float).reshape(len(names), len(names)))
    errors = np.sqrt(np.abs(known.diagonal())) + (known.diagonal() == 0)
    correlations = known / errors / errors[:, None]
    if (
        not np.allclose(correlations, correlations.T, atol=1e-6)
        or np.linalg.eigvalsh(correlations).min(initial=0) < -1e-6
    ):
        raise InputError(place, "This is no covariance matrix: give it as it was saved, with all its digits.")
    return Covariance(names, matrix)


def _finite(value: Any, *place: str | int) -> float:
    if not np.isfinite(found := number(value, *place)):
        raise InputError(place, "Give a finite number.")
    return float(found)


def _a(kind: type, value: Any, *place: str | int) -> Any:
    if not isinstance(value, Mapping if kind is dict else list | tuple if kind is list else kind):
        raise InputError(place, f"Give {_NAMES[kind]}.")
    return value


def _refuse_unknown(saved: Mapping[str, Any], record: type, *place: str | int) -> None:
    for name in saved.keys() - {field.name for field in fields(record)}:
        raise InputError((*place, str(name)), "A saved model has no such field. Give the model as it was saved.")
