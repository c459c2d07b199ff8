import numpy as np
from scipy.optimize import linprog

from scate_env import make_policy, run_episode
from scate_env.envs.arena import ScateArenaEnv
from scate_env.onboard.vehicle_record import thruster_wrenches


def first_plan(scenario, spec="mpc"):
    env, policy = ScateArenaEnv(scenario | {"ideal": True}), make_policy(spec)
    observation, _ = env.reset(seed=0)
    policy.reset(env.mission)
    policy.act(observation)
    return env.mission, policy


def test_a_hurried_plan_uses_all_that_the_thrusters_can_give_and_no_more():
    ends = {"start": {"x": -1, "y": 0}, "goal": {"x": 1, "y": 0, "yaw": 1}}
    mission, policy = first_plan(ends | {"duration": 18.5}, "mpc:restarts=0")
    (times, states, controls), wrenches = policy.plan, thruster_wrenches(mission.vehicle).T
    assert policy.solver_failures == 0
    shares = []
    for dt, state, (fx, fy, torque) in zip(np.diff(times), states, controls, strict=False):
        force = complex(fx, fy) * np.exp(-1j * (state[4] + state[5] * dt / 2))
        equations = np.column_stack([wrenches, [-force.real, -force.imag, -torque]])
        most = linprog([0] * 8 + [-1], A_eq=equations, b_eq=np.zeros(3), bounds=[(0, 1)] * 8 + [(0, 100)])
        shares.append(1 / most.x[-1])
    assert 0.93 < max(shares) < 0.96  # plans leave 5% to the tracking law
    assert np.abs(controls / mission.limits).max() < 0.96
    np.testing.assert_allclose(states[-1], mission.goal, atol=0.02)


def test_a_solve_that_is_cut_short_is_counted_and_the_vehicle_stays_clear():
    post = {"start": {"x": -1, "y": 0}, "goal": {"x": 1, "y": 0}, "vehicle": "atmos", "duration": 15}
    episode = run_episode(post | {"obstacles": [{"radius": 0.2, "position": [0, 0]}]}, "mpc:iterations=1")
    assert episode.solver_failures > 0 and episode.outcome != "collision"
