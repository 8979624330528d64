"""Where chunks run: in a local pool of processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, Protocol

from fieldlife_service.jobs.errors import SetupError, UnavailableError


class Engine(Protocol):
    def slots(self) -> int:
        """How many tasks can run at once. Raises UnavailableError if the engine cannot be reached."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]: ...

    def close(self) -> None: ...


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

    def __init__(self, size: int) -> None:
        # The children are the parallelism; threads of BLAS in each would only fight over the same cores.
        for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
            os.environ.setdefault(variable, "1")
        self._size = size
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
        return child.call(function, arguments)


class _Child:
    def __init__(self) -> None:
        # Not forked: the worker has threads and database connections.
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_answer_calls, args=(far_end,), daemon=True)
        self.process.start()
        far_end.close()

    def call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        try:
            self.pipe.send((function, arguments))
            value, error = self.pipe.recv()
        except (EOFError, OSError):
            self.pipe.close()
            self.process.join()
            raise ChildProcessError(f"A pool process died with exit code {self.process.exitcode}.") from None
        if error:
            raise error
        return value


def _answer_calls(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the worker decides what follows.
    when_orphaned(lambda: os._exit(0))
    try:
        while True:
            function, arguments = pipe.recv()
            try:
                answer: tuple[Any, Exception | None] = function(*arguments), None
            except Exception as error:  # noqa: BLE001 - It is raised again in the worker.
                error.add_note(traceback.format_exc())
                answer = None, error
            pipe.send(answer)
    except (EOFError, ConnectionError):
        return  # The worker is gone.


class DaskCluster:
    """Connects when first needed, and again after the scheduler has been away."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise SetupError("FIELDLIFE_DASK_ADDRESS needs Dask. Install fieldlife with the `dask` extra.") from error
        self._connect: Callable[[], Any] = partial(Client, address, timeout=5, set_as_default=False)
        self._client: Any = None

    def slots(self) -> int:
        try:
            if self._client is None or self._client.status != "running":
                self.close()
                self._client = self._connect()
            threads: int = sum(self._client.nthreads(callback_timeout=5).values())
        except OSError as error:
            self.close()
            raise UnavailableError(f"The Dask cluster is unavailable: {error}") from error
        return threads

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        if self._client is None or self._client.status != "running":
            raise UnavailableError("The Dask scheduler has gone.")
        # Not pure, or Dask would hash the arguments and answer a repeated task from its memory.
        future: Future[Any] = self._client.get_executor(pure=False).submit(function, *arguments)
        return future

    def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            client.close()
