"""Where chunks run: in a local `ProcessPool`, or on a Dask cluster."""

from asyncio import CancelledError
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from functools import partial
from typing import Any, Protocol

from fieldlife_service.errors import SetupError, UnavailableError

_GONE = "The Dask scheduler has gone."


class Engine(Protocol):
    def slots(self) -> int:
        """How many tasks can run at once. Raises UnavailableError if the engine cannot be reached."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Cancelling the future stops the task, where the engine can."""

    def rest(self) -> None:
        """There has been no work for a while, so give back what memory can be given."""

    def close(self) -> None: ...


class DaskCluster:
    """Connects when first needed, and again after the scheduler has been away.

    Only what a task itself raises is the job's fault. Whatever else goes wrong is an UnavailableError. Dask has no
    one class for those: a scheduler that leaves shows as a cancellation, an OSError or a RuntimeError, among others.
    """

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise SetupError("FIELDLIFE_DASK_ADDRESS needs Dask. Install fieldlife with the `dask` extra.") from error
        self._connect: Callable[[], Any] = partial(Client, address, timeout=5, set_as_default=False)
        self._client: Any = None
        self._pending: set[Future[Any]] = set()

    def slots(self) -> int:
        try:
            if self._client is None or self._client.status != "running":
                self.close()
                self._client = self._connect()
            threads: int = sum(self._client.nthreads(callback_timeout=5).values())
        except (Exception, CancelledError) as error:
            self.close()
            raise _unavailable(error) from error
        return threads

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        if self._client is None or self._client.status != "running":
            raise UnavailableError(_GONE)
        try:
            # Not pure, or Dask would hash the arguments and answer a repeated task from its memory.
            task = self._client.submit(function, *arguments, pure=False)
        except Exception as error:
            if self._client.status == "running":
                raise
            raise _unavailable(error) from error
        # Dask's own executor leaves its future pending for ever if the scheduler goes while a result is fetched.
        outcome: Future[Any] = Future()
        self._pending.add(outcome)
        outcome.add_done_callback(self._pending.discard)
        outcome.add_done_callback(lambda _: task.release())  # The scheduler then drops a task that has not begun.
        self._client.loop.add_callback(_relay, task, outcome)
        return outcome

    def rest(self) -> None:
        """The cluster's processes are not ours to end."""

    def close(self) -> None:
        for outcome in self._pending.copy():
            with suppress(InvalidStateError):
                outcome.set_exception(UnavailableError(_GONE))
        client, self._client = self._client, None
        if client is not None:
            with suppress(OSError, CancelledError):  # A scheduler that hangs does not answer a farewell either.
                client.close(timeout=2)


async def _relay(task: Any, outcome: Future[Any]) -> None:
    """Pass a task's end on to `outcome`, unless that has been cancelled meanwhile. It runs in the client's loop."""
    with suppress(InvalidStateError):
        try:
            value = await task
        except (Exception, CancelledError) as error:  # noqa: BLE001 - It is raised again by `outcome.result`.
            outcome.set_exception(error if task.status == "error" else _unavailable(error))
        else:
            outcome.set_result(value)


def _unavailable(error: BaseException) -> UnavailableError:
    cause = str(error).partition("\n")[0] or type(error).__name__
    return UnavailableError(f"The Dask cluster is unavailable: {cause}")
