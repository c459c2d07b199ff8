"""What a worker process can be asked to do."""

from __future__ import annotations

from typing import NamedTuple

from ..scenario.schema import Scenario
from .entrants import Entrant


class Check(NamedTuple):
    """Build the policy once, so that a bad one is refused before any episode is flown."""

    entrant: Entrant


class Flight(NamedTuple):
    """Fly one episode and return its record."""

    entrant: Entrant
    scenario: Scenario | str
    seed: int
    track: str
    crash: str | None = None  # how a process died on this task; if given, it is recorded and nothing is flown


class Clairvoyance(NamedTuple):
    """Find the episode's fuel reference."""

    scenario: Scenario | str
    seed: int


class Limits(NamedTuple):
    """Wall seconds after which a policy counts as hung."""

    act: float = 60.0
    reset: float = 600.0  # includes building the policy and compiling it


class RunError(NamedTuple):
    """The answer to a task whose fault concerns the whole run, which then stops with this message."""

    message: str


Task = Check | Flight | Clairvoyance
ANSWER_PREFIX = b"\0scate"  # starts an answer; anything else on the pipe is a dying process's traceback
