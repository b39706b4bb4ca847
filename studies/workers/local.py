"""Worker processes on this machine, which never outlive the process that started them."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from multiprocessing.connection import Connection

import numpy as np
from joblib.externals import loky

from model.errors import CalibError
from studies.workers.batches import Workers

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
        with _interrupts_ignored():  # the workers inherit this, so Ctrl-C is ours alone to handle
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
    from model.wim import LARGE_BATCH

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
