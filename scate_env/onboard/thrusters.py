"""From duties to thrust: pulse-width modulation, broken thrusters and the tank."""

import numpy as np

from ..compiled import TICK, Record, kernel, leaf_kernel


@kernel
def _opens(craft: Record, ticks: float) -> bool:
    return ticks * TICK >= craft.shortest_pulse * (1 - 1e-6)  # actions are float32


@kernel
def pulse_ticks(craft: Record, duty: float) -> float:
    """How many ticks a valve stays open in one PWM period. A pulse below the shortest does not open it."""
    ticks = duty * craft.pwm_ticks
    return ticks if _opens(craft, ticks) else 0.0


@leaf_kernel
def _modulate(craft: Record, flight: Record, phase: int, duties: np.ndarray) -> None:
    """Add up the commanded opening time, and turn it into one pulse at the start of each PWM period.

    `sample_ticks` divides both the step and the period, so every action is read equally often.
    """
    weight = flight.sample_ticks / craft.pwm_ticks
    for j in range(craft.thruster_count):
        flight.pending[j] += weight * pulse_ticks(craft, duties[j])
        if phase == 0:
            pulse = min(flight.pending[j], craft.pwm_ticks)
            flight.pulses[j] = pulse if _opens(craft, pulse) else 0.0
            flight.pending[j] -= flight.pulses[j]


@leaf_kernel
def fire(craft: Record, flight: Record, tick: int, duties: np.ndarray, shares: np.ndarray) -> None:
    """Write each thruster's mean share of full thrust over one tick, and take the gas from the tank."""
    faults = flight.faults
    phase = tick % craft.pwm_ticks
    if phase == 0 or (flight.sample_ticks < craft.pwm_ticks and phase % flight.sample_ticks == 0):
        _modulate(craft, flight, phase, duties)
    gas = 0.0
    for j in range(craft.thruster_count):
        share = duties[j] if flight.ideal else min(max(flight.pulses[j] - phase, 0.0), 1.0)
        if faults.broken[j] and tick >= faults.from_tick[j]:
            share = 1.0 if faults.stuck_open[j] else share * faults.strength[j]
        shares[j] = share
        gas += share * craft.thrusts[j] * TICK

    left = craft.tank - flight.impulse
    if gas > left and not flight.ideal:
        for j in range(craft.thruster_count):
            shares[j] *= left / gas
        flight.impulse = craft.tank
    else:
        flight.impulse += gas


@leaf_kernel
def body_wrench(craft: Record, shares: np.ndarray) -> tuple[float, float, float]:
    fx = fy = torque = 0.0
    for j in range(craft.thruster_count):
        fx += shares[j] * craft.wrenches[j, 0]
        fy += shares[j] * craft.wrenches[j, 1]
        torque += shares[j] * craft.wrenches[j, 2]
    return fx, fy, torque
