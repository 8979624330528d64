"""Fitted lives as plain numbers, which a job can store and send to other processes."""

from dataclasses import dataclass

import numpy as np

from fieldlife.arrays import Floats, Numbers
from fieldlife.distributions.coordinates import Point, Role
from fieldlife.distributions.life_model import LifeModel
from fieldlife.distributions.location_scale import LocationScale, LogTime
from fieldlife.distributions.model import Model


@dataclass(frozen=True)
class Fitted:
    """One life, or one for each row of `points`."""

    model: Model
    log_time: LogTime
    points: Floats

    @property
    def life(self) -> LifeModel:
        return self.model.life(self.log_time)

    @property
    def x(self) -> Point:
        return self.life.coordinates.columns(self.points)

    @property
    def all_fail(self) -> bool:
        return bool(self.x.get("log_fraction", 0.0) == 0)

    @property
    def free_roles(self) -> list[Role]:
        return list(dict.fromkeys(p.role for p in self.model.parameters if p.role not in self.model.known))

    def stored(self) -> Floats:
        """A column for each free one among mu, log sigma and log fraction. Jobs keep samples in this form.

        Any other model is kept as its coordinates.
        """
        if not self.model.has_fast_path:
            return self.points
        standard = {**self._location_scale.standard_parameters(self.x), "fraction": self.x.get("log_fraction")}
        return np.column_stack([standard[role] for role in self.free_roles])

    def restored(self, stored: Floats) -> "Fitted":
        """Other lives of the same model, from their `stored` form."""
        if not self.model.has_fast_path:
            return Fitted(self.model, self.log_time, stored.reshape(-1, len(self.life.coordinates)))
        standard = dict(zip(self.free_roles, stored.reshape(-1, len(self.free_roles)).T, strict=True))
        columns = {**self._location_scale.coordinates_at(standard), "log_fraction": standard.get("fraction", 0.0)}
        points = self.life.coordinates.points(columns) if stored.size else np.empty((0, len(self.life.coordinates)))
        return Fitted(self.model, self.log_time, points)

    def log_survival(self, times: Numbers) -> Floats:
        return np.asarray(self.life.log_survival(self.x, np.asarray(times, dtype=float)))

    def age(self, log_survival: Numbers) -> Floats:
        """The age at which the log of the survival falls to this value; infinite if it never does."""
        return self.life.age_at(self.x, np.asarray(log_survival))

    @property
    def _location_scale(self) -> LocationScale:
        own = self.life.susceptible
        assert isinstance(own, LocationScale)
        return own
