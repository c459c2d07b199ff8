"""The success test and the reward."""

import math

import numpy as np

from ..base.compiled import TICK, VX, VY, YAW, YAW_RATE, Record, X, Y, kernel, norm, wrap
from .episode_state import COLLISION, SUCCESS, TIMEOUT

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
def update_outcome(episode: Record, states: np.ndarray, collided: bool) -> None:
    """Set the outcome after the step whose ticks are the rows of `states`. A collision overrules success."""
    for i in range(1, len(states)):
        near = (
            abs(states[i, X] - episode.goal[X]) <= POSITION_TOLERANCE
        )  # a quick test that avoids most calls
        episode.ticks_at_goal = episode.ticks_at_goal + 1 if near and at_goal(states[i], episode.goal) else 0
        if episode.ticks_at_goal >= HOLD_TICKS:
            episode.outcome = SUCCESS
    if collided:
        episode.outcome = COLLISION
    elif episode.outcome != SUCCESS and episode.tick >= episode.last_tick:
        episode.outcome = TIMEOUT


@kernel
def potential(episode: Record) -> float:
    state, goal = episode.state, episode.goal
    return -norm(state[X] - goal[X], state[Y] - goal[Y]) - YAW_WEIGHT * abs(wrap(state[YAW] - goal[YAW]))


@kernel
def step_reward(vehicle: Record, episode: Record) -> float:
    """Progress since the last call, less the fuel used, plus the reward for success or collision."""
    now = potential(episode)
    reward = (
        now
        - episode.potential
        - FUEL_WEIGHT * (episode.impulse - episode.impulse_in_reward) / vehicle.limits[0]
    )
    episode.potential, episode.impulse_in_reward = now, episode.impulse
    if episode.outcome == SUCCESS:
        reward += SUCCESS_REWARD
    elif episode.outcome == COLLISION:
        reward += COLLISION_REWARD
    return reward
