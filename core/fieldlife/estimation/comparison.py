"""Several distributions on one dataset, ranked by AICc."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from typing import get_args

from fieldlife import checks
from fieldlife.data.observations import Observations, checked
from fieldlife.distributions.model import DistributionName, Population
from fieldlife.errors import ConvergenceError, InputError
from fieldlife.estimation.envelope import CLOSE, NOT_FITTED, Envelope, envelope
from fieldlife.estimation.existence import existence
from fieldlife.estimation.fit import fit, report
from fieldlife.estimation.quantities import Asked
from fieldlife.estimation.results import Existence, FitResult, Interval, Sides, Terminated, Test
from fieldlife.estimation.solution import Level
from fieldlife.notices import Notice, Noticed, warning
from fieldlife.results import Result
from fieldlife.values import listed

_USUAL: tuple[DistributionName, ...] = ("exponential", "weibull", "lognormal", "loglogistic")


@dataclass(frozen=True)
class Standing(Result):
    """How one model stands against the best."""

    distribution: str
    """The distribution."""
    aicc_difference: float | None
    """Its AICc less the smallest; null if it has no AICc."""
    weight: float | None
    """Its Akaike weight, `exp(-difference / 2)` as a share of the sum over the models; null if it has no AICc."""


@dataclass(frozen=True)
class ConstantRateTest(Test):
    """The likelihood-ratio test of the exponential against the Weibull."""


@dataclass(frozen=True)
class Comparison(Noticed):
    """Fits of several distributions to the same data."""

    ranking: list[FitResult]
    """The fits, best first by AICc; then any without an AICc, by AIC; then those with no estimate."""
    standings: list[Standing]
    """The AICc difference and weight of each fit, in the same order."""
    exponential_against_weibull: ConstantRateTest
    """Whether the data reject a constant failure rate."""
    envelope: Envelope | None = None
    """Limits that hold under every model that the data allow; null if no model could be tried."""


def compare(
    data: Observations,
    distributions: Sequence[DistributionName] | None = None,
    *,
    population: Population = "all",
    confidence: float = 0.95,
    interval: Interval = "likelihood",
    sides: Sides = "both",
    terminated: Terminated = "time",
    quantiles: Sequence[float] | float = (),
    times: Sequence[float] | float = (),
    given_age: float | None = None,
) -> Comparison:
    """Fit each distribution and rank the fits. One that fails comes last, with its reason."""
    checked(data)
    if distributions is None:
        distributions = usual_distributions(data)
    distributions = listed(distributions)
    if not distributions:
        raise InputError(("distributions",), "Name at least one distribution, or leave this out.")
    for index, name in enumerate(distributions):
        checks.choice(name, get_args(DistributionName), "distributions", index)
        if name in distributions[:index]:
            raise InputError(("distributions", index), "This distribution is listed twice. Remove one.")
    # Checked here, so that a bad option is an error and not a reason against every model.
    checks.choice(population, get_args(Population), "population")
    level = Level(confidence, interval, sides, terminated)
    asked = Asked.checked(quantiles, times, given_age)
    ranking = sorted((_result(data, name, population, level, asked) for name in distributions), key=_rank)
    standings = _standings(ranking)
    test = _constant_rate_test({result.distribution: result for result in ranking})
    widest = envelope(ranking, level, data.oldest_age)
    return Comparison(ranking, standings, test, widest, notices=_notices(ranking, standings))


def usual_distributions(data: Observations) -> tuple[DistributionName, ...]:
    return (*_USUAL, "pareto") if data.kind == "pareto" else _USUAL


def _result(
    data: Observations, name: DistributionName, population: Population, level: Level, asked: Asked
) -> FitResult:
    try:
        solution = fit(data, name, population=population).solution
        try:
            return report(solution, level, asked)
        except InputError:  # The options are sound, so only the kind of limits can be at fault.
            result = report(solution, replace(level, interval="likelihood"), asked)
            message = f"`{level.interval}` limits do not apply to this fit, so these are `likelihood` limits."
            return replace(result, notices=[warning("interval_replaced", message), *result.notices])
    except InputError as error:
        verdict = Existence(False, "not_applicable", error.detail, {})
    except ConvergenceError:
        verdict = existence("not_converged", data, {})
    blank = vars(asked.estimates(repeat((None, None, None, None)), data.oldest_age))
    missing = ("mean_life", "extrapolated", "parameters", "covariance", "log_likelihood", "aic", "aicc")
    blank.update(dict.fromkeys((*missing, "goodness_of_fit", "bound")))
    return FitResult(
        **blank,
        distribution=name,
        fixed={},
        population=population,
        existence=verdict,
        units=data.units,
        failures=data.failures,
        returns_at=data.shipping.returns_at if data.shipping else None,
        confidence=level.confidence,
        interval=level.interval,
        sides=level.sides,
        notices=[warning("not_fitted", f"No estimate is given. {verdict.message}")],
    )


def _rank(result: FitResult) -> tuple[int, float]:
    if result.aicc is not None:
        return 0, result.aicc
    return (2, result.existence.reason == "not_applicable") if result.aic is None else (1, result.aic)


def _standings(ranking: Sequence[FitResult]) -> list[Standing]:
    scores = [result.aicc for result in ranking if result.aicc is not None]
    differences = [score - scores[0] for score in scores]
    total = sum(math.exp(-difference / 2) for difference in differences)
    return [
        Standing(result.distribution, differences[place], math.exp(-differences[place] / 2) / total)
        if place < len(scores)
        else Standing(result.distribution, None, None)
        for place, result in enumerate(ranking)
    ]


def _constant_rate_test(results: Mapping[str, FitResult]) -> ConstantRateTest:
    heights = []
    for name in ("exponential", "weibull"):
        if name not in results:
            return ConstantRateTest(None, 1, None, f"Add `{name}` to `distributions` for this test.")
        if (height := results[name].log_likelihood) is None:
            return ConstantRateTest(None, 1, None, f"The {name} has no estimate ({results[name].existence.reason}).")
        heights.append(height)
    test = ConstantRateTest.of(max(2 * (heights[1] - heights[0]), 0.0), 1)
    assert test is not None
    return test


def _notices(ranking: Sequence[FitResult], standings: Sequence[Standing]) -> list[Notice]:
    best, notes = ranking[0], []
    if untried := [result for result in ranking if result.existence.reason in NOT_FITTED]:
        message = (
            f"These models could not be fitted: {', '.join(result.distribution for result in untried)}. The data have "
            "not ruled them out, so the best of the others may be far from right. Mend the cause before choosing one. "
            f"{untried[0].existence.message}"
        )
        notes.append(warning("not_fitted", message, "/data"))
    if not best.existence.exists:
        message = "No model has an estimate, so the order means nothing. See each model's `existence`."
        return [warning("no_estimate", message), *notes]
    if names := [result.distribution for result in ranking if result.existence.exists and result.aicc is None]:
        message = (
            f"There are too few units for an AICc of: {', '.join(names)}. These have no weight, and follow any "
            "model with an AICc in order of AIC. So few units cannot choose a distribution."
        )
        notes.append(warning("no_aicc", message))
    if names := [s.distribution for s in standings[1:] if s.aicc_difference is not None and s.aicc_difference < CLOSE]:
        message = (
            f"The data hardly tell {best.distribution} from: {', '.join(names)}. Check that a decision holds under "
            "each, above all beyond the ages observed."
        )
        notes.append(warning("close_models", message))
    if best.goodness_of_fit and best.goodness_of_fit.rejects:
        message = f"Even the best model, {best.distribution}, is rejected by its test of goodness of fit."
        notes.append(warning("poor_fit", message))
    return notes
