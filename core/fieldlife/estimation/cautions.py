"""The warnings that go with a fit: why a value is missing, and when to doubt the rest."""

from collections.abc import Sequence

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.data.observations import Observations
from fieldlife.distributions.time_scales import JUST_AFTER_ZERO
from fieldlife.estimation.calibration import lean_of_plain_limits
from fieldlife.estimation.pooling import pooling_cautions
from fieldlife.estimation.results import Bound, GoodnessOfFit
from fieldlife.estimation.solution import Level, Quantity, Solution
from fieldlife.notices import Notice, warning

FEW_FAILURES = 10
# From this share of negative lives on, the B0.1 life is negative.
_NEGATIVE_SHARE = 0.001
_MAY_BE_ZERO = ("mu", "_variance", "_share", "threshold")


def cautions(
    solution: Solution,
    level: Level,
    quantities: Sequence[Quantity],
    table: Floats,
    failed: Flags,
    bound: Bound | None,
    goodness: GoodnessOfFit | None,
    calibration_notes: Sequence[str],
) -> list[str]:
    """`table` has a row for each quantity: estimate, standard error, lower and upper limit.

    `failed` marks the limits whose search failed.
    """
    data, model = solution.data, solution.model
    notes = [*calibration_notes, *(one.text for one in period_end_notices(data)), *pooling_cautions(data)]
    if data.kind == "pareto" and model.distribution != "pareto":
        notes.append(f"The dataset's guarantee time plays no part in a {model.distribution} fit.")
    if not solution.existence.exists:
        return [_no_estimate(bound, level, table, failed), *failed_searches(quantities, failed), *notes]
    if data.failures < FEW_FAILURES:
        caveat = "" if level.interval in ("chi_square", "calibrated") else ", and its limits are only approximate"
        count = "1 failure" if data.failures == 1 else f"{data.failures} failures"
        notes.append(f"Very few failures: an estimate from {count} is rough and may be biased{caveat}.")
        plain = model.population == "all" and not (data.left_truncated or data.right_truncated or solution.irregularity)
        if caveat and plain and not model.threshold and solution.unknowns and not calibration_notes:
            notes[-1] += " " + lean_of_plain_limits(data.failures, level.tail, free_spread=solution.unknowns > 1)
    if goodness is not None and goodness.rejects:
        notes.append(
            f"The counts reject this model (chi-square {goodness.statistic:.4g}, degrees of freedom "
            f"{goodness.degrees_of_freedom}), so its estimates and limits may mislead. See `goodness_of_fit`, "
            "and compare other models."
        )
    if model.may_be_negative:
        notes += negative_life_cautions(
            model.distribution, -np.expm1(solution.log_survival(np.array([JUST_AFTER_ZERO]))[0])
        )
    notes += solution.remarks(level)
    notes += _nulls(solution, level, quantities, table, failed)
    if data.units <= solution.unknowns + 1:
        notes.append(f"`aicc` needs at least {solution.unknowns + 2} units for this model.")
    if level.interval == "wald" and data.right_truncated:
        notes.append("Wald limits can be far too narrow for right-truncated data. Prefer `likelihood` limits.")
    if data.right_truncated:
        notes.append("The data are right-truncated, so the fit describes only the units that will ever fail.")
    return notes


def negative_life_cautions(distribution: str, share: float, whose: str = "the units") -> list[str]:
    """`share` is the fitted chance of failing before age 0."""
    if not share >= _NEGATIVE_SHARE:
        return []
    return [
        f"This {distribution.replace('_', ' ')} fit gives {100 * share:.2g}% of {whose} a negative life, so its "
        "early quantiles and reliabilities cannot be right. Prefer a life that starts at 0, such as `weibull`."
    ]


def period_end_notices(data: Observations) -> list[Notice]:
    shipping = data.shipping
    if not (shipping and shipping.returns_at == "period_end" and any(cohort.counted for cohort in shipping.cohorts)):
        return []
    effect = " Without quantities it can multiply a forecast many times over." if data.right_truncated else ""
    message = (
        "Each counted return is taken to fail at the very end of its period, which makes it half a period too old on "
        f"average, and there is no test of fit.{effect} Compare with returns read as intervals."
    )
    return [warning("returns_at_period_end", message, "/data/returns_at", ["interval"])]


def _nulls(solution: Solution, level: Level, quantities: Sequence[Quantity], table: Floats, failed: Flags) -> list[str]:
    """One true cause for each missing value. A cause that is stated takes its cells out of `missing`."""
    model, missing = solution.model, ~np.isfinite(table)
    failed = failed & missing[:, 2:] & [level.sides != "upper", level.sides != "lower"]
    notes = failed_searches(quantities, failed)
    missing[:, 2:] &= ~failed
    # The columns that rest on a standard error.
    from_error = slice(1, 4 if level.interval == "wald" else 2)
    if model.population == "limited":
        notes.append(
            "Only `fraction` of the units can fail, and the other parameters describe those. Quantiles and "
            "reliability are for all units. A quantile at or above `fraction` is infinite, as is the mean life for any "
            "`fraction` below 1, so these have no estimate or standard error, and at most a lower limit."
        )
        is_fraction = np.array([quantity.name == "fraction" for quantity in quantities])
        fraction = table[is_fraction, 0][0] if is_fraction.any() else model.fixed["fraction"]
        whole = model.fixed.get("fraction") == 1
        missing[
            [q.at >= fraction if q.kind == "quantile" else q.kind == "mean_life" and not whole for q in quantities]
        ] = False
        if is_fraction.any() and fraction == 1:
            notes.append(
                "`fraction` is at its boundary, 1: the data show no sign of units that cannot fail. It has no standard "
                "error, covariance or Wald limits there, and the other standard errors take it as known."
            )
            missing[is_fraction, from_error] = False
    if (
        solution.on_boundary
        and (bound := missing[:, 1] & ~missing[:, 0] & [q.kind == "parameter" for q in quantities]).any()
    ):
        notes.append(
            f"The estimate of {_listed(quantities, bound)} is at the end of its range, and has no standard error."
        )
        missing[bound, from_error] = False
    if irregularity := solution.irregularity:
        notes.append(irregularity)
        missing[[solution.is_irregular(quantity) for quantity in quantities], from_error] = False
    tiny = (table[:, 0] == 0) & (not model.may_be_negative)
    if (
        tiny.any()
        and (tiny := tiny & [q.kind != "reliability" and not q.name.endswith(_MAY_BE_ZERO) for q in quantities]).any()
    ):
        notes.append(f"The estimate of {_listed(quantities, tiny)} is above 0, but too small to write as a number.")
    if not missing.any():
        return notes
    if (endless := missing[:, 0].copy()).any():
        notes.append(
            f"The fitted model gives no finite value for {_listed(quantities, endless)}, "
            "so there is no standard error, and at most a lower limit."
        )
        missing[endless] = False
    if missing[:, 1].any():
        notes.append(f"The standard error is too large to state for {_listed(quantities, missing[:, 1])}.")
    for column, side, way in ((2, "lower", "low"), (3, "upper", "high")):
        if level.sides in ("both", side) and missing[:, column].any():
            cause = f"at this confidence no value was found so {way} that the data rule it out"
            if level.interval == "wald":
                cause = "the standard error is too large for a Wald limit. Try `likelihood` limits"
            notes.append(f"The {side} limit does not close for {_listed(quantities, missing[:, column])}: {cause}.")
    return notes


def failed_searches(quantities: Sequence[object], failed: Flags) -> list[str]:
    return [
        f"The search for the {side} limit failed for {_listed(quantities, column)}, so none is given. The likelihood "
        "is nearly flat or irregular there: take that side as open, and try a simpler model or a fixed parameter."
        for side, column in zip(("lower", "upper"), failed.T, strict=True)
        if column.any()
    ]


def _no_estimate(bound: Bound | None, level: Level, table: Floats, failed: Flags) -> str:
    if bound is None and failed.any():
        return "No estimate exists, and no bound was found."
    if bound is None and np.isfinite(table).any():
        return "No estimate exists, and no parameter is bounded. A one-sided limit is given wherever the data set one."
    if bound is None:
        return "No estimate exists, and these data set no one-sided bound at this confidence."
    if bound.parameter == "threshold":
        return (
            f"No estimate exists. `threshold` is at most {bound.value:.6g}, the age of the first failure. Any limits "
            "on quantiles and reliability are one-sided, and hold for every distribution."
        )
    relation = "at least" if bound.side == "lower" else "at most"
    return (
        f"No estimate exists. With {100 * level.confidence:.10g}% confidence `{bound.parameter}` is "
        f"{relation} {bound.value:.6g}; the other side is open."
    )


def _listed(quantities: Sequence[object], chosen: Flags) -> str:
    names = [str(quantities[index]) for index in np.flatnonzero(chosen).tolist()]
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
