"""The UR10e on its carriage, and the wand that it holds."""

from math import pi

from scate_env.geometry import arm as dimensions
from scate_env.scenario.schema import Arena

from .model import Model
from .solids import ball, box, disc, tube, turned

# Origin, roll-pitch-yaw and link mass: UniversalRobots/Universal_Robots_ROS2_Description, config/ur10e.
CHAIN = (
    ((0, 0, dimensions.SHOULDER), (0, 0, 0), 7.369),
    ((0, 0, 0), (pi / 2, 0, 0), 13.051),
    ((-dimensions.UPPER_ARM, 0, 0), (0, 0, 0), 3.989),
    ((-dimensions.FOREARM, 0, dimensions.WRIST_1), (0, 0, 0), 2.1),
    ((0, -dimensions.WRIST_2, 0), (pi / 2, 0, 0), 1.98),
    ((0, dimensions.WRIST_3, 0), (pi / 2, pi, pi), 0.615),
)
Y, Z = (0, 1, 0), (0, 0, 1)
Vector = tuple[float, float, float]


def arm() -> Model:
    """Upside down under the rail. Each link is named after the joint that moves it."""
    model = Model("ur10e")
    joints, speeds = dimensions.JOINTS, dimensions.SPEED_LIMITS
    mount, travel = (0, 0, dimensions.MOUNT_HEIGHT), dimensions.rail_travel(Arena())
    model.join("rail", "base", "prismatic", mount, (pi, 0, 0), limit=travel, speed=speeds[0])
    for k, (xyz, rpy, mass) in enumerate(CHAIN):
        limit = dimensions.ANGLE_LIMITS[k]
        model.join(
            joints[k + 1], joints[k], "revolute", xyz, rpy, limit=limit, speed=speeds[k + 1], mass=mass
        )
    _shoulder(model)
    _long_links(model)
    _wrist(model)
    return model


def _housing(model: Model, link: str, start: Vector, axis: Vector, length: float, radius: float) -> None:
    """A joint's motor, which ends in a blue cap."""
    model.add("steel", turned([(radius, 0), (radius, length)], start, axis, 14), link=link)
    cap = [(radius, length), (0.95 * radius, length + 0.02), (0.7 * radius, length + 0.032)]
    model.add("sky", turned(cap, start, axis, 14), link=link)


def _shoulder(model: Model) -> None:
    model.add("yellow", box((0.36, 0.24, 0.1), (0, 0, -0.05)), link="rail")
    model.add("aluminium", turned([(0.095, 0), (0.076, 0.04), (0.076, 0.1)], (0, 0, 0), Z, 14), link="rail")
    _housing(model, "shoulder_pan", (0, 0, -0.08), Z, 0.16, 0.078)
    model.add("graphite", tube((0, 0, 0), (0, -0.1, 0), 0.072), link="shoulder_pan")


def _long_links(model: Model) -> None:
    elbow, wrist = -dimensions.UPPER_ARM, -dimensions.FOREARM
    _housing(model, "shoulder_lift", (0, 0, 0.1), Z, 0.15, 0.078)
    model.add("aluminium", tube((0, 0, 0.176), (elbow, 0, 0.176), 0.056), link="shoulder_lift")
    _housing(model, "shoulder_lift", (elbow, 0, 0.11), Z, 0.13, 0.066)
    model.add("graphite", disc(0.058, 0.09, 0.11, 12), link="elbow")
    _housing(model, "elbow", (0, 0, 0.095), (0, 0, -1), 0.11, 0.062)
    model.add("aluminium", tube((0, 0, 0.039), (wrist, 0, 0.039), 0.044), link="elbow")
    _housing(model, "elbow", (wrist, 0, 0.11), (0, 0, -1), 0.12, 0.049)


def _wrist(model: Model) -> None:
    for link, axis, start in (("wrist_1", Y, (0, -0.06, 0)), ("wrist_2", (0, -1, 0), (0, 0.07, 0))):
        model.add("graphite", disc(0.044, -0.066, 0, 12), link=link)
        _housing(model, link, start, axis, 0.11, 0.048)
    model.add("aluminium", disc(0.045, -0.047, 0, 14), link="wrist_3")


def wand() -> Model:
    """The ball at the wand's end, of radius 1; a scene scales it and adds a rod up to the flange."""
    model = Model("wand")
    model.add("red", ball(1.0, (0, 0, 0), subdivisions=2))
    model.add("aluminium", turned([(0.3, 0.94), (0.1, 1.2)], (0, 0, 0), Z, 10))
    return model
