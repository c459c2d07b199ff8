"""Results in the terminal."""

import json

import pyarrow.compute as pc
from rich.console import Console

from ..evaluation.results import Results
from ..render.report_findings import cautions, findings, plural
from ..render.table_formats import Table, terminal
from ..render.tables import details_table, summary_table

_ALL_FITS = 120  # columns


def print_results(results: Results, as_json: bool = False) -> None:
    if as_json:
        print(json.dumps(results.summary(), indent=2, allow_nan=False))
        return
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:  # in a file, a row stays on one line
        console.width = 1000
    settings, summary = results.settings, summary_table(results)
    title = f"{settings['suite']}: {settings['track']} track, {plural(len(results.seeds), 'episode')} each"
    console.print(f"\n{_printable(title)}\n", style="bold")
    for table in (_narrowed(summary) if console.width < _ALL_FITS else summary, details_table(results)):
        shown = terminal(table)
        if console.measure(shown, options=console.options.update_width(1000)).maximum > console.width:
            shown.padding = 0
        console.print(shown, "")
    for sentence in (*findings(results), *cautions(results), *_first_errors(results)):
        console.print(_printable(sentence))
    if (report := results.folder / "report.html").exists():
        print(f"report: {report}")


def _narrowed(table: Table) -> Table:
    """With the interval of success only, and without errors, which get a sentence anyway."""
    kept = [index for index, header in enumerate(table.headers) if header != "Errors"]
    rows = [[*row[:2], *(row[index].partition(" [")[0] for index in kept[2:])] for row in table.rows]
    return Table([table.headers[index] for index in kept], rows)


def _first_errors(results: Results) -> list[str]:
    errors = results.rows.filter(pc.field("error").is_valid() & pc.field("seed").isin(results.seeds))
    lines = []
    for standing in results.standings:
        for row in errors.filter(pc.field("policy") == standing.policy).slice(0, 1).to_pylist():
            lines.append(f"{standing.policy}, seed {row['seed']}: {row['error'].strip().splitlines()[-1]}")
    return lines


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)
