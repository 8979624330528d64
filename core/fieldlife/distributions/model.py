"""What is to be fitted: a distribution, with the parameters that are known."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from fieldlife import checks
from fieldlife.data.observations import Observations
from fieldlife.distributions.clocks import Clock, LogClock, PowerClock
from fieldlife.errors import InputError

DistributionName = Literal["exponential", "pareto", "weibull"]

_KNOWN: dict[str, tuple[str, ...]] = {"exponential": (), "pareto": ("guarantee_time",), "weibull": ("shape",)}


class RatePower(NamedTuple):
    """A parameter that equals `factor * rate ** power`, for the exponential rate on a model's clock."""

    name: str
    factor: float
    power: float


class RateForm(NamedTuple):
    """A model with one unknown, as an exponential life on a clock. Its main parameter comes first."""

    clock: Clock
    parameters: tuple[RatePower, ...]


@dataclass(frozen=True)
class Model:
    distribution: DistributionName
    fixed: Mapping[str, float]

    def rate_form(self, data: Observations) -> RateForm:
        if self.distribution == "exponential":
            return RateForm(PowerClock(), (RatePower("mean", 1.0, -1.0), RatePower("rate", 1.0, 1.0)))
        if self.distribution == "pareto":
            return RateForm(LogClock(self.fixed["guarantee_time"]), (RatePower("shape", 1.0, 1.0),))
        shape = self.fixed["shape"]
        data = data.occupied()
        times = np.concatenate((data.lower, data.upper, data.left_truncation, data.right_truncation))
        times = times[(times > 0) & (times < np.inf)]
        shortest, longest = (float(times.min()), float(times.max())) if times.size else (1.0, 1.0)
        if shape * math.log(longest / shortest) > 500:
            raise InputError(("fixed", "shape"), "This shape is too steep for times this far apart. Lower it.")
        return RateForm(PowerClock(shape, longest), (RatePower("scale", longest, -1 / shape),))


def model_for(data: Observations, distribution: DistributionName | None, fixed: Mapping[str, float] | None) -> Model:
    """Check a model against the data that it is to describe."""
    name = distribution or ("pareto" if data.kind == "pareto" else "exponential")
    checks.choice(name, get_args(DistributionName), "distribution")
    known = {key: checks.positive(value, "fixed", key) for key, value in (fixed or {}).items()}
    implied = data.guarantee_time if name == "pareto" else None
    if implied is not None and known.setdefault("guarantee_time", implied) != implied:
        raise InputError(("fixed", "guarantee_time"), "This differs from the dataset's own. Leave it out.")
    if set(known) != set(_KNOWN[name]):
        raise InputError(("fixed",), f"For {name}, fix: {', '.join(_KNOWN[name]) or 'nothing'}.")
    if name == "pareto":
        start = known["guarantee_time"]
        early = np.where(data.lower == data.upper, data.upper < start, data.upper <= start)
        early |= data.right_truncation <= start
        data.refuse(early, f"No Pareto life ends before the guarantee time, {start:g}. Correct one of them.")
    elif name != "exponential":
        data.refuse(
            data.upper == 0,
            f"A {name} life cannot end at exactly 0. Record it as an interval, from 0 to the first check.",
        )
    return Model(name, known)
