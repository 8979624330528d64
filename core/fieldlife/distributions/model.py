"""What is to be fitted: a distribution, the parameters that are known, and whether every unit can fail."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, get_args

import numpy as np

from fieldlife import checks
from fieldlife.data.design import Term, coefficient_names
from fieldlife.data.observations import Observations, checked
from fieldlife.distributions.coordinates import Role
from fieldlife.distributions.families import EXTREME_VALUE, LOGISTIC, NORMAL, Family
from fieldlife.distributions.field import Field, FieldModel
from fieldlife.distributions.gamma import Gamma
from fieldlife.distributions.life_model import LifeModel
from fieldlife.distributions.limited import Limited
from fieldlife.distributions.location_scale import LocationScale, Parameter
from fieldlife.distributions.mixture import PARTS, Mixture
from fieldlife.distributions.shifted import Gaps, Shifted
from fieldlife.distributions.time_scales import LogTime, PlainTime
from fieldlife.distributions.transforms import IDENTITY, LogTransform, TimeTransform
from fieldlife.errors import InputError
from fieldlife.values import number

DistributionName = Literal[
    "exponential",
    "pareto",
    "weibull",
    "lognormal",
    "loglogistic",
    "gamma",
    "normal",
    "logistic",
    "smallest_extreme_value",
]
Population = Literal["all", "limited", "mixture"]


class Distribution(NamedTuple):
    """A standard variable, and the names of the parameters. One with no spread among them has `sigma = 1`."""

    standard: Family | None
    """None for the gamma, which is not a location and a scale."""
    parameters: tuple[Parameter, ...]
    time_scale: type[LogTime] = LogTime

    @property
    def family(self) -> Family:
        if self.standard is None:
            raise InputError(
                ("distribution",), "This needs a location and a scale, which a gamma lacks. Try `weibull`."
            )
        return self.standard

    @property
    def is_on_log_time(self) -> bool:
        """Whether `log T = mu + sigma Z`."""
        return self.standard is not None and self.time_scale is LogTime

    @property
    def has_spread(self) -> bool:
        return any(parameter.role == "spread" for parameter in self.parameters)


_SCALE_AND_SHAPE = Parameter("scale", "location", 1), Parameter("shape", "spread", -1)
_MU_AND_SIGMA = Parameter("mu", "location", 0), Parameter("sigma", "spread", 1)
_THRESHOLD = Parameter("threshold", "other", 0)
_FRACTION = Parameter("fraction", "fraction", 1)

DISTRIBUTIONS: dict[str, Distribution] = {
    "exponential": Distribution(EXTREME_VALUE, (Parameter("mean", "location", 1), Parameter("rate", "location", -1))),
    "pareto": Distribution(EXTREME_VALUE, (Parameter("shape", "location", -1),)),
    "weibull": Distribution(EXTREME_VALUE, _SCALE_AND_SHAPE),
    "lognormal": Distribution(NORMAL, _MU_AND_SIGMA),
    "loglogistic": Distribution(LOGISTIC, _SCALE_AND_SHAPE),
    "gamma": Distribution(None, _SCALE_AND_SHAPE),
    "normal": Distribution(NORMAL, _MU_AND_SIGMA, PlainTime),
    "logistic": Distribution(LOGISTIC, _MU_AND_SIGMA, PlainTime),
    "smallest_extreme_value": Distribution(EXTREME_VALUE, _MU_AND_SIGMA, PlainTime),
}


@dataclass(frozen=True)
class Model:
    distribution: DistributionName
    fixed: Mapping[str, float]
    population: Population = "all"
    field: Field | None = None
    """For shipments, the conditions under which returns arise, unless there are none."""
    threshold: bool = False
    """Whether nothing fails before some age. `life` leaves it out, since its range depends on the data."""
    terms: tuple[Term, ...] = ()
    """How covariates move the location of life. `fixed` may hold their coefficients too."""

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        own = DISTRIBUTIONS[self.distribution].parameters
        if self.population == "mixture":
            own = tuple(p._replace(name=f"{part}_{p.name}") for part in PARTS for p in own if p.name != "rate")
        return own + (_THRESHOLD,) * self.threshold + (_FRACTION,) * (self.population != "all")

    def part(self, part: str) -> "Model":
        """One population of a mixture."""
        fixed = {name.removeprefix(f"{part}_"): value for name, value in self.fixed.items()}
        names = [parameter.name for parameter in DISTRIBUTIONS[self.distribution].parameters] + ["guarantee_time"]
        return Model(self.distribution, {name: fixed[name] for name in names if name in fixed})

    def without_threshold(self) -> "Model":
        return replace(self, threshold=False, fixed={k: value for k, value in self.fixed.items() if k != "threshold"})

    def without_terms(self) -> "Model":
        coefficients = coefficient_names(self.terms)
        return replace(self, terms=(), fixed={k: value for k, value in self.fixed.items() if k not in coefficients})

    def within_mixture(self) -> list[tuple[str, "Model"]]:
        """The simpler models that a mixture tends to, each with the verdict that it stands for."""
        early, late = (replace(self.part(part), field=self.field) for part in PARTS)
        if "fraction" in self.fixed:
            limited = replace(early, population="limited", fixed={**early.fixed, "fraction": self.fixed["fraction"]})
            alone = [early] * (early == late)
        else:
            limited, alone = replace(early, population="limited"), [early] + [late] * (early != late)
        receding = [("failures_too_late", limited)] * ("location" not in late.known)
        return [("one_population", model) for model in alone] + receding

    @property
    def known(self) -> dict[Role, float]:
        """The standard form of each role that is not estimated."""
        own = () if self.population == "mixture" else self.parameters
        known = {p.role: p.standard(self.fixed[p.name]) for p in own if p.name in self.fixed}
        return known if DISTRIBUTIONS[self.distribution].has_spread else {**known, "spread": 0.0}

    @property
    def lacks_guarantee_time(self) -> bool:
        return self.distribution == "pareto" and "guarantee_time" not in self.fixed

    @property
    def has_one_rate(self) -> bool:
        """Whether the only unknown is the rate of a life that is exponential on a transform of time."""
        needed = {"exponential": set(), "pareto": {"guarantee_time"}, "weibull": {"shape"}}
        plain = self.population == "all" and self.field is None and not (self.threshold or self.terms)
        return plain and needed.get(self.distribution) == set(self.fixed)

    @property
    def has_fast_path(self) -> bool:
        """Whether it is one location-scale life on plain rows."""
        plain = self.field is None and self.population != "mixture" and not self.threshold
        return plain and self.distribution != "gamma"

    @property
    def may_be_negative(self) -> bool:
        """Whether life is a location and a scale on time itself, and so is not cut off at 0."""
        return DISTRIBUTIONS[self.distribution].time_scale is PlainTime

    @property
    def transform(self) -> TimeTransform:
        if self.lacks_guarantee_time:
            raise InputError(("fixed", "guarantee_time"), "Only a fit can estimate the guarantee time. Give it here.")
        return LogTransform(self.fixed["guarantee_time"]) if self.distribution == "pareto" else IDENTITY

    def life(self, log_time: LogTime) -> LifeModel:
        """The model's probabilities, in coordinates on this standardised log time."""
        life: LifeModel
        if self.population == "mixture":
            early, late = (self.part(part)._one_life(log_time, "rate") for part in PARTS)
            life = Mixture(early, late, self.fixed.get("fraction"))
        elif self.population == "limited":
            life = Limited(self._one_life(log_time), self.fixed.get("fraction"))
        else:
            life = self._one_life(log_time)
        return life if self.field is None else FieldModel(life, self.field)

    def freed(self) -> tuple[LifeModel, dict[str, float], LogTime]:
        """For a model whose parameters are all fixed: its life with them free, their point, and its scale of time."""
        fraction = self.fixed.get("fraction", 1.0)
        if self.population == "mixture":
            (early, first, log_time), (late, second, _) = (self.part(part).freed() for part in PARTS)
            x = {f"{part}_{name}": own[name] for part, own in zip(PARTS, (first, second), strict=True) for name in own}
            return Mixture(early, late), x | {"logit_fraction": math.log(fraction / (1 - fraction))}, log_time
        life: LifeModel
        if self.distribution == "gamma":
            log_time = LogTime(math.log(self.fixed["scale"] * self.fixed["shape"]), 1.0)
            life, x = Gamma(log_time, {}), {"log_mean": 0.0, "log_shape": math.log(self.fixed["shape"])}
        else:
            log_time = DISTRIBUTIONS[self.distribution].time_scale(
                self.known["location"], math.exp(self.known["spread"])
            )
            start = {name: value for name, value in self.fixed.items() if name == "guarantee_time"}
            life, x = Model(self.distribution, start)._one_life(log_time, "rate"), {"alpha": 0.0, "beta": 1.0}
        if threshold := self.fixed.get("threshold"):
            life = Shifted(life, Gaps(threshold, np.inf, -1.0, 1.0))
        return Limited(life) if fraction < 1 else life, x | {"gap": 0.0, "log_fraction": math.log(fraction)}, log_time

    def _one_life(self, log_time: LogTime, *unreported: str) -> LifeModel:
        if self.distribution == "gamma":
            return Gamma(log_time, {name: self.fixed[name] for name in ("scale", "shape") if name in self.fixed})
        record, known = DISTRIBUTIONS[self.distribution], self.known
        names = [parameter for parameter in record.parameters if parameter.name not in (*self.fixed, *unreported)]
        unit = math.exp(known["spread"]) if "spread" in known else log_time.unit
        return LocationScale(
            record.family, record.time_scale(known.get("location", log_time.centre), unit), names, known, self.transform
        )


def model_for(
    data: Observations,
    distribution: DistributionName | None,
    fixed: Mapping[str, float] | None,
    population: Population = "all",
    threshold: bool = False,
    terms: Iterable[Term] = (),
) -> Model:
    """Check a model against the data that it is to describe."""
    checked(data)
    name = distribution or ("pareto" if data.kind == "pareto" else "exponential")
    checks.choice(name, DISTRIBUTIONS, "distribution")
    checks.choice(population, get_args(Population), "population")
    if not isinstance(threshold, bool | np.bool_):
        raise InputError(("threshold",), "Give true or false. A known threshold also goes in `fixed`.")
    model = Model(name, {}, population, None, bool(threshold), tuple(terms))
    known = {key: checked_value(model, key, value, "fixed", key) for key, value in (fixed or {}).items()}
    for parameter in model.parameters if model.terms else ():
        if parameter.role == "location" and parameter.name in known:
            detail = "The terms move this parameter, so it has no one value. Fix a term's coefficient, or leave it out."
            raise InputError(("fixed", parameter.name), detail)
    if {"mean", "rate"} <= known.keys():
        raise InputError(("fixed", "rate"), "Fix `mean` or `rate`, not both.")
    implied = data.guarantee_time if name == "pareto" else None
    if implied is not None and known.setdefault("guarantee_time", implied) != implied:
        raise InputError(("fixed", "guarantee_time"), "This differs from the dataset's own. Leave it out.")
    if "guarantee_time" in known:
        start = known["guarantee_time"]
        early = np.where(data.lower == data.upper, data.upper < start, data.upper <= start)
        early |= data.right_truncation <= start
        data.refuse(early, f"No Pareto life ends before the guarantee time, {start:g}. Correct one of them.")
    elif name != "exponential" and not Model(name, {}).may_be_negative and not data.upper.all():
        data.refuse(
            data.upper == 0,
            f"A {name} life cannot end at exactly 0. Record it as an interval, from 0 to the first check.",
        )
    field = Field.of(data.shipping) if data.shipping is not None and data.shipping.has_conditions else None
    if name == "pareto" and "guarantee_time" not in known and (field or population == "mixture" or model.terms):
        detail = "A mixture, terms and field conditions all need a known guarantee time."
        raise InputError(("fixed", "guarantee_time"), detail)
    model = replace(model, fixed=known, field=field)
    if threshold:
        _check_threshold(data, model)
    return model


def check_threshold(model: Model, *place: str) -> None:
    faults = {
        "In this distribution a threshold cannot be told from `mu`. Leave it out.": model.may_be_negative,
        "A Pareto's `guarantee_time` is its threshold. Leave this out.": model.distribution == "pareto",
        "A mixture takes no threshold. Leave out one of the two.": model.population == "mixture",
        "A threshold needs each unit's own age, with no lag, delay or warranty.": model.field is not None,
    }
    for detail in filter(faults.get, faults):
        raise InputError(place, detail)


def _check_threshold(data: Observations, model: Model) -> None:
    check_threshold(model, "threshold")
    start = model.fixed.get("threshold", 0.0)
    may_be_at = (data.lower == data.upper) & (model.distribution == "exponential" and "threshold" in model.fixed)
    early = np.where(may_be_at, data.upper < start, data.upper <= start) | (data.right_truncation <= start)
    data.refuse(early, f"Every life must end after the threshold, which is at least {start:g}. Correct one of them.")


def checked_value(model: Model, name: str, value: float, *place: str | int) -> float:
    """Of one of the model's parameters or coefficients."""
    names = [parameter.name for parameter in model.parameters] + ["guarantee_time"] * (model.distribution == "pareto")
    coefficients = coefficient_names(model.terms)
    if name not in names + coefficients:
        advice = f"It has: {', '.join(names + coefficients)}."
        advice = "Set `population` to `limited` or `mixture`." if name == "fraction" else advice
        advice = "Set `threshold` to true." if name == "threshold" else advice
        raise InputError(place, f"This {model.distribution} model has no such parameter. {advice}")
    if name in names and name in coefficients:
        raise InputError(place, "A parameter and a column share this name. Rename the column.")
    value = number(value, *place)
    if name == "threshold" and value == 0:
        return 0.0
    if name in coefficients or (name.endswith("mu") and model.may_be_negative):
        if not abs(value) <= 1e100:
            raise InputError(place, "Give a value from -1e100 to 1e100.")
        return float(value)
    if name.endswith("mu"):
        if not abs(value) <= 230:
            raise InputError(place, "`mu` is the log of the median life. Give a value from -230 to 230.")
        return float(value)
    if name == "fraction" and model.population == "mixture":
        return checks.probability(value, *place)
    if name == "fraction" and not checks.SMALLEST <= value <= 1:
        raise InputError(place, "Give a fraction above 0, and at most 1.")
    return checks.positive(value, *place)
