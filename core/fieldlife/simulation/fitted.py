"""Fitted lives as plain numbers, which a job can store and send to other processes."""

from dataclasses import dataclass

import numpy as np

from fieldlife.arrays import Floats, Numbers
from fieldlife.distributions.model import FRACTION, LOCATION, SPREAD, Model
from fieldlife.location_scale.surface import log_outliving


@dataclass(frozen=True)
class Fitted:
    """One life or many. `standard` holds mu, log sigma and log fraction on its first axis."""

    model: Model
    standard: Floats

    @classmethod
    def of(cls, model: Model, free: Floats) -> "Fitted":
        """From the free roles alone, in order along the first axis."""
        form, values = model.surface_form(), iter(free)
        known = {**form.known} if form.limited else {**form.known, FRACTION: 0.0}
        roles = [known[role] if role in known else next(values) for role in (LOCATION, SPREAD, FRACTION)]
        return cls(model, np.array(np.broadcast_arrays(*roles)))

    def log_survival(self, times: Numbers) -> Floats:
        form, (mu, log_sigma, gamma) = self.model.surface_form(), self.standard
        z = (np.log(form.clock.read(np.asarray(times, dtype=float))) - mu) / np.exp(log_sigma)
        survival = form.family.survival(np.asarray(z))[0]
        return np.asarray(log_outliving(survival, gamma) if form.limited else survival)

    def age(self, log_survival: Numbers) -> Floats:
        """The age at which the log of the survival falls to this value; infinite if it never does."""
        form, (mu, log_sigma, gamma) = self.model.surface_form(), self.standard
        if form.limited:
            log_survival = np.log1p(-np.minimum(-np.expm1(log_survival) / np.exp(gamma), 1.0))
        return np.asarray(form.clock.time(np.exp(mu + np.exp(log_sigma) * form.family.at_hazard(-log_survival))))
