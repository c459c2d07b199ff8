"""Checks that involve several fields of a scenario."""

import numpy as np

from ..base.validation import refusal
from ..geometry.arm import check_reach
from ..scenario.schema import Faults, Goal, Obstacle, Scenario
from ..scenario.tolerance import warn_of_coarse_pulses


def check_scenario(scenario: Scenario) -> None:
    if scenario.time_limit < scenario.duration:
        cause = f"{scenario.time_limit:g} s is less than the duration of {scenario.duration:g} s"
        raise refusal(("time_limit",), cause)
    _check_inside_walls(scenario, "start", scenario.start)
    _check_inside_walls(scenario, "goal", scenario.goal)
    _check_start_is_free(scenario)
    _check_arm(scenario)
    _check_faults(scenario.faults, len(scenario.vehicle.thrusters))
    warn_of_coarse_pulses(scenario)


def _check_inside_walls(scenario: Scenario, field: str, pose: Goal) -> None:
    x, y = scenario.arena.half_size
    centres, radii = scenario.vehicle.spheres_at(pose.x, pose.y, pose.yaw)
    excess = (np.abs(centres) + radii[:, None] - (x, y)).max()
    if excess >= 0:
        raise refusal(
            (field,),
            f"at ({pose.x:g}, {pose.y:g}) the vehicle reaches {excess:.3g} m outside the arena, "
            f"whose walls are at x = ±{x:g} and y = ±{y:g}",
        )


def _check_start_is_free(scenario: Scenario) -> None:
    centres, radii = scenario.vehicle.spheres_at(scenario.start.x, scenario.start.y, scenario.start.yaw)
    for index, obstacle in enumerate(scenario.obstacles):
        t, x, y = np.array(obstacle.waypoints).T
        if _touches(obstacle, centres - (np.interp(0, t, x), np.interp(0, t, y)), radii):
            raise refusal(("start",), f"the vehicle starts in collision with obstacles[{index}]")


def _touches(obstacle: Obstacle, centres: np.ndarray, radii: np.ndarray) -> bool:
    """Whether a sphere touches the obstacle; `centres` are relative to its origin."""
    near = bool((np.hypot(*centres.T) <= radii + obstacle.radius).any())
    if not near or not obstacle.outline:
        return near
    import shapely

    from ..geometry.outlines import outline_polygon

    return bool((shapely.distance(outline_polygon(obstacle.outline), shapely.points(centres)) <= radii).any())


def _check_arm(scenario: Scenario) -> None:
    carried = [index for index, obstacle in enumerate(scenario.obstacles) if obstacle.carrier == "ur10e"]
    if len(carried) > 1:
        cause = f"there is one UR10e, and it already carries obstacles[{carried[0]}]"
        raise refusal(("obstacles", carried[1], "carrier"), cause)
    for index in carried:
        try:
            check_reach(scenario.obstacles[index].waypoints, scenario.arena)
        except ValueError as error:
            raise refusal(("obstacles", index), str(error)) from None


def _check_faults(faults: Faults, thrusters: int) -> None:
    for k, fault in enumerate(faults.thrusters):
        where = ("faults", "thrusters", k, "index")
        if fault.index >= thrusters:
            raise refusal(
                where, f"there is no thruster {fault.index}; the vehicle's are 0 to {thrusters - 1}"
            )
        if any(earlier.index == fault.index for earlier in faults.thrusters[:k]):
            raise refusal(where, f"thruster {fault.index} already has a fault")
    for k, (begin, end) in enumerate(faults.dropouts):
        if end < begin:
            raise refusal(("faults", "dropouts", k), f"time runs backwards, from {begin:g} to {end:g} s")
