"""From duties to thrust: pulse-width modulation, the valves' limits and delay, faults and the tank."""

import numpy as np

from ..base.compiled import TICK, Record, kernel, leaf_kernel
from ..base.limits import MAX_THRUSTERS

# What valves with a delay or with limits on their pulses remember. Times are in ticks.
VALVES = np.dtype(
    [
        ("last_share", "f8", (MAX_THRUSTERS,)),  # of the last tick, before the fraction of the delay
        ("open_for", "f8", (MAX_THRUSTERS,)),  # by the next period; 0 if it will have closed
        ("wait", "f8", (MAX_THRUSTERS,)),  # of the off time that will be left by the next period
        ("withheld", "f8", (MAX_THRUSTERS,)),
    ],
    align=True,
)


@kernel
def _opens(vehicle: Record, ticks: float) -> bool:
    return ticks * TICK >= vehicle.shortest_pulse * (1 - 1e-6)  # actions are float32


@kernel
def pulse_ticks(vehicle: Record, duty: float) -> float:
    """How many ticks a valve stays open in one PWM period. A pulse below the shortest does not open it."""
    ticks = duty * vehicle.pwm_ticks
    return ticks if _opens(vehicle, ticks) else 0.0


@kernel
def _limited_pulse(vehicle: Record, valves: Record, j: int, pulse: float) -> float:
    """Valve j's pulse in this period, under the longest pulse and the least off time.

    Opening time that they withhold is made up for in later periods, but only while the command lasts.
    """
    period = vehicle.pwm_ticks
    wanted = pulse + valves.withheld[j] if pulse > 0.0 else 0.0
    pulse = min(wanted, period, vehicle.longest_ticks - valves.open_for[j])
    if valves.wait[j] > 1e-6:
        pulse = 0.0
    if pulse == period and valves.open_for[j] + pulse < vehicle.longest_ticks:
        valves.open_for[j] += period
    elif pulse > 0.0 or valves.open_for[j] > 0.0:
        pulse = min(pulse, vehicle.closing_ticks)
        valves.open_for[j], valves.wait[j] = 0.0, vehicle.off_ticks - (period - pulse)
    else:
        valves.wait[j] -= period
    valves.withheld[j] = min(wanted - pulse, vehicle.off_ticks + period)
    return pulse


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
    if phase == 0 and vehicle.off_ticks > 0.0:
        for j in range(vehicle.thruster_count):
            episode.pulses[j] = _limited_pulse(vehicle, episode.valves, j, episode.pulses[j])


@leaf_kernel
def fire(vehicle: Record, episode: Record, tick: int, duties: np.ndarray, shares: np.ndarray) -> None:
    """Write each thruster's mean share of full thrust over one tick, and take the fuel from the tank.

    The PWM runs behind by the whole ticks of the valves' delay, so `duties` must be as old as that.
    """
    faults, valves, late = episode.faults, episode.valves, vehicle.delay_fraction
    phase = (tick - vehicle.delay_ticks) % vehicle.pwm_ticks
    if phase == 0 or (episode.sample_ticks < vehicle.pwm_ticks and phase % episode.sample_ticks == 0):
        _modulate(vehicle, episode, phase, duties)
    fuel = 0.0
    for j in range(vehicle.thruster_count):
        share = duties[j] if episode.ideal else min(max(episode.pulses[j] - phase, 0.0), 1.0)
        if late > 0.0:
            share, valves.last_share[j] = (1.0 - late) * share + late * valves.last_share[j], share
        if faults.broken[j] and tick >= faults.from_tick[j]:
            share = 1.0 if faults.stuck_open[j] else share * faults.strength[j]
        share *= 1.0 + faults.thrust_error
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
