"""The success test and the reward."""

import math

import numpy as np

from ..compiled import TICK, VX, VY, YAW, YAW_RATE, Record, X, Y, kernel, norm, wrap
from .flight import COLLISION, SUCCESS, TIMEOUT

POSITION_TOLERANCE = 0.05
YAW_TOLERANCE = math.radians(5)
SPEED_TOLERANCE = 0.01
YAW_RATE_TOLERANCE = math.radians(1)
HOLD_TIME = 1.0
HOLD_TICKS = round(HOLD_TIME / TICK)

SUCCESS_REWARD = 10.0
COLLISION_REWARD = -10.0
YAW_WEIGHT = 0.3  # m of distance that one radian counts as
FUEL_WEIGHT = 0.05  # per second of the nominal force


@kernel
def at_goal(state: np.ndarray, goal: np.ndarray) -> bool:
    return (
        norm(state[X] - goal[X], state[Y] - goal[Y]) <= POSITION_TOLERANCE
        and abs(wrap(state[YAW] - goal[YAW])) <= YAW_TOLERANCE
        and norm(state[VX], state[VY]) <= SPEED_TOLERANCE
        and abs(state[YAW_RATE]) <= YAW_RATE_TOLERANCE
    )


@kernel
def judge(flight: Record, states: np.ndarray, collided: bool) -> None:
    """Set the outcome after the step whose ticks are the rows of `states`. A collision overrules success."""
    for i in range(1, len(states)):
        near = abs(states[i, X] - flight.goal[X]) <= POSITION_TOLERANCE  # spares most calls
        flight.ticks_at_goal = flight.ticks_at_goal + 1 if near and at_goal(states[i], flight.goal) else 0
        if flight.ticks_at_goal >= HOLD_TICKS:
            flight.outcome = SUCCESS
    if collided:
        flight.outcome = COLLISION
    elif flight.outcome != SUCCESS and flight.tick >= flight.last_tick:
        flight.outcome = TIMEOUT


@kernel
def potential(flight: Record) -> float:
    state, goal = flight.state, flight.goal
    return -norm(state[X] - goal[X], state[Y] - goal[Y]) - YAW_WEIGHT * abs(wrap(state[YAW] - goal[YAW]))


@kernel
def collect_reward(craft: Record, flight: Record) -> float:
    """Progress since the last call, less the gas used, plus the ending's bonus or penalty."""
    now = potential(flight)
    reward = (
        now - flight.potential - FUEL_WEIGHT * (flight.impulse - flight.impulse_charged) / craft.limits[0]
    )
    flight.potential, flight.impulse_charged = now, flight.impulse
    if flight.outcome == SUCCESS:
        reward += SUCCESS_REWARD
    elif flight.outcome == COLLISION:
        reward += COLLISION_REWARD
    return reward
