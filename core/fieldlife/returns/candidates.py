"""A model that the search has fitted: what it is charged, and whether the data admit it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.distributions.field import Field
from fieldlife.distributions.model import DistributionName, Model, Population
from fieldlife.likelihood.maximum import Maximum
from fieldlife.likelihood.models import FieldLikelihood

# A mixture can hide a wear-out just beyond the oldest age, so it is in play only if the data show both its parts.
# It must lower the deviance of the best single population by the first amount if its hazard is a bathtub, which
# chance seldom makes of one population. Any other shape needs the second: a part can sit on any bump that chance left.
_BATHTUB_EVIDENCE, _OTHER_EVIDENCE = 2.0, 14.0
# A few dozen returns often fall short of that, though both parts have begun. So one mixture has its shapes set:
# infant failures at a steady rate, and a wear-out too gradual to hide. It is in play if each part accounts for at
# least `_LEAST_PART` of the returns so far.
SET_SHAPES = {"early_shape": 1.0, "late_shape": 3.5}
_LEAST_PART = 0.2


class Choice(NamedTuple):
    distribution: DistributionName
    population: Population
    field: Field
    set_shapes: bool = False
    """Whether it is the Weibull mixture with `SET_SHAPES`."""

    @property
    def model(self) -> Model:
        """A mixture of counted returns is quicker to fit as a field model."""
        plain = self.field.is_plain and self.population != "mixture"
        fixed = SET_SHAPES if self.set_shapes else {}
        return Model(self.distribution, dict(fixed), self.population, None if plain else self.field)


@dataclass(frozen=True, eq=False)
class Candidate:
    choice: Choice
    maximum: Maximum
    dates: int = 1
    """The number of shipments from among which the search chose the date of its change."""

    @property
    def deviance(self) -> float:
        return -2 * self.maximum.log_likelihood

    @property
    def columns(self) -> dict[str, Floats]:
        return self.maximum.likelihood.coordinates.columns(self.maximum.point)

    def charged(self, each: float, *, lenient: bool = False) -> float:
        """The deviance, with this charge for each parameter, and surcharges that keep a lucky fit from leading.

        A lag and a mixture can each mimic much else, and a change can pick its date. Set shapes pay for two
        parameters, so that they do not displace estimated ones. `lenient` waives that, and half the date's charge.
        """
        parameters = int(self.maximum.likelihood.coordinates.free.sum())
        flexible = (self.choice.field.sales_lag is None) + (self.choice.population == "mixture")
        date, shapes = 1.5 * math.log(self.dates), len(SET_SHAPES) * self.choice.set_shapes
        return self.deviance + each * parameters + 2.0 * flexible + (date / 2 if lenient else date + shapes)

    @cached_property
    def is_bathtub(self) -> bool:
        """Whether, over the ages seen, a mixture's hazard falls by a third or more and then rises by half or more."""
        likelihood = self.maximum.likelihood
        assert isinstance(likelihood, FieldLikelihood)
        ages = np.linspace(0, likelihood.data.upper[likelihood.data.failed].max(), 19)
        hazards = -np.diff(likelihood.life.log_survival(likelihood.coordinates.values(self.maximum.point), ages)[0])
        return bool(min(hazards[0], hazards[-1]) > 1.5 * hazards.min())

    @cached_property
    def early_share(self) -> float:
        """The share of the returns so far that a mixture puts down to its early part."""
        likelihood = self.maximum.likelihood
        assert isinstance(likelihood, FieldLikelihood)
        terms, x = likelihood.field_terms, likelihood.coordinates.values(self.maximum.point)
        # With its late part put off for good, a mixture leaves the early failures alone on file.
        alone = {**x, "late_alpha": np.full((1, 1), 1e4)}
        log_unit = terms.log_unit(x)
        early, both = (terms.on_file(point, log_unit)[0] for point in (alone, x))
        returned = terms.lots.returned
        return float(np.average((early / both)[returned > 0], weights=returned[returned > 0]))


def admitted_among(found: Sequence[Candidate]) -> list[Candidate]:
    """Every single population, and each mixture of which the data show both parts; the best AIC first."""
    single = [one for one in found if one.choice.population != "mixture"]
    begun = [one for one in found if one.choice.set_shapes and _LEAST_PART <= one.early_share <= 1 - _LEAST_PART]

    def shows_both(mixture: Candidate) -> bool:
        needed = _BATHTUB_EVIDENCE if mixture.is_bathtub else _OTHER_EVIDENCE
        alike = [one.deviance for one in single if one.choice.field == mixture.choice.field]
        return mixture.deviance < min(alike or [one.deviance for one in single] or [np.inf]) - needed

    free = [one for one in found if one.choice.population == "mixture" and not one.choice.set_shapes]
    return sorted([*single, *filter(shows_both, free), *begun], key=lambda one: round(one.charged(2), 6))
