"""Each episode is built so that its cause is known in closed form. ASTROS is a disc of 0.5 m and 410 kg."""

import dataclasses
import math

import numpy as np
import pytest
import shapely
from pytest import approx

from scate_env import load_episode, load_scenario, run_episode, save_episode
from scate_env.records.metrics import episode_metrics

STILL = {"start": {"x": 0, "y": 0}, "goal": {"x": -1.2, "y": -1.2}, "max_tilt": 0}
ASTROS = load_scenario(STILL).vehicle.model_dump()


class Constant:
    def __init__(self, action=(0, 0, 0), **members):
        self.action = action
        vars(self).update(members)

    def reset(self, mission, seed=0):
        pass

    def act(self, observation):
        return np.array(self.action, float)


def fly(policy=None, seconds=12, control_dt=0.1, track="reactive", start=(), **scenario):
    start = STILL["start"] | dict(start)
    fields = STILL | {"start": start, "duration": seconds, "time_limit": seconds} | scenario
    return run_episode(fields, policy or Constant(), 0, track, control_dt=control_dt, record_errors=True)


def disc(*waypoints, radius=0.1):
    return {"radius": radius, "waypoints": [list(point) for point in waypoints]}


def test_a_success_has_no_cause():
    episode = fly(goal={"x": 0, "y": 0})
    assert (episode.outcome, episode.cause, episode_metrics(episode)["cause"]) == ("success", None, None)


@pytest.mark.parametrize(
    ("wall", "vx", "vy", "time", "place"),
    [
        ("+x", 0.7, 0.1, 1.5 / 0.7, "x = +2"),
        ("-x", -0.7, 0.1, 1.5 / 0.7, "x = −2"),
        ("+y", 0.1, 0.7, 1.0 / 0.7, "y = +1.5"),
        ("-y", 0.1, -0.7, 1.0 / 0.7, "y = −1.5"),
    ],
)
def test_a_wall_is_named_and_only_the_speed_into_it_counts(wall, vx, vy, time, place):
    cause = fly(start={"vx": vx, "vy": vy}, arena={"depth": 3}, goal={"x": -1, "y": -0.9}).cause
    assert (cause.kind, cause.wall, cause.obstacle) == ("wall", wall, None)
    assert (cause.time, cause.impact_speed, cause.vehicle_speed) == approx((time, 0.7, math.hypot(0.7, 0.1)))
    assert cause.text == f"Hit the wall at {place} m at {time:.1f} s, closing at 70.0 cm/s."


def test_in_a_corner_the_first_wall_counts_though_the_second_ends_deeper():
    cause = fly(start={"x": 1.45, "y": 1.0, "vx": 0.1, "vy": 0.9}, control_dt=1.0).cause
    assert (cause.wall, cause.time) == ("+x", approx(0.5))


@pytest.mark.parametrize("seed", range(6))
def test_two_discs_meet_where_the_quadratic_says(seed):
    random = np.random.default_rng(seed)
    angle, miss = random.uniform(0, math.tau), random.uniform(-0.55, 0.55)
    along, across = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    own, speed = random.uniform(-0.1, 0.1, 2), random.uniform(0.2, 0.6)
    origin, velocity = 1.1 * along + miss * across, own - speed * along
    obstacle = disc((0, *origin), (5, *(origin + 5 * velocity)))
    start = dict(zip(("vx", "vy"), own, strict=True))
    cause = fly(start=start, obstacles=[obstacle], control_dt=[0.1, 0.5][seed % 2]).cause
    reach = math.sqrt(0.6**2 - miss**2)
    time = (1.1 - reach) / speed
    assert (cause.kind, cause.obstacle, cause.manoeuvre, cause.seen_for) == ("moving_obstacle", 0, None, None)
    assert (cause.time, cause.impact_speed) == approx((time, speed * reach / 0.6), rel=1e-4)
    assert cause.obstacle_speed == approx(np.hypot(*velocity))
    point = own * time + (reach * along + miss * across) * 0.5 / 0.6
    assert [cause.contact_x, cause.contact_y] == approx(point, abs=1e-4)


def test_an_outline_counts_and_not_its_bounding_circle():
    long_box = {"box": [3.6, 0.1], "position": [0, 0.6]}  # its circle holds the vehicle all along
    slanted = {"outline": [[-0.4, 0.4], [0.4, -0.4], [0.4, 0.4]], "position": [1, 0]}
    cause = fly(start={"vx": 0.2, "y": -0.3}, obstacles=[long_box, slanted]).cause
    # The slanted face lies on x + y = 1.
    assert (cause.kind, cause.obstacle) == ("standing_obstacle", 1)
    assert (cause.time, cause.impact_speed) == approx(((1.3 - 0.5 * 2**0.5) / 0.2, 0.2 / 2**0.5), rel=1e-5)


def test_a_spinning_vehicle_hits_with_its_outer_sphere():
    vehicle = ASTROS | {"spheres": [[0, 0, 0.2], [0.6, 0, 0.1]]}
    cause = fly(vehicle=vehicle, start={"y": 1.6, "yaw_rate": 0.25}).cause
    # 1.6 + 0.6 sin(yaw) + 0.1 = 2 at 30°
    assert (cause.wall, cause.vehicle_speed) == ("+y", approx(0, abs=1e-9))
    expected = math.pi / 6 / 0.25, 0.6 * 0.25 * math.cos(math.pi / 6), 0.6 * math.cos(math.pi / 6)
    assert (cause.time, cause.impact_speed, cause.contact_x) == approx(expected, rel=1e-4)


@pytest.mark.parametrize("crossing", [0.05, 0.002, 1e-9])
def test_an_obstacle_that_passes_between_two_steps_is_found_and_not_the_one_nearby(crossing):
    nearby, fast = disc((0, 0, 0.601)), disc((2.023, -1.8, 0), (2.023 + crossing, 1.8, 0))
    cause = fly(obstacles=[nearby, fast]).cause
    assert (cause.obstacle, cause.manoeuvre) == (1, "set off")
    assert (cause.time, cause.impact_speed) == approx((2.023 + crossing / 3, 3.6 / crossing), rel=1e-5)


def test_of_two_obstacles_hit_in_one_step_the_first_counts():
    late_and_deep, early = disc((0, 1.66, 0), (1.5, 0.16, 0)), disc((0, 0, 0.6102), (10, 0, 0.5102))
    cause = fly(obstacles=[late_and_deep, early]).cause
    assert (cause.obstacle, cause.time) == (1, approx(1.02))


def test_a_graze_closes_at_almost_no_speed():
    cause = fly(start={"vx": 0.3}, obstacles=[disc((0, 1, 0.5998))]).cause
    reach = math.sqrt(0.6**2 - 0.5998**2)
    assert (cause.time, cause.impact_speed) == approx(((1 - reach) / 0.3, 0.3 * reach / 0.6), rel=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_shapely_finds_the_same_first_contact_in_a_random_crowd(seed):
    random = np.random.default_rng(seed)
    spheres = np.column_stack([random.uniform(-0.3, 0.3, (3, 2)), random.uniform(0.05, 0.2, 3)])
    velocity, spin = random.uniform(-0.4, 0.4, 2), random.uniform(-2, 2)
    ring = np.array([[-0.2, -0.2], [0.2, -0.2], [0.2, 0.2], [0, 0], [-0.2, 0.2]])  # with a notch
    origins = [1.3 * np.array([np.cos(a), np.sin(a)]) for a in random.uniform(0, math.tau, 4)]
    ends = random.uniform(-1, 1, (4, 2))
    obstacles = [
        {"outline": ring.tolist(), "waypoints": [[0, *origin], [3, *end]]}
        for origin, end in zip(origins, ends, strict=True)
    ]
    start = {"vx": velocity[0], "vy": velocity[1], "yaw_rate": spin}
    vehicle = ASTROS | {"spheres": spheres.tolist()}
    cause = fly(vehicle=vehicle, start=start, obstacles=obstacles, seconds=60, control_dt=1.0).cause

    def gaps(time):
        """To each obstacle, and last to the walls."""
        centres = (spheres[:, :2] @ [1, 1j]) * np.exp(1j * spin * time) + velocity @ [1, 1j] * time
        places = origins + min(time / 3, 1) * (ends - origins)
        shapes = [*shapely.polygons(ring + places[:, None]), shapely.box(-2, -2, 2, 2).exterior]
        points = shapely.points(centres.real, centres.imag)
        return (shapely.distance(np.array(shapes)[:, None], points) - spheres[:, 2]).min(axis=1)

    target = -1 if cause.wall else cause.obstacle
    assert gaps(cause.time)[target] == approx(0, abs=1e-5)
    assert min(gaps(time).min() for time in np.linspace(0, cause.time, 200)) > -2e-4
    closing = (gaps(cause.time - 1e-5) - gaps(cause.time))[target] / 1e-5
    assert cause.impact_speed == approx(closing, abs=1e-3)


CORNER = (0, 0.8, 0.6), (6, 0.8, 0), (14, 0, 0)  # turns at 6 s, and touches at 8 s


@pytest.mark.parametrize(
    ("waypoints", "kind", "manoeuvre", "age"),
    [
        (CORNER, "turned_obstacle", "turned", 2),
        ([(6, 0.8, 0), (14, 0, 0)], "turned_obstacle", "set off", 2),
        ([(0, 0.92, 0), (6, 0.8, 0), (14, 0, 0)], "moving_obstacle", "sped up", 2),
        ([(0, 1.2, 0.2), (2, 1.2, 0), (14, 0, 0)], "moving_obstacle", None, None),  # too long ago
        ([(0, 0.8, 0), (8, 0, 0)], "moving_obstacle", None, None),  # moving from the start
        ([(0, 1.4, 0), (7.9, 0.61, 0), (8.05, 0.595, 0), (9, 0.595, 1)], "moving_obstacle", None, None),
    ],
)
def test_only_a_recent_manoeuvre_before_the_contact_counts(waypoints, kind, manoeuvre, age):
    cause = fly(obstacles=[disc(*waypoints)]).cause
    assert (cause.kind, cause.manoeuvre, cause.manoeuvre_age) == (kind, manoeuvre, approx(age, abs=1e-4))


def test_a_turn_is_said_in_one_sentence():
    assert fly(obstacles=[disc(*CORNER)]).cause.text == (
        "Hit obstacle 0 at 8.0 s, closing at 10.0 cm/s; it was moving at 10.0 cm/s and had turned by 90° "
        "just 2.0 s before."
    )


@pytest.mark.parametrize(("y", "kind"), [(0.1, "moving_obstacle"), (0.65, "turned_obstacle")])
def test_a_manoeuvre_is_to_blame_only_if_the_old_course_was_clear(y, kind):
    cause = fly(start={"vx": 0.2}, obstacles=[disc((2, 1.2, y), (12, 1.2, y - 0.5))]).cause
    assert (cause.kind, cause.manoeuvre, cause.manoeuvre_mattered) == (kind, "set off", y > 0.6)
    assert ("would have been hit anyway" in cause.text) == (y < 0.6)


def test_a_noisy_log_has_a_turn_only_where_the_path_has_one():
    times = np.arange(0, 12, 0.01)

    def logged(path):
        t, x, y = np.array(path).T
        points = np.column_stack([np.interp(times, t, x), np.interp(times, t, y)])
        points += np.random.default_rng(0).normal(0, 0.0005, points.shape)
        return fly(obstacles=[disc(*np.column_stack([times, points]))]).cause

    turned, straight = logged(CORNER), logged([(0, 1.4, 0), (14, 0, 0)])
    assert (turned.manoeuvre_age, turned.turn_angle) == approx((2, math.pi / 2), abs=0.06)
    assert (straight.manoeuvre, straight.obstacle_speed) == (None, approx(0.1, abs=0.01))


def test_a_steady_curve_is_no_turn():
    angles = 0.25 * np.arange(12)
    circle = np.column_stack([np.arange(12), 0.4 * np.cos(angles) + 0.7, 0.4 * np.sin(angles)])
    cause = fly(obstacles=[disc(*circle)]).cause
    assert (cause.kind, cause.manoeuvre) == ("moving_obstacle", None)


@pytest.mark.parametrize(
    ("sensing_range", "track", "kind", "seen_for"),
    [
        (0.3, "reactive", "unseen_obstacle", 0),
        (0.502, "reactive", "unseen_obstacle", 0),  # first seen in the observation after the contact
        (0.71, "reactive", "unseen_obstacle", 2.05),  # in range at 5.95 s, and observed at 6 s
        (1.2, "reactive", "moving_obstacle", None),
        (0.3, "predictive", "moving_obstacle", None),
    ],
)
def test_an_obstacle_is_unseen_if_no_decision_saw_it_in_time(sensing_range, track, kind, seen_for):
    obstacle = disc((0, 1.405, 0), (14, 0.005, 0))
    cause = fly(obstacles=[obstacle], faults={"sensing_range": sensing_range}, track=track).cause
    assert (cause.kind, cause.seen_for) == (kind, approx(seen_for, abs=1e-4))
    assert ("unseen" in cause.text) == (seen_for == 0)


def test_an_empty_tank_comes_before_what_follows_from_it():
    scenario = {"vehicle": ASTROS | {"tank": 9.5}, "start": {"vx": 0.5}}
    cause = fly(Constant([-1, 0, 0]), **scenario).cause  # 10 N for 0.95 s
    assert (cause.kind, cause.wall, cause.tank_empty_at) == ("empty_tank", "+x", approx(1.0))
    assert cause.impact_speed == approx(0.5 - 9.5 / 410, abs=1e-3)
    assert cause.text.endswith("; the tank had been empty since 1.0 s.")
    ideal = fly(Constant([-1, 0, 0]), ideal=True, **scenario).cause  # which has no tank
    assert (ideal.kind, ideal.tank_empty_at, ideal.saturated_share) == ("wall", None, 1)
    assert "thrust was saturated for 100% of the last 3.3 s" in ideal.text  # 0.5 t − t² 5 / 410 = 1.5


@pytest.mark.parametrize(
    ("policy", "share"),
    [
        (Constant([7, 0, 0]), 1),
        (Constant([0.95, 0, 0]), 0),
        (Constant([0.9, 0.9, 0.9]), 1),  # out of reach together
        (Constant([1, 0, 0, 0, 0, 0, 1, 0], action_mode="thrusters"), 1),
        (Constant([0.9, 0, 0, 0, 0, -1, 0.9, 0], action_mode="thrusters"), 0),
    ],
)
def test_thrust_is_saturated_when_the_command_is_at_its_limit(policy, share):
    cause = fly(policy, seconds=1).cause
    assert (cause.kind, cause.saturated_share) == ("saturated_thrust" if share else "position", share)


def test_saturation_counts_in_the_last_five_seconds_only():
    class Burst(Constant):
        def act(self, observation):
            return np.array([observation[9] > 3.95, 0, 0], float)  # until 4 s are left

    cause = fly(Burst(), seconds=7).cause
    assert (cause.kind, cause.saturated_share) == ("position", approx(1.1 / 5))


def test_a_wheel_relieves_the_thrusters_until_it_is_full(tmp_path):
    vehicle = ASTROS | {"reaction_wheel": {"torque": 20, "momentum": 6.5}}
    policy = Constant([0.9, 0, 0.25])  # a quarter of the wheel's 20 and the thrusters' 6 N·m
    early, late = (fly(policy, seconds=seconds, vehicle=vehicle) for seconds in (0.5, 3))
    assert (early.cause.saturated_share, early.cause.wheel_share) == (0, approx(0.5, rel=1e-3))
    assert (late.cause.saturated_share, late.cause.wheel_share) == approx((2 / 3, 1))
    assert "the reaction wheel was at its momentum limit" in late.cause.text
    save_episode(late, tmp_path / "r.parquet")
    momenta = load_episode(tmp_path / "r.parquet").wheel_momenta
    assert np.abs(momenta) == approx(6.5 * np.minimum(late.times, 1), abs=1e-3)


def test_a_valve_is_saturated_at_its_longest_pulse():
    vehicle = ASTROS | {"valves": {"longest_pulse": 0.05}}
    policy = Constant([0.5, 0, 0, 0, 0, 0, 0.5, 0], action_mode="thrusters")
    assert fly(policy, seconds=1, vehicle=vehicle).cause.saturated_share == 1


def test_a_stuck_thruster_is_a_fault_and_not_saturation():
    thrusters = [{"index": 2, "mode": "stuck_open"}, {"index": 3, "mode": "dead", "at": 50}]
    cause = fly(seconds=1, faults={"thrusters": thrusters, "dropouts": [[30, 40]]}).cause
    assert (cause.saturated_share, cause.faults) == (0, "thruster 2 was stuck open")


@pytest.mark.parametrize(
    ("start", "kind", "excess", "words"),
    [
        ({"x": 0.06, "y": 0.08}, "position", 0.05, "position by 5.0 cm"),
        ({"x": 0.05002}, "position", 0.00002, "position by 0.002 cm"),
        ({"yaw": math.tau - math.radians(8)}, "yaw", math.radians(3), "yaw by 3.0°"),
        ({"vx": -0.025}, "speed", 0.015, "speed by 1.5 cm/s"),
        ({"yaw_rate": -math.radians(3)}, "yaw_rate", math.radians(2), "yaw rate by 2.0°/s"),
    ],
)
def test_a_timeout_names_the_tolerance_and_the_excess(start, kind, excess, words):
    cause = fly(seconds=1.5, start=start, goal={"x": 0, "y": 0}).cause
    found = {name: value for name, value in vars(cause).items() if name.endswith("_excess") and value}
    assert (cause.kind, found) == (kind, {f"{kind}_excess": approx(excess)})
    assert cause.text == f"Timed out at 1.5 s, outside the tolerance in {words}."


def test_the_tolerance_is_the_scenarios():
    tolerance = {"position": 0.2, "yaw": 0.02}
    cause = fly(seconds=1.5, start={"x": 0.1, "yaw": 0.05}, goal={"x": 0, "y": 0}, tolerance=tolerance).cause
    assert (cause.kind, cause.yaw_excess, cause.position_excess) == ("yaw", approx(0.03), None)


@pytest.mark.parametrize("control_dt", [0.01, 0.1, 2.0])
def test_a_hold_that_began_too_late_is_timed_to_the_tick(control_dt):
    start = {"x": -0.05 - 0.008 * 2.625, "vx": 0.008}  # within 5 cm from the tick at 2.63 s
    cause = fly(seconds=3.05, start=start, goal={"x": 0, "y": 0}, control_dt=control_dt).cause
    assert (cause.kind, cause.held_for, cause.position_excess) == ("hold", 0.43, None)
    assert "for 0.43 s of 1 s, the position being the last" in cause.text


def test_a_status_belongs_to_a_timeout_only_while_it_is_recent():
    class Early(Constant):
        def act(self, observation):
            self.status = "waiting" if observation[9] > 5.5 else None
            return np.zeros(3)

    cause = fly(Constant(status="no route to the goal: <b>"), seconds=1).cause
    assert (cause.kind, cause.status) == ("status", "no route to the goal: <b>")
    assert cause.text.endswith("in position by 1.65 m; the policy said “no route to the goal: <b>”.")
    assert fly(Early(), seconds=7).cause.status is None


def test_an_error_quotes_its_message_and_blames_nothing_nearby():
    class Broken(Constant):
        def act(self, observation):
            raise RuntimeError("no gain\nsecond line")

    episode = fly(Broken(), obstacles=[disc((0, 0.601, 0))])
    assert (episode.cause.kind, episode.cause.obstacle) == ("error", None)
    assert episode.cause.text == "Ended in an error: RuntimeError: no gain."
    hung = dataclasses.replace(episode, error='Traceback:\n  File "a.py", line 1 in act\nThe policy hung.')
    assert hung.cause.text == "Ended in an error: The policy hung."


def test_the_record_and_its_row_hold_the_cause(tmp_path):
    episode = fly(obstacles=[disc(*CORNER)])
    save_episode(episode, tmp_path / "r.parquet")
    loaded = load_episode(tmp_path / "r.parquet")
    assert loaded.cause == episode.cause
    row = episode_metrics(loaded)
    assert (row["cause"], row["cause_turn_angle"]) == ("turned_obstacle", approx(math.pi / 2))
