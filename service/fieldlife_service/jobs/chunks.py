"""Spreads the chunks of a study over an engine, and brings their tallies back in order."""

import heapq
import math
import pickle
import threading
import time
from collections.abc import Generator
from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from fieldlife import __version__
from fieldlife.simulation.study import Study
from fieldlife_service.errors import SetupError
from fieldlife_service.jobs.engines import Engine

# Long beside the cost of a task (up to 15 ms on Dask), short beside the second in which cancelling must act.
_TASK_SECONDS = 0.3
_TICK_SECONDS = 0.1
_RECOUNT_SECONDS = 2  # A cluster may grow or shrink under a job.


@cache
def release() -> str:
    return __version__


class Shelf:
    """The studies of the last few jobs that this process has worked on."""

    def __init__(self, size: int = 4) -> None:
        self._size = size
        self._studies: dict[str, Study] = {}
        self._lock = threading.Lock()  # A Dask worker runs tasks in threads.

    def get(self, job_id: str) -> Study | None:
        return self._studies.get(job_id)

    def put(self, job_id: str, study: Study) -> None:
        with self._lock:
            self._studies.pop(job_id, None)
            self._studies[job_id] = study
            if len(self._studies) > self._size:
                del self._studies[next(iter(self._studies))]


_SHELF = Shelf()


class Parcel(NamedTuple):
    """A study on its way to a process that does not have it yet."""

    release: str
    pickled: bytes


def run_task(job_id: str, start: int, stop: int, parcel: Parcel | None) -> tuple[list[Any], float]:
    """The tallies of the first chunks from `start` to `stop`, and their time. This is what engines run.

    It stops early where chunks are slower than expected, and does none if it needs the study sent.
    """
    study = _SHELF.get(job_id)
    if study is None:
        if parcel is None:
            return [], 0
        if parcel.release != release():
            raise SetupError(f"The worker has Fieldlife {parcel.release} and the cluster {release()}. Install one.")
        study = pickle.loads(parcel.pickled)
    _SHELF.put(job_id, study)
    began = time.perf_counter()
    done = []
    for index in range(start, stop):
        done.append(study.run(index))
        if time.perf_counter() - began > 2 * _TASK_SECONDS:
            break
    return done, time.perf_counter() - began


def tallies(engine: Engine, job_id: str, study: Study, position: int) -> Generator[list[Any], None, None]:
    """The tallies from chunk `position` on, in order, in lists.

    An empty list comes whenever there has been nothing for a moment, so that the caller can look up from its work.
    """
    parcel = Parcel(release(), pickle.dumps(study))
    slots, counted_at = engine.slots() or 1, time.monotonic()
    parcels_due = slots
    chunk_seconds = study.cost / max(study.chunks, 1)
    unsent = [(position, study.chunks)]  # A heap of ranges of chunks.
    flying: dict[Future[Any], tuple[int, int]] = {}
    landed: SimpleQueue[Future[Any]] = SimpleQueue()
    early: dict[int, list[Any]] = {}  # Tallies that wait for earlier ones, by first chunk.
    try:
        while position < study.chunks:
            if time.monotonic() > counted_at + _RECOUNT_SECONDS:
                slots, counted_at = engine.slots() or 1, time.monotonic()
            # Two tasks a slot keep it busy. Running far ahead of a slow task would only fill memory.
            while unsent and len(flying) < 2 * slots and (len(early) < 8 * slots or unsent[0][0] == position):
                start, end = heapq.heappop(unsent)
                size = min(_TASK_SECONDS / max(chunk_seconds, 1e-5), (study.chunks - start) / slots)
                stop = min(start + math.ceil(size), end)
                if stop < end:
                    heapq.heappush(unsent, (stop, end))
                future = engine.submit(run_task, job_id, start, stop, parcel if parcels_due else None)
                parcels_due = max(parcels_due - 1, 0)
                flying[future] = start, stop
                future.add_done_callback(landed.put)
            with suppress(Empty):
                future = landed.get(timeout=_TICK_SECONDS)
                start, stop = flying.pop(future)
                done, seconds = future.result()
                if done:
                    early[start], chunk_seconds = done, seconds / len(done)
                else:
                    parcels_due += 1
                if start + len(done) < stop:
                    heapq.heappush(unsent, (start + len(done), stop))
            ready: list[Any] = []
            while position + len(ready) in early:
                ready += early.pop(position + len(ready))
            position += len(ready)
            yield ready
    finally:
        for future in reversed(flying):  # Those that wait go first, or each would start as a running one ends.
            future.cancel()
