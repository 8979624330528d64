"""The records that an analysis of failure modes returns."""

from collections.abc import Mapping
from dataclasses import dataclass

from fieldlife import display
from fieldlife.competing.solution import ModesSolution
from fieldlife.data.observations import Observations
from fieldlife.estimation.fitted import FittedModel
from fieldlife.estimation.results import Estimate, FitResult, LifeAtCondition, LifeEstimates
from fieldlife.estimation.solution import Level
from fieldlife.notices import NOT_GIVEN, Basis, Noticed
from fieldlife.results import Result


@dataclass(frozen=True)
class ModeShare(Estimate):
    """The share of the system's failures by an age that one mode causes. It is null if a mode of the system has no
    estimate, or nothing can fail by this age."""

    time: float
    """The age."""


@dataclass(frozen=True)
class FailureMode(Result):
    """One mode of failure."""

    label: str
    """Its name in the data."""
    fit: FitResult
    """The life of a unit if this were its only mode. `failures` counts those that are known to be of this mode.
    `log_likelihood` and `aic` are null where the likelihood is not a product of one for each mode."""
    shares: list[ModeShare]
    """Its share of the system's failures by each of `times`, or else by the oldest age seen. Empty if it is removed."""
    coefficients: dict[str, Estimate] | None = None
    """With terms, the mode's own, as in a regression; otherwise null. `fit` is then its life at the first condition."""


@dataclass(frozen=True, kw_only=True)
class SystemLife(LifeEstimates):
    """The life to the first of the remaining modes. If one of them has no estimate, only limits are given."""


@dataclass(frozen=True)
class ModesResult(Noticed):
    """A life for each mode of failure, and for the system of independent modes."""

    modes: list[FailureMode]
    """The modes, in order of appearance."""
    system: SystemLife
    """The life of the whole, without the modes that are removed."""
    without: list[str]
    """The modes that are removed."""
    unknown_failures: int
    """The failures of unknown mode. The likelihood shares them out among the modes."""
    log_likelihood: float | None
    """The joint maximum, on the time scale; null if a mode has no estimate."""
    aic: float | None
    """Akaike's information criterion, for comparing distributions on the same modes."""
    predictions: list[LifeAtCondition]
    """With terms, the system's life at each condition of `at`. `system`, the fits and the shares are at the first."""
    model: FittedModel | None
    """The fitted system, to keep and to give to `predict`; null if one of its modes has no estimate."""
    solution: Basis[ModesSolution] = NOT_GIVEN
    data: Basis[Observations] = NOT_GIVEN
    level: Basis[Level] = NOT_GIVEN

    def _tables(self) -> Mapping[str, display.Table]:
        """A whole fit is too wide for a row, so the main table has a row for each parameter, or for a verdict."""
        rows: list[dict[str, object]] = []
        for mode in self.modes:
            head = {"mode": mode.label, "failures": mode.fit.failures}
            rows += [head | {"parameter": name, **row.to_dict()} for name, row in (mode.fit.parameters or {}).items()]
            rows += [head | {"parameter": name, **row.to_dict()} for name, row in (mode.coefficients or {}).items()]
            if not mode.fit.existence.exists:
                bound = mode.fit.bound
                limit = {"parameter": bound.parameter, bound.side: bound.value} if bound else {}
                rows.append(head | limit | {"verdict": mode.fit.existence.reason})
        shares = [{"mode": mode.label, **share.to_dict()} for mode in self.modes for share in mode.shares]
        conditions = {"predictions": display.table(self.predictions)} if self.predictions else {}
        return {"modes": display.table(rows), "shares": display.table(shares), **conditions}
