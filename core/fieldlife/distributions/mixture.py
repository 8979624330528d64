"""A mixture of two populations: a `fraction` of the units has an early life, and the rest a late one."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from scipy import special

from fieldlife.arrays import Flags, Floats, Numbers
from fieldlife.derivatives import compose, value_of, where
from fieldlife.distributions.coordinates import Coordinate, Coordinates, Function, Point
from fieldlife.distributions.families import LOGISTIC
from fieldlife.distributions.life_model import LifeModel
from fieldlife.distributions.time_scales import PlainTime

PARTS = ("early", "late")


class Mixture(LifeModel):
    """The parts' coordinates and parameters are prefixed with `early_` and `late_`."""

    def __init__(self, early: LifeModel, late: LifeModel, fraction: float | None = None) -> None:
        self.parts, self.fraction, self.start = {"early": early, "late": late}, fraction, early.start
        self.plain_time = early.plain_time
        own = [c._replace(name=f"{part}_{c.name}") for part, life in self.parts.items() for c in life.coordinates]
        fixed = None if fraction is None else float(special.logit(fraction))
        self.coordinates = Coordinates(*own, Coordinate("logit_fraction", fixed))

    def point_of(self, part: str, x: Point) -> Point:
        return {name: x[f"{part}_{name}"] for name in self.parts[part].coordinates.index}

    @cached_property
    def parameters(self) -> dict[str, Function]:  # type: ignore[override]
        found = self._of_parts(lambda life: life.parameters)
        if self.fraction is None:
            found["fraction"] = Function(
                "other", lambda x, _: x["logit_fraction"], _expit, horizon=30.0, name="fraction"
            )
        return found

    @property
    def intercepts(self) -> dict[str, Function]:
        return self._of_parts(lambda life: life.intercepts)

    def _of_parts(self, functions: Callable[[LifeModel], Mapping[str, Function]]) -> dict[str, Function]:
        found = {}
        for part, life in self.parts.items():
            for name, function in functions(life).items():
                # When life as a whole runs to infinity, it is the late part that does.
                role = function.role if part == "late" else "other"
                own = function.through(partial(self.point_of, part))
                found[f"{part}_{name}"] = replace(own, role=role, name=f"{part}_{name}")
        return found

    def weighted(self, x: Point, formula: Callable[[LifeModel, Point], Numbers]) -> list[Numbers]:
        """For each part, the log of its share plus a formula in logs."""
        shares = (compose(curve, x["logit_fraction"]) for curve in (LOGISTIC.log_cdf, LOGISTIC.log_survival))
        pairs = zip(shares, self.parts.items(), strict=True)
        return [share + formula(life, self.point_of(part, x)) for share, (part, life) in pairs]

    def log_density(self, x: Point, times: Numbers) -> Numbers:
        return np.logaddexp(*self.weighted(x, lambda life, own: life.log_density(own, times)))

    def log_cdf(self, x: Point, times: Numbers) -> Numbers:
        return np.logaddexp(*self.weighted(x, lambda life, own: life.log_cdf(own, times)))

    def log_probability(self, x: Point, starts: Numbers, ends: Numbers) -> Numbers:
        return np.logaddexp(*self.weighted(x, lambda life, own: _or_none(life.log_probability(own, starts, ends))))

    def cdf(self, x: Point, times: Numbers) -> Numbers:
        early, late = (life.cdf(self.point_of(part, x), times) for part, life in self.parts.items())
        return early * _expit(x["logit_fraction"]) + late * _expit(-x["logit_fraction"])

    def log_survival(self, x: Point, times: Numbers) -> Numbers:
        failed = self.cdf(x, times)
        if (few := value_of(failed) < 0.5).all():
            return np.log1p(-failed)
        tails = self.weighted(x, lambda life, own: life.log_survival(own, times))
        return where(few, np.log1p(-failed), np.logaddexp(*tails))

    def is_narrow(self, lower: Floats, upper: Floats) -> Flags:
        return self.parts["early"].is_narrow(lower, upper)

    def mean_life(self) -> Function:
        if self.plain_time:
            return self._plain_mean_life(self.plain_time)

        def log_mean(life: LifeModel, x: Point) -> Numbers:
            return np.log(life.mean_life().at(x))

        def link(x: Point, _: Floats) -> Numbers:
            return np.logaddexp(*self.weighted(x, log_mean))

        heavy = self.parts["late"].mean_life().may_be_infinite
        return Function("mean_life", link, np.exp, with_life=1, may_be_infinite=heavy)

    def landmarks(self, x: Point, log_survival: Floats) -> list[Floats]:
        return [life.age_at(self.point_of(part, x), log_survival) for part, life in self.parts.items()]

    def _log_age_bracket(self, x: Point, logits: Floats) -> tuple[Floats, Floats]:
        """A quantile lies between the parts' own."""
        ages = np.array(self.landmarks(x, special.log_expit(-logits)))
        ends = np.arcsinh((ages - scale.centre) / scale.unit) if (scale := self.plain_time) else np.log(ages)
        ends = np.clip(np.nan_to_num(ends), -745.0, 745.0)
        return ends.min(axis=0) - 1e-6, ends.max(axis=0) + 1e-6

    def _plain_mean_life(self, scale: PlainTime) -> Function:
        """A part's mean may be negative, and so has no log."""

        def link(x: Point, _: Floats) -> Numbers:
            early, late = (life.mean_life().at(self.point_of(part, x)) for part, life in self.parts.items())
            return (late + (early - late) * _expit(x["logit_fraction"]) - scale.centre) / scale.unit

        return Function("mean_life", link, scale.age, with_life=1, horizon=1e6)

    def stretched(self, x: Point, log_factor: Numbers) -> Point:
        return self._moved(x, lambda life, own: life.stretched(own, log_factor))

    def relocated(self, x: Point, shift: Numbers) -> Point:
        return self._moved(x, lambda life, own: life.relocated(own, shift))

    def _moved(self, x: Point, move: Callable[[LifeModel, Point], Point]) -> Point:
        own = {part: move(life, self.point_of(part, x)) for part, life in self.parts.items()}
        return {**x, **{f"{part}_{name}": value for part, point in own.items() for name, value in point.items()}}


def _expit(x: Numbers) -> Numbers:
    return np.exp(compose(LOGISTIC.log_cdf, x))


def _or_none(log_probability: Numbers) -> Numbers:
    """One part may have no chance at all of a range that the other explains. That has no derivatives."""
    possible = value_of(log_probability) > -np.inf
    return log_probability if possible.all() else where(possible, log_probability, -np.inf)
