"""scate report"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from ..report.results import Results


def command(
    folder: Annotated[Path, Argument(help="A folder that `scate compare` or `scate sweep` wrote.")],
    as_json: Annotated[bool, Option("--json", help="Print JSON in place of the tables.")] = False,
) -> None:
    """Write a results folder's tables and report again from its records."""
    from ..evaluation.store import SWEEP_MANIFEST, Store
    from ..report.sweep import load_sweep
    from .output import print_results, print_sweep

    if not (folder / SWEEP_MANIFEST).exists():
        print_results(_rewrite(folder), as_json)
        return
    with Store(folder).writing():
        sweep = load_sweep(folder)
        for value in sweep.values:
            _rewrite(sweep.results_folder(value))
        sweep.save()
    print_sweep(sweep, as_json)


def _rewrite(folder: Path) -> "Results":
    from ..evaluation.store import Store
    from ..report.results import load_results

    store = Store(folder)
    store.settings()  # a folder that is not ours is refused before it gets a lock file
    with store.writing():
        results = load_results(folder)
        results.save()
    return results
