"""A bootstrap as a study, from the data and options of a fit."""

from fieldlife import fit
from fieldlife.estimation.quantities import Asked, Level
from fieldlife.simulation.bootstrap import Bootstrap


def study_of(data, distribution=None, *, fixed=None, population="all", quantiles=(), times=(), **options):
    level = Level(**{name: options.pop(name) for name in ("confidence", "sides", "terminated") if name in options})
    return Bootstrap(
        fit(data, distribution, fixed=fixed, population=population), level, Asked(quantiles, times), **options
    )
