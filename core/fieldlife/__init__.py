"""Estimate product life from incomplete data. The names listed here are the public interface."""

from typing import TYPE_CHECKING

import fieldlife.charts.catalogue  # noqa: F401 - It gives every result its `plot`, and loads no Matplotlib.
from fieldlife._version import __version__
from fieldlife.competing.analysis import modes
from fieldlife.curves.curve import nonparametric
from fieldlife.data.life_tests import censored, grouped, intervals, pareto, rounded
from fieldlife.data.observations import Observations
from fieldlife.data.shipments import Shipment, shipments
from fieldlife.errors import ConvergenceError, InputError
from fieldlife.estimation.comparison import compare
from fieldlife.estimation.fit import Fit, fit
from fieldlife.estimation.fitted import FittedModel
from fieldlife.estimation.jackknife import jackknife
from fieldlife.estimation.prediction import predict
from fieldlife.portfolios.parts import Part
from fieldlife.portfolios.portfolio import portfolio
from fieldlife.regressions.groups import groups
from fieldlife.regressions.regression import regression
from fieldlife.returns.forecast import forecast
from fieldlife.simulation.bootstrap import bootstrap
from fieldlife.simulation.populations import populations

if TYPE_CHECKING:
    from fieldlife.reading.parts.reader import read_parts
    from fieldlife.reading.reader import read

__all__ = [
    "ConvergenceError",
    "Fit",
    "FittedModel",
    "InputError",
    "Observations",
    "Part",
    "Shipment",
    "__version__",
    "bootstrap",
    "censored",
    "compare",
    "fit",
    "forecast",
    "grouped",
    "groups",
    "intervals",
    "jackknife",
    "modes",
    "nonparametric",
    "pareto",
    "populations",
    "portfolio",
    "predict",
    "read",
    "read_parts",
    "regression",
    "rounded",
    "shipments",
]

if not TYPE_CHECKING:  # A type checker would take any name for valid in a module with this function.

    def __getattr__(name: str) -> object:
        """The reader is imported on first use: its patterns take time to compile."""
        if name == "read":
            from fieldlife.reading.reader import read

            return read
        if name == "read_parts":
            from fieldlife.reading.parts.reader import read_parts

            return read_parts
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
