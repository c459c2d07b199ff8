"""What `scate calibrate` and `scate validate` share: reading logs, and the table of errors."""

import math
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from ..calibration.cleaning import Flight
    from ..calibration.validation import Validation
    from ..report.table_formats import Table
    from ..scenario.schema import Vehicle

Logs = Annotated[list[Path], Argument(help="Flights: ROS 2 bag folders, .db3, .mcap or .bag files, or CSV.")]
Pose = Annotated[
    str | None,
    Option(
        help="The pose's topic, or /tf:FRAME. In a CSV, its body or its columns X,Y,YAW.", metavar="TOPIC"
    ),
]
Valves = Annotated[
    str | None,
    Option(help="The valves' topic, or TOPIC:FIELD. In a CSV, their column or columns.", metavar="TOPIC"),
]
Definitions = Annotated[
    list[Path] | None, Option("--msg", help="A .msg file that a bag lacks, or a folder of them. Repeatable.")
]
ValveScale = Annotated[float | None, Option(help="The command of a fully open valve.", show_default="1")]
TableOptions = Annotated[str | None, Option("--csv", help="Options for CSV logs, as in 'units: mm, up: y'.")]
Horizon = Annotated[float, Option(help="How many seconds ahead to predict.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON, in SI units, in place of the tables.")]


def read_flights(
    logs: list[Path],
    vehicle: "Vehicle",
    pose: str | None,
    valves: str | None,
    definitions: list[Path] | None,
    valve_scale: float | None,
    table_options: str | None,
) -> list["Flight"]:
    """Read and clean each log, and say on stderr what was read."""
    from ..base.errors import located
    from ..base.validation import validate
    from ..calibration.cleaning import clean
    from ..calibration.lab_file import printable
    from ..readers.flight_values import FlightOptions
    from ..readers.flights import read_flight
    from ..readers.log_options import LogOptions
    from ..readers.yaml_reader import parse_yaml

    if valve_scale is not None and not 0 < valve_scale < math.inf:
        raise ValueError(f"--valve-scale must be above 0, got {valve_scale:g}")
    with located("--csv"):
        table = validate(LogOptions, parse_yaml("{" + (table_options or "") + "}"))
    options = FlightOptions(pose, valves, tuple(definitions or ()), valve_scale, table)
    flights: list[Flight] = []
    for path in logs:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            log = read_flight(path, len(vehicle.thrusters), options)
        flight = clean(log, vehicle)
        for other, earlier in zip(flights, logs, strict=False):
            if other.log.poses.tobytes() == flight.log.poses.tobytes():
                raise ValueError(f"{earlier} and {path} hold the same flight; give it once")
        flights.append(flight)
        handled = f", {flight.handled:.0f} s lifted or pushed" if flight.handled else ""
        notes = [
            f"{log.name}: {flight.usable_time:.0f} of {log.times[-1]:.0f} s usable{handled}; {log.source}"
        ]
        for note in [*notes, *(f"warning: {each.message}" for each in caught)]:
            print(printable(note), file=sys.stderr)
    return flights


def print_table(title: str, table: "Table") -> None:
    from rich.console import Console

    from ..calibration.lab_file import printable
    from ..report.table_formats import terminal

    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 1000
    console.print(f"\n{printable(title)}\n", style="bold")
    console.print(terminal(table))


def print_errors(validation: "Validation", subject: str) -> None:
    from ..report.table_formats import Table

    summary = validation.summary()

    def row(statistic: str, k: int) -> list[str]:
        cells = [
            f"{100 * each[f'position_{statistic}'][k]:.2f} cm "
            f"{math.degrees(each[f'yaw_{statistic}'][k]):5.1f}°"
            for each in summary["errors"].values()
        ]
        return [f"{summary['horizons'][k]:g} s, {'RMS' if statistic == 'rms' else statistic}", *cells]

    rows = [*(row("rms", k) for k in range(len(summary["horizons"]))), row("median", -1)]
    title = f"Prediction error on {subject} ({validation.windows} windows)"
    print_table(title, Table(["Horizon", *(model.capitalize() for model in validation.models)], rows))
