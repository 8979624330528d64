"""How often each 95% limit of a Pareto with an unknown guarantee time misses, in percent: lower / upper.

Lives have a guarantee time of 1 and a shape of 3. Every limit but the mean's has the same coverage at other values,
if the stops move with them. Put a release first on PYTHONPATH to measure that.
"""

import argparse

import numpy as np

import fieldlife

SHAPE, SHARES, AGE = 3.0, [0.01, 0.1, 0.5], 1.15
TRUTH = {"shape": SHAPE, "guarantee time": 1.0}
TRUTH |= {f"B{100 * share:g}": (1 - share) ** (-1 / SHAPE) for share in SHARES}
TRUTH |= {f"R({AGE})": AGE**-SHAPE, "mean": SHAPE / (SHAPE - 1)}
SCHEMES = ("complete", "failure-terminated", "time-terminated", "random censoring", "inspected")


def sample(scheme, units, random):
    """The censored schemes see about half of the units fail."""
    lives, median = np.sort(1 + random.pareto(SHAPE, units)), 2 ** (1 / SHAPE)
    if scheme == "inspected":
        inspections = [1.1, 1.25, 1.5, 2.0]
        *failures, survivors = np.histogram(lives, [0, *inspections, np.inf])[0].tolist()
        return fieldlife.grouped(inspections, failures, survivors)
    stops = {"complete": np.inf, "failure-terminated": lives[units // 2 - 1], "time-terminated": median}
    ends = np.broadcast_to(stops[scheme], units) if scheme in stops else 1 + random.pareto(SHAPE, units)
    return fieldlife.censored(lives[lives <= ends], ends[lives > ends])


def limits(data, replications, seed):
    """NaN where a limit is open."""
    fit, asked = fieldlife.fit(data, "pareto"), {"quantiles": SHARES, "times": [AGE]}
    if not fit.existence.exists:
        return np.full((len(TRUTH) - bool(replications), 2), np.nan)
    result = (
        fieldlife.bootstrap(fit, replications=replications, seed=seed, **asked)
        if replications
        else fit.summary(**asked)
    )
    rows = [result.parameters["shape"], result.parameters["guarantee_time"], *result.quantiles, *result.reliability]
    rows += [] if replications else [result.mean_life]
    return np.array([[row.lower, row.upper] for row in rows], dtype=float)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("schemes", nargs="*", default=SCHEMES)
    parser.add_argument("--units", type=int, default=20)
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--bootstrap", type=int, default=0, help="Measure a bootstrap of so many replications.")
    options = parser.parse_args()
    names = list(TRUTH)[: -1 if options.bootstrap else None]  # A bootstrap gives no mean life.
    print("| Test |", " | ".join(names), "|\n|" + "---|" * (1 + len(names)))
    for scheme in options.schemes:
        random, truth = np.random.default_rng(1), np.array([TRUTH[name] for name in names])
        found = np.array(
            [limits(sample(scheme, options.units, random), options.bootstrap, seed) for seed in range(options.samples)]
        )
        misses = 100 * np.mean([found[..., 0] > truth, found[..., 1] < truth], axis=1)
        print(f"| {scheme} |", " | ".join(f"{low:.1f} / {high:.1f}" for low, high in misses.T), "|", flush=True)


if __name__ == "__main__":
    main()
