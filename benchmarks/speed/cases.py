"""The simulated datasets that every fitter is timed on."""

from dataclasses import dataclass

import numpy as np

import fieldlife


@dataclass(frozen=True)
class Case:
    """Raw arrays. `build` is the constructor call that a user of Fieldlife would make on them."""

    name: str
    distribution: str
    build: object
    lower: np.ndarray
    upper: np.ndarray
    counts: np.ndarray | None = None
    right_truncation: np.ndarray | None = None

    @property
    def is_right_censored(self):
        return bool(((self.lower == self.upper) | np.isinf(self.upper)).all())


def grouped_exponential(random):
    inspections = np.array([200.0, 400, 600, 800, 1000])
    lower, upper = np.append(0.0, inspections), np.append(inspections, np.inf)
    counts = random.multinomial(50, np.exp(-lower / 700) - np.exp(-upper / 700))

    def build():
        return fieldlife.grouped(inspections, counts[:-1], counts[-1])

    return Case("Exponential, grouped, 50 units", "exponential", build, lower, upper, counts)


def right_censored(random, distribution, size):
    lives = 1000 * (random.weibull(1.5, size) if distribution == "weibull" else random.lognormal(0, 0.8, size))
    stops = random.uniform(100, 2500, size)
    lower, failed = np.minimum(lives, stops), lives <= stops
    failures, survivors = lower[failed], lower[~failed]
    name = f"{distribution.capitalize()}, right-censored, {size:,}"
    upper = np.where(failed, lower, np.inf)
    return Case(name, distribution, lambda: fieldlife.censored(failures, survivors), lower, upper)


def interval_censored(random, size):
    """Each unit has its own inspection period, so no two rows are alike."""
    periods = random.uniform(100, 400, size)
    lower = np.floor(1000 * random.weibull(1.5, size) / periods) * periods
    upper = lower + periods
    name = f"Weibull, interval-censored, {size:,}"
    return Case(name, "weibull", lambda: fieldlife.intervals(lower, upper), lower, upper)


def truncated_shipments(random, distribution):
    ages = np.arange(12, 0, -1) + 2
    shape = 1.0 if distribution == "exponential" else 1.5
    steps = np.concatenate([np.arange(age, dtype=float) for age in ages])
    chances = np.exp(-((steps / 5) ** shape)) - np.exp(-(((steps + 1) / 5) ** shape))
    counts = random.multinomial(2000, chances / chances.sum())
    returns = np.split(counts, np.cumsum(ages)[:-1])

    def build():
        return fieldlife.shipments([fieldlife.Shipment(row) for row in returns])

    name, seen = f"{distribution.capitalize()}, 12 truncated shipments, 2,000 returns", counts > 0
    windows = np.repeat(ages.astype(float), ages)
    return Case(name, distribution, build, steps[seen], steps[seen] + 1, counts[seen], windows[seen])


def all_cases():
    random = np.random.default_rng(2024)
    return [
        grouped_exponential(random),
        *(right_censored(random, "weibull", size) for size in (100, 10_000, 1_000_000)),
        interval_censored(random, 10_000),
        right_censored(random, "lognormal", 10_000),
        truncated_shipments(random, "exponential"),
        truncated_shipments(random, "weibull"),
    ]
