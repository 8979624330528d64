"""Profile likelihoods: the best log-likelihood at each value of one parameter, whether or not there is a peak."""

from dataclasses import asdict, dataclass, replace

import numpy as np
from scipy import interpolate, special

from fieldlife.arrays import Floats, quietly
from fieldlife.data.observations import Observations
from fieldlife.distributions.model import Model
from fieldlife.estimation.fit import Fit
from fieldlife.estimation.guarantee_profile import GuaranteeProfile
from fieldlife.estimation.results import Estimate, FitResult
from fieldlife.estimation.solution import Level, Quantity
from fieldlife.estimation.threshold import ThresholdSolution
from fieldlife.likelihood.maximum import find_maximum
from fieldlife.likelihood.models import likelihood_of
from fieldlife.likelihood.newton import maximise
from fieldlife.likelihood.starts import log_time_for
from fieldlife.plots.life import MANY_ROWS

_START = "guarantee_time"


@dataclass(frozen=True)
class Profile:
    parameter: str
    values: Floats
    heights: Floats
    """The log-likelihood less its supremum; or less its greatest value here, if the supremum is infinite."""


@dataclass(frozen=True)
class LikelihoodPlot:
    result: FitResult
    profiles: list[Profile]
    """One for each free parameter. Without an MLE, only that of the parameter that runs away."""
    cut: float | None
    """The height at which the profiles cross their limits, if those all come from one likelihood-ratio cut."""


@quietly
def likelihood_plot(fit: Fit, level: Level) -> LikelihoodPlot:
    result, model, solution = fit.summary(**asdict(level)), fit.solution.model, fit.solution
    if model.field is not None or model.population == "mixture":
        return _from_limits(fit, result, level)
    if isinstance(solution, ThresholdSolution):
        return _of_threshold(solution, result, level)
    data = fit.data.distinct()
    names = [name for name in solution.names if name != "rate"][: solution.unknowns]
    many = len(data) > MANY_ROWS
    if result.parameters is None:
        name = _runaway(result, model, names)
        grid = np.linspace(*_open_range(result, model, data, name), 9 if many else 41)
        heights = _heights(data, model, name, grid)
        finite = [height for height in (*heights, _supremum(data, model)) if np.isfinite(height)]
        return LikelihoodPlot(result, [Profile(name, _value(name, grid), heights - max(finite, default=0.0))], None)
    profiles = []
    for name in names:
        low, peak, high = _peak_range(result.parameters[name], data, name)
        side = 4 if many else 17
        grid = np.union1d(np.linspace(low, peak, side), np.linspace(peak, high, side))
        heights = _heights(data, model, name, grid) - solution.log_likelihood
        if many and (known := np.isfinite(heights)).sum() > 2:
            # The signed root of the fall is all but straight in a large sample, so a few points settle it.
            roots = np.sign(grid - peak) * np.sqrt(np.abs(heights))
            curve = interpolate.PchipInterpolator(grid[known], roots[known], extrapolate=False)
            grid = np.union1d(np.linspace(low, high, 60), [peak])
            heights = -(curve(grid) ** 2)
        profiles.append(Profile(name, _value(name, grid), heights))
    regular = level.interval == "likelihood" and not solution.irregularity
    return LikelihoodPlot(result, profiles, -0.5 * level.score**2 if regular else None)


def _of_threshold(solution: ThresholdSolution, result: FitResult, level: Level) -> LikelihoodPlot:
    """The threshold's profile, from 0 to the first failure."""
    whole = solution.uncut
    if solution.maximum.runs is None:
        return LikelihoodPlot(result, [], None)
    gaps = whole.grid() if len(whole.data) > MANY_ROWS else np.append(whole.grid(4.0), np.linspace(0.025, 1, 40))
    exists = result.existence.exists
    gaps, _, heights = whole.slices(np.union1d(gaps, [solution.maximum.point[whole.gap_index]])[::-1])
    heights = heights - (solution.maximum.value if exists else heights.max())
    cut = -0.5 * level.score**2 if exists and level.interval == "likelihood" and gaps[-1] > 0 else None
    return LikelihoodPlot(result, [Profile("threshold", whole.shifted.gaps.threshold(gaps), heights)], cut)


def _from_limits(fit: Fit, result: FitResult, level: Level) -> LikelihoodPlot:
    """For mixtures and field conditions: the likelihood-ratio limits at a score `z` lie `z^2 / 2` below the peak.

    Those follow the peak itself, where a fresh search at each value could swap the two populations of a mixture.
    """
    solution, estimates = fit.solution, fit.estimates or {}
    names = [one.name for one in solution.model.parameters if one.name in estimates and one.name != "rate"]
    if not names:
        return LikelihoodPlot(result, [], None)
    quantities, scores = [Quantity("parameter", name) for name in names], np.unique([1.0, abs(level.score), 3.0])
    limits = np.array([solution.limits(quantities, Level(special.erf(z / np.sqrt(2)))).values for z in scores if z])
    roots, profiles = np.concatenate((-scores[scores > 0][::-1], [0.0], scores[scores > 0])), []
    for index, name in enumerate(names):
        values = np.concatenate((limits[::-1, index, 0], [estimates[name]], limits[:, index, 1]))
        places = np.array([_place(name, value) for value in values])
        # A fraction's limit of 1 is the end of its range, whatever the height there.
        known = np.isfinite(places) & ~((name == "fraction") & (values >= 1) & (roots != 0))
        places, first = np.unique(places[known], return_index=True)
        grid, heights = places, -0.5 * roots[known][first] ** 2
        if places.size > 1:
            grid = np.union1d(np.linspace(places[0], places[-1], 80), places)
            heights = -0.5 * interpolate.PchipInterpolator(places, roots[known][first])(grid) ** 2
        profiles.append(Profile(name, _value(name, grid), heights))
    return LikelihoodPlot(result, profiles, -0.5 * level.score**2 if level.interval == "likelihood" else None)


def _value(name: str, x: Floats) -> Floats:
    """Grids are even in the log of a parameter. `mu` may be negative."""
    return x if name.endswith("mu") else np.exp(x)


def _place(name: str, value: float | None) -> float:
    return np.nan if value is None else value if name.endswith("mu") else float(np.log(value))


def _ceiling(data: Observations, name: str) -> float:
    return 1.0 if name == "fraction" else float(data.upper.min()) if name == _START else np.inf


def _peak_range(estimate: Estimate, data: Observations, name: str) -> tuple[float, float, float]:
    """The estimate, with room beyond each limit. A side with no limit gets more, to show whether it levels off."""
    low, peak, high = (_place(name, value) for value in (estimate.lower, estimate.estimate, estimate.upper))
    room = np.abs([peak - low, high - peak])
    known = np.isfinite(room) & (room > 0)
    room = np.where(known, 1.6 * room, 3 * room[known].max() if known.any() else 3.0)
    room = room if name.endswith("mu") else np.minimum(room, 30.0)
    return peak - room[0], peak, max(min(peak + room[1], _place(name, _ceiling(data, name))), peak)


def _runaway(result: FitResult, model: Model, names: list[str]) -> str:
    if result.bound is not None and result.bound.parameter in names:
        return result.bound.parameter
    role = "spread" if result.existence.reason in ("no_spread", "unbounded_spread") else "location"
    named = [parameter.name for parameter in model.parameters if parameter.role == role and parameter.name in names]
    return _START if model.lacks_guarantee_time else (named or names)[0]


def _open_range(result: FitResult, model: Model, data: Observations, name: str) -> tuple[float, float]:
    """From just outside the bound to far inside it; with no bound, a wide range about the scale of the data."""
    role = next((parameter.role for parameter in model.parameters if parameter.name == name), None)
    ceiling = _place(name, _ceiling(data, name))
    if model.may_be_negative and role != "fraction":
        centre, unit = log_time_for(data, model)
        centre = result.bound.value if result.bound is not None and name == result.bound.parameter == "mu" else centre
        if role == "location":
            return centre - 5 * unit, centre + 5 * unit
        if result.bound is None or result.bound.parameter != name:
            return float(np.log(unit)) - 4, float(np.log(unit)) + 4
    if result.bound is not None and result.bound.parameter == name:
        centre = _place(name, result.bound.value)
        below, above = (1.2, 5.0) if result.bound.side == "lower" else (5.0, 1.2)
    elif role == "fraction":
        centre, below, above = 0.0, 9.0, 0.0
    else:
        timed = name == _START or (role == "location" and model.distribution != "pareto")
        age = float(np.where(data.failed, data.upper, data.lower).max()) or 1.0
        centre, below, above = min(float(np.log(age)) if timed else 0.0, ceiling), 4.0, 4.0
    return centre - below, min(centre + above, ceiling)


def _heights(data: Observations, model: Model, name: str, grid: Floats) -> Floats:
    values = np.minimum(_value(name, grid), _ceiling(data, name)).tolist()
    return np.array([_supremum(data, replace(model, fixed={**model.fixed, name: value})) for value in values])


def _supremum(data: Observations, model: Model) -> float:
    """The least upper bound of the log-likelihood over the parameters that the model leaves free."""
    if model.lacks_guarantee_time:
        if not data.failures:
            return 0.0  # Life may begin after the oldest survivor.
        profile = GuaranteeProfile(data, model)
        reason, depth = profile.peak()
        return (
            profile.height(depth) if reason == "exists" else float(np.fmax.reduce([*map(profile.height, profile.grid)]))
        )
    if model.distribution == "pareto" and (data.upper[data.lower < data.upper] <= model.fixed[_START]).any():
        return -np.inf
    likelihood = likelihood_of(data, model)
    value = find_maximum(likelihood).value if likelihood.coordinates.free.any() else np.nan
    if np.isnan(value):
        value = maximise(likelihood.at, likelihood.starts(), likelihood.coordinates).values.max()
    return float(value) + likelihood.constant
