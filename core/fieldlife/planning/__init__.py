"""Price a way of observing a life test before it runs. The names listed here are the public interface."""

from fieldlife.distributions.life import Life
from fieldlife.planning.pareto import pareto_plan
from fieldlife.planning.plans import efficiency, inspections, sample_size
from fieldlife.planning.schemes import Censored, Complete, Designed, Grouped, Rounded, Shipments
from fieldlife.planning.small_sample import small_sample

__all__ = [
    "Censored",
    "Complete",
    "Designed",
    "Grouped",
    "Life",
    "Rounded",
    "Shipments",
    "efficiency",
    "inspections",
    "pareto_plan",
    "sample_size",
    "small_sample",
]
