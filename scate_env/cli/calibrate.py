"""scate calibrate"""

import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from . import flight_logs as shared

if TYPE_CHECKING:
    from ..calibration.calibrate import Calibration
    from ..calibration.cleaning import Flight
    from ..scenario.schema import Vehicle


def command(
    logs: shared.Logs,
    vehicle: Annotated[
        str, Option(help="A preset or a file, with its thrusters in the order of the valves.")
    ],
    out: Annotated[Path, Option(help="The lab file to write, a .yaml.")],
    horizon: shared.Horizon = 5.0,
    figure: Annotated[
        Path | None, Option(help="Where to draw the validation.", show_default="beside the lab file")
    ] = None,
    pose: shared.Pose = None,
    valves: shared.Valves = None,
    definitions: shared.Definitions = None,
    valve_scale: shared.ValveScale = None,
    table_options: shared.TableOptions = None,
    as_json: shared.AsJson = False,
) -> None:
    """Fit a lab to recorded flights, and check it on flights, or a part of one, that it did not fit."""
    from ..base.files import write_bytes
    from ..calibration.figure import check_figure_path, save_validation
    from ..calibration.lab_file import lab_text
    from ..calibration.validation import check_horizon
    from ..scenario.vehicles import load_vehicle

    if out.suffix.lower() not in (".yaml", ".yml") or out.is_dir():
        raise ValueError(f"--out must be a .yaml file, got {out}")
    inputs = [Path(vehicle), *logs, *(log / "metadata.yaml" for log in logs)]
    if out.exists() and any(os.path.exists(each) and out.samefile(each) for each in inputs):
        raise ValueError(f"--out would overwrite {out}, which is an input")
    figure = figure or out.with_name(f"{out.stem}-validation.png")
    check_figure_path(figure)
    check_horizon(horizon)
    nominal = load_vehicle(vehicle)
    flights = shared.read_flights(logs, nominal, pose, valves, definitions, valve_scale, table_options)
    result = _calibrate(flights, nominal, horizon)
    write_bytes(out, lab_text(result, out.stem[:100]).encode())
    (_print_json if as_json else _print_tables)(result)
    notes = sys.stderr if as_json else sys.stdout
    print(f"\nlab: {out}", file=notes)
    if result.validation.flights:
        save_validation(result.validation, f"{out.stem}: {result.method}", figure)
        print(f"figure: {figure}", file=notes)


def _calibrate(flights: list["Flight"], nominal: "Vehicle", horizon: float) -> "Calibration":
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from ..calibration.calibrate import calibrate

    console = Console(stderr=True)
    columns = *Progress.get_default_columns()[:2], MofNCompleteColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Fitting")

        def progress(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)
            if bar.disable and done < total:
                print(f"fit {done + 1} of {total}", file=sys.stderr, flush=True)

        return calibrate(flights, nominal, horizon, progress)


def _print_json(result: "Calibration") -> None:
    from ..base.files import FORMAT_VERSION

    checked = {"method": result.method, **result.validation.summary()} if result.validation.flights else None
    content = {
        "format_version": FORMAT_VERSION,
        "estimates": {key: estimate._asdict() for key, estimate in result.estimates.items()},
        "validation": checked,
        "cautions": result.cautions,
    }
    print(json.dumps(content, indent=2, allow_nan=False))


def _print_tables(result: "Calibration") -> None:
    from ..calibration.lab_file import interval, number, printable
    from ..report.table_formats import Table

    rows = [
        [key, each.unit, number(each.value), interval(each), "" if each.determined else "not determined"]
        for key, each in result.estimates.items()
    ]
    shared.print_table("Fitted numbers", Table(["Number", "Unit", "Value", "95% interval", ""], rows, 2))
    if result.validation.flights:
        shared.print_errors(result.validation, result.method)
    for caution in result.cautions:
        print(f"warning: {printable(caution)}", file=sys.stderr)
