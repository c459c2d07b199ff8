"""The parts of an episode that both envs share: `begin`, then `actuate` and `conclude` around each step.

Between the two the env integrates the thrust.
"""

import numpy as np

from ..compiled import TICK, YAW, Record, X, Y, kernel
from ..onboard import ekf, sensors
from ..onboard.allocation import allocate
from ..onboard.thrusters import body_wrench, fire
from ..scenario.field import motion_at, obstacle_gap, wall_gap
from .flight import rewind
from .judging import collect_reward, judge, potential
from .observation import observe


@kernel
def _survey(
    craft: Record,
    flight: Record,
    bodies: np.ndarray,
    edges: np.ndarray,
    waypoints: np.ndarray,
    centres: np.ndarray,
) -> None:
    """Write the obstacles' centres and set the clearance."""
    x, y, yaw = flight.state[X], flight.state[Y], flight.state[YAW]
    flight.clearance = wall_gap(craft, flight.half_size, x, y, yaw)
    for j in range(flight.obstacle_count):
        centres[j, 0], centres[j, 1], _, _ = motion_at(bodies[j], waypoints, flight.tick * TICK)
        gap = obstacle_gap(craft, bodies[j], edges, x - centres[j, 0], y - centres[j, 1], yaw)
        flight.clearance = min(flight.clearance, gap)


@kernel
def begin(
    crafts: np.ndarray,
    flights: np.ndarray,
    key: int,
    bodies: np.ndarray,
    edges: np.ndarray,
    waypoints: np.ndarray,
    centres: np.ndarray,
    observation: np.ndarray,
) -> None:
    """Start the episode, and write the obstacles' `centres` and the first `observation`."""
    craft, flight = crafts[0], flights[0]
    rewind(craft, flight, key)
    flight.potential = potential(flight)
    _survey(craft, flight, bodies, edges, waypoints, centres)
    observe(craft, flight, bodies, centres, observation)


@kernel
def actuate(craft: Record, flight: Record, action: np.ndarray, shares: np.ndarray) -> int:
    """Turn an action into `shares` (ticks, thrusters) of full thrust, and return how many rows it filled.

    That is fewer than all of them if the time limit falls inside the step.
    """
    ticks, delay = flight.step_ticks, flight.faults.delay_ticks
    ring = delay // ticks + 2
    duties = flight.commands[flight.tick // ticks % ring]
    if flight.thruster_actions:
        for j in range(craft.thruster_count):
            duties[j] = min(max(action[j], 0.0), 1.0)
    else:
        fx = min(max(action[0], -1.0), 1.0) * craft.limits[0]
        fy = min(max(action[1], -1.0), 1.0) * craft.limits[1]
        torque = min(max(action[2], -1.0), 1.0) * craft.limits[2]
        allocate(craft, flight.ekf.mean[YAW], fx, fy, torque, duties)

    if flight.tick == 0:  # until the first command arrives, the slots before it are read
        for slot in range(1, ring):
            for j in range(craft.thruster_count):
                flight.commands[slot, j] = 0.0
    count = min(ticks, flight.last_tick - flight.tick)
    for i in range(count):
        tick = flight.tick + i
        if delay > 0:
            duties = flight.commands[(tick - delay) // ticks % ring]
        fire(craft, flight, tick, duties, shares[i])
    return count


@kernel
def _estimate(craft: Record, flight: Record, shares: np.ndarray, states: np.ndarray) -> None:
    """Run the sensors and the EKF over the step."""
    if flight.ideal:
        for i in range(6):
            flight.ekf.mean[i] = states[-1, i]
        return
    for i in range(1, len(states)):
        tick = flight.tick + i
        fx, fy, _ = body_wrench(craft, shares[i - 1])
        ax, ay = sensors.accelerometer(flight, tick, fx, fy)
        yaw, gyro = sensors.captured_yaw_and_gyro(flight, tick, states[i])
        ekf.predict(flight.ekf, flight.noise, ax, ay, gyro)
        if not sensors.in_dropout(flight.faults, tick):
            x, y = sensors.captured_position(flight, tick, states[i])
            ekf.correct(flight.ekf, flight.noise, x, y, yaw)


@kernel
def conclude(
    craft: Record,
    flight: Record,
    bodies: np.ndarray,
    edges: np.ndarray,
    waypoints: np.ndarray,
    shares: np.ndarray,
    states: np.ndarray,
    least_gap: float,
    centres: np.ndarray,
    observation: np.ndarray,
) -> float:
    """End the step that took `states` (ticks + 1, 6): write `centres` and `observation`, give the reward."""
    _estimate(craft, flight, shares, states)
    flight.tick += len(shares)
    for i in range(6):
        flight.state[i] = states[-1, i]
    _survey(craft, flight, bodies, edges, waypoints, centres)
    collided = min(flight.clearance, least_gap) <= 0
    if collided:  # a fast obstacle may be gone again by now
        flight.clearance = min(flight.clearance, least_gap)
    judge(flight, states, collided)
    observe(craft, flight, bodies, centres, observation)
    return collect_reward(craft, flight)
