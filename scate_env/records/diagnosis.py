"""Finds the cause of a collision or a timeout, and says it in a sentence."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..base.compiled import TICK, VX, VY, YAW, YAW_RATE, X, Y
from ..onboard.vehicle_record import pack_vehicle
from ..simulation.outcome import HOLD_TIME
from .cause import Cause
from .contact import first_contact
from .episode import Episode
from .manoeuvres import STANDING_SPEED, last_manoeuvre, would_have_hit_anyway
from .text import listed

RECENT = 5.0  # s before a failure in which a turn, a sighting, saturation or a status counts
SATURATED_SHARE = 0.5  # of that time, from which thrust is called saturated
FULL_COMMAND = 0.999  # actions are float32


class _Quantity(NamedTuple):
    """How a sentence shows one of the success test's quantities."""

    words: str
    unit: str
    scale: float

    def show(self, value: float) -> str:
        if self.unit.startswith(" cm") and value >= 1:
            return f"{value:.2f} {self.unit[2:]}"
        return f"{_figure(value * self.scale)}{self.unit}"


_QUANTITIES = {
    "position": _Quantity("position", " cm", 100),
    "yaw": _Quantity("yaw", "°", math.degrees(1)),
    "speed": _Quantity("speed", " cm/s", 100),
    "yaw_rate": _Quantity("yaw rate", "°/s", math.degrees(1)),
}
_speed = _QUANTITIES["speed"].show


def diagnose(episode: Episode, last_steps: list[np.ndarray]) -> Cause | None:
    """None unless the episode is a collision or a timeout.

    `last_steps` holds the true states (ticks + 1, 6) of each of its last steps, for at least the hold time.
    """
    if episode.outcome == "collision":
        return _with_vehicle_condition(episode, _collision(episode, last_steps[-1]))
    if episode.outcome == "timeout":
        return _with_vehicle_condition(episode, _timeout(episode, np.vstack([s[1:] for s in last_steps])))
    return None


def _collision(episode: Episode, ticks: np.ndarray) -> Cause:
    hit = first_contact(episode.scenario, float(episode.times[-1]), ticks)
    found: dict[str, Any] = {
        **{name: getattr(hit, name) for name in ("time", "impact_speed", "vehicle_speed")},
        **dict(zip(("contact_x", "contact_y"), hit.point.tolist(), strict=True)),
    }
    when = f"at {hit.time:.1f} s, closing at {_speed(hit.impact_speed)}"
    if isinstance(hit.target, str):
        sign, axis = hit.target[0], hit.target[1]
        place = episode.scenario.arena.half_size["xy".index(axis)]
        text = f"Hit the wall at {axis} = {sign.replace('-', '−')}{place:g} m {when}"
        return Cause("wall", text, wall=hit.target, **found)

    obstacle = episode.scenario.obstacles[hit.target]
    seen_for, manoeuvre = _seen_for(episode, hit.target, hit.time), last_manoeuvre(obstacle, hit.time, RECENT)
    standing = hit.obstacle_speed < STANDING_SPEED
    kind = "standing_obstacle" if standing else "moving_obstacle"
    motion = "standing still" if standing else f"moving at {_speed(hit.obstacle_speed)}"
    facts = [f"was {motion}"]
    if manoeuvre:
        age, anyway = hit.time - manoeuvre.time, would_have_hit_anyway(episode, obstacle, manoeuvre, hit.time)
        found |= {"manoeuvre": manoeuvre.name, "manoeuvre_age": age, "manoeuvre_mattered": not anyway}
        found["turn_angle"] = manoeuvre.angle
        angle = "" if manoeuvre.angle is None else f" by {math.degrees(manoeuvre.angle):.0f}°"
        remark = " (but would have been hit anyway)" if anyway else ""
        facts.append(f"had {manoeuvre.name}{angle} just {_figure(age)} s before{remark}")
        kind = "turned_obstacle" if manoeuvre.name in ("turned", "set off") and not anyway else kind
    if seen_for is not None:
        facts.append(f"had been in view for only {_figure(seen_for)} s" if seen_for else "was unseen")
        kind = "unseen_obstacle"
    text = f"Hit obstacle {hit.target} {when}; it {listed(facts)}"
    return Cause(
        kind, text, obstacle=hit.target, obstacle_speed=hit.obstacle_speed, seen_for=seen_for, **found
    )


def _seen_for(episode: Episode, obstacle: int, now: float) -> float | None:
    """For how long the policy had seen the obstacle without a break, if it was recently out of view."""
    # The last observation came after the contact, and no decision used it.
    unseen = np.flatnonzero(np.isnan(episode.measured_obstacles[:-1, obstacle, 0]))
    if episode.track == "predictive" or not len(unseen):  # that track gives the policy every path
        return None
    seconds = max(0.0, now - float(episode.times[unseen[-1] + 1]))
    return seconds if seconds <= RECENT else None


def _timeout(episode: Episode, ticks: np.ndarray) -> Cause:
    goal, end = episode.scenario.goal, float(episode.times[-1])
    errors = {
        "position": np.hypot(ticks[:, X] - goal.x, ticks[:, Y] - goal.y),
        "yaw": np.abs((ticks[:, YAW] - goal.yaw + math.pi) % math.tau - math.pi),
        "speed": np.hypot(ticks[:, VX], ticks[:, VY]),
        "yaw_rate": np.abs(ticks[:, YAW_RATE]),
    }
    limits = {name: getattr(episode.scenario.tolerance, name) for name in errors}
    excess = {name: float(errors[name][-1] - limits[name]) for name in errors}
    if missed := [name for name in errors if excess[name] > 0]:
        amounts = [
            f"in {_QUANTITIES[name].words} by {_QUANTITIES[name].show(excess[name])}" for name in missed
        ]
        text = f"Timed out at {end:.1f} s, outside the tolerance {listed(amounts)}"
        fields: dict[str, Any] = {f"{name}_excess": excess[name] for name in missed}
        return Cause(missed[0], text, end, **fields)

    last_outside = {name: np.flatnonzero(errors[name] > limits[name]).max(initial=-1) for name in errors}
    latest = max(last_outside, key=lambda name: last_outside[name])
    held = round(float(len(ticks) - 1 - last_outside[latest]) * TICK, 9)
    text = f"Timed out at {end:.1f} s after holding the goal for {held:.2f} s of {HOLD_TIME:g} s"
    if last_outside[latest] >= 0:
        text += f", the {_QUANTITIES[latest].words} being the last to come within its tolerance"
    return Cause("hold", text, end, held_for=held)


def _with_vehicle_condition(episode: Episode, cause: Cause) -> Cause:
    """Add the tank, saturation, the wheel, faults and the policy's status, and end the sentence."""
    now = cause.time or 0.0
    recent = episode.times[1:] > now - RECENT + 1e-9  # the steps that reach into the last seconds
    empty_at, share = _tank_empty_at(episode), _saturated_share(episode, now)
    status = next(filter(None, episode.statuses[recent.argmax() :][::-1]), None)
    faults, saturated = _active_faults(episode, now), share >= SATURATED_SHARE
    kind, clauses = cause.kind, [cause.text]
    if empty_at is not None:
        clauses.append(f"the tank had been empty since {empty_at:.1f} s")
        kind = kind if kind == "hold" else "empty_tank"
    elif saturated:
        clauses.append(f"thrust was saturated for {share:.0%} of the last {_figure(min(now, RECENT))} s")
    if kind in _QUANTITIES:
        kind = "status" if status else "saturated_thrust" if saturated else kind
    wheel_share = _wheel_share(episode)
    if (wheel_share or 0.0) >= FULL_COMMAND:
        clauses.append("the reaction wheel was at its momentum limit")
    if faults:
        clauses.append(faults)
    if status:
        clauses.append(f"the policy said “{status}”")
    text = "; ".join(clauses) + "."
    return replace(
        cause,
        kind=kind,
        text=text,
        tank_empty_at=empty_at,
        saturated_share=share,
        wheel_share=wheel_share,
        faults=faults,
        status=status,
    )


def _tank_empty_at(episode: Episode) -> float | None:
    """The end of the step in which the fuel ran out, unless that is the last step."""
    tank = episode.scenario.vehicle.tank
    if tank is None or episode.scenario.ideal:
        return None
    empty = np.flatnonzero(episode.impulses[:-1] >= tank * (1 - 1e-9))
    return float(episode.times[empty[0]]) if len(empty) else None


def _saturated_share(episode: Episode, now: float) -> float:
    """The share of the last seconds in which the policy asked for all that it could get, or more."""
    vehicle = pack_vehicle(episode.scenario.vehicle)[0]
    if episode.action_mode == "thrusters":
        loads = episode.actions[:, : vehicle["thruster_count"]].max(axis=1) / vehicle["top_duty"]
    else:
        actions = np.clip(episode.actions, -1, 1)
        fx, fy, torque = (actions * vehicle["limits"]).T
        torque = torque - _wheel_torques(episode, torque)
        force = (fx + 1j * fy) * np.exp(-1j * episode.estimates[:-1, YAW])
        # Force and torque together can be out of reach when neither is at its own limit.
        together = vehicle["facets"][: vehicle["facet_count"]] @ [force.real, force.imag, torque]
        loads = np.maximum(np.abs(actions).max(axis=1), together.max(axis=0))
    spans = np.diff(np.clip(episode.times, now - RECENT, now))
    return float(spans[loads >= FULL_COMMAND].sum() / spans.sum()) if spans.any() else 0.0


def _wheel_torques(episode: Episode, wanted: np.ndarray) -> np.ndarray | float:
    """The part of each step's torque that the reaction wheel takes: none while it stays at its limit."""
    wheel = episode.scenario.vehicle.reaction_wheel
    if wheel is None:
        return 0.0
    full = np.abs(episode.wheel_momenta) >= FULL_COMMAND * (wheel.momentum or math.inf)
    return np.where(full[:-1] & full[1:], 0.0, np.clip(wanted, -wheel.torque, wheel.torque))


def _wheel_share(episode: Episode) -> float | None:
    wheel = episode.scenario.vehicle.reaction_wheel
    if wheel is None or wheel.momentum is None:
        return None
    return abs(float(episode.wheel_momenta[-1])) / wheel.momentum


def _active_faults(episode: Episode, now: float) -> str | None:
    faults = episode.scenario.faults
    facts = [
        f"thruster {fault.index} was {fault.mode.replace('_', ' ')}"
        for fault in faults.thrusters
        if fault.at < now
    ]
    if not episode.scenario.ideal and any(max(a, now - RECENT) < min(b, now) for a, b in faults.dropouts):
        facts.append("motion capture had dropped out")
    return listed(facts) or None


def _figure(value: float) -> str:
    """One decimal, or more for a small value, so that a narrow miss never reads as 0."""
    if value >= 0.95 or value < 1e-7:
        return f"{value:.1f}"
    return np.format_float_positional(value, 2, fractional=False, trim="0")
