"""Worker processes, which take tasks in batches and end when their parent does."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from multiprocessing.connection import Connection
from typing import Any

import cloudpickle  # type: ignore[import-untyped, unused-ignore]
import numpy as np
from joblib.externals import loky
from threadpoolctl import threadpool_limits

from model.errors import CalibError, InputError

BATCH_SECONDS = 0.2
"""Long enough to hide the cost of sending a batch, and short enough to show progress often."""
_BATCHES_PER_WORKER = 2  # one to run, and one waiting behind it
_POLL_SECONDS = 0.5

Finished = tuple[bytes, float]
"""A batch's pickled outcomes, and the mean seconds that a task took."""


class Workers(ABC):
    executor: Executor
    size: int
    """How many tasks can run at once."""

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def explain(self, error: Exception) -> Exception:
        """The error to show for a batch that failed, whether through its tasks or its worker."""

    @abstractmethod
    def check_health(self) -> None:
        """Called while waiting; raises if the wait would never end."""

    def stream(
        self, function: Callable[[Any], Any], tasks: Sequence[Any], *, in_order: bool = True
    ) -> Iterator[Any]:
        sent: deque[Future[Finished]] = deque()
        running: set[Future[Finished]] = set()
        position, batch_size = 0, 1
        while sent or position < len(tasks):
            slots = _BATCHES_PER_WORKER * self.size
            while position < len(tasks) and len(running) < slots:
                # Batches shrink toward the end, so that the workers finish together.
                end = position + max(1, min(batch_size, (len(tasks) - position) // slots))
                sent.append(self._send(function, [tasks[i] for i in range(position, end)]))
                running.add(sent[-1])
                position = end
            done, running = wait(running, _POLL_SECONDS, FIRST_COMPLETED)
            self.check_health()
            if seconds := [batch.result()[1] for batch in done if _succeeded(batch)]:
                # Growth is gradual, since a few quick tasks may be followed by slow ones.
                batch_size = max(1, min(4 * batch_size, int(BATCH_SECONDS / max(*seconds, 1e-9))))
            if not in_order:
                sent = deque(sorted(sent, key=running.__contains__))  # the finished first
            while sent and sent[0] not in running:
                yield from self._receive(sent.popleft())

    def _send(self, function: Callable[[Any], Any], batch: list[Any]) -> Future[Finished]:
        # As plain bytes: Dask would make the arrays read-only, and Numba compile again for those.
        try:
            work = cloudpickle.dumps((function, batch))
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"The model cannot be sent to other processes ({error}). "
                "Run it without --jobs and --scheduler."
            ) from None
        try:
            return self.executor.submit(run_batch, work)
        except Exception as error:
            raise self.explain(error) from error.__cause__

    def _receive(self, batch: Future[Finished]) -> list[Any]:
        try:
            return pickle.loads(batch.result()[0])
        except Exception as error:
            raise self.explain(error) from error.__cause__


def _succeeded(batch: Future[Finished]) -> bool:
    return not batch.cancelled() and batch.exception() is None


def run_batch(work: bytes) -> Finished:
    """Runs on a worker."""
    function, batch = pickle.loads(work)
    threadpool_limits(1)
    start = time.perf_counter()
    outcomes = [function(task) for task in batch]
    seconds = (time.perf_counter() - start) / len(batch)
    return cloudpickle.dumps(outcomes), seconds


# An outside model may spend its time waiting, so more workers than cores can help; not many more.
_MOST_PER_CORE = 4
_MOST_ON_WINDOWS = 60
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class LocalWorkers(Workers):
    """On loky, which unlike multiprocessing needs no `__main__` guard in a user's script."""

    def __init__(self, jobs: int) -> None:
        self.size = min(jobs, _MOST_PER_CORE * loky.cpu_count())
        if sys.platform == "win32":
            self.size = min(self.size, _MOST_ON_WINDOWS)
        self._parent_pipe = multiprocessing.Pipe(duplex=False)
        self.executor = self._processes = loky.ProcessPoolExecutor(
            self.size,
            initializer=_exit_when_parent_ends,
            initargs=self._parent_pipe[:1],
            env=_ONE_THREAD,
        )

    def start(self) -> None:
        """Start the workers and, while they load, compile the kernel for them."""
        with _interrupts_ignored():  # the workers inherit this, so only the parent handles Ctrl-C
            self.executor.submit(int)
        compile_kernel()

    def close(self) -> None:
        self._processes.shutdown(kill_workers=True)
        for end in self._parent_pipe:
            end.close()

    def explain(self, error: Exception) -> Exception:
        if isinstance(error, loky.BrokenProcessPool):
            return CalibError("A worker process died, perhaps out of memory. Try fewer --jobs.")
        return error

    def check_health(self) -> None:
        """Nothing to do: loky fails every batch as soon as a worker dies."""


def compile_kernel() -> None:
    """Fill Numba's cache on disk for runs and derivatives, for the workers to read."""
    from model.cell import Cell
    from model.registry import WIM
    from model.vocabulary import FUELS, GROUPS, PROCESSES
    from model.wim.model import LARGE_BATCH

    cell = Cell(
        region="USA",
        industry="steel",
        years=np.arange(2),
        base_use=np.ones(len(FUELS)),
        output=np.ones(2),
        output_in_tonnes=True,
        fuel_prices=np.ones((2, len(FUELS))),
        group_prices=np.ones((2, len(GROUPS))),
        process_mix=np.zeros((2, len(PROCESSES))),
    )
    values = WIM.parameters.vector(cell.industry)
    WIM.run_batch(np.tile(values, (LARGE_BATCH, 1)), cell)
    WIM.jacobian(values, np.ones((1, len(values))), cell)


@contextlib.contextmanager
def _interrupts_ignored() -> Iterator[None]:
    with contextlib.ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGINT, signal.SIG_IGN)
            restore.callback(signal.signal, signal.SIGINT, before)
        yield


def _exit_when_parent_ends(parent_pipe: Connection) -> None:
    """Runs in each worker. The pipe closes when the parent ends, even if it is killed."""

    def exit_with_parent() -> None:
        with contextlib.suppress(EOFError, OSError):
            parent_pipe.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()
