"""What `scate compare` and `scate sweep` share."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Option

Policies = Annotated[
    list[str],
    Option(help="Comma-separated, each with its options and perhaps a label: mpc,mine=my.py:Pd:gain=2"),
]
Out = Annotated[Path, Option(help="The results folder. What it already holds is not flown again.")]
Suite = Annotated[str, Option(help="A suite, a scenario, or a folder of scenario files.")]
Lab = Annotated[str | None, Option(help="A lab's name or file: its vehicle, floor and sensors.")]
Track = Annotated[str, Option(help="reactive or predictive.")]
Seed = Annotated[int, Option(help="The first episode's; the others count up from it.")]
Workers = Annotated[int | None, Option(help="Local processes.", show_default="one a core")]
Scheduler = Annotated[str | None, Option(help="Run on the Dask cluster at this address.")]
Reference = Annotated[bool, Option(help="Find each episode's clairvoyant fuel.")]
Report = Annotated[bool, Option(help="Write report.html.")]
RetryErrors = Annotated[bool, Option("--retry-errors", help="Fly the recorded errors again.")]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Fly edited policies again. The others keep their records.")
]
ActLimit = Annotated[float, Option(help="Seconds after which a decision counts as hung.")]
ResetLimit = Annotated[float, Option(help="The same for building and resetting a policy.")]
Json = Annotated[bool, Option("--json", help="Print JSON in place of the tables.")]


@contextmanager
def resumable(manifest: Path) -> Iterator[None]:
    """If the run is stopped after it wrote `manifest`, say that it can be resumed."""
    try:
        yield
    except (KeyboardInterrupt, OSError):
        if manifest.exists():
            kept = f"Finished episodes are kept in {manifest.parent}"
            print(f"Stopped. {kept}; the same command resumes.", file=sys.stderr)
        raise
