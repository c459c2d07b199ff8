"""Spreads tasks over this machine's cores or a Dask cluster."""

from __future__ import annotations

import os
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from typing import Any, NamedTuple

from ..extras import require_extra
from .processes import Crew, dismiss, run_task
from .tasks import Limits, Refusal, Task


class Dispatcher(NamedTuple):
    executor: Executor
    crew: Crew
    capacity: Callable[[], int]  # tasks that can run at once; a cluster may grow

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Any]]:
        """Each task with its answer, as they end. Few are in flight, however many there are."""
        waiting = iter(tasks)
        running: dict[Future[Any], Task] = {}
        while True:
            for task in islice(waiting, max(2 * self.capacity() - len(running), 0)):
                running[self.executor.submit(run_task, self.crew, task)] = task
            if not running:
                return
            for future in wait(running, timeout=5, return_when=FIRST_COMPLETED).done:
                if isinstance(answer := future.result(), Refusal):
                    raise ValueError(answer.message)
                yield running.pop(future), answer


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def local_dispatcher(workers: int, limits: Limits) -> Iterator[Dispatcher]:
    crew, threads = Crew(uuid.uuid4().hex, limits), ThreadPoolExecutor(workers)
    try:
        yield Dispatcher(threads, crew, lambda: workers)
    finally:
        dismiss(crew)
        threads.shutdown(cancel_futures=True)


@contextmanager
def cluster_dispatcher(address: str, limits: Limits) -> Iterator[Dispatcher]:
    """Each thread of each Dask worker drives one process. Dask reruns the tasks of a worker that is lost."""
    require_extra("cluster", "a Dask cluster")
    from distributed import Client

    crew = Crew(uuid.uuid4().hex, limits)
    with ExitStack() as stack:
        try:
            client = stack.enter_context(Client(address, timeout=10, set_as_default=False))
        except OSError:
            raise ValueError(f"no Dask scheduler answers at {address}") from None
        executor = client.get_executor(pure=False)
        try:
            yield Dispatcher(executor, crew, lambda: max(sum(client.nthreads().values()), 1))
        finally:
            with suppress(OSError):  # the scheduler may be what went wrong
                executor.shutdown(wait=False)
                client.run(dismiss, crew, on_error="ignore")
