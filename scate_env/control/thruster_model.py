"""The commands that get a wanted thrust out of a vehicle that may be late, heavy, tilted or broken."""

import math

import numpy as np

from ..base.compiled import TICK, YAW, Record, kernel, rotate
from ..base.limits import MAX_COMMAND_DELAY
from ..onboard.allocation import allocate
from ..onboard.vehicle_record import pack_vehicle
from ..policy.mission import Mission
from ..simulation.episode_state import GRAVITY
from .thruster_filter import (
    LEAK,
    PULL,
    STRENGTHS,
    Commands,
    Filters,
    ThrusterSettings,
    mean_duties,
    update_filters,
)
from .trajectory import Dynamics, as_state
from .valves import Valves, drop_short_pulses

INVERSION_STEPS = 40


@kernel
def _thrust(
    vehicle: Record, believed: np.ndarray, yaw: float, duties: np.ndarray
) -> tuple[float, float, float]:
    """The world-frame thrust that `duties` are believed to give, as shares of the limits."""
    fx, fy, torque = believed[LEAK], believed[LEAK + 1], believed[LEAK + 2]
    for j in range(len(duties)):
        share = duties[j] * (1 + believed[STRENGTHS + j])
        fx += share * vehicle.wrenches[j, 0] / vehicle.limits[0]
        fy += share * vehicle.wrenches[j, 1] / vehicle.limits[1]
        torque += share * vehicle.wrenches[j, 2] / vehicle.limits[2]
    fx, fy = rotate(math.cos(yaw), math.sin(yaw), fx, fy)
    return fx, fy, torque


@kernel
def _world_thrust(vehicles: np.ndarray, believed: np.ndarray, yaw: float, duties: np.ndarray) -> np.ndarray:
    thrust = np.empty(3)
    thrust[0], thrust[1], thrust[2] = _thrust(vehicles[0], believed, yaw, duties)
    return thrust


@kernel
def _action_duties(
    vehicles: np.ndarray, in_wrenches: bool, ideal: bool, yaw: float, action: np.ndarray
) -> np.ndarray:
    """The share of the time for which an action opens each valve. It clips `action` as the env does."""
    vehicle, duties = vehicles[0], action
    for i in range(len(action)):
        action[i] = min(max(action[i], -1.0 if in_wrenches else 0.0), 1.0)
    if in_wrenches:
        duties, limits = np.empty(vehicle.thruster_count), vehicle.limits
        allocate(vehicle, yaw, action[0] * limits[0], action[1] * limits[1], action[2] * limits[2], duties)
    if not ideal:
        drop_short_pulses(vehicle, duties)
    return duties


@kernel
def _invert(vehicles: np.ndarray, believed: np.ndarray, yaw: float, wrench: np.ndarray) -> np.ndarray:
    """The command whose believed thrust is nearest to `wrench`.

    Adding the shortfall to the command, over and over, also drives a dead thruster into saturation, which
    is what makes the onboard allocator turn to the others.
    """
    vehicle, best, least = vehicles[0], np.zeros(3), math.inf
    command, duties, limits = wrench.copy(), np.empty(vehicle.thruster_count), vehicle.limits
    for _ in range(INVERSION_STEPS):
        excess = max(
            abs(command[0]) / limits[0], abs(command[1]) / limits[1], abs(command[2]) / limits[2], 1.0
        )
        allocate(vehicle, yaw, command[0] / excess, command[1] / excess, command[2] / excess, duties)
        thrust, miss = _thrust(vehicle, believed, yaw, duties), 0.0
        for axis in range(3):
            miss += (4.0 if axis == 2 else 1.0) * (wrench[axis] / limits[axis] - thrust[axis]) ** 2
        for axis in range(3):
            best[axis] = command[axis] / excess if miss < least - 1e-9 else best[axis]
            command[axis] += 0.8 * (wrench[axis] - limits[axis] * thrust[axis])
        least = min(least, miss)
        if miss < 1e-6:
            break
    return best


@kernel
def _believe(settings: ThrusterSettings, filters: Filters, best: int, believed: np.ndarray) -> bool:
    """Write the part of a filter's state that is well founded enough to act on; whether it shows a fault."""
    mean, P = filters.means[best], filters.covariances[best]
    fits, total, variance = filters.alarms[best] < settings.most_alarms, 0.0, 0.0
    for i in range(STRENGTHS, len(mean)):
        total += mean[i]
        for j in range(STRENGTHS, len(mean)):
            variance += P[i, j]
    heavy = abs(total) > max(settings.noticeable * (len(mean) - STRENGTHS), 3 * math.sqrt(variance))
    faulty = fits and (heavy or P[LEAK, LEAK] > 0)
    for i in range(LEAK, len(mean)):
        if PULL <= i < STRENGTHS:
            doubt = 0.0 if faulty else 4 * P[i, i]
            believed[i] = min(max(mean[i] ** 3 / (mean[i] ** 2 + doubt + 1e-18), -0.7), 0.7) if fits else 0.0
        else:
            believed[i] = min(max(mean[i], -1.0), 2.0) if faulty else 0.0
    return faulty


@kernel
def _predict_state(
    vehicles: np.ndarray,
    believed: np.ndarray,
    commands: Commands,
    accelerations: tuple[float, float, float],
    time: float,
    delay: float,
    state: np.ndarray,
) -> None:
    """Advance `state` by the commands that are still on their way."""
    steps = math.ceil(delay / 0.1 - 1e-6)
    duties, dt = np.empty(commands.duties.shape[1]), delay / max(steps, 1)
    for step in range(steps):
        mean_duties(commands, time - delay + step * dt, time - delay + (step + 1) * dt, duties)
        thrust = _thrust(vehicles[0], believed, state[YAW], duties)
        for axis in range(3):
            change = dt * accelerations[axis] * (thrust[axis] + (believed[PULL + axis] if axis < 2 else 0.0))
            state[2 * axis] += dt * (state[2 * axis + 1] + change / 2)
            state[2 * axis + 1] += change


class ThrusterModel:
    """Estimates the command delay, the floor's pull, a leak and each thruster's strength, and corrects for them.

    At each step, call `observe` and then `command`. While its predictions keep failing, `fits` is false and it
    assumes nominal thrusters. `learn=False` leaves out strengths and leak, and `disturbance=False` the pull.
    """

    def __init__(
        self,
        mission: Mission,
        settings: ThrusterSettings | None = None,
        learn: bool = True,
        disturbance: bool = True,
    ) -> None:
        settings = ThrusterSettings(*map(float, settings or ThrusterSettings()))
        if not learn:
            settings = settings._replace(strength_sigma=0.0, mass_sigma=0.0, fault_sigma=0.0, leak_sigma=0.0)
        self.settings = settings if disturbance else settings._replace(slope_sigma=0.0)
        self._mission, self._vehicles, self._valves = mission, pack_vehicle(mission.vehicle), Valves(mission)
        self._accelerations = Dynamics.nominal(mission).accelerations
        self._units = np.array(self._accelerations)
        self._rates_per_wrench = mission.control_dt / mission.vehicle.inertias

        # Valves open at the start of a PWM period, so commands that fall inside one wait for the next.
        step = round(mission.control_dt / TICK)
        period = 1 if mission.ideal else int(self._vehicles["pwm_ticks"][0])
        wait = TICK * (period - math.gcd(step, period)) / 2
        self._ripple = TICK * period / 2 if wait else 0.0
        self._filters = self._make_filters(wait)
        rows = math.ceil((self._filters.delays[-1] + self._ripple) / mission.control_dt) + 2
        self._commands = Commands(np.full(rows, -np.inf), np.zeros((rows, len(mission.vehicle.thrusters))))
        self._believed, self._best, self._faulty = np.zeros(len(self._filters.prior)), 0, False
        self._time: float | None = None
        self._state = mission.start

    def _make_filters(self, known_delay: float) -> Filters:
        settings, count = self.settings, len(self._mission.vehicle.thrusters)
        delays = known_delay + np.arange(0, MAX_COMMAND_DELAY + 1e-6, settings.delay_spacing)
        pull = settings.slope_sigma * GRAVITY / self._accelerations[0]
        prior = np.diag([1.0] * 3 + [0.0] * 3 + [pull**2] * 2 + [settings.strength_sigma**2] * count)
        prior[STRENGTHS:, STRENGTHS:] += settings.mass_sigma**2
        stated = (self._mission.estimate_sigmas[1::2] / self._units) ** 2
        return Filters(
            delays=delays,
            means=np.zeros((len(delays), len(prior))),
            covariances=np.tile(prior, (len(delays), 1, 1)),
            misfits=np.where(delays > known_delay, 20.0, 0.0),  # no delay, until there is evidence of one
            alarms=np.zeros(len(delays)),
            innovations=np.zeros((len(delays), 3)),
            noise=np.array([stated, stated]),
            prior=prior,
        )

    def observe(self, time: float, state: np.ndarray) -> np.ndarray:
        """Take in the estimated state. Returns it with smoother rates."""
        state, filters = as_state(state), self._filters
        rates = state[1::2] / self._units
        if self._time is None:
            filters.means[:, :LEAK] = rates
        elif time > self._time:
            step = (
                self._time,
                float(time),
                self._ripple,
                state[YAW] - state[YAW + 1] * (time - self._time) / 2,
            )
            self._best = update_filters(self.settings, self._vehicles, filters, self._commands, *step, rates)
            self._faulty = _believe(self.settings, filters, self._best, self._believed)
            if self.fits:
                state[1::2] = filters.means[self._best, :LEAK] * self._units
        self._time, self._state = float(time), state
        return state.copy()

    def predict(self) -> tuple[float, np.ndarray]:
        """The time at which the next command takes effect, and the state then.

        Pulses that the valves still withhold count as delivered, so that they are not asked for twice.
        """
        time, state = self._time or 0.0, self._state.copy()
        known = self._vehicles, self._believed, self._commands, self._accelerations
        if (delay := self.delay) or not time:  # the first call compiles it
            _predict_state(*known, time, delay, state)
        state[1::2] += self._valves.withheld * self._rates_per_wrench
        return time + delay, state

    def command(self, wrench: np.ndarray) -> np.ndarray:
        """The action that is believed to give a world-frame thrust (N, N, N·m)."""
        wrench, time = np.array(wrench, float).reshape(3), self._time or 0.0
        # The allocator works at the present yaw, but the vehicle turns further before the thrusters fire.
        turn = self._state[YAW + 1] * self.delay
        wrench[0], wrench[1] = rotate(math.cos(turn), -math.sin(turn), wrench[0], wrench[1])
        if self._faulty or not time:  # the first call compiles it
            wrench = _invert(self._vehicles, self._believed, self._state[YAW], wrench)
        action = self._valves.command(time, wrench, self._state)
        self._remember(self._valves.duties)
        return action

    def thrust(self, action: np.ndarray) -> np.ndarray:
        """The world-frame thrust (N, N, N·m) that any action is believed to give, if it is sent now."""
        duties, yaw = self._duties(action), self._state[YAW] + self._state[YAW + 1] * self.delay
        return _world_thrust(self._vehicles, self._believed, yaw, duties) * self._mission.limits

    def record(self, action: np.ndarray) -> None:
        """Take note that this step's action is not one from `command`, whether or not that was called."""
        self._valves.withheld = np.zeros(3)
        self._remember(self._duties(action))

    def _duties(self, action: np.ndarray) -> np.ndarray:
        mission, action = self._mission, np.array(action, float).reshape(self._mission.action_size)
        in_wrenches = mission.action_mode == "wrench"
        return _action_duties(self._vehicles, in_wrenches, mission.ideal, self._state[YAW], action)

    def _remember(self, sent: np.ndarray) -> None:
        time, (times, duties) = self._time or 0.0, self._commands
        if times[0] < time:
            times[1:], duties[1:] = times[:-1], duties[:-1]
        times[0], duties[0] = time, sent

    @property
    def fits(self) -> bool:
        return bool(self._filters.alarms[self._best] < self.settings.most_alarms)

    @property
    def delay(self) -> float:
        """Seconds from a command to its thrust."""
        return self._filters.delays.item(self._best)

    @property
    def strengths(self) -> np.ndarray:
        """Each thruster's believed acceleration, as a share of the nominal one."""
        return 1 + self._believed[STRENGTHS:]

    @property
    def leak(self) -> np.ndarray:
        """The body-frame wrench that acts whatever is commanded, as shares of the limits."""
        return self._believed[LEAK:PULL].copy()

    @property
    def dynamics(self) -> Dynamics:
        """The floor's pull, and the share of the nominal force that is left in the weakest direction."""
        limit = 1.0
        if self._faulty:
            forces = self._vehicles["wrenches"][0, : len(self.strengths), :2] / self._mission.limits[0]
            pushes, leak = np.maximum(np.hstack([forces, -forces]), 0), self.leak[:2]
            left = (self.strengths @ pushes + np.append(leak, -leak)) / pushes.sum(axis=0)
            limit = float(np.clip(left.min(), 0.4, 1.0))
        return Dynamics(self._accelerations, (*self._believed[PULL:STRENGTHS].tolist(), 0.0), limit)
