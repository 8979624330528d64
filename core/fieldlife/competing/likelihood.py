"""The joint likelihood of independent modes.

A survivor, and an exact failure of known mode, give a factor for each mode, in which the other modes' failures are
survivors. Three kinds of term do not factor. A failure by mode `m` in `(l, u]` has the chance
`∫ f_m(t) Π S_other(t) dt`. A failure of unknown mode has the system's density or chance, which takes it that a mode
is as likely to go unrecorded as any other. A truncation window has the system's chance.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fieldlife.arrays import EPSILON, Flags, Floats, Indices, totals_by
from fieldlife.data.observations import Observations
from fieldlife.derivatives import weighted_total
from fieldlife.distributions.competing_risks import CompetingRisks
from fieldlife.distributions.coordinates import Coordinates
from fieldlife.distributions.integrals import Ranges
from fieldlife.likelihood.interface import EVERYONE, Evaluation, Extent, LogLikelihood
from fieldlife.likelihood.table import TableLikelihood
from fieldlife.roots import Members

# The panels move with the parameters, so the log of an integral is smooth only to about this.
_QUADRATURE_ERROR = 1e-11


def with_failures(data: Observations, kept: Flags) -> Observations:
    """The rows, with every other failure as a survivor at the last age at which it was known to work."""
    return replace(data, upper=np.where(kept, data.upper, np.inf))


def untruncated(data: Observations) -> Observations:
    return replace(data, left_truncation=np.zeros(len(data)), right_truncation=np.full(len(data), np.inf))


def factors(data: Observations, codes: np.ndarray) -> bool:
    """Whether the likelihood is a product of one for each mode."""
    return not data.right_truncated and bool((~data.failed | ((data.lower == data.upper) & (codes >= 0))).all())


class ModesLikelihood(LogLikelihood):
    """`codes` has the mode of each row, or -1. `own` has a likelihood in each mode's coordinates.

    `systems` pairs the system's life at each condition with the rows that were tested there.
    """

    def __init__(
        self,
        systems: Sequence[tuple[CompetingRisks, Flags]],
        data: Observations,
        codes: Indices,
        own: dict[int, TableLikelihood],
        starts: Floats,
        *,
        is_product: bool,
    ) -> None:
        self.life, self.data, self._starts = systems[0][0], data, starts
        self.of = partial(ModesLikelihood, systems, codes=codes, own=own, starts=starts, is_product=is_product)
        """The same model in the same coordinates, on these rows with other counts."""
        self._tables: list[tuple[int, slice, TableLikelihood]] = []
        self._intervals: list[tuple[CompetingRisks, Floats, tuple[Indices, Floats, Floats]]] = []
        if is_product:
            for mode, part in self.life.parts.items():
                self._tables.append((1, part.columns, own[mode].of(with_failures(data, codes == mode))))
            return
        rows, exact, everything = untruncated(data), data.lower == data.upper, slice(None)
        if (plain := ~data.failed | (exact & (codes >= 0))).any():
            for mode, part in self.life.parts.items():
                self._tables.append((1, part.columns, own[mode].of(with_failures(rows, codes == mode)).of_rows(plain)))
        windows = replace(rows, lower=data.left_truncation, upper=data.right_truncation)
        for life, tested in systems:
            if (unknown := tested & data.failed & (codes < 0)).any():
                self._tables.append((1, everything, TableLikelihood(life, rows.select(unknown).distinct())))
            if data.left_truncated or data.right_truncated:
                self._tables.append((-1, everything, TableLikelihood(life, windows.select(tested).distinct())))
            if (found := tested & ~exact & (codes >= 0)).any():
                cells, index = np.unique(
                    np.column_stack((codes, data.lower, data.upper))[found], axis=0, return_inverse=True
                )
                low = np.where(cells[:, 1] > 0, life.axis.position(cells[:, 1]), -np.inf)
                ranges = cells[:, 0].astype(np.intp), low, life.axis.position(cells[:, 2])
                self._intervals.append((life, totals_by(index.ravel(), data.counts[found]), ranges))

    @property
    def coordinates(self) -> Coordinates:
        return self.life.coordinates

    @property
    def extent(self) -> Extent:
        return Extent(len(self.data), self.data.units, self.data.failures)

    @property
    def constant(self) -> float:
        return sum(sign * table.constant for sign, _, table in self._tables)

    @property
    def is_concave(self) -> bool:
        return not self._intervals and all(table.is_concave for _, _, table in self._tables)

    def starts(self) -> Floats:
        return self._starts

    def at(self, points: Floats, members: Members = EVERYONE) -> Evaluation:
        count, size = points.shape
        value, error = np.zeros(count), np.zeros(count)
        gradient, hessian = np.zeros((count, size)), np.zeros((count, size, size))
        for sign, columns, table in self._tables:
            term = table.at(points[:, columns])
            value += sign * term.value
            error += term.error
            gradient[:, columns] += sign * term.gradient
            hessian[:, columns, columns] += sign * term.hessian
        for life, counts, cells in self._intervals:
            ranges = Ranges._make([np.repeat(np.arange(count), counts.size), *(np.tile(c, count) for c in cells)])
            logs = life.quadrature.log_integrals(points, ranges)
            term = Evaluation.of(weighted_total(logs.linear(lambda a: a.reshape(*a.shape[:-1], count, -1)), counts))
            value, gradient, hessian = value + term.value, gradient + term.gradient, hessian + term.hessian
            error += 16 * EPSILON * np.abs(term.value) + _QUADRATURE_ERROR * counts.sum()
        return Evaluation(value, gradient, hessian, error)
