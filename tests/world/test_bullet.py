import gymnasium as gym
import numpy as np
import pytest

from scate_env.world.bullet import pybullet


def rollout(env, between_steps):
    env.reset(seed=0)
    env.render()
    for _ in range(3):
        between_steps()
        state = env.step([1, 0, 1])[-1]["state"]
    return state, env.render()


def use_the_default_client():
    if not pybullet.isConnected():
        assert pybullet.connect(pybullet.DIRECT) == 0
    assert pybullet.getNumBodies() == 0
    pybullet.resetSimulation()
    pybullet.setGravity(0, 0, -9.81)
    pybullet.setTimeStep(0.5)
    pybullet.stepSimulation()
    pybullet.disconnect()


@pytest.mark.parametrize("user_connects_first", [False, True])
def test_a_users_own_pybullet_calls_reach_neither_physics_nor_pictures(user_connects_first):
    if user_connects_first:
        pybullet.connect(pybullet.DIRECT)
    with gym.make("ScateArena-v0", render_mode="rgb_array") as env:
        np.testing.assert_equal(rollout(env, use_the_default_client), rollout(env, lambda: None))
        assert not pybullet.isConnected()


def test_the_env_leaves_a_users_client_alone(make_env):
    client = pybullet.connect(pybullet.DIRECT)
    pybullet.createMultiBody(1)
    parameters = pybullet.getPhysicsEngineParameters()
    env = make_env()
    rollout(env, lambda: None)
    env.close()
    assert (pybullet.getNumBodies(), pybullet.getPhysicsEngineParameters()) == (1, parameters)
    pybullet.disconnect(client)
