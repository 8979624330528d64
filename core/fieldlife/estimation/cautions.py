"""The warnings that go with a fit: why a value is missing, and when to doubt the rest."""

from collections.abc import Sequence

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.data.observations import Observations
from fieldlife.distributions.model import Model
from fieldlife.estimation.results import Bound
from fieldlife.estimation.solution import Level, Quantity, Solution

FEW_FAILURES = 10


def cautions(
    data: Observations,
    model: Model,
    solution: Solution,
    level: Level,
    quantities: Sequence[Quantity],
    table: Floats,
    bound: Bound | None,
) -> list[str]:
    """`table` has a row for each quantity: estimate, standard error, lower and upper limit."""
    notes = []
    if data.kind == "pareto" and model.distribution != "pareto":
        notes.append(f"The dataset's guarantee time plays no part in a {model.distribution} fit.")
    if not solution.existence.exists:
        return [_no_estimate(bound, level), *notes]
    if data.failures < FEW_FAILURES:
        caveat = "" if level.interval == "chi_square" else ", and its limits are only approximate"
        count = "1 failure" if data.failures == 1 else f"{data.failures} failures"
        notes.append(f"Very few failures: an estimate from {count} is rough and may be biased{caveat}.")
    missing = ~np.isfinite(table)
    if model.population == "limited":
        notes.append(
            "Only `fraction` of the units can fail, and the other parameters describe those. Quantiles and "
            "reliability are for all units, so the mean life and any quantile above `fraction` are infinite."
        )
        missing[[quantity.kind == "mean_life" for quantity in quantities]] = False
        missing[missing[:, 0]] = False
    if solution.on_boundary:
        notes.append(
            "`fraction` is at its boundary, 1: the data show no sign of units that cannot fail. It has no standard "
            "error or Wald limits there, and the other standard errors take it as known."
        )
        missing[[quantity.name == "fraction" for quantity in quantities]] = False
    if missing[:, 0].any():
        notes.append(f"The fitted model gives no finite value for {_listed(quantities, missing[:, 0])}.")
    if (vast := missing[:, 1] & ~missing[:, 0]).any():
        notes.append(f"The standard error is too large to state for {_listed(quantities, vast)}.")
    for column, side in ((2, "lower"), (3, "upper")):
        if level.sides in ("both", side) and missing[:, column].any():
            notes.append(
                f"The {side} limit does not close for {_listed(quantities, missing[:, column])}: "
                f"at this confidence the data do not rule out values however {'low' if column == 2 else 'high'}."
            )
    if level.interval == "wald" and data.right_truncated:
        notes.append("Wald limits can be far too narrow for right-truncated data. Prefer `likelihood` limits.")
    if data.right_truncated:
        notes.append("The data are right-truncated, so the fit describes only the units that will ever fail.")
    return notes


def _no_estimate(bound: Bound | None, level: Level) -> str:
    if bound is None:
        return "No estimate exists, and these data set no one-sided bound at this confidence."
    relation = "at least" if bound.side == "lower" else "at most"
    return (
        f"No estimate exists. With {100 * level.confidence:.10g}% confidence `{bound.parameter}` is "
        f"{relation} {bound.value:.6g}; the other side is open."
    )


def _listed(quantities: Sequence[Quantity], chosen: Flags) -> str:
    names = [str(quantities[index]) for index in np.flatnonzero(chosen).tolist()]
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
