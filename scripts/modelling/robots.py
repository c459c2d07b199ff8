"""The air-bearing vehicles. The origin is on the floor under the centre of mass, and x is forward."""

from trimesh import Trimesh

from scate_env.world.vehicle_model import ASTROS_THRUSTER_HEIGHT

from .model import Model
from .solids import around, ball, bottle, box, disc, tube, turned

UP = (0, 0, 1)


def astros() -> Model:
    """Inside a disc of radius 0.5 m, with its thruster clusters at (±0.3, ±0.3)."""
    model = Model("astros")
    _lower_stage(model)
    _upper_stage(model)
    _thruster_clusters(model)
    return model


def _lower_stage(model: Model) -> None:
    pad = turned([(0.105, 0.004), (0.105, 0.035), (0.03, 0.06), (0.03, 0.1)], (0.39, 0, 0), UP, 14)
    model.add("graphite", around(pad, 3))
    model.add("aluminium", around(box((0.44, 0.12, 0.05), (0.22, 0, 0.125)), 3), disc(0.36, 0.11, 0.16, 6))
    model.add("blue", around(bottle((0.25, -0.19, 0.245), (0.25, 0.19, 0.245), 0.085), 3, 60))
    model.add("steel", around(tube((0.38, 0, 0.15), (0.06, 0, 0.52), 0.016, 6), 3))
    model.add("aluminium", turned([(0.09, 0.16), (0.075, 0.56), (0.15, 0.64)], (0, 0, 0), UP, 14))
    bearing = [(0.09, 0.63), (0.155, 0.68), (0.185, 0.74), (0.19, 0.79)]
    model.add("graphite", turned(bearing, (0, 0, 0), UP, 16))


def _upper_stage(model: Model) -> None:
    model.add("aluminium", around(disc(0.41, 0.78, 0.805, 8), 1, 22.5))
    model.add("aluminium", around(disc(0.22, 1.07, 1.085, 8), 1, 22.5))
    model.add("steel", around(tube((0.36, 0, 0.8), (0.19, 0, 1.07), 0.012, 6), 4, 45))
    model.add("yellow", around(bottle((-0.21, 0.27, 0.9), (0.21, 0.27, 0.9), 0.095), 2))
    model.add("graphite", around(tube((-0.02, 0.27, 0.9), (0.02, 0.27, 0.9), 0.099), 2))
    model.add("graphite", box((0.26, 0.26, 0.26), (0, 0, 0.935)))
    model.add("blue", box((0.15, 0.24, 0.13), (-0.27, 0, 0.87)), box((0.17, 0.17, 0.06), (-0.03, 0, 1.115)))
    model.add("red", box((0.15, 0.16, 0.12), (0.29, 0, 0.865)))  # the camera, which shows the heading
    model.add("graphite", turned([(0.035, 0), (0.05, 0.08)], (0.365, 0, 0.87), (1, 0, 0), 10))
    for x, y, top in ((0.15, 0.04, 1.16), (-0.06, 0.16, 1.22), (-0.1, -0.14, 1.19)):
        model.add("graphite", tube((x, y, 1.085), (x, y, top), 0.005, 4))
        model.add("aluminium", ball(0.02, (x, y, top)))  # motion-capture markers


def _thruster_clusters(model: Model) -> None:
    def nozzle(axis: tuple[int, int, int]) -> Trimesh:
        return turned([(0.01, 0.03), (0.023, 0.08)], centre, axis, 8)

    centre = (0.3, 0.3, ASTROS_THRUSTER_HEIGHT)
    model.add("steel", around(box((0.14, 0.06, 0.025), (0.38, 0, 0.8)), 4, 45))
    model.add("graphite", around(box((0.075, 0.075, 0.075), centre), 4))
    model.add("red", *(around(nozzle(axis), 4) for axis in ((1, 0, 0), (0, 1, 0), UP)))


def robot() -> Model:
    """The second robot, of radius 0.2 m; a scene scales it to its obstacle."""
    model = Model("robot")
    model.add("graphite", around(tube((0.125, 0, 0.003), (0.125, 0, 0.05), 0.055, 10), 3))
    model.add("red", disc(0.2, 0.05, 0.08), disc(0.2, 0.34, 0.365))
    model.add("steel", around(tube((0.175, 0, 0.08), (0.175, 0, 0.34), 0.009, 6), 4, 45))
    model.add("aluminium", around(bottle((0.09, 0, 0.08), (0.09, 0, 0.33), 0.062), 3, 30))
    model.add("graphite", around(box((0.04, 0.06, 0.035), (0.17, 0, 0.32)), 4))
    model.add("graphite", box((0.15, 0.12, 0.06), (0, 0, 0.395)))
    model.add("aluminium", tube((0, 0, 0.42), (0, 0, 0.5), 0.005, 4), ball(0.018, (0, 0, 0.5)))
    return model
