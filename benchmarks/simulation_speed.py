"""CPU time of a simulation beside NumPy's bare multinomial draw, and its peak memory. Exits 1 on a missed target."""

import sys
import time
import tracemalloc
from collections.abc import Callable, Sequence
from typing import get_args

import numpy as np

from fieldlife.arrays import quietly
from fieldlife.exponential.estimators import Estimator
from fieldlife.planning import Designed, Life
from fieldlife.simulation.simulation import Simulation

LIFE = Life("exponential", mean=5)
UNITS = 50
REPLICATIONS = 300_000
ROUNDS = 5
ALL = get_args(Estimator)


def study(scheme: Designed, estimators: Sequence[Estimator], replications: int = REPLICATIONS) -> Simulation:
    return Simulation(LIFE, [scheme], [UNITS], replications=replications, seed=1, estimators=estimators)


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


@quietly
def timings(scheme: Designed) -> list[float]:
    """The best times of the draw, the MLE and all eight. They take turns, so that load falls on each alike."""
    chances, random = scheme.cells(LIFE).chances, np.random.default_rng(1)
    works = [
        lambda: random.multinomial(UNITS, chances, REPLICATIONS),
        lambda: study(scheme, ["mle"]).complete(),
        lambda: study(scheme, ALL).complete(),
    ]
    return [min(times) for times in zip(*([seconds(work) for work in works] for _ in range(ROUNDS)), strict=True)]


def peak_megabytes(simulation: Simulation) -> float:
    tracemalloc.start()
    simulation.complete()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> int:
    print("| Five inspections | Bare draw, ns a sample | MLE (target 3) | All eight (target 10) |\n|---|---|---|---|")
    met = True
    for design in ("equal_spacing", "equal_probability"):
        scheme = Designed(design, 5, survival=0.1)
        draw, alone, eight = timings(scheme)
        print(f"| `{design}` | {draw / REPLICATIONS * 1e9:.0f} | {alone / draw:.1f} times | {eight / draw:.1f} times |")
        met &= alone <= 3 * draw and eight <= 10 * draw
    print("\n| Replications | Peak allocation, all eight |\n|---|---|")
    for replications in (100_000, 2_000_000):
        print(f"| {replications:,} | {peak_megabytes(study(scheme, ALL, replications)):.1f} MB |")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
