"""Life from a saved model, with no data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fieldlife.arrays import quietly
from fieldlife.data.design import Condition, checked_conditions
from fieldlife.distributions.life import Life
from fieldlife.errors import InputError
from fieldlife.estimation.cautions import beyond_the_data, missing_values
from fieldlife.estimation.extrapolation import outside_the_stresses
from fieldlife.estimation.fitted import FittedModel
from fieldlife.estimation.quantities import Answers, Asked, Level, with_certainties
from fieldlife.estimation.results import Extrapolated, LifeAtCondition, LifeEstimates, Sides
from fieldlife.estimation.saved import planning_model, read_model
from fieldlife.likelihood.limits import DeltaMethod
from fieldlife.notices import Notice, Noticed, distinct, listed, warning

MOST_PREDICTIONS = 2000
# Wald limits come near their level only with about so many failures.
_ENOUGH_FOR_WALD = 50


@dataclass(frozen=True, kw_only=True)
class Prediction(LifeEstimates, Noticed):
    """Life by a saved model, with Wald limits from its covariance. With terms, it is at the first condition."""

    extrapolated: Extrapolated | None  # type: ignore[assignment]
    """Which figures lie far beyond the model's data; null for a model that had none."""
    predictions: list[LifeAtCondition]
    """For a model with terms, life at each condition of `at`."""
    confidence: float
    """The confidence of the limits."""
    sides: Sides
    """Which limits were asked for."""


@quietly
def predict(
    model: FittedModel | Life | Mapping[str, Any],
    *,
    times: Sequence[float] | float = (),
    quantiles: Sequence[float] | float = (),
    given_age: float | None = None,
    at: Sequence[Mapping[str, float | str]] | Mapping[str, float | str] = (),
    confidence: float = 0.95,
    sides: Sides = "both",
) -> Prediction:
    """The mean life, `quantiles`, and reliability and hazard at `times`, from a model alone.

    `model` is the `model` of a fit, a regression or an analysis of modes, or its parsed JSON. It may also be a life
    that is taken to be true, such as `{"distribution": "weibull", "scale": 1000, "shape": 2}`, which gives no limits.
    """
    model, level = _checked(model), Level(confidence, "wald", sides)
    asked, conditions = Asked.checked(quantiles, times, given_age), checked_conditions(model.terms, at)
    if model.terms and not conditions:
        raise InputError(
            ("at",), f"Give a condition, with a value for: {listed([term.column for term in model.terms])}."
        )
    refuse_too_many(asked, conditions)
    lives, notices = [], _on_the_limits(model)
    for condition in conditions or (None,):
        answers, outside = _answers(model, asked, condition, level), []
        if condition is not None:
            outside = outside_the_stresses(model.terms, model.ranges, condition)
        lives.append(vars(asked.estimates(answers.cells(), model.oldest_age or 0.0, is_far=bool(outside))))
        if not _has_limits(model):  # One notice has said why, so only a missing estimate needs another.
            answers.table[:, 1:] = 0.0
        notices += outside + missing_values(answers) + beyond_the_data(answers, model.oldest_age or np.inf)
    first = lives[0]
    if model.oldest_age is None:
        left = first["remaining"] and replace(first["remaining"], extrapolated=None)
        first = first | {"extrapolated": None, "remaining": left}
    return Prediction(
        **first,
        predictions=[LifeAtCondition(**life, at=condition) for life, condition in zip(lives, conditions, strict=False)],
        confidence=confidence,
        sides=sides,
        notices=distinct(notices),
    )


def refuse_too_many(asked: Asked, conditions: Sequence[Condition]) -> None:
    if len(conditions) * (1 + len(asked.quantiles) + len(asked.times)) > MOST_PREDICTIONS:
        raise InputError(("at",), f"Conditions times quantities may be at most {MOST_PREDICTIONS:,}. Ask for fewer.")


def _checked(model: Any) -> FittedModel:
    if model is None:
        raise InputError(("model",), "There is no model, as when the data have no estimate. See the fit's `existence`.")
    if isinstance(model, Life):
        model = {"distribution": model.distribution, **model.parameters}
    if isinstance(model, Mapping) and not {"format", "parameters"} & model.keys():
        return planning_model(model)
    return model if isinstance(model, FittedModel) else read_model(model)


def _answers(model: FittedModel, asked: Asked, condition: Condition | None, level: Level) -> Answers:
    found, quantities = model._life_at(condition), asked.quantities(condition)
    functions = [quantity.of(found.life) for quantity in quantities]
    delta = DeltaMethod(found.life.coordinates, found.point, model._covariance_in(found), functions)
    limits = with_certainties(quantities, delta, delta.wald_limits(level.score), found.life.start)
    answers = Answers.of(quantities, level, np.column_stack((delta.estimates, delta.std_errors)), limits)
    if not _has_limits(model):
        answers.table[:, 1:] = np.nan
    elif any("threshold" in name for name in model.covariance.parameters):  # type: ignore[union-attr]
        answers.table[delta.links == -np.inf, 1:] = np.nan  # The true threshold may be earlier.
    return answers


def _has_limits(model: FittedModel) -> bool:
    return model.covariance is not None and "guarantee_time" not in model.covariance.parameters


def _on_the_limits(model: FittedModel) -> list[Notice]:
    if model.covariance is None:
        return [warning("no_covariance", "The model's parameters are taken as true, so there are no limits.")]
    if not _has_limits(model):
        return [warning("no_covariance", "An estimated guarantee time has no Wald limits. For limits, fit the data.")]
    notices, (names, matrix) = [], (model.covariance.parameters, model.covariance.matrix)
    if at_end := [f"`{name}`" for row, name in enumerate(names) if matrix[row][row] is None]:
        message = (
            f"The limits take {listed(at_end)} as known, since that has no standard error. They may be too narrow."
        )
        notices.append(warning("at_boundary", message))
    if names and model.failures is not None and model.failures < _ENOUGH_FOR_WALD:
        message = (
            f"These are Wald limits, from the model's covariance. With {model.failures:,} failures they can miss the "
            "truth more often than stated. For a decision, use the likelihood or calibrated limits of the fit itself."
        )
        notices.append(warning("few_failures", message))
    return notices
