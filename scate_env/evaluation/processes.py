"""Runs tasks in long-lived child processes, so that a policy's crash or hang costs one episode.

These are plain subprocesses and not multiprocessing's: they need no `__main__` guard in the user's
script, start inside Dask's daemonic workers, and get their thread limits before NumPy loads.
"""

from __future__ import annotations

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any, NamedTuple

from .tasks import FRAME_MARK, Check, Flight, Limits, Refusal, Task

_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
_ENVIRONMENT = {f"{library}_NUM_THREADS": "1" for library in _THREAD_LIMITS} | {
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
}
_START = "import sys; sys.path[:] = sys.argv[1:]; from scate_env.evaluation.worker import main; main()"
_STOPPED_FROM_OUTSIDE = (-1, -2, -9, -15)  # SIGHUP, SIGINT, SIGKILL, SIGTERM


class Crew(NamedTuple):
    """One run's processes. A later run gets new ones, since these hold the policies' code as it was."""

    name: str
    limits: Limits


class _Death(NamedTuple):
    exit_code: int
    last_words: str


class _Process:
    def __init__(self, limits: Limits) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ENVIRONMENT,
            start_new_session=True,  # Ctrl-C is for the parent, which must not take it for a policy's crash
        )
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._last_words = b""
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        self._send(limits)

    def ask(self, task: Task) -> Any:
        self._send(task)
        while self._process.poll() is None:
            with suppress(queue.Empty):
                return self._answers.get(timeout=0.2)
        self.stop()
        return _Death(self._process.returncode, self._last_words.decode(errors="replace"))

    def stop(self, patience: float = 0.0) -> None:
        """End the process, and any that the policy has started."""
        assert self._process.stdin is not None
        with suppress(OSError, subprocess.TimeoutExpired):
            self._process.stdin.close()
            self._process.wait(patience)
        if hasattr(os, "killpg"):
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        self._reader.join(timeout=5)

    def _send(self, message: Any) -> None:
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):  # it has died, which `ask` finds out
            self._process.stdin.write(pickle.dumps(message))
            self._process.stdin.flush()

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as pipe, suppress(EOFError, pickle.UnpicklingError):
            heard = b""
            while byte := pipe.read(1):
                heard += byte
                if heard.endswith(FRAME_MARK):
                    self._answers.put(pickle.load(pipe))
                    heard = b""
            self._last_words = heard


_lock = threading.Lock()
_idle: dict[Crew, list[_Process]] = {}
_busy: dict[_Process, Crew] = {}
_dismissed: set[Crew] = set()


def run_task(crew: Crew, task: Task) -> Any:
    """The task's answer, from an idle process of the crew or a new one. Any thread may call this."""
    answer = _ask(crew, task)
    if isinstance(answer, _Death) and answer.exit_code in _STOPPED_FROM_OUTSIDE:
        answer = _ask(crew, task)  # the policy is blamed only if it happens again
    if not isinstance(answer, _Death):
        return answer
    cause = _cause(answer, crew.limits)
    if isinstance(task, Flight) and task.lost is None:
        return run_task(crew, task._replace(lost=cause))
    if isinstance(task, Check):
        return Refusal(f"policy {task.entrant.label!r} cannot be built:\n{cause}")
    raise RuntimeError(f"a worker died outside any policy, on seed {task.seed}:\n{cause}")


def dismiss(crew: Crew) -> None:
    with _lock:
        _dismissed.add(crew)
        idle, busy = _idle.pop(crew, []), [process for process, owner in _busy.items() if owner == crew]
    for process in busy:
        process.stop()
    for process in idle:
        process.stop(patience=3.0)


def _ask(crew: Crew, task: Task) -> Any:
    with _lock:
        if crew in _dismissed:
            return Refusal("the run has ended")
        process = _idle[crew].pop() if _idle.get(crew) else _Process(crew.limits)
        _busy[process] = crew
    answer = process.ask(task)
    with _lock:
        del _busy[process]
        if not isinstance(answer, _Death) and crew not in _dismissed:
            _idle.setdefault(crew, []).append(process)
    return answer


def _cause(death: _Death, limits: Limits) -> str:
    if death.last_words.startswith("Timeout"):
        summary = (
            f"The policy hung: the limits are {limits.act:g} s a decision and {limits.reset:g} s a reset."
        )
    elif death.exit_code < 0:
        summary = f"The policy's process was ended by a signal: {signal.strsignal(-death.exit_code)}."
    else:
        summary = f"The policy's process exited with status {death.exit_code}."
    stack = death.last_words.partition("\nExtension modules:")[0]
    # Threads' addresses differ from run to run, and results must not.
    lines = [line for line in stack.splitlines() if line.startswith(("  File", "Fatal"))]
    return "\n".join(["Traceback (most recent call first):", *lines, summary] if lines else [summary])
