"""The job that runs any declared analysis or plan, and keeps its answer."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Annotated, Any, Literal, NoReturn

from pydantic import AfterValidator, ValidationInfo, WithJsonSchema
from pydantic_core import to_json

from fieldlife import InputError
from fieldlife.results import Result
from fieldlife.returns.request import Run
from fieldlife.returns.review import continuation
from fieldlife.simulation.study import Study
from fieldlife_service.analyses.declaration import ANALYSES
from fieldlife_service.analyses.forecasts import ForecastRequest
from fieldlife_service.datasets import DatasetSchema
from fieldlife_service.jobs.runs import StoredRun
from fieldlife_service.jobs.schemas import Filing, Seed

QUICK_SECONDS = 1.0
"""An analysis that needs less CPU time than this is done as it is submitted."""


def _of_its_route(request: Any, info: ValidationInfo) -> Any:
    return ANALYSES[info.data["route"]].request.model_validate(request) if "route" in info.data else request


class AnalysisRequest(Filing):
    """Run an analysis or a plan, and keep its request and its answer."""

    kind: Literal["analysis"]
    """The kind of job."""
    route: Literal[tuple(ANALYSES)]  # type: ignore[valid-type]
    """The path of its route after `/v1/`, such as `forecast` or `plans/demonstration`."""
    request: Annotated[Any, AfterValidator(_of_its_route), WithJsonSchema({"type": "object"})]
    """The body that the route takes."""
    seed: Seed | None = None
    """Every job has one, but it plays no part here. An analysis that draws samples has its own, in `request`."""
    previous: str | None = None
    """For a forecast, the `id` of your job that forecast from earlier data. The result then has a `review` of it."""

    def study(self, earlier: StoredRun | None = None) -> "AnalysisStudy":
        with _within_request():
            if isinstance(data := getattr(self.request, "data", None), DatasetSchema):
                data.built()  # Faulty data are refused at once, however long the analysis would take.
            if earlier is None:
                return AnalysisStudy(self.request.result)
            if self.route != "forecast":
                raise InputError(("previous",), "Only a forecast or a portfolio can review an earlier run.")
            run = earlier_forecast(earlier)
            continuation(run, self.request.data.built())
            return AnalysisStudy(partial(self.request.result, run))


def earlier_forecast(earlier: StoredRun) -> Run:
    with earlier.read_as("forecast"):
        expected = earlier.result["periods"][-1]["cumulative"]["expected"]
        run = ForecastRequest.model_validate(earlier.request["request"]).run()
        return run._replace(expected=None if expected is None else float(expected))


@contextmanager
def _within_request() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise (error if error.place == ("previous",) else error.within("request")) from None


class AnalysisStudy(Study):
    """One chunk, whose tally is the answer as JSON. Nothing foretells its cost, so the worker times it."""

    chunks = 1
    cost = QUICK_SECONDS

    def __init__(self, answer: Callable[[], Result]) -> None:
        self._answer = answer

    def run(self, index: int) -> str:
        with _within_request():
            result = self._answer()
        return to_json(result.to_dict(), inf_nan_mode="null", ensure_ascii=True).decode()

    def merge(self, state: str | None, tally: str) -> str:
        return tally

    def result(self, state: str) -> str:
        return state

    def result_within(self, seconds: float) -> str | None:
        """None if it needs more CPU time. Only the main thread of a process may call this."""
        before = signal.signal(signal.SIGPROF, _stop)
        try:
            with suppress(_OutOfTime):
                try:
                    # The signal repeats, since Python ignores an exception that it meets inside a finaliser.
                    signal.setitimer(signal.ITIMER_PROF, seconds, 0.1)
                    return self.run(0)
                finally:
                    signal.signal(signal.SIGPROF, signal.SIG_IGN)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
            signal.signal(signal.SIGPROF, before)
        return None


class _OutOfTime(BaseException):
    """No `except Exception` in a library may take it for a fault of its own."""


def _stop(*_: object) -> NoReturn:
    raise _OutOfTime


def table(result: Any, pointer: str = "") -> Iterator[dict[str, Any]]:
    """A row for each value, with its place in the JSON: answers have no one shape."""
    if isinstance(result, dict | list):
        for key, value in result.items() if isinstance(result, dict) else enumerate(result):
            yield from table(value, f"{pointer}/{str(key).replace('~', '~0').replace('/', '~1')}")
    else:
        yield {"pointer": pointer, "value": result}
