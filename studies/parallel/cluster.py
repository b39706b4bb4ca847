"""The workers of a Dask cluster. Tasks carry all their data, so no disk is shared."""

import contextlib
import logging
import math
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from importlib import metadata
from typing import Any

from model.errors import CalibError, InputError
from studies.parallel.workers import Workers

DISTRIBUTION = "weps-calib"
CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 60.0
_RECOUNT_SECONDS = 1.0


class ClusterWorkers(Workers):
    """Dask itself gives a lost worker's tasks to the others."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._client = _connect(address)
        self.executor = self._client.get_executor(pure=False)
        self.size = 1
        self._checked: set[str] = set()
        self._last_count = -math.inf
        self._empty_since: float | None = None

    def start(self) -> None:
        self.check_health()

    def close(self) -> None:
        """The cluster goes on running; the scheduler drops the tasks of a client that leaves."""
        with _quiet(), contextlib.suppress(OSError):
            self._client.close(timeout=CONNECT_SECONDS)

    def explain(self, error: Exception) -> Exception:
        from distributed import KilledWorker

        if isinstance(error, KilledWorker):
            return CalibError("Every worker that took one task died, perhaps out of memory.")
        if isinstance(error, CancelledError) or self._client.status != "running":
            return self._lost()
        if isinstance(error, ModuleNotFoundError):
            return CalibError(f"A worker cannot import '{error.name}'; install it on every worker.")
        return error

    def check_health(self) -> None:
        """Count the workers, which may join and leave, and check the new ones."""
        if (now := time.monotonic()) < self._last_count + _RECOUNT_SECONDS:
            return
        self._last_count = now
        if self._client.status != "running":
            raise self._lost()
        try:
            threads = self._client.nthreads()
        except OSError:
            raise self._lost() from None
        self.size = max(1, sum(threads.values()))
        self._check_versions(set(threads) - self._checked)
        if threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = now
            logging.getLogger("calib").info("The cluster has no workers; waiting for one.")
        elif now - self._empty_since > NO_WORKER_SECONDS:
            raise CalibError(
                f"The cluster has had no workers for {NO_WORKER_SECONDS:g} s. "
                f"Start one with: dask worker {self._address}"
            )

    def _check_versions(self, workers: set[str]) -> None:
        """Another version could give other numbers, with no error."""
        if not workers:
            return
        local = metadata.version(DISTRIBUTION)
        answers = self._client.run(
            metadata.version, DISTRIBUTION, workers=list(workers), on_error="return"
        )
        for worker, remote in answers.items():
            if isinstance(remote, metadata.PackageNotFoundError):
                raise CalibError(
                    f"The worker {worker} lacks {DISTRIBUTION}; install {local} there."
                )
            if isinstance(remote, str) and remote != local:
                raise CalibError(f"The worker {worker} has {DISTRIBUTION} {remote}, not {local}.")
        self._checked |= workers

    def _lost(self) -> CalibError:
        return CalibError(f"The connection to the Dask scheduler at {self._address} was lost.")


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each request that is still on its way when a client closes."""
    before = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        yield
    finally:
        logging.disable(before)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f'--scheduler needs Dask. Install the extra: pip install "{DISTRIBUTION}[dask]"'
        ) from None
    _check_address(address)
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except OSError:
        raise CalibError(
            f"No Dask scheduler answered at {address} within {CONNECT_SECONDS:g} s."
        ) from None
    except (TypeError, ValueError, RuntimeError) as error:
        raise CalibError(f"Cannot use the Dask scheduler at {address}: {error}") from None


def _check_address(address: str) -> None:
    from distributed.comm.addressing import get_address_host_port

    try:
        host, port = get_address_host_port(address)
    except (ValueError, NotImplementedError):
        host, port = "", 0
    if not host or not 0 < port < 2**16:
        raise InputError(f"--scheduler needs an address like tcp://HOST:8786, not '{address}'.")
