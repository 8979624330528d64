"""Which figures lie far beyond the ages or the stresses observed, where they rest on the model's form."""

from collections.abc import Mapping, Sequence

import numpy as np

from fieldlife.data.design import Condition, Term
from fieldlife.estimation.results import Estimate, Extrapolated, Quantile, Reliability
from fieldlife.notices import Notice, warning

FAR = 2.0
"""The multiple of the oldest age beyond which an age is far."""


def extrapolated(
    oldest_age: float,
    mean_life: Estimate | None,
    quantiles: Sequence[Quantile],
    reliability: Sequence[Reliability],
    start: float = 0.0,
) -> Extrapolated:
    """The mean is an integral over all ages, so it counts as soon as it passes the oldest age.

    The figures count their time from the age `start`.
    """
    return Extrapolated(
        oldest_age,
        mean_life is not None and _exceeds(mean_life, oldest_age - start),
        [_exceeds(row, FAR * oldest_age - start) for row in quantiles],
        [row.time > FAR * oldest_age - start for row in reliability],
    )


def _exceeds(age: Estimate, end: float) -> bool:
    """An age with no finite estimate is judged by its lower limit."""
    known = age.lower if age.estimate is None else age.estimate
    return known is not None and known > end


def outside_the_stresses(
    terms: Sequence[Term], ranges: Mapping[str, list[float]], condition: Condition
) -> list[Notice]:
    """How far a condition lies outside the `ranges` that had failures, on the scale of each term."""
    outside = []
    for term in (term for term in terms if term.column in ranges):
        (low, high), value = ranges[term.column], float(condition[term.column])
        ends, own = term.transformed(np.array([low, high])), term.transformed(value)
        if not low <= value <= high and (gap := np.abs(ends - own).min()) > 1e-9 * abs(own):
            where = (
                f"({low:g} to {high:g}), by {gap / np.ptp(ends):.2g} times that range"
                if low < high
                else f"(only {low:g})"
            )
            outside.append(f"`{term.column}` = {value:g} is outside the values that had failures {where}")
    message = (
        f"Extrapolation: {', and '.join(outside)}. The limits hold only if the relation and the failure mechanism "
        "stay the same that far."
    )
    return [warning("extrapolated_condition", message)] * bool(outside)
