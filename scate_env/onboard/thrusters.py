"""From duties to thrust: pulse-width modulation, broken thrusters and the tank."""

import numpy as np

from ..base.compiled import TICK, Record, kernel, leaf_kernel


@kernel
def _opens(vehicle: Record, ticks: float) -> bool:
    return ticks * TICK >= vehicle.shortest_pulse * (1 - 1e-6)  # actions are float32


@kernel
def pulse_ticks(vehicle: Record, duty: float) -> float:
    """How many ticks a valve stays open in one PWM period. A pulse below the shortest does not open it."""
    ticks = duty * vehicle.pwm_ticks
    return ticks if _opens(vehicle, ticks) else 0.0


@leaf_kernel
def _modulate(vehicle: Record, episode: Record, phase: int, duties: np.ndarray) -> None:
    """Add up the commanded opening time, and turn it into one pulse at the start of each PWM period.

    `sample_ticks` divides both the step and the period, so every action is read equally often.
    """
    weight = episode.sample_ticks / vehicle.pwm_ticks
    for j in range(vehicle.thruster_count):
        episode.pending[j] += weight * pulse_ticks(vehicle, duties[j])
        if phase == 0:
            pulse = min(episode.pending[j], vehicle.pwm_ticks)
            episode.pulses[j] = pulse if _opens(vehicle, pulse) else 0.0
            episode.pending[j] -= episode.pulses[j]


@leaf_kernel
def fire(vehicle: Record, episode: Record, tick: int, duties: np.ndarray, shares: np.ndarray) -> None:
    """Write each thruster's mean share of full thrust over one tick, and take the fuel from the tank."""
    faults = episode.faults
    phase = tick % vehicle.pwm_ticks
    if phase == 0 or (episode.sample_ticks < vehicle.pwm_ticks and phase % episode.sample_ticks == 0):
        _modulate(vehicle, episode, phase, duties)
    fuel = 0.0
    for j in range(vehicle.thruster_count):
        share = duties[j] if episode.ideal else min(max(episode.pulses[j] - phase, 0.0), 1.0)
        if faults.broken[j] and tick >= faults.from_tick[j]:
            share = 1.0 if faults.stuck_open[j] else share * faults.strength[j]
        shares[j] = share
        fuel += share * vehicle.thrusts[j] * TICK

    left = vehicle.tank - episode.impulse
    if fuel > left and not episode.ideal:
        for j in range(vehicle.thruster_count):
            shares[j] *= left / fuel
        episode.impulse = vehicle.tank
    else:
        episode.impulse += fuel


@leaf_kernel
def body_wrench(vehicle: Record, shares: np.ndarray) -> tuple[float, float, float]:
    fx = fy = torque = 0.0
    for j in range(vehicle.thruster_count):
        fx += shares[j] * vehicle.wrenches[j, 0]
        fy += shares[j] * vehicle.wrenches[j, 1]
        torque += shares[j] * vehicle.wrenches[j, 2]
    return fx, fy, torque
