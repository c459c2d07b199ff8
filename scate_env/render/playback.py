"""An episode at one instant, interpolated between its steps for drawing."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..policy.protocol import Plan

if TYPE_CHECKING:
    from ..records.episode import Episode


class Snapshot(NamedTuple):
    """What one frame shows."""

    time: float
    state: np.ndarray
    firing: np.ndarray  # share of full thrust, by thruster
    impulse: float
    trail: np.ndarray  # (k, 2) positions so far
    plan: Plan | None = None
    outcome: str | None = None  # once it has ended

    def path_ahead(self) -> np.ndarray:
        """The (k, 2) positions of the plan from now on."""
        if self.plan is None:
            return np.empty((0, 2))
        times, states = self.plan.times, self.plan.states
        ahead = np.append(self.time, times[times > self.time])
        return np.column_stack([np.interp(ahead, times, states[:, axis]) for axis in (0, 2)])


def snapshot_at(episode: Episode, time: float, since: float) -> Snapshot:
    """The episode at `time`, held at its end. Plumes show the mean thrust from `since` on."""
    times, states = episode.times, episode.states
    ended, time = time >= times[-1], min(time, times[-1])
    state = np.array([np.interp(time, times, column) for column in states.T])
    state[4] = np.interp(time, times, np.unwrap(states[:, 4]))
    first, last = np.searchsorted(times, max(since, 0), side="right") - 1, np.searchsorted(times, time)
    steps = episode.firing[first:last]
    idle = ended or not len(steps)
    return Snapshot(
        time=time,
        state=state,
        firing=np.zeros(len(episode.scenario.vehicle.thrusters)) if idle else steps.mean(axis=0),
        impulse=float(np.interp(time, times, episode.impulses)),
        trail=np.vstack([states[:last, [0, 2]], state[[0, 2]]]),
        plan=plan_at(episode, time),
        outcome=episode.outcome if ended else None,
    )


def plan_at(episode: Episode, time: float) -> Plan | None:
    """The latest recorded plan that had been made by `time`."""
    return next((plan for plan in reversed(episode.plans) if plan.times[0] <= time + 1e-6), None)
