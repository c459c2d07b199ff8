"""Windows of a flight, and a lab's prediction over each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..onboard.vehicle_record import thruster_wrenches
from ..readers.flight_values import FlightLog
from ..scenario.schema import Lab
from ..simulation.dynamics import rigid_body
from ..simulation.prediction import rollout

LINE_SPAN = 0.3  # s of poses, around a window's start, that give its state


class Window(NamedTuple):
    log: FlightLog
    start: float  # s
    state: np.ndarray  # at the start


def window_at(log: FlightLog, start: float) -> Window | None:
    """The window whose state is a line through the poses around `start`, or None in a dropout."""
    reach = max(LINE_SPAN / 2, 1.01 * log.times[-1] / len(log.times))  # a slow log still gives two poses
    first, last = np.searchsorted(log.times, (start - reach, start + reach))
    times = log.times[first:last] - start
    if len(times) < 2 or np.ptp(times) < reach * 0.8:
        return None
    rates, pose = np.polyfit(times, log.poses[first:last], 1)
    return Window(log, start, np.c_[pose, rates].ravel())


def predicted_poses(
    lab: Lab, windows: Sequence[Window], times: np.ndarray, states: np.ndarray | None = None
) -> np.ndarray:
    """Poses (windows, n, 3) at `times` (windows, n) after each start, from `states` or the windows' own."""
    body, wrenches = rigid_body(lab.vehicle, lab.floor), thruster_wrenches(lab.vehicle)
    delay, out = float(lab.vehicle.valves.delay), np.empty((*times.shape, 6))
    for k, (log, start, state) in enumerate(windows):
        state = state if states is None else states[k]
        rollout(body, wrenches, delay, log.valve_times, log.valves, start, state, start + times[k], out[k])
    return out[..., ::2]
