"""Child processes that can be killed one by one, and that never outlive their parent."""

import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from multiprocessing.connection import Connection
from typing import Any

from fieldlife_service.jobs.errors import UnavailableError


def when_orphaned(action: Callable[[], object]) -> None:
    """Act when the process that spawned this one ends. That closes a pipe, so even kill -9 is seen."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            action()

    threading.Thread(target=watch, daemon=True).start()


class ProcessPool:
    """Children start when first needed, and one that dies fails only the task that it held.

    Each has its own pipe, which a thread waits on. `ProcessPoolExecutor` shares one pipe among its children: it is
    broken for good by the death of any, and hangs if one dies halfway through sending a result.
    """

    def __init__(self, size: int, *, patience: float | None = None) -> None:
        """A task that runs for more than `patience` seconds is killed, and raises TimeoutError."""
        # The children are the parallelism; threads of BLAS in each would only fight over the same cores.
        for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
            os.environ.setdefault(variable, "1")
        self._size, self._patience = size, patience
        self._threads = ThreadPoolExecutor(size)
        self._children: dict[int, _Child] = {}  # By thread.
        self._lock = threading.Lock()
        self._closed = False

    def slots(self) -> int:
        return self._size

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._threads.submit(self._call, function, arguments)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for child in self._children.values():
                child.process.kill()  # Tasks are pure, so there is nothing to wait for.
        self._threads.shutdown(cancel_futures=True)
        for child in self._children.values():
            child.process.join()

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        with self._lock:
            if self._closed:
                raise UnavailableError("The pool is closed.")
            child = self._children.get(threading.get_ident())
            if child is None or child.pipe.closed or not child.process.is_alive():
                child = self._children[threading.get_ident()] = _Child()
        return child.call(function, arguments, self._patience)


class _Child:
    def __init__(self) -> None:
        # Not forked: the parent has threads and database connections.
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_answer_calls, args=(far_end,), daemon=True)
        self.process.start()
        far_end.close()

    def call(self, function: Callable[..., Any], arguments: tuple[Any, ...], patience: float | None) -> Any:
        late = False
        try:
            self.pipe.send((function, arguments))
            if late := not self.pipe.poll(patience):
                self.process.kill()
            value, error = self.pipe.recv()
        except (EOFError, OSError):
            self.pipe.close()
            self.process.join()
            if late:
                raise TimeoutError from None
            raise ChildProcessError(f"A pool process died with exit code {self.process.exitcode}.") from None
        if error:
            raise error
        return value


def _answer_calls(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the parent decides what follows.
    when_orphaned(lambda: os._exit(0))
    try:
        while True:
            function, arguments = pipe.recv()
            try:
                answer: tuple[Any, Exception | None] = function(*arguments), None
            except Exception as error:  # noqa: BLE001 - It is raised again in the parent.
                error.add_note(traceback.format_exc())
                answer = None, error
            pipe.send(answer)
    except (EOFError, ConnectionError):
        return  # The parent is gone.
