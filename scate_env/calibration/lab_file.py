"""A calibration as a lab file, with the origin of each number beside it."""

import json
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..base.files import FORMAT_VERSION
from ..scenario.schema import Vehicle
from .calibrate import Calibration
from .estimates import Estimate
from .validation import root_mean_square

_WIDTH = 110  # characters

Line = tuple[str, str]  # the YAML and its comment


def lab_text(calibration: Calibration, name: str) -> str:
    lines = [("format_version: " + str(FORMAT_VERSION), ""), (f"name: {_flow(name)}", "")]
    lines += [*_vehicle(calibration), *_surroundings(calibration)]
    body = [f"{text:<38}  # {comment}" if comment else text for text, comment in lines]
    if nominal := calibration.lab.nominal:
        body += ["# The vehicle as it was given, which `scate validate` compares with.", *_nominal(nominal)]
    head = [
        line
        for paragraph in _introduction(calibration)
        for line in textwrap.wrap(printable(paragraph), _WIDTH, initial_indent="# ", subsequent_indent="# ")
    ]
    return "\n".join([*head, *body, ""])


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)


def number(value: float, digits: int = 4) -> str:
    """Without an exponent, which not every YAML reader takes for a number."""
    return np.format_float_positional(round(value, 12) + 0.0, digits, fractional=False, trim="-")


def interval(estimate: Estimate) -> str:
    """With enough digits to tell the ends apart."""
    size, width = max(abs(estimate.low), abs(estimate.high), 1e-12), max(estimate.high - estimate.low, 1e-12)
    digits = int(np.clip(np.ceil(np.log10(size / width)) + 2, 2, 6))
    return f"{number(estimate.low, digits)} to {number(estimate.high, digits)}"


def _introduction(calibration: Calibration) -> Iterator[str]:
    flights, validation = calibration.flights, calibration.validation
    duration = sum(flight.usable_time for flight in flights)
    names = ", ".join(flight.log.name for flight in flights)
    yield f"Fitted by `scate calibrate` to {duration:.0f} s of {names}."
    yield "Intervals are 95%, and take the mass and the thrusters' lever arms as exact. Units are SI."
    if validation.flights:
        figures = {
            model: [root_mean_square(sizes)[-1] for sizes in validation.errors(model)]
            for model in validation.models
        }
        errors = [
            f"{model} {100 * xy:.2f} cm and {np.degrees(yaw):.1f}°" for model, (xy, yaw) in figures.items()
        ]
        yield f"RMS error {validation.times[-1]:g} s ahead on {calibration.method}: {'; '.join(errors)}."
    if unknown := [key for key, estimate in calibration.estimates.items() if not estimate.determined]:
        yield f"The logs cannot determine {', '.join(unknown)}."
    yield from calibration.cautions


def _flow(value: Any, digits: int = 12) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(each, digits)}" for key, each in value.items()) + "}"
    if isinstance(value, tuple | list):
        return "[" + ", ".join(_flow(each, digits) for each in value) + "]"
    if isinstance(value, float):
        return number(value, digits)
    return json.dumps(value, ensure_ascii=not str(value).isprintable())


def _origin(calibration: Calibration, *keys: str) -> str:
    found = [calibration.estimates[key] for key in keys if key in calibration.estimates]
    if not found:
        return "given"
    how = "fitted" if all(each.determined for each in found) else "NOT DETERMINED by the logs"
    return f"{how}: {', '.join(map(interval, found))} {found[0].unit}"


def _entry(calibration: Calibration, key: str, value: Any, otherwise: str = "given") -> Line:
    origin = _origin(calibration, key, f"{key}.x", f"{key}.y")
    text = _flow(value, 12 if origin == "given" else 5)
    return (
        f"{'  ' * key.count('.')}{key.rpartition('.')[2]}: {text}",
        otherwise if origin == "given" else origin,
    )


def _vehicle(calibration: Calibration) -> Iterator[Line]:
    fields = calibration.lab.vehicle.model_dump()
    vehicle, estimates = calibration.lab.vehicle, calibration.estimates
    moved = calibration.lab.nominal is not None and any(
        mine.position != given.position
        for mine, given in zip(vehicle.thrusters, calibration.lab.nominal.thrusters, strict=True)
    )
    yield "vehicle:", ""
    yield f"  name: {_flow(vehicle.name)}", ""
    for key in ("mass", "inertia", "centre_of_mass"):
        yield _entry(calibration, f"vehicle.{key}", getattr(vehicle, key))
    placed = "given, and moved into the frame that the logs track" if moved else "given"
    yield f"  spheres: {_flow(_rounded(vehicle.spheres))}", placed
    for section in ("valves", "drag"):
        yield f"  {section}:", ""
        for key, value in getattr(vehicle, section):
            if value is not None:
                yield _entry(calibration, f"vehicle.{section}.{key}", value)
    turned = (
        f"; turned by an angle that is {_origin(calibration, 'heading')}" if "heading" in estimates else ""
    )
    yield "  thrusters:", f"positions and directions: {placed}{turned}"
    for index, thruster in enumerate(vehicle.thrusters):
        position, direction = map(_flow, _rounded([thruster.position, thruster.direction]))
        text = f"    - {{position: {position}, direction: {direction}, thrust: {number(thruster.thrust, 5)}}}"
        yield text, _origin(calibration, f"vehicle.thrusters.{index}.thrust")
    written = ("name", "mass", "inertia", "centre_of_mass", "spheres", "valves", "drag", "thrusters")
    for key, value in fields.items():
        if key not in written and (vehicle.mesh or not key.startswith("mesh")):
            yield _entry(calibration, f"vehicle.{key}", value)


def _rounded(rows: Any) -> list[list[float]]:
    return [[round(float(value), 6) for value in row] for row in rows]


def _surroundings(calibration: Calibration) -> Iterator[Line]:
    lab = calibration.lab
    yield f"arena: {_flow(lab.arena.model_dump())}", "assumed: enter the size of your floor"
    yield "floor:", ""
    yield _entry(calibration, "floor.slope", lab.floor.slope)
    yield _entry(calibration, "floor.centre", lab.floor.centre, "assumed: the middle of the flights")
    yield "noise:", ""
    for key, value in lab.noise:
        yield _entry(calibration, f"noise.{key}", float(number(value, 5)), "assumed: not in the logs")


def _nominal(vehicle: Vehicle) -> Iterator[str]:
    yield "nominal:"
    for key, value in vehicle.model_dump(exclude_defaults=True).items():
        if key == "thrusters":
            yield from ("  thrusters:", *(f"    - {_flow(each)}" for each in value))
        elif not key.startswith("mesh"):
            yield f"  {key}: {_flow(value)}"
