"""scate report"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    folder: Annotated[Path, Argument(help="A folder that `scate compare` wrote, finished or not.")],
    as_json: Annotated[bool, Option("--json", help="Print JSON in place of the tables.")] = False,
) -> None:
    """Write a results folder's tables and report again from its records."""
    from ..evaluation.store import Store
    from ..report.results import load_results
    from .output import print_results

    store = Store(folder)
    store.settings()  # a folder that is not ours is refused before it gets a lock file
    with store.writing():
        results = load_results(folder)
        results.save()
    print_results(results, as_json)
