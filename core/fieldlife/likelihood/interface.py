"""What the engine asks of a log-likelihood."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.derivatives import Dual
from fieldlife.distributions.coordinates import Coordinates, Function, Role
from fieldlife.roots import Members

Reason = Literal[
    "exists",
    "no_failures",
    "failures_too_early",
    "failures_too_late",
    "no_information",
    "no_spread",
    "unbounded_spread",
    "unbounded_likelihood",
    "one_population",
    "not_converged",
    "not_applicable",
]
EVERYONE = slice(None)


class Evaluation(NamedTuple):
    """A function at each point of a batch, with a row for each point."""

    value: Floats
    gradient: Floats
    hessian: Floats
    error: Floats
    """A bound on the rounding error of `value`."""

    @property
    def is_usable(self) -> Flags:
        """Far out, huge terms for rows and their windows cancel, and the value that is left is only rounding."""
        precise = self.error <= 1e-7 * (100 + np.abs(self.value))
        return np.asarray(precise & np.isfinite(self.hessian.sum(axis=(1, 2))))

    @classmethod
    def of(cls, column: Dual, error: Floats | float = 0.0) -> "Evaluation":
        """From a column of dual numbers."""
        flat = column.linear(lambda values: values[..., 0])
        hessian = np.zeros((len(flat.gradient), *flat.gradient.shape)) if flat.hessian is None else flat.hessian
        return cls(flat.value, flat.gradient.T, hessian.T, error + np.zeros(flat.value.shape))


class NewtonRun(NamedTuple):
    """Where each member of a batch ended."""

    points: Floats
    values: Floats
    converged: Flags
    """It is at a strict local maximum."""
    finished: Flags
    """Nothing more can be gained. If it has not converged, it is on a ridge, or a plateau that runs to a boundary."""
    covariances: Floats
    """The inverse of minus the Hessian, over the coordinates that can move."""

    def take(self, members: Members | Flags) -> "NewtonRun":
        return NewtonRun._make(array[members] for array in self)

    def distinct_points(self) -> Floats:
        """One point for each run of equal values. Points are told apart by their values alone, so sort them first."""
        return self.points[~(np.abs(np.diff(self.values, prepend=np.inf)) < 1e-6)]


class Boundary(NamedTuple):
    """A limit of the model that no finite parameters reach, such as a power law as the scale grows."""

    reason: Reason
    value: float
    """The log-likelihood that it approaches. It may be infinite, or NaN if it is not worked out."""
    exceptions: Mapping[Role, int] = {}
    """Roles whose links tend to infinity (1), minus infinity (-1) or neither (0), whatever `reason` implies."""
    unidentified: tuple[str, ...] = ()
    """How the names of the parameters begin that can take any value there."""

    def direction(self, function: Function) -> int:
        """Which way the function's link runs to infinity at this boundary, or 0."""
        life = {"failures_too_late": 1, "failures_too_early": -1}.get(self.reason, 0)
        if function.given_survival and life != 1:  # However few units reach an age, those may go on as before.
            return 0
        return self.exceptions.get(function.role, life * function.with_life)


class Extent(NamedTuple):
    """How much data lie behind a likelihood. That sets its rounding error, and how hard a search must look."""

    rows: int
    units: float
    failures: float


class LogLikelihood(ABC):
    """`at` and `starts` are enough. The rest says what is known of the model without a search."""

    @property
    @abstractmethod
    def coordinates(self) -> Coordinates: ...

    @property
    @abstractmethod
    def extent(self) -> Extent: ...

    @abstractmethod
    def at(self, points: Floats, members: Members = EVERYONE) -> Evaluation:
        """The log-likelihood at each point, less `constant`. In a batch of samples, each point is one member's."""

    @abstractmethod
    def starts(self) -> Floats:
        """Starts for Newton's method. A peak that none of them leads to is missed."""

    def values(self, points: Floats) -> Floats:
        """`at` without its derivatives, if those can be saved."""
        return self.at(points).value

    def first_starts(self) -> Floats:
        """The starts of the search for the maximum, if fewer or better ones will do for that."""
        return self.starts()

    @property
    def constant(self) -> float:
        """What turns `at` into the log-likelihood on the scale of time."""
        return 0.0

    @property
    def size(self) -> int:
        """The number of terms, which sets the cost of an evaluation."""
        return self.extent.rows

    @property
    def is_concave(self) -> bool:
        return False

    def proven_boundary(self) -> Boundary | None:
        """Why no maximum exists, if the rows alone prove that. For a concave likelihood None proves that one does."""
        return None

    def boundaries(self) -> list[Boundary]:
        """The limits of the model that a peak must beat."""
        return []

    def is_regular(self, runs: NewtonRun) -> Flags:
        """Where the likelihood is unbounded, which runs have ended away from the points that make it so."""
        return np.ones(len(runs.points), dtype=bool)

    def labelled(self, runs: NewtonRun) -> NewtonRun:
        """The runs, with the conventional one among points that are the same model."""
        return runs

    def reason_at(self, point: Floats, is_level: bool) -> Reason:
        """The verdict when the best run of Newton's method ended here and not at a peak."""
        return "no_information" if is_level else "not_converged"
