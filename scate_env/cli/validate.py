"""scate validate"""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from . import flight_logs as shared


def command(
    logs: shared.Logs,
    lab: Annotated[str, Option(help="A built-in lab or a lab file.")],
    horizon: shared.Horizon = 5.0,
    vehicle: Annotated[
        str | None, Option(help="The nominal vehicle to compare with.", show_default="the lab's `nominal`")
    ] = None,
    figure: Annotated[Path, Option(help="Where to draw the paths: .png, .pdf or .svg.")] = Path(
        "validation.png"
    ),
    pose: shared.Pose = None,
    valves: shared.Valves = None,
    definitions: shared.Definitions = None,
    valve_scale: shared.ValveScale = None,
    table_options: shared.TableOptions = None,
    as_json: shared.AsJson = False,
) -> None:
    """Predict recorded flights from their valve commands; print the error beside coasting and nominal."""
    from ..base.files import FORMAT_VERSION
    from ..calibration.figure import check_figure_path, save_validation
    from ..calibration.validation import check_horizon, validate
    from ..scenario.labs import load_lab
    from ..scenario.vehicles import load_vehicle

    check_horizon(horizon)
    check_figure_path(figure)
    loaded = load_lab(lab)
    nominal = load_vehicle(vehicle) if vehicle else loaded.nominal
    if nominal and len(nominal.thrusters) != len(loaded.vehicle.thrusters):
        counts = f"{len(nominal.thrusters)} thrusters, and the lab's has {len(loaded.vehicle.thrusters)}"
        raise ValueError(f"the nominal vehicle has {counts}")
    flights = shared.read_flights(
        logs, nominal or loaded.vehicle, pose, valves, definitions, valve_scale, table_options
    )
    validation = validate([(loaded, flight) for flight in flights], nominal, horizon)
    if not validation.flights:
        raise ValueError(
            f"no log has {horizon:g} s of free, tracked flight in a row; try a shorter --horizon"
        )
    if short := len(flights) - len(validation.flights):
        print(f"warning: {short} of the logs are too short for this horizon", file=sys.stderr)
    if not nominal:
        print("The lab has no `nominal` vehicle; --vehicle gives one to compare with.", file=sys.stderr)
    subject = "1 flight" if len(validation.flights) == 1 else f"{len(validation.flights)} flights"
    if as_json:
        result = {"format_version": FORMAT_VERSION, "lab": loaded.name, **validation.summary()}
        print(json.dumps(result, indent=2, allow_nan=False))
    else:
        shared.print_errors(validation, subject)
    save_validation(validation, f"The lab {loaded.name} on {subject}", figure)
    print(f"figure: {figure}", file=sys.stderr if as_json else sys.stdout)
