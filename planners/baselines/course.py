"""A trajectory to the goal as accelerations between knots that are close together now and sparse later.

Kernels take S courses at once, as (K, 3, S), so that their inner loops become vector instructions.
"""

from typing import NamedTuple

import numpy as np

from scate_env.compiled import YAW, kernel, norm, wrap
from scate_env.simulation.judging import HOLD_TIME

HOLD = HOLD_TIME + 0.5  # s of coasting at the goal that must be safe too
STEERING_PASSES = 4


class Course(NamedTuple):
    times: np.ndarray  # (K + 1,) from now to the arrival
    accelerations: np.ndarray  # (K, 3) of x, y and yaw, the disturbance's included

    @property
    def arrival(self) -> float:
        return float(self.times[-1])

    def on(self, times: np.ndarray) -> "Course":
        """The same velocities at other knots. Outside its own span a course coasts."""
        return Course(times, _resample(self.times, self.accelerations, times))

    def stretched(self, times: np.ndarray) -> "Course":
        """The same manoeuvres, spread over the span of `times`."""
        ratio = (times[-1] - times[0]) / (self.times[-1] - self.times[0])
        return Course(times[0] + ratio * (self.times - self.times[0]), self.accelerations / ratio).on(times)


@kernel
def _resample(times: np.ndarray, accelerations: np.ndarray, knots: np.ndarray) -> np.ndarray:
    means = np.zeros((len(knots) - 1, 3))
    for i in range(len(means)):
        for k in range(len(accelerations)):
            overlap = min(times[k + 1], knots[i + 1]) - max(times[k], knots[i])
            for axis in range(3):
                means[i, axis] += accelerations[k, axis] * max(overlap, 0.0) / (knots[i + 1] - knots[i])
    return means


def spread_knots(now: float, arrival: float, count: int, first: float) -> np.ndarray:
    """`count` intervals whose length grows evenly from at most `first`."""
    share = np.arange(count + 1) / count
    straight = min(first * count, arrival - now)
    return arrival - (1 - share) * straight - (1 - share**2) * (arrival - now - straight)


def advance_knots(times: np.ndarray, now: float, first: float) -> np.ndarray:
    """Drop the knots that have passed and halve as many intervals, which loses nothing of a course."""
    sliver = 0.2 * min(first, (times[-1] - now) / len(times))
    knots = [now, *times[times > now + sliver].tolist()]
    while len(knots) < len(times):
        k = max(
            range(1, len(knots)), key=lambda k: (knots[k] - knots[k - 1]) / (5 * first + knots[k - 1] - now)
        )
        knots.insert(k, (knots[k - 1] + knots[k]) / 2)
    return np.array(knots)


def as_batch(accelerations: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(accelerations).reshape(-1, 3, 1)


@kernel
def roll_out(start: np.ndarray, times: np.ndarray, courses: np.ndarray) -> np.ndarray:
    """The states at `times`, (T, 6, S). Intervals after the last acceleration are coasted."""
    states = np.empty((len(times), 6, courses.shape[2]))
    for i in range(6):
        for s in range(courses.shape[2]):
            states[0, i, s] = start[i]
    for k in range(len(times) - 1):
        dt, burn = times[k + 1] - times[k], 1.0 if k < len(courses) else 0.0
        for axis in range(3):
            pose, rate = states[k, 2 * axis], states[k, 2 * axis + 1]
            push = courses[min(k, len(courses) - 1), axis]
            next_pose, next_rate = states[k + 1, 2 * axis], states[k + 1, 2 * axis + 1]
            for s in range(len(pose)):
                next_rate[s] = rate[s] + burn * dt * push[s]
                next_pose[s] = pose[s] + 0.5 * dt * (rate[s] + next_rate[s])
    return states


@kernel
def thrust_loads(reach: np.ndarray, drift: np.ndarray, courses: np.ndarray) -> np.ndarray:
    """The shares of the nominal force and torque in each interval, (K, 2, S). Any sum up to 1 can be had."""
    loads = np.empty((len(courses), 2, courses.shape[2]))
    drift_x, drift_y, drift_spin = drift[0], drift[1], drift[2]
    per_push, per_spin = 1 / reach[0], 1 / reach[2]
    for k in range(len(courses)):
        ax, ay, spin, force, torque = courses[k, 0], courses[k, 1], courses[k, 2], loads[k, 0], loads[k, 1]
        for s in range(len(ax)):
            force[s] = per_push * norm(ax[s] - drift_x, ay[s] - drift_y)
            torque[s] = per_spin * abs(spin[s] - drift_spin)
    return loads


@kernel
def _correct(
    start: np.ndarray, goal: np.ndarray, times: np.ndarray, shares: np.ndarray, courses: np.ndarray
) -> None:
    """Make the least change, weighted by 1 / `shares`, that ends at rest on the goal."""
    count, _, size = courses.shape
    sums = np.zeros((9, size))
    total, moment, inertia = sums[0], sums[1], sums[2]
    for k in range(count):
        dt, lever = times[k + 1] - times[k], times[count] - 0.5 * (times[k] + times[k + 1])
        for s in range(size):
            total[s] += shares[k, s] * dt
            moment[s] += shares[k, s] * dt * lever
            inertia[s] += shares[k, s] * dt * lever**2
    for axis in range(3):
        level, slope = sums[3 + axis], sums[6 + axis]  # first the rate and the pose that the thrust adds
        for k in range(count):
            dt, lever = times[k + 1] - times[k], times[count] - 0.5 * (times[k] + times[k + 1])
            for s in range(size):
                level[s] += courses[k, axis, s] * dt
                slope[s] += courses[k, axis, s] * dt * lever
        coasted = start[2 * axis] + start[2 * axis + 1] * (times[count] - times[0]) - goal[2 * axis]
        for s in range(size):
            rate, miss = level[s] + start[2 * axis + 1], slope[s] + coasted
            miss = wrap(miss) if 2 * axis == YAW else miss
            slope[s] = (moment[s] * rate - total[s] * miss) / (total[s] * inertia[s] - moment[s] ** 2)
            level[s] = -(rate + slope[s] * moment[s]) / total[s]
        for k in range(count):
            lever = times[count] - 0.5 * (times[k] + times[k + 1])
            for s in range(size):
                courses[k, axis, s] += shares[k, s] * (level[s] + slope[s] * lever)


@kernel
def steer(
    start: np.ndarray,
    goal: np.ndarray,
    times: np.ndarray,
    reach: np.ndarray,
    drift: np.ndarray,
    shares: np.ndarray,
    courses: np.ndarray,
) -> None:
    """Change `courses` to end on the goal, as far as the thrusters allow.

    Each interval takes its part of the change by `shares` (K, S), which is overwritten.
    """
    scale = np.empty(courses.shape[2])
    for _ in range(STEERING_PASSES):
        _correct(start, goal, times, shares, courses)
        loads = thrust_loads(reach, drift, courses)
        for k in range(len(courses)):
            for s in range(len(scale)):
                scale[s] = 1 / max(loads[k, 0, s] + loads[k, 1, s], 1.0)
                shares[k, s] *= 0.02 if scale[s] < 1 else 1.0
            for axis in range(3):
                push, idle = courses[k, axis], drift[axis]
                for s in range(len(scale)):
                    push[s] = idle + scale[s] * (push[s] - idle)
