"""The scate command. Each module imports what is heavy only when its command runs."""

import sys
import traceback

import typer

from ..base.interrupts import interruptible
from . import calibrate, compare, dataset, demo, listing, render, report, run, serve, sweep, train, validate

app = typer.Typer(
    help="Fly, compare and watch controllers on an air-bearing spacecraft simulator.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command("demo")(interruptible(demo.command))
app.command("run")(interruptible(run.command))
app.command("compare")(interruptible(compare.command))
app.command("sweep")(interruptible(sweep.command))
app.command("report")(interruptible(report.command))
app.command("render")(interruptible(render.command))
app.command("train")(interruptible(train.command))
app.command("calibrate")(interruptible(calibrate.command))
app.command("validate")(interruptible(validate.command))
app.command("dataset")(interruptible(dataset.command))
app.command("serve")(interruptible(serve.command))
app.command("list")(interruptible(listing.command))


def main(arguments: list[str] | None = None) -> None:
    """Bad input exits with status 2 and a file that cannot be written with 1, each after one message.

    An error in a user's own code gets its traceback, and status 1.
    """
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a terminal that lacks "×" is no reason to fail
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="scate")
    except (ValueError, OSError) as error:
        from ..evaluation.registry import raised_by_user_code

        if raised_by_user_code(error):
            traceback.print_exc()
            sys.exit(1)
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, ValueError) else 1)
