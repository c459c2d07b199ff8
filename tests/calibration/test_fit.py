import numpy as np
import pytest

from scate_env.calibration.calibrate import calibrate
from scate_env.calibration.cleaning import clean
from scate_env.calibration.estimates import estimates
from scate_env.calibration.fit import fit
from scate_env.calibration.parameters import Parameters
from scate_env.scenario.vehicles import load_vehicle

GIVEN = load_vehicle("freeflyer")


def true_numbers(lab, noise=1.0):
    vehicle = lab["vehicle"]
    return {
        **{f"vehicle.thrusters.{k}.thrust": each["thrust"] for k, each in enumerate(vehicle["thrusters"])},
        "vehicle.inertia": vehicle["inertia"],
        "vehicle.valves.delay": vehicle["valves"]["delay"],
        "vehicle.drag.linear": vehicle["drag"]["linear"],
        "vehicle.drag.angular": vehicle["drag"]["angular"],
        "floor.slope.x": lab["floor"]["slope"][0],
        "floor.slope.y": lab["floor"]["slope"][1],
        "noise.position": 0.0003 * noise,
        "noise.yaw": 0.002 * noise,
    }


def estimated(log, given=GIVEN):
    parameters = Parameters(given)
    return estimates(parameters, fit(parameters, [clean(log, given)]))


def assert_recovered(found, truth, share=0.04):
    for key, value in truth.items():
        each = found[key]
        assert each.determined, key
        assert abs(each.value - value) <= each.high - each.low + 1e-6, key
        if key.endswith(("thrust", "inertia")):
            assert each.value == pytest.approx(value, rel=share), key
    assert found["vehicle.valves.delay"].value == pytest.approx(truth["vehicle.valves.delay"], abs=0.01)


@pytest.mark.parametrize(
    ("preset", "noise"), [("freeflyer", 1), ("freeflyer", 0), ("atmos", 1), ("astros", 1)]
)
def test_it_recovers_the_lab_that_made_the_log(true_lab, fly, preset, noise):
    lab = true_lab(1, preset)
    found, truth = estimated(fly(lab, noise=noise), load_vehicle(preset)), true_numbers(lab, noise)
    assert found.keys() == truth.keys()  # the geometry is left as it was given
    assert_recovered(found, truth)


@pytest.mark.parametrize("gain", [0.15, 5])
def test_the_given_thrust_may_be_far_off(true_lab, fly, gain):
    lab = true_lab(2, gains=[gain] * 8)
    assert_recovered(estimated(fly(lab, noise=0.2)), true_numbers(lab, 0.2))


def test_it_finds_a_centre_of_mass_that_is_not_tracked(true_lab, fly):
    lab = true_lab(3, centre_of_mass=[0.03, -0.02])
    for thruster in lab["vehicle"]["thrusters"]:
        thruster["position"] = np.add(thruster["position"], (0.03, -0.02)).tolist()
    centre = {"vehicle.centre_of_mass.x": 0.03, "vehicle.centre_of_mass.y": -0.02}
    assert_recovered(estimated(fly(lab)), true_numbers(lab) | centre)


@pytest.mark.parametrize("has_height", [True, False])
def test_dropouts_glitches_and_handling_do_not_spoil_it(true_lab, fly, has_height):
    lab = true_lab(4)
    log = fly(lab, duration=100)
    times, poses, heights = log.times, log.poses.copy(), log.heights.copy()
    carried = np.clip((times - 40) / 6, 0, 1)
    poses[:, :2] += (1 - np.cos(np.pi * carried))[:, None] * (0.3, -0.2)  # too gently to pass for a push
    heights += 0.1 * np.sin(np.pi * carried)
    poses[:, 0] += 0.2 * np.maximum(times - 85, 0)  # a bump
    poses[[150, 1500, 1501], 2] += np.pi  # swapped markers
    poses[300:330] = poses[299]  # a frozen tracker
    poses[1200:1210] = 0
    seen = ~((times > 22) & (times < 26)) & (np.random.default_rng(0).random(len(times)) > 0.1)
    heights = heights if has_height else np.full(len(times), np.nan)
    damaged = log._replace(times=times[seen], poses=poses[seen], heights=heights[seen])
    assert_recovered(estimated(damaged), true_numbers(lab))
    stretches = clean(damaged, GIVEN).stretches
    for moment in (24, 85, 43) if has_height else (24, 85):
        assert not any(first < moment < last for first, last in stretches)


def test_a_coarse_tracker_is_not_taken_for_handling(true_lab, fly):
    flight = clean(fly(true_lab(4), duration=30, noise=30), GIVEN)
    assert (len(flight.log.times), len(flight.stretches), flight.handled) == (600, 1, 0)


@pytest.mark.parametrize("angle", [np.pi / 2, -3.0])
def test_the_tracked_axes_may_point_anywhere(true_lab, fly, angle):
    lab = true_lab(1)
    log = fly(lab, duration=40)
    result = calibrate([clean(log._replace(poses=log.poses - (0, 0, angle)), GIVEN)], GIVEN)
    assert_recovered(result.estimates, true_numbers(lab) | {"heading": angle})
    assert len(result.cautions) == 1


def test_it_names_idle_and_broken_thrusters(true_lab, fly):
    lab = true_lab(5, gains=[0.6, 0.6, 0.001, 0.6, 0.6, 0.6, 0.6, 0.6])
    result = calibrate([clean(fly(lab, idle=[7]), GIVEN)], GIVEN)
    assert [key for key, each in result.estimates.items() if not each.determined] == [
        "vehicle.thrusters.7.thrust"
    ]
    idle = result.estimates["vehicle.thrusters.7.thrust"]
    assert idle.low < 0.12 < idle.high
    assert result.lab.vehicle.thrusters[2].thrust < 0.004
    assert [caution[:22] for caution in result.cautions] == [
        "Thruster 7 never fires",
        "Thruster 2 gives almos",
    ]


def test_a_drift_determines_the_slope_and_no_thrust(true_lab, fly):
    found = estimated(fly(true_lab(6), idle=range(8), duration=30))
    assert found["floor.slope.x"].determined
    for key in ("vehicle.thrusters.0.thrust", "vehicle.inertia", "vehicle.valves.delay"):
        assert not found[key].determined


def test_valves_in_another_order_are_noticed(true_lab, fly):
    log = fly(true_lab(7), duration=30)
    result = calibrate([clean(log._replace(valves=log.valves[:, ::-1].copy()), GIVEN)], GIVEN)
    assert any("order" in caution for caution in result.cautions)


def test_the_error_is_measured_on_flights_that_were_not_fitted(true_lab, fly):
    logs = [fly(true_lab(8, gains=[gain] * 8), seed, duration=30) for seed, gain in enumerate((1.0, 0.5))]
    validation = calibrate([clean(log, GIVEN) for log in logs], GIVEN).validation
    for each in validation.flights:  # each is predicted with the other's thrust
        assert np.median(np.abs(each.predicted["lab"] - each.real)[:, -1, :2]) > 0.005
    alone = calibrate([clean(logs[0], GIVEN)], GIVEN).validation
    assert alone.flights[0].starts.min() > 15
    assert np.median(alone.errors("lab")[0][:, -1]) < 0.02


@pytest.mark.slow
def test_the_intervals_cover_the_truth_at_about_their_rate(true_lab, fly):
    covered = []
    for seed in range(40):
        lab = true_lab(100 + seed)
        found = estimated(fly(lab, seed))
        covered.append(
            [found[key].low <= value <= found[key].high for key, value in true_numbers(lab).items()]
        )
    print(f"covered: {np.mean(covered):.3f}", np.mean(covered, axis=0))
    assert 0.93 <= np.mean(covered) <= 0.995
    assert np.mean(covered, axis=0).min() >= 0.85
