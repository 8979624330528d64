"""What `fieldlife fit` makes of `--term`, `--at` and `--by`."""

from typing import Any

from fieldlife import InputError
from fieldlife.reading.results import Reading
from fieldlife.regressions.results import GroupsResult, RegressionResult
from fieldlife_service.analyses.regressions import GroupsRequest, RegressionRequest

# What a plain fit takes and these do not, with the values that say nothing.
_PLAIN_ONLY = {"fixed": None, "population": "all", "threshold": False, "terminated": "time"}


class CovariateFlags:
    def __init__(self, terms: list[str], at: list[str], by: str | None) -> None:
        parts = [flag.rpartition(":") for flag in terms]
        self.relations, self.at = [relation.strip() for _, _, relation in parts], at
        self.columns = [column.strip() for column, _, _ in parts] if by is None else [by]
        if terms and by is not None:
            raise InputError(("by",), "Use this or `terms`. Among terms, a group is one such as Supplier:factor.")
        if not all(self.columns):
            raise InputError(("terms",), "Give a column and a relation, such as Celsius:arrhenius or Supplier:factor.")
        if at and not terms:
            raise InputError(("at",), "A condition belongs to a regression. Give `terms` too.")

    def result(self, fit_request: dict[str, Any], reading: Reading) -> RegressionResult | GroupsResult:
        """A value that its term cannot take is named by its row in the file."""
        try:
            return self._result(fit_request)
        except InputError as error:
            match error.place:
                case ("data", "covariates", column, int(row)) if reading.rows is not None:
                    raise InputError((), f"Row {reading.rows[row]}, column {column}: {error.detail}") from None
            raise

    def _result(self, fit_request: dict[str, Any]) -> RegressionResult | GroupsResult:
        """The first covariates of the request's dataset are the flags' columns, which may have been given by letter."""
        for name, default in _PLAIN_ONLY.items():
            if fit_request[name] != default:
                raise InputError((name,), "This belongs to a plain fit, and cannot go with `terms` or `by`.")
        request = {name: value for name, value in fit_request.items() if name not in _PLAIN_ONLY and value is not None}
        covariates = request["data"].get("covariates", {})
        if len(covariates) < len(self.columns):
            raise InputError(("terms" if self.relations else "by",), "Name each column once, by its header or letter.")
        names = list(covariates)[: len(self.columns)]
        if not self.relations:
            return GroupsRequest.model_validate(request | {"by": names[0]}).result()
        terms = [{"column": name, "relation": relation} for name, relation in zip(names, self.relations, strict=True)]
        at = self._conditions(dict(zip(self.columns, names, strict=True)), covariates)
        return RegressionRequest.model_validate(request | {"terms": terms, "at": at}).result()

    def _conditions(self, names: dict[str, str], covariates: dict[str, Any]) -> list[dict[str, float | str]]:
        """A column that comes again starts the next condition."""
        conditions: list[dict[str, float | str]] = []
        for flag in self.at:
            typed, equals, text = (part.strip() for part in flag.partition("="))
            if not equals or (name := names.get(typed, typed)) not in names.values():
                raise InputError(("at",), f"Give a term's column and a value, such as {self.columns[0]}=10.")
            if not conditions or name in conditions[-1]:
                conditions.append({})
            try:
                conditions[-1][name] = text if isinstance(covariates[name][0], str) else float(text)
            except ValueError:
                raise InputError(("at",), f"Give a number for {typed}, with a decimal point.") from None
        return conditions
