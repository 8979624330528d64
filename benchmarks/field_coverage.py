"""How often 95% forecast limits hold the next year's failures, under field conditions that are told or not.

Each cell simulates 18 monthly shipments of 4,000 units (see `field_conditions`), `--samples` times, and then until
both standard errors are under `--error`. With `--warnings` it instead runs whole forecasts from a plain Weibull, and
reports how often one misses with no warning.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import combinations, count, islice
from typing import NamedTuple

import numpy as np

import fieldlife
from benchmarks.field_conditions import CONDITIONS, HORIZON, simulate
from fieldlife.estimation.solution import Level
from fieldlife.returns.fleet import Fleet
from fieldlife.returns.request import checked_request

SINGLES = ["clean", *CONDITIONS]
PAIRS = [
    "+".join(pair)
    for pair in combinations(CONDITIONS, 2)
    if pair not in (("limited", "mixture"), ("lognormal", "mixture"))
]
OTHER_SHAPES = [f"{lag}mixture+{shapes}" for lag in ("", "lag+") for shapes in ("mild", "steep")]
TARGETS = {"told": 0.92, "auto": 0.90}


@np.errstate(all="ignore")
def next_year(data, warranty, distribution, **options):
    """The cumulative count that `fieldlife.forecast` gives, without paying for its other limits and its checks."""
    warranty = warranty or np.inf
    outlook = checked_request(data, distribution, warranty, **options).solved(data, Level()).outlook
    return outlook.counts(Fleet.of(data, data.shipping, warranty).next(HORIZON))[0]


def samples_of(cell, returns, seed):
    random = np.random.default_rng([seed, returns, *cell.encode()])
    return (simulate(cell.split("+"), returns, random) for _ in count())


def holds(limits, truth):
    return limits.lower <= truth and (limits.upper is None or truth <= limits.upper)


class Coverage(NamedTuple):
    held: float
    width: float
    """The median upper over lower limit."""
    ratio: float
    """The median forecast over the truth."""
    samples: int


def coverage(cell, returns, samples, seed=0, error=1.0):
    """A `Coverage` for told and for auto."""
    rows = []
    for sample in samples_of(cell, returns, seed):
        told = next_year(sample.data(told=True), sample.warranty, **sample.options)
        counts = told, next_year(sample.data(), sample.warranty, "auto")
        rows.append(
            [
                (
                    holds(c, sample.truth),
                    (c.upper or np.inf) / max(c.lower, 1),
                    (c.expected or np.nan) / max(sample.truth, 1),
                )
                for c in counts
            ]
        )
        held, width, ratio = np.array(rows, dtype=float).T
        if len(rows) >= samples and held.var(axis=1).max() < len(rows) * error**2:
            break
    return {
        name: Coverage(held[index].mean(), np.median(width[index]), np.nanmedian(ratio[index]), len(rows))
        for index, name in enumerate(TARGETS)
    }


def warned(cell, returns, samples, seed=0):
    """For a plain Weibull: the shares that held, that warned, and that missed with no warning."""
    rows = []
    for sample in islice(samples_of(cell, returns, seed), samples):
        result = fieldlife.forecast(sample.data(), "weibull", periods=HORIZON, warranty=sample.warranty)
        # Without a warranty every such forecast says that `remaining` is every unit. That is no warning of a miss.
        warns = any(
            one.level == "warning" and one.code not in ("no_end_of_life", "all_may_fail") for one in result.notices
        )
        held = holds(result.periods[-1].cumulative, sample.truth)
        rows.append((held, warns, not (held or warns)))
    return np.mean(rows, axis=0)


def print_warnings(cells, answers):
    print("| Condition | Returns | Held | Warned | Missed with no warning |\n|---|--:|--:|--:|--:|")
    for (cell, returns), shares in zip(cells, answers, strict=True):
        print(f"| {cell} | {returns} | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True)


def print_coverage(cells, answers):
    """Returns whether the mean over cells misses its target, or any cell does by two standard errors."""
    print("| Condition | Returns | Samples | Told: held | Width | ÷ truth | Auto: held | Width | ÷ truth |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|--:|")
    modelled, short = [], False
    for (cell, returns), answer in zip(cells, answers, strict=True):
        columns = " | ".join(f"{one.held:.1%} | {one.width:.2f} | {one.ratio:.2f}" for one in answer.values())
        print(f"| {cell} | {returns} | {answer['auto'].samples} | {columns} |", flush=True)
        modelled += [answer] * ("seasons" not in cell)
    for name, target in TARGETS.items() if modelled else ():
        held, samples = np.array([(answer[name].held, answer[name].samples) for answer in modelled]).T
        print(f"{name}: mean {held.mean():.1%}, worst {held.min():.1%}, target {target:.0%}")
        short |= held.mean() < target or any(held < target - 2 * np.sqrt(target * (1 - target) / samples))
    return short


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    everything = [*SINGLES, *PAIRS, *OTHER_SHAPES, "seasons"]
    parser.add_argument("cells", nargs="*", default=everything, help="such as lag or lag+warranty")
    parser.add_argument("--returns", type=int, nargs="+", default=[50, 300, 1000])
    parser.add_argument("--samples", type=int, default=120)
    parser.add_argument("--error", type=float, default=0.02)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--warnings", action="store_true")
    options = parser.parse_args()
    cells = [(cell, returns) for cell in options.cells for returns in options.returns]
    study, report = (
        (warned, print_warnings) if options.warnings else (partial(coverage, error=options.error), print_coverage)
    )
    with ProcessPoolExecutor(options.processes) as pool:
        answers = pool.map(partial(study, samples=options.samples, seed=options.seed), *zip(*cells, strict=True))
        raise SystemExit(int(bool(report(cells, answers))))


if __name__ == "__main__":
    main()
