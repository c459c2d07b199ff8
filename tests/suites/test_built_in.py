import numpy as np
import pytest
from scipy.optimize import linprog

from scate_env import FIRST_TRAINING_SEED, Plan, TrackingLaw, load_scenario, run_episode
from scate_env.geometry.signed_distance import obstacle_positions
from scate_env.onboard.vehicle_record import thruster_wrenches
from scate_env.suites.built_in import PAPER_SUITE, draw_with_witness
from scate_env.suites.witness import ROWS, SPACING
from scate_planners.straight import Straight

TIMES = np.arange(ROWS) * SPACING


def smoothstep(s):
    return np.clip(s, 0, 1) ** 2 * (3 - 2 * np.clip(s, 0, 1))


def witness_plan(scenario, witness, arrival):
    turn = (scenario.goal.yaw - scenario.start.yaw + np.pi) % (2 * np.pi) - np.pi
    poses = np.column_stack([witness[:, :2], scenario.start.yaw + turn * smoothstep(TIMES / arrival)])
    rates = np.gradient(poses, SPACING, axis=0)
    rates[0] = 0
    states = np.stack([poses, rates], axis=2).reshape(-1, 6)
    return Plan(TIMES, states, np.diff(rates, axis=0) / SPACING * [410, 410, 28.5])


@pytest.mark.parametrize(
    ("suite", "counts", "top_speed"), [("standard", {1, 2, 3}, 0.08), ("hard", {4, 5, 6, 7, 8}, 0.16)]
)
def test_every_episode_blocks_the_straight_path_and_leaves_the_witness_room(suite, counts, top_speed):
    times, seen_counts, corners, fastest = np.arange(0, 75, 0.05), set(), set(), 0
    for seed in range(150):
        scenario, witness, arrival = draw_with_witness(suite, seed)
        centres = obstacle_positions(scenario.obstacles, times)
        reach = 0.5 + np.array([obstacle.radius for obstacle in scenario.obstacles])
        start, goal = np.array([[end.x, end.y] for end in (scenario.start, scenario.goal)])
        straight = start + smoothstep(times / 60)[:, None] * (goal - start)
        path = np.column_stack([np.interp(times, TIMES, witness[:, axis]) for axis in range(2)])

        assert (np.linalg.norm(centres - straight[:, None], axis=2) - reach).min() < -0.2
        assert (np.linalg.norm(centres - path[:, None], axis=2) - reach)[times < arrival + 3].min() > 0.09
        assert np.abs(path).max() <= 1.4
        assert [obstacle.carrier for obstacle in scenario.obstacles].count("ur10e") == 1
        seen_counts.add(len(scenario.obstacles))
        corners.add(tuple(np.sign(start)))
        fastest = max(fastest, np.linalg.norm(np.diff(centres, axis=0), axis=2).max() / 0.05)
    assert seen_counts == counts and len(corners) == 4
    assert 0.95 * top_speed < fastest <= top_speed


@pytest.mark.parametrize("suite", ["standard", "hard"])
@pytest.mark.parametrize("seed", range(4))
def test_the_witness_flies(suite, seed):
    class Witness(Straight):
        def reset(self, mission, seed=0):
            super().reset(mission)
            self.plan, self._law = plan, TrackingLaw(mission)

    plan = witness_plan(*draw_with_witness(suite, seed))
    assert run_episode(suite, Witness(), seed=seed).outcome == "success"


def test_the_broken_thrusters_can_still_fly_the_witness_on_one_tank():
    modes = set()
    for seed in range(16):
        scenario, witness, arrival = draw_with_witness("faults", seed)
        assert scenario.obstacles == load_scenario("standard", seed).obstacles
        faults, plan, gas = scenario.faults, witness_plan(scenario, witness, arrival), 0
        for k in range(2, round(arrival / SPACING) + 2, 4):
            fx, fy, torque = (1 + faults.mass_error) * (
                plan.controls[k] - 410 * 9.81 * np.array([*faults.tilt, 0])
            )
            body = complex(fx, fy) * np.exp(-1j * plan.states[k, 4])
            bounds = [(0, 1)] * 8
            for fault in faults.thrusters:
                modes.add(fault.mode)
                if TIMES[k] >= fault.at:
                    bounds[fault.index] = {"weak": (0, fault.strength), "dead": (0, 0), "stuck_open": (1, 1)}[
                        fault.mode
                    ]
            wrenches = thruster_wrenches(scenario.vehicle).T
            cheapest = linprog([5] * 8, A_eq=wrenches, b_eq=[body.real, body.imag, torque], bounds=bounds)
            assert cheapest.success
            gas += cheapest.fun * 4 * SPACING
        assert gas < 600
    assert modes == {"weak", "dead", "stuck_open"}


@pytest.mark.parametrize("suite", ["standard", "hard", "faults"])
def test_generated_episodes_pass_the_checks_on_a_users_file(suite):
    for seed in range(15):
        scenario = load_scenario(suite, seed)
        assert load_scenario(scenario.model_dump(mode="json")) == scenario


@pytest.mark.parametrize("name", PAPER_SUITE)
def test_the_straight_path_collides_in_each_of_the_papers_scenarios(name):
    assert run_episode(name, "straight", seed=FIRST_TRAINING_SEED).outcome == "collision"
