"""The terms of a regression, and the design matrix that they make of a table's covariates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from fieldlife import checks, ties
from fieldlife.arrays import Flags, Floats, Indices, Numbers
from fieldlife.data.covariates import Covariate, Labels, as_labels, label_of
from fieldlife.data.observations import Observations
from fieldlife.data.relations import FLOORS, TemperatureUnit, in_celsius, transformed
from fieldlife.errors import InputError, Place
from fieldlife.results import Result
from fieldlife.values import listed, number

Relation = Literal["linear", "log", "arrhenius", "factor"]
Terms = Mapping[str, Relation] | Sequence[Mapping[str, str]]
Condition = dict[str, float | str]

MOST_LEVELS = 100
MOST_CONDITIONS = 100
_MOST_COEFFICIENTS = 120
MOST_CELLS = 30_000_000


@dataclass(frozen=True)
class Term(Result):
    """How life depends on one covariate."""

    column: str
    """The covariate's name."""
    relation: Relation
    """`linear`, `log`, `arrhenius` or `factor`."""
    unit: TemperatureUnit | None = None
    """Of an `arrhenius` term's temperatures. Null stands for Celsius."""
    levels: tuple[str, ...] = ()
    """Of a factor. Each but the first has a coefficient."""

    @property
    def names(self) -> list[str]:
        """Those of its coefficients."""
        return [f"{self.column}={level}" for level in self.levels[1:]] if self.levels else [self.column]

    def transformed(self, stress: Numbers) -> Numbers:
        return transformed(self.relation, in_celsius(stress, self.unit))

    def regressors(self, values: Numbers) -> Numbers:
        """A row for each coefficient, from stresses or from a factor's codes."""
        return np.arange(1, len(self.levels))[:, None] == values if self.levels else self.transformed(values)

    def refuse_impossible(self, stresses: Floats, where: checks.Locator) -> None:
        if self.relation in FLOORS:
            floor, detail = FLOORS[self.relation]
            detail = f"This is below absolute zero in {self.unit}. Correct it." if self.unit else detail
            checks.refuse(in_celsius(stresses, self.unit) <= floor, where, detail)


class Conditions(NamedTuple):
    """The distinct combinations of the terms' values, in order of appearance."""

    codes: Indices
    """The condition of each row."""
    firsts: Indices
    """The first row of each condition."""


@dataclass(frozen=True, eq=False)
class Design:
    """`matrix` has a row for each coefficient, the intercept first, and a column for each row of `data`.

    Its regressors are standardised, as `(x - centres) / scales`, so that no verdict hangs on a stress's unit.
    """

    data: Observations
    terms: tuple[Term, ...]
    values: Mapping[str, Numbers]
    """For each term's column, its stresses or a factor's codes."""
    known: Mapping[str, float]
    """The coefficients that are not estimated. They have no row in `matrix`."""
    matrix: Floats
    offsets: Floats
    """For each row of `data`, what the known coefficients add to the intercept, less `mean_offset`."""
    mean_offset: float
    centres: Floats
    scales: Floats
    constant: Flags
    """The regressors that never vary by more than rounding. They are 0 in `matrix`."""

    @classmethod
    def of(
        cls, data: Observations, values: Mapping[Term, Numbers], fixed: Mapping[str, float] | None = None
    ) -> "Design":
        names = coefficient_names(values)
        matrix, first = np.ones((1 + len(names), len(data))), 1
        for term, column in values.items():
            matrix[first : (first := first + len(term.names))] = term.regressors(column)
        known = {name: value for name, value in (fixed or {}).items() if name in names}
        offsets, mean = np.zeros(len(data)), 0.0
        if known:
            offsets = np.array([known.get(name, 0.0) for name in names]) @ matrix[1:]
            offsets -= (mean := float(offsets.mean()))
            matrix = matrix[[True, *(name not in known for name in names)]]
        centres, scales = _centres_and_scales(matrix, data.failed)
        matrix -= centres[:, None]
        matrix /= scales[:, None]
        constant = np.isinf(scales)
        scales = np.where(constant, np.abs(centres) + (centres == 0), scales)
        by_column = {term.column: column for term, column in values.items()}
        return cls(data, tuple(values), by_column, known, matrix, offsets, mean, centres, scales, constant)

    @cached_property
    def names(self) -> list[str]:
        """Of the rows of `matrix`."""
        return ["intercept", *(name for name in coefficient_names(self.terms) if name not in self.known)]

    @cached_property
    def owners(self) -> Indices:
        """The position of each coefficient's term, and -1 for the intercept."""
        own = [index for index, term in enumerate(self.terms) for name in term.names if name not in self.known]
        return np.array([-1, *own])

    @cached_property
    def conditions(self) -> Conditions | None:
        """None if there are too many, as with a stress that was measured on each unit."""
        codes = np.zeros(len(self.data), dtype=np.intp)
        for term in self.terms:
            if (labels := as_labels(self.covariate(term), MOST_CONDITIONS)) is None:
                return None
            _, firsts, codes = np.unique(codes * MOST_CONDITIONS + labels.codes, return_index=True, return_inverse=True)
            if firsts.size > MOST_CONDITIONS:
                return None
        return Conditions(firsts.argsort().argsort()[codes], np.sort(firsts))

    def condition_of(self, row: int) -> Condition:
        values = ((term, self.values[term.column][row]) for term in self.terms)
        return {term.column: term.levels[value] if term.levels else float(value) for term, value in values}

    def covariate(self, term: Term) -> Covariate:
        return Labels(self.values[term.column], term.levels) if term.levels else self.values[term.column]

    @cached_property
    def ranges(self) -> dict[str, list[float]]:
        """The least and the greatest value of each stress at which a unit failed."""
        stresses = {term.column: self.values[term.column][self._failures] for term in self.terms if not term.levels}
        return {name: [float(own.min()), float(own.max())] for name, own in stresses.items() if own.size}

    @cached_property
    def central_condition(self) -> Condition:
        """The tested condition nearest to the middle of the failures."""
        rows = self._failures[:: 1 + self._failures.size // 1000] if self._failures.size else np.arange(1)
        return self.condition_of(rows[np.abs(self.matrix[:, rows]).sum(axis=0).argmin()])

    @cached_property
    def _failures(self) -> Indices:
        return np.flatnonzero(self.data.failed)

    def rows_at(self, condition: Condition | None) -> Flags:
        own = self.regressors(condition)
        same = np.abs(self.offsets - own[-1]) <= 1e-9 * max(abs(self.mean_offset), 1.0)
        return np.asarray(same & (np.abs(self.matrix - own[:-1, None]).max(axis=0) < 1e-9))

    def columns_of(self, coefficients: Flags) -> list[str]:
        return [self.terms[owner].column for owner in np.unique(self.owners[coefficients]).tolist() if owner >= 0]

    def regressors(self, condition: Condition | None) -> Floats:
        """The column that `matrix` would have for a condition, and last its offset. None makes every term 0."""
        names = coefficient_names(self.terms)
        raw = np.zeros(len(names)) if condition is None else regressors_at(self.terms, condition)
        own, offset = dict(zip(names, raw.tolist(), strict=True)), -self.mean_offset
        for name, coefficient in self.known.items():
            offset += coefficient * own.pop(name)
        distances = np.array([1.0, *own.values()]) - self.centres
        distances *= np.abs(distances) > self.constant * ties.TOLERANCE * np.abs(self.centres)
        return np.append(distances / self.scales, offset)


def coefficient_names(terms: Iterable[Term]) -> list[str]:
    return [name for term in terms for name in term.names]


def regressors_at(terms: Iterable[Term], condition: Condition) -> Floats:
    """One for each coefficient but the intercept, in the terms' own units."""
    values = ((term, condition[term.column]) for term in terms)
    return np.concatenate(
        [np.ravel(term.regressors(term.levels.index(label_of(at)) if term.levels else at)) for term, at in values]
    ).astype(float)


def checked_conditions(terms: Sequence[Term], at: Any) -> list[Condition]:
    """From one condition, or a list of them."""
    if isinstance(at, Mapping):
        at = [at]
    return [checked_condition(terms, one, "at", index) for index, one in enumerate(listed(at))]


def checked_condition(terms: Sequence[Term], condition: Any, *place: str | int) -> Condition:
    columns = [term.column for term in terms]
    if not columns:
        raise InputError(place, "The model has no terms, so its life is the same everywhere. Leave this out.")
    if not isinstance(condition, Mapping):
        raise InputError(place, f"Give a value for each of: {', '.join(columns)}.")
    for name in condition:
        if name not in columns:
            raise InputError((*place, str(name)), f"No term uses this column. The terms are: {', '.join(columns)}.")
    if missing := [name for name in columns if name not in condition]:
        raise InputError(place, f"Give a value for every term. This lacks: {', '.join(missing)}.")
    return {term.column: _checked_value(term, condition[term.column], (*place, term.column)) for term in terms}


def described(condition: Condition) -> str:
    return ", ".join(f"{name} = {label_of(value)}" for name, value in condition.items())


def checked_terms(data: Observations, terms: Terms) -> dict[Term, Numbers]:
    """Each term, with its values in the rows that have units."""
    rows = data.occupied()
    built = dict(term_for(data, rows, term, place) for term, place in _listed(terms))
    names = ["intercept", *coefficient_names(built)]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(("terms",), f"Two coefficients would be called `{twice}`. Rename the column.")
    if len(names) > _MOST_COEFFICIENTS:
        detail = f"These terms make {len(names)} coefficients, and the limit is {_MOST_COEFFICIENTS}. Merge levels."
        raise InputError(("terms",), detail)
    return built


def term_for(data: Observations, rows: Observations, term: Term, place: Place) -> tuple[Term, Numbers]:
    """A term with its values in `rows`, the occupied rows of `data`. `place` is where the request names it."""
    column = term.column
    if not data.covariates:
        raise InputError(
            ("data",),
            "This needs an `intervals` dataset with `covariates`. From a file, name them in `covariate_columns`.",
        )
    if not isinstance(column, str) or column not in data.covariates:
        raise InputError(place, f"The data have no such covariate. They have: {', '.join(data.covariates)}.")
    values = data.covariates[column]
    if term.relation == "factor":
        if (labels := as_labels(rows.covariates[column], MOST_LEVELS)) is None:
            detail = f"`{column}` has more than {MOST_LEVELS} levels, which is the limit. Merge some of them."
            raise InputError(place, detail)
        if len(labels.levels) * len(rows) > MOST_CELLS:
            detail = f"Levels times rows may be at most {MOST_CELLS:,}. Merge equal rows with `counts`, or levels."
            raise InputError(place, detail)
        return replace(term, levels=labels.levels), labels.codes
    if isinstance(values, Labels):
        detail = f"`{column}` holds labels, such as {values.levels[0]!r}. Give numbers, or use the relation `factor`."
        raise InputError(place, detail)
    term.refuse_impossible(np.where(data.counts > 0, values, 1.0), lambda row: ("data", "covariates", column, row))
    return term, rows.covariates[column]


def _listed(terms: Any) -> list[tuple[Term, Place]]:
    """Each term, with the place of its column."""
    found: list[tuple[Term, Place]] = []
    if isinstance(terms, Mapping) and not set(terms) >= {"column", "relation"}:
        for column, relation in terms.items():
            checks.choice(relation, get_args(Relation), "terms", str(column))
            found.append((Term(column, relation), ("terms", str(column))))
    elif isinstance(terms, list | tuple):
        for index, term in enumerate(terms):
            if not isinstance(term, Mapping) or set(term) - {"unit"} != {"column", "relation"}:
                raise InputError(("terms", index), "Give a `column` and a `relation`.")
            checks.choice(term["relation"], get_args(Relation), "terms", index, "relation")
            if (unit := term.get("unit")) is not None:
                checks.choice(unit, get_args(TemperatureUnit), "terms", index, "unit")
                if term["relation"] != "arrhenius":
                    raise InputError(("terms", index, "unit"), "Only an `arrhenius` term has a unit. Leave it out.")
            if any(term["column"] == other.column for other, _ in found):
                detail = "This column already has a term. For a second one, copy the column under another name."
                raise InputError(("terms", index, "column"), detail)
            found.append((Term(term["column"], term["relation"], unit), ("terms", index, "column")))
    else:
        raise InputError(("terms",), 'Give a relation for each column, such as {"Celsius": "arrhenius"}.')
    if not found:
        raise InputError(("terms",), "Give at least one term. Without any, use a plain fit.")
    return found


def _checked_value(term: Term, value: Any, place: Place) -> float | str:
    is_label = isinstance(value, str | bool | np.bool_)
    if not (is_label and term.levels):
        if not abs(number(value, *place)) <= checks.LARGEST:
            raise InputError(place, "Give a finite number.")
        value = float(value)
    if term.levels:
        checks.choice(label_of(value), term.levels, *place)
        return label_of(value) if is_label else value
    term.refuse_impossible(np.array([value]), lambda _: place)
    return float(value)


def _centres_and_scales(matrix: Floats, failed: Flags) -> tuple[Floats, Floats]:
    """The mean and half the range of each regressor among the failures, or if it is constant there, in all rows.

    Failures carry most of the information, and one survivor at a far stress must not make theirs look equal.
    A regressor that never varies by more than rounding gets an infinite scale, and so becomes 0.
    """
    centres, scales = matrix[:, 0].copy(), np.full(len(matrix), np.inf)
    centres[0], scales[0] = 0.0, 1.0
    for part in (matrix.compress(failed, axis=1), matrix):
        if part.size and (open_ := np.isinf(scales)).any():
            low, high = part.min(axis=1), part.max(axis=1)
            varies = open_ & (high - low > ties.TOLERANCE * np.maximum(high, -low))
            centres[varies], scales[varies] = part.mean(axis=1)[varies], 0.5 * (high - low)[varies]
    return centres, scales
