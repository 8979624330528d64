"""The estimates of a Pareto with an unknown guarantee time, without one unit of each row."""

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.estimation.guarantee_solution import GuaranteeSolution
from fieldlife.estimation.one_rate import RateSolution
from fieldlife.estimation.solution import Quantity
from fieldlife.exponential.deletion import deletion_verdicts, rate_changes

_MOST_REFITS = 500


def changes_by_deletion(solution: GuaranteeSolution) -> Floats | str:
    """A row for each row of its distinct data, and a column for each parameter; or why they are not known."""
    data, named = solution.data, [Quantity("parameter", name) for name in solution.names]
    estimates, changes = solution.estimates(named)[:, 0], np.zeros((len(data), len(named)))
    refitted = np.arange(len(data))
    if solution.profile.rises and solution.model.population == "all":
        # Only the first failure can move the guarantee time, so the others are deleted as if that were known.
        refitted = np.flatnonzero(data.upper == solution.profile.ceiling)
        if "shape" in solution.names:
            known = RateSolution(data, solution.best.model)
            if deletion_verdicts(known.rows, known.rate_likelihood).any():
                return "the MLE does not exist"
            changes[:, 0] = known.rate * rate_changes(known.rows, known.rate_likelihood, known.rate)
    if refitted.size > _MOST_REFITS:
        return f"each of over {_MOST_REFITS} rows would need a whole new search"
    for row in refitted.tolist():
        counts = data.counts - (np.arange(len(data)) == row)
        if not counts.any():
            return "no unit is left"
        rest = data.select(counts > 0, counts[counts > 0])
        if solution.model.population == "limited" and (rest.failed & (rest.lower < rest.upper.min())).any():
            return "the first failure time is not exact"
        found = GuaranteeSolution(rest, solution.model)
        if not found.existence.exists:
            return f"the MLE does not exist ({found.existence.reason})"
        changes[row] = found.point() - estimates
    return changes
