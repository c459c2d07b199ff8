import numpy as np
import pytest

from scate_env.control import ThrusterModel

MIDDLE = {"x": 0, "y": 0}


def exercise(env, seconds=20, disturb=lambda time, state: state, **options):
    """Shake the vehicle on all axes. Returns the model, and by step its predictions and the true states."""
    (observation, info), rng = env.reset(seed=0), np.random.default_rng(0)
    model, predicted, true = ThrusterModel(env.mission, **options), [], []
    while info["time"] < seconds:
        seen = env.mission.decode(observation)
        model.observe(seen.time, disturb(seen.time, seen.state), env.mission.wheel_momentum(observation))
        predicted.append(model.predict()[1])
        true.append(info["state"])
        if round(10 * seen.time) % 10 == 0:
            push = rng.uniform(-0.6, 0.6, 3) * env.mission.limits * [1, 1, 0.3]
        action = model.command(push - 0.3 * env.mission.vehicle.inertias * predicted[-1][1::2])
        observation, _, _, _, info = env.step(action)
    return model, np.array(predicted), np.array(true)


def test_a_healthy_vehicle_is_left_alone(make_env):
    model = exercise(make_env(start=MIDDLE))[0]
    assert model.fits and model.delay == 0 and (model.strengths == 1).all() and not model.leak.any()


@pytest.mark.parametrize(("valves", "command"), [(0, 0.3), (0, 1.0), (0.2, 0.4)])
def test_the_predicted_state_is_the_true_one_after_the_delay(make_env, valves, command):
    vehicle = {"preset": "astros", "valves": {"delay": valves}, "drag": {"linear": 20, "angular": 2}}
    env = make_env(
        start=MIDDLE, vehicle=vehicle, faults={"command_delay": command}, floor={"slope": [3e-4, 0]}
    )
    model, predicted, true = exercise(env)
    steps = round(10 * (valves + command))
    assert model.delay == pytest.approx(valves + command) and (model.strengths == 1).all()
    errors, changes = (each[30:-steps, 1::2] - true[30 + steps :, 1::2] for each in (predicted, true))
    assert (errors.std(axis=0) < 0.2 * changes.std(axis=0)).all()


def test_it_finds_the_floors_pull(make_env):
    model = exercise(make_env(start=MIDDLE, faults={"tilt": [2e-4, -1e-4]}))[0]
    np.testing.assert_allclose(model.dynamics.disturbance, 41 * 9.81 * np.array([2e-4, -1e-4, 0]), atol=0.01)


@pytest.mark.parametrize(("mode", "strength"), [("dead", 0.0), ("weak", 0.5)])
def test_it_finds_a_broken_thruster_unless_told_not_to(make_env, mode, strength):
    broken = {"index": 4, "mode": mode, "at": 5} | ({"strength": strength} if strength else {})
    env = make_env(start=MIDDLE, faults={"thrusters": [broken]})
    model = exercise(env)[0]
    np.testing.assert_allclose(model.strengths, np.where(np.arange(8) == 4, strength, 1), atol=0.15)
    assert model.dynamics.limit == pytest.approx((1 + strength) / 2, abs=0.1)
    assert (exercise(env, learn=False)[0].strengths == 1).all()


def test_it_finds_a_valve_that_is_stuck_open(make_env):
    model = exercise(
        make_env(start=MIDDLE, faults={"thrusters": [{"index": 4, "mode": "stuck_open", "at": 5}]})
    )[0]
    np.testing.assert_allclose(model.leak, [0.5, 0, 0.25], atol=0.06)


def test_a_reaction_wheel_is_not_taken_for_a_fault(make_env):
    vehicle = {"preset": "astros", "reaction_wheel": {"torque": 1.0, "momentum": 1.0}}
    model = exercise(make_env(start=MIDDLE, vehicle=vehicle))[0]
    assert (model.strengths == 1).all() and not model.leak.any()


def test_noise_that_the_mission_does_not_state_is_not_taken_for_a_fault(make_env):
    rng = np.random.default_rng(1)
    model, predicted, true = exercise(
        make_env(start=MIDDLE), disturb=lambda _, state: state + 0.003 * rng.normal(size=6)
    )
    np.testing.assert_allclose(model.strengths, 1, atol=0.15)
    assert model.delay == 0 and (predicted - true)[30:, 1].std() < 0.0015


def test_it_notices_when_nothing_explains_the_motion_and_trusts_the_nominal_thrusters(make_env):
    def swaying(time, state):
        return state + 0.3 * np.eye(6)[1] * (1 - np.cos(time)) ** 2

    model = exercise(make_env(start=MIDDLE), 12, swaying)[0]
    assert not model.fits and (model.strengths == 1).all() and not model.leak.any()
