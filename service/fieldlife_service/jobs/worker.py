"""Takes jobs from the queue and runs them, a turn at a time."""

import json
import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from pydantic import TypeAdapter

from fieldlife import ConvergenceError, InputError
from fieldlife.simulation.study import Study
from fieldlife_service import problems
from fieldlife_service.errors import UnavailableError
from fieldlife_service.jobs import chunks
from fieldlife_service.jobs.analysis import AnalysisStudy
from fieldlife_service.jobs.engines import Engine
from fieldlife_service.jobs.kinds import JobRequest
from fieldlife_service.jobs.queue import Claim, LostJobError, Queue
from fieldlife_service.jobs.runs import StoredRun

log = logging.getLogger(__name__)
T = TypeVar("T")

_POLL_SECONDS = 0.05
_RETRY_SECONDS = 0.5
_HEARTBEAT_SECONDS = 0.25  # Also how soon a cancellation is seen.
_CHECKPOINT_SECONDS = 0.5
_TURN_SECONDS = 2.0
_PURGE_SECONDS = 10
_IDLE_SECONDS = 3  # After so long without a job, the worker gives back the memory of the last ones.
# Saving and setting up may take this share of a job's time. Where they are slow, they are done less often.
_OVERHEAD = 0.1
_LONGEST_ERROR = 500
_REQUEST: TypeAdapter[Any] = TypeAdapter(JobRequest)


def build_study(request: dict[str, Any], *earlier: StoredRun) -> Study:
    study: Study = _REQUEST.validate_python(request).study(*earlier)
    return study


class Worker:
    """Gives the whole engine to one job, until it ends or has had its turn while another waits."""

    def __init__(
        self,
        queue: Queue,
        engine: Engine,
        build: Callable[..., Study] = build_study,
        most_seconds: float = math.inf,
    ) -> None:
        """`most_seconds` bounds an analysis, whose cost could not be estimated when it was submitted."""
        self._most_seconds = most_seconds
        self._queue, self._engine, self._build = queue, engine, build
        self._shelf = chunks.Shelf()
        self._stopping = False
        self._purge_at = 0.0

    def stop(self) -> None:
        """Hand back the job in hand, and end `run`. It takes no lock, so a signal handler may call it."""
        self._stopping = True

    def run(self) -> None:
        complaint, worked_at = None, time.monotonic()
        while not self._stopping:
            try:
                self._purge_if_due()
                if self.take_turn():
                    worked_at = time.monotonic()
                else:
                    if time.monotonic() > worked_at + _IDLE_SECONDS:
                        self._engine.rest()
                        self._shelf = chunks.Shelf()
                    time.sleep(_POLL_SECONDS)
                complaint = None
            except UnavailableError as error:
                if str(error) != complaint:
                    log.warning("Jobs must wait. %s", complaint := str(error))
                time.sleep(_RETRY_SECONDS)

    def _purge_if_due(self) -> None:
        if time.monotonic() >= self._purge_at:
            self._queue.purge()
            self._purge_at = time.monotonic() + _PURGE_SECONDS

    def take_turn(self) -> bool:
        """Work on the first job in line. False if there is none."""
        if not self._queue.has_waiting():
            return False
        if not self._engine.slots():  # Asked before the claim, so that a worker with an engine can take the job.
            raise UnavailableError("The cluster has no workers.")
        claim = self._queue.claim()
        if claim is None:
            return False
        try:
            with self._heartbeats(claim) as lost:
                outcome = self._attempt(claim, lost)
        except LostJobError:
            outcome = "was cancelled, deleted or taken over"
        log.info("Job %s %s (attempt %d).", claim.id, outcome, claim.attempt)
        return True

    def _attempt(self, claim: Claim, lost: threading.Event) -> str:
        try:
            result = self._advance(claim, lost)
            if result is not None:
                self._insist(self._queue.succeed, claim, result)
                return "succeeded"
        except LostJobError:
            raise
        except UnavailableError as error:
            log.warning("Job %s was interrupted. %s", claim.id, error)
        except (InputError, ConvergenceError) as error:
            self._insist(partial(self._queue.crash, for_good=True), claim, _line(problems.from_core(error).detail))
            return "was refused"
        except Exception as error:
            # A signal to the whole process group also ends the pool's children, which is no fault of the job.
            if not self._stopping:
                log.exception("Job %s raised an error.", claim.id)
                self._insist(self._queue.crash, claim, _line(f"{type(error).__name__}: {error}"))
                return "crashed"
        self._insist(self._queue.hand_back, claim)
        return "was handed back"

    def _advance(self, claim: Claim, lost: threading.Event) -> str | None:
        """Go on from the checkpoint. Returns the result, or None if the turn ends first."""
        began = time.monotonic()
        study = self._study(claim)
        # Another release may cut a study into other chunks, or tally them otherwise. Its work is done again.
        layout = [chunks.release(), study.chunks]
        saved = json.loads(self._insist(self._queue.read, claim.id, "checkpoint") or "{}")
        position, state = (saved["position"], saved["state"]) if saved.get("layout") == layout else (0, None)
        first = stored = position
        turn_ends = _after(began, _TURN_SECONDS)
        save_at = time.monotonic() + _CHECKPOINT_SECONDS

        def save() -> None:
            nonlocal stored
            if position > stored:
                text = _json({"layout": layout, "position": position, "state": state})
                self._queue.checkpoint(claim, position / study.chunks, text)
                stored = position

        with closing(chunks.tallies(self._engine, claim.id, study, position)) as batches:
            for batch in batches:
                for tally in batch:
                    state = study.merge(state, tally)
                position += len(batch)
                if position == study.chunks:
                    break
                if lost.is_set():
                    raise LostJobError
                if isinstance(study, AnalysisStudy) and time.monotonic() > began + self._most_seconds:
                    limit = f"{self._most_seconds:g} seconds (FIELDLIFE_MAX_JOB_SECONDS)"
                    raise InputError((), f"This analysis needs more than {limit} and was stopped. Ask for less.")
                if self._stopping:
                    save()
                    return None
                if (now := time.monotonic()) >= save_at and position > first:
                    with suppress(UnavailableError):  # The work can go on without the database.
                        save()
                        self._purge_if_due()  # With no other job waiting, a turn may last for hours.
                        if now >= turn_ends and self._queue.has_waiting():
                            return None
                    save_at = _after(now, _CHECKPOINT_SECONDS)
        result = study.result(state)
        return result if isinstance(result, str) else _json(result.to_dict())

    def _study(self, claim: Claim) -> Study:
        study = self._shelf.get(claim.id)
        if study is None:
            request = self._insist(self._queue.read, claim.id, "request")
            if request is None:
                raise LostJobError
            body = json.loads(request) | {"seed": claim.seed}
            earlier = [self._earlier(body["previous"])] if body.get("previous") else []
            study = self._build(body, *earlier)
        self._shelf.put(claim.id, study)
        return study

    def _earlier(self, job_id: str) -> StoredRun:
        """The submission has checked that it is the same owner's."""
        request, result = (self._insist(self._queue.read, job_id, name) for name in ("request", "result"))
        if request is None or result is None:
            raise InputError(("previous",), "The earlier job was deleted before this one could review it.")
        return StoredRun(json.loads(request), json.loads(result))

    def _insist(self, call: Callable[..., T], *arguments: Any) -> T:
        """Wait out a database outage. A worker that must stop gives up, and leaves the job to its lease."""
        while True:
            try:
                return call(*arguments)
            except UnavailableError:
                if self._stopping:
                    raise
                time.sleep(_RETRY_SECONDS)

    @contextmanager
    def _heartbeats(self, claim: Claim) -> Iterator[threading.Event]:
        """Renew the lease from a thread, so that a slow step does not lose it. The event says the job is lost."""
        over, lost = threading.Event(), threading.Event()

        def beat() -> None:
            try:
                while not over.wait(_HEARTBEAT_SECONDS):
                    with suppress(UnavailableError):
                        self._queue.heartbeat(claim)
            except LostJobError:
                lost.set()

        thread = threading.Thread(target=beat, daemon=True)
        thread.start()
        try:
            yield lost
        finally:
            over.set()
            thread.join()


def _after(began: float, seconds: float) -> float:
    """When to repeat a chore that has taken from `began` until now: after `seconds`, or later if it was slow."""
    now = time.monotonic()
    return now + max(seconds, min((now - began) / _OVERHEAD, 5 * seconds))


def _line(error: str) -> str:
    return "".join(c if c.isprintable() else " " for c in error[:_LONGEST_ERROR])


def _json(value: Any) -> str:
    return json.dumps(value, allow_nan=False, separators=(",", ":"))
