"""Simulated returns under field conditions. It shares no code with the library's models."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

import fieldlife

LOTS, SIZE, HORIZON, WARRANTY = 18, 4000, 12, 12
CONDITIONS = ("lag", "delay", "warranty", "lots", "change", "lognormal", "limited", "mixture")
# The ranges of a mixture's infant and wear-out shapes. The last two lie away from the shapes that `auto` sets.
SHAPES = {"mixture": ((0.7, 1.2), (2.5, 3.5)), "mild": ((0.5, 0.8), (1.8, 2.5)), "steep": ((1.2, 1.8), (4.5, 6.0))}


class Sample(NamedTuple):
    returns: list
    truth: int
    """The failures of the next `HORIZON` periods that the forecast is to count."""
    data_options: dict
    """What a user who knows the conditions adds to the dataset."""
    options: dict
    """And to the forecast."""
    warranty: float | None

    def data(self, *, told=False):
        lots = [fieldlife.Shipment(row, SIZE, f"L{index + 1}") for index, row in enumerate(self.returns)]
        return fieldlife.shipments(lots, **(self.data_options if told else {}))


def _life(conditions, random):
    """The distribution function of time in service, given a number that sets how many fail."""
    shape, sigma = random.uniform(1.0, 2.0), random.uniform(0.9, 1.5)

    def single(times, scale):
        if "lognormal" in conditions:
            return stats.norm.cdf(np.log(times / scale) / sigma)
        return -np.expm1(-((times / scale) ** shape))

    if "limited" in conditions:
        scale = random.uniform(6, 14)
        return lambda times, level: min(level, 1.0) * single(times, scale)
    if "mixture" in conditions:
        ranges = [SHAPES[name] for name in SHAPES if name in conditions][-1]
        early, early_shape, late_shape = (random.uniform(*ends) for ends in ((1, 2.5), *ranges))
        share = random.uniform(0.3, 0.6)

        def mixed(times, level):
            infant = min(level * share, 0.5)
            wear = -np.expm1(-level * (1 - share) * (times / 11.5) ** late_shape)
            return infant * -np.expm1(-((times / early) ** early_shape)) + (1 - infant) * wear

        return mixed
    return lambda times, level: single(times, 1 / level)


@np.errstate(divide="ignore")
def simulate(conditions, returns, random):
    """One sample with about so many `returns` so far. Each sample draws its own parameters."""
    lag = random.dirichlet(20 * np.array([0.3, 0.25, 0.2, 0.15, 0.1])) if "lag" in conditions else np.ones(1)
    delay = random.dirichlet(20 * np.array([0.45, 0.3, 0.15, 0.1])) if "delay" in conditions else np.ones(1)
    warranty, ages, life = (
        WARRANTY if "warranty" in conditions else np.inf,
        np.arange(LOTS, 0, -1),
        _life(conditions, random),
    )
    first_new = int(random.integers(6, 13))
    stretch = (
        np.where(np.arange(LOTS) >= first_new, random.uniform(1.3, 2.2), 1.0)
        if "change" in conditions
        else np.ones(LOTS)
    )
    spread = random.uniform(0.2, 0.45)
    risks = random.lognormal(-(spread**2) / 2, spread, LOTS) if "lots" in conditions else np.ones(LOTS)
    amplitude, phase = 0.3 * ("seasons" in conditions), random.uniform(0, 2 * np.pi)
    steps = np.arange(LOTS + HORIZON + 1.0)
    in_service = np.clip(steps[:, None] - np.arange(lag.size), 0, warranty)
    on_file = np.append(np.cumsum(delay), np.ones(LOTS))

    def chances(level):
        """Of failing in each period of age, for each lot."""
        failed = 1 - (1 - life(in_service / stretch[:, None, None], level)) ** risks[:, None, None]
        season = 1 + amplitude * np.sin(2 * np.pi * (steps[:-1] - ages[:, None]) / 12 + phase)
        return np.diff(failed @ lag) * season

    filed = np.where(
        steps[:-1] < ages[:, None], on_file[np.clip(ages[:, None] - 1 - steps[:-1].astype(int), 0, None)], 0
    )
    level = np.exp(optimize.brentq(lambda x: SIZE * (chances(np.exp(x)) * filed).sum() - returns, -25, 1, xtol=1e-3))
    cells = np.maximum(chances(level), 0)
    failures = np.array([random.multinomial(SIZE, [*row / max(row.sum(), 1), 0])[:-1] for row in cells])
    reported = random.binomial(failures, np.minimum(filed, 1))
    truth = sum(int(row[age : age + HORIZON].sum()) for row, age in zip(failures, ages, strict=True))
    told = {"lag": ("sales_lag", lag), "delay": ("reporting_delay", delay), "warranty": ("warranty", WARRANTY)}
    asked = {"lots": ("lots", "varying"), "change": ("changes", [f"L{first_new + 1}"])}
    asked |= {
        "lognormal": ("distribution", "lognormal"),
        **{name: ("population", name) for name in ("limited", "mixture")},
    }
    return Sample(
        [row[:age] for row, age in zip(reported, ages, strict=True)],
        truth,
        dict(told[name] for name in conditions if name in told),
        {"distribution": "weibull", **dict(asked[name] for name in conditions if name in asked)},
        WARRANTY if "warranty" in conditions else None,
    )
