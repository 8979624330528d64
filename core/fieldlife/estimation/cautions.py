"""The warnings that go with any fitted life: why a value is missing, and when to doubt the rest."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from fieldlife.arrays import Flags
from fieldlife.data.observations import Observations
from fieldlife.distributions.time_scales import JUST_AFTER_ZERO
from fieldlife.estimation.calibration import lean_of_plain_limits
from fieldlife.estimation.pooling import pooling_notices
from fieldlife.estimation.quantities import Answers
from fieldlife.estimation.results import GoodnessOfFit
from fieldlife.estimation.solution import Level, Solution
from fieldlife.notices import Notice, listed, warning

FEW_FAILURES = 10
# From this share of negative lives on, the B0.1 life is negative.
_NEGATIVE_SHARE = 0.001
_MAY_BE_ZERO = ("mu", "_variance", "_share", "threshold")


def cautions(solution: Solution, answers: Answers, goodness: GoodnessOfFit | None) -> list[Notice]:
    data, model, level = solution.data, solution.model, answers.level
    notes = [*answers.notices, *period_end_notices(data), *pooling_notices(data)]
    if data.kind == "pareto" and model.distribution != "pareto":
        message = f"The dataset's guarantee time plays no part in a {model.distribution} fit."
        notes.append(warning("guarantee_time_unused", message))
    if not solution.existence.exists:
        return [
            warning("no_estimate", _no_estimate(answers)),
            *failed_searches(answers.quantities, answers.failed),
            *notes,
        ]
    if data.failures < FEW_FAILURES:
        caveat = "" if level.interval in ("chi_square", "calibrated") else ", and its limits are only approximate"
        count = "1 failure" if data.failures == 1 else f"{data.failures} failures"
        plain = model.population == "all" and not (data.left_truncated or data.right_truncated or solution.irregularity)
        can_calibrate = bool(caveat and plain and not model.threshold and solution.unknowns and not answers.notices)
        message = f"Very few failures: an estimate from {count} is rough and may be biased{caveat}."
        notes.append(few_failures(message, data.failures, level, solution.unknowns > 1, can_calibrate=can_calibrate))
    if goodness is not None and goodness.rejects:
        message = (
            f"The counts reject this model (chi-square {goodness.statistic:.4g}, degrees of freedom "
            f"{goodness.degrees_of_freedom}), so its estimates and limits may mislead. Compare other models."
        )
        notes.append(warning("poor_fit", message, "/distribution"))
    if model.may_be_negative:
        notes += negative_lives(model.distribution, -np.expm1(solution.log_survival(np.array([JUST_AFTER_ZERO]))[0]))
    notes += solution.remarks(level) + missing_values(answers, solution) + beyond_the_data(answers, data.oldest_age)
    if data.units <= solution.unknowns + 1:
        notes.append(warning("no_aicc", f"`aicc` needs at least {solution.unknowns + 2} units for this model."))
    return notes + right_truncation_notices(data, level)


def few_failures(message: str, spare: int, level: Level, free_spread: bool, *, can_calibrate: bool) -> Notice:
    if not can_calibrate:
        return warning("few_failures", message)
    lean = lean_of_plain_limits(spare, level.tail, free_spread=free_spread)
    return warning("few_failures", f"{message} {lean}", "/interval", ["calibrated"])


def negative_lives(distribution: str, share: float, whose: str = "the units") -> list[Notice]:
    """`share` is the fitted chance of failing before age 0."""
    message = (
        f"This {distribution.replace('_', ' ')} fit gives {100 * share:.2g}% of {whose} a negative life, so its "
        "early quantiles and reliabilities cannot be right. Prefer a life that starts at 0."
    )
    return [warning("negative_lives", message, "/distribution", ["weibull"])] if share >= _NEGATIVE_SHARE else []


def right_truncation_notices(data: Observations, level: Level) -> list[Notice]:
    if not data.right_truncated:
        return []
    narrow = "Wald limits can be far too narrow for right-truncated data."
    message = "The data are right-truncated, so the fit describes only the units that will ever fail."
    wald = [warning("wald_too_narrow", narrow, "/interval", ["likelihood"])] * (level.interval == "wald")
    return [*wald, warning("right_truncated", message)]


def beyond_the_data(answers: Answers, oldest_age: float) -> list[Notice]:
    if (age := max(one.given_age or 0.0 for one in answers.quantities)) <= oldest_age:
        return []
    message = (
        f"No unit was seen beyond age {oldest_age:g}, so the life that remains at {age:g} rests on the form of the "
        "distribution alone, which the data cannot test there."
    )
    return [warning("age_beyond_data", message, "/given_age")]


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


def missing_values(answers: Answers, solution: Solution | None = None) -> list[Notice]:
    """One true cause for each missing value. A cause that is stated takes its cells out of `missing`."""
    quantities, level, missing = answers.quantities, answers.level, ~np.isfinite(answers.table)
    failed, bounded = answers.failed & missing[:, 2:], ~missing[:, 2:].all(axis=1)
    notes, undetermined = failed_searches(quantities, failed), ~answers.determined & missing[:, 0]

    def explain(code: str, rows: Flags, message: str) -> None:
        if rows.any():
            notes.append(warning(code, message.format(_listed(quantities, rows))))

    one_sided = f"There is no estimate, but a one-sided {100 * level.confidence:.10g}% limit, for {{}}."
    explain("only_a_bound", undetermined & bounded, one_sided)
    explain(
        "not_determined",
        undetermined & ~bounded & ~failed.any(axis=1),
        "The data neither determine nor bound {}.",
    )
    missing[~answers.determined] = False
    missing[:, 2:] &= ~failed
    if solution is not None and answers.determined.any():
        notes += _missing_by_model(solution, answers, missing)
    endless = missing[:, 0].copy()
    explain(
        "no_finite_value",
        endless,
        "The fitted model gives no finite value for {}, so there is no standard error, and at most a lower limit.",
    )
    missing[endless] = False
    explain("no_std_error", missing[:, 1], "The standard error is too large to state for {}.")
    for column, side, way in ((2, "lower", "low"), (3, "upper", "high")):
        cause = f"at this confidence no value was found so {way} that the data rule it out"
        cause = (
            "the standard error is too large for a Wald limit. Try `likelihood` limits"
            if level.interval == "wald"
            else cause
        )
        if level.sides in ("both", side):
            explain("open_limit", missing[:, column], f"The {side} limit does not close for {{}}: {cause}.")
    return notes


def _missing_by_model(solution: Solution, answers: Answers, missing: Flags) -> Iterator[Notice]:
    model, quantities, table = solution.model, answers.quantities, answers.table
    # The columns that rest on a standard error.
    from_error = slice(1, 4 if answers.level.interval == "wald" else 2)
    is_parameter = np.array([one.kind == "parameter" for one in quantities])
    if model.population == "limited":
        yield warning(
            "limited_population",
            "Only `fraction` of the units can fail, and the other parameters describe those. Quantiles and "
            "reliability are for all units. A quantile at or above `fraction` is infinite, as is the mean life for any "
            "`fraction` below 1, so these have no estimate or standard error, and at most a lower limit.",
        )
        if model.fixed.get("fraction") != 1:
            missing[(table[:, 0] == np.inf) & [one.kind in ("quantile", "mean_life") for one in quantities]] = False
        if (is_whole := is_parameter & (table[:, 0] == 1) & [one.name == "fraction" for one in quantities]).any():
            yield warning(
                "fraction_at_boundary",
                "`fraction` is at its boundary, 1: the data show no sign of units that cannot fail. It has no standard "
                "error, covariance or Wald limits there, and the other standard errors take it as known.",
            )
            missing[is_whole, from_error] = False
    if solution.on_boundary and (at_end := missing[:, 1] & ~missing[:, 0] & is_parameter).any():
        message = (
            f"The estimate of {_listed(quantities, at_end)} is at the end of its range, and has no standard error."
        )
        yield warning("at_boundary", message)
        missing[at_end, from_error] = False
    if irregularity := solution.irregularity:
        yield warning("irregular_estimate", irregularity)
        missing[[solution.is_irregular(quantity) for quantity in quantities], from_error] = False
    if (tiny := table[:, 0] == 0).any() and not model.may_be_negative:
        kinds = ("parameter", "mean_life", "quantile")
        if (tiny := tiny & [one.kind in kinds and not one.name.endswith(_MAY_BE_ZERO) for one in quantities]).any():
            message = f"The estimate of {_listed(quantities, tiny)} is above 0, but too small to write as a number."
            yield warning("underflow", message)


def failed_searches(quantities: Sequence[object], failed: Flags) -> list[Notice]:
    return [
        warning(
            "search_failed",
            f"The search for the {side} limit failed for {_listed(quantities, column)}, so none is given. The "
            "likelihood is nearly flat or irregular there: take that side as open, and try a simpler model or a fixed "
            "parameter.",
        )
        for side, column in zip(("lower", "upper"), failed.T, strict=True)
        if column.any()
    ]


def _no_estimate(answers: Answers) -> str:
    bound = answers.bound
    if bound is None and answers.failed.any():
        return "No estimate exists, and no bound was found."
    if bound is None and np.isfinite(answers.table).any():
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
        f"No estimate exists. With {100 * answers.level.confidence:.10g}% confidence `{bound.parameter}` is "
        f"{relation} {bound.value:.6g}; the other side is open."
    )


def _listed(quantities: Sequence[object], chosen: Flags) -> str:
    names = list(map(str, compress(quantities, chosen)))
    return listed(names, "; " if any("," in name for name in names) else ", ")
