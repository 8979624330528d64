"""Whether two populations beat one, and which of them each failure is likely to belong to.

One population lies on the boundary of a mixture, where the other's parameters mean nothing, so the likelihood ratio
is not chi-square. Its distribution comes from samples of the fitted single population (McLachlan, 1987), each searched
just as the data were. Sampling stops early once the ratio is plainly ordinary (Besag and Clifford, 1991).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from fieldlife import checks
from fieldlife.arrays import quietly
from fieldlife.data.observations import Observations, checked
from fieldlife.distributions.mixture import PARTS
from fieldlife.distributions.model import DistributionName, Model, model_for
from fieldlife.errors import InputError
from fieldlife.estimation.results import Existence
from fieldlife.estimation.solution import Solution
from fieldlife.likelihood import mixtures
from fieldlife.likelihood.maximum import find_maximum
from fieldlife.likelihood.models import ModelLikelihood, likelihood_of, log_time_of
from fieldlife.notices import Notice, Noticed, warning
from fieldlife.results import Result
from fieldlife.simulation.fitted import Fitted
from fieldlife.simulation.resampling import UnrepeatableError, parametric

MOST_REPLICATIONS = 999
_ENOUGH_AS_LARGE = 10
# These bound the time by the work, so that the answer does not hang on the machine's speed.
_MOST_TIMED_FAILURES, _SLOW_MODEL = 2000, 5
_MOST_LISTED = 10_000


@dataclass(frozen=True)
class Membership(Result):
    """The population that some failures are likely to belong to."""

    lower: float
    """The age after which they failed."""
    upper: float
    """The age by which they had failed. It equals `lower` for an exact time."""
    count: int
    """How many units failed so."""
    early_probability: float
    """The chance that such a unit is of the early population, if the fitted mixture is true."""
    population: Literal["early", "late"]
    """The likelier one."""


@dataclass(frozen=True)
class PopulationTest(Result):
    """The likelihood-ratio test of one population against two, calibrated by simulation."""

    statistic: float | None
    """Twice the gain in log-likelihood at the mixture's best regular maximum; 0 if it has none."""
    p_value: float | None
    """The chance of so large a gain if there is one population. It is at least `1 / (replications + 1)`."""
    replications: int
    """The samples that were drawn: fewer than were asked for once ten have gained as much."""
    seed: int
    """The seed, which gives this result again."""
    reason: str | None
    """Why there is no test, if there is none."""


@dataclass(frozen=True)
class Populations(Noticed):
    """The evidence for two populations, and each failure's place in them."""

    distribution: str
    """The distribution of each population."""
    existence: Existence
    """Whether the mixture has an estimate."""
    test: PopulationTest
    """Whether two populations beat one."""
    failures: list[Membership]
    """The failures in order of age; empty without an estimate."""


@quietly
def populations(
    data: Observations,
    distribution: DistributionName = "weibull",
    *,
    fixed: Mapping[str, float] | None = None,
    replications: int = 99,
    seed: int = 0,
) -> Populations:
    """Test two populations against one, and assign each failure. `fit` gives the mixture's parameters."""
    replications = checks.count(replications, "replications", least=19, most=MOST_REPLICATIONS)
    seed = checks.count(seed, "seed", least=0, most=2**53)
    data = checked(data)
    if data.shipping is not None and data.shipping.has_conditions:
        raise InputError(("data",), "This needs each unit's own age, with no lag, delay or warranty. Use a forecast.")
    model = model_for(data, distribution or "weibull", fixed, "mixture")
    solution, notices = Solution(data, model), list[Notice]()
    test = _test(data, model, replications, seed, notices)
    failures = _memberships(solution, notices) if solution.existence.exists else []
    if test.p_value is not None and test.p_value > 0.05 and failures:
        message = "One population explains these data well enough, so the split may be an accident of the sample."
        notices.append(warning("weak_mixture", message))
    elif test.p_value is not None and test.p_value <= 0.05:
        message = (
            f"The data reject one {model.distribution} population. One population of another distribution may still "
            "fit: compare those, and look for a physical difference between the early and the late failures."
        )
        notices.append(warning("one_population_rejected", message))
    return Populations(model.distribution, solution.existence, test, failures, notices=notices)


def _memberships(solution: Solution, notices: list[Notice]) -> list[Membership]:
    likelihood = solution.likelihood
    assert isinstance(likelihood, ModelLikelihood)
    assert likelihood.mixture is not None
    rows = solution.data.select(solution.data.failed).distinct()
    if len(rows) > _MOST_LISTED:
        message = f"Of {len(rows):,} different failures, {_MOST_LISTED:,} are listed, evenly spread by rank."
        notices.append(warning("some_failures_listed", message))
        rows = rows.select(np.linspace(0, len(rows) - 1, _MOST_LISTED).astype(np.intp))
    x = likelihood.coordinates.values(solution.maximum.point)
    chances = special.expit(mixtures.early_log_odds(likelihood.mixture, x, rows.lower, rows.upper)[0])
    columns = zip(rows.lower.tolist(), rows.upper.tolist(), rows.counts.tolist(), chances.tolist(), strict=True)
    return [Membership(a, b, int(count), p, "early" if p >= 0.5 else "late") for a, b, count, p in columns]


def _test(data: Observations, model: Model, replications: int, seed: int, notices: list[Notice]) -> PopulationTest:
    one, other = map(model.part, PARTS)
    if one != other:
        return PopulationTest(
            None, None, 0, seed, "The fixed values differ between the populations, so they cannot be one."
        )
    random = np.random.default_rng(seed)
    is_timed = bool((data.lower == data.upper).any())
    if is_timed and data.failures > _MOST_TIMED_FAILURES:
        share = _MOST_TIMED_FAILURES / data.failures
        data = data.distinct()
        data = data.select(
            np.arange(len(data)), random.binomial(data.counts.astype(np.int64), share).astype(float)
        ).occupied()
        message = f"To bound its time, the test uses {data.units:,} of the units, chosen at random."
        notices.append(warning("test_shortened", message))
    if (model.distribution == "gamma" or not is_timed or len(data) > 10 * _MOST_TIMED_FAILURES) and replications > (
        most := MOST_REPLICATIONS // _SLOW_MODEL
    ):
        replications = most
        message = f"To bound its time, the test draws at most {most} samples for this model and these data."
        notices.append(warning("test_shortened", message))
    if model.may_be_negative and data.lower[data.failed].all() and not (data.left_truncated or data.right_truncated):
        data = _clear_of_zero(data, one)
    single = find_maximum(likelihood_of(data, one))
    if single.reason != "exists":
        return PopulationTest(None, None, 0, seed, f"One population has no estimate to draw from ({single.reason}).")
    statistic = _statistic(data, model)
    if statistic == 0:
        return PopulationTest(0.0, 1.0, 0, seed, None)
    try:
        resampler = parametric(data, Fitted(one, log_time_of(single.likelihood), single.point), None)
    except UnrepeatableError as error:
        return PopulationTest(statistic, None, 0, seed, f"{error.cause}, so no samples can be drawn.")
    as_large = 0
    for drawn in range(1, replications + 1):
        as_large += _statistic(resampler.draw(random, 1).table(0), model) >= statistic - 1e-7
        if as_large == _ENOUGH_AS_LARGE:
            return PopulationTest(statistic, as_large / drawn, drawn, seed, None)
    return PopulationTest(statistic, (as_large + 1) / (replications + 1), replications, seed, None)


def _clear_of_zero(data: Observations, model: Model) -> Observations:
    """On time itself the statistic is the same after a shift, and no sample then holds a negative life."""
    if "mu" in model.fixed or data.kind not in ("censored", "intervals"):
        return data
    shift = 100 * float(data.lower.max())
    return replace(data, lower=data.lower + shift, upper=data.upper + shift)


def _statistic(data: Observations, model: Model) -> float:
    if not data.failures:
        return 0.0
    likelihood = likelihood_of(data, model)
    # With its starts given, the search leaves out the simpler models, of which only one matters here.
    peak = find_maximum(replace(likelihood, guesses=likelihood.first_starts()))
    one = find_maximum(likelihood_of(data, model.part("early"))).log_likelihood
    gain = 2 * (peak.log_likelihood - one)
    return float(gain) if 1e-6 < gain < np.inf else 0.0
