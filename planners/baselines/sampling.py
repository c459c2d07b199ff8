"""Random courses near a given one, all of which end on the goal if the thrusters allow."""

import math

import numpy as np

from scate_env.compiled import kernel, norm

from .course import steer, thrust_loads
from .outlook import Outlook

IDLE_SHARE = 0.01  # of a correction that a coasting interval takes, against 1 at full thrust
CHANGES = 3
YAW_CHANCE = 0.15
RESCALE_CHANCE = 0.25
_NO_NOISE = np.zeros(1), np.zeros((1, CHANGES, 4)), np.zeros((1, CHANGES, 2))


@kernel
def _repeat(view: Outlook, accelerations: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Copies of a course, and shares that put corrections where it burns anyway, so that coasts stay free."""
    knots = len(accelerations)
    loads = thrust_loads(view.reach, view.drift, accelerations.reshape(knots, 3, 1))
    courses, shares = np.empty((knots, 3, count)), np.empty((knots, count))
    for k in range(knots):
        for s in range(count):
            shares[k, s] = IDLE_SHARE + loads[k, 0, 0] + loads[k, 1, 0]
        for axis in range(3):
            for s in range(count):
                courses[k, axis, s] = accelerations[k, axis]
    return courses, shares


@kernel
def _add_burn(
    times: np.ndarray, reach: np.ndarray, k: int, dvx: float, dvy: float, dspin: float, course: np.ndarray
) -> None:
    """Add a change of velocity, from interval k on for as long as the thrusters need."""
    span = max(1.2 * (norm(dvx, dvy) / reach[0] + abs(dspin) / reach[2]), times[k + 1] - times[k])
    end = times[k] + span
    while k < len(course) and times[k] < end - 1e-9:
        rate = min((end - times[k]) / (times[k + 1] - times[k]), 1.0) / span
        course[k, 0] += rate * dvx
        course[k, 1] += rate * dvy
        course[k, 2] += rate * dspin
        k += 1


@kernel
def _rescale(first: int, count: int, factor: float, course: np.ndarray) -> None:
    for k in range(first, min(first + count, len(course))):
        for axis in range(3):
            course[k, axis] *= factor


@kernel
def _perturb(
    view: Outlook, nominal: np.ndarray, sizes: np.ndarray, uniforms: np.ndarray, normals: np.ndarray
) -> np.ndarray:
    knots, times, reach = len(nominal), view.times, view.reach
    courses, shares = _repeat(view, nominal, len(sizes))
    for s in range(1, len(sizes)):
        course, speed = courses[:, :, s], sizes[s] * view.speed
        spin = sizes[s] * math.pi / (times[-1] - times[0])
        for i in range(1 + s % CHANGES):
            kind, place = uniforms[s, i, 0], uniforms[s, i, 1]
            amount, repair = uniforms[s, i, 2], uniforms[s, i, 3]
            k = int(knots * place**2)  # early intervals most often: they are flown next
            if kind < YAW_CHANCE:
                _add_burn(times, reach, k, 0.0, 0.0, spin * normals[s, i, 0], course)
            elif kind < YAW_CHANCE + RESCALE_CHANCE:
                _rescale(int(knots * amount), k + 1, max(0.5 + 0.5 * normals[s, i, 0], 0.0), course)
            else:
                _add_burn(times, reach, k, speed * normals[s, i, 0], speed * normals[s, i, 1], 0.0, course)
            k = min(max(int(knots * (2 * repair - 0.5)), 0), knots - 1)  # often the first or the last
            shares[k, s] += 1.0 / (times[k + 1] - times[k])
    steer(view.start, view.goal, times, reach, view.drift, shares, courses)
    return courses


def steered(view: Outlook, accelerations: np.ndarray) -> np.ndarray:
    """The nearest accelerations that lead from the present state to the goal."""
    return _perturb(view, accelerations, *_NO_NOISE).reshape(-1, 3)


def draw_courses(
    view: Outlook, nominal: np.ndarray, count: int, least: float, most: float, rng: np.random.Generator
) -> np.ndarray:
    """`count` courses as (K, 3, count), the first of them `nominal` steered to the goal.

    Each of the others has up to three random changes: a Gaussian burn, whose standard deviation is between
    `least` and `most` times the typical speed, or a stretch of rescaled thrust.
    """
    sizes = least * (most / least) ** (np.arange(count) / count)
    return _perturb(
        view, nominal, sizes, rng.random((count, CHANGES, 4)), rng.standard_normal((count, CHANGES, 2))
    )
