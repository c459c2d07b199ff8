"""Runs a kernel on several threads. Numba's own threads would break a program that forks."""

import multiprocessing
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

import numba

MAX_DEFAULT_THREADS = 8  # more gain little, and a container may see many more cores than it may use


def default_threads() -> int:
    """One for each usable core, or NUMBA_NUM_THREADS. A worker process gets one, as it shares the cores."""
    if multiprocessing.parent_process() is not None:
        return 1
    return min(numba.config.NUMBA_NUM_THREADS, MAX_DEFAULT_THREADS)


def share_work(work: Callable[[int], Any], threads: int) -> None:
    """Call `work(0)` on this thread, and `work(1)` to `work(threads - 1)` on others.

    A call that has not begun when `work(0)` ends is dropped, so that a busy machine delays nothing.
    `work` must therefore go on until nothing is left to do. No call outlasts this one, even on Ctrl-C.
    """
    jobs = [_Job(work, number) for number in range(1, threads)]
    try:
        _pool.submit(jobs)
        work(0)
    finally:
        _finish(jobs)
    for job in jobs:
        if job.error is not None:
            raise job.error


class _Job:
    """Uses a bare lock, because Ctrl-C can leave a Future's condition locked."""

    def __init__(self, work: Callable[[int], Any], number: int) -> None:
        self.work: Callable[[int], Any] | None = work
        self.number, self.running = number, threading.Lock()
        self.error: BaseException | None = None

    def run(self) -> None:
        with self.running:
            try:
                if (work := self.work) is not None:
                    work(self.number)
            except BaseException as error:
                self.error = error


def _finish(jobs: list[_Job]) -> None:
    """Drop the jobs that have not begun, and wait for the others."""
    try:
        for job in jobs:
            job.work = None
            with job.running:
                pass
    except BaseException:
        _finish(jobs)
        raise


class _Pool:
    """Threads that start when they are first needed."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[_Job | None] = SimpleQueue()
        self._threads: list[threading.Thread] = []

    def submit(self, jobs: list[_Job]) -> None:
        with suppress(RuntimeError):  # the system allows no more threads
            while len(self._threads) < len(jobs):
                thread = threading.Thread(target=self._serve, name="scate-kernel", daemon=True)
                thread.start()
                self._threads.append(thread)
        for job in jobs[: len(self._threads)]:
            self._jobs.put(job)

    def _serve(self) -> None:
        while (job := self._jobs.get()) is not None:
            job.run()
        self._jobs.put(None)  # for the next thread

    def close(self) -> None:
        self._jobs.put(None)
        for thread in self._threads:
            thread.join()


def _replace_pool() -> _Pool:
    global _pool
    old, _pool = _pool, _Pool()
    return old


_pool = _Pool()
if hasattr(os, "register_at_fork"):  # a child has none of the threads, and Python warns if there are any
    os.register_at_fork(before=lambda: _replace_pool().close(), after_in_child=_replace_pool)
