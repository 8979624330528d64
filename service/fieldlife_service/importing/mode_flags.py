"""What `fieldlife fit` makes of `--mode-column` and `--without`."""

from typing import Any

from fieldlife import InputError
from fieldlife.competing.results import ModesResult
from fieldlife_service.analyses.regressions import ModesRequest

# What a plain fit takes and this does not, with the values that say nothing.
_DEFAULTS = {"population": "all", "terminated": "time"}


def modes_result(fit_request: dict[str, Any], without: list[str]) -> ModesResult:
    """A known parameter is for one mode, as `Seal:shape`, or else for every mode."""
    if "modes" not in fit_request["data"]:
        raise InputError(("without",), "This removes a mode of failure. Give `mode_column` too.")
    request = {name: value for name, value in fit_request.items() if name in ModesRequest.model_fields and value}
    for name, value in fit_request.items():
        if value and name not in request and value != _DEFAULTS.get(name):
            raise InputError((name,), "This belongs to a plain fit, and cannot go with `mode_column`.")
    fixed: dict[str, dict[str, float]] = {}
    for flag, value in sorted((fit_request["fixed"] or {}).items(), key=lambda item: ":" in item[0]):
        label, _, name = flag.rpartition(":")
        for mode in [label] if label else set(fit_request["data"]["modes"]) - {None}:
            fixed.setdefault(mode, {})[name] = value
    return ModesRequest.model_validate(request | {"fixed": fixed, "without": without}).result()
