"""Running independent tasks, with the same results on one core, many or a cluster."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Self, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from model.errors import InputError

if TYPE_CHECKING:
    from studies.parallel.workers import Workers

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

Progress = Callable[[str, int, int], None]
"""Called with what is being done, how many tasks are done, and how many there are."""


def random_generator(seed: int, *labels: object) -> np.random.Generator:
    """A stream that depends on what it is for, and not on the order or place of the work."""
    return np.random.default_rng([seed, *(zlib.crc32(str(label).encode()) for label in labels)])


class Engine:
    """Maps a function over tasks, and gives the outcomes in the order of the tasks.

    A task may run anywhere, and twice if its worker is lost: it must carry all that it needs, and
    draw from `random_generator`. Leaving the `with` block ends the workers or leaves the cluster.
    """

    def __init__(
        self, *, jobs: int = 1, scheduler: str | None = None, progress: Progress | None = None
    ) -> None:
        if jobs < 1:
            raise InputError(f"--jobs must be at least 1, not {jobs}.")
        self.jobs = jobs
        self.scheduler = scheduler
        self.progress: Progress = progress or (lambda what, done, total: None)
        self._workers: Workers | None = None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        if self.scheduler is not None:
            self._started()  # a wrong address should fail before any work is done
        # Threads would change the order of sums in linear algebra, and so the last digits.
        self._cleanup.enter_context(threadpool_limits(1))
        return self

    def __exit__(self, *error: object) -> None:
        self._workers = None
        self._cleanup.close()

    def map(
        self, function: Callable[[Task], Outcome], tasks: Sequence[Task], what: str
    ) -> list[Outcome]:
        outcomes = []
        self.progress(what, 0, len(tasks))
        for outcome in self.stream(function, tasks):
            outcomes.append(outcome)
            self.progress(what, len(outcomes), len(tasks))
        return outcomes

    def stream(
        self, function: Callable[[Task], Outcome], tasks: Sequence[Task], *, in_order: bool = True
    ) -> Iterator[Outcome]:
        """Each outcome as soon as it is ready and, if `in_order`, all those before it."""
        if self.scheduler is None and (self.jobs == 1 or len(tasks) <= 1):
            return map(function, tasks)
        return self._started().stream(function, tasks, in_order=in_order)

    def _started(self) -> "Workers":
        if self._workers is None:
            with ExitStack() as on_failure:
                workers = self._new_workers()
                on_failure.callback(workers.close)
                workers.start()
                self._workers = workers
                self._cleanup.push(on_failure.pop_all())
        return self._workers

    def _new_workers(self) -> "Workers":
        if self.scheduler is None:
            from studies.parallel.workers import LocalWorkers

            return LocalWorkers(self.jobs)
        from studies.parallel.cluster import ClusterWorkers

        return ClusterWorkers(self.scheduler)
