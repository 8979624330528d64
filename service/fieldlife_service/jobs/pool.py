"""The engine that runs tasks in child processes of this one."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from fieldlife_service.operation.processes import Channel, Child, portable


class ProcessPool:
    """Children start when needed. One that dies fails only its own task, and cancelling a task kills its child.

    Each has its own channel, which a thread waits on. `ProcessPoolExecutor` shares one pipe among its children: it is
    broken for good by the death of any, and hangs if one dies halfway through sending a result.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._threads = ThreadPoolExecutor(size)
        self._pending: set[Future[Any]] = set()
        self._idle: list[Child] = []  # The last to work, which has the most loaded, is at the end.
        self._lock = threading.Lock()

    def slots(self) -> int:
        return self._size

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        outcome: Future[Any] = Future()  # The executor's own future could not be cancelled once it ran.
        self._threads.submit(self._run, outcome, function, arguments)
        self._pending.add(outcome)
        outcome.add_done_callback(self._pending.discard)
        return outcome

    def rest(self) -> None:
        with self._lock:
            while self._idle:
                self._idle.pop().close()

    def close(self) -> None:
        for outcome in self._pending.copy():
            outcome.cancel()  # Tasks are pure, so there is nothing to wait for.
        self._threads.shutdown()
        self.rest()

    def _run(self, outcome: Future[Any], function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        if outcome.cancelled():
            return
        with suppress(InvalidStateError):  # It has been cancelled.
            try:
                outcome.set_result(self._call(outcome, function, arguments))
            except Exception as error:  # noqa: BLE001 - It is raised again by `outcome.result`.
                outcome.set_exception(error)

    def _call(self, outcome: Future[Any], function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        child = self._take()
        claim = threading.Lock()  # Either the answer comes first and the child is kept, or the kill does.

        def kill(_: Future[Any]) -> None:
            if claim.acquire(blocking=False):
                child.kill()

        outcome.add_done_callback(kill)
        try:
            child.channel.send((function, arguments))
            value, error = child.channel.receive()
        except ConnectionError:
            raise ChildProcessError(f"A pool process died with exit code {child.close()}.") from None
        except Exception:
            child.close()
            raise
        if claim.acquire(blocking=False):
            with self._lock:
                self._idle.append(child)
        else:
            child.close()
        if error:
            raise error
        return value

    def _take(self) -> Child:
        with self._lock:
            while self._idle:
                if (child := self._idle.pop()).is_alive():
                    return child
                child.close()
        return Child(_answer_calls)


def _answer_calls(channel: Channel) -> None:
    while True:
        function, arguments = channel.receive()
        try:
            answer: tuple[Any, Exception | None] = function(*arguments), None
        except Exception as error:  # noqa: BLE001 - It is raised again in the parent.
            answer = None, portable(error)
        channel.send(answer)
