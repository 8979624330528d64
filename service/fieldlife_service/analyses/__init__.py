"""Every analysis and plan, each declared once. Importing a module enters its declarations in `ANALYSES`."""

from fieldlife_service.analyses import estimation, forecasts, plans, regressions
from fieldlife_service.analyses.declaration import ANALYSES

__all__ = ["ANALYSES", "estimation", "forecasts", "plans", "regressions"]
