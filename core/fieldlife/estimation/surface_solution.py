"""Models that are solved on a likelihood surface: two parameters, a limited population, or both."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from fieldlife.arrays import Floats
from fieldlife.data.observations import Observations
from fieldlife.distributions.model import FRACTION, LOCATION, SPREAD, SurfaceForm
from fieldlife.errors import InputError
from fieldlife.estimation.existence import existence, truncation_evidence
from fieldlife.estimation.results import Bound
from fieldlife.estimation.solution import Level, Quantity, Solution
from fieldlife.estimation.surface_bounds import surface_bounds
from fieldlife.location_scale.links import Link, differentiate, link_for
from fieldlife.location_scale.newton import climb
from fieldlife.location_scale.profile import profile_limits
from fieldlife.location_scale.search import distinct_ends, search
from fieldlife.location_scale.starts import scouts_for
from fieldlife.location_scale.surface import log_outliving
from fieldlife.location_scale.terms import Terms


class SurfaceSolution(Solution):
    def __init__(self, data: Observations, form: SurfaceForm, fixed: Sequence[str] = ()) -> None:
        self.terms = Terms(data.occupied(), form)
        self.surface = self.terms.surface()
        self.summit = search(self.terms, self.surface)
        self.parameters = {parameter.name: parameter for parameter in form.parameters if parameter.name not in fixed}
        self.names = tuple(self.parameters)
        self.unknowns = int(self.terms.free.sum())
        reason = self.summit.reason
        if reason != "exists" and not self.unknowns:
            raise InputError(("fixed",), "With these values the data are all but impossible. Correct one, or free it.")
        self.existence = existence(reason, data, truncation_evidence(self.terms.data), variant=self._variant())
        if reason == "exists":
            assert self.summit.climbs is not None
            self.point: Floats = self.summit.climbs.points[0]
            self.inverse: Floats = self.summit.climbs.inverses[0]
            self.log_likelihood = float(self.summit.value) + self.terms.constant()

    @property
    def on_boundary(self) -> bool:
        return bool(self.terms.size == 3 and self.terms.free[FRACTION] and self.point[FRACTION] == 0)

    @cached_property
    def _parameter_table(self) -> tuple[Floats, Floats]:
        """The parameters' values and covariance, by the delta method."""
        (alpha, beta, *_), unit = self.point.tolist(), self.terms.frame.unit
        slopes = {LOCATION: (unit / beta, -unit * alpha / beta**2, 0), SPREAD: (0, -1 / beta, 0), FRACTION: (0, 0, 1)}
        values, rows = [], []
        for parameter in self.parameters.values():
            values.append(parameter.value(self.terms.frame.standard(self.point, parameter.role)))
            factor = parameter.sign * values[-1] if parameter.sign else 1.0
            if parameter.role == FRACTION and self.on_boundary:
                factor = np.nan
            rows.append([factor * slope for slope in slopes[parameter.role][: self.terms.size]])
        jacobian = np.array(rows).reshape(-1, self.terms.size)
        return np.array(values), jacobian @ self.inverse @ jacobian.T

    def covariance(self) -> Floats:
        return self._parameter_table[1]

    def log_survival(self, times: Floats) -> Floats:
        z = self.point[1] * self.terms.frame.y(self.terms.form.clock.read(times)) - self.point[0]
        survival = self.terms.form.family.survival(z)[0]
        return np.asarray(log_outliving(survival, self.point[FRACTION]) if self.terms.form.limited else survival)

    def estimates(self, quantities: Sequence[Quantity]) -> Floats:
        values, covariance = self._parameter_table
        table = np.empty((len(quantities), 2))
        for row, quantity in enumerate(quantities):
            if quantity.kind == "parameter":
                index = self.names.index(quantity.name)
                table[row] = values[index], np.sqrt(covariance[index, index])
            else:
                link = link_for(self.terms, quantity)
                centre, error = self._wald(link)
                slope = np.diff(link.value(centre + np.array([-1e-6, 1e-6])))[0] / 2e-6
                table[row] = link.value(centre), 0.0 if centre == -np.inf else abs(slope) * error
        return table

    def limits(self, quantities: Sequence[Quantity], level: Level) -> Floats:
        if level.interval == "chi_square":
            raise InputError(("interval",), "Chi-square limits need a model with one unknown rate. Use `likelihood`.")
        links = [link_for(self.terms, quantity) for quantity in quantities]
        centres, errors = np.array([self._wald(link) for link in links]).T
        ends = centres[:, None] + np.outer(errors, [-level.score, level.score])
        if level.interval == "wald":
            for row, quantity in enumerate(quantities):
                if self.terms.form.limited and (quantity.kind == "reliability" or quantity.name == "fraction"):
                    # These links are logs of probabilities, whose Wald limits are taken on the logit scale.
                    rest = -np.expm1(centres[row])
                    logits = centres[row] - np.log(rest) + (ends[row] - centres[row]) / rest
                    ends[row] = special.log_expit(logits)
        elif abs(level.score) > 1e-4 and self.unknowns:
            ends = self._profile(quantities, links, centres, errors, level.score)
        limits = np.array([link.value(pair) for link, pair in zip(links, ends, strict=True)])
        limits[~np.isfinite(ends)] = np.nan
        limits[centres == -np.inf] = 1.0  # Reliability before life can end.
        falls = [link.value(-1.0) > link.value(-0.5) for link in links]
        limits[falls] = limits[falls, ::-1]
        for row, quantity in enumerate(quantities):
            if quantity.kind == "reliability":
                if (estimate := links[row].value(centres[row])) in (0, 1) and np.isnan(limits[row, int(estimate)]):
                    limits[row, int(estimate)] = estimate
                # This link is the log of the chance of failing, which cannot tell such reliabilities from 0.
                if self.terms.form.limited and self.unknowns and limits[row, 0] < 1e-9:
                    limits[row, 0] = 0.0
        return limits

    def bounds(self, quantities: Sequence[Quantity], confidence: float) -> tuple[Bound | None, Floats]:
        return surface_bounds(self.terms, self.surface, self.summit, quantities, confidence)

    def _wald(self, link: Link) -> tuple[float, float]:
        value, gradient, _ = differentiate(link.at, self.point[None])
        return float(value[0]), float(np.sqrt(gradient[0] @ self.inverse @ gradient[0]))

    def _profile(
        self, quantities: Sequence[Quantity], links: Sequence[Link], centres: Floats, errors: Floats, score: float
    ) -> Floats:
        """The two ends of each link's range within the likelihood region."""
        assert self.summit.climbs is not None
        fall = 0.5 * score**2
        climbs = self.summit.climbs
        starts = distinct_ends(climbs.take(climbs.values > self.summit.value - fall))
        scouts = scouts_for(self.terms, self.surface)
        if scouts is not None and self.terms.free[FRACTION:].any() and starts[:, FRACTION].all():
            # Where every unit can fail, the region may have a part that no ridge leads to.
            starts = np.vstack((starts, self._holding(FRACTION, 0.0, scouts, fall)))
        if self.on_boundary:  # The fraction has no standard error there, yet its limit needs a first stride.
            errors = np.maximum(errors, (self.terms.data.failures + 1) ** -0.5)
        ends = np.column_stack((centres, centres))
        wanted = np.repeat((np.isfinite(centres) & ~(errors == 0))[:, None], 2, axis=1)
        for row, side in self._open_ends(quantities, links, fall):
            end = 0.0 if quantities[row].name == "fraction" else (-np.inf, np.inf)[side]
            ends[row, side], wanted[row, side] = end, False
        # A quantile is infinite once the fraction can be as low as its share, and a loglogistic mean once
        # the shape can be 1. So parameters go first, and their limits settle those.
        is_parameter = np.array([quantity.kind == "parameter" for quantity in quantities])
        staged = self.terms.form.limited or self.terms.form.family.log_mean(np.float64(1)) == np.inf
        for stage in (is_parameter, ~is_parameter) if staged else (np.ones_like(is_parameter),):
            rows, sides = np.nonzero(wanted & stage[:, None])
            if rows.size:
                signed = np.nan_to_num(errors[rows], nan=1.0) * (2 * sides - 1)
                chosen = [links[row] for row in rows.tolist()]
                free, top = self.terms.free, self.summit.value
                ends[rows, sides] = profile_limits(self.surface, free, chosen, signed, starts, top, fall, scouts)
            if staged and stage is is_parameter:
                farthest, nearest = self._extremes(quantities, ends)
                lives = [row for row in np.flatnonzero(~is_parameter).tolist() if links[row].lifelong > 0]
                for row in lives:
                    if not np.isfinite(links[row].at(farthest)):
                        ends[row, 1], wanted[row, 1] = np.inf, False
                # An infinite estimate has a lower limit all the same, if part of the region makes it finite.
                if lives := [row for row in lives if not np.isfinite(centres[row]) and links[row].at(nearest) < np.inf]:
                    role = FRACTION if self.terms.form.limited else SPREAD
                    starts = np.vstack((starts, self._holding(role, nearest[role], starts, 1.001 * fall)))
                    wanted[lives, 0] = True
        return ends if score > 0 else ends[:, ::-1]

    def _holding(self, role: int, place: float, starts: Floats, fall: float) -> Floats:
        """The best point with one coordinate held, if it lies within the region; otherwise no point."""
        held = np.arange(self.terms.size) == role
        climbs = climb(self.surface.at, np.where(held, place, starts), self.terms.free & ~held, steps=50)
        best = int(climbs.values.argmax())
        return climbs.points[best : best + int(climbs.values[best] > self.summit.value - fall)]

    def _extremes(self, quantities: Sequence[Quantity], ends: Floats) -> Floats:
        """The estimate, moved to the limits of spread or fraction that give the longest and the shortest tail."""
        points = np.tile(self.point, (2, 1))
        for quantity, (low, high) in zip(quantities, ends.tolist(), strict=True):
            role = self.parameters[quantity.name].role if quantity.kind == "parameter" else None
            if role == SPREAD and not self.terms.form.limited:
                points[:, SPREAD] = self.terms.frame.unit * np.exp([-high, -low])
            elif role == FRACTION:
                points[:, FRACTION] = low, min(high, 0.0)
        return points

    def _open_ends(self, quantities: Sequence[Quantity], links: Sequence[Link], fall: float) -> list[tuple[int, int]]:
        """The limits that cannot close, because a power-law edge lies within the region."""
        ends = []
        for edge in self.summit.edges:
            if edge.value > self.summit.value - fall:
                later = edge.reason == "failures_too_late"
                widens = not self.terms.form.family.power_tails[0 if later else 1]
                for row, (quantity, link) in enumerate(zip(quantities, links, strict=True)):
                    if quantity.kind == "mean_life" and not later and not edge.exponent > 1:
                        continue  # So heavy a tail can keep the mean up while the scale shrinks.
                    if link.lifelong:
                        ends.append((row, int(later == (link.lifelong > 0))))
                    elif quantity.name == "fraction":
                        ends += [(row, 1)] * (not later)
                    elif widens and self.parameters[quantity.name].role == SPREAD:
                        ends.append((row, 1))
        return ends

    def _variant(self) -> str:
        """Which wording explains the verdict."""
        terms = self.terms
        if terms.form.limited and terms.free[FRACTION] and (terms.closes < np.inf).all():
            return "returns_only"
        return "search" if self.summit.climbs is not None else "counts" if np.isnan(self.summit.value) else ""
