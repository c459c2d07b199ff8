"""The parts of an episode that both envs share.

After `start_episode`, each step is `actuate`, the env's own integration of the thrust, and `finish_step`.
"""

import numpy as np

from ..base.compiled import TICK, YAW, Record, X, Y, kernel
from ..geometry.signed_distance import motion_at, obstacle_gap, wall_gap
from ..onboard import ekf, sensors
from ..onboard.allocation import write_commands
from ..onboard.thrusters import body_wrench, fire
from ..onboard.wheel import spin_wheel
from .episode_state import reset_state
from .observation import observe
from .outcome import potential, step_reward, update_outcome


@kernel
def _update_clearance(
    vehicle: Record,
    episode: Record,
    bodies: np.ndarray,
    edges: np.ndarray,
    waypoints: np.ndarray,
    centres: np.ndarray,
) -> None:
    """Write the obstacles' centres and set the clearance."""
    x, y, yaw = episode.state[X], episode.state[Y], episode.state[YAW]
    episode.clearance = wall_gap(vehicle, episode.half_size, x, y, yaw)
    for j in range(episode.obstacle_count):
        centres[j, 0], centres[j, 1], _, _ = motion_at(bodies[j], waypoints, episode.tick * TICK)
        gap = obstacle_gap(vehicle, bodies[j], edges, x - centres[j, 0], y - centres[j, 1], yaw)
        episode.clearance = min(episode.clearance, gap)


@kernel
def start_episode(
    vehicles: np.ndarray,
    episodes: np.ndarray,
    key: int,
    bodies: np.ndarray,
    edges: np.ndarray,
    waypoints: np.ndarray,
    centres: np.ndarray,
    observation: np.ndarray,
) -> None:
    """Start the episode, and write the obstacles' `centres` and the first `observation`."""
    vehicle, episode = vehicles[0], episodes[0]
    reset_state(vehicle, episode, key)
    episode.potential = potential(episode)
    _update_clearance(vehicle, episode, bodies, edges, waypoints, centres)
    observe(vehicle, episode, bodies, centres, observation)


@kernel
def actuate(vehicle: Record, episode: Record, action: np.ndarray, shares: np.ndarray) -> int:
    """Turn an action into `shares` of full thrust, and return how many rows it filled.

    There is a row for each tick, and fewer are filled if the time limit falls inside the step. There is a
    column for each thruster, and then one for the torque of the reaction wheel, if the vehicle has one.
    """
    ticks, delay = episode.step_ticks, episode.faults.delay_ticks + vehicle.delay_ticks
    wheel, has_wheel = vehicle.thruster_count, vehicle.wheel_torque > 0.0
    ring = delay // ticks + 2
    duties = episode.commands[episode.tick // ticks % ring]
    if episode.thruster_actions:
        for j in range(vehicle.thruster_count):
            duties[j] = min(max(action[j], 0.0), 1.0)
        if has_wheel:
            duties[wheel] = min(max(action[wheel], -1.0), 1.0)
    else:
        fx = min(max(action[0], -1.0), 1.0) * vehicle.limits[0]
        fy = min(max(action[1], -1.0), 1.0) * vehicle.limits[1]
        torque = min(max(action[2], -1.0), 1.0) * vehicle.limits[2]
        yaw = episode.ekf.mean[YAW]
        write_commands(vehicle, yaw, (fx, fy, torque), episode.wheel_momentum, ticks * TICK, duties)

    if episode.tick == 0:  # until the first command arrives, the slots before it are read
        for slot in range(1, ring):
            for j in range(wheel + 1):
                episode.commands[slot, j] = 0.0
    count = min(ticks, episode.last_tick - episode.tick)
    for i in range(count):
        tick = episode.tick + i
        if delay > 0:
            duties = episode.commands[(tick - delay) // ticks % ring]
        fire(vehicle, episode, tick, duties, shares[i])
        if has_wheel:  # it has no valve, so only the command's delay holds it up
            slot = (tick - episode.faults.delay_ticks) // ticks % ring
            shares[i, wheel] = spin_wheel(vehicle, episode, episode.commands[slot, wheel])
    return count


@kernel
def _estimate(vehicle: Record, episode: Record, shares: np.ndarray, states: np.ndarray) -> None:
    """Run the sensors and the EKF over the step."""
    if episode.ideal:
        for i in range(6):
            episode.ekf.mean[i] = states[-1, i]
        return
    centred = vehicle.centre_of_mass[0] == 0.0 and vehicle.centre_of_mass[1] == 0.0
    thrust_only = centred and vehicle.linear_drag == 0.0
    for i in range(1, len(states)):
        tick = episode.tick + i
        if thrust_only:
            fx, fy, _ = body_wrench(vehicle, shares[i - 1])
        else:
            fx, fy = sensors.felt_force(episode, states[i - 1], states[i])
        ax, ay = sensors.accelerometer(episode, tick, fx, fy)
        yaw, gyro = sensors.captured_yaw_and_gyro(episode, tick, states[i])
        ekf.predict(episode.ekf, episode.noise, ax, ay, gyro)
        if not sensors.in_dropout(episode.faults, tick):
            x, y = sensors.captured_position(episode, tick, states[i])
            ekf.correct(episode.ekf, episode.noise, x, y, yaw)


@kernel
def finish_step(
    vehicle: Record,
    episode: Record,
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
    _estimate(vehicle, episode, shares, states)
    episode.tick += len(shares)
    for i in range(6):
        episode.state[i] = states[-1, i]
    _update_clearance(vehicle, episode, bodies, edges, waypoints, centres)
    collided = min(episode.clearance, least_gap) <= 0
    if collided:  # a fast obstacle may be gone again by now
        episode.clearance = min(episode.clearance, least_gap)
    update_outcome(episode, states, collided)
    observe(vehicle, episode, bodies, centres, observation)
    return step_reward(vehicle, episode)
