import numpy as np
import pytest
from scipy.optimize import linprog

from scate_env.onboard.allocation import duties_for
from scate_env.onboard.vehicle_record import pack_vehicle, thruster_wrenches
from scate_env.scenario.schema import Thruster
from scate_env.scenario.vehicles import load_vehicle


def lopsided(seed):
    """Unequal thrusters at odd angles, on top of a layout that controls all three axes."""
    rng, astros = np.random.default_rng(seed), load_vehicle("astros")
    extra = [
        Thruster(
            position=rng.uniform(-0.4, 0.4, 2).tolist(), direction=rng.normal(size=2).tolist(), thrust=thrust
        )
        for thrust in rng.uniform(0.5, 9, 1 + seed).tolist()
    ]
    return astros.model_copy(update={"thrusters": (*astros.thrusters[1:], *extra)})


@pytest.mark.parametrize("name", ["astros", "atmos", "freeflyer", 0, 3, 12])
def test_allocation_matches_highs(name):
    vehicle = load_vehicle(name) if isinstance(name, str) else lopsided(name)
    crafts, B = pack_vehicle(vehicle), thruster_wrenches(vehicle).T
    thrusts = np.array([thruster.thrust for thruster in vehicle.thrusters])
    rng, saturated = np.random.default_rng(0), 0
    for _ in range(60):
        yaw = rng.choice([0.0, rng.uniform(-4, 4)])
        wrench = rng.normal(size=3) * crafts["limits"][0] * rng.choice([0.2, 1.5]) * (rng.random(3) > 0.2)
        c, s = np.cos(yaw), np.sin(yaw)
        body = np.array([[c, s, 0], [-s, c, 0], [0, 0, 1]]) @ wrench
        farthest = linprog(
            [0] * len(thrusts) + [-1], A_eq=np.column_stack([B, -body]), b_eq=[0] * 3, bounds=(0, 1)
        )
        reachable = farthest.x[-1] * body
        cheapest = linprog(thrusts, A_eq=B, b_eq=reachable * (1 - 1e-10), bounds=(0, 1))
        saturated += farthest.x[-1] < 0.999

        duties = duties_for(crafts, yaw, wrench)
        assert ((duties >= 0) & (duties <= 1)).all()
        np.testing.assert_allclose(B @ duties, reachable, atol=1e-6)
        assert thrusts @ duties == pytest.approx(cheapest.fun, abs=1e-5)
    assert 5 < saturated < 55


def test_nominal_limits_of_astros_are_two_thrusters_and_four_lever_arms():
    np.testing.assert_allclose(pack_vehicle(load_vehicle("astros"))["limits"][0], [10, 10, 4 * 5 * 0.3])
