"""From flights to a lab: the fit, its check on what it did not fit, and what the user should know."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..scenario.schema import Arena, Lab, Noise, Vehicle
from .cleaning import Flight
from .estimates import Estimate, estimates
from .fit import TooLittleFlightError, fit, large_turn
from .parameters import THRUSTS, Parameters, Priors
from .validation import Validation, root_mean_square, validate

MOST_FOLDS = 6
_DEAD = 0.2  # of the other thrusters' gain

Progress = Callable[[int, int], None]  # the fits that are done, of how many


class Calibration(NamedTuple):
    lab: Lab
    flights: Sequence[Flight]
    estimates: dict[str, Estimate]
    method: str  # how the flights of `validation` were kept from the fit
    validation: Validation
    cautions: list[str]


def calibrate(
    flights: Sequence[Flight], nominal: Vehicle, horizon: float = 5.0, progress: Progress = lambda *_: None
) -> Calibration:
    """The lab is fitted to all flights. Its error is that of further fits, which each leave some out."""
    progress(0, 1 + min(len(flights), MOST_FOLDS))
    parameters = Parameters(nominal)
    if turn := large_turn(parameters, flights):
        parameters = Parameters(nominal, Priors(heading=0.3), turn)
    whole = fit(parameters, flights)
    fitted = [flights[index] for index in np.unique(whole.residuals.flights)]
    method, folds = _folds(fitted)
    cases = []
    for done, (kept, left_out) in enumerate(folds, 1):
        progress(done, 1 + len(folds))
        try:
            lab = parameters.lab(fit(parameters, kept, whole.values).values)
        except TooLittleFlightError:
            continue
        cases += [(lab, flight) for flight in left_out]
    validation = validate(cases, nominal, horizon)
    progress(1 + len(folds), 1 + len(folds))

    found = estimates(parameters, whole)
    noise = Noise(position=found["noise.position"].value, yaw=found["noise.yaw"].value)
    lab = _with_arena(parameters.lab(whole.values), fitted)
    lab = lab.model_copy(update={"noise": noise, "nominal": nominal})
    cautions = [
        f"{flight.log.name} has no stretch that is long enough, and was not used."
        for flight in flights
        if not any(flight is each for each in fitted)
    ]
    if turn:
        cautions.append(
            f"The thrusters are turned by {math.degrees(found['heading'].value):.0f}° from those given: "
            "the tracked axes differ from the vehicle's, or the valves are in another order."
        )
    cautions += _cautions(nominal, fitted, whole.values, validation)
    return Calibration(lab, fitted, found, method, validation, cautions)


def _folds(flights: list[Flight]) -> tuple[str, list[tuple[list[Flight], list[Flight]]]]:
    """A description, and pairs of the flights to fit and the flights to predict."""
    if len(flights) == 1:
        flight = flights[0]
        elapsed = np.cumsum([(0, last - first) for first, last in flight.stretches])
        middle = float(np.interp(flight.usable_time / 2, elapsed, np.ravel(flight.stretches)))
        halves = [flight.between(-math.inf, middle)], [flight.between(middle, math.inf)]
        return "the flight's second half, predicted by a fit to its first half", [halves]
    count = min(len(flights), MOST_FOLDS)
    folds = [
        ([each for k, each in enumerate(flights) if k % count != fold], flights[fold::count])
        for fold in range(count)
    ]
    return "each flight, predicted by a fit that left it out", folds


def _with_arena(lab: Lab, flights: list[Flight]) -> Lab:
    """Logs do not show the walls, so this is the default arena around the flights, enlarged if need be."""
    places = np.concatenate([flight.log.poses[:, :2] for flight in flights])
    low, high = places.min(axis=0), places.max(axis=0)
    needed = np.ceil(10 * (high - low + 2 * lab.vehicle.radius + 0.1)) / 10
    width, depth = np.maximum(needed, 2 * Arena().half_size).tolist()
    floor = lab.floor.model_copy(update={"centre": tuple(((low + high) / 2).round(2).tolist())})
    return lab.model_copy(update={"arena": Arena(width=width, depth=depth), "floor": floor})


def _cautions(
    nominal: Vehicle, flights: list[Flight], values: np.ndarray, validation: Validation
) -> Iterator[str]:
    fired = np.any([flight.log.valves.any(axis=0) for flight in flights], axis=0)
    for index in np.flatnonzero(~fired):
        yield f"Thruster {index} never fires. Its thrust is the given one, scaled as the others are."
    for index in np.flatnonzero(1 + values[THRUSTS] < _DEAD):
        yield f"Thruster {index} gives almost no thrust. It is broken, or the valves are in another order."
    if nominal.reaction_wheel:
        yield "The logs hold no wheel torque, so the fit is right only if the reaction wheel was idle."
    if not validation.flights:
        yield "The logs are too short to check the fit on a part that it has not seen."
    elif fired.any():
        lab, coasting = (
            np.array([root_mean_square(sizes)[-1] for sizes in validation.errors(model)])
            for model in ("lab", "coasting")
        )
        if (lab > 0.8 * coasting).any():
            yield (
                "The fit predicts little better than coasting. Check the order and directions of the "
                "thrusters, the units, and whether something touched the vehicle."
            )
