"""The success test and the reward."""

import numpy as np

from ..base.compiled import TICK, VX, VY, YAW, YAW_RATE, Record, X, Y, kernel, norm, wrap
from .episode_state import COLLISION, SUCCESS, TIMEOUT

HOLD_TIME = 1.0
HOLD_TICKS = round(HOLD_TIME / TICK)

SUCCESS_REWARD = 10.0
COLLISION_REWARD = -10.0
YAW_WEIGHT = 0.3  # m of distance that one radian counts as
FUEL_WEIGHT = 0.05  # per second of the nominal force


@kernel
def at_goal(state: np.ndarray, goal: np.ndarray, tolerance: Record) -> bool:
    return (
        norm(state[X] - goal[X], state[Y] - goal[Y]) <= tolerance.position
        and abs(wrap(state[YAW] - goal[YAW])) <= tolerance.yaw
        and norm(state[VX], state[VY]) <= tolerance.speed
        and abs(state[YAW_RATE]) <= tolerance.yaw_rate
    )


@kernel
def update_outcome(episode: Record, states: np.ndarray, collided: bool) -> None:
    """Set the outcome after the step whose ticks are the rows of `states`. A collision overrules success."""
    goal, tolerance = episode.goal, episode.tolerance
    for i in range(1, len(states)):
        near = abs(states[i, X] - goal[X]) <= tolerance.position  # a quick test that avoids most calls
        arrived = near and at_goal(states[i], goal, tolerance)
        episode.ticks_at_goal = episode.ticks_at_goal + 1 if arrived else 0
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
