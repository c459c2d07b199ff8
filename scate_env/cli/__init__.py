"""The scate command. Each module imports what is heavy only when its command runs."""

import sys

import typer

from . import compare, demo, listing, render, report, run, serve, train

app = typer.Typer(
    help="Fly, compare and watch controllers on an air-bearing spacecraft simulator.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command("demo")(demo.command)
app.command("run")(run.command)
app.command("compare")(compare.command)
app.command("report")(report.command)
app.command("render")(render.command)
app.command("train")(train.command)
app.command("serve")(serve.command)
app.command("list")(listing.command)


def main(arguments: list[str] | None = None) -> None:
    """Bad input exits with status 2 and a file that cannot be written with 1, each after one message."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a terminal that lacks "×" is no reason to fail
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="scate")
    except (ValueError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, ValueError) else 1)
