"""One policy on one episode."""

from __future__ import annotations

import hashlib
import random
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path
from platform import python_version
from typing import TYPE_CHECKING, Any

import numpy as np

from ..policy import History, Plan, Policy
from ..registry import PolicySpec, make_policy
from ..scenario.schema import Scenario
from .recorder import Recorder

if TYPE_CHECKING:
    from ..env import ScateArenaEnv


@dataclass(frozen=True, repr=False)
class Episode:
    """All that happened in T steps. Row 0 of the (T + 1)-row arrays is the reset."""

    scenario: Scenario
    seed: int
    track: str
    policy: str
    outcome: str  # success, collision, timeout or error
    times: np.ndarray  # (T + 1,)
    states: np.ndarray  # (T + 1, 6) truth
    estimates: np.ndarray  # (T + 1, 6) the EKF's
    obstacles: np.ndarray  # (T + 1, n, 2) truth
    measured_obstacles: np.ndarray  # (T + 1, n, 2) from bearing and range, NaN where unseen
    clearances: np.ndarray  # (T + 1,)
    impulses: np.ndarray  # (T + 1,) N·s so far
    actions: np.ndarray  # (T, action size)
    firing: np.ndarray  # (T, thrusters) mean share of full thrust over each step
    references: np.ndarray  # (T, 6) the plan's state at each decision, NaN without a plan
    plans: tuple[Plan, ...]  # thinned; each was made at its times[0]
    history: History | None  # the policy's own estimate of the past, at the end
    compute: np.ndarray = field(default_factory=lambda: np.zeros(0))  # (T,) wall seconds in `act`
    solver_failures: int = 0
    error: str | None = None  # the traceback, when the outcome is "error"
    spec: str | None = None  # what built the policy; None if it came as an object
    options: Mapping[str, Any] = field(default_factory=dict)
    action_mode: str = "wrench"
    control_dt: float = 0.1
    versions: Mapping[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        return (
            f"<Episode of {self.policy} on {self.scenario.name}, seed {self.seed}, {self.track}: "
            f"{self.outcome} after {self.times[-1]:.1f} s>"
        )


def run_episode(
    scenario: Any,
    policy: str | Path | Policy,
    seed: int = 0,
    track: str = "reactive",
    *,
    options: Mapping[str, Any] | None = None,
    control_dt: float = 0.1,
    gui: bool = False,
    record_errors: bool = False,
    heartbeat: Callable[[], None] | None = None,
) -> Episode:
    """Fly one episode of `scenario`, which is anything that `load_scenario` takes.

    Args:
        policy: an object, or what `make_policy` takes, with `options` as its keywords.
        gui: show the run live in PyBullet's window.
        record_errors: end with the outcome "error" if the policy raises or its action is invalid.
        heartbeat: called before each decision.
    """
    from ..env import ScateArenaEnv

    with ExitStack() as stack:
        if isinstance(policy, str | Path):
            spec, options = str(policy), PolicySpec.parse(str(policy)).options | dict(options or {})
            policy = make_policy(spec, **options)
            stack.callback(getattr(policy, "close", lambda: None))
        elif options:
            raise ValueError("options go with a policy's name; this policy is already built")
        else:
            spec = None
        action_mode = getattr(policy, "action_mode", "wrench")
        env = ScateArenaEnv(
            scenario, track, action_mode, control_dt=control_dt, render_mode="human" if gui else None
        )
        stack.callback(env.close)
        recorder = Recorder(env, *env.reset(seed=seed))
        error = None
        try:
            policy.reset(env.mission, seed=policy_seed(seed))
            _fly(env, policy, recorder, heartbeat or (lambda: None))
            recorder.finish(policy)
        except (Exception, SystemExit):
            if not record_errors:
                raise
            error = traceback.format_exc()
        return Episode(
            scenario=env.scenario,
            seed=int(seed),
            track=track,
            policy=spec or type(policy).__name__,
            outcome="error" if error else recorder.infos[-1]["outcome"],
            error=error,
            spec=spec,
            options=options or {},
            action_mode=action_mode,
            control_dt=control_dt,
            versions=versions(),
            **recorder.fields(),
        )


def _fly(env: ScateArenaEnv, policy: Policy, recorder: Recorder, heartbeat: Callable[[], None]) -> None:
    while recorder.infos[-1]["outcome"] == "running":
        observation = recorder.observations[-1].copy()  # the policy may write to its own
        heartbeat()
        started = time.perf_counter()
        action = policy.act(observation)
        seconds = time.perf_counter() - started
        plan = getattr(policy, "plan", None)
        plan = plan if isinstance(plan, Plan) else None  # a user's `plan` may be a method, or anything
        if env.render_mode == "human":
            env.plan = plan
        observation, _, _, _, info = env.step(action)
        recorder.add(action, plan, seconds, observation, info)
        recorder.solver_failures = int(getattr(policy, "solver_failures", 0))


def policy_seed(seed: int) -> int:
    """The seed that a policy gets. The episode's own would let it draw the scenario and see the future."""
    return int.from_bytes(hashlib.sha256(f"policy {seed}".encode()).digest()[:4]) >> 1


def seed_global_generators(seed: int) -> None:
    """For processes of our own: a policy that draws from these then also repeats its episodes."""
    random.seed(policy_seed(seed))
    np.random.seed(policy_seed(seed))


@cache
def versions() -> dict[str, str]:
    packages = ("scate-arena", "numpy", "scipy", "numba", "pybullet", "gymnasium", "gtsam", "casadi")
    return {"python": python_version()} | {name: metadata.version(name) for name in packages}
