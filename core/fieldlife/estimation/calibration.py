"""Calibrated limits, whose tails each keep their level with few failures: which method serves which data."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from fieldlife.arrays import Floats
from fieldlife.data.observations import Observations
from fieldlife.distributions.coordinates import Role
from fieldlife.distributions.families import NORMAL
from fieldlife.distributions.location_scale import LocationScale
from fieldlife.distributions.model import Model
from fieldlife.estimation.results import Calibration, Interval
from fieldlife.likelihood.conditional import pivots
from fieldlife.likelihood.limits import Inference, Limits, limits_from_links
from fieldlife.likelihood.modified_root import ModifiedRoot
from fieldlife.likelihood.outcomes import Outcomes
from fieldlife.likelihood.regression import RegressionLikelihood
from fieldlife.likelihood.table import TableLikelihood
from fieldlife.notices import Notice, warning

# The page, the report and the newer commands use calibrated limits with fewer failures than this.
MANY_FAILURES = 100
# With more rows the integral is slow, and the modified root agrees with it to many digits.
_MOST_ROWS_INTEGRATED = 1000


class Calibrated(NamedTuple):
    limits: Limits
    method: Calibration
    medians: Floats
    """The estimates that lie above the truth as often as below it."""
    roles: list[Role]
    notices: list[Notice]


def calibrated(
    inference: Inference, likelihood: TableLikelihood, score: float, *, stopped_at_failure: bool
) -> Calibrated | str:
    """The limits, or why there are none."""
    maximum, life, data, coordinates = inference.maximum, likelihood.life, likelihood.data, likelihood.coordinates
    regressors = None
    if isinstance(likelihood, RegressionLikelihood):
        if not likelihood.is_written_out:
            return "with terms they are known only for a life that is a location and a scale"
        regressors = np.vstack((likelihood.regressors, likelihood.offsets / likelihood.log_time.unit))
    if data.left_truncated or data.right_truncated:
        return "the data are truncated"
    if not coordinates.free.any():
        return "nothing is estimated"
    if data.failures < coordinates.free.sum():
        return "there are fewer failures than unknowns"
    scores, notes = np.array([-score, score, 0.0]), []
    exact, complete = bool((data.lower == data.upper)[data.failed].all()), bool(data.failed.all())
    with_failures = exact and not complete and _left_with_failures(data)
    if stopped_at_failure and not (complete or with_failures):
        message = (
            "The survivors did not all leave at exact failures, so the test is taken to have stopped at a set time."
        )
        notes.append(warning("terminated_unused", message, "/terminated"))
    elif (
        with_failures
        and not stopped_at_failure
        and regressors is None
        and data.lower.max() == data.upper[data.failed].max()
    ):
        message = "The test ended at its last failure. If it was run until then, it has exact limits."
        notes.append(warning("ended_at_failure", message, "/terminated", ["failure"]))
    is_normal = isinstance(life, LocationScale) and life.family is NORMAL and exact and complete
    pivotal = isinstance(life, LocationScale) and exact and (complete or (with_failures and stopped_at_failure))
    method: Calibration = "modified_root"
    links, rest = np.tile(inference.links[:, None], scores.size), list(range(len(inference.links)))
    if (
        pivotal
        and coordinates.free[:-1].all()
        and (is_normal or (regressors is None and len(data) <= _MOST_ROWS_INTEGRATED))
    ):
        method, found = "conditional", pivots(maximum, is_normal=is_normal)
        # A hazard or a remaining life is not linear in the location, and so has no pivot.
        rest = [row for row in rest if inference.functions[row].given_survival]
        usable = [
            row
            for row, link in enumerate(inference.links)
            if row not in rest and ((link > -np.inf and inference.link_errors[row] != 0) or link == np.inf)
        ]
        links[usable] = found.quantiles(
            maximum.likelihood, [inference.functions[row] for row in usable], special.ndtr(scores)
        )
    if rest:
        own = inference if len(rest) == len(links) else Inference(maximum, [inference.functions[row] for row in rest])
        links[rest] = ModifiedRoot(own, Outcomes(life, data, maximum.point, regressors)).quantiles(scores)
    medians = np.array([f.inverse(link) for f, link in zip(inference.functions, links[:, 2], strict=True)], dtype=float)
    limits = limits_from_links(inference.functions, links[:, :2])
    if method == "modified_root":
        limits, more = with_infinite_means(inference, limits, score)
        notes += more
    return Calibrated(limits, method, medians, [f.role for f in inference.functions], notes)


def with_infinite_means(inference: Inference, limits: Limits, score: float) -> tuple[Limits, list[Notice]]:
    """An infinite estimate has no root to modify, but its profile may still give a lower limit."""
    endless = (inference.links == np.inf) & np.array([f.may_be_infinite for f in inference.functions])
    if not endless.any():
        return limits, []
    plain = inference.likelihood_limits(score)
    merged = Limits(*(np.where(endless[:, None], new, old) for new, old in zip(plain, limits, strict=True)))
    message = "The mean life is estimated as infinite, so its limit is a `likelihood` one, and is not calibrated."
    return merged, [warning("infinite_mean", message)] * bool(np.isfinite(plain.values[endless]).any())


def usual_interval(data: Observations, model: Model | None = None) -> Interval:
    """For those who name no method: calibrated limits where failures are few and they can be given."""
    plain = model is None or (model.has_fast_path and model.population == "all" and not model.lacks_guarantee_time)
    few = 2 <= data.failures < MANY_FAILURES and not (data.left_truncated or data.right_truncated)
    return "calibrated" if plain and few else "likelihood"


def bias_reduced(names: Sequence[str], found: Calibrated) -> dict[str, float] | None:
    """`names` are those of the first functions."""
    medians = zip(names, found.medians.tolist(), found.roles, strict=False)
    return {name: value for name, value, role in medians if role == "spread" and np.isfinite(value)} or None


def not_calibrated(cause: str) -> Notice:
    return warning(
        "not_calibrated", f"Calibrated limits cannot be given, because {cause}. These are `likelihood` limits."
    )


def lean_of_plain_limits(failures: int, tail: float, *, free_spread: bool) -> str:
    """In simulations the signed root is off centre by up to `1.6 / sqrt(r)`, or `0.4 / sqrt(r)` with a known spread."""
    miss = special.ndtr(special.ndtri(tail) + (1.6 if free_spread else 0.4) / np.sqrt(max(failures, 1)))
    return (
        f"A limit that should miss the truth {100 * tail:.3g}% of the time can then miss about {100 * miss:.2g}%. "
        "Calibrated limits keep their level."
    )


def _left_with_failures(data: Observations) -> bool:
    """Whether every survivor left at the time of a failure, as in plain or progressive failure censoring."""
    return bool(np.isin(data.lower[~data.failed], data.upper[data.failed]).all())
