"""Exact bias and mean squared error for a test of a given size, with no simulation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from fieldlife import checks
from fieldlife.arrays import Floats, quietly
from fieldlife.distributions.life import Life
from fieldlife.errors import InputError
from fieldlife.exponential.estimators import Estimator, ZeroEstimates, check_estimators, estimate_all
from fieldlife.exponential.likelihood import RateRows
from fieldlife.planning.cells import Cells, rows_between
from fieldlife.planning.moments import Errors, Moments, censored_mean, censored_rate, complete_errors
from fieldlife.planning.outcomes import EqualCells, Multinomial
from fieldlife.planning.schemes import Rounded, Scheme
from fieldlife.results import Result
from fieldlife.values import listed

MOST_UNITS = 10**8
# Outcomes times groups. Five inspections of 50 units just fit.
MOST_TERMS = 25_000_000
_SIMULATE = "Run a simulation job instead: POST /v1/jobs with `kind` as `simulation`."

Blocks = Iterator[tuple[Floats, Floats]]


@dataclass(frozen=True)
class SmallSample(Result):
    """The exact errors of estimators in a test of one size."""

    parameter: str
    """The parameter that is estimated."""
    efficiency: float
    """The large-sample efficiency relative to complete data, to set beside `relative_mse`."""
    estimators: dict[str, Moments]
    """The errors of each estimator."""


@quietly
def small_sample(
    life: Life,
    scheme: Scheme,
    units: float,
    *,
    estimators: Sequence[Estimator] = ("mle",),
    zero_estimates: ZeroEstimates = "exclude",
) -> SmallSample:
    """The exact moments of each estimator. What is too large to work out exactly is refused at once."""
    if not life.has_rate:
        raise InputError(("model", "distribution"), f"A {life.distribution} life has no exact moments. {_SIMULATE}")
    units = checks.count(units, "units", least=1)
    estimators = listed(estimators)
    check_estimators(estimators, zero_estimates, life.power)
    cells = scheme.cells(life, "scheme")
    if cells.truncated:
        raise InputError(("scheme",), f"Exact moments are not worked out for shipments. {_SIMULATE}")
    if units > MOST_UNITS:
        raise InputError(("units",), f"Exact moments go up to {MOST_UNITS:,} units. {_SIMULATE}")
    if cells.timed[0]:
        errors: dict[str, Errors] = {name: _timed(cells, units, name) for name in estimators}
    else:
        jackknifed = any(name.endswith("_jackknife") for name in estimators)
        listing = None if jackknifed else _by_sufficient_statistics(cells, scheme, units)
        errors = _average(*(listing or _by_cells(cells, units)), estimators, life.power, zero_estimates)
    complete = complete_errors(units, life.power).square
    moments = {name: error.moments(life.value, complete) for name, error in errors.items()}
    return SmallSample(life.parameter, cells.information(), moments)


def _timed(cells: Cells, units: int, name: str) -> Errors:
    """With exact times the intervals have no width, so each approximation is the MLE."""
    power, stop, jackknife = cells.life.power, float(cells.widths[0]), name.endswith("_jackknife")
    if power == 1:
        return censored_mean(units, min(stop, 700.0), jackknife=jackknife)
    if stop == np.inf and not jackknife:
        return complete_errors(units, power)
    if power == -1 and not jackknife:
        return censored_rate(units, min(stop, 700.0))
    place = "estimators" if jackknife else "scheme"
    raise InputError((place,), f"This has no exact form for a {cells.life.distribution} life. {_SIMULATE}")


def _by_cells(cells: Cells, units: int) -> tuple[RateRows, float, Blocks]:
    groups = cells.lower.size
    _check_size(groups * groups)
    outcomes = Multinomial(units, cells.chances)
    _check_size(outcomes.size * groups)
    return *cells.rows(), outcomes.blocks()


def _by_sufficient_statistics(cells: Cells, scheme: Scheme, units: int) -> tuple[RateRows, float, Blocks] | None:
    """For a run of equal cells: list how many failed in it and the total of their positions, not each count."""
    if cells.timed.any() or cells.lower.size < 4:
        return None
    width = float(cells.widths[1])
    equal = np.abs(cells.widths / width - 1) < 1e-9
    # Past a very wide cell the chances are below the noise of the transform, and few enough to list.
    if not equal[1:-2].all() or np.count_nonzero(equal) < 2 or width > 14:
        return None
    first, last = np.flatnonzero(equal)[[0, -1]]
    endless = isinstance(scheme, Rounded) and scheme.stop is None and equal[-2]
    run = EqualCells(width, np.inf if endless else float(last - first + 1))
    others = np.flatnonzero(~equal & ~(endless & (cells.upper == np.inf)))
    outcomes = Multinomial(units, np.append(cells.chances[equal].sum(), cells.chances[others]))
    _check_size(outcomes.size * len(run.totals(outcomes.ranges[0][-1])) * (others.size + 2))
    # The statistics are linear in the counts. So `r` failures whose positions total `k` are the same as
    # `r - k` in the run's first cell and `k` in its second, even though `r - k` may be negative.
    chosen = np.concatenate(([first, first + 1], others))
    rows, unit = cells.rows()
    lower, upper = rows.data.lower[chosen], rows.data.upper[chosen]
    distribution = cache(run.distribution)

    def blocks() -> Blocks:
        for counts, chances in outcomes.blocks():
            for failures in np.unique(counts[0]).tolist():
                totals, shares = distribution(int(failures))
                same = counts[0] == failures
                block = np.repeat(counts[:, same], totals.size, axis=1)
                spread = np.tile(totals, np.count_nonzero(same))
                yield np.vstack((failures - spread, spread, block[1:])), np.outer(chances[same], shares).ravel()

    return rows_between(lower, upper, np.full(chosen.size, np.inf)), unit, blocks()


def _check_size(terms: int) -> None:
    if terms > MOST_TERMS:
        detail = f"This test has too many outcomes to list (outcomes times groups is over {MOST_TERMS:,})."
        raise InputError(("units",), f"{detail} {_SIMULATE}")


def _average(
    rows: RateRows, unit: float, blocks: Blocks, names: Sequence[str], power: float, zero_estimates: ZeroEstimates
) -> dict[str, Errors]:
    sums = {name: np.zeros(4) for name in names}
    for counts, chances in blocks:
        for name, estimates in estimate_all(rows, counts, names, power, zero_estimates).items():
            defined = ~np.isnan(estimates)
            errors = np.where(defined, estimates * np.float64(unit) ** power - 1, 0.0)
            sums[name] += (chances @ defined, chances @ errors, chances @ errors**2, chances @ ~defined)
    return {name: Errors(s[1] / s[0], s[2] / s[0], s[3] / (s[0] + s[3])) for name, s in sums.items()}
